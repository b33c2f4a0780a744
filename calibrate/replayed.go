package calibrate

import (
	"context"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// Fitted bursts are only roughly like a log's. This file holds a site against the measured times by the log itself.

// All by judgement.
const (
	leastCovered = 0.8  // share of the log's time that the rows must have, for their times to be those of its replay
	explained    = 0.75 // share of a measured response from which a replay accounts for it; whole seconds blur a herd by that much
)

// holdReplay replays the log on a site as it was measured, and sets each measured time against that.
// It gives nil if the log was of several setups, or if the site could not have borne it.
func (o *overTime) holdReplay(ctx context.Context, fit *structure.Fit, site *models.Site) (*models.Evidence, error) {
	d := fit.Data
	var covered float64
	for _, row := range d.Kept {
		covered += d.Rows[row].Duration
	}
	if o.history == nil || len(d.Setups) > 1 || covered < leastCovered*o.history.Length() || !d.Measured(addr.IsTime) {
		return nil, nil
	}
	seen := d.Point(d.Kept)
	settings := slices.Concat(seen.Settings, o.rates)
	site, err := site.With(settings...)
	if err != nil {
		return nil, err
	}
	r, err := models.Solve(ctx, site, models.Options{History: o.history, Percentiles: true})
	if err != nil || !r.Stable() {
		return nil, err
	}
	e := &models.Evidence{Site: site, Points: []models.MeasuredPoint{{Settings: site.Assigned(settings), Strain: site.Strain(&r)}}}
	for _, m := range r.Measures {
		if measured := seen.Value(m.Address); addr.IsTime(m.Address.Field) && m.Address.Owner != "" && measured > 0 && m.Value > 0 {
			e.Corrections = append(e.Corrections, models.Correction{Address: m.Address, Fitted: []float64{m.Value}, Factors: []float64{measured / m.Value}})
		}
	}
	return e, nil
}

// explainsTimes reports whether the waits in the log's bursts make the responses as long as
// they were, without the delays that a fit for smooth arrivals has added to its site.
func (o *overTime) explainsTimes(ctx context.Context, fit *structure.Fit) (bool, error) {
	var without []models.Setting
	for _, r := range fit.Best.Resources {
		for i := 0; r.Kind == models.Delay && fit.Draft.Site.Resource(r.Name) == nil && i < len(fit.Best.Workloads); i++ {
			without = append(without, addr.Work(&fit.Best.Workloads[i], r.Name).Set(0))
		}
	}
	site, err := fit.Best.With(without...)
	if err != nil || without == nil {
		return false, err
	}
	e, err := o.holdReplay(ctx, fit, site)
	return e != nil && !slices.ContainsFunc(e.Corrections, func(c models.Correction) bool {
		return c.Address.Field == models.Response && explained*c.Factors[0] > 1
	}), err
}
