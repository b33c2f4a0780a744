package planner

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

const nearlyFull = 0.85 // the share of a max_mpl's places that are taken; by judgement

// gather puts the planner's notes and doubts together with the diagnostics of the results that the plan
// is about. One that only a scenario or a later period has says so.
func gather(plan *Plan, notes, doubts models.Diagnostics) models.Diagnostics {
	seen := ofCases(cmp.Or(plan.Best, plan.Closest))
	all := notes.With(seen...).With(doubts...)
	for k := 1; plan.Timeline != nil && k < len(plan.Timeline.Stages); k++ {
		fresh := ofCases(plan.Timeline.Stages[k].Best)
		all = all.With(onlyThere(fmt.Sprintf("from %s %d", plan.Question.Growth.Period, k), fresh, seen)...)
		seen = seen.With(fresh...)
	}
	return all
}

func ofCases(c *Configuration) models.Diagnostics {
	if c == nil {
		return nil
	}
	all := c.Result.Diagnostics
	for _, under := range c.Cases[1:] {
		all = all.With(onlyThere("in "+under.Scenario, under.Result.Diagnostics, c.Result.Diagnostics)...)
	}
	return all
}

// onlyThere says where the diagnostics hold that have not been seen.
func onlyThere(where string, ds, seen models.Diagnostics) (only models.Diagnostics) {
	for _, d := range ds {
		if !slices.ContainsFunc(seen, func(s models.Diagnostic) bool { return s.Code == d.Code && s.Text == d.Text }) {
			d.Text = where + ": " + d.Text
			only = append(only, d)
		}
	}
	return only
}

func checkStop(found selection, o Objective) models.Diagnostics {
	how, bound := "was stopped", ""
	switch {
	case found.stopped == nil:
		return nil
	case errors.Is(found.stopped, errEffort):
		how = "reached its limit of effort"
	}
	if found.chosen == nil {
		return models.Diagnostics{models.Warnf("not-proven", "the search %s, so it is not proven that no configuration meets the targets", how)}
	}
	if b := found.lowerBound; b != 0 && !math.IsInf(b, 0) {
		bound = fmt.Sprintf("; no plan has a better %s than %s", o.Measure, o.Measure.Field.Format(math.Abs(b)))
	}
	return models.Diagnostics{models.Warnf("not-proven", "the search %s, so this is the best so far and is not proven%s", how, bound)}
}

func checkExplained(proven bool, stopped error) models.Diagnostics {
	if !proven || stopped == nil {
		return nil
	}
	return models.Diagnostics{models.Warnf("not-explained", "the search had finished, but there was no time to explain all of its answer")}
}

func checkQuestion(q *Question) (ds models.Diagnostics) {
	if len(q.Targets) == 0 && q.Objective.isLeastCost() {
		ds = append(ds, models.Warnf("no-targets", `there are no targets, so this is merely the cheapest configuration that keeps up; add one, such as "response <= 200ms"`))
	}
	searchesLoad := slices.ContainsFunc(q.Search, func(r models.Range) bool { return isOffered(r.Address.Field) })
	if q.Objective.isLeastCost() && searchesLoad && !slices.ContainsFunc(q.Targets, isThroughputFloor) {
		ds = append(ds, models.Warnf("least-load-wins", "the load is searched and cost is minimized, so the least load wins; maximize throughput, or give it a floor"))
	}
	return ds
}

// checkScenarios finds those that may be milder on the planned site than they were meant to be.
func checkScenarios(q *Question, planned *models.Site) (ds models.Diagnostics) {
	for _, scenario := range q.Scenarios {
		for _, set := range scenario.Set {
			switch a := set.Address; {
			case a.Field == models.Count && planned.Resource(a.Owner).TotalSpeed > 0 && !sets(scenario.Set, models.Address{Owner: a.Owner, Field: models.Speed}):
				ds = append(ds, models.Warnf("scenario-keeps-speed",
					"in %s: %s keeps its total_speed with any count, so no capacity is lost or gained; give it a speed instead, or change total_speed in the scenario too",
					scenario.Name, a.Owner).At(a))
			case q.Growth != nil && isOffered(a.Field) && set.Operation == models.Assign:
				ds = append(ds, models.Warnf("scenario-not-grown",
					"in %s: %s stays as it is in every period; write it as a multiple, such as x3, for it to grow", scenario.Name, set).At(a))
			}
		}
	}
	return ds
}

func sets(settings []models.Setting, a models.Address) bool {
	return slices.ContainsFunc(settings, func(s models.Setting) bool { return overrides(s.Address, a) })
}

// checkMachine finds what the chosen machine leaves as it is today, though others set it.
func checkMachine(today *models.Site, s *space, chosen grid.Point) (ds models.Diagnostics) {
	settled := slices.Clone(s.machine(chosen).Set)
	for _, other := range s.machines {
		for _, set := range other.Set {
			kept := models.Setting{Address: set.Address, Value: today.Value(set.Address)}
			if isPlain := kept.Address.Field == models.Speed && kept.Value.Number == 1; !isPlain && !sets(settled, set.Address) {
				settled = append(settled, kept)
				ds = append(ds, models.Warnf("machine-keeps-setting",
					"the machine %s is taken to keep today's %s; if it does not, set that in the catalogue", s.machine(chosen).Name, kept).At(kept.Address))
			}
		}
	}
	return ds
}

