package papers

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// JobMix solves classes that each run on a processor of their own and share the
// channels, or any other network of single servers, as the appendix does. The
// classes are all open or all batch. It is exact for exponential channels,
// whatever the distribution of time at the processors.
//
// Source: Palacios, "An Analytic Model of a Multiprogramming System Including a
// Job Mix", 1972, equations (3) and (5).
func JobMix(net *network.Network) (*network.Solution, error) {
	s := newScope(net, coverage{
		stations:       singleServers(),
		classes:        network.OpenArrivals | network.FractionalPopulations | network.Variability,
		severalClasses: true,
	})
	open, channels := net.Classes[0].Open, s.used(network.FCFS)
	for c := range net.Classes {
		class := &net.Classes[c]
		if slices.ContainsFunc(channels, func(i int) bool { return class.Demands[i] > 0 }) {
			s.without(class, network.Variability)
		}
		if class.Open != open {
			s.refuse("%s beside %s, since only one of them has a rate", class.Name, net.Classes[0].Name)
		}
	}
	if err := s.err("workloads that all have a rate or all have jobs, on processors and channels that each have their own queue"); err != nil {
		return nil, err
	}
	if open {
		return openJobMix(net), nil
	}
	// Batch classes do not react to each other's numbers, so composing them is exact.
	solution, err := compose(net)
	if err == nil {
		solution.Exact = true
	}
	return solution, err
}

// openJobMix takes the means of the product form: each queue is geometric, and
// the classes share it in proportion to their work.
func openJobMix(net *network.Network) *network.Solution {
	flows := newFlows(net)
	for c := range flows {
		flows[c].throughput = net.Classes[c].Rate
		for i, demand := range net.Classes[c].Demands {
			flows[c].queues[i] = net.Classes[c].Rate * demand / (1 - openLoad(net, i))
		}
	}
	solution := solutionOf(net, flows)
	solution.Exact, solution.Overloads = true, overloadedStations(net)
	return solution
}
