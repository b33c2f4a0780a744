// Package decode turns the bytes of a file into UTF-8 text.
package decode

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/headroom/headroom/ingest/internal/record"
)

// maxWindow is the most memory that a zstd stream may ask for, as in the zstd command.
const maxWindow = 128 << 20

// A Text is a file's content, decompressed and in UTF-8. A binary file is only decompressed.
type Text struct {
	io.Reader
	Head     string // its first record.HeadSize bytes
	CodePage string // the legacy encoding that was assumed, if any

	release func()
}

// Open tells the compression and the encoding from the content. Close the result.
func Open(r io.Reader) (*Text, error) {
	t := &Text{Reader: r, release: func() {}}
	for _, step := range []func() error{t.decompress, t.skipHole, t.transcode, t.unwrapDocker, t.mendLineEnds} {
		if err := errors.Join(t.peek(), step()); err != nil {
			t.Close()
			return nil, err
		}
	}
	return t, t.peek()
}

// Close frees the decompressor.
func (t *Text) Close() { t.release() }

func (t *Text) peek() (err error) {
	t.Reader, t.Head, err = record.Peek(t.Reader)
	return err
}

func (t *Text) starts(magic string) bool { return strings.HasPrefix(t.Head, magic) }

func (t *Text) decompress() error {
	switch {
	case t.starts("\x1f\x8b"):
		r, err := gzip.NewReader(t.Reader)
		t.Reader = unpacked{r}
		return damaged(err)
	case t.starts("\x28\xb5\x2f\xfd"), t.starts("\x50\x2a\x4d\x18"): // the second is pzstd's
		r, err := zstd.NewReader(t.Reader, zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderConcurrency(1))
		if err != nil {
			return err
		}
		t.Reader, t.release = unpacked{r}, r.Close
	case t.starts("BZh") && len(t.Head) > 10 && t.Head[4:10] == "1AY&SY":
		t.Reader = unpacked{bzip2.NewReader(t.Reader)}
	case t.starts("\xfd7zXZ\x00"):
		return errors.New("xz is not read; unpack it into standard input: xz -dc FILE | headroom ingest -")
	}
	return nil
}

// unpacked explains the errors of a decompressor.
type unpacked struct{ io.Reader }

func (u unpacked) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	return n, damaged(err)
}

func damaged(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return fmt.Errorf("the compressed data is damaged or cut short (%v); copy the file again", err) //nolint:errorlint // must not pass for the end of the text
}

// skipHole passes over the zeros at the start of a file that was emptied while its writer went on.
func (t *Text) skipHole() error {
	const shortest, longest = 16, 1 << 30 // bytes, by judgement: some binary formats start with a few
	if !t.starts(strings.Repeat("\x00", shortest)) {
		return nil
	}
	for skipped := int64(0); t.starts("\x00") && skipped < longest; {
		n, err := io.CopyN(io.Discard, t.Reader, int64(len(t.Head)-len(strings.TrimLeft(t.Head, "\x00"))))
		if err := errors.Join(err, t.peek()); err != nil {
			return err
		}
		skipped += n
	}
	return nil
}

// binaryMarks are in no text. The second is protobuf's tag of a second field.
const binaryMarks = "\x00\x12"

func (t *Text) transcode() error {
	head := []byte(t.Head)
	var from encoding.Encoding
	switch {
	case t.starts("\xef\xbb\xbf"):
		_, err := io.CopyN(io.Discard, t.Reader, 3)
		return err
	case t.starts("\xff\xfe"), isUTF16(head, 1):
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case t.starts("\xfe\xff"), isUTF16(head, 0):
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case bytes.ContainsAny(head, binaryMarks), !isLegacy(head):
		return nil
	case isCyrillic(head):
		from, t.CodePage = charmap.Windows1251, "Windows-1251"
	default:
		from, t.CodePage = charmap.Windows1252, "Windows-1252"
	}
	t.Reader = from.NewDecoder().Reader(t.Reader)
	return nil
}

// isUTF16 reports whether head starts with ASCII whose high bytes are at the given offset.
func isUTF16(head []byte, high int) bool {
	const characters = 8
	for i := range characters {
		if len(head) < 2*characters || head[2*i+high] != 0 || head[2*i+1-high] == 0 {
			return false
		}
	}
	return true
}

// isLegacy reports whether most of what is not ASCII in head is not UTF-8 either.
func isLegacy(head []byte) bool {
	balance := 0
	for len(head) > 0 && utf8.FullRune(head) {
		r, size := utf8.DecodeRune(head)
		switch {
		case size > 1:
			balance--
		case r == utf8.RuneError:
			balance++
		}
		head = head[size:]
	}
	return balance > 0
}

// isCyrillic reports whether the high bytes come in words, not as single accented letters.
func isCyrillic(head []byte) bool {
	var high, inWords int
	for i, b := range head {
		if b >= 0xc0 {
			high++
			if i > 0 && head[i-1] >= 0xc0 {
				inWords++
			}
		}
	}
	return 2*inWords > high
}

func (t *Text) mendLineEnds() error {
	if head := []byte(t.Head); bytes.IndexByte(head, '\r') >= 0 && !bytes.ContainsAny(head, "\n\x00") {
		t.Reader = oldMac{t.Reader}
	}
	return nil
}

// oldMac ends lines with LF instead of CR, which Excel for the Mac still offers.
type oldMac struct{ io.Reader }

func (m oldMac) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
