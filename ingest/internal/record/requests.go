package record

import (
	"math"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/tally"
)

// A Request is one line of a log.
type Request struct {
	Label    string    // a name, or METHOD /path; may be a whole URL, which is made safe later
	End      time.Time // when it was completed
	Start    time.Time // when it arrived, if the format logs that and End does not give it exactly
	Response float64
	Failed   bool
	Overload Overload // of one that failed
	Users    float64  // in the test at that moment; 0 if not known
}

// SetStatus tells from an HTTP status whether and how the request failed. Proxies log 0 when there was no reply.
func (q *Request) SetStatus(status float64) {
	q.Failed, q.Overload = status >= 400 || status < 100, OverloadOf(status)
}

// A Batch is the requests of one label that were completed in one interval.
type Batch struct {
	Label    string
	End      time.Time
	Duration float64 // 0 for a row that stands for several requests at one moment

	Completions, Errors float64
	Sum, SumOfSquares   float64 // of the successful requests' response times
	FailuresTimed       bool    // the sums are of the failed requests' times too
	Users               float64 // 0 if not known
}

// Bounds on memory, by judgement.
const (
	maxHeld  = 30_000 // requests that wait for their routes to be found
	maxLabel = 200    // bytes that are kept of a label

	// MaxUnmatched is how many labels of unmatched requests are kept, to give examples.
	MaxUnmatched = 1000
)

// Requests adds up a log by time and workload, in bounded memory. Requests may
// come in any order. The zero value is ready for use.
type Requests struct {
	Sorter *route.Sorter // may be shared between files; nil selects one that finds routes

	tally                  tally.Tally
	total                  tally.Counts
	turnedAway, timedOut   float64
	fewestUsers, mostUsers float64

	held      []Request
	seen      int // requests since routes were last looked for
	unmatched []string
}

// Add counts one request. It keeps no reference to the label.
func (r *Requests) Add(q Request) {
	switch {
	case q.Failed:
		r.total.Errors++
		r.noteOverload(q.Overload)
	case q.Response >= 0:
		r.total.Add(tally.Counts{Completions: 1, Timed: 1, Sum: q.Response, SumOfSquares: q.Response * q.Response}, 1)
	default:
		r.total.Completions++
	}
	r.seen++
	r.noteUsers(q.Users)
	q.Label = route.Clean(q.Label)
	class := r.sort(q.Label)
	if class != route.Rest || !r.Sorter.Learning() {
		r.count(&q, class)
		return
	}
	q.Label = keep(q.Label)
	if r.held = append(r.held, q); len(r.held) == maxHeld {
		r.release()
	}
}

func (r *Requests) count(q *Request, class int) {
	if !q.Failed || q.Overload != NoOverload {
		r.tally.Arrive(class, q.Start, q.End, q.Response)
	}
	if second := q.End.Unix(); q.Overload == NoOverload {
		r.tally.Add(second, class, q.Response, q.Failed, q.Users)
	} else {
		r.tally.Spread(second, second+1, class, tally.Counts{Errors: 1, Shed: 1}, q.Users)
	}
}

// keep copies a label, which may be a slice of a large block of text.
func keep(label string) string { return strings.Clone(label[:min(len(label), maxLabel)]) }

func (r *Requests) sort(label string) int {
	if r.Sorter == nil {
		r.Sorter = &route.Sorter{}
	}
	class := r.Sorter.Sort(label)
	if class == route.Rest && len(r.unmatched) < MaxUnmatched {
		r.unmatched = append(r.unmatched, keep(label))
	}
	return class
}

// release looks for routes among the held requests, and counts them.
func (r *Requests) release() {
	if len(r.held) == 0 {
		return
	}
	labels := make([]string, len(r.held))
	for i, q := range r.held {
		labels[i] = q.Label
	}
	r.Sorter.Learn(labels, r.seen)
	for _, q := range r.held {
		r.count(&q, r.Sorter.Sort(q.Label))
	}
	r.held, r.seen = r.held[:0], 0
}

// AddBatch counts the requests of an interval. They have no percentiles.
func (r *Requests) AddBatch(b Batch) {
	counts := tally.Counts{Completions: b.Completions, Errors: b.Errors}
	if math.IsNaN(counts.Errors) {
		counts.Errors = 0
	}
	if !math.IsNaN(b.Sum) {
		counts.Timed, counts.Sum, counts.SumOfSquares = b.Completions, b.Sum, b.SumOfSquares
		if b.FailuresTimed {
			counts.Timed += counts.Errors
		}
	}
	r.total.Add(counts, 1)
	r.noteUsers(b.Users)
	end := b.End.Unix()
	r.tally.Spread(end-int64(math.Round(b.Duration)), end, r.sort(route.Clean(b.Label)), counts, b.Users)
}

func (r *Requests) noteUsers(users float64) {
	if users > 0 {
		if r.fewestUsers == 0 || users < r.fewestUsers {
			r.fewestUsers = users
		}
		r.mostUsers = max(r.mostUsers, users)
	}
}

// Totals describes all the requests. It states no throughput.
func (r *Requests) Totals() Totals {
	t := NoTotals()
	t.Completions, t.Errors, t.Response = r.total.Completions, r.total.Errors, r.total.Mean()
	return t
}

// Empty reports whether there are none, successful or failed.
func (r *Requests) Empty() bool { return r.total.Completions+r.total.Errors == 0 }

// Users is the number of users if it is known and constant, else 0.
func (r *Requests) Users() float64 {
	if r.fewestUsers != r.mostUsers {
		return 0
	}
	return r.mostUsers
}

// ForgetUsers is for a test that turns out to have had a set rate, whose users are not its load.
func (r *Requests) ForgetUsers() { r.fewestUsers, r.mostUsers = 0, 0 }

// IsTest reports whether the requests came with a number of users.
func (r *Requests) IsTest() bool { return r.mostUsers > 0 }

// Unmatched are the labels of the first requests that fitted no rule.
func (r *Requests) Unmatched() []string { return r.unmatched }

// Tally is the requests so far, by time and class.
func (r *Requests) Tally() *tally.Tally {
	r.release()
	r.held = nil
	return &r.tally
}
