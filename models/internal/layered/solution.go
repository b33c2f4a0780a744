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
	for c, v := range views {
		v.addJobs(c, solution)
	}
	for k := range net.Stations {
		keepPlaces(&net.Stations[k], &solution.Stations[k])
		if net.Stations[k].Discipline != network.Delay {
			addUse(views, k, solution)
		}
	}
	solution.HoldToRequests(net)
	solution.Doubts = doubts(views, solution)
	return solution
}

// keepPlaces counts as waiting what the approximation has admitted beyond a station's limit.
func keepPlaces(station *network.Station, solved *network.StationSolution) {
	places, admitted := float64(station.Copies()*station.Limit), solved.Queue-solved.Waiting+solved.Calling
	if places > 0 && admitted > places {
		left := solved.Calling * (1 - places/admitted)
		solved.Queue, solved.Calling, solved.Waiting = solved.Queue+left, solved.Calling-left, solved.Waiting+admitted-places
	}
}

// addUse gives station k its utilization and its throttling. Each class's view counts by its work there.
func addUse(views []view, k int, solution *network.Solution) {
	station, solved := &views[0].net.Stations[k], &solution.Stations[k]
	work := func(c int) float64 { return max(solution.Classes[c].Throughput*views[c].demand(c, k), 1e-300) }
	var total, busy float64
	for c, v := range views {
		total, busy = total+work(c), busy+work(c)*v.queues[k].busy()
	}
	if all := total + station.Background*float64(station.Copies()); all > 1e-290 {
		solved.Utilization = all * (busy / total) / station.Capacity()
	}
	for c, v := range views {
		if t := v.queues[k].throttle; t != nil && solved.Utilization > 0 {
			solved.Throttled += work(c) / total * t.throttled(solved.Utilization, v.layers[k].queued)
		}
	}
}

// class gives the throughput and the response.
func (v view) class(c int) network.ClassSolution {
	class := &v.net.Classes[c]
	solved := network.ClassSolution{Throughput: class.Rate, Response: v.mean, Residence: make([]float64, len(v.queues))}
	if !class.Open {
		solved.Throughput = class.Population / (class.Think + v.mean)
	}
	return solved
}

// keepCapacities stretches the time of closed classes at a station that could not do their work.
// A job meets only the others, so this is how one user runs into a quota.
func keepCapacities(s *state, solution *network.Solution) {
	for k := range s.queues {
		q := &s.queues[k]
		spare := q.capacity*q.count - q.Background*float64(q.Copies())
		// The work falls as a convex function of the stretch, so Newton's method comes to it from one side.
		for range 50 {
			var work, slope float64
			for c, solved := range solution.Classes {
				demand := s.demand(c, k)
				if work += solved.Throughput * demand; s.net.Classes[c].Population > 0 {
					slope += solved.Throughput * demand * demand / (s.net.Classes[c].Think + solved.Response)
				}
			}
			if work <= spare*(1+1e-12) || slope == 0 {
				break
			}
			for c := range solution.Classes {
				if class, solved := &s.net.Classes[c], &solution.Classes[c]; !class.Open {
					solved.Response += s.demand(c, k) * (work - spare) / slope
					solved.Throughput = class.Population / (class.Think + solved.Response)
				}
			}
		}
	}
}

// demand is that of class c at station k, with the locks that run on it.
func (m *model) demand(c, k int) (demand float64) {
	for _, i := range m.work[k] {
		demand += m.net.Classes[c].Demands[i]
	}
	return demand
}

// reliefs gives, by station, the factor that the limits before it put on the delays of class c.
func (s *state) reliefs(c int) []float64 {
	class, reliefs := &s.net.Classes[c], make([]float64, len(s.queues))
	for _, root := range s.paths[c].roots {
		reliefs[root[0].Station] = s.layers[len(s.queues)+c].relief
	}
	for _, k := range s.order {
		for _, group := range s.paths[c].calls[k] {
			for _, call := range group {
				reliefs[call.Station] += reliefs[k] * s.layers[k].relief * class.Visits[k] * call.Times / class.Visits[call.Station]
			}
		}
	}
	return reliefs
}

// addJobs says where the jobs of class c are. All delays are scaled to give the class's response.
func (v view) addJobs(c int, solution *network.Solution) {
	class, solved := &v.net.Classes[c], &solution.Classes[c]
	top := v.stay(len(v.queues)+c, c)
	total := top.total
	scale := 1.0
	if total.Delay > 1e-9*total.Mean {
		scale = max(1+(solved.Response-total.Mean)/total.Delay, 0)
	}
	solved.Waiting = solved.Throughput * top.wait * scale
	solved.Active = solved.Throughput*solved.Response - solved.Waiting
	if limit := float64(class.Limit); limit > 0 && solved.Active > limit {
		solved.Active, solved.Waiting = limit, solved.Waiting+solved.Active-limit
	}
	reliefs := v.reliefs(c)
	for k, visits := range class.Visits {
		if class.Demands[k] == 0 {
			continue
		}
		stay, relief, station := v.stay(k, c), scale*reliefs[k], &solution.Stations[k]
		alone := math.Min(class.Demands[k]/visits/v.queues[k].Rate(1), stay.own)
		own, wait := lerp(alone, stay.own, relief), stay.wait*relief
		calls := stay.calls - (1-relief)*max(stay.total.Delay-(stay.own-alone)-stay.wait, 0)
		solved.Residence[k] = visits * (own + wait)
		flow := solved.Throughput * visits
		station.Queue, station.Waiting, station.Calling = station.Queue+flow*(own+wait), station.Waiting+flow*wait, station.Calling+flow*calls
	}
}
