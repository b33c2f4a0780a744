package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// A solver gives the outcome of a choice by the best estimate. It never changes, so goroutines may share it.
type solver struct {
	site     *models.Site
	evidence *models.Evidence
	space    *space
	cases    []Scenario // the base case, which sets nothing, and the scenarios
	columns  columns
	options  models.Options
}

// check refuses a scenario that is wrong whatever is chosen, and a ratio to a cost that is always 0.
func (s *solver) check() error {
	site, cost, err := s.configure(choice{point: s.space.Whole().High})
	if err != nil {
		return err
	}
	if cost == 0 && s.columns.of("", models.ThroughputPerCost) >= 0 {
		return errors.New("throughput_per_cost needs prices; give a resource one, as in cost: {per_unit: 30}")
	}
	for _, scenario := range s.cases[1:] {
		if err := checkSettings(site, withoutCuts(scenario).Set...); err != nil {
			return fmt.Errorf("scenario %s: %w", scenario.Name, err)
		}
	}
	return nil
}

// configure gives the site and the cost of a choice.
func (s *solver) configure(c choice) (*models.Site, float64, error) {
	site, err := s.site.With(s.space.settings(c)...)
	if err != nil {
		return nil, 0, err
	}
	return site, site.Cost() + s.space.machine(c.point).Cost, nil
}

func (s *solver) newTable(fill float64) table { return newTable(len(s.cases), len(s.columns), fill) }

// solve predicts a choice in every case, with the load scaled by a factor.
func (s *solver) solve(ctx context.Context, c choice, load float64) *outcome {
	o := &outcome{choice: c, columns: s.columns, values: s.newTable(math.NaN()), viable: true}
	if o.plain = o.values; s.evidence != nil {
		o.plain = s.newTable(math.NaN())
	}
	base, cost, err := s.configure(c)
	for i := 0; i < len(s.cases) && err == nil; i++ {
		o.values.row(i)[costColumn] = cost
		site, lacking := under(base, s.cases[i])
		if lacking == nil && load != 1 {
			site, lacking = site.With(ScaleLoad(site, load)...)
		}
		if lacking != nil {
			o.viable = false
			continue
		}
		var r models.Result
		if r, err = models.Solve(ctx, site, s.options); err == nil {
			r.SetCost(cost)
			err = s.columns.read(&r, o.plain.row(i))
		}
		if err == nil && s.evidence != nil {
			s.evidence.Apply(site, &r)
			err = s.columns.read(&r, o.values.row(i))
		}
		o.viable = o.viable && r.Stable()
		o.approximate = o.approximate || r.Method != models.Exact && r.Method != models.Simulate
	}
	if err != nil {
		o.viable, o.err = false, err
	}
	return o
}

// solveRelaxed gives each workload's throughput and response on the site that is relaxed for it.
func (s *solver) solveRelaxed(ctx context.Context, point grid.Point) *outcome {
	o := &outcome{choice: choice{point: point}, columns: s.columns, plain: s.newTable(math.NaN())}
	base, _, err := s.configure(o.choice)
	for c := 0; err == nil && c < len(s.cases); c++ {
		site, err := under(base, s.cases[c])
		for i := 0; err == nil && i < len(site.Workloads); i++ {
			s.readRelaxed(ctx, site, &site.Workloads[i], o.plain.row(c))
		}
	}
	return o
}

func (s *solver) readRelaxed(ctx context.Context, site *models.Site, w *models.Workload, row []float64) {
	solve := sync.OnceValues(func() (models.Result, error) {
		return models.Solve(ctx, bounds.Relax(site, w.Name), models.Options{})
	})
	for i, a := range s.columns {
		if a.Field != models.Throughput && a.Field != models.Response || bounds.WorkloadOf(site, a) != w {
			continue
		}
		if r, err := solve(); err == nil && r.Stable() {
			e, _ := r.Measure(models.Address{Owner: w.Name, Field: a.Field})
			row[i] = e.Value
		} else if err == nil {
			row[i] = overloaded(a.Field)
		}
	}
}

// isAnalytic reports whether a method solves the site itself, free of noise and of a paper's simplifications.
func isAnalytic(m models.Method) bool {
	return m == "" || m == models.Auto || m == models.Exact || m == models.Approximate
}

// under applies a scenario to a site.
func under(site *models.Site, scenario Scenario) (*models.Site, error) {
	if len(scenario.Set) == 0 {
		return site, nil
	}
	return site.With(scenario.Set...)
}

// withoutCuts is the scenario with nothing taken away, since a small configuration may not have it.
func withoutCuts(scenario Scenario) Scenario {
	scenario.Set = slices.Clone(scenario.Set)
	for i, s := range scenario.Set {
		if s.Operation == models.Add && s.Value.Number < 0 || s.Operation == models.Multiply && s.Value.Number < 1 {
			scenario.Set[i] = models.Setting{Address: s.Address, Operation: models.Add}
		}
	}
	return scenario
}
