package analytic

import (
	"context"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// saturatedStations lists the stations that open work saturates.
func saturatedStations(net *network.Network, m *productform.Model, hosts hosts) (overloads []network.Overload) {
	for k := range net.Stations {
		if load := openLoad(m, hosts, k); productform.Saturates(load) {
			overloads = append(overloads, network.Overload{Name: net.Stations[k].Name, Load: max(load, 1)})
		}
	}
	return overloads
}

// saturatedHosts lists, by its tightest lock, each host that open work saturates although none of its stations is full.
func saturatedHosts(ctx context.Context, hosts hosts, p *admission.Problem) (overloads []network.Overload, _ error) {
	for i := range hosts {
		h := &hosts[i]
		var work float64
		for _, k := range h.members {
			work += p.Model.OpenWork(k)
		}
		if work == 0 {
			continue
		}
		rates := make([]float64, len(h.net.Classes))
		for c := range rates {
			rates[c] = h.net.Classes[c].Rate
		}
		open := firstMix(h, rates)
		profile, err := open.profile(ctx, p)
		if err != nil {
			return nil, err
		}
		center := profile.Center()
		if load := work / center.Capacity(); productform.Saturates(load) {
			overloads = append(overloads, network.Overload{Name: open.tightestLock().Name, Load: max(load, 1)})
		}
	}
	return overloads, nil
}

// overloaded gives the utilizations that the open work alone would cause.
func overloaded(m *productform.Model, hosts hosts, overloads []network.Overload) *network.Solution {
	solution := &network.Solution{Overloads: overloads, Stations: make([]network.StationSolution, len(m.Centers))}
	for k := range solution.Stations {
		solution.Stations[k].Utilization = min(openLoad(m, hosts, k), 1)
	}
	return solution
}

// openLoad is the open work at station k as a share of the most that it can do.
func openLoad(m *productform.Model, hosts hosts, k int) float64 {
	center := &m.Centers[k]
	if center.Rate == nil {
		return 0
	}
	work := m.OpenWork(k)
	if h := hosts.find(k); h != nil && h.processor() == k {
		for _, lock := range h.locks() {
			work += m.OpenWork(lock)
		}
	}
	return work / center.Capacity()
}

// overloadsIn lists the limits that cannot keep up, and the queues that soon collapse.
func overloadsIn(net *network.Network, o *admission.Outcome) (overloads []network.Overload) {
	for _, overload := range o.Overloads {
		overloads = append(overloads, network.Overload{Name: net.Classes[overload.Class].Name, IsLimit: true, Load: overload.Load})
	}
	for k := range net.Stations {
		if collapses(o, k) {
			overloads = append(overloads, network.Overload{Name: net.Stations[k].Name, Load: 1, Collapses: true})
		}
	}
	return overloads
}

func collapses(o *admission.Outcome, k int) bool { return o.Collapse[k] > productform.RemoteCollapse }
