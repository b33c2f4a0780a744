package planner

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// findObstacles says why nothing qualifies, and what comes closest.
func (s *search) findObstacles(ctx context.Context, plan *Plan) (err error) {
	if _, err := s.evaluate(ctx, []probe{{point: s.strongest()}}); err != nil {
		return err
	}
	if s.likeliest != nil {
		s.closest = s.likeliest
		plan.Obstacles = []Obstacle{{Reason: fmt.Sprintf(
			"some configurations meet the targets by the best estimate, but none with a chance of %s: the likeliest has %s; measure nearer to the planned load, or widen the ranges",
			models.Utilization.Format(s.question.Confidence), models.Utilization.Format(s.likeliestChance))}}
	} else if plan.Obstacles, err = s.blameTargets(ctx); err != nil {
		return err
	}
	if s.closest == nil {
		if s.closest, err = s.evaluateOne(ctx, s.strongest()); err != nil {
			return err
		}
	}
	if plan.Closest, err = s.assess(ctx, s.closest.choice, inFull); err != nil {
		return err
	}
	plan.Binding = plan.Closest.Tightest()
	if len(plan.Obstacles) == 0 {
		plan.Obstacles = []Obstacle{s.jointObstacle(plan.Closest)}
	}
	return nil
}

// blameTargets finds the targets that are out of reach each by itself, and
// makes closest the configuration that comes nearest to them while meeting the others.
func (s *search) blameTargets(ctx context.Context) (obstacles []Obstacle, err error) {
	var reachable, unreachable []limit
	for _, l := range s.goal.limits {
		if o, err := s.first(ctx, s.cheapest(l), sideEffort); err != nil {
			return nil, err
		} else if o != nil {
			reachable = append(reachable, l)
			continue
		}
		nearest, err := s.first(ctx, &goal{box: s.Whole(), strains: []limit{l}, digits: shownDigits + 1}, sideEffort)
		if nearest == nil || err != nil {
			return nil, err
		}
		c, err := s.assess(ctx, nearest.choice, inBrief)
		if err != nil {
			return nil, err
		}
		if c.Hardest(l.Target).Met() {
			reachable = append(reachable, l)
			continue
		}
		unreachable, obstacles = append(unreachable, l), append(obstacles, s.obstacle(c, l.Target))
	}
	s.closest, err = s.findClosest(ctx, reachable, unreachable)
	return obstacles, err
}

// cheapest is the goal of meeting some limits at the least cost.
func (p *problem) cheapest(limits ...limit) *goal {
	return &goal{box: p.Whole(), limits: limits, digits: tieDigits}
}

// findClosest keeps the reachable targets if it can, else the budgets, else
// nothing. It does not pay for the last per cent of what is missed anyway.
func (s *search) findClosest(ctx context.Context, reachable, unreachable []limit) (*outcome, error) {
	budgets := slices.DeleteFunc(slices.Clone(reachable), func(l limit) bool { return !l.isBudget() })
	for _, g := range []goal{
		{limits: reachable, strains: unreachable},
		{limits: budgets, strains: withoutBudgets(s.goal.limits)},
		{strains: s.goal.limits},
	} {
		if g.box, g.digits = s.Whole(), shownDigits; len(g.strains) == 0 {
			continue
		}
		nearest, err := s.first(ctx, &g, sideEffort)
		if err != nil {
			return nil, err
		}
		if nearest != nil {
			thrifty, err := s.first(ctx, s.cheapest(slices.Concat(g.limits, loosened(g.strains, nearest))...), sideEffort)
			return cmp.Or(thrifty, nearest), err
		}
	}
	return nil, nil
}

// loosened moves each limit that the outcome misses to a per cent beyond its value.
func loosened(limits []limit, o *outcome) []limit {
	const spare = 1.01
	limits = slices.Clone(limits)
	for i, l := range limits {
		for c := range o.values.cases() {
			switch x := o.values.at(c, l.gauge); {
			case limits[i].admits(x):
			case l.AtLeast:
				limits[i].Limit = x / spare
			default:
				limits[i].Limit = x * spare
			}
		}
	}
	return limits
}

