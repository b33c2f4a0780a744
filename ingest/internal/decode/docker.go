package decode

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"regexp"

	"github.com/buger/jsonparser"

	"github.com/headroom/headroom/ingest/internal/record"
)

var dockerEntry = regexp.MustCompile(`\A\{"log":"(?:[^"\\]|\\.)*","stream":"std(?:out|err)"`)

// unwrapDocker takes what a container printed out of the file that Docker's json-file driver keeps.
func (t *Text) unwrapDocker() error {
	if dockerEntry.MatchString(t.Head) {
		entries := bufio.NewScanner(t.Reader)
		entries.Buffer(nil, record.MaxLine)
		t.Reader = &dockerLog{entries: entries}
	}
	return nil
}

// A dockerLog strings the entries together. Each brings its own line end, but
// for the first parts of a long line.
type dockerLog struct {
	entries *bufio.Scanner
	line    int
	unread  []byte
}

func (d *dockerLog) Read(p []byte) (int, error) {
	for len(d.unread) == 0 {
		if d.line++; d.entries.Scan() {
			d.unread = printed(d.entries.Bytes())
		} else if err := d.entries.Err(); errors.Is(err, bufio.ErrTooLong) {
			return 0, record.LongLine(d.line)
		} else {
			return 0, cmp.Or(err, io.EOF)
		}
	}
	n := copy(p, d.unread)
	d.unread = d.unread[n:]
	return n, nil
}

// printed is the text of an entry. A damaged one gives a line that readers count as skipped.
func printed(entry []byte) []byte {
	if len(entry) == 0 {
		return nil
	}
	text, err := jsonparser.GetString(entry, "log")
	if err != nil {
		return []byte("?\n")
	}
	return []byte(text)
}
