package papers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// A flow is what a paper finds for one class. All other measures follow from
// it by Little's law and the utilization law.
type flow struct {
	throughput float64
	queues     []float64 // by station: mean jobs of the class there
	waiting    float64   // mean jobs queued for admission
}

func newFlows(net *network.Network) []flow {
	flows := make([]flow, len(net.Classes))
	for c := range flows {
		flows[c].queues = make([]float64, len(net.Stations))
	}
	return flows
}

func solutionOf(net *network.Network, flows []flow) *network.Solution {
	solution := &network.Solution{
		Classes:  make([]network.ClassSolution, len(net.Classes)),
		Stations: make([]network.StationSolution, len(net.Stations)),
	}
	for i := range solution.Stations {
		station := &solution.Stations[i]
		for c, f := range flows {
			station.Utilization += f.throughput * net.Classes[c].Demands[i] / float64(net.Stations[i].Units)
			station.Queue += f.queues[i]
		}
		station.Utilization = min(station.Utilization, 1)
	}
	for c, f := range flows {
		class := network.ClassSolution{Throughput: f.throughput, Active: floats.Sum(f.queues), Waiting: f.waiting}
		if f.throughput > 0 {
			class.Residence = floats.ScaleTo(make([]float64, len(f.queues)), 1/f.throughput, f.queues)
			class.Response = (class.Active + class.Waiting) / f.throughput
		} else {
			class.Residence = loneArrival(net, &net.Classes[c], solution.Stations)
			class.Response = floats.Sum(class.Residence)
		}
		solution.Classes[c] = class
	}
	return solution
}

// loneArrival is the residence of a job whose class brings no load: it finds the mean queues.
func loneArrival(net *network.Network, c *network.Class, found []network.StationSolution) []float64 {
	residence := make([]float64, len(found))
	for i := range found {
		residence[i] = c.Demands[i] * (1 + found[i].Queue/float64(net.Stations[i].Units))
	}
	return residence
}

// openLoad is the share of a station that the open classes ask for.
func openLoad(net *network.Network, station int) float64 {
	var load float64
	for c := range net.Classes {
		load += net.Classes[c].Rate * net.Classes[c].Demands[station]
	}
	return load / float64(net.Stations[station].Units)
}

func overloadedStations(net *network.Network) []network.Overload {
	var overloads []network.Overload
	for i := range net.Stations {
		if load := openLoad(net, i); productform.Saturates(load) {
			overloads = append(overloads, network.Overload{Name: net.Stations[i].Name, Load: max(load, 1)})
		}
	}
	return overloads
}

// birthDeath gives the probabilities of the states 0 to last, where ratio(n) is
// p(n)/p(n−1). It works in logarithms, because the products overflow.
func birthDeath(last int, ratio func(n int) float64) []float64 {
	p := make([]float64, last+1)
	for n := 1; n <= last; n++ {
		p[n] = p[n-1] + math.Log(ratio(n))
	}
	total := floats.LogSumExp(p)
	for n := range p {
		p[n] = math.Exp(p[n] - total)
	}
	return p
}
