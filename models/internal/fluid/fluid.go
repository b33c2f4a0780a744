// Package fluid replays a history in a time that does not depend on its number of requests.
//
//   - Work flows through the stations step by step, by the pointwise stationary fluid flow
//     approximation (Wang, Tipper and Banerjee, INFOCOM 1996). That tells each queue's
//     steady load from its backlog, which is carried along on the replicas that have it.
//   - The autoscalers see those loads, with the chance variation of Poisson arrivals added.
//   - Like steps form a stratum, and one of each is solved as a steady network.
//   - A request's response is that of its stratum, plus its wait for the backlog.
//
// Classes of users or jobs take part in the steady networks, but take no capacity from a backlog.
package fluid

import (
	"context"
	"math/rand/v2"

	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/network"
)

// A Solver finds the steady state of a network that has no autoscalers.
type Solver func(net *network.Network, percentiles bool) (*network.Solution, error)

// Options say how to replay.
type Options struct {
	Solve       Solver
	Seed        uint64
	Percentiles bool
	Series      bool
}

// Steady is the network at the mean rates of a history, with all the replicas that it may
// have. If that is overloaded, no backlog ever drains.
func Steady(net *network.Network, h *history.History) *network.Network {
	steady := net.AtMostReplicas()
	for c := range steady.Classes {
		if class := &steady.Classes[c]; class.Open {
			class.Rate = h.Rate(net, c)
		}
	}
	return steady
}

// Replay takes the solution of the [Steady] network, which must have no overloads.
func Replay(ctx context.Context, net *network.Network, h *history.History, steady *network.Solution, options Options) (*history.Outcome, error) {
	m, err := newModel(net, h, steady, options.Solve)
	if err != nil {
		return nil, err
	}
	t, random := newTrace(m), rand.New(rand.NewPCG(options.Seed, 0))
	for range m.repetitions() {
		if err := m.run(ctx, t, random); err != nil {
			return nil, err
		}
	}
	if err := t.strata.solve(options); err != nil {
		return nil, err
	}
	outcome := &history.Outcome{Solution: t.solution(options.Percentiles)}
	if options.Series {
		outcome.Periods = t.series(options.Percentiles)
	}
	return outcome, nil
}
