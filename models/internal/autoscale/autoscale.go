// Package autoscale is the rule of Kubernetes' HorizontalPodAutoscaler with no
// behavior block, for one metric of utilization.
package autoscale

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// Kubernetes' defaults.
const (
	Interval  = 15.0 // seconds between decisions
	tolerance = 0.1  // share of the current number
	window    = 20   // decisions, or 300 s, for which a wish keeps replicas running
	leastStep = 4    // replicas that it may always go up to, where doubling gives fewer
)

// A Scaler decides the replicas of one station, from time 0 on.
type Scaler struct {
	rule     network.Autoscale
	serving  int
	current  int     // with those that are starting
	starting []batch // the oldest first
	isCapped bool

	wishes    [window]int
	decisions int

	sums  network.Scaling // over time, up to since
	from  float64
	since float64
}

type batch struct {
	replicas int
	ready    float64
}

// New starts with the station's replicas, or else with those that so many busy units need.
func New(station *network.Station, busy float64) *Scaler {
	rule, replicas := station.Autoscale, station.Replicas
	if replicas == 0 {
		replicas = roundUp(busy / max(rule.Busy-station.Background, tolerance*rule.Busy))
	}
	replicas = min(max(replicas, rule.Min), rule.Max)
	return &Scaler{rule: rule, serving: replicas, current: replicas, wishes: [window]int{window - 1: replicas}}
}

func roundUp(need float64) int {
	const rounding = 1e-9
	return int(math.Ceil(min(need, math.MaxInt32) - rounding))
}

// Serving is the number of replicas that take jobs.
func (s *Scaler) Serving() int { return s.serving }

// Decide follows the mean of the units that were busy in the last Interval.
func (s *Scaler) Decide(now, busy float64) {
	wish := s.current
	if need := busy / s.rule.Busy; math.Abs(need-float64(wish)) > tolerance*float64(wish) {
		wish = max(roundUp(need), s.rule.Min)
	}
	s.wishes[s.decisions%window] = wish
	s.decisions++
	s.account(now)
	s.isCapped = wish > s.rule.Max
	if wish < s.current {
		s.remove(s.current - slices.Max(s.wishes[:]))
	} else if more := min(wish, max(2*s.current, leastStep), s.rule.Max) - s.current; more > 0 {
		s.current, s.starting = s.current+more, append(s.starting, batch{more, now + s.rule.Startup})
	}
}

// remove takes the newest replicas first, as Kubernetes does.
func (s *Scaler) remove(replicas int) {
	if replicas <= 0 {
		return
	}
	s.current -= replicas
	for replicas > 0 && len(s.starting) > 0 {
		last := &s.starting[len(s.starting)-1]
		taken := min(replicas, last.replicas)
		if replicas, last.replicas = replicas-taken, last.replicas-taken; last.replicas == 0 {
			s.starting = s.starting[:len(s.starting)-1]
		}
	}
	s.serving -= replicas
}

// NextReady is when the next replica will have started, or +Inf.
func (s *Scaler) NextReady() float64 {
	if len(s.starting) == 0 {
		return math.Inf(1)
	}
	return s.starting[0].ready
}

// Admit lets the replicas serve that have started by now.
func (s *Scaler) Admit(now float64) {
	for s.NextReady() <= now {
		s.account(now)
		s.serving += s.starting[0].replicas
		s.starting = slices.Delete(s.starting, 0, 1)
	}
}

func (s *Scaler) account(now float64) {
	state := network.Scaling{Serving: float64(s.serving), Paid: float64(s.current), Peak: float64(s.current)}
	if s.isCapped {
		state.Capped = 1
	}
	if now > s.since {
		s.sums.Add(state, now-s.since)
	}
	s.since = now
}

// Report says what it did since the last report.
func (s *Scaler) Report(now float64) (mean network.Scaling) {
	s.account(now)
	mean.Add(s.sums, 1/(now-s.from))
	s.sums, s.from = network.Scaling{}, now
	return mean
}
