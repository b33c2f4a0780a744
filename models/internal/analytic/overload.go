package analytic

import (
	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// overloadedStations lists the stations that open work saturates.
func (s *solver) overloadedStations() []network.Overload {
	var overloads []network.Overload
	for k := range s.net.Stations {
		if load := s.openLoad(k); productform.Saturates(load) {
			overloads = append(overloads, network.Overload{Name: s.net.Stations[k].Name, Load: max(load, 1)})
		}
	}
	return overloads
}

// overloaded gives the utilizations that the open work alone would cause.
func (s *solver) overloaded(overloads []network.Overload, exact bool) *network.Solution {
	solution := &network.Solution{Exact: exact, Overloads: overloads, Stations: make([]network.StationSolution, len(s.net.Stations))}
	for k := range s.net.Stations {
		solution.Stations[k].Utilization = min(s.openLoad(k), 1)
	}
	return solution
}

// openLoad is the open work at station k as a share of the most that it can do.
func (s *solver) openLoad(k int) float64 {
	center := &s.Model.Centers[k]
	if center.Rate == nil {
		return 0
	}
	work := s.Model.OpenWork(k)
	if h := s.hostOf(k); h != nil && h.members[0] == k {
		for _, lock := range h.members[1:] {
			work += s.Model.OpenWork(lock)
		}
	}
	return work / center.Capacity()
}

// unthinkable is a chance of collapse too small to mention.
const unthinkable = 1e-15

// addOverloads reports the limits that cannot keep up, and the queues that may collapse.
func (s *solver) addOverloads(o *admission.Outcome, solution *network.Solution) {
	for _, overload := range o.Overloads {
		name := s.net.Classes[overload.Class].Name
		solution.Overloads = append(solution.Overloads, network.Overload{Name: name, IsLimit: true, Load: overload.Load})
	}
	for k, chance := range o.Collapse {
		name := s.net.Stations[k].Name
		switch {
		case chance > productform.RemoteCollapse:
			solution.Overloads = append(solution.Overloads, network.Overload{Name: name, Load: 1, Collapses: true})
			solution.Stations[k].Utilization = 1
		case chance > unthinkable:
			solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.StationMayCollapse, Index: k})
		}
	}
	for c, queue := range o.Queues {
		if queue.Collapse > unthinkable && queue.Collapse <= productform.RemoteCollapse {
			solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.ClassMayCollapse, Index: c})
		}
	}
}
