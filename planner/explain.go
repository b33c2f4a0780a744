package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

// sideEffort is the number of boxes that a search may open to explain the answer.
const sideEffort = 600

// explain fills in all that follows from the answer. What it has done stays if it fails.
func (s *search) explain(ctx context.Context, plan *Plan) error {
	steps := []func(context.Context, *Plan) error{s.findHeadroom, s.findCheaper, s.findSteps, s.findFrontier, s.findSafer}
	if s.chosen == nil {
		steps = []func(context.Context, *Plan) error{s.findObstacles, s.findFrontier}
	}
	if s.question.Growth != nil {
		steps = append(steps, s.findTimeline)
	}
	for _, step := range steps {
		if err := step(ctx, plan); err != nil {
			return err
		}
	}
	return nil
}

// findHeadroom raises the load until a target breaks. It finds none if the solver gives out first.
func (s *search) findHeadroom(ctx context.Context, plan *Plan) (err error) {
	const farthest = 1000
	precision := 1e-3
	if s.isSimulated() {
		precision = 0.02
	}
	if len(ScaleLoad(plan.Best.Cases[0].Site, 1)) == 0 {
		return nil
	}
	holds := func(load float64) bool {
		return s.goal.qualifies(s.solve(ctx, s.chosen.choice, load))
	}
	low, high := 1.0, 1.5
	for ; holds(high); low, high = high, 2*high {
		if high > farthest || s.isSaturated(ctx, low, high) {
			plan.Headroom = &Headroom{Factor: math.Inf(1)}
			return nil
		}
	}
	headroom := &Headroom{Factor: largestLoad(low, high, precision, holds)}
	headroom.Beyond, err = s.assessSettings(ctx, s.settings(s.chosen.choice), s.machine(s.chosen.point), headroom.Factor*(1+precision), inBrief)
	if err == nil && !headroom.Beyond.Meets() {
		plan.Headroom = headroom
	}
	return ctx.Err()
}

// isSaturated reports whether more users no longer move any target, so that they would only wait longer.
func (s *search) isSaturated(ctx context.Context, low, high float64) bool {
	closed := !slices.ContainsFunc(s.ensemble.Site.Workloads, func(w models.Workload) bool { return w.Class == models.Transaction })
	if !closed {
		return false
	}
	before, after := s.solve(ctx, s.chosen.choice, low), s.solve(ctx, s.chosen.choice, high)
	return slices.EqualFunc(before.values.cells, after.values.cells, func(x, y float64) bool { return math.Abs(x-y) <= rounding*x })
}

func budget(cost float64) limit {
	return limit{Target{Measure: models.Address{Field: models.Cost}, Limit: cost}, costGauge}
}

func withoutBudgets(limits []limit) []limit {
	return slices.DeleteFunc(slices.Clone(limits), func(l limit) bool { return l.isBudget() })
}

// findCheaper looks among the configurations that cost less for the nearest to
// the targets or, for another objective than cost, the best of those that meet them.
func (s *search) findCheaper(ctx context.Context, plan *Plan) (err error) {
	cost := s.chosen.values.cost() * (1 - 10*rounding)
	if cost == 0 {
		return nil
	}
	if s.isContinuous() {
		cost *= 0.95 // or it would be the plan itself, but for a hair
	}
	g := s.goal
	g.limits = append(slices.Clone(g.limits), budget(cost))
	if s.seeksCheapest() {
		g.limits, g.strains, g.maximize = []limit{budget(cost)}, withoutBudgets(s.goal.limits), true
	}
	if err := s.solveNeighbours(ctx, s.chosen.point); err != nil {
		return err
	}
	cheaper, err := s.first(ctx, &g, sideEffort)
	if cheaper == nil {
		cheaper = s.dearestBelow(cost)
	}
	if cheaper == nil || err != nil {
		return err
	}
	if plan.Cheaper, err = s.assess(ctx, cheaper.choice, inBrief); err != nil {
		return err
	}
	isMissed := func(t Target) bool { return !plan.Cheaper.Hardest(t).Met() }
	plan.Binding = cmp.Or(plan.Best.tightest(isMissed), plan.Binding)
	return nil
}

func (p *problem) seeksCheapest() bool { return p.goal.objective == costGauge && !p.goal.maximize }

// dearestBelow is the dearest solved configuration within a cost, however badly it does.
func (s *search) dearestBelow(cost float64) (dearest *outcome) {
	for p, o := range s.remembered {
		if p.relaxed || o.err != nil || o.values.cost() > cost {
			continue
		}
		if dearest == nil || o.values.cost() > dearest.values.cost() || o.values.cost() == dearest.values.cost() && o.point < dearest.point {
			dearest = o
		}
	}
	return dearest
}

// neighbours lists the points a stride away on each axis of the box, and those with another word.
func (s *search) neighbours(p grid.Point, box grid.Box) []probe {
	const mostWords, strides = 64, 24
	var probes []probe
	for i := range s.axes {
		at := s.At(p, i)
		stride := max(1, at/strides)
		choices := []int{at - stride, at + stride}
		if s.axes[i].isWord() {
			choices = nil
			for choice := at - mostWords; choice <= at+mostWords; choice++ {
				choices = append(choices, choice)
			}
		}
		for _, choice := range choices {
			if choice != at && choice >= s.At(box.Low, i) && choice <= s.At(box.High, i) {
				probes = append(probes, probe{point: s.Move(p, i, choice)})
			}
		}
	}
	return probes
}

func (s *search) solveNeighbours(ctx context.Context, p grid.Point) error {
	_, err := s.evaluate(ctx, s.neighbours(p, s.Whole()))
	return err
}

// findSteps tries each setting a step lower, and each other word. The machine is left to Cheaper.
func (s *search) findSteps(ctx context.Context, plan *Plan) error {
	for i := range s.axes {
		for _, change := range s.stepsOn(i) {
			c := s.chosen.choice
			c.tuned = append(slices.Clone(c.tuned[:len(c.tuned)-s.balanced()]), change)
			o := s.solveBalanced(ctx, c)
			if o.err != nil {
				continue // the method does not reach that far
			}
			configuration, err := s.assess(ctx, o.choice, inBrief)
			if err != nil {
				return err
			}
			plan.Steps = append(plan.Steps, Step{change, configuration})
		}
	}
	return ctx.Err()
}

func (s *search) stepsOn(i int) (changes []models.Setting) {
	a, at := &s.axes[i], s.At(s.chosen.point, i)
	switch {
	case a.address.Field == models.Machine || a.address.Field == models.Rate:
	case a.isWord():
		for choice := range a.values {
			if choice != at {
				changes = append(changes, a.setting(choice))
			}
		}
	case a.continuous:
		if lower := roundTo(0.95*s.numberOn(s.chosen.choice, i), shownDigits); lower >= a.number(0) {
			changes = append(changes, a.address.Set(lower))
		}
	case at > 0:
		changes = append(changes, a.setting(at-1))
	}
	return changes
}

// numberOn is the value that a choice has on an axis, after tuning.
func (s *space) numberOn(c choice, i int) float64 {
	for _, tuned := range c.tuned {
		if tuned.Address == s.axes[i].address {
			return tuned.Value.Number
		}
	}
	return s.axes[i].number(s.At(c.point, i))
}
