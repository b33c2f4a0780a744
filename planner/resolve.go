package planner

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// Limits on the size of a question, by judgement well above real use.
const (
	maxScenarios = 100
	maxTargets   = 1000
	maxMachines  = 20_000
)

// resolved returns a copy of the question with every address spelt as the site spells it.
func (q Question) resolved(e *models.Ensemble) (Question, error) {
	switch {
	case len(q.Scenarios) > maxScenarios || len(q.Targets) > maxTargets || len(q.Machines) > maxMachines:
		return q, fmt.Errorf("a plan can have at most %d scenarios, %d targets and %d machines", maxScenarios, maxTargets, maxMachines)
	case !(q.Confidence >= 0 && q.Confidence < 1):
		return q, errors.New("the confidence must lie between 0 and 100%, as in 90%")
	}
	for _, step := range []func(*models.Ensemble) error{
		q.resolveSearch, q.resolveMachines, q.resolveBalance, q.resolveTargets, q.resolveScenarios, q.checkGrowth,
	} {
		if err := step(e); err != nil {
			return q, err
		}
	}
	return q, nil
}

func (q *Question) resolveSearch(e *models.Ensemble) (err error) {
	q.Search, q.Fixed = slices.Clone(q.Search), slices.Clone(q.Fixed)
	for i := range q.Fixed {
		if q.Fixed[i], err = e.Site.Resolve(q.Fixed[i]); err != nil {
			return err
		}
	}
	for i := range q.Search {
		r := &q.Search[i]
		if r.Address, err = e.Site.Resolve(r.Address); err != nil {
			return fmt.Errorf("search: %w", err)
		}
		if r.Address.Field == models.Machine {
			return errors.New("search: a machine is chosen from the catalogue, not from a range")
		}
		for _, earlier := range q.Search[:i] {
			if earlier.Address == r.Address {
				return fmt.Errorf("search: %s has two ranges; give it one", r.Address)
			}
			if overrides(r.Address, earlier.Address) {
				return fmt.Errorf("search: %s stands instead of %s; search only one of them", r.Address, earlier.Address)
			}
		}
	}
	q.Search = slices.DeleteFunc(q.Search, func(r models.Range) bool { return q.fixes(r.Address) })
	return nil
}

func (q *Question) resolveMachines(e *models.Ensemble) (err error) {
	q.Machines = slices.Clone(q.Machines)
	seen := map[string]bool{}
	for i := range q.Machines {
		m := &q.Machines[i]
		if m.Name == "" || seen[strings.ToLower(m.Name)] {
			return fmt.Errorf("every machine needs a name of its own, which %q is not", m.Name)
		}
		seen[strings.ToLower(m.Name)] = true
		if m.Set, err = resolveSettings(e.Site, m.Set); err == nil {
			err = q.checkMachine(e.Site, m)
		}
		if err != nil {
			return fmt.Errorf("machine %s: %w", m.Name, err)
		}
	}
	return nil
}

func (q *Question) checkMachine(site *models.Site, m *Machine) error {
	if err := models.CostFixed.Check(m.Cost); err != nil {
		return fmt.Errorf("its cost %w", err)
	}
	for _, s := range m.Set {
		if q.searches(s.Address) {
			return fmt.Errorf("it sets %s, which is also searched; leave out one of the two", s.Address)
		}
		if q.fixes(s.Address) && s.Operation == models.Assign {
			return fmt.Errorf("it sets %s, which is also given; leave out one of the two", s.Address)
		}
	}
	return checkSettings(site, m.Set...)
}

func checkSettings(site *models.Site, settings ...models.Setting) error {
	changed, err := site.With(settings...)
	if err != nil {
		return err
	}
	return changed.Validate()
}

func (q *Question) resolveBalance(e *models.Ensemble) error {
	var seen []string
	groups := make([][]string, len(q.Balance))
	for i, group := range q.Balance {
		if len(group) < 2 {
			return errors.New("balance takes groups of two or more workloads, as in [[to_fast, to_slow]]")
		}
		for _, name := range group {
			rate, err := e.Site.Resolve(models.Address{Owner: name, Field: models.Rate})
			switch {
			case err != nil:
				return fmt.Errorf("balance: %w", err)
			case e.Site.Workload(rate.Owner).Class != models.Transaction:
				return fmt.Errorf("balance: %s has no rate to divide; only workloads with a rate can be balanced", rate.Owner)
			case slices.Contains(seen, rate.Owner):
				return fmt.Errorf("balance: %s is named twice; name it once", rate.Owner)
			case q.searches(rate):
				return fmt.Errorf("balance: the load of %s is also searched; leave out one of the two", rate.Owner)
			}
			seen, groups[i] = append(seen, rate.Owner), append(groups[i], rate.Owner)
		}
	}
	q.Balance = groups
	return nil
}

