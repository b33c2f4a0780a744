package admission

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/productform"
)

// solveSeveral solves limits among several classes that come and go. It takes
// the most detailed chain that is small enough: of all that vary, then with the
// unlimited open classes as one, then of each limited class and the rest as
// one, and at last of each limited class alone.
func (p *Problem) solveSeveral(ctx context.Context, limited []int) (Outcome, error) {
	free, _, err := productform.Solve(ctx, p.Model, [][]float64{p.unlimitedPoint(limited)}, productform.Approximate)
	if err != nil {
		return Outcome{}, err
	}
	relaxed := *p
	relaxed.Limits = slices.Clone(p.Limits)
	for _, c := range limited {
		if newGate(p, c).outOfReach(&free[0]) {
			relaxed.Limits[c] = 0
		}
	}
	if !slices.Equal(relaxed.Limits, p.Limits) {
		return relaxed.Solve(ctx)
	}
	typical := make([]float64, len(p.Limits))
	for c := range typical {
		typical[c] = floats.Sum(free[0].Queue(c))
	}
	open, closed := p.rivals(limited)
	if len(limited)+len(open)+len(closed) == 1 {
		return p.solveSeparately(ctx, limited)
	}
	outcome, ok, err := solveChain(ctx, p, slices.Concat(limited, open, closed), typical)
	if !ok && err == nil && len(open) > 0 && len(open)+len(closed) > 1 {
		outcome, ok, err = p.solveMerged(ctx, limited, open, typical)
	}
	// A chain cannot tell an overload from a collapse that is remote.
	declines := slices.ContainsFunc(p.Model.Centers, func(c productform.Center) bool { return c.Declines() })
	if err != nil || ok && (len(outcome.Overloads) == 0 || !declines) {
		return outcome, err
	}
	return p.solveApart(ctx, limited)
}

// solveApart gives each limited class a chain of its own.
func (p *Problem) solveApart(ctx context.Context, limited []int) (Outcome, error) {
	first, err := p.solveSeparately(ctx, limited)
	if err != nil || len(first.Overloads) > 0 {
		return first, err
	}
	if outcome, ok, err := solvePairs(ctx, p, limited, &first); ok || err != nil {
		return outcome, err
	}
	const roughDelay = 20 // jobs served for each one queued, from which bursts matter; by judgement
	first.Rough = slices.ContainsFunc(limited, func(c int) bool {
		g := newGate(p, c)
		return g.queued(&first.Means) > g.served(&first.Means)/roughDelay
	})
	return first, nil
}

func (p *Problem) unlimitedPoint(limited []int) []float64 {
	point := p.point()
	for _, c := range limited {
		point[c] = p.Model.Classes[c].Population
	}
	return point
}

// rivals lists the unlimited classes that vary, and that queue where a limited one does.
func (p *Problem) rivals(limited []int) (open, closed []int) {
	for c := range p.Model.Classes {
		class := &p.Model.Classes[c]
		meets := false
		for k, demand := range class.Demands {
			meets = meets || demand > 0 && p.Model.Centers[k].Rate != nil &&
				slices.ContainsFunc(limited, func(other int) bool { return p.Model.Classes[other].Demands[k] > 0 })
		}
		switch {
		case !meets || !varies(class) || slices.Contains(limited, c):
		case class.Open:
			open = append(open, c)
		default:
			closed = append(closed, c)
		}
	}
	return open, closed
}

// solveMerged solves the chain in which some open classes are one, of their average job.
func (p *Problem) solveMerged(ctx context.Context, limited, open []int, typical []float64) (Outcome, bool, error) {
	merged := *p
	merged.Model, typical = p.Model.WithClasses(), slices.Clone(typical)
	all := productform.Class{Open: true, Demands: make([]float64, len(p.Model.Centers))}
	var jobs float64
	for _, c := range open {
		class := &p.Model.Classes[c]
		all.Rate, jobs = all.Rate+class.Rate, jobs+typical[c]
		floats.AddScaled(all.Demands, class.Rate, class.Demands)
		merged.Model.Classes[c].Rate = 0
	}
	floats.Scale(1/all.Rate, all.Demands)
	merged.Model.Classes[open[0]], typical[open[0]] = all, jobs

	outcome, ok, err := solveChain(ctx, &merged, append(slices.Clone(limited), open[0]), typical)
	if ok {
		unmerge(&outcome, p.Model, merged.Model, open)
	}
	return outcome, ok, err
}

// unmerge gives each of some classes the stretches that the first of them has
// in the merged model, where it stands for them all.
func unmerge(o *Outcome, m, merged *productform.Model, classes []int) {
	stretches := make([]float64, len(merged.Centers))
	for k, demand := range merged.Classes[classes[0]].Demands {
		if demand > 0 {
			stretches[k] = merged.Residence(&o.Means, classes[0], k) / demand
		}
	}
	for _, c := range classes {
		class, queue := &m.Classes[c], o.Queue(c)
		floats.MulTo(queue, class.Demands, stretches)
		if o.Throughput[c] = class.Rate; !class.Open {
			o.Throughput[c] = class.Population / (class.Think + floats.Sum(queue))
		}
		floats.Scale(o.Throughput[c], queue)
	}
}