// strongest is the point with the most of everything but load, on the dearest machine.
func (s *search) strongest() (p grid.Point) {
	for i := range s.axes {
		if a := &s.axes[i]; !a.isWord() && a.address.Field != models.Rate && a.address.Field != models.Users {
			p = s.Move(p, i, a.last())
		}
	}
	for m := range s.machines {
		if s.machines[m].Cost > s.machine(p).Cost {
			p = s.Move(p, 0, m)
		}
	}
	return p
}

// obstacle explains a target that is missed even by the configuration that is best for it.
func (s *search) obstacle(nearest *Configuration, t Target) Obstacle {
	check := nearest.Hardest(t)
	reason := fmt.Sprintf("%s is out of reach: the best is %s%s", t, t.Measure.Field.Format(check.Predicted.Value), inScenario(check.Scenario))
	at := slices.IndexFunc(nearest.Cases, func(c Case) bool { return c.Scenario == check.Scenario })
	if cause := s.cause(&nearest.Cases[at], *check); cause != "" {
		reason += "; " + cause
	}
	return Obstacle{check, reason}
}

func inScenario(name string) string {
	if name == "" {
		return ""
	}
	return " in " + name
}

func (s *search) cause(c *Case, check Check) string {
	t := check.Target
	w := c.Site.Workload(t.Measure.Owner)
	if t.Measure.Owner == "" && len(c.Site.Workloads) == 1 {
		w = &c.Site.Workloads[0]
	}
	if w != nil && !c.HiddenLimit {
		c = asSeenBy(w, *c)
	}
	switch {
	case t.isBudget():
		return "that is what the cheapest configuration that keeps up costs"
	case isThroughputFloor(t):
		return s.throughputCause(c, w, check)
	case t.AtLeast:
		return ""
	case isTime(t.Measure.Field) && w != nil && (t.Measure.Field != models.P50 && bounds.Service(c.Site, w) > t.Limit || barelyWaits(c, w)):
		return fmt.Sprintf("with no waiting at all a job takes %s on average, most of it at %s, so more units cannot help; only less work or more speed can",
			models.Response.Format(bounds.Service(c.Site, w)), slowestFor(c.Site, w))
	case c.Site.Resource(t.Measure.Owner) != nil:
		return s.remedy(models.Address{Owner: t.Measure.Owner, Field: models.Count})
	}
	return s.bottleneckCause(c)
}

// asSeenBy takes the bottleneck from among the parts that a workload uses.
func asSeenBy(w *models.Workload, c Case) *Case {
	c.Usage = slices.DeleteFunc(slices.Clone(c.Usage), func(u Usage) bool {
		owner := u.Setting.Owner
		holdsLock := slices.ContainsFunc(c.Site.Resources, func(lock models.Resource) bool {
			return strings.EqualFold(lock.Processor, owner) && w.Demands[lock.Name]+w.Service[lock.Name] > 0
		})
		return owner != w.Name && w.Demands[owner]+w.Service[owner] == 0 && !holdsLock
	})
	c.Bottleneck = bottleneck(c.Site, &c.Result, c.Usage)
	return &c
}

func barelyWaits(c *Case, w *models.Workload) bool {
	const negligible = 0.02
	response, _ := c.Result.Measure(models.Address{Owner: w.Name, Field: models.Response})
	return response.Value <= bounds.Service(c.Site, w)*(1+negligible)
}

func slowestFor(site *models.Site, w *models.Workload) string {
	slowest, longest := "", 0.0
	for i := range site.Resources {
		r := &site.Resources[i]
		if time := w.Demands[r.Name] / r.UnitSpeed(); time > longest {
			slowest, longest = r.Name, time
		}
	}
	return slowest
}

