package analytic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
)

// A use describes the service at a first-come station. Its times are means over
// the work, in which long visits count for more.
type use struct {
	visit    float64 // length of a visit
	residual float64 // what is left of a visit when a job arrives
	stay     float64 // service that a job needs in all

	visitsPerWork float64

	// shares gives each class's wait over that in the product form, where waits
	// are in proportion to demands. In truth all requests wait alike, and the work
	// in the queue is conserved. mixing is their mean over the work.
	shares []float64
	mixing float64
}

// visitLength is the mean length of a visit of class c to station k.
func (s *solver) visitLength(c, k int) float64 {
	if s.net.Stations[k].Discipline == network.FCFS {
		return s.routeMap().Shortest[k]
	}
	return s.net.Classes[c].Demands[k] / s.net.Classes[c].Visits[k]
}

// useOf describes a station that some class uses. Without any load, the classes count alike.
func (s *solver) useOf(k int, throughputs []float64) use {
	station := &s.net.Stations[k]
	u := use{shares: slices.Repeat([]float64{1}, len(s.net.Classes)), mixing: 1}
	works := make([]float64, len(s.net.Classes))
	for c := range works {
		works[c] = max(throughputs[c], 1e-100) * s.net.Classes[c].Demands[k]
	}
	work := station.Background + floats.Sum(works)
	add := func(share, length, demand, cv float64) {
		u.visit += share * length
		u.residual += share * length * (1 + cv*cv) / 2
		u.stay += share * max(demand, length)
		u.visitsPerWork += share / length
	}
	for c, class := range s.net.Classes {
		if works[c] > 0 {
			add(works[c]/work, s.visitLength(c, k), class.Demands[k], class.CV)
		}
	}
	if station.Background > 0 {
		add(station.Background/work, s.routeMap().Shortest[k], 0, 1)
	}
	if station.Discipline != network.Lock {
		return u
	}
	busy := work / float64(station.Units)
	if h := s.hostOf(k); h != nil {
		// A holder that shares its processor keeps the lock for longer than its work.
		busy = max(busy, h.queued[slices.Index(h.members, k)])
	}
	var demands, requests float64
	for c, class := range s.net.Classes {
		if works[c] > 0 {
			waits := s.freshRequests(c, k, min(busy, 1), u.residual)
			demands, requests = demands+works[c]*class.Demands[k], requests+works[c]*waits
			u.shares[c] = waits / class.Demands[k]
		}
	}
	for c := range works {
		if works[c] > 0 {
			u.shares[c] *= demands / requests
		}
	}
	u.mixing = floats.Dot(works, u.shares) / floats.Sum(works)
	return u
}

// freshRequests counts a job's requests for a lock by their chance of a wait.
// One that it has just held is still free, unless others queued behind it or
// have had the time to come.
func (s *solver) freshRequests(c, k int, busy, residual float64) float64 {
	class, station := &s.net.Classes[c], &s.net.Stations[k]
	visits, units := class.Visits[k], float64(station.Units)
	if visits <= 1 {
		return visits
	}
	away := class.Demands[k]
	if class.Routing != nil {
		away = floats.Sum(class.Demands)
	} else if station.Host != network.NoHost {
		away += class.Demands[station.Host]
	}
	away /= visits
	distinct := visits * units / (visits + units - 1)
	return distinct + (visits-distinct)*(busy+(1-busy)*away/(away+residual))
}

// leastWait is the smallest factor on a wait. Even clockwork arrivals at a
// clockwork queue are seldom that regular.
const leastWait = 0.1

// waitFactors gives, by class and station, the wait over that in the product form.
func (s *solver) waitFactors(even *network.Solution) [][]float64 {
	throughputs := make([]float64, len(s.net.Classes))
	factors := make([][]float64, len(s.net.Classes))
	for c := range throughputs {
		throughputs[c], factors[c] = even.Classes[c].Throughput, slices.Repeat([]float64{1}, len(s.net.Stations))
	}
	arrivals := s.arrivalExcess(even)
	for k := range s.net.Stations {
		station := &s.net.Stations[k]
		if !inOrder(station) || !slices.ContainsFunc(s.net.Classes, func(c network.Class) bool { return c.Demands[k] > 0 }) {
			continue
		}
		u, busy := s.useOf(k, throughputs), even.Stations[k].Utilization
		for c := range s.net.Classes {
			class := &s.net.Classes[c]
			if class.Demands[k] == 0 {
				continue
			}
			factor := max(1+(u.residual-u.visit)/s.averaging(c, k, &u, busy)+arrivals[k]/2, leastWait)
			factors[c][k] = factor
			if solved := &even.Classes[c]; !class.Open {
				away := class.Think + solved.Response - solved.Residence[k]
				factors[c][k] = admission.Damped(factor, u.visit, away/class.Visits[k])
			}
			factors[c][k] *= u.shares[c]
		}
	}
	return factors
}

// averaging is the service over which the unevenness of single visits to
// station k averages out, for a job of class c.
func (s *solver) averaging(c, k int, u *use, busy float64) float64 {
	switch station := &s.net.Stations[k]; {
	case station.Host != network.NoHost:
		// Jobs go elsewhere between visits, which add up only over the long busy spells of a full station.
		return u.visit + (u.stay-u.visit)*busy*busy
	case station.Discipline == network.FCFS:
		// A job meets one visit under way whatever its own size, and a queue of everybody's jobs.
		return 1 / ((1-busy)/max(s.net.Classes[c].Demands[k], u.visit) + busy/u.stay)
	}
	return u.stay
}

// arrivalExcess gives, by station, by how much the squared coefficient of
// variation of the time between arrivals exceeds 1. A busy queue passes on its
// own service's in place of that of its arrivals. Routing and other classes thin the stream.
func (s *solver) arrivalExcess(even *network.Solution) []float64 {
	excess := make([]float64, len(s.net.Stations))
	for c := range s.net.Classes {
		class, throughput := &s.net.Classes[c], even.Classes[c].Throughput
		if class.Routing != nil || class.CV == 1 || throughput == 0 {
			continue
		}
		var carried float64
		for k, demand := range class.Demands {
			station, busy := &s.net.Stations[k], even.Stations[k].Utilization
			if demand == 0 || station.Discipline == network.Delay || station.Host != network.NoHost {
				continue
			}
			own := min(throughput*demand/float64(station.Units)/busy, 1)
			excess[k] += own * carried / float64(station.Queues())
			carried *= 1 - busy*busy
			if inOrder(station) {
				repeats := max(demand/s.visitLength(c, k), 1)
				carried += own * own * busy * busy * (class.CV*class.CV - 1) / repeats / math.Sqrt(float64(station.Units))
			}
		}
	}
	return excess
}
