package layered

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// A model is what does not change with the rates of the classes.
type model struct {
	net      *network.Network
	order    []int     // of the stations, each before those that it calls
	work     [][]int   // by station: itself, and the locks that run on it
	shortest []float64 // by station: the mean length of a background job
	isBursty bool

	// By class.
	roots   [][]int            // the stations that it visits of itself
	calls   [][][][]route.Call // by station; a lock counts as a call of its processor
	repeats [][]float64        // by station: the visits of one job that follow a visit there at once, on average
}

func newModel(net *network.Network) *model {
	m := &model{net: net, work: make([][]int, len(net.Stations)), isBursty: net.Features()&network.BurstyArrivals != 0}
	for k := range net.Stations {
		m.work[k] = append(m.work[k], k)
		if host := net.Stations[k].Host; host != network.NoHost {
			m.work[host] = append(m.work[host], k)
		}
		m.shortest = append(m.shortest, max(route.ShortestVisit(net, k), 1e-9))
	}
	called := route.Called(net)
	for c := range net.Classes {
		m.addClass(&net.Classes[c], called)
	}
	seen := make([]bool, len(net.Stations))
	var visit func(k int)
	visit = func(k int) {
		if seen[k] {
			return
		}
		seen[k] = true
		for _, next := range slices.Backward(slices.Concat(m.work[k], slices.Concat(net.Stations[k].Calls...))) {
			visit(next)
		}
		m.order = append(m.order, k)
	}
	for k := range slices.Backward(net.Stations) {
		visit(k)
	}
	slices.Reverse(m.order)
	return m
}

func (m *model) addClass(class *network.Class, called []bool) {
	calls, repeats := route.Calls(m.net, class), make([]float64, len(called))
	var roots []int
	for k, demand := range class.Demands {
		switch host := m.net.Stations[k].Host; {
		case demand == 0 || called[k]:
		case host != network.NoHost && class.Demands[host] > 0:
			calls[host] = slices.Insert(calls[host], 0, []route.Call{{Station: k, Times: class.Visits[k] / class.Visits[host]}})
		default:
			roots, repeats[k] = append(roots, k), max(class.Visits[k]-1, 0)
		}
	}
	for _, groups := range calls {
		for _, group := range groups {
			for _, call := range group {
				repeats[call.Station] = max(repeats[call.Station], (call.Times-1)/2)
			}
		}
	}
	m.roots, m.calls, m.repeats = append(m.roots, roots), append(m.calls, calls), append(m.repeats, repeats)
}

// visit gives the mean work of a visit of class c to station k, and its squared coefficient of variation.
func (m *model) visit(c, k int) (size, scv float64) {
	class := &m.net.Classes[c]
	size, scv = class.Demands[k]/class.Visits[k], class.CV*class.CV
	if m.net.Stations[k].Discipline == network.FCFS { // a geometric number of the shortest visits
		scv = 1 + (scv-1)*min(m.shortest[k]/size, 1)
	}
	return size, scv
}
