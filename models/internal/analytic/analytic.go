// Package analytic solves any network by formulas and Markov chains. It works
// in layers, each of which turns one feature into terms that the next knows:
//
//   - variability.go: uneven service at first-come queues, into populations
//   - locks.go, fold.go: a processor and the locks that run on it, into one center
//   - package admission: limits on the jobs admitted, into many populations
//   - package productform: the rest, exactly or by Linearizer
//
// A layer that a network does not need costs nothing and loses nothing. Where
// one is known to be rough, doubts.go says so in a warning.
package analytic

import (
	"context"
	"errors"
	"slices"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
	"github.com/headroom/headroom/models/internal/route"
)

// Effort says how far to go for an exact answer.
type Effort = productform.Effort

// The efforts.
const (
	Approximate = productform.Approximate // approximate closed classes even where they are few
	Auto        = productform.Cheap       // exact where that is cheap
	Exact       = productform.Exact       // exact, or an error that says why not
)

// A solver holds one network on its way through the layers.
type solver struct {
	net *network.Network
	admission.Problem

	hosts       []host
	throughputs []float64  // by class: the last estimate, if there are hosts
	routes      *route.Map // made when first needed
	idle        []int      // by station: the gauge of its units that are busy but do no work, or noGauge
}

// Solve finds the steady state of a network.
func Solve(ctx context.Context, net *network.Network, effort Effort) (*network.Solution, error) {
	s := newSolver(net, effort)
	if solution, err := s.screen(ctx); solution != nil || err != nil {
		return solution, err
	}
	solution, err := s.solveUneven(ctx)
	if err == nil {
		s.doubtLaws(solution)
	}
	return solution, err
}

// screen settles the networks that need no solving: the overloaded, and those that Exact refuses.
func (s *solver) screen(ctx context.Context) (*network.Solution, error) {
	if overloads := s.overloadedStations(); overloads != nil {
		return s.overloaded(overloads, true), nil
	}
	if s.Effort == Exact && s.obstacle() != "" {
		return nil, errors.New("there is no exact solution, because " + s.obstacle() + "; use method auto or simulate")
	}
	overloads, err := s.startHosts(ctx)
	if overloads != nil {
		return s.overloaded(overloads, false), nil
	}
	return nil, err
}

// Sweep solves networks that differ only in the population of one closed class.
// It gives the answers of Solve, but from one recursion where it can.
func Sweep(ctx context.Context, net *network.Network, class int, populations []float64, effort Effort) ([]*network.Solution, error) {
	net = &network.Network{Stations: net.Stations, Classes: slices.Clone(net.Classes)}
	swept := &net.Classes[class].Population
	*swept = slices.Max(populations)
	s := newSolver(net, effort)
	solutions := make([]*network.Solution, len(populations))

	if settled, err := s.screen(ctx); settled != nil || err != nil || s.mixVaries() || s.hasUnevenQueues() {
		for i, population := range populations {
			*swept = population
			if solutions[i], err = Solve(ctx, net, effort); err != nil {
				return nil, err
			}
		}
		return solutions, nil
	}
	p, err := s.fold(ctx)
	if err != nil {
		return nil, err
	}
	outcomes, err := p.Sweep(ctx, class, populations)
	if err != nil {
		return nil, err
	}
	for i, population := range populations {
		*swept = population
		solutions[i] = s.solution(p.Model, &outcomes[i])
		s.doubtLaws(solutions[i])
	}
	return solutions, nil
}

func (s *solver) routeMap() *route.Map {
	if s.routes == nil {
		s.routes = route.New(s.net)
	}
	return s.routes
}
