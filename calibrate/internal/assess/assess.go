// Package assess says how well a calibrated site fits, and what it shows.
package assess

import (
	"context"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// An Assessment holds the facts that findings and diagnostics are drawn from.
type Assessment struct {
	Ensemble *models.Ensemble
	Today    Today
	Fitted   []models.Estimate // the parameters
	Pairs    []residual.Pair
	Held     []residual.Held // of the predictions, with their corrections
	Heavy    residual.Misses
	Curve    *Curve // nil unless the data are a load test
}

// New assesses a model. With percentiles, the pairs have those of runs too, which takes longer.
func New(ctx context.Context, d *dataset.Data, fit *structure.Fit, model *discrepancy.Model, percentiles bool) (*Assessment, error) {
	site := model.Site()
	a := &Assessment{Fitted: estimates(fit, site, model.Posterior)}
	e := &models.Ensemble{
		Site: site, Draws: model.Draws, Evidence: model.Evidence, Misfit: model.Misfit, Timeless: fit.Timeless,
		Measured: spans(d, fit), Caveats: caveats(d, fit, site), StandIns: fit.StandIns(d, site),
	}
	var err error
	if a.Today, err = today(d, fit.Given, model.Profile); err != nil {
		return nil, err
	}
	if a.Ensemble, err = e.With(a.Today.Settings...); err != nil {
		return nil, err
	}
	if _, err := models.Solve(ctx, a.Ensemble.Site, models.Options{Method: models.Approximate}); err != nil {
		return nil, err // the rows may all have run it otherwise than it is described
	}
	options := fit.Modes[0].Options
	options.Percentiles = options.Percentiles || percentiles && d.HasPercentiles() && !d.Series
	if a.Pairs, err = residual.ByRow(ctx, d, a.Ensemble.Site, d.Fitted(), options); err != nil {
		return nil, err
	}
	busy := a.Today.Busy.Rows
	if heaviest, _ := d.Heaviest(model.Profile); len(busy) == 0 {
		busy = heaviest.Rows
	}
	if a.Held, err = residual.Hold(ctx, d, &models.Ensemble{Site: site, Evidence: model.Evidence}, busy, tolerance); err != nil {
		return nil, err
	}
	if a.Heavy, err = fit.HeavyMisses(ctx, d, site); err != nil {
		return nil, err
	}
	a.Curve, err = newCurve(ctx, d, a.Ensemble)
	return a, err
}

// StandsIn reports whether a resource only stands for whatever limits the system.
func (a *Assessment) StandsIn(resource string) bool {
	return slices.Contains(a.Ensemble.StandIns, resource)
}