func (q *Question) resolveTargets(e *models.Ensemble) (err error) {
	q.Targets = slices.Clone(q.Targets)
	for i, t := range q.Targets {
		if q.Targets[i].Measure, err = resolveMeasure(e, t.Measure); err != nil {
			return fmt.Errorf("target %q: %w", t, err)
		}
		switch f := t.Measure.Field; {
		case !(t.Limit >= 0):
			return fmt.Errorf("target %q: the limit must not be negative", t)
		case (f == models.Utilization || f == models.Useful || f == models.Throttled) && t.Limit > 1:
			return fmt.Errorf("target %q: a share is at most 100%%; write it as 75%% or 0.75", t)
		}
	}
	if o := q.Objective; o.Measure.Field != "" {
		if q.Objective.Measure, err = resolveMeasure(e, o.Measure); err != nil {
			return fmt.Errorf("objective %q: %w", o, err)
		}
	}
	return nil
}

func resolveMeasure(e *models.Ensemble, a models.Address) (models.Address, error) {
	a, err := e.Site.Resolve(a)
	switch f := a.Field; {
	case err != nil:
		return a, err
	case !f.IsMeasure():
		return a, fmt.Errorf("%s is not a measure", a)
	case (f == models.Utilization || f == models.Useful || f == models.Busy) && e.Site.Resource(a.Owner).Kind == models.Delay:
		return a, fmt.Errorf("%s is a delay, which is never busy; limit its queue instead", a.Owner)
	case f == models.Throttled && e.Site.Resource(a.Owner).Kind != models.Processor:
		return a, fmt.Errorf("%s is no processor, so it has no quota and is never throttled", a.Owner)
	case slices.Contains(e.StandIns, a.Owner):
		return a, fmt.Errorf("nothing was measured of %s, so %s cannot be predicted; record its utilization beside the test, or plan for throughput or response", a.Owner, a)
	case e.Timeless && (isTime(f) || f == models.Throughput || f == models.ThroughputPerCost):
		return a, errors.New("no throughput or response was measured, so times and rates cannot be predicted; measure one, or plan for utilization")
	}
	return a, nil
}

func (q *Question) resolveScenarios(e *models.Ensemble) (err error) {
	q.Scenarios = slices.Clone(q.Scenarios)
	for i := range q.Scenarios {
		s := &q.Scenarios[i]
		if s.Name == "" {
			s.Name = fmt.Sprint("scenario ", i+1)
		}
		if s.Set, err = resolveSettings(e.Site, s.Set); err != nil {
			return fmt.Errorf("scenario %s: %w", s.Name, err)
		}
	}
	return nil
}

func (q *Question) checkGrowth(e *models.Ensemble) error {
	g := q.Growth
	switch {
	case g == nil:
		return nil
	case g.Horizon < 1 || g.Horizon > maxHorizon:
		return fmt.Errorf("the horizon must be from 1 to %d periods, not %d", maxHorizon, g.Horizon)
	case !(g.Rate > -1):
		return fmt.Errorf("a growth of %s leaves no load; it must be above -100%%", g)
	case g.factor(g.Horizon) > maxTotalGrowth:
		return fmt.Errorf("a growth of %s makes the load more than a million times today's; shorten the horizon", g)
	case len(ScaleLoad(e.Site, 1)) == 0 && !slices.ContainsFunc(q.Targets, isThroughputFloor):
		return errors.New("nothing can grow: the site has no rate or users, and no target asks for a throughput")
	}
	for _, grown := range ScaleLoad(e.Site, 1) {
		if q.searches(grown.Address) {
			return fmt.Errorf("%s cannot both grow and be searched; leave out one of the two", grown.Address)
		}
	}
	return nil
}

func resolveSettings(site *models.Site, settings []models.Setting) (resolved []models.Setting, err error) {
	resolved = slices.Clone(settings)
	for i := range resolved {
		if resolved[i].Address, err = site.Resolve(resolved[i].Address); err != nil {
			return nil, err
		}
	}
	return resolved, nil
}
