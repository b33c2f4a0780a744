package accesslog

import (
	"cmp"
	"math"
	"strings"

	"github.com/buger/jsonparser"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A jsonLayout reads an object a line, or LTSV. Keys may be nested, and numbers quoted.
type jsonLayout struct {
	classifier
	field string             // the user's name for the response time
	unit  float64            // the user's unit
	units map[string]float64 // guessed, by key

	key       string // of the first response time
	ambiguous bool   // its unit is a guess
}

type jsonValue struct {
	meaning
	key, text string
}

func newJSONLayout(head, field string, unit float64) *jsonLayout {
	l := &jsonLayout{classifier: newClassifier(head, isEnvoyJSON(head)), field: field, unit: unit, units: map[string]float64{}}
	seen := map[string]timings{}
	s := l.scanner()
	for line := range strings.Lines(head) {
		if v := &s.values[responseRole]; s.scan(line) && v.rank > 0 {
			if l.key == "" {
				l.key, l.ambiguous = v.key, v.unit == 0
			}
			t := seen[v.key]
			t.add(s.values[stampRole].text, v.text)
			seen[v.key] = t
		}
	}
	for key, t := range seen {
		unit, sure := t.unitOfKey(key, head)
		if l.units[key] = unit; key == l.key && (sure || l.unit != 0) {
			l.ambiguous = false
		}
	}
	return l
}

func (l *jsonLayout) explain(out *record.File) {
	switch {
	case l.ambiguous:
		out.Warnf("guessed-unit", "took %q for the response time in %s; if it is not, set time_field and time_unit in the measurements entry", l.key, unitName(l.units[l.key]))
	case l.field == "" && l.key != "":
		out.Notef("assumed-layout", "the response time is %q", l.key)
	}
}

func (l *jsonLayout) parser() parser {
	var times stamps
	s := l.scanner()
	return func(line string) (q record.Request, _ kind) {
		if !s.scan(line) {
			return q, unread
		}
		v := &s.values
		q.Label = trimProtocol(v[pathRole].text)
		if method := strings.ToUpper(strings.TrimSpace(v[methodRole].text)); method != "" && !strings.HasPrefix(q.Label, method) {
			q.Label = method + " " + q.Label
		}
		status, _ := decimal(v[statusRole].text)
		response := v[responseRole]
		q.SetStatus(status)
		q.Response = duration(response.text, cmp.Or(l.unit, response.unit, l.units[response.key], 1))
		var ok bool
		if q.End, ok = times.read(v[stampRole].text); !ok {
			return q, unread
		}
		if v[stampRole].isStart {
			q.Start = q.End
		}
		return q, l.kind(line, &q, status)
	}
}

// A scanner picks the best value for each role out of a line.
type scanner struct {
	field  string
	keys   map[string]jsonValue // by path, without text
	line   string
	bytes  []byte
	path   []byte
	values [roles]jsonValue
}

func (l *jsonLayout) scanner() *scanner {
	return &scanner{field: l.field, keys: map[string]jsonValue{}}
}

func (s *scanner) scan(line string) bool {
	s.values, s.path = [roles]jsonValue{}, s.path[:0]
	switch open := strings.IndexByte(line, '{'); { // container runtimes write a prefix
	case open != 0 && strings.Contains(line, "\tstatus:"):
		s.labels(line)
	case open < 0:
		return false
	default:
		s.line, s.bytes = line[open:], append(s.bytes[:0], line[open:]...)
		if s.object(0, len(s.bytes), 0) != nil {
			return false
		}
	}
	v := &s.values
	return v[stampRole].rank > 0 && v[statusRole].rank > 0 && v[pathRole].rank+v[responseRole].rank > 0
}

// labels reads a line of LTSV: label:value, with tabs between.
func (s *scanner) labels(line string) {
	for field := range strings.SplitSeq(line, "\t") {
		label, value, _ := strings.Cut(field, ":")
		s.path = append(s.path[:0], label...)
		s.offer(value)
	}
}

func (s *scanner) object(from, to, depth int) error {
	const deepest = 3 // levels of nesting, by judgement
	parent := len(s.path)
	return jsonparser.ObjectEach(s.bytes[from:to], func(key, value []byte, kind jsonparser.ValueType, end int) error {
		s.path, end = append(s.path[:parent], key...), from+end
		switch kind {
		case jsonparser.Object:
			if depth < deepest && !strings.HasSuffix(string(key), "eaders") {
				s.path = append(s.path, '.')
				return s.object(end-len(value), end, depth+1)
			}
		case jsonparser.String:
			s.offer(s.line[end-1-len(value) : end-1])
		case jsonparser.Number:
			s.offer(s.line[end-len(value) : end])
		}
		return nil
	})
}

func (s *scanner) offer(text string) {
	const mostKeys = 10_000 // that are remembered, by judgement; a log may have ids for keys
	v, known := s.keys[string(s.path)]
	if !known {
		v.key = string(s.path)
		v.meaning = meaningOf(v.key, s.field)
		if len(s.keys) < mostKeys {
			s.keys[v.key] = v
		}
	}
	if best := s.values[v.role].rank; v.rank == 0 || best > 0 && best <= v.rank || text == "" {
		return
	}
	switch x, rest := decimal(text); {
	case v.role == stampRole && rest == "" && x < 1e8: // "time" may be the response's
		return
	case v.role == pathRole:
		text = strings.ReplaceAll(text, `\/`, "/")
	case v.role == stampRole: // Apache's %t has brackets
		text = strings.ReplaceAll(strings.Trim(text, "[]"), `\/`, "/")
	case v.role == statusRole && !(x < 600), v.role == responseRole && math.IsNaN(x):
		return
	}
	v.text = text
	s.values[v.role] = v
}
