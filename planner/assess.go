package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// A depth says how thoroughly a configuration is assessed.
type depth uint8

const (
	inBrief depth = iota // the best estimate alone
	inFull               // with intervals, warnings, the chance, and percentiles in the base case
	byQuickSimulation
	bySimulation
)

// assess turns a choice into what is shown of it.
func (p *problem) assess(ctx context.Context, c choice, d depth) (*Configuration, error) {
	return p.assessSettings(ctx, p.settings(c), p.machine(c.point), 1, d)
}

// assessSettings solves the settings in every case, with the load scaled by a factor.
func (p *problem) assessSettings(ctx context.Context, settings []models.Setting, machine Machine, load float64, d depth) (*Configuration, error) {
	base, err := p.ensemble.Site.With(settings...)
	if err != nil {
		return nil, err
	}
	c := &Configuration{Cost: base.Cost() + machine.Cost, Chance: math.NaN()}
	applies := true
	for i, scenario := range p.cases {
		site, err := under(base, scenario)
		if err != nil {
			c.Cases, applies = append(c.Cases, p.lackingCase(scenario, err)), false
			continue
		}
		all := slices.Concat(settings, scenario.Set)
		if load != 1 {
			all = append(all, ScaleLoad(site, load)...)
		}
		r, err := p.predict(ctx, all, d, d == inFull && i == 0)
		if err != nil {
			return nil, err
		}
		r.SetCost(c.Cost)
		solved := p.solvedCase(scenario, site, &r)
		if err := p.findBottleneck(ctx, &solved, all); err != nil {
			return nil, err
		}
		if c.Cases = append(c.Cases, solved); i == 0 {
			c.Result = r
		}
	}
	c.Result.Settings = base.Assigned(settings)
	if machine.Name != "" {
		c.Result.Settings = slices.Insert(c.Result.Settings, 0,
			models.Setting{Address: models.Address{Field: models.Machine}, Value: models.Value{Word: machine.Name}})
	}
	if d == inFull && len(p.ensemble.Draws) > 0 {
		if c.Chance = 0; applies {
			c.Chance, err = p.chance(ctx, settings, c.Cost, 0)
		}
	}
	return c, err
}

func (p *problem) predict(ctx context.Context, settings []models.Setting, d depth, percentiles bool) (models.Result, error) {
	ensemble, opts := *p.ensemble, p.solving
	opts.Percentiles = opts.Percentiles || percentiles
	if d != inFull {
		ensemble.Draws = nil
	}
	if d == byQuickSimulation || d == bySimulation {
		opts.Method, opts.Quick = models.Simulate, d == byQuickSimulation
	}
	results, err := ensemble.Predict(ctx, [][]models.Setting{settings}, opts)
	if err != nil {
		return models.Result{}, err
	}
	return results[0], nil
}

func (p *problem) lackingCase(scenario Scenario, err error) Case {
	failure := err.Error()
	if fault, ok := errors.AsType[*models.FieldError](err); ok {
		failure = fmt.Sprintf("nothing is left of %s", fault.Address)
	}
	return Case{Scenario: scenario.Name, Failure: failure, Checks: p.checks(&models.Result{}, scenario.Name)}
}

func (p *problem) solvedCase(scenario Scenario, site *models.Site, r *models.Result) Case {
	c := Case{Scenario: scenario.Name, Site: site, Result: *r, Checks: p.checks(r, scenario.Name)}
	if !r.Stable() {
		names := slices.Clone(r.Overloaded)
		for i, name := range names {
			if site.Workload(name) != nil {
				names[i] = models.Address{Owner: name, Field: models.MaxMPL}.String()
			}
		}
		if last := len(names) - 1; last > 1 {
			names = []string{strings.Join(names[:last], ", "), names[last]}
		}
		c.Failure = strings.Join(names, " and ") + " cannot keep up"
	}
	return c
}

