package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

const (
	frontierSide   = 5      // points shown on either side of the plan
	maxWalk        = 24     // steps in either direction
	costReach      = 2.5    // times the plan's cost, up to which the frontier goes
	provableSpace  = 20_000 // in a larger one, proving the frontier would cost far more than the plan
	worthwhileGain = 0.005  // a dearer point must be this much better to be listed
)

// findFrontier walks from the plan toward cheaper and dearer configurations, at
// each step by the best exchange of cost for performance (Fox, Management Science
// 13(3), 1966). In a small space it then searches for the very best at each cost.
func (s *search) findFrontier(ctx context.Context, plan *Plan) error {
	start := cmp.Or(s.chosen, s.closest)
	g, ok := s.frontierGoal(plan, start)
	if !ok || !start.viable {
		return nil
	}
	for _, dearer := range []bool{false, true} {
		if err := s.walk(ctx, &g, start, dearer); err != nil {
			return err
		}
	}
	for _, cost := range s.budgets(s.shownAround(&g, start), start.values.cost()) {
		within := g
		within.limits = append(slices.Clone(g.limits), budget(cost))
		if _, err := s.first(ctx, &within, sideEffort/2); err != nil {
			return err
		}
	}
	return s.listFrontier(ctx, plan, &g, s.shownAround(&g, start))
}

// budgets lists the costs at which to search. A walk stalls where settings
// must change together, so one that has found little is helped with round costs.
func (s *search) budgets(walked []*outcome, cost float64) (costs []float64) {
	if s.isSimulated() || cost == 0 {
		return nil
	}
	for i := 0; i < len(walked) && s.Size() <= provableSpace; i++ {
		costs = append(costs, walked[i].values.cost())
	}
	if len(walked) < frontierSide && len(s.axes) > 1 {
		costs = append(costs, 0.5*cost, 0.75*cost, 1.25*cost, 1.5*cost, 2*cost)
	}
	return costs
}

// frontierGoal scores the objective under the targets or, where that is cost, the binding target alone.
func (s *search) frontierGoal(plan *Plan, start *outcome) (goal, bool) {
	if start == nil {
		return goal{}, false
	}
	g := s.goal
	g.limits = withoutBudgets(g.limits)
	if s.goal.objective != costGauge && s.chosen != nil {
		plan.Frontier.Measure = s.gauges[g.objective]
		return g, true
	}
	binding := plan.Binding
	if binding == nil || binding.Target.isBudget() {
		binding = cmp.Or(plan.Best, plan.Closest).tightest(func(t Target) bool { return !t.isBudget() })
	}
	if binding == nil {
		return g, false
	}
	plan.Frontier.Measure = binding.Target.Measure
	// The load stays as planned, since less of it would pass for a better system.
	g.box = s.fixing(start.point, func(a *axis) bool { return a.address.Field == models.Rate || a.address.Field == models.Users })
	g.limits, g.strains = nil, []limit{{binding.Target, s.gauge(binding.Target.Measure)}}
	return g, true
}

func (s *search) walk(ctx context.Context, g *goal, from *outcome, dearer bool) error {
	steps, ceiling := maxWalk, costReach*from.values.cost()
	if s.isSimulated() {
		steps = 1
	}
	for ; steps > 0 && from.values.cost() <= ceiling; steps-- {
		probes := s.neighbours(from.point, g.box)
		found, err := s.evaluate(ctx, probes)
		if err != nil {
			return err
		}
		var next *outcome
		bestRate := math.Inf(-1)
		for _, p := range probes {
			if rate, ok := exchange(g, from, found[p], dearer); ok && rate > bestRate {
				next, bestRate = found[p], rate
			}
		}
		if next == nil {
			break
		}
		from = next
	}
	return nil
}

// exchange is the gain in score for each unit of money spent or saved, if the step goes the right way.
func exchange(g *goal, from, to *outcome, dearer bool) (float64, bool) {
	if !g.qualifies(to) {
		return 0, false
	}
	before := g.score(from.values, from.values)
	gain, spent := before-g.score(to.values, to.values), to.values.cost()-from.values.cost()
	worthwhile := gain > worthwhileGain/5*math.Abs(before)
	return gain / max(math.Abs(spent), tiny), dearer && worthwhile || !dearer && spent < 0
}

