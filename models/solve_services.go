package models

import (
	"context"
	"errors"

	"github.com/headroom/headroom/models/internal/layered"
	"github.com/headroom/headroom/models/internal/network"
)

// needsLayers reports whether a network has services or bursts that a plain one cannot stand for.
func needsLayers(net *network.Network) bool { return net.Features()&network.Services != 0 }

// solveLayers takes the analytic methods for a network that needsLayers. Where
// the formulas do not reach, Auto simulates briefly.
func (s *Site) solveLayers(ctx context.Context, net *network.Network, opts Options) (Result, error) {
	switch method := opts.method(); {
	case method == Exact:
		return Result{}, opts.failed(errors.New("there is no exact solution with " + net.Beyond(^network.Services) + "; use method auto or simulate"))
	case method == Auto && layered.Beyond(net) != "":
		opts.Quick = true
		return s.simulate(ctx, net, opts)
	}
	solution, err := layered.Solve(ctx, net, opts.Percentiles)
	if err != nil {
		return Result{}, opts.failed(err)
	}
	return s.result(net, solution, Approximate), nil
}
