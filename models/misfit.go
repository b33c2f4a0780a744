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

	// These two leave alone the time that a job takes by itself, so an idle system stays as sure as it was measured.
	Load    Spread // of the work that arrivals bring to the queues, as contention adds to it
	Waiting Spread // of the part of a response time that is spent waiting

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

// plus adds an independent error.
func (s Spread) plus(other Spread) Spread {
	return Spread{math.Hypot(s.Within, other.Within), math.Hypot(s.Wander, other.Wander), math.Hypot(s.Beyond, other.Beyond)}
}

// scores are a draw's standard deviations of the misfit: of its load, of its waiting, and of all else.
type scores struct{ load, waiting, other float64 }

// scoresOf orders each kind by another irrational number, so that they are independent.
func scoresOf(draws int) []scores {
	load, waiting, other := stratifiedScores(draws, math.Sqrt2), stratifiedScores(draws, math.E), stratifiedScores(draws, math.Phi)
	all := make([]scores, draws)
	for d := range all {
		all[d] = scores{load[d], waiting[d], other[d]}
	}
	return all
}

// perturb makes the outcome of a draw slower by its scores.
func (e *Ensemble) perturb(o *outlook, r *Result, scores scores) {
	if e.Misfit == (Misfit{}) {
		return
	}
	m, site, distance, score := &e.Misfit, o.site, e.distance(o.site, r), scores.other
	own := func(a Address, spread Spread) Spread {
		doubt, corrected := e.Evidence.doubt(a)
		if a.Field.IsPercentile() && !corrected {
			doubt, _ = e.Evidence.doubt(Address{Owner: a.Owner, Field: Response})
			doubt = doubt.plus(Spread{Within: m.Percentiles})
		}
		return spread.plus(doubt)
	}
	slower := func(a Address) float64 {
		reach := distance
		if score < 0 && (a.Owner != "" || len(site.Workloads) == 1) { // far from the measurements anything may slow a job down, but only its waits can shrink
			reach *= waitingShare(site, r, a.Owner)
		}
		waits := 1 + waitingShare(site, o.best, a.Owner)*(m.Waiting.factor(scores.waiting, distance)-1)
		return own(a, m.Response).factor(score, reach) * waits
	}
	overall := 1 + (m.Throughput.factor(-score, distance)-1)*closedShare(site, r)
	perturbed := slices.Clone(r.Measures)
	for i := range perturbed {
		x := &perturbed[i]
		switch a := x.Address; {
		case a.Owner == "" && (a.Field == Throughput || a.Field == ThroughputPerCost):
			x.Value *= overall
		case a.Field == Throughput && site.Workload(a.Owner).Class != Transaction:
			x.Value *= own(a, m.Throughput).factor(-score, distance)
		case a.Field == Response || a.Field == Queue || a.Field == Waiting || a.Field.IsPercentile():
			x.Value *= slower(a)
		case a.Field == Utilization || a.Field == Useful:
			x.Value = min(x.Value*own(a, m.Utilization).factor(score, distance), 1)
		case a.Field == Busy:
			x.Value *= own(Address{Owner: a.Owner, Field: Utilization}, m.Utilization).factor(score, distance)
		}
		x.Low, x.High = x.Value, x.Value
	}
	r.Measures = perturbed
}

// waitingShare is the share of a workload's response that its demands do not explain.
// That of the site is of all its jobs. It is 1 for a resource, and where the demands are not stated.
func waitingShare(site *Site, r *Result, owner string) float64 {
	if owner == "" {
		return site.Strain(r).Waiting
	}
	w := site.Workload(owner)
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
// slices, so that their quantiles have no sampling noise. An irrational step orders
// them, which spreads them evenly over any order that the draws may have.
func stratifiedScores(n int, step float64) []float64 {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	position := func(i int) float64 { return math.Mod(float64(i)*step, 1) }
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(position(a), position(b)) })
	scores := make([]float64, n)
	for rank, i := range order {
		scores[i] = distuv.UnitNormal.Quantile((float64(rank) + 0.5) / float64(n))
	}
	return scores
}
