package calibrate

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/curve"
	"github.com/headroom/headroom/calibrate/internal/laws"
	"github.com/headroom/headroom/calibrate/internal/loadtest"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// discover works out a site from a load test alone. The sketch is of the same observations.
func discover(ctx context.Context, seen *ingest.Observations, sketch *table.Table, opts Options) (*Calibration, error) {
	test, err := loadtest.Read(seen)
	if err != nil {
		return nil, err
	}
	found, err := loadtest.Find(ctx, test, opts.Seed)
	if err != nil {
		return nil, err
	}
	c := &Calibration{
		Ensemble:     found.Ensemble(),
		Error:        stats.Median(found.Best.Misses(test.Runs)),
		HeldOutError: math.NaN(),
		Findings:     found.Findings(),
	}
	c.Parameters = found.Parameters(c.Ensemble)
	c.Warnings = slices.Concat(laws.Check(sketch.Changed(forgetThink)), found.Warnings(c.Error))
	if c.Points, err = loadTestPoints(ctx, test, c.Ensemble.Site); err != nil {
		return nil, err
	}
	if opts.Assess {
		c.NextRun = found.NextRun()
		if c.HeldOutError, err = curve.HeldOutError(ctx, test.Test, opts.Seed); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// forgetThink keeps a think time that no column states from being held against the runs.
func forgetThink(site *models.Site) {
	for _, w := range site.Workloads {
		site.Unknown = append(site.Unknown, models.Address{Owner: w.Name, Field: models.Think})
	}
}

// loadTestPoints sets what evenly spaced runs measured beside what the site predicts.
func loadTestPoints(ctx context.Context, test *loadtest.Test, site *models.Site) ([]Point, error) {
	const mostRuns = 400
	var points []Point
	for _, i := range stats.Thin(stats.Indexes(len(test.Runs)), mostRuns) {
		results, err := models.SolveEach(ctx, site, [][]models.Setting{test.Settings(test.Runs[i].Config)}, models.Options{})
		if err != nil {
			return nil, err
		}
		for address, measured := range test.Measured(i) {
			fitted, _ := results[0].Measure(address)
			points = append(points, Point{
				Origin: test.Origins[i], Settings: results[0].Settings, Address: address, Measured: measured, Fitted: fitted.Value,
			})
		}
	}
	return points, nil
}