func (s *search) throughputCause(c *Case, w *models.Workload, check Check) string {
	const saturated = 0.9
	neck := c.Bottleneck.Setting
	switch {
	case w != nil && w.Class == models.Transaction:
		return fmt.Sprintf("no more than that arrives; to plan for more, set %s", loadOf(w))
	case w != nil && bounds.Unhindered(c.Site, w) < check.Target.Limit && !s.triedMoreLoad(c, w):
		return fmt.Sprintf("with no waiting at all, %s would complete %s, so more units alone cannot help; it takes more %s",
			loadOf(w).Set(c.Site.Value(loadOf(w)).Number), models.Throughput.Format(bounds.Unhindered(c.Site, w)), loadOf(w).Field)
	case c.Bottleneck.Busy >= saturated:
		others := s.otherCounts(neck)
		if others != "" {
			others = ", so more " + others + " cannot help"
		}
		return fmt.Sprintf("%s alone caps throughput at %s%s; %s",
			c.Bottleneck.Name(), models.Throughput.Format(check.Predicted.Value/c.Bottleneck.Busy), others, s.remedy(neck))
	}
	return s.bottleneckCause(c)
}

// triedMoreLoad reports whether the search went on to a greater load than the case has.
func (s *search) triedMoreLoad(c *Case, w *models.Workload) bool {
	return slices.ContainsFunc(s.axes, func(a axis) bool {
		return a.address == loadOf(w) && a.number(a.last()) > c.Site.Value(a.address).Number
	})
}

// otherCounts names the searched resources but one.
func (s *search) otherCounts(except models.Address) string {
	var names []string
	for i := range s.axes {
		if a := s.axes[i].address; a.Field == models.Count && a != except {
			names = append(names, a.Owner)
		}
	}
	return strings.Join(names, " or ")
}

func (s *search) bottleneckCause(c *Case) string {
	neck := c.Bottleneck
	switch {
	case c.HiddenLimit:
		return "that limit is read off the shape of the measured curve, and is unsure; measure the utilization of what sets it, or a second size"
	case neck.Setting.Owner == "":
		return ""
	}
	return fmt.Sprintf("the bottleneck is %s, at %s; %s", neck.Name(), models.Utilization.Format(neck.Busy), s.remedy(neck.Setting))
}

func (s *search) remedy(setting models.Address) string {
	setByMachine := slices.ContainsFunc(s.machines, func(m Machine) bool {
		return slices.ContainsFunc(m.Set, func(set models.Setting) bool { return set.Address == setting })
	})
	switch {
	case setByMachine:
		return "add a larger machine to the catalogue"
	case s.question.searches(setting):
		return fmt.Sprintf("widen the range of %s", setting)
	}
	return fmt.Sprintf("add %s to the search", setting)
}

// jointObstacle explains a failure that no one target accounts for.
func (s *search) jointObstacle(closest *Configuration) Obstacle {
	var all []string
	for _, t := range s.question.Targets {
		all = append(all, t.String())
	}
	if failed := closest.Failed(); failed != nil {
		reason := fmt.Sprintf("even in the largest configuration %s%s", failed.Failure, inScenario(failed.Scenario))
		if len(all) > 0 {
			reason = fmt.Sprintf("%s cannot be met: %s", strings.Join(all, " and "), reason)
		}
		switch {
		case failed.HiddenLimit:
			reason += "; it stands for something that was not measured, so find that before you buy anything"
		case failed.Site != nil:
			reason += "; " + s.remedy(failed.Bottleneck.Setting)
		}
		return Obstacle{Reason: reason}
	}
	if r := s.refutation; r != nil {
		return Obstacle{r, fmt.Sprintf("%s holds by the approximate method, but the simulator gives %s%s; widen the ranges",
			r.Target, r.Target.Measure.Field.Format(r.Predicted.Value), inScenario(r.Scenario))}
	}
	missed := closest.Tightest()
	if missed == nil {
		return Obstacle{Reason: "the objective has no value in any configuration"}
	}
	return Obstacle{missed, fmt.Sprintf("each target can be met, but not all together (%s): the closest has %s at %s%s; relax one of them",
		strings.Join(all, ", "), missed.Target.Measure, missed.Target.Measure.Field.Format(missed.Predicted.Value), inScenario(missed.Scenario))}
}
