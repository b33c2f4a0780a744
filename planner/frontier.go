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
	frontierSide  = 5      // points shown on either side of the plan
	maxWalk       = 24     // steps in either direction
	costReach     = 2.5    // times the plan's cost, up to which the frontier goes
	provableSpace = 20_000 // configurations; among more, proving the frontier would cost far more than the plan
	walkedGain    = 0.001  // a dearer point must score better by this share to be walked to
	listedGain    = 0.005  // and by this share to be listed
	kneeBend      = 0.15   // the least by which a knee's share of the gain passes its share of the cost
)

// A tradeoff sets a measure against cost, around one configuration.
type tradeoff struct {
	space   *space
	goal    goal // scores the measure
	measure models.Address
	start   *outcome
	subject *Configuration // start, assessed
	isBest  bool           // or else it is only the closest
}

// newTradeoff scores the objective under the targets or, where that is cost, the binding target alone. It may be nil.
func newTradeoff(s *space, g *goal, start *outcome, subject *Configuration, binding *Check, isBest bool) *tradeoff {
	t := &tradeoff{s, *g, g.objective.Measure, start, subject, isBest}
	if t.goal.constraints = withoutBudgets(g.constraints); g.column != costColumn && isBest {
		return t
	}
	if binding == nil || binding.Target.isBudget() {
		binding = subject.tightest(func(t Target) bool { return !t.isBudget() })
	}
	if binding == nil {
		return nil
	}
	i := slices.IndexFunc(g.constraints, func(c constraint) bool { return c.Target == binding.Target })
	t.measure, t.goal.constraints, t.goal.minimax = binding.Target.Measure, nil, g.constraints[i:i+1]
	// The load stays as planned, since less of it would pass for a better system.
	t.goal.box = s.fixing(start.point, func(a *axis) bool { return isOffered(a.address.Field) })
	return t
}

// frontier walks toward cheaper and dearer configurations by marginal analysis (Fox, Management
// Science 13(3), 1966). In a small space it then searches for the very best at each cost.
func (t *tradeoff) frontier(ctx context.Context, opt optimizer, a *assessor) (f Frontier, err error) {
	if f.Measure = t.measure; !t.start.viable {
		return f, nil
	}
	steps, simulated := maxWalk, a.options.Method == models.Simulate
	if simulated {
		steps = 1
	} else if opt.bounder.isReplayed() {
		steps, simulated = replayWalk, true
	}
	for _, dearer := range []bool{false, true} {
		if err := t.walk(ctx, opt.evaluator, steps, dearer); err != nil {
			return f, err
		}
	}
	if !simulated && t.start.cost() > 0 {
		for _, cost := range t.budgets(t.shown(t.efficient(opt.evaluator))) {
			if _, err := opt.first(ctx, t.goal.within(cost), sideEffort/2); err != nil {
				return f, err
			}
		}
	}
	f.Points, err = t.list(ctx, a, t.shown(t.efficient(opt.evaluator)))
	return f, err
}

// walk takes at each step the neighbour with the most gain for each unit of money spent or saved.
func (t *tradeoff) walk(ctx context.Context, e *evaluator, steps int, dearer bool) error {
	for from := t.start; steps > 0 && from != nil && from.cost() <= costReach*t.start.cost(); steps-- {
		probes := t.space.neighbours(from.point, t.goal.box)
		found, err := e.evaluate(ctx, probes)
		if err != nil {
			return err
		}
		var next *outcome
		score, bestRate := t.goal.score(from), math.Inf(-1)
		for _, p := range probes {
			to := found[p]
			gain, spent := score-t.goal.score(to), to.cost()-from.cost()
			rightWay := dearer && gain > walkedGain*math.Abs(score) || !dearer && spent < 0
			if rate := gain / max(math.Abs(spent), tiny); rightWay && rate > bestRate && t.goal.qualifies(to) {
				next, bestRate = to, rate
			}
		}
		from = next
	}
	return nil
}

