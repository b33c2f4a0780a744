package sitefit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/laws"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// A trial is a configuration to solve, and the mean of what its rows saw.
type trial struct {
	rows     []int
	settings []models.Setting
	flows    map[string]float64 // by workload, where known
	thinking map[string]float64 // by workload: the share of its users who were, where known
	seen     map[models.Address]float64
}

// value is NaN for what was not seen.
func (t *trial) value(a models.Address) float64 {
	if x, ok := t.seen[a]; ok {
		return x
	}
	return math.NaN()
}

// flow is 0 where it is not known.
func (t *trial) flow(workload string) float64 { return t.flows[workload] }

// spread is how much a measure moves when the system's speed wavers. The
// throughput of users who mostly think hardly does, so it is the more precise.
func (t *trial) spread(a models.Address) float64 {
	if a.Field != models.Throughput {
		return 1
	}
	const least = 0.1
	return math.Hypot(max(1-t.thinking[a.Owner], 0), least)
}

const (
	loadLevels = 8  // trials of a series whose utilizations the laws cover
	mostTrials = 32 // otherwise
)

// buildTrials makes a trial of each run, or of each set of like rows, the lightest first.
func (f *fitter) buildTrials(context.Context) error {
	if !slices.ContainsFunc(f.Measures, func(a models.Address) bool { return a.Field.IsMeasure() }) {
		return errors.New("the measurements hold nothing that was seen; add a column such as throughput, response or cpu.utilization")
	}
	if floats.Max(f.strain) == 0 {
		f.guessStrain()
	}
	if err := f.gaugeEffort(); err != nil {
		return err
	}
	rows := f.steadyRows()
	if f.series && slices.ContainsFunc(f.free, func(a models.Address) bool { return a.Field == models.Rate }) {
		f.rows = busyRows(rows, f.strain) // a rate that is fitted is that of the busy period
		rows = f.rows
	}
	budget, most := mostTrials, 2*mostTrials
	if f.effort >= dear {
		budget, most = 2*loadLevels, 2*loadLevels
	}
	if f.series && !slices.ContainsFunc(f.Measures, func(a models.Address) bool { return a.Field == models.Utilization && !f.hasLaw(a) }) {
		budget = loadLevels
	}
	bySetup := make([][]int, len(f.Setups))
	for _, row := range rows {
		bySetup[f.Rows[row].Setup] = append(bySetup[f.Rows[row].Setup], row)
	}
	for _, same := range stats.Thin(slices.DeleteFunc(bySetup, func(rows []int) bool { return rows == nil }), most) {
		parts := max(budget*len(same)/len(rows), 1)
		if !f.series && len(rows) <= most {
			parts = len(same)
		}
		for _, group := range f.split(same, parts) {
			f.trials = append(f.trials, f.trial(group))
		}
	}
	return nil
}

func (f *fitter) steadyRows() []int {
	return f.without(f.rows, func(row int) bool { return f.excluded[row] })
}

// guessStrain ranks the rows without a regression: by each workload's population
// or flow in proportion to its mean, else by utilization.
func (f *fitter) guessStrain() {
	add := func(column []float64) {
		if mean := stat.Mean(present(column, f.rows), nil); mean > 0 {
			for _, row := range f.rows {
				f.strain[row] += known(column[row], mean) / mean
			}
		}
	}
	for i := range f.Site.Workloads {
		name := f.Site.Workloads[i].Name
		if column := f.Column(address(name, table.LoadField(f.Class(f.rows[0], name)))); column != nil {
			add(column)
		} else if flow := f.flows[name]; !flow.assumed {
			add(flow.byRow)
		}
	}
	if floats.Max(f.strain) > 0 {
		return
	}
	for _, a := range f.Measures {
		if a.Field == models.Utilization {
			add(f.Column(a))
		}
	}
}

// split divides the rows into levels of load, and those further by their mix.
func (f *fitter) split(rows []int, parts int) [][]int {
	levels := min(parts, len(rows))
	if len(f.Site.Workloads) > 1 && parts < len(rows) {
		levels = min(parts, loadLevels)
	}
	groups := divide(rows, f.strain, levels)
	for 2*len(groups) <= min(parts, len(rows)) {
		var halves [][]int
		for _, group := range groups {
			halves = append(halves, divide(group, f.widestFlow(group), min(len(group), 2))...)
		}
		groups = halves
	}
	return groups
}

