package fluid

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/history"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// A model is a network as a series of queues. Each class passes those that it uses, callers
// before their callees. Calls side by side become a series too, where the longest backlog
// likewise decides the wait.
type model struct {
	net     *network.Network
	history *history.History
	steady  *network.Network
	rates   []float64 // by class: the mean, also of a closed one
	nodes   []*node
}

// A node is the units of a station, or the places of a limit. All of its queues are alike.
type node struct {
	name    string
	station int // or −1, for the limit of a class
	isLimit bool
	queues  float64 // of each replica

	units    float64 // that work at once; at least 1
	capacity float64 // work that one queue can do for the open classes, per second
	residual float64 // the mean work that a job which is present has left
	knee     float64 // the idle share below which more jobs are a backlog
	curve    *curve

	uses []use
}

// A use is that of a node by an open class.
type use struct {
	class  int
	demand float64

	// A job waits so many times as long as a backlog takes to clear: in its turn, or sharing the units.
	inTurn, sharing float64
}

func newModel(net *network.Network, h *history.History, solved *network.Solution, solve Solver) (*model, error) {
	m := &model{net: net, history: h, steady: Steady(net, h)}
	held := make([][]float64, len(net.Classes))
	for c := range net.Classes {
		m.rates = append(m.rates, solved.Classes[c].Throughput)
		held[c] = m.holdingTimes(c)
		if limit := net.Classes[c].Limit; limit > 0 {
			m.addLimit(&node{name: net.Classes[c].Name, station: -1}, limit, func(i int) float64 {
				if i != c {
					return 0
				}
				return held[c][len(net.Stations)]
			})
		}
	}
	for _, k := range m.order() {
		station := &net.Stations[k]
		if station.Limit > 0 && (len(station.Calls) > 0 || station.Discipline == network.Delay) {
			m.addLimit(&node{name: station.Name, station: k}, station.Limit, func(c int) float64 { return held[c][k] })
		}
		if station.Discipline != network.Delay {
			m.addUnits(k)
		}
	}
	return m, m.fitLimit(solve)
}

// order lists the stations, each before those that it calls.
func (m *model) order() (order []int) {
	seen := make([]bool, len(m.net.Stations))
	var visit func(k int)
	visit = func(k int) {
		if !seen[k] {
			seen[k] = true
			for _, callee := range slices.Backward(slices.Concat(m.net.Stations[k].Calls...)) {
				visit(callee)
			}
			order = append(order, k)
		}
	}
	for k := range slices.Backward(m.net.Stations) {
		visit(k)
	}
	slices.Reverse(order)
	return order
}

// holdingTimes is, by station and then for the whole job, how long a job of class c
// holds a place if nothing waits. Of calls side by side it counts the longest mean.
func (m *model) holdingTimes(c int) []float64 {
	class := &m.net.Classes[c]
	calls, called := route.Calls(m.net, class), route.Called(m.net)
	held := make([]float64, len(calls)+1)
	for _, k := range slices.Backward(m.order()) {
		held[k] = class.Demands[k]
		for _, group := range calls[k] {
			var longest float64
			for _, call := range group {
				longest = max(longest, call.Times*held[call.Station]/class.Visits[call.Station])
			}
			held[k] += class.Visits[k] * longest
		}
		if !called[k] {
			held[len(calls)] += held[k]
		}
	}
	return held
}

func (m *model) addLimit(n *node, places int, holding func(class int) float64) {
	n.isLimit, n.queues, n.units, n.capacity = true, 1, float64(places), float64(places)
	var work, squares float64
	for c, rate := range m.rates {
		if demand := holding(c); demand > 0 && m.net.Classes[c].Open {
			n.uses = append(n.uses, use{class: c, demand: demand, inTurn: 1})
			work, squares = work+rate*demand, squares+rate*demand*demand
		}
	}
	m.add(n, work, squares)
}

func (m *model) addUnits(k int) {
	station := &m.net.Stations[k]
	n := &node{name: station.Name, station: k, queues: float64(station.Queues())}
	n.units, n.capacity = fullSpeed(station)
	n.capacity = max(n.capacity-station.Background/n.queues, 1e-9*n.capacity)
	n.uses = m.uses(k)
	var work, residual float64
	for _, u := range n.uses {
		class := &m.net.Classes[u.class]
		share := m.rates[u.class] * u.demand
		work, residual = work+share, residual+share*u.demand/m.visits(u.class, k)*(1+class.CV*class.CV)/2
	}
	m.add(n, work, residual)
}

