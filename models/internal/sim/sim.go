// Package sim simulates a network, event by event. It judges the solvers, with
// which it shares only the meaning of a site: [network.Station.Rate] and package
// route. A fault in those two would be in both answers.
//
// Arrivals are Poisson, perhaps in bursts, think times exponential and service times gamma.
// Independent replications give the intervals.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/models/internal/network"
)

// Replications is fixed, so that the answer does not depend on the number of cores.
const Replications = 16

// The simulation stops when the 90% intervals are within these shares of the values.
const (
	meanPrecision       = 0.01
	percentilePrecision = 0.02
)

// highestAwaited is the highest level whose precision the simulation waits for. The
// 99.9th percentile would take several times as long, so it has a wider interval instead.
const highestAwaited = 0.99

// supported lists the features that are simulated.
const supported = network.Core | network.Services

var errTooLarge = errors.New("the site has too many workloads, replicas or separate queues to be simulated; use the method auto")

// Options say how to simulate.
type Options struct {
	Seed        uint64
	Percentiles bool
	Budget      int // most events over all replications; half a million are always run
}

// An Outcome is a solution, and what is needed to say how far to trust it. Its
// Doubts are the classes for which the budget was not enough.
type Outcome struct {
	*network.Solution

	// Partial are the solutions without each replication in turn, for [Margin].
	// An overloaded network has none.
	Partial []*network.Solution
}

// Margin is half the width of the 90% interval of a measure, from its values in
// the partial solutions: the jackknife, with Student's t.
func Margin(partial []float64) float64 {
	n := float64(len(partial))
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.95)
	return t * (n - 1) * stat.StdErr(stat.StdDev(partial, nil), n)
}

// Run simulates until the measures are precise, the network proves overloaded,
// or the budget is spent.
func Run(ctx context.Context, net *network.Network, options Options) (*Outcome, error) {
	if beyond := net.Beyond(supported); beyond != "" {
		return nil, fmt.Errorf("the simulator does not cover %s", beyond)
	}
	e, err := newExperiment(net, options)
	if err != nil {
		return nil, err
	}
	var rare []int
	outcome, err := e.conclude(ctx, func() (watched []int) {
		rare = nil
		for c := range net.Classes {
			if e.isRare(c) {
				rare = append(rare, c)
			} else {
				watched = append(watched, c)
			}
		}
		return watched
	})
	if err != nil || len(outcome.Overloads) > 0 {
		return outcome, err
	}
	for _, c := range rare {
		options.Budget = e.options.Budget / len(rare)
		if err := outcome.probe(ctx, net, c, options); err != nil {
			return nil, err
		}
	}
	return outcome, nil
}

// conclude runs rounds until it can answer for the watched classes.
func (e *experiment) conclude(ctx context.Context, watched func() []int) (*Outcome, error) {
	overworked := e.overworked()
	for round := 0; ; round++ {
		if err := e.extend(ctx); err != nil {
			return nil, err
		}
		overloads, err := e.crowded()
		if err != nil && overworked == nil {
			return nil, err
		}
		if overloads == nil && err == nil && round < keptRounds {
			continue
		}
		if overworked != nil {
			overloads = overworked
		} else if overloads == nil {
			overloads = e.growing()
		}
		if overloads != nil {
			return e.overloaded(overloads), nil
		}
		outcome := e.outcome(watched())
		if len(outcome.Doubts) == 0 || 2*e.spent() > e.options.Budget {
			return outcome, e.checkFinished(outcome)
		}
	}
}

func (e *experiment) overloaded(overloads []network.Overload) *Outcome {
	solution := e.totals()[0].solution(e.net, e.streams, false)
	solution.Overloads = overloads
	for k := range solution.Stations {
		// A limit may keep the excess work away from the station, but it is offered all the same.
		if slices.ContainsFunc(overloads, func(o network.Overload) bool { return !o.IsLimit && o.Name == e.net.Stations[k].Name }) {
			solution.Stations[k].Utilization = 1
		}
	}
	return &Outcome{Solution: solution}
}

// fewestJobs is the number below which a margin cannot be trusted.
const fewestJobs = 5 * Replications

