package spans

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
)

// startsJSON reports whether head is the start of an object or an array that has all the keys.
// Its first line may be the end of one that was cut.
func startsJSON(head string, keys ...string) bool {
	if slices.ContainsFunc(keys, func(key string) bool { return !strings.Contains(head, `"`+key+`"`) }) {
		return false
	}
	head = strings.TrimLeft(head, "\x00 \t\r\n")
	_, second, _ := strings.Cut(head, "\n")
	return strings.IndexAny(head, "{[") == 0 || strings.IndexAny(second, "{[") == 0
}

// A scalar is a string, a number or a boolean, as text. Writers differ in which they use.
type scalar string

func (s *scalar) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, (*string)(s))
	}
	if string(text) != "null" {
		*s = scalar(strings.TrimSuffix(string(text), ".0"))
	}
	return nil
}

// nanoseconds reads a time or a duration in a unit of so many. It is 0 if there is none, and -1 if it makes no sense.
func (s scalar) nanoseconds(unit int64) int64 {
	const most = 1 << 62 // the year 2116, so that a sum of two does not overflow
	if s == "" {
		return 0
	}
	if n, err := strconv.ParseInt(string(s), 10, 64); err == nil && n >= 0 && n < most/unit {
		return n * unit
	}
	if x := record.Number(string(s)) * float64(unit); x >= 0 && x < most { // as jq rewrites a large number
		return int64(x)
	}
	return -1
}

// microseconds is an interval as Jaeger and Zipkin give it.
func microseconds(start, duration scalar) trace.Interval {
	from := start.nanoseconds(1000)
	return trace.Interval{Start: from, End: from + duration.nanoseconds(1000)}
}

// A walker streams JSON values of any size, one after another, and hands over the small objects in them.
// Unlike a [json.Decoder], it goes on after a line that was cut short.
//
// An object's key is the one that it stands under, directly or in arrays; at the top it is "".
type walker struct {
	topKey string                                        // that a value at the top starts with, if it is known
	wanted []string                                      // keys
	object func(line int, key string, text []byte) error // is given those of the wanted keys
	closed func(key string) error                        // is told of the end of each other one; may be nil

	in   *bufio.Reader
	out  *record.File
	line int
	open []string // the keys of the objects and arrays that have not ended
	key  string
	text []byte
}

// maxDepth is how deep objects and arrays may lie in each other, by judgement.
const maxDepth = 100

// A value may be cut short in the line that is being read, or in the one before.
var (
	errCut      = errors.New("cut short")
	errCutAbove = errors.New("cut short above")
)

func (w *walker) walk(in io.Reader, out *record.File) error {
	w.in, w.out, w.line = bufio.NewReaderSize(in, record.HeadSize), out, 1
	for previous := byte(0); ; {
		c, err := w.in.ReadByte()
		switch {
		case err != nil:
		case c == '\n':
			if w.line++; w.startsAnew(previous) {
				err = errCutAbove
			}
		case c > ' ':
			err, previous = w.step(c), c
		}
		switch {
		case err == nil:
		case errors.Is(err, io.EOF) && len(w.open) == 0:
			return nil
		case errors.Is(err, io.EOF), errors.Is(err, errCut):
			err = w.giveUp(w.line)
		case errors.Is(err, errCutAbove):
			err = w.giveUp(w.line - 1)
		}
		if err != nil {
			return err
		}
	}
}

func (w *walker) step(c byte) error {
	switch {
	case c == '{' && slices.Contains(w.wanted, w.key):
		line := w.line
		if err := w.readObject(); err != nil {
			return err
		}
		return w.object(line, w.key, w.text)
	case c == '{', c == '[':
		if w.open = append(w.open, w.key); len(w.open) > maxDepth {
			return errCut
		}
	case len(w.open) == 0:
		return errCut
	case c == '"':
		w.text = w.text[:0]
		return w.readString()
	case c == ':':
		w.key = strings.TrimSuffix(string(w.text[:min(len(w.text), maxName)]), `"`)
	case c == '}', c == ']':
		return w.close(c == '}')
	}
	return nil
}

func (w *walker) close(isObject bool) error {
	w.key, w.open = w.open[len(w.open)-1], w.open[:len(w.open)-1]
	if !isObject || w.closed == nil {
		return nil
	}
	return w.closed(w.key)
}

// giveUp counts a line as skipped, and ends all that is open. If that is the present line, it passes over its rest.
func (w *walker) giveUp(line int) error {
	for w.out.Skip(line); len(w.open) > 0; {
		if err := w.close(true); err != nil {
			return err
		}
	}
	for line == w.line {
		switch _, err := w.in.ReadSlice('\n'); {
		case err == nil, errors.Is(err, io.EOF):
			w.line++
		case !errors.Is(err, bufio.ErrBufferFull):
			return err
		}
	}
	return nil
}

// startsAnew reports whether the next line starts a value at the top, though one is open that has got as far as previous.
func (w *walker) startsAnew(previous byte) bool {
	if strings.ContainsRune(",:[", rune(previous)) {
		return len(w.open) > 1 && w.nextIs(`{"`+w.topKey+`"`)
	}
	return len(w.open) > 0 && w.nextIs("{")
}

func (w *walker) nextIs(text string) bool {
	next, _ := w.in.Peek(len(text)) // an error comes again with the next read
	return string(next) == text
}

// next adds a byte to the text.
func (w *walker) next() (byte, error) {
	c, err := w.in.ReadByte()
	if errors.Is(err, io.EOF) {
		return 0, errCut
	}
	if w.text = append(w.text, c); len(w.text) > record.MaxLine {
		return 0, record.Errorf(w.line, "a span is larger than the limit of %d MB", record.MaxLine>>20)
	}
	return c, err
}

// readString reads up to and with the closing quote.
func (w *walker) readString() error {
	for isEscaped := false; ; {
		switch c, err := w.next(); {
		case err != nil:
			return err
		case c == '\n':
			return errors.Join(errCut, w.in.UnreadByte())
		case c == '"' && !isEscaped:
			return nil
		default:
			isEscaped = c == '\\' && !isEscaped
		}
	}
}

// readObject makes the text of the object whose brace has been read.
func (w *walker) readObject() error {
	w.text = append(w.text[:0], '{')
	for depth := 1; depth > 0; {
		c, err := w.next()
		switch c {
		case '"':
			err = w.readString()
		case '{':
			depth++
		case '}':
			depth--
		case '\n':
			if w.line++; w.nextIs("{") { // no writer puts an inner object at the margin
				return errCutAbove
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
