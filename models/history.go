package models

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/network"
)

// A Load is what was measured of one workload's arrivals over time.
type Load struct {
	Workload string

	// Rate is the workload's rate at which the load is replayed as it was measured, usually that of
	// the busy period. At twice that rate, it is twice as high at every moment. While both are 0, it follows the others.
	Rate float64

	// Intervals say when and how much. Where they overlap, their rates add up.
	// Without Arrivals, those within an interval are Poisson.
	Intervals []Interval

	// Arrivals are those of a log, in order. They may be a sample: the Intervals give their number.
	Arrivals   []Arrival
	Resolution float64 // seconds
	Bursts     Bursts  // that the Resolution is too coarse to show
}

// An Interval is a time that was measured, and its rate of requests.
type Interval struct {
	From, To time.Time
	Rate     float64
}

// An Arrival is some requests that came within one [Load.Resolution] from a time.
type Arrival struct {
	Time     float64 // Unix seconds
	Requests int
}

// A History is the loads of a site over time, ready to be replayed. Times at which no
// load was measured are left out. It never changes, so goroutines may share it.
type History struct {
	stretches []stretch
	length    float64
	zone      *time.Location
	loads     []measuredLoad
}

// A stretch is a time without gaps, in Unix seconds, and its start in the replay.
type stretch struct{ from, to, start float64 }

type measuredLoad struct {
	workload string
	rate     float64
	requests float64
	isLogged bool
	bursts   Bursts
	compiled func() *history.Load // takes some time for a long log, which may never be replayed
}

// ErrNoHistory says that a replay was asked of an [Ensemble] that has no History.
var ErrNoHistory = errors.New("there is no history of the load to replay; give an access log, or a table or Prometheus with the throughput of at least some intervals")

// longestHistory bounds the time of a replay: five years, in seconds.
const longestHistory = 5 * 366 * 86400

// NewHistory joins the loads of some workloads. It keeps their slices.
func NewHistory(loads ...Load) (*History, error) {
	h := &History{}
	var intervals []Interval
	for i := range loads {
		if err := loads[i].check(); err != nil {
			return nil, fmt.Errorf("the load of %s: %w", loads[i].Workload, err)
		}
		intervals = append(intervals, loads[i].Intervals...)
	}
	if len(intervals) == 0 {
		return nil, errors.New("a history needs at least one interval")
	}
	if h.cover(intervals); h.length > longestHistory {
		return nil, errors.New("at most five years of load can be replayed; leave the older measurements out")
	}
	for _, load := range loads {
		if h.load(load.Workload) != nil {
			return nil, fmt.Errorf("there are two loads of %s", load.Workload)
		}
		m := measuredLoad{workload: load.Workload, rate: load.Rate, bursts: load.Bursts, isLogged: len(load.Arrivals) > 0}
		for _, v := range load.Intervals {
			m.requests += v.Rate * v.To.Sub(v.From).Seconds()
		}
		m.compiled = sync.OnceValue(func() *history.Load { return h.compile(load) })
		h.loads = append(h.loads, m)
	}
	return h, nil
}

func (l *Load) check() error {
	isRate := func(x float64) bool { return x >= 0 && x <= maxMagnitude }
	switch {
	case !isRate(l.Rate), slices.ContainsFunc(l.Intervals, func(v Interval) bool { return !isRate(v.Rate) }):
		return errors.New("a rate is negative, or no number")
	case slices.ContainsFunc(l.Intervals, func(v Interval) bool { return unixSeconds(v.To) <= unixSeconds(v.From) }):
		return errors.New("an interval does not end after its start")
	case len(l.Arrivals) == 0:
		return nil
	case !(l.Resolution >= 1e-6 && l.Resolution <= longestHistory):
		return errors.New("arrivals need a resolution of at least a microsecond")
	case slices.ContainsFunc(l.Arrivals, func(a Arrival) bool { return a.Requests < 0 || math.IsNaN(a.Time) }):
		return errors.New("an arrival has a negative number of requests, or no time")
	case !slices.IsSortedFunc(l.Arrivals, func(a, b Arrival) int { return cmp.Compare(a.Time, b.Time) }):
		return errors.New("the arrivals are not in order")
	}
	return nil
}

func unixSeconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }

