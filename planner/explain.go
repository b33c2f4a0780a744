package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// All by judgement.
const (
	firstHeadroom      = 1.5  // times the load that is tried first, and then doubled
	farthestHeadroom   = 1000 // times the load, which counts as no limit
	headroomPrecision  = 1e-3 // a share of the load
	simulatedPrecision = 0.02 // the same by the simulator, which is slow and noisy
	continuousStep     = 0.95 // times a continuous setting or its cost is a step less; any nearer would be the plan itself
)

// findHeadroom raises the load until a target breaks. It finds none if the solver gives out first.
func findHeadroom(ctx context.Context, s *solver, a *assessor, g *goal, c choice) (*Headroom, error) {
	precision := headroomPrecision
	if s.options.Method == models.Simulate {
		precision = simulatedPrecision
	}
	if site, _, err := s.configure(c); err != nil || len(ScaleLoad(site, 1)) == 0 {
		return nil, err
	}
	holds := func(load float64) bool { return g.qualifies(s.solve(ctx, c, load)) }
	closed := !slices.ContainsFunc(s.site.Workloads, func(w models.Workload) bool { return w.Class == models.Transaction })
	low, high := 1.0, firstHeadroom
	for ; holds(high); low, high = high, 2*high {
		if high > farthestHeadroom || closed && isSaturated(s.solve(ctx, c, low), s.solve(ctx, c, high)) {
			return &Headroom{Factor: math.Inf(1)}, nil
		}
	}
	factor := largestLoad(low, high, precision, holds)
	if beyond, err := a.assessSettings(ctx, s.space.settings(c), s.space.machine(c.point), factor*(1+precision), inBrief); err == nil && !beyond.Meets() {
		return &Headroom{factor, beyond}, ctx.Err()
	}
	return nil, ctx.Err()
}

// isSaturated reports whether more users no longer move any target, so that they would only wait longer.
func isSaturated(fewer, more *outcome) bool {
	return slices.EqualFunc(fewer.values.cells, more.values.cells, func(x, y float64) bool { return math.Abs(x-y) <= rounding*x })
}

// findCheaper looks among the configurations that cost less for the nearest to
// the targets or, for another objective than cost, the best of those that meet them.
func findCheaper(ctx context.Context, opt optimizer, a *assessor, g *goal, chosen *outcome) (*Configuration, error) {
	cost := chosen.cost() * (1 - 10*rounding) // clear of a limit's allowance
	if cost == 0 {
		return nil, nil
	}
	if a.space.isContinuous() {
		cost *= continuousStep
	}
	side := *g
	if g.objective.isLeastCost() { // with no targets, the dearest is the nearest
		side.constraints, side.minimax, side.objective.Maximize = nil, withoutBudgets(g.constraints), true
	}
	if _, err := opt.evaluator.evaluate(ctx, a.space.neighbours(chosen.point, g.box)); err != nil {
		return nil, err
	}
	cheaper, err := opt.first(ctx, side.within(cost), sideEffort)
	if cheaper == nil {
		cheaper = dearestWithin(opt.evaluator.solvedIn(g.box), cost)
	}
	if cheaper == nil || err != nil {
		return nil, err
	}
	return a.assess(ctx, cheaper.choice, inBrief)
}

// dearestWithin takes no heed of how badly a configuration does.
func dearestWithin(solved []*outcome, cost float64) *outcome {
	if solved = slices.DeleteFunc(solved, func(o *outcome) bool { return o.err != nil || o.cost() > cost }); len(solved) == 0 {
		return nil
	}
	return slices.MaxFunc(solved, func(a, b *outcome) int { return cmp.Or(cmp.Compare(a.cost(), b.cost()), cmp.Compare(b.point, a.point)) })
}

// binding is the tightest of the checks that a cheaper configuration, which may be nil, misses, or else of all.
func binding(best, cheaper *Configuration) *Check {
	return cmp.Or(best.tightest(func(t Target) bool { return cheaper != nil && !cheaper.Hardest(t).Met() }), best.Tightest())
}

// findSteps tries each setting a step lower, and each other word. It returns what it has along with any error.
func findSteps(ctx context.Context, b *balancer, a *assessor, from choice) (steps []Step, err error) {
	for i := range a.space.axes {
		for _, change := range stepsOn(a.space, i, from) {
			o := b.solve(ctx, from.with(change))
			if o.err != nil {
				continue // the method does not reach that far
			}
			configuration, err := a.assess(ctx, o.choice, inBrief)
			if err != nil {
				return steps, err
			}
			steps = append(steps, Step{change, configuration})
		}
	}
	return steps, ctx.Err()
}

// stepsOn leaves the machine to [findCheaper].
func stepsOn(s *space, i int, from choice) (changes []models.Setting) {
	switch a, at := &s.axes[i], s.At(from.point, i); {
	case a.address.Field == models.Machine || a.address.Field == models.Rate:
	case a.isWord():
		for choice := range a.values {
			if choice != at {
				changes = append(changes, a.setting(choice))
			}
		}
	case a.continuous:
		if lower := roundTo(continuousStep*s.numberOn(from, i), shownDigits); lower >= a.number(0) {
			changes = append(changes, a.address.Set(lower))
		}
	case at > 0:
		changes = append(changes, a.setting(at-1))
	}
	return changes
}

// pastPeak lists the settings of concurrency at which one less completes more work.
// The search avoids them, unless a target or a range allows nothing short of the peak.
func pastPeak(ctx context.Context, s *solver, o *outcome) (past []models.Setting) {
	for i, a := range s.space.axes {
		if n := s.space.numberOn(o.choice, i); isConcurrency(a.address.Field) && n >= 2 {
			if fewer := s.solve(ctx, o.with(a.address.Set(n-1)), 1); fewer.viable && completesMore(fewer, o, flowOf(s.site, a.address)) {
				past = append(past, a.address.Set(n))
			}
		}
	}
	return past
}
