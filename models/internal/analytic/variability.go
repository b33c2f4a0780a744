package analytic

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
)

// needsCorrection reports whether a solution of the product form has waits that uneven service would change.
func needsCorrection(net *network.Network, even *network.Solution) bool {
	return hasUnevenQueues(net) && !slices.ContainsFunc(even.Overloads, func(o network.Overload) bool { return !o.IsLimit })
}

func hasUnevenQueues(net *network.Network) bool {
	for k := range net.Stations {
		if _, uneven := unevenVisitor(net, k); uneven {
			return true
		}
	}
	return false
}

// unevenVisitor finds a class whose visits to a first-come station are not
// exponential, or not as long as those of the others.
func unevenVisitor(net *network.Network, k int) (*network.Class, bool) {
	station := &net.Stations[k]
	if !isFirstCome(station) {
		return nil, false
	}
	var hold float64
	for c := range net.Classes {
		class := &net.Classes[c]
		if class.Demands[k] == 0 {
			continue
		}
		visit := class.Demands[k] / class.Visits[k]
		if class.CV != 1 || station.Discipline == network.Lock && inOrder(station) && hold > 0 && math.Abs(visit-hold) > negligible*hold {
			return class, true
		}
		hold = visit
	}
	return nil, false
}

func isFirstCome(station *network.Station) bool {
	return station.Discipline == network.FCFS || station.Discipline == network.Lock
}

// inOrder reports whether jobs wait their turn at a station without keeping a processor.
func inOrder(station *network.Station) bool {
	return isFirstCome(station) && station.Strategy == network.Switch
}

// keepsOut reports whether a varying number of the class's jobs wait for admission.
func keepsOut(class *network.Class) bool {
	queues := class.Rate > 0 || class.Think > 0 && class.Population > float64(class.Limit)
	return class.Limit > 0 && queues && slices.Max(class.Demands) > 0
}

// correctForVariability allows for first-come queues whose service is not
// exponential, or not alike for all classes. The wait at each is that of the
// product form times a factor from the first two moments, as in Whitt's Queueing
// Network Analyzer (Bell System Technical Journal 62(9), 1983). That is exact
// for one open single queue.
//
// Longer waits would add jobs to a closed class, or under a limit. So the
// product form is solved with as many fewer as the factors then put back, which
// leaves the throughput of a saturated resource as it is.
func correctForVariability(ctx context.Context, d decomposition, even *network.Solution) (*network.Solution, error) {
	net, factors := d.net, newWaitFactors(d.net, even)
	var err error
	if d.problem.Limits, err = equivalentLimits(ctx, net, d.problem.Effort, even, factors); err != nil {
		return nil, err
	}
	d.problem = withoutSteadyLimits(net, d.problem)
	solution, _, err := iterate(ctx, d, factors)
	if err != nil {
		return nil, err
	}
	for c := range net.Classes {
		class, solved := &net.Classes[c], &solution.Classes[c]
		keepWithin(float64(class.Limit), solved)
		solved.Present = unevenPresent(class, &even.Classes[c], solved.Waiting)
	}
	applyLittlesLaw(solution)
	if doubt, ok := roughFactors(net, factors, solution); ok {
		solution.Doubts = append(solution.Doubts, doubt)
	}
	return solution, nil
}

// likelyPeak is the most jobs that a class is likely to have admitted, over their mean, by judgement.
const likelyPeak = 4

// equivalentLimits finds the limits that stand for the true ones, with every
// class held at its own, or at as many jobs as it is ever likely to have.
func equivalentLimits(ctx context.Context, net *network.Network, effort Effort, even *network.Solution, factors waitFactors) ([]float64, error) {
	limits, queues := make([]float64, len(net.Classes)), false
	for c := range net.Classes {
		limits[c], queues = float64(net.Classes[c].Limit), queues || keepsOut(&net.Classes[c])
	}
	if !queues {
		return limits, nil
	}
	full := &network.Network{Stations: net.Stations, Classes: slices.Clone(net.Classes)}
	for c := range full.Classes {
		if class := &full.Classes[c]; keepsOut(class) {
			class.Open, class.Rate, class.Think, class.Population = false, 0, 0, min(limits[c], 1+likelyPeak*even.Classes[c].Active)
		}
	}
	held := decompose(full, effort)
	held.problem = withoutSteadyLimits(full, held.problem)
	_, held, err := iterate(ctx, held, factors.withoutRunning(net))
	if err != nil {
		return nil, err
	}
	for c := range net.Classes {
		if keepsOut(&net.Classes[c]) {
			limits[c] = max(limits[c]*held.problem.Model.Classes[c].Population/full.Classes[c].Population, 1)
		}
	}
	return limits, nil
}

// withoutSteadyLimits replaces each limit that keeps no varying queue by the population that it admits.
func withoutSteadyLimits(net *network.Network, p admission.Problem) admission.Problem {
	p.Model, p.Limits = p.Model.WithClasses(), slices.Clone(p.Limits)
	for c := range net.Classes {
		if class := &net.Classes[c]; class.Limit > 0 && !keepsOut(class) {
			p.Model.Classes[c].Population, p.Limits[c] = min(class.Population, float64(class.Limit)), 0
		}
	}
	return p
}

// keepWithin counts as waiting the jobs that scaled waits have put past a limit.
func keepWithin(limit float64, solved *network.ClassSolution) {
	if limit > 0 && solved.Active > limit {
		floats.Scale(limit/solved.Active, solved.Residence)
		solved.Waiting += solved.Active - limit
	}
}

// unevenPresent reshapes the product form's distribution of the jobs present to
// another mean number waiting. A higher mean comes first of a queue more often,
// and only then of a longer one.
func unevenPresent(class *network.Class, even *network.ClassSolution, waiting float64) []float64 {
	present := slices.Clone(even.Present)
	if keepsOut(class) && len(present) > class.Limit && even.Waiting > 0 && waiting > 0 {
		floats.Scale(max(waiting/even.Waiting, 1), present[class.Limit:])
		floats.Scale(1/floats.Sum(present), present)
	}
	most := class.Population
	if class.Open {
		most = math.Inf(1)
	}
	return admission.WithWaiting(present, class.Limit, waiting, most)
}
