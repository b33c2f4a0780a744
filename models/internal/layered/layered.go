// Package layered solves networks of services without simulating: replicas,
// quotas, limits that are held during calls, calls side by side, and bursts.
//
// As in layered queueing networks, it goes from the stations that call nobody up
// to the classes, and the response of a callee becomes part of the time for which
// its caller holds a place (Rolia and Sevcik, IEEE Transactions on Software
// Engineering 21(8), 1995). With arrivals from outside, one pass does it:
//
//   - a queue is a Markov chain for one replica, corrected for its balancer
//   - a throttle puts it between the chains with no quota and with an even one
//   - a pool is a second chain, on a flow-equivalent server of all that a job does inside
//   - bursts are a second phase of each chain, and a second lane of each class
//   - times are added, repeated and run side by side as [tails.Time]
//
// Closed classes are a search for rates around that. Every step is an approximation,
// and continuous in the demands. Its fitted values are in constants.go, and its doubts in doubts.go.
package layered

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// supported lists the features that are accounted for. Thrashing is too, at a station with a limit.
const supported = network.Services | network.Processors | network.Channels | network.Delays | network.Locks | network.HostedLocks |
	network.Pools | network.SeparateQueues | network.Contention | network.RateTables | network.Background |
	network.OpenArrivals | network.ThinkTimes | network.FractionalPopulations | network.Limits | network.Variability | network.RoutingTables

// Beyond names what the network has that Solve does not cover, or is empty.
func Beyond(net *network.Network) string {
	unlimited := func(s network.Station) bool { return s.Thrashing > 0 && (s.Limit == 0 || s.Background > 0) }
	if slices.ContainsFunc(net.Stations, unlimited) {
		return net.Beyond(supported)
	}
	return net.Beyond(supported | network.Thrashing)
}

// Solve finds the steady state of a network, and its percentiles if they are asked for.
func Solve(ctx context.Context, net *network.Network, percentiles bool) (*network.Solution, error) {
	if beyond := Beyond(net); beyond != "" {
		return nil, errors.New("beside services or bursts, the formulas do not cover " + beyond + "; use method simulate")
	}
	rates := make([]float64, len(net.Classes))
	for c := range rates {
		rates[c] = max(net.Classes[c].Rate, leastRate)
	}
	idle := newModel(net).open(rates, nil)
	if idle.overloads != nil {
		return idle.overloaded(), nil
	}
	views, err := findViews(ctx, idle)
	if err != nil {
		return nil, err
	}
	for c, v := range views {
		if v.unsettled && v.crowdedOut() {
			return v.overloaded(), nil
		}
		if variance := v.stay(len(net.Stations)+c, c).total.Variance; !(v.mean+variance < math.Inf(1)) {
			return nil, errors.New("the site's figures are too extreme for the formulas; use method simulate")
		}
	}
	solution := read(views)
	if percentiles && solution.Overloads == nil {
		for c, v := range views {
			solution.Classes[c].Percentiles = v.percentiles(c, solution.Classes[c].Response)
			if net.Classes[c].Routing != nil {
				solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.RoutingIgnored, Index: c})
			}
		}
	}
	return solution, ctx.Err()
}
