package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// overloaded gives the utilizations that the open work alone would cause.
func (s *state) overloaded() *network.Solution {
	solution := &network.Solution{Overloads: s.overloads, Stations: make([]network.StationSolution, len(s.queues))}
	for k, q := range s.queues {
		if q.Discipline != network.Delay {
			solution.Stations[k].Utilization = min(q.mean()*q.count/q.Capacity(), 1)
		}
	}
	for _, o := range s.overloads {
		for k, q := range s.queues {
			if q.Name == o.Name && !o.IsLimit {
				solution.Stations[k].Utilization = 1
			}
		}
	}
	return solution
}

// read puts the views of the classes together.
func read(views []view) *network.Solution {
	net := views[0].net
	solution := &network.Solution{Classes: make([]network.ClassSolution, len(views)), Stations: make([]network.StationSolution, len(net.Stations))}
	for c, v := range views {
		solution.Classes[c] = v.class(c)
	}
	keepCapacities(views[0].state, solution)
	for k := range net.Stations {
		station, solved := &net.Stations[k], &solution.Stations[k]
		work := station.Background * float64(station.Copies())
		var busy, throttled, weight float64
		for c, v := range views {
			var own float64
			for _, i := range v.work[k] {
				own += solution.Classes[c].Throughput * net.Classes[c].Demands[i]
			}
			q := v.queues[k]
			work, own = work+own, max(own, 1e-300)
			if weight, busy = weight+own, busy+own*q.busy(); q.throttle != nil {
				throttled += own * q.throttle.throttled()
			}
		}
		if station.Discipline != network.Delay {
			solved.Utilization, solved.Throttled = work*busy/weight/station.Capacity(), throttled/weight
		}
	}
	for c, v := range views {
		v.addJobs(c, solution)
	}
	solution.HoldToRequests(net)
	solution.Doubts = doubts(views)
	return solution
}

// class gives the throughput and the response.
func (v view) class(c int) network.ClassSolution {
	class := &v.net.Classes[c]
	solved := network.ClassSolution{Throughput: class.Rate, Response: v.response, Residence: make([]float64, len(v.queues))}
	if !class.Open {
		solved.Throughput = class.Population / (class.Think + v.response)
	}
	return solved
}

// keepCapacities slows closed classes down where they would do more than a station can.
// A job meets only the others, so this is how one user runs into a quota.
func keepCapacities(s *state, solution *network.Solution) {
	for k, q := range s.queues {
		spare, closed := q.capacity()*q.count-q.Background*float64(q.Copies()), 0.0
		for c, solved := range solution.Classes {
			for _, i := range s.work[k] {
				if work := solved.Throughput * s.net.Classes[c].Demands[i]; s.net.Classes[c].Open {
					spare -= work
				} else {
					closed += work
				}
			}
		}
		for c := range solution.Classes {
			if class, solved := &s.net.Classes[c], &solution.Classes[c]; closed > spare && class.Population > 0 && q.streams[c].load > 0 {
				solved.Throughput *= spare / closed
				solved.Response = class.Population/solved.Throughput - class.Think
			}
		}
	}
}

// addJobs says where the jobs of class c are. Each limit shortens the delays of
// all below it, and all delays are scaled to give the class's response.
func (v view) addJobs(c int, solution *network.Solution) {
	class, solved := &v.net.Classes[c], &solution.Classes[c]
	top := &v.layers[len(v.queues)+c]
	total := top.stays[c].total
	scale := 1.0
	if total.Delay > 1e-9*total.Mean {
		scale = max(1+(solved.Response-total.Mean)/total.Delay, 0)
	}
	solved.Waiting = solved.Throughput * top.stays[c].wait * scale
	solved.Active = solved.Throughput*solved.Response - solved.Waiting
	if limit := float64(class.Limit); limit > 0 && solved.Active > limit {
		solved.Active, solved.Waiting = limit, solved.Waiting+solved.Active-limit
	}
	reliefs := make([]float64, len(v.queues)) // summed over the visits
	for _, k := range v.roots[c] {
		reliefs[k] = scale * top.relief * class.Visits[k]
	}
	for _, k := range v.order {
		if class.Demands[k] == 0 {
			continue
		}
		l, visits, station := &v.layers[k], class.Visits[k], &solution.Stations[k]
		for _, group := range v.calls[c][k] {
			for _, call := range group {
				reliefs[call.Station] += reliefs[k] * call.Times * l.relief
			}
		}
		stay, relief := l.stays[c], reliefs[k]/visits
		alone := math.Min(class.Demands[k]/visits/v.queues[k].Rate(1), stay.own)
		own, wait := lerp(alone, stay.own, relief), stay.wait*relief
		calls := stay.calls - (1-relief)*max(stay.total.Delay-(stay.own-alone)-stay.wait, 0)
		solved.Residence[k] = visits * (own + wait)
		flow := solved.Throughput * visits
		station.Queue, station.Waiting, station.Calling = station.Queue+flow*(own+wait), station.Waiting+flow*wait, station.Calling+flow*calls
	}
}
