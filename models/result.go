package models

import (
	"cmp"

	"github.com/headroom/headroom/models/internal/network"
)

// A Result is the prediction for one configuration.
type Result struct {
	Settings []Setting // what was varied or set, resolved and assigned
	Method   Method    // the one that was used; never Auto

	// Overloaded names the resources that, and the resources and workloads whose max_mpl, cannot
	// keep up. If there are any, only utilizations and cost are measured.
	Overloaded []string

	Measures []Estimate // of the workloads, the resources and the site, in that order
	Memory   []MemoryReport
	Replayed bool     // the measures are those of all requests of a history
	Series   []Period // of a replay, if [Options] ask for it

	Diagnostics Diagnostics
	Warnings    []string // Diagnostics.Warnings()
}

// An Estimate is the value at an address, with its 90% interval. Low and High
// equal Value where there is no uncertainty, and High may be +Inf.
type Estimate struct {
	Address          Address
	Value, Low, High float64
}

func certain(owner string, f Field, x float64) Estimate {
	return Estimate{Address{Owner: owner, Field: f}, x, x, x}
}

// Uncertain reports whether the estimate has an interval.
func (e Estimate) Uncertain() bool { return e.Low < e.High }

// A MemoryReport gives the probabilities of 0, 1, … jobs in memory and queued
// for it, for a workload with max_mpl. Source: Menascé and Almeida (1981).
type MemoryReport struct {
	Workload        string
	Active, Waiting []float64
}

// Stable reports whether the system keeps up with its load.
func (r *Result) Stable() bool { return len(r.Overloaded) == 0 }

// Measure finds a measure by its resolved address.
func (r *Result) Measure(a Address) (Estimate, bool) {
	for i := range r.Measures {
		if r.Measures[i].Address == a {
			return r.Measures[i], true
		}
	}
	return Estimate{}, false
}

// SetCost replaces the site's cost, as the price of a whole machine does.
func (r *Result) SetCost(cost float64) {
	kept := make([]Estimate, 0, len(r.Measures)+2)
	for _, e := range r.Measures {
		if e.Address.Field != Cost && e.Address.Field != ThroughputPerCost {
			kept = append(kept, e)
		}
	}
	r.Measures = kept
	r.addCost(cost)
}

func (r *Result) addCost(cost float64) {
	r.Measures = append(r.Measures, certain("", Cost, cost))
	if x, ok := r.Measure(Address{Field: Throughput}); ok && cost > 0 {
		r.Measures = append(r.Measures, Estimate{Address{Field: ThroughputPerCost}, x.Value / cost, x.Low / cost, x.High / cost})
	}
}

// result turns a solution into the measures of the vocabulary.
func (s *Site) result(net *network.Network, solution *network.Solution, method Method) Result {
	perClass := 4 // measures, beside the percentiles
	if len(solution.Classes) > 0 {
		perClass += len(solution.Classes[0].Percentiles)
	}
	r := Result{
		Method:   method,
		Measures: make([]Estimate, 0, perClass*len(net.Classes)+4*len(net.Stations)+4),
	}
	r.addDoubts(net, solution.Doubts)
	if len(solution.Overloads) > 0 {
		r.addOverloads(net, solution)
	} else {
		r.addWorkloads(net, solution)
		r.addResources(s, net, solution)
		r.addTotals(solution)
	}
	r.addCost(s.costOf(func(k int) float64 {
		return cmp.Or(solution.Stations[k].Scaling.Paid, float64(s.Resources[k].Copies()))
	}))
	return r
}

// diagnose adds diagnostics, and keeps the warnings in step with them.
func (r *Result) diagnose(more ...Diagnostic) {
	if len(more) > 0 {
		r.Diagnostics = r.Diagnostics.With(more...)
		r.Warnings = r.Diagnostics.Warnings()
	}
}

func (r *Result) addDoubts(net *network.Network, doubts []network.Doubt) {
	for _, doubt := range doubts {
		r.diagnose(describeDoubt(net, doubt))
	}
}

