package accesslog

import (
	"io"
	"regexp"
)

var arrayStart = regexp.MustCompile(`\A\s*\[\s*\{`)

// isArray reports whether a log is one JSON array, as cloud consoles export it.
func isArray(head string) bool { return arrayStart.MatchString(head) }

// asLines turns a JSON array of objects into an object a line, however it is indented.
func asLines(r io.Reader) io.Reader { return &flattener{from: r} }

type flattener struct {
	from              io.Reader
	depth             int
	inString, escaped bool
}

func (f *flattener) Read(p []byte) (int, error) {
	n, err := f.from.Read(p)
	for i, c := range p[:n] {
		switch {
		case f.escaped:
			f.escaped = false
		case c == '"':
			f.inString = !f.inString
		case f.inString:
			f.escaped = c == '\\'
		case c == '{':
			f.depth++
		case c == '}':
			f.depth--
		case c == ',' && f.depth == 0:
			p[i] = '\n'
		case c == '\n', f.depth == 0:
			p[i] = ' '
		}
	}
	return n, err
}
