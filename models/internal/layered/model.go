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
	paths    []path // by class
}

// A path is the way of a class's jobs. Its slices are by station.
type path struct {
	roots   [][]route.Call   // the stations that it visits of itself, one in each group
	calls   [][][]route.Call // a lock counts as a call of its processor
	repeats []float64        // the visits of one job that follow a visit there at once, on average
	rounds  []float64        // the same, with those that follow by way of a caller that is visited again

	// bare is a visit with its calls if nothing ever waited, and has the whole job last.
	bare []moments

	// siblings is the mean number of a job's other visits that one finds there, by way of calls side by side.
	siblings []float64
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
	m.sort()
	called := route.Called(net)
	for c := range net.Classes {
		m.paths = append(m.paths, m.newPath(&net.Classes[c], called))
		m.addBareTimes(c)
		m.addSiblings(c)
	}
	return m
}

// sort finds the order, depth first.
func (m *model) sort() {
	seen := make([]bool, len(m.net.Stations))
	var visit func(k int)
	visit = func(k int) {
		if seen[k] {
			return
		}
		seen[k] = true
		for _, next := range slices.Backward(slices.Concat(m.work[k], slices.Concat(m.net.Stations[k].Calls...))) {
			visit(next)
		}
		m.order = append(m.order, k)
	}
	for k := range slices.Backward(m.net.Stations) {
		visit(k)
	}
	slices.Reverse(m.order)
}

func (m *model) newPath(class *network.Class, called []bool) path {
	p := path{calls: route.Calls(m.net, class), repeats: make([]float64, len(called)), rounds: make([]float64, len(called)+1)}
	for k, demand := range class.Demands {
		switch host := m.net.Stations[k].Host; {
		case demand == 0 || called[k]:
		case host != network.NoHost && class.Demands[host] > 0:
			p.calls[host] = slices.Insert(p.calls[host], 0, []route.Call{{Station: k, Times: class.Visits[k] / class.Visits[host]}})
		default:
			p.roots, p.repeats[k] = append(p.roots, []route.Call{{Station: k, Times: class.Visits[k]}}), max(class.Visits[k]-1, 0)
		}
	}
	for _, groups := range p.calls {
		for _, group := range groups {
			for _, call := range group {
				p.repeats[call.Station] = max(p.repeats[call.Station], (call.Times-1)/2)
			}
		}
	}
	inRow := make([]float64, len(called))
	for _, root := range p.roots {
		inRow[root[0].Station] = 2*root[0].Times - 1 // a geometric number has twice as many left
	}
	for _, k := range m.order {
		for _, group := range p.calls[k] {
			for _, call := range group {
				inRow[call.Station] = max(inRow[call.Station], max(inRow[k], 1)*call.Times)
			}
		}
		p.rounds[k] = max(inRow[k]-1, 0) / 2
	}
	return p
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