// shownAround picks points of the efficient set evenly on both sides of start, which is always among them.
func (s *search) shownAround(g *goal, start *outcome) []*outcome {
	var cheaper, dearer []*outcome
	score, cost := g.score(start.values, start.values), roundTo(start.values.cost(), tieDigits)
	for _, o := range s.efficient(g) {
		switch x, c := g.score(o.values, o.values), roundTo(o.values.cost(), tieDigits); {
		case c < cost:
			cheaper = append(cheaper, o)
		case c > cost && score-x > worthwhileGain*math.Abs(score) && (c <= costReach*cost || len(dearer) < 2):
			dearer, score = append(dearer, o), x
		}
	}
	slices.Reverse(cheaper)
	cheaper = thin(cheaper)
	slices.Reverse(cheaper)
	return slices.Concat(cheaper, []*outcome{start}, thin(dearer))
}

// thin keeps the first points, and ever fewer of the later ones.
func thin(points []*outcome) []*outcome {
	if len(points) <= frontierSide {
		return points
	}
	kept := make([]*outcome, frontierSide)
	for i := range kept {
		share := float64(i) / (frontierSide - 1)
		kept[i] = points[i+int(share*share*float64(len(points)-frontierSide))]
	}
	return kept
}

// efficient lists, by rising cost, the solved configurations that score better than all cheaper ones.
func (s *search) efficient(g *goal) []*outcome {
	var all []standing
	for p, o := range s.remembered {
		if st, ok := g.place(o); ok && !p.relaxed && s.Holds(g.box, p.point) {
			all = append(all, st)
		}
	}
	slices.SortFunc(all, func(a, b standing) int { return cmp.Or(cmp.Compare(a.cost, b.cost), g.compare(a, b)) })
	var efficient []*outcome
	least := math.Inf(1)
	for _, st := range all {
		if st.score < least {
			efficient, least = append(efficient, s.remembered[probe{point: st.box.Low}]), st.score
		}
	}
	return efficient
}

func (s *search) listFrontier(ctx context.Context, plan *Plan, g *goal, points []*outcome) error {
	listed := make([]FrontierPoint, len(points))
	for i, o := range points {
		point := FrontierPoint{Configuration: plan.Best, Value: o.values.at(0, g.objective), Chosen: o == s.chosen}
		if !point.Chosen {
			var err error
			if point.Configuration, err = s.assess(ctx, o.choice, inBrief); err != nil {
				return err
			}
		}
		if len(g.strains) > 0 {
			point.Value = point.Configuration.Hardest(g.strains[0].Target).Predicted.Value
		}
		listed[i] = point
	}
	markKnee(listed, s.kneeValues(plan, listed))
	plan.Frontier.Points = listed
	return nil
}

// kneeValues are those of the frontier's measure. But utilization falls evenly
// with capacity and has no knee, so the tightest target on a time stands in for it, if any.
func (s *search) kneeValues(plan *Plan, points []FrontierPoint) []float64 {
	timed := cmp.Or(plan.Best, plan.Closest).tightest(func(t Target) bool { return isTime(t.Measure.Field) })
	var values []float64
	for _, p := range points {
		switch {
		case plan.Frontier.Measure.Field != models.Utilization:
			values = append(values, p.Value)
		case timed != nil:
			values = append(values, p.Configuration.Hardest(timed.Target).Predicted.Value)
		}
	}
	return values
}

// markKnee marks the point that is farthest ahead of the straight line between the ends.
// Values are taken in logarithms, or one nearly overloaded point would decide.
func markKnee(points []FrontierPoint, values []float64) {
	const bend = 0.15
	last, knee, lead := len(values)-1, -1, bend
	for i := 1; i < last; i++ {
		gained := math.Log(values[i]/values[0]) / math.Log(values[last]/values[0])
		spent := (points[i].Configuration.Cost - points[0].Configuration.Cost) / (points[last].Configuration.Cost - points[0].Configuration.Cost)
		if gained-spent > lead {
			knee, lead = i, gained-spent
		}
	}
	if knee >= 0 {
		points[knee].Knee = true
	}
}
