package models

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// A Misfit says how far the real system may lie from any one draw, because no
// model has quite its shape. The zero value leaves the draws as they are.
type Misfit struct {
	Throughput  Spread // of workloads with users or jobs; a rate is given, so it is sure
	Response    Spread // of response times, their percentiles, and queues
	Utilization Spread // of utilization and useful

	// Percentiles is the standard deviation that percentiles have on top of Response,
	// for want of knowing the shape of the distribution.
	Percentiles float64
}

// A Spread is the standard deviation of the logarithm of a measure's error:
// √(Within² + Wander²·d + Beyond²·d²) at a distance d from [Ensemble.Measured]. The distance
// is 0 inside every span, and 1 at e times the upper end or 1/e² of the lower.
type Spread struct {
	Within float64
	Wander float64 // like a random walk
	Beyond float64 // like a trend that was missed
}

func (s Spread) factor(score, distance float64) float64 {
	return math.Exp(score * math.Sqrt(s.Within*s.Within+distance*(s.Wander*s.Wander+distance*s.Beyond*s.Beyond)))
}

// perturb makes the outcome slower by score standard deviations.
func (m Misfit) perturb(site *Site, r *Result, score, distance float64) {
	if m == (Misfit{}) {
		return
	}
	throughput := m.Throughput.factor(-score, distance)
	utilization := m.Utilization.factor(score, distance)
	overall := 1 + (throughput-1)*closedShare(site, r)
	percentile := m.Response
	percentile.Within = math.Hypot(percentile.Within, m.Percentiles)
	// Far from the measurements anything may slow a job down, but only its waits can shrink.
	reach := func(owner string) float64 {
		if score >= 0 || distance == 0 {
			return distance
		}
		return distance * waitingShare(site, r, owner)
	}
	perturbed := slices.Clone(r.Measures)
	for i := range perturbed {
		e := &perturbed[i]
		switch f := e.Address.Field; {
		case e.Address.Owner == "" && (f == Throughput || f == ThroughputPerCost):
			e.Value *= overall
		case f == Throughput && site.Workload(e.Address.Owner).Class != Transaction:
			e.Value *= throughput
		case f == Response || f == Queue || f == Waiting:
			e.Value *= m.Response.factor(score, reach(e.Address.Owner))
		case f.IsPercentile():
			e.Value *= percentile.factor(score, reach(e.Address.Owner))
		case f == Utilization || f == Useful:
			e.Value = min(e.Value*utilization, 1)
		}
		e.Low, e.High = e.Value, e.Value
	}
	r.Measures = perturbed
}

// waitingShare is the share of a workload's response that its demands do not explain.
// It is 1 for anything else, and where the demands are not stated.
func waitingShare(site *Site, r *Result, owner string) float64 {
	w := site.Workload(owner)
	if owner == "" && len(site.Workloads) == 1 {
		w = &site.Workloads[0]
	}
	response, ok := r.Measure(Address{Owner: owner, Field: Response})
	if w == nil || !ok || response.Value == 0 {
		return 1
	}
	var work float64
	for i := range site.Resources {
		work += w.Demands[site.Resources[i].Name] / site.Resources[i].UnitSpeed()
	}
	return max(1-work/response.Value, 0)
}

// closedShare is the share of the throughput that is not given as a rate.
func closedShare(site *Site, r *Result) float64 {
	var closed, all float64
	for i := range site.Workloads {
		w := &site.Workloads[i]
		x, _ := r.Measure(Address{Owner: w.Name, Field: Throughput})
		all += x.Value
		if w.Class != Transaction {
			closed += x.Value
		}
	}
	return closed / orOne(all)
}

// stratifiedScores gives one standard normal score from each of n equally likely
// slices, so that their quantiles have no sampling noise. The golden ratio orders
// them, which spreads them evenly over any order that the draws may have.
func stratifiedScores(n int) []float64 {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	position := func(i int) float64 { return math.Mod(float64(i)*math.Phi, 1) }
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(position(a), position(b)) })
	scores := make([]float64, n)
	for rank, i := range order {
		scores[i] = distuv.UnitNormal.Quantile((float64(rank) + 0.5) / float64(n))
	}
	return scores
}
