package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// A problem is a complete question about one site. It never changes, so goroutines may share it.
type problem struct {
	space
	ensemble *models.Ensemble
	question Question
	cases    []Scenario       // the base case, which sets nothing, and the scenarios
	gauges   []models.Address // the measures that the search reads, cost first
	solving  models.Options
	goal     goal
}

const costGauge = 0

func newProblem(r reading, opts Options) (*problem, error) {
	q := r.question
	p := &problem{
		ensemble: r.ensemble,
		question: q,
		cases:    append([]Scenario{{}}, q.Scenarios...),
		gauges:   []models.Address{{Field: models.Cost}},
		solving:  models.Options{Method: opts.Method, Seed: opts.Seed},
	}
	var err error
	if p.space, err = newSpace(r.ensemble.Site, &q); err != nil {
		return nil, err
	}
	p.goal = goal{
		objective: p.watch(q.Objective.Measure), maximize: q.Objective.Maximize,
		digits: tieDigits, preferLarge: r.mostLoad, box: p.Whole(),
	}
	for _, t := range q.Targets {
		p.goal.limits = append(p.goal.limits, limit{t, p.watch(t.Measure)})
	}
	for i := range p.axes {
		if a := p.axes[i].address; isConcurrency(a.Field) {
			p.watch(models.Address{Owner: a.Owner, Field: models.Throughput})
			p.watch(models.Address{Field: models.Throughput})
		}
	}
	if len(q.Balance) > 0 {
		p.watch(models.Address{Field: models.Response})
	}
	return p, p.check()
}

// watch returns the gauge of a measure. It also adds the gauge that bounds it.
func (p *problem) watch(a models.Address) int {
	switch {
	case a.Field.IsPercentile():
		p.solving.Percentiles = true
		p.watch(models.Address{Owner: a.Owner, Field: models.Response})
	case a.Field == models.ThroughputPerCost:
		p.watch(models.Address{Field: models.Throughput})
	}
	if !slices.Contains(p.gauges, a) {
		p.gauges = append(p.gauges, a)
	}
	return p.gauge(a)
}

func (p *problem) gauge(a models.Address) int { return slices.Index(p.gauges, a) }

// isAnalytic reports whether the method solves the site itself, free of noise and of a paper's simplifications.
func (p *problem) isAnalytic() bool {
	return slices.Contains([]models.Method{"", models.Auto, models.Exact, models.Approximate}, p.solving.Method)
}

// isSimulated reports whether each solution takes so long that explanations must be frugal.
func (p *problem) isSimulated() bool { return p.solving.Method == models.Simulate }

func isConcurrency(f models.Field) bool {
	return f == models.Users || f == models.Jobs || f == models.MaxMPL
}

// check refuses a scenario that is wrong whatever is chosen, and a ratio to a cost that is always 0.
func (p *problem) check() error {
	site, cost, err := p.configure(choice{point: p.Whole().High})
	if err != nil {
		return err
	}
	if cost == 0 && p.gauge(models.Address{Field: models.ThroughputPerCost}) >= 0 {
		return errors.New("throughput_per_cost needs prices; give a resource one, as in cost: {per_unit: 30}")
	}
	for _, scenario := range p.question.Scenarios {
		if err := checkSettings(site, withoutCuts(scenario).Set...); err != nil {
			return fmt.Errorf("scenario %s: %w", scenario.Name, err)
		}
	}
	return nil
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

// configure gives the site and the cost of a choice.
func (p *problem) configure(c choice) (*models.Site, float64, error) {
	site, err := p.ensemble.Site.With(p.settings(c)...)
	if err != nil {
		return nil, 0, err
	}
	return site, site.Cost() + p.machine(c.point).Cost, nil
}

// under applies a scenario to a site.
func under(site *models.Site, scenario Scenario) (*models.Site, error) {
	if len(scenario.Set) == 0 {
		return site, nil
	}
	return site.With(scenario.Set...)
}

// A table holds a number for each case and each gauge.
type table struct {
	cells  []float64
	gauges int
}

func (p *problem) newTable(fill float64) table {
	return table{slices.Repeat([]float64{fill}, len(p.cases)*len(p.gauges)), len(p.gauges)}
}

func (t table) cases() int              { return len(t.cells) / t.gauges }
func (t table) row(c int) []float64     { return t.cells[c*t.gauges:][:t.gauges] }
func (t table) at(c, gauge int) float64 { return t.cells[c*t.gauges+gauge] }
func (t table) cost() float64           { return t.cells[costGauge] }

// An outcome is what the search keeps of a solved configuration.
type outcome struct {
	choice
	values      table // NaN where there is none; +Inf for what overload makes grow without end
	viable      bool  // every scenario can be applied, and the system keeps up in each
	approximate bool
	err         error
}

// solve predicts the gauges of a choice in every case, with the load scaled by a factor.
func (p *problem) solve(ctx context.Context, c choice, load float64) *outcome {
	o := &outcome{choice: c, values: p.newTable(math.NaN()), viable: true}
	base, cost, err := p.configure(c)
	for i := 0; i < len(p.cases) && err == nil; i++ {
		o.values.row(i)[costGauge] = cost
		site, lacking := under(base, p.cases[i])
		if lacking == nil && load != 1 {
			site, lacking = site.With(ScaleLoad(site, load)...)
		}
		if lacking != nil {
			o.viable = false
			continue
		}
		var r models.Result
		if r, err = models.Solve(ctx, site, p.solving); err == nil {
			o.viable = o.viable && r.Stable()
			o.approximate = o.approximate || r.Method != models.Exact && r.Method != models.Simulate
			err = p.read(&r, cost, o.values.row(i))
		}
	}
	if err != nil {
		o.viable, o.err = false, err
	}
	return o
}

// read fills a row with the gauges of a result, at the given cost.
func (p *problem) read(r *models.Result, cost float64, row []float64) error {
	r.SetCost(cost)
	for g, a := range p.gauges {
		e, found := r.Measure(a)
		switch {
		case found:
			row[g] = e.Value
		case a.Field == models.ThroughputPerCost || a.Field == models.Throughput && !r.Stable():
			row[g] = math.NaN()
		case !r.Stable():
			row[g] = overloaded(a.Field)
		default:
			return fmt.Errorf("the method %s gives no %s; choose another method or measure", r.Method, a)
		}
	}
	return nil
}

// overloaded is the value of a measure without a steady state. A queue
// elsewhere, or another workload's jobs, may well stay few.
func overloaded(f models.Field) float64 {
	if isTime(f) {
		return math.Inf(1)
	}
	return math.NaN()
}

func isTime(f models.Field) bool { return f == models.Response || f.IsPercentile() }

// ScaleLoad lists the settings that multiply every rate and number of users of
// the site by a factor. Batch jobs are no load from outside, and stay as they are.
func ScaleLoad(site *models.Site, factor float64) []models.Setting {
	var settings []models.Setting
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.Class != models.Batch {
			settings = append(settings, models.Setting{Address: loadOf(w), Value: models.Value{Number: factor}, Operation: models.Multiply})
		}
	}
	return settings
}
