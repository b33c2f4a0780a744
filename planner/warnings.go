package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// warnings are the doubts about a plan's Best that its own results do not carry.
func (s *search) warnings(ctx context.Context, plan *Plan) []string {
	return slices.Concat(s.searchWarnings(), s.scenarioWarnings(plan.Best), s.machineWarnings(), s.edgeWarnings(),
		s.peakWarnings(ctx), s.tightLimitWarnings(plan.Best), waitWarnings(plan.Best), s.riskWarnings(plan.Best))
}

func (s *search) searchWarnings() (warnings []string) {
	switch {
	case errors.Is(s.cut, errEffort):
		warnings = append(warnings, "the search reached its limit of effort, so this is the best so far and is not proven")
	case s.cut != nil:
		warnings = append(warnings, "the search was stopped, so this is the best so far and is not proven")
	}
	if s.cut != nil && s.floor != 0 && !math.IsInf(s.floor, 0) {
		o := s.question.Objective.Measure
		warnings[0] += fmt.Sprintf("; no plan has a better %s than %s", o, o.Field.Format(math.Abs(s.floor)))
	}
	if len(s.goal.limits) == 0 && s.seeksCheapest() {
		warnings = append(warnings, `there are no targets, so this is merely the cheapest configuration that keeps up; add one, such as "response <= 200ms"`)
	}
	isOffered := func(r models.Range) bool { return r.Address.Field == models.Rate || r.Address.Field == models.Users }
	if s.seeksCheapest() && slices.ContainsFunc(s.question.Search, isOffered) && !slices.ContainsFunc(s.question.Targets, isThroughputFloor) {
		warnings = append(warnings, "the load is searched and cost is minimized, so the least load wins; maximize throughput, or give it a floor")
	}
	return warnings
}

// scenarioWarnings finds the scenarios that may be milder than they were meant to be.
func (s *search) scenarioWarnings(best *Configuration) (warnings []string) {
	for _, scenario := range s.question.Scenarios {
		for _, set := range scenario.Set {
			a := set.Address
			setsSpeed := slices.ContainsFunc(scenario.Set, func(other models.Setting) bool {
				return overrides(other.Address, models.Address{Owner: a.Owner, Field: models.Speed})
			})
			switch {
			case a.Field == models.Count && best.Cases[0].Site.Resource(a.Owner).TotalSpeed > 0 && !setsSpeed:
				warnings = append(warnings, fmt.Sprintf(
					"in %s: %s keeps its total_speed with any count, so no capacity is lost or gained; give it a speed instead, or change total_speed in the scenario too",
					scenario.Name, a.Owner))
			case s.question.Growth != nil && (a.Field == models.Rate || a.Field == models.Users) && set.Operation == models.Assign:
				warnings = append(warnings, fmt.Sprintf("in %s: %s stays as it is in every period; write it as a multiple, such as x3, for it to grow", scenario.Name, set))
			}
		}
	}
	return warnings
}

// machineWarnings finds what the chosen machine leaves as it is today, though others set it.
func (s *search) machineWarnings() (warnings []string) {
	chosen := s.machine(s.chosen.point)
	settled := slices.Clone(chosen.Set)
	for _, other := range s.machines {
		for _, set := range other.Set {
			today := models.Setting{Address: set.Address, Value: s.ensemble.Site.Value(set.Address)}
			isPlain := today.Address.Field == models.Speed && today.Value.Number == 1
			if !isPlain && !slices.ContainsFunc(settled, func(own models.Setting) bool { return overrides(own.Address, set.Address) }) {
				settled = append(settled, today)
				warnings = append(warnings, fmt.Sprintf("the machine %s is taken to keep today's %s; if it does not, set that in the catalogue", chosen.Name, today))
			}
		}
	}
	return warnings
}

