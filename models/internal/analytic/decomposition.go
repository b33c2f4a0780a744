package analytic

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// A decomposition is a network in the terms that package admission solves, but
// for its hosts, which are solved apart.
type decomposition struct {
	net     *network.Network
	problem admission.Problem // with a center for each station
	hosts   hosts
	mixes   []mix // by host
}

// decompose guesses the mixes from throughputs without any queueing but a closed class's own.
func decompose(net *network.Network, effort Effort) decomposition {
	d := decomposition{net: net, hosts: findHosts(net)}
	d.problem = newProblem(net, d.hosts, effort)
	if len(d.hosts) == 0 {
		return d
	}
	throughputs := make([]float64, len(net.Classes))
	for c := range net.Classes {
		class := &net.Classes[c]
		if throughputs[c] = class.Rate; !class.Open {
			throughputs[c] = class.Population / (class.Think + max(class.Population, 1)*floats.Sum(class.Demands))
		}
	}
	for i := range d.hosts {
		d.mixes = append(d.mixes, firstMix(&d.hosts[i], throughputs))
	}
	return d
}

// solve solves at the present mixes. It also returns the decomposition with those that the solution has.
func (d decomposition) solve(ctx context.Context) (*network.Solution, decomposition, error) {
	p, servers, err := aggregate(ctx, d.problem, d.mixes)
	if err != nil {
		return nil, d, err
	}
	outcome, err := p.Solve(ctx)
	if err != nil {
		return nil, d, err
	}
	solution := d.read(p.Model, servers, &outcome)
	d.mixes = make([]mix, len(servers))
	for i := range servers {
		d.mixes[i] = servers[i].nextMix(p.Model, &outcome)
	}
	return solution, d, nil
}

// read turns the outcome of the aggregated model into a solution of the network.
func (d decomposition) read(m *productform.Model, servers []equivalentServer, o *admission.Outcome) *network.Solution {
	solution := &network.Solution{
		Exact:     o.Exact,
		Classes:   classSolutions(d.net, m, o),
		Stations:  stationSolutions(d.net, d.problem.Model.Gauges, o),
		Overloads: overloadsIn(d.net, o),
		Doubts:    collapseRisks(o),
	}
	for i := range servers {
		servers[i].disaggregate(m, o, solution)
	}
	for k := range solution.Stations {
		station := &solution.Stations[k]
		if station.Utilization = min(max(station.Utilization, 0), 1); collapses(o, k) {
			station.Utilization = 1
		}
	}
	applyLittlesLaw(solution)
	if len(solution.Overloads) == 0 {
		if doubt, ok := roughness(d.net, d.hosts, o.Rough, solution); ok {
			solution.Doubts = append(solution.Doubts, doubt)
		}
		solution.Doubts = append(solution.Doubts, collapsedCenters(m, o)...)
	}
	return solution
}
