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
func (p *Problem) solvePairs(ctx context.Context, limited []int, first *Outcome) (_ Outcome, ok bool, _ error) {
	views := make([]Outcome, len(limited))
	for i, c := range limited {
		var err error
		if views[i], ok, err = p.solvePair(ctx, c, first); !ok || len(views[i].Overloads) > 0 {
			return Outcome{}, false, err
		}
	}
	whole := p.combine(limited, views)
	// One limit for the crowd stands poorly for several that are mostly full.
	whole.Rough = slices.ContainsFunc(limited, func(c int) bool {
		return whole.Queues[c].Waiting > floats.Sum(whole.Queue(c))/2 && p.queued(c, &whole.Means) > p.served(c, &whole.Means)/2
	})
	return whole, true, nil
}

// solvePair gives the view of class c. The crowd takes the place of the first of the others.
func (p *Problem) solvePair(ctx context.Context, c int, first *Outcome) (Outcome, bool, error) {
	var others []int
	pair := *p
	pair.Model, pair.Limits, pair.Memory = p.Model.WithClasses(), slices.Clone(p.Limits), nil
	for other := range p.Model.Classes {
		if class := &pair.Model.Classes[other]; other != c && varies(class) && slices.Max(class.Demands) > 0 {
			others = append(others, other)
			class.Rate, class.Population = 0, 0
		}
	}
	crowd, typical := others[0], make([]float64, len(p.Limits))
	pair.Model.Classes[crowd], pair.Limits[crowd], typical[crowd] = p.crowd(c, others, first)
	typical[c] = floats.Sum(first.Queue(c))
	pair.Dispersion = func(class int, shares []float64) float64 {
		if class == crowd {
			return 1
		}
		return p.Dispersion(class, shares)
	}
	view, ok, err := pair.solveChain(ctx, []int{c, crowd}, typical)
	if ok {
		p.unmerge(&view, pair.Model, others)
	}
	return view, ok, err
}

// unmerge gives each of some classes the stretches that the first of them has
// in the merged model, where it stands for them all.
func (p *Problem) unmerge(o *Outcome, merged *productform.Model, classes []int) {
	stretches := make([]float64, len(merged.Centers))
	for k, demand := range merged.Classes[classes[0]].Demands {
		if demand > 0 {
			stretches[k] = merged.Residence(&o.Means, classes[0], k) / demand
		}
	}
	for _, c := range classes {
		class, queue := &p.Model.Classes[c], o.Queue(c)
		floats.MulTo(queue, class.Demands, stretches)
		if o.Throughput[c] = class.Rate; !class.Open {
			o.Throughput[c] = class.Population / (class.Think + floats.Sum(queue))
		}
		floats.Scale(o.Throughput[c], queue)
	}
}

// crowd merges the other classes into one closed class with the same work at
// each center, and also gives its limit and its mean number of jobs. How long
// its jobs stay, how far they are from their limit and what share of them is
// present are means over the classes, by how much each delays class c.
func (p *Problem) crowd(c int, others []int, first *Outcome) (_ productform.Class, limit, active float64) {
	const (
		farthest = 4    // standard deviations, at which a limit is as good as none
		sparsest = 1e-3 // share of the users present, at which they are as good as a Poisson stream
	)
	work := make([]float64, len(p.Model.Centers))
	var stay, room, presence, waiting float64
	for i, weight := range p.blame(c, others, first) {
		other := others[i]
		class, flow, jobs := &p.Model.Classes[other], first.Throughput[other], floats.Sum(first.Queue(other))
		floats.AddScaled(work, flow, class.Demands)
		active += jobs
		stay += weight * jobs / flow
		waiting += weight * first.Queues[other].Waiting / jobs
		if p.Limits[other] > 0 {
			room += weight * min(max(p.Limits[other]-jobs, 0)/deviation(jobs, p.served(other, &first.Means)), farthest)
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

// blame divides the queueing of class c among the others, by their jobs at the centers where it queues.
func (p *Problem) blame(c int, others []int, first *Outcome) []float64 {
	const trace = 1e-9 // keeps the shares defined where nobody queues
	shares, jobs := make([]float64, len(others)), make([]float64, len(others))
	for k, demand := range p.Model.Classes[c].Demands {
		for i, other := range others {
			jobs[i] = first.Queue(other)[k]
		}
		if all := floats.Sum(jobs); all > 0 {
			delay := max(p.Model.Residence(&first.Means, c, k)-demand, 0) + trace*slices.Max(p.Model.Classes[c].Demands)
			floats.AddScaled(shares, delay/all, jobs)
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}
