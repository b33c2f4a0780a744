// Package accesslog reads the logs of web servers, as text or as JSON lines.
//
// No part of a line is ever quoted in a message: logs hold addresses and tokens.
package accesslog

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// Format is the common and combined log formats, their extensions, and JSON lines.
func Format() record.Format { return record.Format{Name: "access-log", Detect: detect, Read: read} }

// A parser reads one line after another. It may keep what it learnt from the last.
type parser func(line string) (record.Request, kind)

// A layout says how the lines of one log are read.
type layout interface {
	parser() parser
	// explain says what was assumed about the response time.
	explain(out *record.File)
}

func detect(head string) bool {
	if isArray(head) {
		lines, _ := io.ReadAll(asLines(strings.NewReader(head))) // the head ends anywhere
		head = string(lines)
	}
	return isJSON(head) || countText(head) > 0
}

func isJSON(head string) bool { return count(head, (&jsonLayout{}).parser()) > countText(head) }

func countText(head string) int {
	return count(head, (&textLayout{order: likeliestOrder(head)}).parser())
}

func count(head string, parse parser) (requests int) {
	for line := range strings.Lines(head) {
		if _, k := parse(strings.TrimSpace(line)); k != unread {
			requests++
		}
	}
	return requests
}

func read(in *record.Input, out *record.File) error {
	text, head, err := peek(in)
	if isArray(head) {
		text, head, err = peek(asLines(text))
	}
	if err != nil {
		return err
	}
	unit, err := secondsIn(in.TimeUnit)
	if err != nil {
		return err
	}
	var l layout
	if isJSON(head) {
		l = newJSONLayout(head, in.TimeField, unit)
	} else {
		l = newTextLayout(head, in.TimeField, unit)
	}
	noteClock(head, l.parser(), out)
	lines, err := stream(text, l, out)
	if err != nil {
		return err
	}
	lines.explain(out)
	switch totals := out.Requests.Totals(); {
	case !math.IsNaN(totals.Response):
		l.explain(out)
	case totals.Completions == 0:
	case in.TimeField != "":
		return fmt.Errorf("no line has a response time in the field %q; check time_field", in.TimeField)
	default:
		out.Warnf("missing-field", "found no response times; log $request_time (nginx) or %%D (Apache), or name the field with time_field")
	}
	return nil
}

// peek returns the first lines of r, and a reader that still has them.
func peek(r io.Reader) (io.Reader, string, error) {
	text, head, err := record.Peek(r)
	if whole := strings.LastIndexByte(head, '\n'); whole > 0 && len(head) == record.HeadSize {
		head = head[:whole]
	}
	return text, head, err
}

func noteClock(head string, parse parser, out *record.File) {
	for line := range strings.Lines(head) {
		if q, k := parse(strings.TrimSpace(line)); k.isTraffic() {
			name, offset := q.End.Zone()
			if out.Offset = offset; name == noZone {
				out.Clock = record.Local
			}
			return
		}
	}
}

// trimProtocol takes HTTP/1.1 off a request line.
func trimProtocol(request string) string {
	if i := strings.LastIndexByte(request, ' '); i > 0 && strings.HasPrefix(request[i:], " HTTP") {
		return request[:i]
	}
	return request
}
