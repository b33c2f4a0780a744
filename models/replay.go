package models

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/headroom/headroom/models/internal/analytic"
	"github.com/headroom/headroom/models/internal/fluid"
	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/layered"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/sim"
	"github.com/headroom/headroom/models/internal/tails"
)

// A Period is one part of a replayed history.
type Period struct {
	End      time.Time
	Duration float64 // seconds that were replayed

	// Measures has the throughput, response and percentiles of the requests that arrived in it,
	// the resources' utilization and replicas, and the cost. It has no times where none arrived.
	Measures []Estimate
}

// Measure finds a measure by its resolved address.
func (p *Period) Measure(a Address) (Estimate, bool) {
	return (&Result{Measures: p.Measures}).Measure(a)
}

// The most events for which Auto simulates each request, over all repetitions. By judgement: a log
// has details that only this keeps, and rates must be quick enough for a search of hundreds.
const (
	loggedEvents = 1 << 22
	ratesEvents  = 1 << 18
)

// steadyDay is the time for which an autoscaler is replayed if there is no history, in seconds.
const steadyDay = 86400

// isReplayed reports whether a site is judged over a history, not in a steady state.
func (o Options) isReplayed(net *network.Network) bool {
	return o.History != nil || net.Features()&network.Autoscalers != 0
}

// replay judges the site over all requests of the history.
func (s *Site) replay(ctx context.Context, net *network.Network, opts Options) (Result, error) {
	if method := opts.method(); method != Auto && method != Approximate && method != Simulate {
		return Result{}, opts.failed(errors.New("it cannot replay a load or follow an autoscaler; use method auto, approximate or simulate"))
	}
	if err := s.CheckAutoscalers(); err != nil {
		return Result{}, err
	}
	measured := opts.History
	if measured == nil {
		measured, net = &History{stretches: []stretch{{to: steadyDay}}, length: steadyDay, zone: time.UTC}, startedAsNeeded(net)
	}
	h, net := measured.apply(s, net)
	outcome, method, err := replayNetwork(ctx, net, h, opts)
	if err != nil {
		return Result{}, opts.failed(err)
	}
	result := s.result(net, outcome.Solution, method)
	if result.Replayed = true; result.Stable() {
		s.addMargins(&result, net, outcome.Partial)
		result.Series = s.series(net, measured, h, outcome.Periods)
	}
	result.diagnose(s.replayNotes(opts.History)...)
	return result, nil
}

// startedAsNeeded lets the autoscalers start where they will stay.
func startedAsNeeded(net *network.Network) *network.Network {
	own := &network.Network{Stations: slices.Clone(net.Stations), Classes: net.Classes}
	for k := range own.Stations {
		if own.Stations[k].IsAutoscaled() {
			own.Stations[k].Replicas = 0
		}
	}
	return own
}

func replayNetwork(ctx context.Context, net *network.Network, h *history.History, opts Options) (*history.Outcome, Method, error) {
	solve := func(net *network.Network, percentiles bool) (*network.Solution, error) {
		return solveSteady(ctx, net, percentiles, opts.Seed)
	}
	steady, err := solve(fluid.Steady(net, h), false)
	if err != nil {
		return nil, "", err
	}
	if len(steady.Overloads) > 0 {
		for k := range net.Stations {
			if most := float64(net.Stations[k].Autoscale.Max); most > 0 {
				steady.Stations[k].Scaling = network.Scaling{Serving: most, Paid: most, Peak: most, Capped: 1}
			}
		}
		return &history.Outcome{Solution: steady}, Approximate, nil
	}
	flow := func() (*history.Outcome, error) {
		return fluid.Replay(ctx, net, h, steady, fluid.Options{Solve: solve, Seed: opts.Seed, Percentiles: opts.Percentiles, Series: opts.Series})
	}
	budget, events := opts.replayBudget(), sim.Events(net, h)
	switch {
	case opts.Method == Simulate && events > usualEvents:
		return nil, "", errors.New("the history has too many requests, or the site too many replicas, to simulate each; use method auto")
	case opts.Method != Simulate && (sim.FewestReplays*events >= float64(budget) || hasHiddenBursts(net, h)):
		outcome, err := flow()
		return outcome, Approximate, err
	}
	outcome, err := sim.Replay(ctx, net, h, sim.Options{Seed: opts.Seed, Percentiles: opts.Percentiles, Budget: budget}, opts.Series)
	if err != nil {
		return nil, "", err
	}
	const notable = 0.1 // margin, as a share of the measure; by judgement. The intervals show a smaller one
	outcome.Doubts = slices.DeleteFunc(outcome.Doubts, func(d network.Doubt) bool { return d.Kind == network.Imprecise && d.Figure < notable })
	if slices.ContainsFunc(outcome.Doubts, isRare) {
		var rough *history.Outcome
		if rough, err = flow(); err == nil {
			adoptRare(outcome, rough.Solution)
		}
	}
	return outcome, Simulate, err
}

