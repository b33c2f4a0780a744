package fluid

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/headroom/headroom/models/internal/autoscale"
	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/network"
)

// A run is the model on its way through the history.
type run struct {
	*model
	now    float64
	queues []*queue // by node
	fleets []*fleet // by station
	scaled []*fleet // those with an autoscaler

	pieces    [][]history.Piece // by class, from the present one on
	offered   []float64         // by class: the present rate, or 0 for a closed one
	flows     []float64
	change    float64 // when a rate next changes
	isSettled bool

	trace *trace
}

// repetitions is the number of runs. Only an autoscaler makes them differ, and a long history evens that out by itself.
func (m *model) repetitions() int {
	if m.net.Features()&network.Autoscalers == 0 {
		return 1
	}
	return min(max(int(enoughDecisions*autoscale.Interval/m.history.Length), 1), mostRepetitions)
}

// run adds one pass through the history to a trace.
func (m *model) run(ctx context.Context, t *trace, random *rand.Rand) error {
	r := m.newRun(t)
	decision := math.Inf(1)
	if len(r.scaled) > 0 {
		decision = autoscale.Interval
	}
	for _, end := range m.history.Ends() {
		if err := ctx.Err(); err != nil {
			return err
		}
		start, first := r.now, len(t.steps)
		for r.isSettled = false; r.now < end; {
			if r.now >= r.change {
				r.changeRates()
			}
			next := min(end, decision, r.change)
			for _, f := range r.scaled {
				next = min(next, f.scaler.NextReady())
			}
			r.advanceTo(next)
			for _, f := range r.scaled {
				if r.now == decision {
					f.decide(r.now, random)
				}
				r.isSettled = !f.admit(r.now) && r.isSettled
			}
			if r.now == decision {
				decision += autoscale.Interval
			}
		}
		r.endPeriod(end-start, first)
	}
	t.finish(r.queues)
	return nil
}

func (m *model) newRun(t *trace) *run {
	classes := len(m.net.Classes)
	r := &run{model: m, pieces: make([][]history.Piece, classes), offered: make([]float64, classes), flows: make([]float64, classes), trace: t}
	for _, n := range m.nodes {
		q := &queue{node: n, held: make([]float64, len(n.uses))}
		if r.queues = append(r.queues, q); n.station < 0 {
			q.resize(1)
		}
	}
	for k := range m.net.Stations {
		f := m.newFleet(k, r.queues)
		if r.fleets = append(r.fleets, f); f.scaler != nil {
			r.scaled = append(r.scaled, f)
		}
	}
	for c, s := range m.history.Streams {
		if s.Load != nil {
			r.pieces[c] = s.Pieces
		} else if m.net.Classes[c].Open {
			r.offered[c] = m.net.Classes[c].Rate
		}
	}
	return r
}

func (r *run) changeRates() {
	r.change, r.isSettled = math.Inf(1), false
	for c, pieces := range r.pieces {
		for len(pieces) > 1 && pieces[0].End <= r.now {
			pieces = pieces[1:]
		}
		if r.pieces[c] = pieces; len(pieces) > 0 {
			r.offered[c] = pieces[0].Rate * r.history.Streams[c].Factor
		}
		if len(pieces) > 1 {
			r.change = min(r.change, pieces[0].End)
		}
	}
	for _, q := range r.queues {
		q.offered = q.node.load(r.offered, q.replicas)
		q.work, q.isSettled = q.offered*q.total(), false
	}
}

// advanceTo goes on at the same rates and replicas. Until the queues have settled, its
// steps are short enough to follow them, and end where a backlog does.
func (r *run) advanceTo(end float64) {
	for cuts := 0; r.now < end; {
		next := end
		if r.isSettled {
			r.trace.extend(next-r.now, r.offered)
		} else {
			next = min(next, r.now+autoscale.Interval)
			for _, q := range r.queues {
				if turn := r.now + q.turn(); turn < next && turn > r.now && cuts < mostCuts {
					next = turn
				}
			}
			if cuts++; next == r.now+autoscale.Interval {
				cuts = 0
			}
			r.step(next - r.now)
		}
		for _, f := range r.fleets {
			f.count(next - r.now)
		}
		r.now = next
	}
}

func (r *run) step(length float64) {
	copy(r.flows, r.offered)
	r.isSettled = true
	var drain float64
	for _, q := range r.queues {
		drain = max(drain, q.drain())
		q.advance(r.flows, length)
		r.isSettled = r.isSettled && q.isSettled
	}
	r.trace.add(length, min(drain, length), r.offered, r.queues)
}

func (r *run) endPeriod(length float64, first int) {
	p := period{length: length, run: r.trace.runs, from: first, to: len(r.trace.steps), stations: make([]network.StationSolution, len(r.fleets))}
	for k, f := range r.fleets {
		s := &p.stations[k]
		if f.scaler != nil {
			s.Scaling = f.scaler.Report(r.now)
		}
		s.Utilization, f.busy = f.busy/length/f.station.CapacityIn(s), 0
	}
	r.trace.periods = append(r.trace.periods, p)
}
