package route

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// A Service is what one visit of a class does at a station that balances, admits,
// calls or is called: its own service on one replica, and then the calls.
type Service struct {
	Own   Stage
	Calls [][]Call
}

// A Call is made Times in a row: the whole part always, and once more by chance.
type Call struct {
	Station int
	Times   float64
}

// Called reports, by station, whether any other calls it.
func Called(net *network.Network) []bool {
	called := make([]bool, len(net.Stations))
	for k := range net.Stations {
		for _, group := range net.Stations[k].Calls {
			for _, callee := range group {
				called[callee] = true
			}
		}
	}
	return called
}

// Calls lists, by station, the groups of calls that a visit of the class makes.
// A callee's visits are shared among its callers in proportion to their own.
func Calls(net *network.Network, class *network.Class) [][][]Call {
	callers := make([]float64, len(net.Stations)) // visits to those of each station
	calls := make([][][]Call, len(net.Stations))
	for k := range net.Stations {
		if class.Demands[k] == 0 {
			continue
		}
		for _, group := range net.Stations[k].Calls {
			var made []Call
			for _, callee := range group {
				if class.Demands[callee] > 0 {
					made = append(made, Call{Station: callee})
					callers[callee] += class.Visits[k]
				}
			}
			if made != nil {
				calls[k] = append(calls[k], made)
			}
		}
	}
	for _, groups := range calls {
		for _, group := range groups {
			for i, call := range group {
				group[i].Times = class.Visits[call.Station] / callers[call.Station]
			}
		}
	}
	return calls
}

// isService reports whether a visit to station k is more than a stay in a queue.
func (m *Map) isService(net *network.Network, k int) bool {
	return m.called[k] || net.Stations[k].Features()&(network.Replicas|network.StationLimits|network.Calls) != 0
}

// locksOn lists the locks that the class takes while it runs on station k.
func (m *Map) locksOn(net *network.Network, class *network.Class, k int) (locks []int) {
	for lock := range net.Stations {
		if net.Stations[lock].Host == k && class.Demands[lock] > 0 && !m.called[lock] {
			locks = append(locks, lock)
		}
	}
	return locks
}

// services is by station, with nil for those that are none or that the class does not use.
func (m *Map) services(net *network.Network, class *network.Class) []*Service {
	services := make([]*Service, len(net.Stations))
	for k, calls := range Calls(net, class) {
		if class.Demands[k] == 0 || !m.isService(net, k) {
			continue
		}
		visit := network.Class{Demands: slices.Clone(class.Demands), Visits: slices.Clone(class.Visits)}
		for i := range visit.Demands {
			visit.Demands[i], visit.Visits[i] = class.Demands[i]/class.Visits[k], class.Visits[i]/class.Visits[k]
		}
		services[k] = &Service{repeated(k, visit.Demands[k], m.service(net, class, k)), calls}
		if locks := m.locksOn(net, class, k); len(locks) > 0 && class.Routing == nil {
			services[k].Own = alternating(&visit, k, locks)
		}
	}
	return services
}
