package analytic

import (
	"math"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// solution reads the measures of the network off the outcome of its model.
func (s *solver) solution(m *productform.Model, o *admission.Outcome) *network.Solution {
	stations := len(s.net.Stations)
	solution := &network.Solution{
		Exact:    o.Exact && s.obstacle() == "",
		Classes:  make([]network.ClassSolution, len(s.net.Classes)),
		Stations: make([]network.StationSolution, stations),
	}
	residences := make([]float64, len(s.net.Classes)*stations)
	for c := range s.net.Classes {
		class, solved := &s.net.Classes[c], &solution.Classes[c]
		solved.Throughput, solved.Residence = o.Throughput[c], residences[c*stations:(c+1)*stations]
		for k := range solved.Residence {
			solved.Residence[k] = m.Residence(&o.Means, c, k)
		}
		solved.Waiting, solved.Present = o.Queues[c].Waiting, o.Queues[c].Present
		if class.Limit > 0 && !class.Open && (class.Think == 0 || class.Population == 0) {
			solved.Waiting, solved.Present = max(class.Population-float64(class.Limit), 0), alwaysPresent(class.Population)
		}
	}
	for k := range s.net.Stations {
		solution.Stations[k].Utilization = s.utilization(k, o)
	}
	for i := range s.hosts {
		s.unfold(&s.hosts[i], m, o, solution)
	}
	for k := range solution.Stations {
		solution.Stations[k].Utilization = min(max(solution.Stations[k].Utilization, 0), 1)
	}
	applyLittlesLaw(solution)
	s.addOverloads(o, solution)
	s.addDoubts(m, o, solution)
	return solution
}

// utilization follows from the utilization law, and the units that are busy without working.
func (s *solver) utilization(k int, o *admission.Outcome) float64 {
	station := &s.net.Stations[k]
	if station.Discipline == network.Delay {
		return 0
	}
	busy := station.Background
	for c, throughput := range o.Throughput {
		busy += throughput * s.net.Classes[c].Demands[k]
	}
	if s.idle[k] != noGauge {
		busy += o.Gauges[s.idle[k]] * float64(station.Queues())
	}
	return busy / float64(station.Units)
}

// applyLittlesLaw finds responses and numbers of jobs from throughputs, residences and waiting jobs.
func applyLittlesLaw(solution *network.Solution) {
	for k := range solution.Stations {
		solution.Stations[k].Queue = 0
	}
	for c := range solution.Classes {
		solved := &solution.Classes[c]
		solved.Response = 0
		for k, residence := range solved.Residence {
			solved.Response += residence
			solution.Stations[k].Queue += solved.Throughput * residence
		}
		solved.Active = solved.Throughput * solved.Response
		if solved.Waiting > 0 {
			solved.Response += solved.Waiting / solved.Throughput
		}
	}
}

// alwaysPresent is the distribution of a batch of jobs, or nil for a huge one.
func alwaysPresent(jobs float64) []float64 {
	if jobs >= admission.MaxPresent {
		return nil
	}
	whole, fraction := math.Modf(jobs)
	present := make([]float64, int(math.Ceil(jobs))+1)
	present[len(present)-1] = fraction
	present[int(whole)] = 1 - fraction
	return present
}
