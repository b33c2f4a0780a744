package sitefit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// A flow is a workload's completions per second.
type flow struct {
	byRow    []float64 // nil if nothing tells
	assumed  bool      // it is the site's rate in every row
	followed bool      // the users were not counted, and are inferred from it
}

// findFlows takes each flow from the best source there is, and keeps the
// intervals that have them all.
func (f *fitter) findFlows(context.Context) error {
	f.flows = map[string]flow{}
	var shared, assumed []string
	for i := range f.Site.Workloads {
		w := &f.Site.Workloads[i]
		found := flow{byRow: f.Column(address(w.Name, models.Throughput))}
		switch share := f.statedShare(w); {
		case found.byRow != nil:
			found.followed = f.usersFollowFlow(w, found.byRow)
		case f.Has(w.Name, models.Rate):
			found.byRow = f.Column(address(w.Name, models.Rate))
		case f.Class(f.rows[0], w.Name) != models.Transaction:
		case f.Has("", models.Throughput) && share > 0:
			found.byRow = f.byRow(func(row int) float64 { return share * f.At(row, "", models.Throughput) })
			shared = append(shared, w.Name)
		case !slices.Contains(f.Site.Unknown, address(w.Name, models.Rate)):
			found = flow{byRow: f.byRow(func(row int) float64 { return f.Ran(row, w.Name, models.Rate) }), assumed: true}
			assumed = append(assumed, address(w.Name, models.Throughput).String())
		}
		f.flows[w.Name] = found
	}
	if len(shared) > 0 {
		f.warn("only the total throughput was measured, so it is divided among %s in the proportion of their rates; add a throughput column for each", wording.List(shared))
	}
	if len(assumed) > 0 {
		f.warn("the measurements have no %s, so the site's rate is taken to have held throughout; add that column, or an access log", wording.List(assumed))
	}
	if f.series {
		f.rows = slices.DeleteFunc(slices.Clone(f.rows), f.lacksFlow)
	}
	if len(f.rows) == 0 {
		return errors.New("no interval has the throughput of every workload; measure them over the same period")
	}
	return nil
}

func (f *fitter) byRow(value func(row int) float64) []float64 {
	column := make([]float64, len(f.Rows))
	for row := range column {
		column[row] = value(row)
	}
	return column
}

func (f *fitter) lacksFlow(row int) bool {
	for _, flow := range f.flows {
		if flow.byRow != nil && math.IsNaN(flow.byRow[row]) {
			return true
		}
	}
	return false
}

// flowAt is NaN where the flow is not known.
func (f *fitter) flowAt(row int, workload string) float64 {
	if column := f.flows[workload].byRow; column != nil {
		return column[row]
	}
	return math.NaN()
}

// statedShare is the workload's part of the site's rates, or 0 if some workload has none.
func (f *fitter) statedShare(w *models.Workload) float64 {
	var total float64
	for i := range f.Site.Workloads {
		other := &f.Site.Workloads[i]
		if other.Class != models.Transaction || other.Rate == 0 {
			return 0
		}
		total += other.Rate
	}
	return w.Rate / total
}

// usersFollowFlow reports whether the number of users must have changed from
// interval to interval, with no column to say so.
func (f *fitter) usersFollowFlow(w *models.Workload, throughput []float64) bool {
	if !f.series || w.Class != models.Timesharing || w.Think == 0 || f.Has(w.Name, models.Users) {
		return false
	}
	const swing = 1.5
	seen := present(throughput, f.rows)
	return slices.Contains(f.Site.Unknown, address(w.Name, models.Users)) || stats.Quantile(seen, 0.9) > swing*stats.Quantile(seen, 0.1)
}

// present lists the rows' cells that are not NaN. The column may be nil.
func present(column []float64, rows []int) []float64 {
	if column == nil {
		return nil
	}
	cells := make([]float64, 0, len(rows))
	for _, row := range rows {
		if !math.IsNaN(column[row]) {
			cells = append(cells, column[row])
		}
	}
	return cells
}

// known is x, or the fallback where x is NaN.
func known(x, fallback float64) float64 {
	if math.IsNaN(x) {
		return fallback
	}
	return x
}
