// Package lineup finds the offset between two clocks, from utilization that
// rises and falls with the load.
package lineup

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/ingest/internal/tally"
)

const (
	quarter = 900.0 // every zone is a whole number of quarters of an hour from UTC
	hour    = 3600.0
	day     = 24 * hour

	maxSamples = 1000       // that one shift is judged by
	maxShifts  = 40 * 96    // on any day: past this, only the likely time of day is tried on each
	certain    = 3.5        // standard errors by which a correlation must exceed 0
	leastR     = 0.5        // and the least that it must be
	maxDays    = 366 * 1000 // bounds the search in a log with a wild date
)

// A Sample is the utilization over an interval.
type Sample struct {
	tally.Span
	Busy float64
}

// A Load is requests over time. Add to it first, then search it.
type Load struct {
	steps   []step
	covered []tally.Span
	ready   bool
}

// A step is a change in the rate of requests; once ready, the rate and the requests before it.
type step struct{ at, rate, before float64 }

// Add spreads requests over a span.
func (l *Load) Add(span tally.Span, requests float64) {
	if rate := requests / span.Length(); span.Length() > 0 {
		l.steps = append(l.steps, step{at: span.From, rate: rate}, step{at: span.To, rate: -rate})
	}
}

// Cover says that all the requests of a span are known.
func (l *Load) Cover(span tally.Span) { l.covered = append(l.covered, span) }

// Span is from the first time that is covered to the last.
func (l *Load) Span() tally.Span {
	l.prepare()
	if len(l.covered) == 0 {
		return tally.Span{}
	}
	return tally.Span{From: l.covered[0].From, To: l.covered[len(l.covered)-1].To}
}

func (l *Load) prepare() {
	if l.ready {
		return
	}
	l.ready = true
	slices.SortStableFunc(l.steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	for i := 1; i < len(l.steps); i++ {
		last := l.steps[i-1]
		l.steps[i].before = last.before + last.rate*(l.steps[i].at-last.at)
		l.steps[i].rate += last.rate
	}
	slices.SortFunc(l.covered, func(a, b tally.Span) int { return cmp.Compare(a.From, b.From) })
	merged := l.covered[:0]
	for _, span := range l.covered {
		if last := len(merged) - 1; last >= 0 && span.From <= merged[last].To+1 {
			merged[last].To = max(merged[last].To, span.To)
		} else {
			merged = append(merged, span)
		}
	}
	l.covered = merged
}

func (l *Load) before(at float64) float64 {
	i := sort.Search(len(l.steps), func(i int) bool { return l.steps[i].at > at }) - 1
	if i < 0 {
		return 0
	}
	return l.steps[i].before + l.steps[i].rate*(at-l.steps[i].at)
}

func (l *Load) covers(span tally.Span) bool {
	i := sort.Search(len(l.covered), func(i int) bool { return l.covered[i].To > span.From+span.Length()/2 })
	return i < len(l.covered) && l.covered[i].Overlap(span) >= 0.9*span.Length()
}

// A Search says which shifts of the samples' times to try.
type Search struct {
	Likely float64 // seconds: the shift if both clocks are the same machine's
	Within float64 // of Likely; 0 selects every zone
	Fixed  bool    // the zone is known to be the likely one
	AnyDay bool    // a clock has no date
}

// A Match is the shift that puts the samples on the load's clock.
type Match struct {
	Shift       float64
	Correlation float64
	Found       bool // otherwise nothing speaks for any shift, and Shift is the likely one
	Evident     bool // the correlation shows it, not the overlap alone

	seconds   float64 // of overlap
	variation float64 // of the load in it, as a share of its mean
	count     int     // of samples in it
}

// z is Fisher's transform of the correlation, and its standard error.
func (m Match) z() (z, se float64) {
	if m.count < 4 || math.IsNaN(m.Correlation) {
		return 0, math.Inf(1)
	}
	return math.Atanh(max(min(m.Correlation, 0.9999), -0.9999)), 1 / math.Sqrt(float64(m.count-3))
}

func (m Match) score() float64 {
	z, se := m.z()
	return z / se
}

// isRefuted reports whether the load varied enough to show in the utilization, and does not.
func (m Match) isRefuted() bool { return m.count >= 10 && m.variation > 0.15 && m.score() < 2 }

// beats reports whether m correlates better than other by more than chance.
func (m Match) beats(other Match) bool {
	z, se := m.z()
	otherZ, otherSE := other.z()
	if math.IsInf(otherSE, 0) {
		return m.Evident
	}
	return m.Evident && z-otherZ > 2*math.Hypot(se, otherSE)
}

// Find keeps the likely shift unless another is clearly better. The samples are in order.
func (s Search) Find(samples []Sample, load *Load) Match {
	none := Match{Shift: s.Likely}
	if len(samples) == 0 || load.Span().Length() == 0 {
		return none
	}
	own := tally.Span{From: samples[0].From, To: samples[len(samples)-1].To}
	likely, best, widest := none, none, none
	for _, shift := range s.shifts(own, load.Span()) {
		m := try(samples, load, shift)
		if !m.Found {
			continue
		}
		isLikely := shift == s.Likely || s.AnyDay && math.Remainder(shift-s.Likely, day) == 0
		if isLikely && (!likely.Found || m.beats(likely) || !likely.beats(m) && m.count > likely.count) {
			likely = m
		}
		if m.Evident && (!best.Found || m.score() > best.score()) {
			best = m
		}
		if m.count > widest.count || m.count == widest.count && math.Remainder(shift, hour) == 0 {
			widest = m
		}
	}
	// Two recordings of about the same length were most likely made together.
	together := widest.seconds >= 0.7*max(own.Length(), load.Span().Length())
	switch {
	case likely.Found && !best.beats(likely):
		return likely
	case best.Found:
		return best
	case together && !widest.isRefuted():
		return widest
	}
	return none
}

func (s Search) shifts(own, load tally.Span) (shifts []float64) {
	from, to, step := -14*hour, 14*hour, quarter
	switch {
	case s.AnyDay:
		from, to = load.From-own.To, load.To-own.From
		if s.Fixed || (to-from)/quarter > maxShifts {
			step = day
		}
		from = s.Likely + step*math.Floor((from-s.Likely)/step)
	case s.Within > 0:
		from, to, step = s.Likely-s.Within, s.Likely+s.Within, hour
	}
	for shift := from; shift <= to && len(shifts) < maxDays; shift += step {
		shifts = append(shifts, shift)
	}
	return shifts
}

func try(samples []Sample, load *Load, shift float64) Match {
	span := load.Span()
	samples = samples[sort.Search(len(samples), func(i int) bool { return samples[i].To+shift > span.From }):]
	samples = samples[:sort.Search(len(samples), func(i int) bool { return samples[i].From+shift >= span.To })]
	m := Match{Shift: shift}
	var busy, rates []float64
	stride := 1 + len(samples)/maxSamples
	for i := 0; i < len(samples); i += stride {
		if at := samples[i].Shift(shift); load.covers(at) {
			// Rounding hides the noise of the running sum, which a steady load would correlate with.
			rate := float64(float32((load.before(at.To) - load.before(at.From)) / at.Length()))
			busy, rates = append(busy, samples[i].Busy), append(rates, rate)
			m.seconds += float64(stride) * at.Length()
		}
	}
	if m.count = len(busy); m.count > 0 {
		m.Found, m.Correlation = true, stat.Correlation(busy, rates, nil)
		mean, deviation := stat.MeanStdDev(rates, nil)
		m.variation = deviation / mean
		m.Evident = m.score() >= certain && m.Correlation >= leastR
	}
	return m
}
