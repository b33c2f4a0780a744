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
	classifier
	order    order
	label    string  // of the response time, as in rt=0.012
	position int     // or its place among the line's fields: from 1, or from -1 at the end
	inTail   int     // or its place after the status, from 1
	unit     float64 // seconds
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
		if whole := l.wholeNumbers(entries); len(whole.all) > 0 {
			l.unit, l.guessed, l.arrival = whole.unitOfPercentD(isLikeTomcat(head, &entries[0])), true, true
		}
	}
	l.arrival = l.arrival || l.unit == 1e-6 // only Apache and Tomcat log microseconds, and they stamp the arrival
	l.classifier = newClassifier(head, l.inTail > 0)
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
	switch at := envoyDuration(&first); {
	case at > 0:
		l.inTail, l.unit, l.arrival = at, cmp.Or(l.unit, 1e-3), true
	case slices.ContainsFunc(entries, func(e entry) bool { return l.field(&e) != "" }):
	case endInTimes(entries, l.unit != 0):
		l.position, l.guessed = -1, true
	}
}

// endInTimes reports whether the lines end in %D, alone or after %T.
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
	typical, excess := record.Median(times), record.Median(excesses)
	areLengths := excess < min(headers, typical/10)
	arePorts := !slices.ContainsFunc(times, func(x float64) bool { return x != 80 && x != 443 && x != 8080 && x != 8443 })
	areFlags := typical <= 1 // or the whole seconds of %T, which tell nothing
	return len(times) > 0 && len(times) >= len(entries)*9/10 && (hasUnit || !areLengths && !arePorts && !areFlags)
}

// microseconds takes %D out of Apache's %T/%D, and leaves any other field as it is.
func microseconds(field string) string {
	if seconds, micros, ok := strings.Cut(strings.Trim(field, "*"), "/"); ok && record.Number(seconds) == math.Floor(record.Number(micros)/1e6) {
		return micros
	}
	return field
}

// envoyDuration is the position in the tail of the third of three whole numbers in a row: the bytes
// received, the bytes sent and the duration. It is 0 for the line of another server.
func envoyDuration(e *entry) int {
	tail := fields(e.tail)
	// Behind the prefix of a container runtime, the line is known by its ISO time and its response flags.
	hasFlags := e.stamp[4] == '-' && len(tail) > 0 && !isWhole(tail[0])
	if !hasFlags && !strings.HasPrefix(e.line, "["+e.stamp) {
		return 0
	}
	run := 0
	for i, field := range tail {
		if run++; !isWhole(field) {
			run = 0
		}
		if run == 3 {
			return i + 1
		}
	}
	return 0
}

// wholeNumbers has the response times if all are bare whole numbers, and else none.
func (l *textLayout) wholeNumbers(entries []entry) (whole timings) {
	for i := range entries {
		if field := l.field(&entries[i]); isWhole(field) {
			whole.add(entries[i].stamp, field)
		} else if !math.IsNaN(duration(field, 1)) {
			return timings{}
		}
	}
	return whole
}

// isLikeTomcat goes by Java's habits, and by Tomcat's default format, which has no referrer or agent.
func isLikeTomcat(head string, e *entry) bool {
	return !strings.Contains(e.tail, `"`) ||
		slices.ContainsFunc([]string{"0:0:0:0:0:0:0:1", ";jsessionid=", "-exec-"}, func(mark string) bool { return strings.Contains(head, mark) })
}

func (l *textLayout) explain(out *record.File) {
	const remedy = "if it is not, set time_field and time_unit in the measurements entry"
	switch {
	case l.guessed && l.named:
		out.Warnf("guessed-unit", "took the response times to be in %s, as %%D of Apache or Tomcat may be; if they are not, set time_unit", unitName(l.unit))
	case l.guessed:
		out.Warnf("guessed-unit", "took the whole number at the end of each line for the response time in %s; %s", unitName(l.unit), remedy)
	case l.named:
	case l.label != "":
		out.Notef("assumed-layout", "the response time is the field %s, in %s", l.label, unitName(l.unit))
	case l.inTail > 0:
		out.Notef("assumed-layout", "took field %d after the status for the response time in %s, as in Envoy's format; %s", l.inTail, unitName(l.unit), remedy)
	default:
		out.Notef("assumed-layout", "took the first field with three decimals or a unit for the response time, as nginx's $request_time; %s", remedy)
	}
}

func (l *textLayout) parser() parser {
	var times stamps
	return func(line string) (record.Request, kind) {
		e, ok := l.order.split(line)
		if !ok {
			return record.Request{}, unread
		}
		q := record.Request{Label: trimProtocol(e.request), Response: duration(l.field(&e), l.unit)}
		if q.End, ok = times.read(e.stamp); !ok {
			return q, unread
		}
		if q.SetStatus(e.status); l.arrival && q.Response > 0 {
			// The stamp is rounded down, so on average the request began half a second later.
			q.Start, q.End = q.End, q.End.Add(time.Duration(math.Round(q.Response))*time.Second)
		}
		return q, l.kind(line, &q, e.status)
	}
}

// field is the text of the response time, or "".
func (l *textLayout) field(e *entry) (field string) {
	switch {
	case l.label != "":
		return labelled(e.tail, l.label)
	case l.position > 0:
		return nthField(e.line, l.position)
	case l.inTail > 0:
		return nthField(e.tail, l.inTail)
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
