package accesslog

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A textLayout reads lines of the form: … [time] … "request" status bytes ….
// With no label or position, the response time is the first field that has
// nginx's three decimals, or a unit.
type textLayout struct {
	order    order
	label    string  // of the response time, as in rt=0.012
	position int     // or its place among the line's fields: from 1, or from -1 at the end
	unit     float64 // seconds; 0 for a field that may be in seconds or, if whole, microseconds
	arrival  bool    // the stamp is the start of the request
	named    bool    // the user said where the time is
	guessed  bool    // it is a bare whole number, which could be anything
}

func newTextLayout(head, field string, unit float64) *textLayout {
	l := &textLayout{order: likeliestOrder(head), unit: unit, named: field != ""}
	entries := l.order.entries(head)
	switch position, err := strconv.Atoi(field); {
	case err == nil && position != 0:
		l.position = position
	case field != "":
		l.label = strings.Trim(field, "$=:")
	case len(entries) > 0:
		l.guess(entries)
	}
	if l.unit == 0 {
		l.unit = 1
		if l.onlyWholeNumbers(entries) {
			l.unit, l.guessed = 1e-6, true
		}
	}
	l.arrival = l.arrival || l.unit == 1e-6 // only Apache logs microseconds, and it stamps the arrival
	return l
}

func (l *textLayout) guess(entries []entry) {
	first, last := entries[0], entries[len(entries)-1]
	for _, label := range []string{"request_time", "rt", "response_time", "duration", "upstream_response_time", "urt"} {
		if !math.IsNaN(duration(labelled(first.tail, label), 1)) || !math.IsNaN(duration(labelled(last.tail, label), 1)) {
			l.label = label
			return
		}
	}
	switch at := envoyDuration(first.tail); {
	case at > 0 && strings.HasPrefix(first.line, "["):
		l.position, l.unit, l.arrival = len(fields(first.line))-len(fields(first.tail))+at, cmp.Or(l.unit, 1e-3), true
	case slices.ContainsFunc(entries, func(e entry) bool { return l.field(&e) != "" }):
	case endInTimes(entries, l.unit != 0):
		l.position, l.guessed = -1, true
	}
}

// endInTimes reports whether the lines end in Apache's %D, alone or after %T.
// Two other whole numbers there are the lengths of combinedio.
func endInTimes(entries []entry, hasUnit bool) bool {
	var times, excesses []float64
	for _, e := range entries {
		all := fields(e.tail)
		if len(all) < 2 {
			continue
		}
		last, before := microseconds(all[len(all)-1]), all[len(all)-2]
		if x := record.Number(last); isWhole(last) && (len(all) == 2 || !isWhole(before) || record.Number(before) == math.Floor(x/1e6)) {
			times, excesses = append(times, x), append(excesses, math.Abs(x-record.Number(all[0])))
		}
	}
	const headers = 600 // bytes, by which a length sent exceeds the body's; by judgement
	const fastest = 100 // microseconds, of a typical request; by judgement
	typical, excess := record.Median(times), record.Median(excesses)
	areLengths := excess < min(headers, typical/10)
	return len(times) > 0 && len(times) >= len(entries)*9/10 && (hasUnit || typical >= fastest && !areLengths)
}

// microseconds takes %D out of Apache's %T/%D, and leaves any other field as it is.
func microseconds(field string) string {
	if seconds, micros, ok := strings.Cut(strings.Trim(field, "*"), "/"); ok && record.Number(seconds) == math.Floor(record.Number(micros)/1e6) {
		return micros
	}
	return field
}

// envoyDuration is the position in tail of the third of three whole numbers in a
// row: the bytes received, the bytes sent and the duration.
func envoyDuration(tail string) int {
	run := 0
	for i, field := range fields(tail) {
		if run++; !isWhole(field) {
			run = 0
		}
		if run == 3 {
			return i + 1
		}
	}
	return 0
}

func (l *textLayout) onlyWholeNumbers(entries []entry) bool {
	whole := false
	for i := range entries {
		if field := l.field(&entries[i]); isWhole(field) {
			whole = true
		} else if !math.IsNaN(duration(field, 1)) {
			return false
		}
	}
	return whole
}

func (l *textLayout) explain(out *record.File) {
	const remedy = "if it is not, set time_field and time_unit in the measurements entry"
	switch {
	case l.guessed && l.named:
		out.Warnf("guessed-unit", "took the response times to be in %s, as Apache's %%D is; if they are not, set time_unit", unitName(l.unit))
	case l.guessed:
		out.Warnf("guessed-unit", "took the whole number at the end of each line for the response time in %s; %s", unitName(l.unit), remedy)
	case l.named:
	case l.label != "":
		out.Notef("assumed-layout", "the response time is the field %s, in %s", l.label, unitName(l.unit))
	case l.position != 0:
		out.Notef("assumed-layout", "took field %d for the response time in %s, as in Envoy's format; %s", l.position, unitName(l.unit), remedy)
	default:
		out.Notef("assumed-layout", "took the first field with three decimals or a unit for the response time, as nginx's $request_time; %s", remedy)
	}
}

func (l *textLayout) parser() parser {
	var times stamps
	return func(line string) (record.Request, bool) {
		e, ok := l.order.split(line)
		if !ok {
			return record.Request{}, false
		}
		q := record.Request{Label: trimProtocol(e.request), Failed: isFailure(e.status), Overload: record.OverloadOf(e.status), Response: duration(l.field(&e), l.unit)}
		q.End, ok = times.read(e.stamp)
		if l.arrival && q.Response > 0 {
			// The stamp is rounded down, so on average the request began half a second later.
			q.End = q.End.Add(time.Duration(math.Round(q.Response)) * time.Second)
		}
		return q, ok
	}
}

// field is the text of the response time, or "".
func (l *textLayout) field(e *entry) (field string) {
	switch {
	case l.label != "":
		return labelled(e.tail, l.label)
	case l.position > 0:
		rest := e.line
		for range min(l.position, len(rest)) {
			field, rest = nextField(rest)
		}
		return field
	case l.position < 0:
		rest := e.tail
		for range min(-l.position-1, len(rest)) {
			rest = strings.TrimRight(rest[:strings.LastIndexByte(rest, ' ')+1], " ")
		}
		return microseconds(lastField(rest))
	}
	if len(e.early) > len(" ") {
		if field = evidentTime(e.early); field != "" {
			return field
		}
	}
	return evidentTime(e.tail)
}