// cover finds the stretches of the intervals.
func (h *History) cover(intervals []Interval) {
	slices.SortFunc(intervals, func(a, b Interval) int { return a.From.Compare(b.From) })
	h.zone = intervals[0].From.Location()
	for _, v := range intervals {
		from, to := unixSeconds(v.From), unixSeconds(v.To)
		if len(h.stretches) == 0 || from > h.stretches[len(h.stretches)-1].to {
			h.stretches = append(h.stretches, stretch{from, from, h.length})
		}
		last := &h.stretches[len(h.stretches)-1]
		last.to = max(last.to, to)
		h.length = last.start + (last.to - last.from)
	}
}

// replayTime is where a moment lies in the replay. One in a gap lies at its edge.
func (h *History) replayTime(unix float64) float64 {
	s := h.stretches[max(sort.Search(len(h.stretches), func(i int) bool { return h.stretches[i].from > unix })-1, 0)]
	return s.start + (min(max(unix, s.from), s.to) - s.from)
}

// clockTime undoes replayTime. Of the two moments at a gap, it gives the earlier.
func (h *History) clockTime(t float64) time.Time {
	s := h.stretches[max(sort.Search(len(h.stretches), func(i int) bool { return h.stretches[i].start >= t })-1, 0)]
	return time.UnixMilli(int64(math.Round(1000 * (s.from + t - s.start)))).In(h.zone)
}

func (h *History) compile(load Load) *history.Load {
	var ticks []history.Tick
	for _, a := range load.Arrivals {
		if a.Requests > 0 {
			ticks = append(ticks, history.Tick{Time: max(min(h.replayTime(a.Time), h.length-load.Resolution), 0), Requests: a.Requests})
		}
	}
	if ticks != nil {
		return history.FromTicks(ticks, min(load.Resolution, h.length), h.length)
	}
	type change struct{ time, rate float64 }
	changes := []change{{h.length, 0}}
	for _, v := range load.Intervals {
		changes = append(changes, change{h.replayTime(unixSeconds(v.From)), v.Rate}, change{h.replayTime(unixSeconds(v.To)), -v.Rate})
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.time, b.time) })
	var pieces []history.Piece
	var start, rate float64
	for _, c := range changes {
		if c.time > start {
			pieces, start = append(pieces, history.Piece{End: c.time, Rate: rate}), c.time
		}
		const rounding = 1e-12
		if rate += c.rate; rate < -rounding*c.rate {
			rate = 0
		}
	}
	return history.FromPieces(pieces)
}

func (h *History) load(workload string) *measuredLoad {
	for i := range h.loads {
		if strings.EqualFold(h.loads[i].workload, workload) {
			return &h.loads[i]
		}
	}
	return nil
}

// Length is the time that a replay covers, in seconds.
func (h *History) Length() float64 { return h.length }

// IsLogged reports whether any load has the times of its arrivals. A nil History has none.
func (h *History) IsLogged() bool {
	return h != nil && slices.ContainsFunc(h.loads, func(l measuredLoad) bool { return l.isLogged })
}

// loadOf is nil for a workload that stays steady: one that has no load, or only one of no requests.
func (h *History) loadOf(w *Workload) *measuredLoad {
	if l := h.load(w.Name); l != nil && l.requests > 0 && w.Class == Transaction {
		return l
	}
	return nil
}

// apply scales the loads to a site's rates. They take the place of the bursts in its network.
func (h *History) apply(s *Site, net *network.Network) (*history.History, *network.Network) {
	var asked, measured float64
	for c := range s.Workloads {
		if l := h.loadOf(&s.Workloads[c]); l != nil && l.rate > 0 {
			asked, measured = asked+s.Workloads[c].Rate, measured+l.rate
		}
	}
	scaled := &history.History{Length: h.length, Streams: make([]history.Stream, len(s.Workloads))}
	net = &network.Network{Stations: net.Stations, Classes: slices.Clone(net.Classes)}
	for c := range s.Workloads {
		rate, l, factor := s.Workloads[c].Rate, h.loadOf(&s.Workloads[c]), 1.0
		switch {
		case l == nil:
			continue
		case l.rate > 0:
			factor = rate / l.rate
		case rate > 0:
			factor = rate / (l.requests / h.length)
		case measured > 0:
			factor = asked / measured
		}
		load := l.compiled()
		scaled.Streams[c], net.Classes[c].Bursts = history.Stream{Load: load, Factor: factor * l.requests / load.Requests}, l.bursts.compile()
	}
	return scaled, net
}
