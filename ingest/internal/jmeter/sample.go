// Package jmeter reads JMeter's result files, in CSV or XML.
package jmeter

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// A sample is one result. Its numbers are NaN where they were not saved.
type sample struct {
	line                int
	stamp               string
	elapsed             float64 // milliseconds
	label, thread, host string
	failed, transaction bool
	threads             float64
	count, errors       float64 // of a row that stands for several requests

	at time.Time // the stamp, once it is read
}

const transactionMessage = "Number of samples in transaction"

// lookahead is how many samples show how the file was saved, by judgement.
const lookahead = 2000

// A collector counts samples as requests, leaving out those that repeat others.
type collector struct {
	out   *record.File
	early []sample // held back until it is clear what they mean

	decided          bool
	stampsAreEnds    bool
	onlyTransactions bool
	dayFirst         bool

	hand    clock.Hand
	parents map[string]parent  // by thread
	engines map[string]float64 // the threads of each load generator
	threads float64            // and their sum
}

// A parent is a thread's last request, which its sub-results would follow.
type parent struct {
	label       string
	elapsed     float64
	hasChildren bool
}

func newCollector(out *record.File) *collector {
	return &collector{out: out, parents: map[string]parent{}, engines: map[string]float64{}}
}

func (c *collector) add(s sample) {
	if !(s.elapsed >= 0 && s.elapsed < 1e12) || !c.readStamp(&s) {
		c.out.Skip(s.line)
		return
	}
	if c.decided {
		c.count(&s)
	} else if c.early = append(c.early, s); len(c.early) == lookahead {
		c.decide()
	}
}

func (c *collector) readStamp(s *sample) (ok bool) {
	if s.at, ok = clock.Count(s.stamp, time.Millisecond); ok {
		return true
	}
	stamp, _, ok := clock.Find(s.stamp)
	switch {
	case !ok:
		if roundedEpoch.MatchString(s.stamp) {
			c.out.Warnf("doubtful-clock", "the times are rounded, as %s is, probably by a spreadsheet; use the file that JMeter wrote", s.stamp)
		}
		return false
	case stamp.Date.IsZero():
		c.out.Clock, s.at = record.TimeOfDay, record.FirstDay().Add(c.hand.Advance(stamp.Time))
		return true
	case !stamp.Zoned:
		c.out.Clock = record.Local
	}
	if stamp.Date.Ambiguous() && !c.dayFirst {
		c.out.Notef("assumed-clock", "the dates are read with the month first")
	}
	c.dayFirst = c.dayFirst || stamp.Date.OnlyDayFirst()
	s.at = stamp.Instant(c.dayFirst)
	return true
}

var roundedEpoch = regexp.MustCompile(`^\d[.,]\d+[Ee]\+12$`)

// decide relies on rows being written as requests end: the reading of the
// stamps that puts the ends in order is the right one.
func (c *collector) decide() {
	var disorderAsStarts, disorderAsEnds int
	c.onlyTransactions = len(c.early) > 0
	for i, s := range c.early {
		c.onlyTransactions = c.onlyTransactions && s.transaction
		before := c.early[max(i-1, 0)]
		if s.at.Before(before.at) {
			disorderAsEnds++
		}
		if s.at.Add(s.length()).Before(before.at.Add(before.length())) {
			disorderAsStarts++
		}
	}
	const factor, margin = 4, 20 // rows out of order; by judgement, as starts are JMeter's default
	if c.stampsAreEnds = disorderAsStarts > factor*disorderAsEnds+margin; c.stampsAreEnds {
		c.out.Notef("assumed-clock", "the rows are in the order of their times, which are therefore taken as the ends of the requests")
	}
	if c.onlyTransactions {
		c.out.Notef("assumed-layout", "the file has only the rows of Transaction Controllers, so each transaction counts as one request")
	}
	for i := range c.early {
		c.count(&c.early[i])
	}
	c.decided, c.early = true, nil
}

// length is the time of one request: a row for several holds their sum.
func (s *sample) length() time.Duration {
	return time.Duration(s.elapsed / max(loadtest.Stated(s.count), 1) * float64(time.Millisecond))
}

func (c *collector) close() {
	if !c.decided {
		c.decide()
	}
	if c.out.Requests.Empty() {
		c.out.Warnf("no-measurements", "there are no requests in the file")
	} else if len(c.engines) == 0 {
		c.out.Notef("limited-recording", "the number of threads was not saved; set jmeter.save.saveservice.thread_counts=true, "+
			"or give it in the measurements entry, as in set: {users: 50}")
	}
}

func (c *collector) count(s *sample) {
	if s.transaction && !c.onlyTransactions {
		c.out.Notef("rows-left-out", "the rows of Transaction Controllers repeat their requests, and are left out")
		return
	}
	if c.isSubResult(s) {
		c.out.Notef("rows-left-out", "sub-results, such as redirects and embedded resources, are part of their request, and are left out")
		return
	}
	end, users := s.at, c.users(s)
	if !c.stampsAreEnds {
		end = end.Add(s.length())
	}
	if !(s.count > 1 && s.count < 1e12) || s.transaction {
		c.out.Requests.Add(record.Request{Label: s.label, End: end, Response: s.elapsed / 1e3, Failed: s.failed, Users: users})
		return
	}
	b := record.Batch{Label: s.label, End: end, Users: users, Errors: min(loadtest.Stated(s.errors), s.count), SumOfSquares: math.NaN()}
	if s.failed && b.Errors == 0 {
		b.Errors = s.count
	}
	b.Completions = s.count - b.Errors
	b.Sum = b.Completions * s.length().Seconds()
	c.out.Requests.AddBatch(b)
}

// isSubResult knows them by their labels, the parent's with -0, -1 and so on.
func (c *collector) isSubResult(s *sample) bool {
	const mostThreads = 100_000 // a bound on memory, by judgement
	p, known := c.parents[s.thread]
	if suffix, ok := strings.CutPrefix(s.label, p.label+"-"); known && ok && s.elapsed <= p.elapsed &&
		(suffix == "0" || p.hasChildren && suffix != "" && strings.Trim(suffix, "-0123456789") == "") {
		p.hasChildren = true
		c.parents[s.thread] = p
		return true
	}
	if len(c.parents) == mostThreads {
		clear(c.parents)
	}
	// The empty name is for releases that give sub-results no thread.
	p = parent{label: s.label, elapsed: s.elapsed}
	c.parents[s.thread], c.parents[""] = p, p
	return false
}

// remoteThread is how a distributed test names a thread: after its load generator.
var remoteThread = regexp.MustCompile(`^(\d+\.\d+\.\d+\.\d+(?::\d+)?|[\w.-]+:\d{2,5})-`)

// users adds up the threads of all load generators, since each counts only its own.
func (c *collector) users(s *sample) float64 {
	const mostEngines = 1000 // a bound on memory, by judgement
	if !(s.threads > 0 && s.threads < 1e9) {
		return 0
	}
	engine := s.host
	if engine == "" && strings.ContainsAny(s.thread, ".:") {
		engine = remoteThread.FindString(s.thread)
	}
	before, known := c.engines[engine]
	if known || len(c.engines) < mostEngines {
		c.engines[engine] = s.threads
		c.threads += s.threads - before
	}
	if !known && len(c.engines) > 1 {
		c.out.Notef("assumed-layout", "the threads of several load generators are added up")
	}
	return c.threads
}
