// Package record is what the readers of all formats have in common: how a
// format is recognised, how its text arrives, and what is found in it.
package record

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
)

// HeadSize is how much of a file its format is told from.
const HeadSize = 64 << 10

// MaxLine is the length in bytes of the longest line that is read.
const MaxLine = 4 << 20

// MaxDocument is the size in bytes of the largest file that is held in memory whole.
const MaxDocument = 256 << 20

// ErrUnknown is the error for a file that is of no format that is read.
var ErrUnknown = Foreign(errors.New("not a format that headroom reads"))

// A Format is a kind of file and its reader.
type Format struct {
	Name string

	// Detect reports whether a file that starts with head is of this format.
	// Head may end in the middle of a line.
	Detect func(head string) bool

	// Read adds what it finds to out. It may leave part of the input unread.
	Read func(in *Input, out *File) error
}

// Hints are what a user said about a file. "" leaves it to the reader.
type Hints struct {
	TimeField string // where a log keeps the response time
	TimeUnit  string // s, ms, us or ns
	Address   string // what a saved Prometheus reply measures
	Columns   []Column
}

// A Column is what a user said that a table's column means, in the words of a header.
type Column struct{ Name, Meaning string }

// An Input is the text of a file: decompressed, in UTF-8, without a byte-order
// mark. Reading it fails once the caller has given up.
type Input struct {
	io.Reader
	Hints

	err error
}

// Lines yields each line with its number, from 1, and without its ending.
// Check [Input.Err] afterwards.
func (in *Input) Lines() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for n, line := range in.Tokens(bufio.ScanLines) {
			if !yield(n, string(line)) {
				return
			}
		}
	}
}

// Tokens yields each token, with the line on which the text for it starts. The
// next token overwrites it. Check [Input.Err] afterwards.
func (in *Input) Tokens(split bufio.SplitFunc) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		line, next := 1, 1
		scanner := bufio.NewScanner(in.Reader)
		scanner.Buffer(nil, MaxLine)
		scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
			advance, token, err := split(data, atEOF)
			line, next = next, next+bytes.Count(data[:advance], []byte("\n"))
			return advance, token, err
		})
		for scanner.Scan() {
			if !yield(line, scanner.Bytes()) {
				return
			}
		}
		if in.err = scanner.Err(); errors.Is(in.err, bufio.ErrTooLong) {
			in.err = LongLine(line)
		}
	}
}

// Err is the error that ended [Input.Lines] or [Input.Tokens] early, if any.
func (in *Input) Err() error { return in.err }

// All reads the rest of the input, for formats that cannot be streamed.
func (in *Input) All() ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(in.Reader, MaxDocument+1))
	if len(text) > MaxDocument {
		return nil, fmt.Errorf("a file of this format may hold at most %d MB; split it", MaxDocument>>20)
	}
	return text, err
}

// Peek returns the first [HeadSize] bytes of r, and a reader that still has them.
func Peek(r io.Reader) (all *bufio.Reader, head string, err error) {
	all = bufio.NewReaderSize(r, HeadSize)
	start, err := all.Peek(HeadSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return all, string(start), err
}

// A LineError is a fault at a line. The caller of a reader adds the file's name.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *LineError) Unwrap() error { return e.Err }

// Errorf returns a [LineError].
func Errorf(line int, format string, args ...any) error {
	return &LineError{line, fmt.Errorf(format, args...)}
}

// A ForeignError says why a file holds nothing that can be read, though it is not damaged.
type ForeignError struct{ error }

func (e ForeignError) Unwrap() error { return e.error }

// Foreign returns a [ForeignError].
func Foreign(reason error) error { return ForeignError{reason} }

// LongLine is the error for a line past [MaxLine].
func LongLine(line int) error {
	return Errorf(line, "the line is longer than the limit of %d MB", MaxLine>>20)
}
