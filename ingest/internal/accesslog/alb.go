package accesslog

import (
	"math"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

// ALB is the access logs of AWS's Application and Classic Load Balancers.
func ALB() record.Format {
	return fixedFormat("alb", []string{"target_processing_time"}, func(_, field string) layout { return albLayout{targetOnly: field != ""} })
}

// An albLayout reads: [type] time balancer client target, three times, two statuses, two lengths, "request" ….
type albLayout struct{ targetOnly bool }

func (l albLayout) parser() parser { return l.parse }

func (l albLayout) parse(line string) (q record.Request, _ kind) {
	var protocol string
	var f [11]string
	rest := line
	if line != "" && line[0]-'0' > 9 {
		protocol, rest, _ = strings.Cut(line, " ")
	}
	for i := range f {
		f[i], rest, _ = strings.Cut(rest, " ")
	}
	end, err := time.Parse(time.RFC3339, f[0])
	if err != nil || !isSigned(f[4]) || !isSigned(f[5]) || !isSigned(f[6]) || !strings.HasPrefix(rest, `"`) {
		return q, unread
	}
	q.End = end
	status, isStatus := statusOf(f[7])
	switch {
	case f[7] == "-" && strings.HasPrefix(rest, `"- - -`):
		return q, connection
	case !isStatus:
		return q, unread
	case protocol == "ws", protocol == "wss":
		return q, lasting
	}
	q.SetStatus(status)
	q.Response = duration(f[5], 1) // a time is -1 if no target answered, which reads as NaN
	if !l.targetOnly {
		q.Response += duration(f[4], 1) + duration(f[6], 1)
	}
	q.Label, _ = nextField(rest)
	q.Label = trimProtocol(q.Label)
	return q, classifier{}.kind(line, &q, status)
}

// isSigned reports whether text is a number, perhaps the -1 that stands for none.
func isSigned(text string) bool {
	x, rest := decimal(strings.TrimPrefix(text, "-"))
	return !math.IsNaN(x) && rest == ""
}

func (l albLayout) explain(out *record.File) {
	if !l.targetOnly {
		out.Notef("assumed-layout", "the response time is the sum of the balancer's three times; for the target's alone, set time_field: target_processing_time")
	}
	out.Notef("limited-recording", "each node of a balancer writes its own files, so the load is whole only with all of them")
}
