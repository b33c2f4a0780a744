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
// class that queues with them. [solvePairs] adds those.
func (p *Problem) solveSeparately(ctx context.Context, limited []int) (Outcome, error) {
	views := make([]Outcome, len(limited))
	for i, c := range limited {
		m, base := p.inside(c), p.point()
		for _, other := range limited {
			if other != c {
				m.Classes[other], base[other] = newGate(p, other).standIn(), p.Limits[other]
			}
		}
		v, err := newCurve(ctx, newGate(p, c), m, base, p.Effort)
		if err != nil {
			return Outcome{}, err
		}
		views[i] = v.follow(p.Model, []float64{p.Model.Classes[c].Population})[0]
	}
	return combine(p.Model, limited, views), nil
}

// combine takes each limited class from its own view, and all else from the mean of the views.
func combine(m *productform.Model, limited []int, views []Outcome) Outcome {
	whole := Outcome{Means: m.NewMeans(1)[0], Queues: make([]Queue, len(m.Classes))}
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
