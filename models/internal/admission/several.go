package admission

import (
	"context"
	"math"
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
		if p.outOfReach(c, &free[0]) {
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
	outcome, ok, err := p.solveChain(ctx, slices.Concat(limited, open, closed), typical)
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
	if outcome, ok, err := p.solvePairs(ctx, limited, &first); ok || err != nil {
		return outcome, err
	}
	first.Rough = slices.ContainsFunc(limited, func(c int) bool { return p.queued(c, &first.Means) > p.served(c, &first.Means)/20 })
	return first, nil
}

func (p *Problem) unlimitedPoint(limited []int) []float64 {
	point := p.point()
	for _, c := range limited {
		point[c] = p.Model.Classes[c].Population
	}
	return point
}

// outOfReach reports whether, without limits, the class would all but never
// have as many jobs as its limit. Those in service vary as a Poisson count, and
// those queued as a geometric one.
func (p *Problem) outOfReach(c int, free *productform.Means) bool {
	served := p.served(c, free)
	return p.Limits[c] > served+6*math.Sqrt(served)+14*(1+p.queued(c, free)) && slices.Max(free.Collapse) < 1e-15
}

// served is the mean number of jobs of class c that would be admitted if none were delayed.
func (p *Problem) served(c int, means *productform.Means) float64 {
	return means.Throughput[c] * floats.Sum(p.Model.Classes[c].Demands)
}

// queued is the mean number of jobs of class c that are admitted beyond those served.
func (p *Problem) queued(c int, means *productform.Means) float64 {
	return max(floats.Sum(means.Queue(c))-p.served(c, means), 0)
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

	outcome, ok, err := merged.solveChain(ctx, append(slices.Clone(limited), open[0]), typical)
	if ok {
		p.unmerge(&outcome, merged.Model, open)
	}
	return outcome, ok, err
}
