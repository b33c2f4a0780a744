package admission

import (
	"context"

	"github.com/headroom/headroom/models/internal/productform"
)

// solveSeparately gives each limited class a birth-death chain of its own, in
// which the others adapt at once to the number of its jobs: each has as many
// admitted as its arrivals need, up to its limit. So the order of the classes
// does not matter, and none is starved by another that its limit would hold back.
//
// It misses the bursts of the other classes, so it understates the delays of a
// class that queues with them. [Problem.solvePairs] adds those.
func (p *Problem) solveSeparately(ctx context.Context, limited []int) (Outcome, error) {
	views := make([]Outcome, len(limited))
	for i, c := range limited {
		m, base := p.inside(c), p.point()
		for _, other := range limited {
			if other != c {
				m.Classes[other], base[other] = p.standIn(other), p.Limits[other]
			}
		}
		v, err := p.newCurve(ctx, m, base, c)
		if err != nil {
			return Outcome{}, err
		}
		views[i] = p.follow(v, c, []float64{p.Model.Classes[c].Population})[0]
	}
	return p.combine(limited, views), nil
}

// combine takes each limited class from its own view, and all else from the mean of the views.
func (p *Problem) combine(limited []int, views []Outcome) Outcome {
	whole := Outcome{Means: p.Model.NewMeans(1)[0], Queues: make([]Queue, len(p.Limits))}
	for i := range views {
		whole.Add(1/float64(len(views)), &views[i].Means)
		whole.Overloads = append(whole.Overloads, views[i].Overloads...)
	}
	for i, c := range limited {
		whole.Throughput[c], whole.Queues[c] = views[i].Throughput[c], views[i].Queues[c]
		copy(whole.Queue(c), views[i].Queue(c))
	}
	return whole
}

// standIn is a closed class with a job for each place under the limit of class c.
// Its throughput is that of the arrivals, or that at the limit if that is less.
func (p *Problem) standIn(c int) productform.Class {
	class, limit := &p.Model.Classes[c], p.Limits[c]
	if class.Open {
		return productform.Class{Think: limit / class.Rate, Overlap: 1, Demands: class.Demands}
	}
	share := limit / class.Population
	return productform.Class{Think: share * class.Think, Overlap: 1 - share, Demands: class.Demands}
}