// budgets lists the costs at which to search. A walk stalls where settings
// must change together, so one that has found little is helped with round costs.
func (t *tradeoff) budgets(walked []*outcome) (costs []float64) {
	for i := 0; i < len(walked) && t.space.Size() <= provableSpace; i++ {
		costs = append(costs, walked[i].cost())
	}
	if cost := t.start.cost(); len(walked) < frontierSide && len(t.space.axes) > 1 {
		costs = append(costs, 0.5*cost, 0.75*cost, 1.25*cost, 1.5*cost, 2*cost) // by judgement
	}
	return costs
}

// efficient lists, by rising cost, the solved configurations that score better than all cheaper ones.
func (t *tradeoff) efficient(e *evaluator) (efficient []*outcome) {
	var all []node
	for _, o := range e.solvedIn(t.goal.box) {
		if n, ok := t.goal.leaf(o); ok {
			all = append(all, n)
		}
	}
	slices.SortFunc(all, func(a, b node) int { return cmp.Or(cmp.Compare(a.cost, b.cost), t.goal.compare(a, b)) })
	least := math.Inf(1)
	for _, n := range all {
		if n.score < least {
			efficient, least = append(efficient, e.cache[probe{point: n.box.Low}]), n.score
		}
	}
	return efficient
}

// shown picks efficient points evenly on both sides of the start, which is always among them.
func (t *tradeoff) shown(efficient []*outcome) []*outcome {
	var cheaper, dearer []*outcome
	score, cost := t.goal.score(t.start), roundTo(t.start.cost(), tieDigits)
	for _, o := range efficient {
		switch x, c := t.goal.score(o), roundTo(o.cost(), tieDigits); {
		case c < cost:
			cheaper = append(cheaper, o)
		case c > cost && score-x > listedGain*math.Abs(score) && (c <= costReach*cost || len(dearer) < 2):
			dearer, score = append(dearer, o), x
		}
	}
	slices.Reverse(cheaper)
	cheaper = thin(cheaper)
	slices.Reverse(cheaper)
	return slices.Concat(cheaper, []*outcome{t.start}, thin(dearer))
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

func (t *tradeoff) list(ctx context.Context, a *assessor, shown []*outcome) (points []FrontierPoint, err error) {
	var costs, values []float64
	// Utilization falls evenly with capacity and has no knee, so the tightest target on a time stands in for it, if any.
	timed := t.subject.tightest(func(t Target) bool { return isTime(t.Measure.Field) })
	for _, o := range shown {
		p := FrontierPoint{Configuration: t.subject, Value: o.values.at(0, t.goal.column), Chosen: t.isBest && o == t.start}
		if !p.Chosen {
			if p.Configuration, err = a.assess(ctx, o.choice, inBrief); err != nil {
				return nil, err
			}
		}
		if len(t.goal.minimax) > 0 {
			p.Value = p.Configuration.Hardest(t.goal.minimax[0].Target).Predicted.Value
		}
		points, costs = append(points, p), append(costs, o.cost())
		if t.measure.Field != models.Utilization {
			values = append(values, p.Value)
		} else if timed != nil {
			values = append(values, p.Configuration.Hardest(timed.Target).Predicted.Value)
		}
	}
	if i := knee(costs, values); i >= 0 {
		points[i].Knee = true
	}
	return points, nil
}

// knee is the point that is farthest ahead of the straight line between the ends, or -1.
// Values are taken in logarithms, or one nearly overloaded point would decide.
func knee(costs, values []float64) int {
	last, knee, lead := len(values)-1, -1, kneeBend
	for i := 1; i < last; i++ {
		gained := math.Log(values[i]/values[0]) / math.Log(values[last]/values[0])
		if spent := (costs[i] - costs[0]) / (costs[last] - costs[0]); gained-spent > lead {
			knee, lead = i, gained-spent
		}
	}
	return knee
}
