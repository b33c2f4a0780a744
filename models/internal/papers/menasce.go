package papers

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

// ClassComposition solves batch, timesharing and transaction classes that queue
// for memory. It assumes that each class settles before any class listed ahead
// of it changes, so the answer depends on their order, and a stable system can
// be called overloaded. Time and memory grow as the product of the limits.
//
// Source: Menascé and Almeida, "Computing Performance Measures of Computer
// Systems with Variable Degree of Multiprogramming", 1981, section 4. Steps 7
// and 8 average over the joint distribution, which keeps the flows balanced.
func ClassComposition(net *network.Network) (*network.Solution, error) {
	s := newScope(net, coverage{
		stations:       singleServers(),
		classes:        network.OpenArrivals | network.ThinkTimes | network.FractionalPopulations | network.Limits,
		severalClasses: true,
	})
	for c := range net.Classes {
		class := &net.Classes[c]
		switch {
		case slices.Max(class.Demands) == 0:
			s.refuse("%s, which has no demand", class.Name)
		case class.Open && class.Limit == 0:
			s.refuse("%s without a max_mpl", class.Name)
		case class.Think > 0:
			s.without(class, network.FractionalPopulations)
		}
	}
	if err := s.err("workloads that queue for memory, on processors and channels that each serve one job at a time"); err != nil {
		return nil, err
	}
	return compose(net)
}

// maxComposed bounds the numbers that a composition keeps: 80 MB.
const maxComposed = 1e7

// memoryLimits gives the most jobs that each class can have in memory.
func memoryLimits(net *network.Network) ([]int, error) {
	limits := make([]int, len(net.Classes))
	points, distributions := 1.0, 0.0
	for c := range net.Classes {
		class := &net.Classes[c]
		present := math.Ceil(class.Population)
		if class.Open && class.Rate > 0 {
			present = float64(class.Limit)
		}
		admitted := present
		if class.Limit > 0 {
			admitted = min(present, float64(class.Limit))
		}
		distributions += points * (present + 1)
		points *= admitted + 1
		if distributions+points*float64(len(net.Classes)+len(net.Stations)) > maxComposed {
			return nil, errors.New("the mixes of jobs in memory are too many to solve one by one; lower max_mpl, jobs or users, or use method auto")
		}
		limits[c] = int(admitted)
	}
	return limits, nil
}

// A composition weighs each point of a lattice by the share of time spent there.
type composition struct {
	*lattice
	weights []float64
	given   [][]presence // by class, and by configuration of the classes ahead of it
}

func compose(net *network.Network) (*network.Solution, error) {
	limits, err := memoryLimits(net)
	if err != nil {
		return nil, err
	}
	l := solveLattice(net, limits) // step 2
	m := composition{l, slices.Repeat([]float64{1}, l.points), make([][]presence, len(limits))}
	for c := len(limits) - 1; c >= 0; c-- {
		for first := 0; first < l.points; first += l.strides[c] * (limits[c] + 1) {
			m.condition(c, first)
		}
	}
	return m.solution(), nil
}

// condition is steps 4 and 5 for one configuration of the classes ahead of c,
// whose points begin at first. The weights hold the classes after c already.
func (m *composition) condition(c, first int) {
	stride, limit := m.strides[c], m.limits[c]
	throughputs := make([]float64, limit+1)
	for point := first; point < first+stride*(limit+1); point++ {
		throughputs[m.jobs(point, c)] += m.weights[point] * m.throughput(point, c)
	}
	p := presenceOf(&m.net.Classes[c], throughputs)
	for n := range limit + 1 {
		floats.Scale(p.admitted(n, limit), m.weights[first+n*stride:][:stride])
	}
	m.given[c] = append(m.given[c], p)
}

// solution is steps 7 and 8.
func (m *composition) solution() *network.Solution {
	flows := newFlows(m.net)
	present := make([][]float64, len(flows))
	var overloads []network.Overload
	var doubts []network.Doubt
	for c := range flows {
		class, f := &m.net.Classes[c], &flows[c]
		m.average(c, f)
		var load float64
		block := m.points / len(m.given[c])
		for i, p := range m.given[c] {
			if share := floats.Sum(m.weights[i*block:][:block]); share > 0 {
				load = max(load, p.load)
				f.waiting += share * p.waiting(m.limits[c])
				present[c] = p.addTo(present[c], share)
			}
		}
		if load >= 1 {
			f.throughput = class.Rate
			overloads = append(overloads, network.Overload{Name: class.Name, IsLimit: true, Load: load})
			if c > 0 {
				doubts = append(doubts, network.Doubt{Kind: network.ClassOrder, Index: c})
			}
		}
	}
	solution := solutionOf(m.net, flows)
	if solution.Overloads = overloadedStations(m.net); solution.Overloads != nil {
		return solution // no limit is to blame
	}
	solution.Overloads, solution.Doubts = overloads, doubts
	for c := range flows {
		if m.net.Classes[c].Limit > 0 {
			solution.Classes[c].Present = present[c]
		}
	}
	return solution
}

func (m *composition) average(c int, f *flow) {
	for point, weight := range m.weights {
		if x := weight * m.throughput(point, c); x > 0 {
			f.throughput += x
			for i := range f.queues {
				f.queues[i] += x * m.residence(point, c, i)
			}
		}
	}
}