// divide sorts the rows by a column, and cuts them into equal parts.
func divide(rows []int, by []float64, parts int) [][]int {
	rows = slices.Clone(rows)
	slices.SortFunc(rows, func(a, b int) int { return cmp.Or(cmp.Compare(by[a], by[b]), cmp.Compare(a, b)) })
	groups := make([][]int, parts)
	for k := range groups {
		groups[k] = rows[k*len(rows)/parts : (k+1)*len(rows)/parts]
	}
	return groups
}

// widestFlow is the flow that varies most among the rows.
func (f *fitter) widestFlow(rows []int) []float64 {
	widest, most := f.strain, 0.0
	for i := range f.Site.Workloads {
		flow := f.flows[f.Site.Workloads[i].Name].byRow
		if mean, deviation := stat.MeanStdDev(present(flow, rows), nil); deviation/mean > most {
			widest, most = flow, deviation/mean
		}
	}
	return widest
}

func (f *fitter) trial(rows []int) trial {
	t := trial{rows: rows, flows: map[string]float64{}, thinking: map[string]float64{}, seen: map[models.Address]float64{}}
	t.settings = slices.Clone(f.Setups[f.Rows[rows[0]].Setup].Settings)
	for _, a := range f.Measures {
		if x := f.average(a, rows); a.Field.IsMeasure() && a.Field != models.Cost && a.Field != models.ThroughputPerCost && !math.IsNaN(x) {
			t.seen[a] = x
		}
	}
	closed := false
	for i := range f.Site.Workloads {
		name := f.Site.Workloads[i].Name
		if flow := stat.Mean(present(f.flows[name].byRow, rows), nil); !math.IsNaN(flow) {
			t.flows[name] = flow
			middle := rows[len(rows)/2]
			t.thinking[name] = known(flow*f.Ran(middle, name, models.Think)/f.Ran(middle, name, models.Users), 0)
		}
		if f.setLoad(&t, name) {
			delete(t.seen, address(name, models.Throughput))
		} else {
			closed = true
		}
	}
	if !closed {
		delete(t.seen, address("", models.Throughput))
	}
	return t
}

// loadAt is the value of rate, users, jobs or think in a row, or NaN.
func (f *fitter) loadAt(row int, a models.Address) float64 {
	switch flow := f.flowAt(row, a.Owner); {
	case a.Field == models.Rate && !math.IsNaN(flow):
		return flow
	case a.Field == models.Users && f.flows[a.Owner].followed:
		return flow * (f.Ran(row, a.Owner, models.Think) + known(f.At(row, a.Owner, models.Response), 0))
	}
	return f.At(row, a.Owner, a.Field)
}

func (f *fitter) meanLoad(rows []int, a models.Address) float64 {
	var sum, n float64
	for _, row := range rows {
		if x := f.loadAt(row, a); !math.IsNaN(x) {
			sum, n = sum+x, n+1
		}
	}
	return sum / n
}

// setLoad adds the workload's load to the trial's settings. It reports whether
// that settles the throughput, which then says nothing about the parameters.
func (f *fitter) setLoad(t *trial, workload string) bool {
	class := f.Class(t.rows[0], workload)
	if class == models.Transaction && !f.series && laws.Overloaded(f.Table, t.rows[0], workload) {
		// An overloaded run has no steady state, but a backlog shows the capacity.
		const backlog = 128
		t.settings = append(t.settings, address(workload, models.Jobs).Set(backlog))
		for a := range t.seen {
			if a.Field != models.Throughput && a.Field != models.Utilization && a.Field != models.Useful {
				delete(t.seen, a)
			}
		}
		return false
	}
	fields := []models.Field{table.LoadField(class)}
	if class == models.Timesharing {
		fields = append(fields, models.Think)
	}
	for _, field := range fields {
		if a := address(workload, field); !math.IsNaN(f.meanLoad(t.rows, a)) {
			t.settings = append(t.settings, a.Set(f.meanLoad(t.rows, a)))
		}
	}
	return class == models.Transaction || f.flows[workload].followed
}

// average is a measure's mean over the rows; of a time, the mean over the
// requests. A stall in one interval counts as no more than a few usual times.
func (f *fitter) average(a models.Address, rows []int) float64 {
	column := f.Column(a)
	cells := present(column, rows)
	if len(cells) < 2 || a.Field != models.Response && !a.Field.IsPercentile() {
		return stat.Mean(cells, nil)
	}
	const stall = 5
	ceiling := stall * stats.Median(cells)
	var sum, total float64
	for _, row := range rows {
		if weight := known(f.flowAt(row, a.Owner), 1); !math.IsNaN(column[row]) {
			sum, total = sum+weight*min(column[row], ceiling), total+weight
		}
	}
	return sum / total
}
