package sitefit

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Point is one measured value beside the model's.
type Point struct {
	Origin           string
	Time             time.Time
	Settings         []models.Setting
	Address          models.Address
	Measured, Fitted float64
}

// points solves the site for each row, or for a sample of them. The fitted value
// is +Inf where the site is overloaded.
func (f *fitter) points(ctx context.Context, site *models.Site, rows []int) ([]Point, error) {
	const mostRows, fewestRows, budget = 240, 32, 50 * millisecond
	if f.series || len(rows) > 2*mostTrials {
		rows = stats.Thin(rows, int(min(max(budget/f.effort, fewestRows), mostRows)))
	}
	trials, configurations := make([]trial, len(rows)), make([][]models.Setting, len(rows))
	for i := range rows {
		trials[i] = f.trial(rows[i : i+1])
		configurations[i] = trials[i].settings
	}
	options := f.modes[0].options
	options.Percentiles = options.Percentiles || f.Assess && !f.series && f.tails != nil && f.tails.gauges != nil
	results, err := models.SolveEach(ctx, site, configurations, options)
	if err != nil {
		return nil, err
	}
	var points []Point
	for i, row := range rows {
		for _, a := range f.Measures {
			measured, seen := trials[i].seen[a]
			fitted, predicted := results[i].Measure(a)
			if !results[i].Stable() && a.Field == models.Response {
				fitted.Value, predicted = math.Inf(1), true
			}
			if seen && predicted {
				points = append(points, Point{f.Rows[row].Origin, f.Rows[row].Time, results[i].Settings, a, measured, fitted.Value})
			}
		}
	}
	return points, nil
}

// medianError is NaN if no point has a measured value to compare with.
func medianError(points []Point) float64 {
	var misses []float64
	for _, p := range points {
		if p.Measured > 0 {
			misses = append(misses, math.Abs(p.Fitted/p.Measured-1))
		}
	}
	return stats.Median(misses)
}

// heldOutError fits without a part of the rows at a time, and predicts that part.
// Intervals are left out in stretches, because neighbours resemble each other.
func (f *fitter) heldOutError(ctx context.Context) (float64, error) {
	const folds, fewestRows, mostRows = 4, 3, 8000
	if len(f.rows) < fewestRows || len(f.free) == 0 {
		return math.NaN(), nil
	}
	rows := stats.Thin(f.rows, mostRows)
	var points []Point
	for fold := range min(folds, len(rows)) {
		if f.effort >= dear && fold%2 == 0 {
			continue
		}
		var kept, left []int
		for i, row := range rows {
			if f.series && i*folds/len(rows) == fold || !f.series && i%folds == fold {
				left = append(left, row)
			} else {
				kept = append(kept, row)
			}
		}
		more, err := f.predictFrom(ctx, kept, left)
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if err == nil { // without its part, a fold may lack a workload altogether
			points = slices.Concat(points, more)
		}
	}
	return medianError(points), nil
}

func (f *fitter) predictFrom(ctx context.Context, kept, left []int) ([]Point, error) {
	const mostRows = 60
	var hint *models.Site
	if f.effort >= dear || f.hiddenLimit != "" {
		hint = f.best
	}
	partial, err := estimate(ctx, f.Table, kept, f.Options, hint)
	if err != nil {
		return nil, err
	}
	return f.points(ctx, partial.best, stats.Thin(left, mostRows))
}
