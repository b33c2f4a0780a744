// Package analytic solves a network by formulas and Markov chains. [Solve] takes
// it through stages, each a function from one value to the next:
//
//   - decompose: a center for each station, and a guess at the mix of work in
//     each host, which is a processor with the locks that run on it
//   - screen: overloads, and what the effort Exact refuses
//   - iterate, to a fixed point of the guesses: aggregate each host into a
//     flow-equivalent server, solve by packages admission and productform, and
//     disaggregate
//   - correctForVariability: uneven service at first-come queues, by two moments
//   - assess: whether the answer is exact, and keeps the operational laws
//
// A stage that a network does not need costs nothing and loses nothing. Where
// one is known to be rough, the solution has a doubt.
package analytic

import (
	"context"
	"errors"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// Effort says how far to go for an exact answer.
type Effort = productform.Effort

// The efforts.
const (
	Approximate = productform.Approximate // approximate closed classes even where they are few
	Auto        = productform.Cheap       // exact where that is cheap
	Exact       = productform.Exact       // exact, or an error that says why not
)

// supported lists the features that some stage accounts for.
const supported = network.Core

// Solve finds the steady state of a network.
func Solve(ctx context.Context, net *network.Network, effort Effort) (*network.Solution, error) {
	if err := checkSupported(net); err != nil {
		return nil, err
	}
	d := decompose(net, effort)
	if overloaded, err := screen(ctx, d); overloaded != nil || err != nil {
		return overloaded, err
	}
	solution, converged, err := iterate(ctx, d, nil)
	if err == nil && needsCorrection(net, solution) {
		solution, err = correctForVariability(ctx, converged, solution)
	}
	if err != nil {
		return nil, err
	}
	assess(net, d.problem.Model, solution)
	return solution, nil
}

// Sweep solves networks that differ only in the population of one closed class.
// It gives the answers of Solve, but from one recursion where it can.
func Sweep(ctx context.Context, net *network.Network, class int, populations []float64, effort Effort) ([]*network.Solution, error) {
	net = &network.Network{Stations: net.Stations, Classes: slices.Clone(net.Classes)}
	swept := &net.Classes[class].Population
	*swept = slices.Max(populations)
	if err := checkSupported(net); err != nil {
		return nil, err
	}
	d := decompose(net, effort)
	solutions := make([]*network.Solution, len(populations))

	if overloaded, err := screen(ctx, d); overloaded != nil || err != nil || d.hosts.mixVaries() || hasUnevenQueues(net) {
		for i, population := range populations {
			*swept = population
			if solutions[i], err = Solve(ctx, net, effort); err != nil {
				return nil, err
			}
		}
		return solutions, nil
	}
	p, servers, err := aggregate(ctx, d.problem, d.mixes)
	if err != nil {
		return nil, err
	}
	outcomes, err := p.Sweep(ctx, class, populations)
	if err != nil {
		return nil, err
	}
	for i, population := range populations {
		*swept, p.Model.Classes[class].Population = population, population
		solutions[i] = d.read(p.Model, servers, &outcomes[i])
		assess(net, d.problem.Model, solutions[i])
	}
	return solutions, nil
}

func checkSupported(net *network.Network) error {
	if beyond := net.Beyond(supported); beyond != "" {
		return errors.New("the formulas do not cover " + beyond + "; use method simulate")
	}
	return nil
}

// screen settles the networks that need no solving: the overloaded, and those that Exact refuses.
func screen(ctx context.Context, d decomposition) (*network.Solution, error) {
	net, m := d.net, d.problem.Model
	if overloads := saturatedStations(net, m, d.hosts); overloads != nil {
		solution := overloaded(m, d.hosts, overloads)
		solution.Exact = net.Features()&^sometimesExact == 0
		return solution, nil
	}
	if d.problem.Effort == Exact {
		if why := obstacle(net, m); why != "" {
			return nil, errors.New("there is no exact solution, because " + why + "; use method auto or simulate")
		}
	}
	overloads, err := saturatedHosts(ctx, d.hosts, &d.problem)
	if overloads == nil {
		return nil, err
	}
	return overloaded(m, d.hosts, overloads), nil
}

// assess says of a finished solution whether it is exact, and else whether it is possible at all.
func assess(net *network.Network, m *productform.Model, solution *network.Solution) {
	solution.Exact = solution.Exact && obstacle(net, m) == ""
	if !solution.Exact && len(solution.Overloads) == 0 && breaksLaws(net, m, solution) {
		solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.NotConverged})
	}
}
