package admission

import (
	"context"
	"slices"

	"github.com/headroom/headroom/models/internal/productform"
)

// A curve holds the steady states of the network with 0, 1, … jobs of one class
// present. Where they are dear it holds some, and interpolates.
type curve struct {
	gate   gate
	levels []int
	means  []productform.Means
	exact  bool
}

// maxLevels is the largest limit for which every number of jobs is solved, by judgement.
const maxLevels = 50_000

// levels lists the numbers of jobs up to top: all, or those a tenth apart.
func levels(top int, all bool) []int {
	var list []int
	for n := 0; n < top-1; n++ {
		list = append(list, n)
		if !all {
			n += n / 10
		}
	}
	return append(list, top-1, top)
}

// newCurve solves a model that has only the gate's admitted jobs, with the other classes at the base point.
func newCurve(ctx context.Context, g gate, m *productform.Model, base []float64, effort productform.Effort) (*curve, error) {
	top := g.mostPresent()
	v := &curve{gate: g, levels: levels(top, top <= maxLevels)}
	at := points(g, base, v.levels)
	if top > maxLevels || !productform.Affordable(m, at, effort) {
		if effort == productform.Exact {
			return nil, productform.ErrTooLarge
		}
		v.levels = levels(top, false)
		at = points(g, base, v.levels)
	}
	var err error
	v.means, v.exact, err = productform.Solve(ctx, m, at, effort)
	v.exact = v.exact && len(v.levels) == top+1
	return v, err
}

// between gives the solved level at or below n, and the share of the way to the next.
func (v *curve) between(n int) (i int, share float64) {
	if n < len(v.levels) && v.levels[n] == n {
		return n, 0
	}
	i, found := slices.BinarySearch(v.levels, n)
	if found {
		return i, 0
	}
	return i - 1, float64(n-v.levels[i-1]) / float64(v.levels[i]-v.levels[i-1])
}

// rates lists the class's throughput for 0, 1, … jobs present.
func (v *curve) rates() []float64 {
	class := v.gate.index
	rates := make([]float64, v.levels[len(v.levels)-1]+1)
	for n := range rates {
		i, share := v.between(n)
		rates[n] = v.means[i].Throughput[class]
		if share > 0 {
			rates[n] += share * (v.means[i+1].Throughput[class] - rates[n])
		}
	}
	return rates
}

// average adds up the steady states, given the chances of 0, 1, … jobs present.
func (v *curve) average(chances []float64, sum *productform.Means) {
	for n, chance := range chances {
		if chance == 0 {
			continue
		}
		i, share := v.between(n)
		sum.Add(chance*(1-share), &v.means[i])
		if share > 0 {
			sum.Add(chance*share, &v.means[i+1])
		}
	}
}

// follow averages the curve over the birth-death chain of its class, for each population.
func (v *curve) follow(m *productform.Model, populations []float64) []Outcome {
	class := v.gate.index
	line := newLine(v.gate, v.rates(), func(below int) []float64 { return v.means[len(v.means)-1-below].Queue(class) })
	outcomes, means := make([]Outcome, len(populations)), m.NewMeans(len(populations))
	for i, population := range populations {
		o := Outcome{Means: means[i], Queues: make([]Queue, len(m.Classes)), Exact: v.exact}
		state := line.solve(population)
		if o.Queues[class] = state.Queue; state.overload > 0 {
			o.Overloads = []Overload{{class, state.overload}}
		}
		v.average(state.chances, &o.Means)
		outcomes[i] = o
	}
	return outcomes
}
