package planner

import (
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
)

// This file puts into words why nothing qualifies.

// Both by judgement.
const (
	negligibleWait = 0.02 // a share of the service time
	saturated      = 0.9  // the utilization from which a resource caps throughput
)

func chanceObstacle(likeliest nearMiss) Obstacle {
	return Obstacle{Reason: fmt.Sprintf(
		"some configurations meet the targets by the best estimate, but none with a chance of %s: the likeliest has %s; measure nearer to the planned load, or widen the ranges",
		models.Utilization.Format(likeliest.confidence), models.Utilization.Format(likeliest.chance))}
}

// targetObstacle explains a target that is missed even by the configuration that is best for it.
func targetObstacle(s *space, nearest *Configuration, t Target) Obstacle {
	check := nearest.Hardest(t)
	reason := fmt.Sprintf("%s is out of reach: the best is %s%s", t, t.Measure.Field.Format(check.Predicted.Value), inScenario(check.Scenario))
	at := slices.IndexFunc(nearest.Cases, func(c Case) bool { return c.Scenario == check.Scenario })
	if cause := cause(s, &nearest.Cases[at], *check); cause != "" {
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

func cause(s *space, c *Case, check Check) string {
	t := check.Target
	w := bounds.WorkloadOf(c.Site, t.Measure)
	if bounds.FamilyOf(c.Site).Shape == bounds.Unknown {
		w = nil // its demands may not tell how long a job takes
	}
	if w != nil && !c.HiddenLimit {
		c = asSeenBy(w, *c)
	}
	switch {
	case t.isBudget():
		return "that is what the cheapest configuration that keeps up costs"
	case isThroughputFloor(t):
		return throughputCause(s, c, w, check)
	case t.AtLeast:
		return ""
	case isTime(t.Measure.Field) && w != nil && (t.Measure.Field != models.P50 && bounds.Service(c.Site, w) > t.Limit || barelyWaits(c, w)):
		service := models.Response.Format(bounds.Service(c.Site, w))
		if hasCalls(c.Site) {
			service = "at least " + service
		}
		return fmt.Sprintf("with no waiting at all a job takes %s on average, most of it at %s, so more units cannot help; only less work or more speed can",
			service, slowestFor(c.Site, w))
	case c.Site.Resource(t.Measure.Owner) != nil:
		return remedy(s, capacitySettings(c.Site.Resource(t.Measure.Owner))[0])
	}
	return bottleneckCause(s, c)
}

// asSeenBy takes the bottleneck from among the parts that a workload uses.
func asSeenBy(w *models.Workload, c Case) *Case {
	c.Usage = slices.DeleteFunc(slices.Clone(c.Usage), func(u Usage) bool {
		owner := u.Setting.Owner
		holdsLock := slices.ContainsFunc(c.Site.Resources, func(lock models.Resource) bool {
			return strings.EqualFold(lock.Processor, owner) && w.Demands[lock.Name]+w.Service[lock.Name] > 0
		})
		_, stated := w.Demands[owner]
		passes := stated && u.Setting.Field == models.MaxMPL // a pool needs no demand to be held
		return owner != w.Name && w.Demands[owner]+w.Service[owner] == 0 && !holdsLock && !passes
	})
	c.Bottleneck = bottleneck(c.Site, &c.Result, c.Usage)
	return &c
}

func barelyWaits(c *Case, w *models.Workload) bool {
	response, _ := c.Result.Measure(models.Address{Owner: w.Name, Field: models.Response})
	return response.Value <= bounds.Service(c.Site, w)*(1+negligibleWait) || hasCalls(c.Site) && nobodyWaits(c)
}

// nobodyWaits holds the jobs present against those in service. Unlike a response, both add up over calls side by side.
func nobodyWaits(c *Case) bool {
	value := func(owner string, f models.Field) float64 {
		e, _ := c.Result.Measure(models.Address{Owner: owner, Field: f})
		return e.Value
	}
	var present, served float64
	for _, w := range c.Site.Workloads {
		present += value(w.Name, models.Waiting)
		for _, r := range c.Site.Resources {
			served += value(w.Name, models.Throughput) * w.Demands[r.Name] / r.UnitSpeed()
		}
	}
	for _, r := range c.Site.Resources {
		present += value(r.Name, models.Queue)
	}
	return present <= served*(1+negligibleWait)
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

func throughputCause(s *space, c *Case, w *models.Workload, check Check) string {
	neck := c.Bottleneck.Setting
	switch {
	case w != nil && w.Class == models.Transaction:
		return fmt.Sprintf("no more than that arrives; to plan for more, set %s", loadOf(w))
	case w != nil && bounds.Unhindered(c.Site, w) < check.Target.Limit && !triedMoreLoad(s, c, w):
		return fmt.Sprintf("with no waiting at all, %s would complete %s, so more units alone cannot help; it takes more %s",
			loadOf(w).Set(c.Site.Value(loadOf(w)).Number), models.Throughput.Format(bounds.Unhindered(c.Site, w)), loadOf(w).Field)
	case c.Bottleneck.Busy >= saturated:
		others := otherCounts(s, neck)
		if others != "" {
			others = ", so more " + others + " cannot help"
		}
		return fmt.Sprintf("%s alone caps throughput at %s%s; %s",
			c.Bottleneck.Name(), models.Throughput.Format(check.Predicted.Value/c.Bottleneck.Busy), others, remedy(s, neck))
	}
	return bottleneckCause(s, c)
}

// triedMoreLoad reports whether the search went on to a greater load than the case has.
func triedMoreLoad(s *space, c *Case, w *models.Workload) bool {
	return slices.ContainsFunc(s.axes, func(a axis) bool {
		return a.address == loadOf(w) && a.number(a.last()) > c.Site.Value(a.address).Number
	})
}

// otherCounts names the searched resources but one.
func otherCounts(s *space, except models.Address) string {
	var names []string
	for i := range s.axes {
		if a := s.axes[i].address; isCapacity(a.Field) && !slices.Contains(names, a.Owner) && (a.Owner != except.Owner || !isCapacity(except.Field)) {
			names = append(names, a.Owner)
		}
	}
	return strings.Join(names, " or ")
}

func bottleneckCause(s *space, c *Case) string {
	neck := c.Bottleneck
	switch {
	case c.HiddenLimit:
		return "that limit is read off the shape of the measured curve, and is unsure; measure the utilization of what sets it, or a second size"
	case neck.Setting.Owner == "":
		return ""
	}
	return fmt.Sprintf("the bottleneck is %s, at %s; %s", neck.Name(), models.Utilization.Format(neck.Busy), remedy(s, neck.Setting))
}

func remedy(s *space, setting models.Address) string {
	setByMachine := slices.ContainsFunc(s.machines, func(m Machine) bool {
		return slices.ContainsFunc(m.Set, func(set models.Setting) bool { return set.Address == setting })
	})
	switch {
	case setByMachine:
		return "add a larger machine to the catalogue"
	case s.searches(setting):
		return fmt.Sprintf("widen the range of %s", setting)
	}
	return fmt.Sprintf("add %s to the search", setting)
}

// jointObstacle explains a failure that no one target accounts for.
func jointObstacle(s *space, targets []Target, closest *Configuration, refutation *Check) Obstacle {
	var all []string
	for _, t := range targets {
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
			reason += "; " + remedy(s, failed.Bottleneck.Setting)
		}
		return Obstacle{Reason: reason}
	}
	if r := refutation; r != nil {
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