func (s *search) edgeWarnings() (warnings []string) {
	for i := range s.axes {
		a := &s.axes[i]
		if a.isWord() || a.last() == 0 || s.cut != nil {
			continue
		}
		x, f := s.numberOn(s.chosen.choice, i), a.address.Field
		isCount := f == models.Count || isConcurrency(f)
		var edge string
		switch {
		case x >= a.number(a.last()):
			edge = "top"
		case x <= a.number(0) && x > 0 && (!isCount || x > 1):
			edge = "bottom"
		default:
			continue
		}
		warnings = append(warnings, fmt.Sprintf("%s is at the %s edge of its range; a wider range may hold a better plan", a.address.Set(x), edge))
	}
	return warnings
}

// peakWarnings covers what the search cannot: a target or a range that allows nothing short of the peak.
func (s *search) peakWarnings(ctx context.Context) (warnings []string) {
	for i := range s.axes {
		a := s.axes[i].address
		if !isConcurrency(a.Field) || s.numberOn(s.chosen.choice, i) < 2 {
			continue
		}
		fewer := s.chosen.choice
		fewer.tuned = append(slices.Clone(fewer.tuned), a.Set(s.numberOn(fewer, i)-1))
		if o := s.solve(ctx, fewer, 1); o.viable && s.completesMore(o, s.chosen, a.Owner) && !s.hurtsOthers(o, s.chosen) {
			warnings = append(warnings, fmt.Sprintf(
				"%s is past the throughput peak, where less concurrency completes more work; the range or a target allows no less", a.Set(s.numberOn(s.chosen.choice, i))))
		}
	}
	return warnings
}

// tightLimitWarnings finds a free max_mpl that a tie left so low that arrivals nearly fill it.
func (s *search) tightLimitWarnings(best *Configuration) []string {
	const nearlyFull = 0.85
	for _, c := range best.Cases {
		limit := c.Bottleneck.Setting
		if limit.Field != models.MaxMPL || c.Bottleneck.Busy < nearlyFull || !s.question.searches(limit) {
			continue
		}
		if w := c.Site.Workload(limit.Owner); w.Class == models.Transaction && w.PricePerMPL == 0 {
			return []string{fmt.Sprintf("%s is %s full%s; it has no price, so a higher one may give more headroom at the same cost",
				limit.Set(float64(w.MaxMPL)), models.Utilization.Format(c.Bottleneck.Busy), inScenario(c.Scenario))}
		}
	}
	return nil
}

// waitWarnings says what the strategy wait takes for granted, where that matters.
func waitWarnings(c *Configuration) []string {
	for i := range c.Cases {
		site := c.Cases[i].Site
		for _, lock := range site.Resources {
			if lock.Strategy == models.Wait && mostJobs(site) > float64(site.Resource(lock.Processor).Units()) {
				return []string{fmt.Sprintf(
					"%s.strategy=wait with more jobs than processors needs a holder that cannot be preempted, as in a kernel; spinning in user space does worse; predict with spin too",
					lock.Name)}
			}
		}
	}
	return nil
}

// mostJobs is how many jobs can be inside at once.
func mostJobs(site *models.Site) (total float64) {
	for i := range site.Workloads {
		w := &site.Workloads[i]
		jobs := math.Inf(1)
		if w.Class != models.Transaction {
			jobs = site.Value(loadOf(w)).Number
		}
		if w.MaxMPL > 0 {
			jobs = min(jobs, float64(w.MaxMPL))
		}
		total += jobs
	}
	return total
}

func (s *search) riskWarnings(c *Configuration) (warnings []string) {
	if s.question.Confidence > 0 && len(s.ensemble.Draws) == 0 {
		warnings = append(warnings, "the confidence has no effect: the site's figures are taken as exact, since nothing was calibrated")
	}
	if c.Chance < s.question.Confidence-rounding {
		warnings = append(warnings, "this plan does not reach the confidence that was asked for")
	}
	if s.needsSimulation(s.chosen) && s.chosen != s.confirmed {
		warnings = append(warnings, "the prediction is approximate, and the simulator has not checked this plan; check it with the method simulate")
	}
	return warnings
}
