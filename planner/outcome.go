package planner

import (
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// An outcome is what the search keeps of a solved configuration.
type outcome struct {
	choice
	columns     columns
	values      table // NaN where there is none; +Inf for what overload makes grow without end
	plain       table // the same before the evidence is applied, which is what bounds hold of
	viable      bool  // every scenario can be applied, and the system keeps up in each
	approximate bool
	err         error
}

func (o *outcome) cost() float64 { return o.values.cells[costColumn] }

// value is that of a measure in the base case.
func (o *outcome) value(owner string, f models.Field) float64 {
	return o.values.at(0, o.columns.of(owner, f))
}

// A table has a row for each case, and a column for each measure.
type table struct {
	cells []float64
	width int
}

func newTable(cases, width int, fill float64) table {
	return table{slices.Repeat([]float64{fill}, cases*width), width}
}

func (t table) cases() int               { return len(t.cells) / t.width }
func (t table) row(c int) []float64      { return t.cells[c*t.width:][:t.width] }
func (t table) at(c, column int) float64 { return t.cells[c*t.width+column] }

// columns lists the measures that a search reads.
type columns []models.Address

const costColumn = 0

func columnsFor(site *models.Site, q *Question) columns {
	cs := columns{{Field: models.Cost}}.with(q.Objective.Measure.Owner, q.Objective.Measure.Field)
	for _, t := range q.Targets {
		cs = cs.with(t.Measure.Owner, t.Measure.Field)
	}
	for _, r := range q.Search {
		if isConcurrency(r.Address.Field) {
			cs = cs.with(flowOf(site, r.Address), models.Throughput).with("", models.Throughput)
		}
	}
	if len(q.Balance) > 0 {
		cs = cs.with("", models.Response)
	}
	return cs
}

// with adds a measure, after the one that bounds it.
func (cs columns) with(owner string, f models.Field) columns {
	switch {
	case cs.of(owner, f) >= 0:
		return cs
	case f.IsPercentile():
		cs = cs.with(owner, models.Response)
	case f == models.ThroughputPerCost:
		cs = cs.with("", models.Throughput)
	}
	return append(cs, models.Address{Owner: owner, Field: f})
}

// of is -1 for a measure that is not read.
func (cs columns) of(owner string, f models.Field) int {
	return slices.Index(cs, models.Address{Owner: owner, Field: f})
}

// read fills a row from a result.
func (cs columns) read(r *models.Result, row []float64) error {
	for i, a := range cs {
		switch e, found := r.Measure(a); {
		case found:
			row[i] = e.Value
		case !r.Stable() || a.Field == models.ThroughputPerCost:
			row[i] = overloaded(a.Field)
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
