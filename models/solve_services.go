package models

import (
	"context"
	"errors"
	"slices"

	"github.com/headroom/headroom/models/internal/layered"
	"github.com/headroom/headroom/models/internal/network"
)

// needsLayers reports whether a network has services or bursts that a plain one cannot stand for.
func needsLayers(net *network.Network) bool { return net.Features()&network.Services != 0 }

// solveLayers takes the analytic methods for a network that needsLayers. Where
// the formulas do not reach, or can be wrong many times over, Auto simulates briefly.
func (s *Site) solveLayers(ctx context.Context, net *network.Network, opts Options) (Result, error) {
	method := opts.method()
	if method == Exact {
		return Result{}, opts.failed(errors.New("there is no exact solution with " + net.Beyond(^network.Services) + "; use method auto or simulate"))
	}
	if method == Approximate || layered.Beyond(net) == "" {
		solution, err := layered.Solve(ctx, net, opts.Percentiles)
		if err != nil {
			return Result{}, opts.failed(err)
		}
		isGrave := func(d network.Doubt) bool {
			return d.Kind == network.UsersInBursts || d.Kind == network.UsersBesideLimit
		}
		if method == Approximate || !slices.ContainsFunc(solution.Doubts, isGrave) {
			return s.result(net, solution, Approximate), nil
		}
	}
	opts.Quick = true
	return s.simulate(ctx, net, opts)
}