func checkEdges(today *models.Site, s *space, chosen choice, proven bool) (ds models.Diagnostics) {
	for i, a := range s.axes {
		x, f, edge := s.numberOn(chosen, i), a.address.Field, "bottom"
		switch {
		case !proven || a.isWord() || a.last() == 0:
			continue
		case isSize(f) && x >= float64(today.Resource(a.address.Owner).Count) && today.Resource(a.address.Owner).Count > 0:
			continue // there are no threads to use more
		case x >= a.number(a.last()):
			edge = "top"
		case x > a.number(0), x <= 0, x <= 1 && (f == models.Count || f == models.Replicas || isConcurrency(f)): // inside, or as low as can be
			continue
		}
		ds = append(ds, models.Warnf("range-edge", "%s is at the %s edge of its range; a wider range may hold a better plan", a.address.Set(x), edge).At(a.address))
	}
	return ds
}

func checkPeaks(past []models.Setting) (ds models.Diagnostics) {
	for _, s := range past {
		ds = append(ds, models.Warnf("past-peak",
			"%s is past the throughput peak, where less concurrency completes more work; the range or a target allows no less", s).At(s.Address))
	}
	return ds
}

// checkTightLimit finds a free max_mpl that a tie left so low that arrivals nearly fill it.
func checkTightLimit(s *space, best *Configuration) models.Diagnostics {
	for _, c := range best.Cases {
		if limit := c.Bottleneck.Setting; limit.Field == models.MaxMPL && c.Bottleneck.Busy >= nearlyFull && s.searches(limit) {
			w, price := c.Site.Workload(limit.Owner), c.Site.Value(models.Address{Owner: limit.Owner, Field: models.CostPerMPL})
			if (w == nil || w.Class == models.Transaction) && price.Number == 0 {
				return models.Diagnostics{models.Warnf("tight-max-mpl", "%s is %s full%s; it has no price, so a higher one may give more headroom at the same cost",
					limit.Set(c.Site.Value(limit).Number), models.Utilization.Format(c.Bottleneck.Busy), inScenario(c.Scenario)).At(limit)}
			}
		}
	}
	return nil
}

// checkWait says what the strategy wait takes for granted, where that matters.
func checkWait(best *Configuration) models.Diagnostics {
	for _, c := range best.Cases {
		for _, lock := range c.Site.Resources {
			if lock.Strategy == models.Wait && mostJobs(c.Site) > float64(c.Site.Resource(lock.Processor).Units()) {
				a := models.Address{Owner: lock.Name, Field: models.LockStrategy}
				return models.Diagnostics{models.Warnf("wait-not-preempted",
					"%s=wait with more jobs than processors needs a holder that cannot be preempted, as in a kernel; spinning in user space does worse; predict with spin too", a).At(a)}
			}
		}
	}
	return nil
}

// mostJobs is how many jobs can be inside at once.
func mostJobs(site *models.Site) (total float64) {
	for _, w := range site.Workloads {
		jobs := math.Inf(1)
		if w.Class != models.Transaction {
			jobs = site.Value(loadOf(&w)).Number
		}
		if w.MaxMPL > 0 {
			jobs = min(jobs, float64(w.MaxMPL))
		}
		total += jobs
	}
	return total
}

func checkRisk(plan *Plan, unchecked bool) (ds models.Diagnostics) {
	switch confidence, chance := plan.Question.Confidence, plan.Best.Chance; {
	case confidence > 0 && plan.Contradicted:
		ds = append(ds, models.Warnf("confidence-missed", "no chance can be claimed for this plan, since the model disagrees with the measurements"))
	case confidence > 0 && math.IsNaN(chance):
		ds = append(ds, models.Warnf("confidence-unused", "the confidence has no effect: the site's figures are taken as exact, since nothing was calibrated"))
	case chance < confidence-rounding:
		ds = append(ds, models.Warnf("confidence-missed", "this plan does not reach the confidence that was asked for"))
	}
	if unchecked {
		ds = append(ds, models.Warnf("not-simulated", "the prediction is approximate, and the simulator has not checked this plan; check it with the method simulate"))
	}
	return ds
}

func checkSimulations(s simulations, chosen *outcome) (ds models.Diagnostics) {
	switch {
	case chosen == nil:
		return nil
	case chosen == s.confirmed && s.tooClose:
		ds = append(ds, models.Notef("simulation-undecided", "The prediction is partly approximate. A simulation of the plan came too close to a target to tell whether it holds."))
	case chosen == s.confirmed:
		ds = append(ds, models.Notef("simulation-agrees", "The prediction is partly approximate, so the plan was also simulated, and met its targets there."))
	}
	if r := s.refutation; r != nil {
		ds = append(ds, models.Notef("simulation-turned-down", "The simulator turned down %d that ranked higher: %s came to %s in the last of them.",
			s.refuted, r.Target.Measure, r.Target.Measure.Field.Format(r.Predicted.Value)).At(r.Target.Measure))
	}
	return ds
}
