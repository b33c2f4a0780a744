package analytic

import (
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// dispersion gives the index of dispersion for counts, the variance over the
// mean, of the departures of class c while it is at its limit.
//
// The time that a run of jobs takes is a weighted sum of their work at the
// centers, by each center's share in setting the pace, so this is the squared
// coefficient of variation of that sum for one job. It is exact for a limit of
// 1, for delays alone, and for a single bottleneck.
func dispersion(net *network.Network, hosts hosts) func(c int, shares []float64) float64 {
	var routes *route.Map // made when first needed
	return func(c int, shares []float64) float64 {
		if routes == nil {
			routes = route.New(net)
		}
		work := make([]float64, len(shares)) // by center
		for k, demand := range net.Classes[c].Demands {
			work[hosts.centerOf(k)] += demand
		}
		weight := func(station int) float64 {
			if k := hosts.centerOf(station); work[k] > 0 {
				return shares[k] / work[k]
			}
			return 0
		}
		var variance float64
		for _, stage := range routes.Stages[c] {
			variance += stageVariance(&stage, weight, net.Classes[c].CV)
		}
		return variance
	}
}

// stageVariance is the variance of a job's weighted service time in a stage,
// from the first two moments of the time to absorption of its chain of visits.
func stageVariance(stage *route.Stage, weight func(station int) float64, cv float64) float64 {
	times := make([]float64, len(stage.Visits))
	for i, visit := range stage.Visits {
		times[i] = visit.Service * weight(visit.Station)
	}
	ahead := sumOverVisits(stage, times)
	squares := make([]float64, len(times))
	for i, t := range times {
		squares[i] = t*t*(1+cv*cv) + 2*t*(ahead[i]-t)
	}
	var mean, square float64
	for i, squareAhead := range sumOverVisits(stage, squares) {
		mean += stage.Start[i] * ahead[i]
		square += stage.Start[i] * squareAhead
	}
	return max(square-mean*mean, 0)
}

// sumOverVisits gives, for each visit, the expected sum of the values of it and all that follow.
func sumOverVisits(stage *route.Stage, values []float64) []float64 {
	n := len(values)
	switch n {
	case 0:
		return nil
	case 1:
		return []float64{values[0] / max(1-stage.Next[0][0], 1e-16)}
	}
	equations := mat.NewDense(n, n, nil)
	for i, row := range stage.Next {
		for j, p := range row {
			equations.Set(i, j, -p)
		}
		equations.Set(i, i, 1-row[i])
	}
	sums := make([]float64, n)
	if err := mat.NewVecDense(n, sums).SolveVec(equations, mat.NewVecDense(n, values)); err != nil {
		return values // jobs all but never leave, so one visit is next to nothing
	}
	return sums
}