// visits is the number of times that a job of class c queues at station k.
func (m *model) visits(c, k int) float64 {
	class := &m.net.Classes[c]
	if m.net.Stations[k].Discipline == network.FCFS {
		return class.Demands[k] / route.ShortestVisit(m.net, k)
	}
	return max(class.Visits[k], 1e-9)
}

// uses shares the time that a backlog at station k takes among the classes. Where jobs share
// the units, each waits in proportion to its work, and elsewhere to its visits.
func (m *model) uses(k int) (uses []use) {
	station, isCalled := &m.net.Stations[k], route.Called(m.net)[k]
	isShared := station.Discipline == network.Shared && station.Limit == 0
	var work, left float64 // the second is the work, times what a job in the backlog has left
	for c := range m.net.Classes {
		class, u := &m.net.Classes[c], use{class: c, demand: m.demand(c, k)}
		if u.demand == 0 || !class.Open {
			continue
		}
		visits := m.visits(c, k)
		size, scv := visits, 1.0
		if isShared {
			size, scv = u.demand, class.CV*class.CV
		}
		if isCalled && (isShared || visits == class.Visits[k]) { // a fixed number of visits, not a geometric one
			scv /= max(visits, 1)
		} else {
			scv = 1 + (scv-1)/max(visits, 1)
		}
		share := (m.rates[c] + leastRate) * u.demand
		work, left = work+share, left+share*size/min(visits, 1)*(1+scv)/2
		if u.sharing = size; !isShared && visits < 2 {
			u.inTurn, u.sharing = size, 0
		}
		uses = append(uses, u)
	}
	for i := range uses {
		u := &uses[i]
		if u.inTurn, u.sharing = u.inTurn*work/left, u.sharing*work/left; m.net.Classes[u.class].Limit > 0 || m.hasLimitedCaller(k) {
			u.inTurn, u.sharing = min(m.visits(u.class, k), 1), 0 // it waits before it gets here
		}
	}
	return uses
}

func (m *model) add(n *node, work, residualWork float64) {
	n.residual = 1
	if work > 0 {
		n.residual = residualWork / work
	}
	n.curve, n.knee = newCurve(n.units), kneeIdle/math.Sqrt(n.units)
	m.nodes = append(m.nodes, n)
}

// demand is that of class c at station k, with the locks that run on it.
func (m *model) demand(c, k int) float64 {
	demands := m.net.Classes[c].Demands
	demand := demands[k]
	for lock := range m.net.Stations {
		if m.net.Stations[lock].Host == k {
			demand += demands[lock]
		}
	}
	return demand
}

// fullSpeed gives the units of one queue that work in a backlog, and the work that they then do.
// One that thrashes with no limit would collapse, and gets what it does before that.
func fullSpeed(station *network.Station) (units, work float64) {
	jobs := max(station.Units/station.Queues(), len(station.Rates))
	if station.Limit > 0 && (station.Limit < jobs || station.Thrashing > 0) {
		jobs = station.Limit
	}
	units, work = float64(min(jobs, station.Units/station.Queues())), station.Rate(jobs)
	if station.Quota > 0 && station.Quota < units {
		return max(station.Quota, 1), work * station.Quota / units
	}
	return units, work
}

func (m *model) hasLimitedCaller(k int) bool {
	behind := make([]bool, len(m.net.Stations))
	for _, caller := range m.order() {
		for _, callee := range slices.Concat(m.net.Stations[caller].Calls...) {
			behind[callee] = behind[callee] || behind[caller] || m.net.Stations[caller].Limit > 0
		}
	}
	return behind[k]
}

// load is the share of a node's capacity that rates use, on so many replicas.
func (n *node) load(rates []float64, replicas int) (load float64) {
	for _, u := range n.uses {
		load += rates[u.class] * u.demand
	}
	return load / (n.capacity * n.queues * float64(replicas))
}

func (n *node) replicasIn(net *network.Network) int {
	if n.station < 0 {
		return 1
	}
	return net.Stations[n.station].Copies()
}