// findBottleneck weighs the stand-ins too, but does not name them.
func (p *problem) findBottleneck(ctx context.Context, c *Case, settings []models.Setting) error {
	r := &c.Result
	if len(p.ensemble.StandIns) > 0 { // a prediction leaves their measures out
		whole, err := models.SolveEach(ctx, p.ensemble.Site, [][]models.Setting{settings}, p.solving)
		if err != nil {
			return err
		}
		r = &whole[0]
	}
	standsIn := func(u Usage) bool { return slices.Contains(p.ensemble.StandIns, u.Setting.Owner) }
	all := usage(c.Site, r)
	if c.Bottleneck = bottleneck(c.Site, r, all); standsIn(c.Bottleneck) {
		c.Bottleneck, c.HiddenLimit = Usage{}, true
	}
	c.Usage = slices.DeleteFunc(all, standsIn)
	return nil
}

func (p *problem) checks(r *models.Result, scenario string) []Check {
	checks := make([]Check, len(p.question.Targets))
	for i, t := range p.question.Targets {
		predicted, found := r.Measure(t.Measure)
		if !found {
			predicted = models.Estimate{Address: t.Measure, Value: math.NaN(), Low: math.NaN(), High: math.NaN()}
		}
		checks[i] = Check{t, scenario, predicted}
	}
	return checks
}

func usage(site *models.Site, r *models.Result) []Usage {
	var all []Usage
	for _, m := range r.Measures {
		switch owner := m.Address.Owner; m.Address.Field {
		case models.Utilization:
			all = append(all, Usage{models.Address{Owner: owner, Field: models.Count}, m.Value})
		case models.Active:
			if places := site.Workload(owner).MaxMPL; places > 0 {
				all = append(all, Usage{models.Address{Owner: owner, Field: models.MaxMPL}, m.Value / float64(places)})
			}
		}
	}
	for _, name := range r.Overloaded {
		if site.Workload(name) != nil {
			all = append(all, Usage{models.Address{Owner: name, Field: models.MaxMPL}, 1})
		}
	}
	return all
}

// bottleneck is the busiest part. A full pool gives way to a resource that is
// nearly as busy, since a larger pool would then gain nothing, and a processor
// is not blamed for the time that it spins on a lock.
func bottleneck(site *models.Site, r *models.Result, all []Usage) Usage {
	if len(all) == 0 {
		return Usage{}
	}
	blame := func(u Usage) float64 {
		const poolDiscount = 0.9
		owner := u.Setting.Owner
		useful, known := r.Measure(models.Address{Owner: owner, Field: models.Useful})
		switch {
		case slices.Contains(r.Overloaded, owner) && u.Setting.Field == models.Count:
			return 3
		case slices.Contains(r.Overloaded, owner):
			return 2
		case u.Setting.Field == models.MaxMPL:
			return poolDiscount * u.Busy
		case known && isSpunOn(site, owner):
			return useful.Value / site.Value(models.Address{Owner: owner, Field: models.Eta}).Number
		}
		return u.Busy
	}
	return slices.MaxFunc(all, func(u, v Usage) int { return cmp.Compare(blame(u), blame(v)) })
}

func isSpunOn(site *models.Site, processor string) bool {
	return slices.ContainsFunc(site.Resources, func(lock models.Resource) bool {
		return strings.EqualFold(lock.Processor, processor) && (lock.Strategy == models.Wait || lock.Strategy == models.Spin)
	})
}

// today assesses the site as it stands, or returns nil: a search may supply what the site lacks.
func (p *problem) today(ctx context.Context) *Configuration {
	site := p.ensemble.Site
	c, err := p.assessSettings(ctx, nil, p.todaysMachine(), 1, inBrief)
	if err != nil {
		return nil
	}
	var searched []models.Setting
	for m := range max(len(p.machines), 1) {
		point := p.Whole().Low
		if len(p.machines) > 0 {
			point = p.Move(point, 0, m)
		}
		searched = site.Assigned(append(searched, p.settings(choice{point: point})...))
	}
	searched = append(searched, p.divide(site, p.evenShares())...)
	c.Result.Settings = append(c.Result.Settings, site.Assigned(searched)...)
	return c
}

// todaysMachine is the cheapest entry of the catalogue that would change nothing, or the zero Machine.
func (p *problem) todaysMachine() (found Machine) {
	site := p.ensemble.Site
	for _, m := range p.machines {
		changed, err := site.With(m.Set...)
		if err == nil && slices.Equal(changed.Assigned(m.Set), site.Assigned(m.Set)) && (found.Name == "" || m.Cost < found.Cost) {
			found = m
		}
	}
	return found
}
