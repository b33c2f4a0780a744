package analytic

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// classSolutions gives throughputs, residences and waiting jobs, and leaves the rest to [applyLittlesLaw].
func classSolutions(net *network.Network, m *productform.Model, o *admission.Outcome) []network.ClassSolution {
	stations := len(net.Stations)
	solutions, residences := make([]network.ClassSolution, len(net.Classes)), make([]float64, len(net.Classes)*stations)
	for c := range net.Classes {
		class, solved := &net.Classes[c], &solutions[c]
		solved.Throughput, solved.Residence = o.Throughput[c], residences[c*stations:(c+1)*stations]
		for k := range solved.Residence {
			solved.Residence[k] = m.Residence(&o.Means, c, k)
		}
		solved.Waiting, solved.Present = o.Queues[c].Waiting, o.Queues[c].Present
		if class.Limit > 0 && !class.Open && (class.Think == 0 || class.Population == 0) {
			solved.Waiting, solved.Present = max(class.Population-float64(class.Limit), 0), alwaysPresent(class.Population)
		}
	}
	return solutions
}

// stationSolutions gives utilizations by the utilization law, with the gauges of units that are busy but do no work.
func stationSolutions(net *network.Network, wasted []productform.Gauge, o *admission.Outcome) []network.StationSolution {
	solutions := make([]network.StationSolution, len(net.Stations))
	for k := range net.Stations {
		station := &net.Stations[k]
		if station.Discipline == network.Delay {
			continue
		}
		busy := workAt(net, k, o.Throughput)
		if g := slices.IndexFunc(wasted, func(g productform.Gauge) bool { return g.Center == k }); g >= 0 {
			busy += o.Gauges[g] * float64(station.Queues())
		}
		solutions[k].Utilization = busy / float64(station.Units)
	}
	return solutions
}

// workAt is the work that comes to station k in a second, at these throughputs.
func workAt(net *network.Network, k int, throughputs []float64) float64 {
	work := net.Stations[k].Background
	for c, throughput := range throughputs {
		work += throughput * net.Classes[c].Demands[k]
	}
	return work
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