// hasHiddenBursts reports whether a log is too coarse to be followed request by request.
func hasHiddenBursts(net *network.Network, h *history.History) bool {
	for c, stream := range h.Streams {
		if stream.Load != nil && net.Classes[c].Bursts != (network.Bursts{}) {
			return true
		}
	}
	return false
}

// replayBudget is the most events to simulate.
func (o Options) replayBudget() int {
	budget := ratesEvents
	switch {
	case o.Method == Approximate:
		return 0
	case o.Method == Simulate:
		budget = usualEvents
	case o.History.IsLogged():
		budget = loggedEvents
	}
	if o.Quick {
		budget /= usualEvents / quickEvents
	}
	return budget
}

func isRare(d network.Doubt) bool { return d.Kind == network.Transient }

// adoptRare takes the times of the classes that sent too few jobs from another solution.
func adoptRare(outcome *history.Outcome, from *network.Solution) {
	for _, doubt := range outcome.Doubts {
		for _, to := range append([]*network.Solution{outcome.Solution}, outcome.Partial...) {
			if c := doubt.Index; isRare(doubt) {
				to.Classes[c].Response, to.Classes[c].Percentiles = from.Classes[c].Response, from.Classes[c].Percentiles
			}
		}
	}
	outcome.Doubts = slices.DeleteFunc(outcome.Doubts, isRare)
}

// solveSteady takes formulas wherever there are any.
func solveSteady(ctx context.Context, net *network.Network, percentiles bool, seed uint64) (*network.Solution, error) {
	switch {
	case !needsLayers(net):
		solution, err := analytic.Solve(ctx, net, analytic.Auto)
		if err == nil && percentiles {
			err = tails.Fill(ctx, net, solution)
		}
		return solution, err
	case layered.Beyond(net) == "":
		return layered.Solve(ctx, net, percentiles)
	}
	outcome, err := sim.Run(ctx, net, sim.Options{Seed: seed, Percentiles: percentiles})
	if err != nil {
		return nil, err
	}
	return outcome.Solution, nil
}

func (s *Site) series(net *network.Network, measured *History, h *history.History, solutions []*network.Solution) (series []Period) {
	ends, start := h.Ends(), 0.0
	for i, solution := range solutions {
		r := s.result(net, solution, "")
		kept := slices.DeleteFunc(slices.Clone(r.Measures), func(m Estimate) bool {
			switch f := m.Address.Field; {
			case f == Response || f.IsPercentile():
				throughput, _ := r.Measure(Address{Owner: m.Address.Owner, Field: Throughput})
				return throughput.Value == 0
			default:
				return !slices.Contains([]Field{Throughput, Utilization, Busy, MeanReplicas, PeakReplicas, Capped, Cost}, f)
			}
		})
		series, start = append(series, Period{measured.clockTime(ends[i]), ends[i] - start, kept}), ends[i]
	}
	return series
}

// replayNotes says what a replay assumes.
func (s *Site) replayNotes(h *History) (ds Diagnostics) {
	for i := range s.Resources {
		r := &s.Resources[i]
		if r.IsAutoscaled() && r.Autoscale.Startup == nil {
			a := Address{Owner: r.Name, Field: AutoscaleStartup}
			ds = append(ds, Warnf("instant-startup", "%s is not stated, so a new replica serves at once; give the time from a pod's creation until it is ready", a).At(a))
		}
	}
	if h == nil {
		return append(ds, Warnf("steady-load", "there is no history of the load, so the autoscaler meets no rise in it; give a log, or the rates of intervals"))
	}
	for i := range s.Workloads {
		if w := &s.Workloads[i]; h.load(w.Name) == nil || w.Class != Transaction {
			a := Address{Owner: w.Name, Field: w.Class.LoadField()}
			ds = append(ds, Notef("steady-workload", "%s stays the same throughout the replay", a).At(a))
		}
	}
	return ds
}
