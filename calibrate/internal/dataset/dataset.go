// Package dataset prepares observations for a fit. It finds each workload's throughput,
// regresses the utilizations of a time series on those, sets aside the rows that are
// no steady state, and merges the others into a few dozen points to solve a model at.
package dataset

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// Data is all that the later stages know of the measurements.
type Data struct {
	*Sample
	Regressions []Regression
	Load        []float64 // by row: how heavy its load is, for ranking
	Failed      []int     // intervals in which too many requests failed
	Stalled     []int     // runs in which nothing completed
	Unsteady    []bool    // by row: too odd or too busy to be a steady state

	Screened // the points
	Effort   Effort

	Choice period.Choice // of the busy period
	Busy   period.Period // that a rate is fitted to; zero unless FitsRate

	unserved map[string][]float64 // by workload and row
}

// Prepare works on some of a table's rows, for a fit by the method.
func Prepare(ctx context.Context, t *table.Table, rows []int, method models.Method, busy period.Choice) (*Data, error) {
	sample, err := newSample(t, rows)
	if err != nil {
		return nil, err
	}
	sound, failed := splitFailures(sample)
	regressions, err := regressAll(ctx, sample, sound)
	if err != nil {
		return nil, err
	}
	d := &Data{
		Sample: sample, Regressions: regressions, Failed: failed, Stalled: stalledRuns(sample),
		Load: loads(sample, regressions), Unsteady: unsteadyRows(sample, regressions, failed),
		Choice: busy, unserved: unservedFlows(sample),
	}
	if len(d.Stalled) == len(d.Kept) {
		return nil, errors.New("nothing completed in any run; measure the system while it works")
	}
	steady := d.Steady()
	if d.FitsRate() {
		if d.Busy, err = d.BusyPeriod(steady, d.Load); err != nil {
			return nil, err
		}
		steady = d.Busy.Rows
	}
	if d.Effort, err = newEffort(sample, slices.MaxFunc(d.Kept, byColumn(d.Load)), method); err != nil {
		return nil, err
	}
	d.Screened = screen(sample, stats.Map(d.group(steady), sample.Point), func(p Point) bool { return d.failsUnderLoad(p.Rows, d.Site.Workloads[0].Name) })
	return d, nil
}

// WithUnknown prepares the same rows for a site that leaves one more field to be fitted.
func (d *Data) WithUnknown(ctx context.Context, a models.Address) (*Data, error) {
	t := *d.Table
	t.Site = d.Site.Clone()
	t.Site.Unknown = append(t.Site.Unknown, a)
	return Prepare(ctx, &t, d.Kept, d.Effort.Options.Method, d.Choice)
}

// Steady lists the rows that show a steady state.
func (d *Data) Steady() []int {
	working := stats.Filter(d.Kept, func(row int) bool { return !slices.Contains(d.Stalled, row) })
	return d.without(working, func(row int) bool { return d.Unsteady[row] })
}

// Fitted lists the rows that the model is to match. A rate that is fitted is that of the busy period.
func (d *Data) Fitted() []int {
	if d.FitsRate() {
		return d.Busy.Rows
	}
	return stats.Filter(d.Kept, func(row int) bool { return !slices.Contains(d.Stalled, row) })
}

// Regressed reports whether a regression over all rows stands in for a measure at the points.
func (d *Data) Regressed(measure models.Address) bool {
	return slices.ContainsFunc(d.Laws(), func(l Law) bool { return l.Measure == measure })
}

// Laws gathers those of all regressions.
func (d *Data) Laws() (laws []Law) {
	for i := range d.Regressions {
		laws = append(laws, d.Regressions[i].Laws...)
	}
	return laws
}

// Heaviest is the point that loads the profile's bottleneck most.
func (d *Data) Heaviest(p operational.Profile) (point *Point, worst operational.Bottleneck) {
	point = &d.Points[len(d.Points)-1]
	for i := range d.Points {
		if b := p.Bottleneck(d.Points[i].Flow); b.Load > worst.Load {
			point, worst = &d.Points[i], b
		}
	}
	return point, worst
}

// PeakUtilization is the highest of any resource at any point; 0 if none was measured.
func (d *Data) PeakUtilization() (peak float64) {
	for i := range d.Points {
		for a, x := range d.Points[i].Seen {
			if a.Field == models.Utilization {
				peak = max(peak, x)
			}
		}
	}
	return peak
}

// loads ranks the rows: by the utilization that the regressions explain, else by each
// workload's population or flow in proportion to its mean, else by utilization.
func loads(s *Sample, regressions []Regression) []float64 {
	load := make([]float64, len(s.Rows))
	for i := range regressions {
		for row, u := range regressions[i].explained {
			load[row] = max(load[row], u)
		}
	}
	add := func(column []float64) {
		if mean := stat.Mean(stats.Present(column, s.Kept), nil); mean > 0 {
			for _, row := range s.Kept {
				load[row] += stats.Or(column[row], mean) / mean
			}
		}
	}
	if floats.Max(load) > 0 {
		return load
	}
	for i := range s.Site.Workloads {
		name := s.Site.Workloads[i].Name
		if column := s.Column(addr.Of(name, s.ClassOf(name).LoadField())); column != nil {
			add(column)
		} else if flow := s.Flows[name]; flow.Source != Assumed {
			add(flow.ByRow)
		}
	}
	if floats.Max(load) > 0 {
		return load
	}
	for _, a := range s.Measures {
		if a.Field == models.Utilization {
			add(s.Column(a))
		}
	}
	return load
}

// HasPercentiles reports whether there are percentiles to hold a model against.
func (d *Data) HasPercentiles() bool {
	return d.Effort.GivesPercentiles() && d.Measured(models.Field.IsPercentile)
}

// Levels is the number of different loads among the points.
func (d *Data) Levels() int {
	return len(slices.Compact(slices.Sorted(slices.Values(stats.Map(d.Points, func(p Point) float64 { return d.Load[p.Rows[0]] })))))
}
