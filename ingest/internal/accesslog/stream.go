package accesslog

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"github.com/headroom/headroom/ingest/internal/record"
)

const (
	blockSize   = 256 << 10
	maxInFlight = 16 // blocks; with their requests, about 8 MB
)

// A block is whole lines of a log, and what was found in them. Blocks are used
// again and again, so nothing may keep a label past [record.Requests.Add].
type block struct {
	text []byte
	done chan struct{}

	requests     []record.Request
	lines        int
	firstSkipped int
	census       census
}

// stream parses blocks on all cores, and counts their requests in the order of
// the file, so that the result is the same on any number of cores.
func stream(r io.Reader, l layout, out *record.File) (all census, _ error) {
	inFlight := min(3*runtime.GOMAXPROCS(0), maxInFlight)
	full, free := make(chan *block, inFlight), make(chan *block, inFlight)
	for range inFlight {
		free <- &block{}
	}
	var err error
	go func() {
		defer close(full)
		for s := (splitter{from: r}); err == nil; {
			b := <-free
			*b = block{done: make(chan struct{}), text: b.text, requests: b.requests[:0]}
			b.text, err = s.next(b.text[:0])
			full <- b
			go b.parse(l.parser())
		}
	}()
	lines := 0
	for b := range full {
		<-b.done
		for i := range b.requests {
			out.Requests.Add(b.requests[i])
		}
		if skipped := b.census.lines[unread]; skipped > 0 {
			out.Skip(lines + b.firstSkipped)
			out.Skipped += skipped - 1
		}
		lines += b.lines
		all.add(&b.census)
		free <- b
	}
	switch {
	case errors.Is(err, io.EOF):
		return all, nil
	case errors.Is(err, errLongLine):
		return all, record.LongLine(lines + 1)
	}
	return all, err
}

var errLongLine = errors.New("long line")

// A splitter cuts text into blocks that end where a line does.
type splitter struct {
	from    io.Reader
	partial []byte // the start of the next block
}

// next fills buffer. The last block comes with [io.EOF].
func (s *splitter) next(buffer []byte) ([]byte, error) {
	if cap(buffer) != blockSize { // it is new, or grew for a long line
		buffer = make([]byte, 0, blockSize)
	}
	for buffer = append(buffer, s.partial...); len(buffer) < record.MaxLine; buffer = slices.Grow(buffer, len(buffer)) {
		n, err := io.ReadFull(s.from, buffer[len(buffer):min(cap(buffer), record.MaxLine)])
		buffer = buffer[:len(buffer)+n]
		if errors.Is(err, io.ErrUnexpectedEOF) {
			err = io.EOF
		}
		if err != nil {
			return buffer, err
		}
		if whole := bytes.LastIndexByte(buffer, '\n') + 1; whole > 0 {
			s.partial = append(s.partial[:0], buffer[whole:]...)
			return buffer[:whole], nil
		}
	}
	return nil, errLongLine
}

func (b *block) parse(parse parser) {
	defer close(b.done)
	// A copy of the text would cost a third of the time. It stays as it is until its requests are counted.
	for line := range strings.Lines(unsafe.String(unsafe.SliceData(b.text), len(b.text))) {
		b.lines++
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		q, k := parse(line)
		if b.census.count(k, &q); k == request {
			b.requests = append(b.requests, q)
		} else if k == unread && b.firstSkipped == 0 {
			b.firstSkipped = b.lines
		}
	}
}
