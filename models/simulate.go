package models

import (
	"context"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/sim"
)

// The budgets of a simulation.
const (
	usualEvents = 1 << 25
	quickEvents = usualEvents / 16
)

// simulate solves by simulation, and gives every measure its interval.
func (s *Site) simulate(ctx context.Context, net *network.Network, opts Options) (Result, error) {
	options := sim.Options{Seed: opts.Seed, Percentiles: opts.Percentiles, Budget: usualEvents}
	if opts.Quick {
		options.Budget = quickEvents
	}
	outcome, err := sim.Run(ctx, net, options)
	if err != nil {
		return Result{}, opts.failed(err)
	}
	result := s.result(net, outcome.Solution, Simulate)
	if !result.Stable() {
		return result, nil
	}
	partial := make([][]float64, len(result.Measures))
	for _, solution := range outcome.Partial {
		for i, e := range s.result(net, solution, Simulate).Measures {
			partial[i] = append(partial[i], e.Value)
		}
	}
	for i := range result.Measures {
		result.Measures[i].widen(sim.Margin(partial[i]))
	}
	return result, nil
}

// widen gives the estimate a margin on both sides, unless that is mere rounding.
func (e *Estimate) widen(margin float64) {
	if margin <= 1e-9*e.Value {
		return
	}
	e.Low, e.High = max(e.Value-margin, 0), e.Value+margin
	if e.Address.Field.spec().dimension == share {
		e.High = min(e.High, 1)
	}
}
