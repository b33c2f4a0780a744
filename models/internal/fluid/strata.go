package fluid

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

// strata sort the steps by the node at which most jobs wait, its load and its size.
type strata struct {
	*model
	bare  []float64
	all   []*stratum
	byKey []int32 // the index, plus 1
}

// sizes is the classes of size: 1, 2 to 3, 4 to 15, and more replicas.
const sizes = 4

type stratum struct {
	node, size, point int

	weight float64 // requests, and a little for time
	steps  float64
	strain float64 // the sum over the steps

	// Its most typical step stands for it.
	typical  float64 // the strain of that step
	rates    []float64
	replicas []int // by node

	solved    *network.Solution
	estimates []float64 // by class, for that step
}

// add finds the stratum of the state of the queues.
func (s *strata) add(rates []float64, queues []*queue) int32 {
	var hottest, size, point int
	var most, strain float64
	for i, q := range queues {
		if jobs := q.waiting * q.queues * float64(q.replicas); jobs > most {
			hottest, most = i, jobs
		}
		strain += q.load / (1 - q.load)
	}
	if len(queues) > 0 {
		q := queues[hottest]
		if point = pointAfter(1 - q.load); q.balancer != network.Random {
			size = min(bits.Len(uint(bits.Len(uint(q.replicas))-1)), sizes-1)
		}
	} else if len(s.byKey) == 0 {
		s.byKey = make([]int32, 1)
	}
	index := &s.byKey[(hottest*sizes+size)*points+point]
	if *index == 0 {
		s.all = append(s.all, &stratum{node: hottest, size: size, point: point, typical: math.Inf(1)})
		*index = int32(len(s.all))
	}
	one := s.all[*index-1]
	one.steps, one.strain = one.steps+1, one.strain+strain
	if mean := one.strain / one.steps; math.Abs(strain-mean) < math.Abs(one.typical-mean) {
		one.typical = strain
		one.keep(rates, queues)
	}
	return *index - 1
}

// keep takes the replicas of a step, and the rates that its queues would have in a steady state.
func (s *stratum) keep(rates []float64, queues []*queue) {
	s.rates, s.replicas = append(s.rates[:0], rates...), s.replicas[:0]
	for i, q := range queues {
		s.replicas = append(s.replicas, q.replicas)
		load := q.load
		if i != s.node {
			load = max(load, 1-q.knee)
		}
		for _, u := range q.uses {
			if q.offered > load {
				s.rates[u.class] = min(s.rates[u.class], rates[u.class]*load/q.offered)
			}
		}
	}
}

func (s *strata) weigh(index int32, length float64, rates []float64) {
	s.all[index].weight += length * (floats.Sum(rates) + 1e-9)
}

// solve takes the strata that matter most. Each of the others borrows the solution of the nearest.
func (s *strata) solve(options Options) error {
	importance := func(one *stratum) float64 { return math.Sqrt(one.weight) * (1 + one.typical) }
	ranked := slices.SortedStableFunc(slices.Values(s.all), func(a, b *stratum) int { return cmp.Compare(importance(b), importance(a)) })
	chosen := ranked[:min(len(ranked), mostStrata)]
	for _, one := range chosen {
		if err := s.solveOne(one, options); err != nil {
			return err
		}
	}
	for _, one := range ranked[len(chosen):] {
		nearest := slices.MinFunc(chosen, func(a, b *stratum) int { return cmp.Compare(one.distance(a), one.distance(b)) })
		one.solved, one.estimates = nearest.solved, nearest.estimates
	}
	return nil
}

// distance is in points of load. By judgement, a class of size counts as two, and another node as four.
func (s *stratum) distance(other *stratum) int {
	distance := max(s.point-other.point, other.point-s.point) + 2*max(s.size-other.size, other.size-s.size)
	if s.node != other.node {
		distance += 4
	}
	return distance
}

// solveOne lowers the rates, if the solver finds less capacity than the nodes have.
func (s *strata) solveOne(one *stratum, options Options) (err error) {
	const attempts, margin = 20, 0.95
	net := s.steady.Clone()
	for i, n := range s.nodes {
		if n.station >= 0 {
			net.Stations[n.station].Replicas, net.Stations[n.station].Request = one.replicas[i], 0
		}
	}
	for range attempts {
		for c := range net.Classes {
			net.Classes[c].Rate = one.rates[c]
		}
		if one.solved, err = options.Solve(net, options.Percentiles); err != nil {
			return err
		}
		if len(one.solved.Overloads) == 0 {
			one.estimates = s.estimate(net, one)
			return nil
		}
		floats.Scale(margin/one.solved.Overloads[0].Load, one.rates)
	}
	return errors.New("other work overloads " + one.solved.Overloads[0].Name + " at the autoscaler's fewest replicas; use the method simulate")
}

// estimate gives what the samples would have at the stratum's rates.
func (s *strata) estimate(net *network.Network, one *stratum) []float64 {
	estimates := slices.Clone(s.bare)
	for i, n := range s.nodes {
		load, even := n.load(one.rates, one.replicas[i]), 1.0
		if n.station >= 0 {
			even = evenness(net.Stations[n.station].Balancer, one.replicas[i])
		}
		for _, u := range n.uses {
			estimates[u.class] += u.demand * n.stretch(load, even*n.curve.waiting(1-load))
		}
	}
	return estimates
}