func (e *experiment) outcome(watched []int) *Outcome {
	var solutions []*network.Solution
	for _, t := range e.totals() {
		solutions = append(solutions, t.solution(e.net, e.streams, e.options.Percentiles))
	}
	o := &Outcome{Solution: solutions[0], Partial: solutions[1:]}
	sawBursts := e.sawBursts()
	for _, c := range watched {
		means := max(
			o.margin(c, func(s *network.ClassSolution) float64 { return s.Response }),
			o.margin(c, func(s *network.ClassSolution) float64 { return s.Throughput }))
		var percentiles float64
		for i, level := range network.Levels() {
			if e.options.Percentiles && level <= highestAwaited {
				percentiles = max(percentiles, o.margin(c, func(s *network.ClassSolution) float64 { return s.Percentiles[i] }))
			}
		}
		switch {
		case e.completions(c) < fewestJobs || !sawBursts || !e.settled(c, o.Classes[c].Response):
			o.Doubts = append(o.Doubts, network.Doubt{Kind: network.Transient, Index: c})
		case means > meanPrecision || percentiles > percentilePrecision:
			o.Doubts = append(o.Doubts, network.Doubt{Kind: network.Imprecise, Index: c, Figure: max(means, percentiles)})
		}
	}
	return o
}

// margin is that of a measure of class c, as a share of it.
func (o *Outcome) margin(c int, measure func(*network.ClassSolution) float64) float64 {
	partial := make([]float64, len(o.Partial))
	for i := range partial {
		partial[i] = measure(&o.Partial[i].Classes[c])
	}
	return Margin(partial) / max(measure(&o.Classes[c]), math.SmallestNonzeroFloat64)
}

func (e *experiment) checkFinished(o *Outcome) error {
	for _, doubt := range o.Doubts {
		if e.completions(doubt.Index) < fewestJobs {
			return fmt.Errorf("too few jobs of %s finish in the time that can be simulated; use the method auto", e.net.Classes[doubt.Index].Name)
		}
	}
	return nil
}

// isRare reports whether class c sends too few jobs to be measured, and so few
// that they hardly ever meet each other.
func (e *experiment) isRare(c int) bool {
	const (
		enoughJobs = 100_000
		hardlyEver = 1e-3
	)
	class := &e.net.Classes[c]
	demand := floats.Sum(class.Demands)
	expected := e.completions(c) * float64(e.options.Budget) / float64(e.spent())
	return expected < enoughJobs && flow(class, demand)*demand < hardlyEver
}

// flow is the throughput of a class with a response time.
func flow(class *network.Class, response float64) float64 {
	if class.Open {
		return class.Rate
	}
	return class.Population / (class.Think + response)
}

// probe measures a rare class in a simulation of its own, as one user who
// pauses long enough for the others to forget the last job.
func (o *Outcome) probe(ctx context.Context, net *network.Network, c int, options Options) error {
	const pause = 20 // demands
	probed := net.Clone()
	lone := &probed.Classes[c]
	lone.Open, lone.Rate, lone.Population, lone.Think = false, 0, 1, pause*floats.Sum(lone.Demands)
	for k, demand := range lone.Demands {
		station := &probed.Stations[k]
		station.Request = 0 // the user's work is not really there
		if demand > 0 && station.Quota > 0 {
			lone.Think += pause*demand/station.Quota + network.Period
		}
	}
	found := o
	if lone.Think > 0 {
		e, err := newExperiment(probed, options)
		if err != nil {
			return err
		}
		if found, err = e.conclude(ctx, func() []int { return []int{c} }); err != nil {
			return err
		}
		if len(found.Overloads) > 0 {
			return fmt.Errorf("one job of %s overloads %s, so it has no steady response; use the method auto", lone.Name, found.Overloads[0].Name)
		}
		o.Doubts = append(o.Doubts, found.Doubts...)
	}
	adopt := func(to, from *network.Solution) {
		s, seen := &to.Classes[c], &from.Classes[c]
		s.Response, s.Residence, s.Percentiles = seen.Response, seen.Residence, seen.Percentiles
		s.Throughput = flow(&net.Classes[c], s.Response)
		s.Active = s.Throughput * s.Response
	}
	adopt(o.Solution, found.Solution)
	for i := range o.Partial {
		adopt(o.Partial[i], found.Partial[i])
	}
	return nil
}
