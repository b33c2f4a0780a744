package admission

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/productform"
)

// A gate is one class of a problem, with its limit.
type gate struct {
	index      int
	class      *productform.Class
	limit      float64 // 0 admits all
	binds      bool    // there is a limit, and the jobs spend time behind it
	dispersion func(c int, shares []float64) float64
}

func newGate(p *Problem, c int) gate {
	class, limit := &p.Model.Classes[c], p.Limits[c]
	return gate{c, class, limit, limit > 0 && slices.Max(class.Demands) > 0, p.Dispersion}
}

// admitted is how many of a number of jobs are let in.
func (g gate) admitted(jobs float64) float64 {
	if g.binds {
		return min(jobs, g.limit)
	}
	return jobs
}

// mostPresent is the number of jobs past which no more are admitted.
func (g gate) mostPresent() int {
	if g.class.Open {
		return int(math.Ceil(g.limit))
	}
	return int(math.Ceil(g.admitted(g.class.Population)))
}

// served is the mean number of jobs that would be admitted if none were delayed.
func (g gate) served(means *productform.Means) float64 {
	return means.Throughput[g.index] * floats.Sum(g.class.Demands)
}

// queued is the mean number of jobs that are admitted beyond those served.
func (g gate) queued(means *productform.Means) float64 {
	return max(floats.Sum(means.Queue(g.index))-g.served(means), 0)
}

// outOfReach reports whether, without limits, the class would all but never
// have as many jobs as its limit. Those in service vary as a Poisson count, and
// those queued as a geometric one.
func (g gate) outOfReach(free *productform.Means) bool {
	const ( // by judgement
		deviations = 6     // of the Poisson count
		means      = 14    // of the geometric count, which passes them about once in a million
		noCollapse = 1e-15 // a chance
	)
	served := g.served(free)
	return g.limit > served+deviations*math.Sqrt(served)+means*(1+g.queued(free)) && slices.Max(free.Collapse) < noCollapse
}

// standIn is a closed class with a job for each place under the limit.
// Its throughput is that of the arrivals, or that at the limit if that is less.
func (g gate) standIn() productform.Class {
	if g.class.Open {
		return productform.Class{Think: g.limit / g.class.Rate, Overlap: 1, Demands: g.class.Demands}
	}
	share := g.limit / g.class.Population
	return productform.Class{Think: share * g.class.Think, Overlap: 1 - share, Demands: g.class.Demands}
}

// points repeats a base point, once for each number of the class's jobs present.
func points[N int | float64](g gate, base []float64, present []N) [][]float64 {
	points, all := make([][]float64, len(present)), slices.Repeat(base, len(present))
	for i, n := range present {
		points[i] = all[i*len(base):][:len(base)]
		points[i][g.index] = g.admitted(float64(n))
	}
	return points
}
