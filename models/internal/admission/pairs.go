package admission

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/productform"
)

// solvePairs improves on a first outcome without overloads. It gives each
// limited class a chain of two axes: its own jobs, and a crowd that stands for
// all other classes that vary. So the class meets their bursts, at a cost that
// does not grow with their number. It is not ok if some chain is too large.
func solvePairs(ctx context.Context, p *Problem, limited []int, first *Outcome) (_ Outcome, ok bool, _ error) {
	views := make([]Outcome, len(limited))
	for i, c := range limited {
		var err error
		if views[i], ok, err = newPair(p, c, first).solve(ctx); !ok || len(views[i].Overloads) > 0 {
			return Outcome{}, false, err
		}
	}
	whole := combine(p.Model, limited, views)
	// One limit for the crowd stands poorly for several that are mostly full.
	const roughShare = 0.5 // jobs waiting for each one admitted, and queued for each one served; by judgement
	whole.Rough = slices.ContainsFunc(limited, func(c int) bool {
		g := newGate(p, c)
		return whole.Queues[c].Waiting > roughShare*floats.Sum(whole.Queue(c)) && g.queued(&whole.Means) > roughShare*g.served(&whole.Means)
	})
	return whole, true, nil
}

// A pair is one limited class, and the others that vary.
type pair struct {
	problem *Problem
	own     int
	others  []int
	first   *Outcome // without the others' bursts
}

func newPair(p *Problem, own int, first *Outcome) pair {
	r := pair{problem: p, own: own, first: first}
	for c := range p.Model.Classes {
		if class := &p.Model.Classes[c]; c != own && varies(class) && slices.Max(class.Demands) > 0 {
			r.others = append(r.others, c)
		}
	}
	return r
}

// solve gives the view of the pair's own class. The crowd takes the place of the first of the others.
func (r pair) solve(ctx context.Context) (Outcome, bool, error) {
	p := r.problem
	two := Problem{Model: p.Model.WithClasses(), Limits: slices.Clone(p.Limits), Effort: p.Effort}
	for _, other := range r.others {
		two.Model.Classes[other].Rate, two.Model.Classes[other].Population = 0, 0
	}
	crowd, typical := r.others[0], make([]float64, len(p.Limits))
	two.Model.Classes[crowd], two.Limits[crowd], typical[crowd] = r.crowd()
	typical[r.own] = floats.Sum(r.first.Queue(r.own))
	two.Dispersion = func(class int, shares []float64) float64 {
		if class == crowd {
			return 1
		}
		return p.Dispersion(class, shares)
	}
	view, ok, err := solveChain(ctx, &two, []int{r.own, crowd}, typical)
	if ok {
		unmerge(&view, p.Model, two.Model, r.others)
	}
	return view, ok, err
}

// crowd merges the other classes into one closed class with the same work at
// each center, and also gives its limit and its mean number of jobs. How long
// its jobs stay, how far they are from their limit and what share of them is
// present are means over the classes, by how much each delays the pair's own.
func (r pair) crowd() (_ productform.Class, limit, active float64) {
	const ( // by judgement
		farthest = 4    // standard deviations, at which a limit is as good as none
		sparsest = 1e-3 // share of the users present, at which they are as good as a Poisson stream
	)
	p, first := r.problem, r.first
	work := make([]float64, len(p.Model.Centers))
	var stay, room, presence, waiting float64
	for i, weight := range r.blame() {
		other := r.others[i]
		class, flow, jobs := &p.Model.Classes[other], first.Throughput[other], floats.Sum(first.Queue(other))
		floats.AddScaled(work, flow, class.Demands)
		active += jobs
		stay += weight * jobs / flow
		waiting += weight * first.Queues[other].Waiting / jobs
		if p.Limits[other] > 0 {
			room += weight * min(max(p.Limits[other]-jobs, 0)/deviation(jobs, newGate(p, other).served(&first.Means)), farthest)
		} else {
			room += weight * farthest
		}
		if !class.Open {
			presence += weight * (jobs + first.Queues[other].Waiting) / class.Population
		}
	}
	flow, present := active/stay, active*(1+waiting)
	limit = max(active+room*deviation(active, floats.Sum(work)), 1)
	users := math.Ceil(present / min(max(presence, sparsest), 1-sparsest))
	floats.Scale(1/flow, work)
	return productform.Class{Population: users, Think: (users - present) / flow, Demands: work}, limit, active
}

// deviation is roughly the standard deviation of a number of jobs. Those in
// service vary as a Poisson count, and those queued as a geometric one.
func deviation(jobs, served float64) float64 {
	queued := max(jobs-served, 0)
	return math.Sqrt(jobs + queued*queued)
}

// blame divides the queueing of the pair's own class among the others, by their jobs at the centers where it queues.
func (r pair) blame() []float64 {
	const trace = 1e-9 // keeps the shares defined where nobody queues
	m := r.problem.Model
	demands := m.Classes[r.own].Demands
	shares, jobs := make([]float64, len(r.others)), make([]float64, len(r.others))
	for k, demand := range demands {
		for i, other := range r.others {
			jobs[i] = r.first.Queue(other)[k]
		}
		if all := floats.Sum(jobs); all > 0 {
			delay := max(m.Residence(&r.first.Means, r.own, k)-demand, 0) + trace*slices.Max(demands)
			floats.AddScaled(shares, delay/all, jobs)
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}