func (r *Result) addOverloads(net *network.Network, solution *network.Solution) {
	for _, o := range solution.Overloads {
		r.addOverload(o)
	}
	for i, station := range solution.Stations {
		if net.Stations[i].Discipline != network.Delay {
			r.Measures = append(r.Measures, certain(net.Stations[i].Name, Utilization, station.Utilization))
		}
	}
}

func (r *Result) addOverload(o network.Overload) {
	r.Overloaded = append(r.Overloaded, o.Name)
	r.diagnose(describeOverload(o))
}

func (r *Result) addWorkloads(net *network.Network, solution *network.Solution) {
	for i := range solution.Classes {
		c, name := &solution.Classes[i], net.Classes[i].Name
		r.Measures = append(r.Measures, certain(name, Throughput, c.Throughput), certain(name, Response, c.Response))
		for level, x := range c.Percentiles {
			r.Measures = append(r.Measures, certain(name, percentileFields()[level], x))
		}
		r.Measures = append(r.Measures, certain(name, Active, c.Active), certain(name, Waiting, c.Waiting))
		if limit := net.Classes[i].Limit; limit > 0 && c.Present != nil {
			r.Memory = append(r.Memory, memoryReport(name, limit, c.Present))
		}
	}
}

func memoryReport(workload string, limit int, present []float64) MemoryReport {
	limit = min(limit, len(present)-1)
	report := MemoryReport{workload, make([]float64, limit+1), make([]float64, len(present)-limit)}
	for n, p := range present {
		report.Active[min(n, limit)] += p
		report.Waiting[max(n-limit, 0)] += p
	}
	return report
}

func (r *Result) addResources(s *Site, net *network.Network, solution *network.Solution) {
	// work is the units busy with the jobs' own demands, by the utilization law.
	work := make([]float64, len(net.Stations))
	for c := range net.Classes {
		for i, demand := range net.Classes[c].Demands {
			busy := solution.Classes[c].Throughput * demand
			work[i] += busy
			if host := net.Stations[i].Host; host != network.NoHost {
				work[host] += busy
			}
		}
	}
	hasServices := s.HasServices()
	for i, solved := range solution.Stations {
		station := &net.Stations[i]
		if station.Discipline != network.Delay {
			useful := orOne(s.Resources[i].Eta) * min(work[i]/station.CapacityIn(&solved), solved.Utilization)
			r.Measures = append(r.Measures, certain(station.Name, Utilization, solved.Utilization), certain(station.Name, Useful, useful))
		}
		r.Measures = append(r.Measures, certain(station.Name, Queue, solved.Queue))
		if station.Discipline != network.Delay {
			r.Measures = append(r.Measures, certain(station.Name, Busy, solved.Utilization*station.CapacityIn(&solved)))
		}
		if hasServices && station.Discipline == network.Shared {
			r.Measures = append(r.Measures, certain(station.Name, Throttled, solved.Throttled))
		}
		if hasServices {
			admitted := solved.Queue - solved.Waiting + solved.Calling
			r.Measures = append(r.Measures, certain(station.Name, Active, admitted), certain(station.Name, Waiting, solved.Waiting))
		}
		if scaling := solved.Scaling; station.IsAutoscaled() {
			r.Measures = append(r.Measures, certain(station.Name, MeanReplicas, scaling.Paid),
				certain(station.Name, PeakReplicas, scaling.Peak), certain(station.Name, Capped, scaling.Capped))
		}
	}
}

func (r *Result) addTotals(solution *network.Solution) {
	var throughput, present, unweighted float64
	for i := range solution.Classes {
		c := &solution.Classes[i]
		throughput += c.Throughput
		present += c.Throughput * c.Response
		unweighted += c.Response
	}
	response := unweighted / float64(len(solution.Classes))
	if throughput > 0 {
		response = present / throughput
	}
	r.Measures = append(r.Measures, certain("", Throughput, throughput), certain("", Response, response))
}
