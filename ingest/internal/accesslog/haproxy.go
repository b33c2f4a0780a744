package accesslog

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// HAProxy is the log of option httplog, with or without syslog's prefix.
func HAProxy() record.Format { return fixedFormat("haproxy", timerNames(), newHAProxyLayout) }

// timerNames are in the order of a line: the request's arrival, the queue, connecting, the server's headers, and the total.
func timerNames() []string { return []string{"TR", "Tw", "Tc", "Tr", "Ta"} }

const totalTimer = 4

// A haproxyLayout reads: … client [start] frontend backend/server TR/Tw/Tc/Tr/Ta status … "request".
type haproxyLayout struct {
	timer int
	zone  *time.Location

	// Of the head:
	loggedEarly     bool    // option logasap
	arriving, total float64 // the sums of the first and the last timer
}

func newHAProxyLayout(head, timer string) layout {
	l := &haproxyLayout{timer: slices.Index(timerNames(), cmp.Or(timer, "Ta")), zone: time.FixedZone(noZone, 0)}
	for line := range strings.Lines(head) {
		if _, timers, _ := cutTimers(line); timers[totalTimer] != "" {
			l.loggedEarly = l.loggedEarly || timers[totalTimer][0] == '+'
			if arriving, total := millis(timers[0]), millis(timers[totalTimer]); arriving+total >= 0 {
				l.arriving, l.total = l.arriving+arriving, l.total+total
			}
		}
	}
	return l
}

// cutTimers finds a line's stamp and its timers: five, three for a TCP connection, or none.
func cutTimers(line string) (stamp string, timers [5]string, rest string) {
	const length = len("02/Jan/2006:15:04:05.000")
	for len(stamp) != length || !isStamp(stamp) {
		_, after, isOpen := strings.Cut(line, "[")
		if !isOpen {
			return "", timers, ""
		}
		stamp, line, _ = strings.Cut(after, "]")
	}
	const mostNames = 5 // fields before the timers, by judgement: some formats add the host
	for range mostNames + 1 {
		var field string
		field, line = nextField(line)
		if slashes := strings.Count(field, "/"); slashes != 2 && slashes != 4 || strings.Trim(field, "0123456789/+-") != "" {
			continue
		}
		for i := range timers {
			timers[i], field, _ = strings.Cut(field, "/")
		}
		return stamp, timers, line
	}
	return stamp, timers, ""
}

// millis reads a timer as seconds. It is NaN for the -1 of a phase that was never reached.
func millis(timer string) float64 { return duration(strings.TrimPrefix(timer, "+"), 1e-3) }

func (l *haproxyLayout) parser() parser { return l.parse }

func (l *haproxyLayout) parse(line string) (q record.Request, _ kind) {
	stamp, timers, rest := cutTimers(line)
	if timers[0] == "" && !strings.Contains(line, ` HTTP/`) {
		return q, message
	}
	start, err := time.ParseInLocation("02/Jan/2006:15:04:05", stamp, l.zone)
	if err != nil || timers[0] == "" {
		return q, unread
	}
	if q.End = start; timers[totalTimer] == "" {
		return q, connection
	}
	field, rest := nextField(rest)
	status, isStatus := statusOf(field)
	quote, total := strings.IndexByte(rest, '"'), millis(timers[totalTimer]) // captured headers have their quotes escaped
	if !isStatus || quote < 0 || math.IsNaN(total) {
		return q, unread
	}
	q.Label, _ = nextField(rest[quote:])
	q.Label, q.Response, q.End = trimProtocol(q.Label), millis(timers[l.timer]), start.Add(record.Duration(total))
	q.SetStatus(status)
	return q, classifier{}.kind(line, &q, status)
}

func (l *haproxyLayout) explain(out *record.File) {
	const remedy = "for the server's time to its headers, set time_field: Tr"
	switch {
	case l.timer != totalTimer:
	case l.loggedEarly:
		out.Warnf("biased-response", "with option logasap the response times end at the reply's headers, and lack the time of its body")
	case l.arriving > l.total/2:
		out.Warnf("biased-response", "most of the total time is the wait for the client's request, which in old releases includes an idle connection's; %s", remedy)
	default:
		out.Notef("assumed-layout", "the response time is the last of the five timers; %s", remedy)
	}
}
