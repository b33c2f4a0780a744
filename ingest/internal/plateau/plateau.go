// Package plateau finds the stretches of a load test in which the load was steady.
package plateau

import (
	"math"
	"slices"
)

// A Step is a slice of a test's time. The steps of a test are consecutive and equally long.
type Step struct {
	Duration   float64 // seconds
	Users      float64 // 0 if not known, or idle
	Throughput float64
}

// A Span is the steps from From up to, but without, To.
type Span struct{ From, To int }

const (
	levelTolerance = 0.02 // of the users on a plateau
	slopeTolerance = 0.15 // of the users on a piece of a ramp
	shortest       = 3    // seconds
	fewestRequests = 30
	fewestPerUser  = 3
	enoughLevels   = 3 // plateaus for a curve; with fewer, the ramps are used too
)

// Find returns, in order, the spans that can each stand for a run at one level
// of load: the plateaus without their warm-up and, if those are too few for a
// curve, the pieces of ramps that were slow enough for the system to keep up.
func Find(steps []Step) []Span {
	var found []Span
	var levels []float64
	unused := slices.Clone(steps)
	for _, level := range levelSpans(steps, levelTolerance) {
		s := settled(steps, level)
		if level.To-level.From < 5 || !s.holds(steps) {
			continue
		}
		found = append(found, s)
		levels = append(levels, math.Round(steps[level.From].Users))
		for i := level.From; i < level.To; i++ {
			unused[i].Users = -1
		}
	}
	if slices.Sort(levels); len(slices.Compact(levels)) >= enoughLevels {
		return found
	}
	for _, s := range levelSpans(unused, slopeTolerance) {
		// The first and last steps of a test are only partly filled.
		s = Span{max(s.From, 1), min(s.To, len(steps)-1)}
		if s.To-s.From >= 2 && s.holds(steps) {
			found = append(found, s)
		}
	}
	slices.SortFunc(found, func(a, b Span) int { return a.From - b.From })
	return found
}

// levelSpans cuts the steps where the users differ from those at the start of
// the span, and at pauses. Negative users mark steps that no span may hold.
func levelSpans(steps []Step, tolerance float64) []Span {
	var spans []Span
	for from := 0; from < len(steps); from++ {
		level := steps[from].Users
		if !(level > 0) {
			continue
		}
		last := from
		for i := from + 1; i < len(steps); i++ {
			if users := steps[i].Users; users != 0 {
				if !(math.Abs(users-level) <= tolerance*level) {
					break
				}
				last = i
			}
		}
		spans = append(spans, splitAtPauses(steps, Span{from, last + 1})...)
		from = last
	}
	return spans
}

// splitAtPauses keeps apart runs at the same level. A pause is idle for longer
// than chance allows, which for a few slow users is many steps.
func splitAtPauses(steps []Step, s Span) []Span {
	const shortestPause, missedRequests = 5, 10
	requests, seconds := s.totals(steps)
	var spans []Span
	from, last, idle := s.From, s.From, 0.0
	for i := s.From; i < s.To; i++ {
		if steps[i].Users == 0 {
			idle += steps[i].Duration
			continue
		}
		if idle >= shortestPause && idle*requests/seconds > missedRequests {
			spans = append(spans, Span{from, last + 1})
			from = i
		}
		last, idle = i, 0
	}
	return append(spans, Span{from, s.To})
}

// settled leaves out the first and last steps, in which the level changed, and
// the warm-up. That is the start whose removal gives the mean throughput the
// least standard error (MSER: White, Simulation 69(6), 1997), half at most.
func settled(steps []Step, s Span) Span {
	s = Span{s.From + 1, s.To - 1}
	best, least := s.From, math.Inf(1)
	var sum, squares float64
	for i := s.To - 1; i >= s.From; i-- {
		x := steps[i].Throughput - steps[s.To-1].Throughput // shifted, so that equal steps give exactly 0
		sum, squares = sum+x, squares+x*x
		n := float64(s.To - i)
		if spread := (squares - sum*sum/n) / (n * n); 2*i <= s.From+s.To && n >= shortest && spread <= least {
			best, least = i, spread
		}
	}
	return Span{best, s.To}
}

// holds reports whether s is long enough to measure.
func (s Span) holds(steps []Step) bool {
	requests, seconds := s.totals(steps)
	var users float64
	for i := s.From; i < s.To; i++ {
		users = max(users, steps[i].Users)
	}
	return seconds >= shortest && requests >= max(fewestRequests, fewestPerUser*users)
}

func (s Span) totals(steps []Step) (requests, seconds float64) {
	for i := s.From; i < s.To; i++ {
		requests += steps[i].Throughput * steps[i].Duration
		seconds += steps[i].Duration
	}
	return requests, seconds
}
