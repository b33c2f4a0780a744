package residual

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file holds an ensemble against measurements: those that it was fitted to, or later ones.

// What is solved. These trade detail against the speeds of docs/speed.md.
const heldPoints, heldDraws = 24, 60

// Held is how one measure fares.
type Held struct {
	Predicted models.Estimate // in the busy period; NaN for none, and +Inf for a time under overload
	Measured  float64         // then; NaN if it was not
	Error     float64         // the median over the points of measured over predicted, less 1; NaN if not judged
	Disagrees bool
}

// Predicted is [ByRow] for an ensemble.
func Predicted(ctx context.Context, d *dataset.Data, e *models.Ensemble, rows []int) ([]Pair, error) {
	points := rowPoints(d, rows)
	results, err := withDraws(e, nil).Predict(ctx, dataset.Configurations(points), judgedOptions(d))
	if err != nil {
		return nil, err
	}
	return pairsOf(d, points, results), nil
}

// Hold judges each measure at the data's points, and in the busy rows. It disagrees where the
// miss is more than the tolerance, whether of the measure or of the demands behind it, and
// more than the prediction's interval and the noise explain.
func Hold(ctx context.Context, d *dataset.Data, e *models.Ensemble, busy []int, tolerance float64) ([]Held, error) {
	e, options := withDraws(e, stats.Thin(e.Draws, heldDraws)), judgedOptions(d)
	usual, err := newTrials(ctx, d, e, slices.Concat(stats.Thin(d.Points, heldPoints), d.Collapsed, d.Overrun), options, tolerance)
	if err != nil {
		return nil, err
	}
	peak, err := newTrials(ctx, d, e, []dataset.Point{d.Point(busy)}, options, tolerance)
	if err != nil {
		return nil, err
	}
	var all []Held
	measures := stats.Filter(d.Measures, func(a models.Address) bool { return a.Field.IsMeasure() })
	z := stats.Critical(2 * len(measures))
	for _, a := range measures {
		cells := stats.Present(d.Column(a), busy)
		h := Held{Predicted: predicted(&peak[0].expected, a), Measured: stats.Or(peak[0].Value(a), stats.Median(cells)), Error: math.NaN()}
		if a.Field == models.Throughput && math.IsNaN(peak[0].Value(a)) && len(cells) > 0 {
			h.Measured = stat.Mean(cells, nil) // as is the load that was given
		}
		if len(busy) == 1 && addr.IsTime(a.Field) && math.IsNaN(peak[0].Value(a)) {
			h.Predicted = missing(a, math.NaN()) // an overloaded run is solved as a backlog, whose times mean nothing
		}
		if gaps := gapsOf(usual, a); len(gaps) > 0 {
			noise := noiseOf(a.Field, gaps)
			h.Error = stats.Median(stats.Map(gaps, func(g gap) float64 { return g.ratio })) - 1
			h.Disagrees = exceeds(gaps, noise, z) || showsSteadily(d, a, busy) && exceeds(gapsOf(peak, a), max(noise, errorOfMean(a, cells)), z)
		}
		all = append(all, h)
	}
	return all, nil
}

func withDraws(e *models.Ensemble, draws []*models.Site) *models.Ensemble {
	changed := *e
	changed.Draws = draws
	return &changed
}

func judgedOptions(d *dataset.Data) models.Options {
	options := d.Effort.Options
	options.Percentiles = d.HasPercentiles()
	return options
}

// showsSteadily is false of the times and queues of intervals that were mostly no steady state.
func showsSteadily(d *dataset.Data, a models.Address, rows []int) bool {
	unsteady := stats.Filter(rows, func(row int) bool { return d.Unsteady[row] })
	return a.Field == models.Utilization || a.Field == models.Throughput || 2*len(unsteady) <= len(rows)
}

// A trial is a point with its prediction, and those with every demand at either end of the tolerance.
type trial struct {
	dataset.Point
	expected, lighter, heavier models.Result
	tolerance                  float64
	fellBehind                 bool
}

func newTrials(ctx context.Context, d *dataset.Data, e *models.Ensemble, points []dataset.Point, options models.Options, tolerance float64) ([]trial, error) {
	expected, err := e.Predict(ctx, dataset.Configurations(points), options)
	if err != nil {
		return nil, err
	}
	var ends [][]models.Setting
	for _, p := range points {
		ends = append(ends, slices.Concat(p.Settings, scaleWork(e.Site, 1-tolerance)), slices.Concat(p.Settings, scaleWork(e.Site, 1+tolerance)))
	}
	atEnds, err := withDraws(e, nil).Predict(ctx, ends, options)
	if err != nil {
		return nil, err
	}
	return stats.Map(stats.Indexes(len(points)), func(k int) trial {
		return trial{points[k], expected[k], atEnds[2*k], atEnds[2*k+1], tolerance, d.FellBehind(&points[k])}
	}), nil
}

func scaleWork(site *models.Site, factor float64) (settings []models.Setting) {
	for i := range site.Workloads {
		for j := range site.Resources {
			if a := addr.Work(&site.Workloads[i], site.Resources[j].Name); site.Value(a).Number > 0 {
				settings = append(settings, models.Setting{Address: a, Operation: models.Multiply, Value: models.Value{Number: factor}})
			}
		}
	}
	return settings
}

func predicted(r *models.Result, a models.Address) models.Estimate {
	switch e, ok := r.Measure(a); {
	case ok:
		return e
	case !r.Stable() && addr.IsTime(a.Field):
		return missing(a, math.Inf(1))
	}
	return missing(a, math.NaN())
}

func missing(a models.Address, x float64) models.Estimate {
	return models.Estimate{Address: a, Value: x, Low: x, High: x}
}
