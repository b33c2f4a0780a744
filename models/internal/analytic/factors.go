package analytic

import (
	"math"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// waitFactors give, by class and station, the wait over that in the product form.
type waitFactors [][]float64

// leastWait is the smallest factor on a wait, by judgement. Even clockwork
// arrivals at a clockwork queue are seldom that regular.
const leastWait = 0.1

// newWaitFactors finds the factors at the loads of the product form's solution.
func newWaitFactors(net *network.Network, even *network.Solution) waitFactors {
	throughputs, factors := make([]float64, len(net.Classes)), make(waitFactors, len(net.Classes))
	for c := range throughputs {
		throughputs[c], factors[c] = even.Classes[c].Throughput, ones(len(net.Stations))
	}
	arrivals := arrivalExcess(net, even)
	for k := range net.Stations {
		station := &net.Stations[k]
		if !isFirstCome(station) || !isVisited(net, k) {
			continue
		}
		u, busy := momentsAt(net, k, throughputs, 0), even.Stations[k].Utilization
		for c := range net.Classes {
			class := &net.Classes[c]
			if class.Demands[k] == 0 {
				continue
			}
			factor := max(1+(u.residual-u.visit)/averaging(station, &u, class.Demands[k], busy)+arrivals[k]/2, leastWait)
			if solved := &even.Classes[c]; !class.Open {
				away := class.Think + solved.Response - solved.Residence[k]
				factor = admission.Damped(factor, u.visit, away/class.Visits[k])
			}
			if factors[c][k] = factor; inOrder(station) { // else the host's mix divides the wait
				factors[c][k] *= u.shares[c]
			}
		}
		if keepsRunning(station) {
			factors.allowForHost(net, even, k, throughputs, &u)
		}
	}
	return factors
}

// averaging is the service over which the unevenness of single visits to a
// station averages out, for a job with the given demand there.
func averaging(station *network.Station, u *moments, demand, busy float64) float64 {
	switch {
	case station.Host != network.NoHost && inOrder(station):
		// Jobs go elsewhere between visits, which add up only over the long busy spells of a full station.
		return u.visit + (u.stay-u.visit)*busy*busy
	case station.Discipline == network.FCFS:
		// A job meets one visit under way whatever its own size, and a queue of everybody's jobs.
		return 1 / ((1-busy)/max(demand, u.visit) + busy/u.stay)
	}
	return u.stay
}

// arrivalExcess gives, by station, by how much the squared coefficient of
// variation of the time between arrivals exceeds 1. A busy queue passes on its
// own service's in place of that of its arrivals. Routing and other classes thin the stream.
func arrivalExcess(net *network.Network, even *network.Solution) []float64 {
	excess := make([]float64, len(net.Stations))
	carried := make([]float64, len(net.Classes)) // the excess of each class's stream, so far
	for k := range net.Stations {
		station, busy := &net.Stations[k], even.Stations[k].Utilization
		if station.Discipline == network.Delay || station.Host != network.NoHost {
			continue
		}
		shortest := route.ShortestVisit(net, k)
		for c := range net.Classes {
			class, throughput := &net.Classes[c], even.Classes[c].Throughput
			demand := class.Demands[k]
			if class.Routing != nil || class.CV == 1 || throughput == 0 || demand == 0 {
				continue
			}
			own := min(throughput*demand/float64(station.Units)/busy, 1)
			excess[k] += own * carried[c] / float64(station.Queues())
			carried[c] *= 1 - busy*busy
			if inOrder(station) {
				repeats := max(demand/visitLength(net, c, k, shortest), 1)
				carried[c] += own * own * busy * busy * (class.CV*class.CV - 1) / repeats / math.Sqrt(float64(station.Units))
			}
		}
	}
	return excess
}

// apply lengthens the residences of class c, and returns the jobs that this adds.
func (f waitFactors) apply(net *network.Network, c int, solution *network.Solution) (jobs float64) {
	solved := &solution.Classes[c]
	for k, factor := range f[c] {
		if factor == 1 {
			continue
		}
		station := &net.Stations[k]
		more := (factor - 1) * max(solved.Residence[k]-net.Classes[c].Demands[k]/station.Rate(1), 0)
		solved.Residence[k] += more
		jobs += solved.Throughput * more
		if keepsRunning(station) {
			addWaiters(net, solution, k, solved.Throughput*more)
		}
	}
	return jobs
}
