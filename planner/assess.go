package planner

import (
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
	inFull               // with intervals, the chance, and percentiles in the base case
	byQuickSimulation
	bySimulation
)

// An assessor turns a choice into what is shown of it.
type assessor struct {
	ensemble *models.Ensemble
	space    *space
	cases    []Scenario
	targets  []Target
	options  models.Options
}

func (a *assessor) givesChances() bool { return len(a.ensemble.Draws) > 0 && !a.ensemble.Contradicted }

func (a *assessor) assess(ctx context.Context, c choice, d depth) (*Configuration, error) {
	assessed, err := a.assessSettings(ctx, a.space.settings(c), a.space.machine(c.point), 1, d)
	if err == nil && d == inFull && a.givesChances() {
		if assessed.Chance = 0; !slices.ContainsFunc(assessed.Cases, func(c Case) bool { return c.Site == nil }) {
			assessed.Chance, err = a.chance(ctx, c, assessed.Cost, 0)
		}
	}
	return assessed, err
}

// assessSettings solves the settings in every case, with the load scaled by a factor.
func (a *assessor) assessSettings(ctx context.Context, settings []models.Setting, machine Machine, load float64, d depth) (*Configuration, error) {
	base, err := a.ensemble.Site.With(settings...)
	if err != nil {
		return nil, err
	}
	c := &Configuration{Cost: base.Cost() + machine.Cost, Chance: math.NaN()}
	for i, scenario := range a.cases {
		site, err := under(base, scenario)
		if err != nil {
			c.Cases = append(c.Cases, Case{Scenario: scenario.Name, Failure: lackText(err), Checks: checks(a.targets, &models.Result{}, scenario.Name)})
			continue
		}
		all := slices.Concat(settings, scenario.Set)
		if load != 1 {
			all = append(all, ScaleLoad(site, load)...)
		}
		r, err := a.predict(ctx, all, d, d == inFull && i == 0)
		if err != nil {
			return nil, err
		}
		r.SetCost(c.Cost)
		solved := Case{Scenario: scenario.Name, Site: site, Result: r, Failure: overloadText(site, &r), Checks: checks(a.targets, &r, scenario.Name)}
		if err := a.findBottleneck(ctx, &solved, all); err != nil {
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
	return c, nil
}

func (a *assessor) predict(ctx context.Context, settings []models.Setting, d depth, percentiles bool) (models.Result, error) {
	ensemble, opts := *a.ensemble, a.options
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

// chance is the share of the ensemble's draws in which a choice meets every
// target in every case. It stops counting once that has fallen below floor.
func (a *assessor) chance(ctx context.Context, c choice, cost, floor float64) (float64, error) {
	missed, met := make([]bool, len(a.ensemble.Draws)), float64(len(a.ensemble.Draws))
	for _, scenario := range slices.Backward(a.cases) { // the base case is seldom the hardest
		samples, err := a.ensemble.Sample(ctx, [][]models.Setting{append(a.space.settings(c), scenario.Set...)}, a.options)
		if err != nil {
			return 0, err
		}
		for d, r := range samples[0] {
			r.SetCost(cost)
			if !missed[d] && (!r.Stable() || slices.ContainsFunc(checks(a.targets, &r, ""), func(c Check) bool { return !c.Met() })) {
				missed[d], met = true, met-1
			}
		}
		if met/float64(len(missed)) < floor-rounding {
			break
		}
	}
	return met / float64(len(missed)), nil
}

// lackText says why a scenario cannot be applied.
func lackText(err error) string {
	if fault, ok := errors.AsType[*models.FieldError](err); ok {
		return fmt.Sprintf("nothing is left of %s", fault.Address)
	}
	return err.Error()
}

func overloadText(site *models.Site, r *models.Result) string {
	if r.Stable() {
		return ""
	}
	names := slices.Clone(r.Overloaded)
	for i, name := range names {
		if isFull(site, r, name) {
			names[i] = models.Address{Owner: name, Field: models.MaxMPL}.String()
		}
	}
	if last := len(names) - 1; last > 1 {
		names = []string{strings.Join(names[:last], ", "), names[last]}
	}
	return strings.Join(names, " and ") + " cannot keep up"
}

// findBottleneck weighs the stand-ins too, but does not name them.
func (a *assessor) findBottleneck(ctx context.Context, c *Case, settings []models.Setting) error {
	r := &c.Result
	if len(a.ensemble.StandIns) > 0 { // a prediction leaves their measures out
		whole, err := models.SolveEach(ctx, a.ensemble.Site, [][]models.Setting{settings}, a.options)
		if err != nil {
			return err
		}
		r = &whole[0]
	}
	standsIn := func(u Usage) bool { return slices.Contains(a.ensemble.StandIns, u.Setting.Owner) }
	all := usage(c.Site, r)
	if c.Bottleneck = bottleneck(c.Site, r, all); standsIn(c.Bottleneck) {
		c.Bottleneck, c.HiddenLimit = Usage{}, true
	}
	c.Usage = slices.DeleteFunc(all, standsIn)
	return nil
}

func checks(targets []Target, r *models.Result, scenario string) []Check {
	checks := make([]Check, len(targets))
	for i, t := range targets {
		predicted, found := r.Measure(t.Measure)
		if !found {
			predicted = models.Estimate{Address: t.Measure, Value: math.NaN(), Low: math.NaN(), High: math.NaN()}
		}
		checks[i] = Check{t, scenario, predicted}
	}
	return checks
}

// today assesses the site as it stands, or returns nil: a search may supply what the site lacks.
func (a *assessor) today(ctx context.Context, balanced [][]string) *Configuration {
	site := a.ensemble.Site
	c, err := a.assessSettings(ctx, nil, todaysMachine(site, a.space.machines), 1, inBrief)
	if err != nil {
		return nil
	}
	var searched []models.Setting
	for _, point := range a.space.withEachWord(0) {
		searched = site.Assigned(append(searched, a.space.settings(choice{point: point})...))
	}
	searched = append(searched, divide(site, balanced, evenShares(balanced))...)
	c.Result.Settings = append(c.Result.Settings, site.Assigned(searched)...)
	return c
}

// todaysMachine is the cheapest entry of the catalogue that would change nothing, or the zero Machine.
func todaysMachine(site *models.Site, catalogue []Machine) (found Machine) {
	for _, m := range catalogue {
		changed, err := site.With(m.Set...)
		if err == nil && slices.Equal(changed.Assigned(m.Set), site.Assigned(m.Set)) && (found.Name == "" || m.Cost < found.Cost) {
			found = m
		}
	}
	return found
}
