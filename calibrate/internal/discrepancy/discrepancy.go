// Package discrepancy allows for what no structure has of the real system.
//
// The logarithm of a measurement is taken to be the site's, plus a discrepancy that nearby
// configurations share, plus noise (Kennedy and O'Hagan, JRSS B 63(3), 2001). The discrepancy
// is a Gaussian process, fitted after the parameters so that it cannot distort them (Liu,
// Bayarri and Berger, Bayesian Analysis 4(1), 2009). An empirical site, whose parameters mean
// nothing by themselves, takes up as much of it as it can. The rest corrects predictions, and widens their intervals.
package discrepancy

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// A Model is the calibrated site, and all that is unsure about it.
type Model struct {
	Profile   operational.Profile // of the site
	Posterior []*models.Site      // equally likely sites, as the system was measured
	Draws     []*models.Site      // the same with drift, as it may be on another day
	Evidence  *models.Evidence    // what predictions are corrected by; may be nil
	Misfit    models.Misfit       // what they may still miss by
	Scatter   float64             // the standard deviation of the log throughput of a run around the site's
}

// Site is the best estimate.
func (m *Model) Site() *models.Site { return m.Profile.Site }

// New models the discrepancy of a fit and its draws.
func New(ctx context.Context, d *dataset.Data, fit *structure.Fit, draws []*models.Site, seed uint64) (*Model, error) {
	random := rand.New(rand.NewPCG(seed, math.MaxUint32))
	site, sites, design := fit.Best, []*models.Site{fit.Best}, dataset.Configurations(d.Points)
	if fit.Empirical() {
		sites, design = draws, append(design, beyond(d)...)
	}
	f, err := newForecast(ctx, d, fit.Modes[0].Likelihood, sites, design)
	if err == nil && fit.Empirical() {
		site, draws, err = absorb(ctx, d, fit, f, draws, random)
	}
	if err != nil {
		return nil, err
	}
	results, err := models.SolveEach(ctx, site, design[:len(d.Points)], f.options)
	if err != nil {
		return nil, err
	}
	m := &Model{Posterior: draws, Scatter: max(f.scatter(results, nil, models.Throughput), d.Zigzag())}
	if m.Evidence, err = newEvidence(ctx, d, fit, site); err != nil {
		return nil, err
	}
	m.Misfit = misfit(d, fit, f.scatter(results, m.Evidence, models.Response), f.scatter(results, m.Evidence, models.Utilization, models.Useful))
	if m.Profile, err = operational.NewProfile(ctx, site); err != nil {
		return nil, err
	}
	if draws, err = agreeing(ctx, d, m.Evidence, draws); err != nil {
		return nil, err
	}
	m.Draws, err = drifted(draws, fit.Free, drifts(d, fit, m.Profile, m.Scatter), random)
	return m, err
}

// absorb puts the forecast into sites: plain ones if they can follow it, and else tables of rates.
func absorb(ctx context.Context, d *dataset.Data, fit *structure.Fit, f *forecast, draws []*models.Site, random *rand.Rand) (*models.Site, []*models.Site, error) {
	site, err := project(ctx, f, fit.Modes, func(a models.Address) bool { return d.Site.Resource(a.At) != nil })
	if err == nil && fit.Tails != nil {
		site, err = site.With(fit.Tails.Settings()...)
	}
	if err != nil {
		return nil, nil, err
	}
	results, err := models.SolveEach(ctx, site, f.design[:len(d.Points)], f.options)
	if err != nil {
		return nil, nil, err
	}
	if !needsTable(d, f, site, results) {
		return withoutIdle(site, site), stats.Map(draws, func(draw *models.Site) *models.Site { return withoutIdle(draw, site) }), nil
	}
	c, tables := &f.curves[0], make([]*models.Site, len(draws))
	scores, edges := stats.Map(quantiles(len(draws), random), distuv.UnitNormal.Quantile), quantiles(len(draws), random)
	for i, draw := range draws {
		tables[i] = tabulate(d, draw, f.design, floats.AddScaledTo(c.corrected[i], c.corrected[i], scores[i], c.deviations), edges[i])
	}
	return tabulate(d, site, f.design, c.consensus, 0.5), tables, nil
}

// withoutIdle drops the resources that neither the site nor the best estimate uses.
func withoutIdle(site, best *models.Site) *models.Site {
	site = site.Clone()
	demands := site.Workloads[0].Demands
	site.Resources = slices.DeleteFunc(site.Resources, func(r models.Resource) bool {
		idle := r.Name != best.Resources[0].Name && demands[r.Name] == 0 && best.Workloads[0].Demands[r.Name] == 0
		if idle {
			delete(demands, r.Name)
		}
		return idle
	})
	return site
}

// scatter is how far a new reading of some fields would lie from a site's results: by the
// noise, and by the site's gap to the corrected forecast, unless the evidence closes that.
func (f *forecast) scatter(results []models.Result, e *models.Evidence, fields ...models.Field) float64 {
	var gaps, noises []float64
	for _, c := range f.curves {
		if !slices.Contains(fields, c.Measure.Field) {
			continue
		}
		if noises = append(noises, c.noise/stats.Median(c.Spreads)); !Corrects(e, c.Measure) {
			gaps = append(gaps, floats.DivTo(make([]float64, len(c.At)), c.gaps(results), c.Spreads)...)
		}
	}
	return math.Hypot(size(gaps), stats.Or(stats.Median(noises), 0))
}

// size is the standard deviation around 0. The median size overlooks a bend at one
// end; the mean size does not, but one wild run can rule it.
func size(values []float64) float64 {
	return stats.Or(min(floats.Norm(values, 1)/float64(len(values))*math.Sqrt(math.Pi/2), 3*stats.Scale(values)), 0)
}

// misfit is what is left when drift, which includes the scatter of throughput, has been allowed for.
func misfit(d *dataset.Data, fit *structure.Fit, response, utilization float64) models.Misfit {
	wander := curveWander
	if d.PeakUtilization() > 0 {
		wander = watchedWander
	} else if len(d.Setups) > 1 {
		wander = gridWander
	}
	m := models.Misfit{
		Throughput:  models.Spread{Within: leastMisfit, Wander: wander},
		Response:    models.Spread{Within: math.Hypot(leastMisfit, response), Wander: wander},
		Utilization: models.Spread{Within: utilization, Beyond: utilizationTrend},
		Percentiles: unmeasuredShape,
	}
	if slices.ContainsFunc(d.Site.Workloads, func(w models.Workload) bool { return !d.Closed(w.Name) }) {
		m.Response.Wander, m.Utilization.Beyond = 0, utilizationTrend/2 // the load has the rest
		m.Load, m.Waiting = models.Spread{Wander: loadWander}, models.Spread{Within: arrivalShape, Wander: waitingWander}
	}
	if fit.Tails != nil {
		var misses []float64
		for i := range fit.Tails.Readings {
			misses = append(misses, fit.Tails.Misses(i)...)
		}
		m.Percentiles = math.Hypot(measuredShape, size(misses))
	} else if fit.Modes[0].Options.Percentiles {
		m.Percentiles = measuredShape
	}
	return m
}
