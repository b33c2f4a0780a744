// Package sitefit calibrates the unknowns of a site.
//
// The rows become a few dozen trials: configurations to solve, with what was seen
// in them. Where the utilization law is linear in the unknowns, a regression over
// all rows stands in for the trials' utilizations. One robust least-squares problem
// holds both, and the draws come from its posterior.
package sitefit

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// Options say how to calibrate.
type Options struct {
	Seed   uint64
	Method models.Method // what every trial is solved by
	Assess bool          // also find HeldOutError and NextRun
}

// An Outcome is a calibrated site and the evidence for it.
type Outcome struct {
	Ensemble     *models.Ensemble
	Parameters   []models.Estimate
	Points       []Point
	Error        float64
	HeldOutError float64
	NextRun      string
	Findings     []string
	Warnings     []string
}

// Fit calibrates the table's site against its rows.
func Fit(ctx context.Context, t *table.Table, opts Options) (*Outcome, error) {
	f, err := estimate(ctx, t, t.All(), opts, nil)
	if err != nil {
		return nil, err
	}
	if f, err = f.withThrashing(ctx); err != nil {
		return nil, err
	}
	return f.conclude(ctx)
}

// A fitter holds one calibration, on some of a table's rows.
type fitter struct {
	*table.Table
	Options
	series bool
	rows   []int
	flows  map[string]flow // by workload

	base   *models.Site     // has a value, if only a placeholder, for every unknown
	free   []models.Address // to be fitted
	given  []models.Address // unknown in the site, but measured or set in every row
	unused []models.Address // demands that nothing measures, taken as 0

	laws     []law
	strain   []float64          // by row: how heavy its load is, for sorting
	drift    map[string]float64 // by resource: how far its demands wandered over a series
	excluded []bool             // by row: too odd or too busy to be a steady state
	trials   []trial
	timeless bool

	solving                  models.Options // for the trials
	effort, predictionEffort effort         // of one trial, and of one prediction

	hint  *models.Site
	modes []mode // the best first
	tails *mode  // of the variabilities; nil if nothing measures them
	best  *models.Site

	hiddenLimit        string // the name of a resource that was added for the heaviest load, or ""
	standIns           []string
	findings, warnings []string
}

// estimate finds the best site for the rows. If hint is not nil, the fit starts
// from its values alone, and keeps its whole numbers.
func estimate(ctx context.Context, t *table.Table, rows []int, opts Options, hint *models.Site) (*fitter, error) {
	f := &fitter{
		Table: t, Options: opts, series: t.IsSeries(), rows: rows, hint: hint,
		drift: map[string]float64{}, excluded: make([]bool, len(t.Rows)),
	}
	for _, step := range []func(context.Context) error{
		f.findFlows, f.sortUnknowns, f.applyLaws, f.buildTrials, f.search, f.fitTails,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *fitter) conclude(ctx context.Context) (*Outcome, error) {
	profile, err := newProfile(ctx, f.best)
	if err != nil {
		return nil, err
	}
	today, settings := f.today(profile)
	site, err := f.best.With(settings...)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(f.Seed, 0))
	draws, err := f.draw(ctx, site, random)
	if err != nil {
		return nil, err
	}
	o := &Outcome{Ensemble: &models.Ensemble{
		Site: site, Draws: draws, Measured: f.spans(), Misfit: f.misfit(), Caveats: f.caveats(),
		StandIns: f.standIns, Timeless: f.timeless,
	}}
	fitted := f.estimates(o.Ensemble)
	if o.Points, err = f.points(ctx, site, f.rows); err != nil {
		return nil, err
	}
	o.Error, o.HeldOutError = medianError(o.Points), medianError(nil)
	f.doubtParameters(fitted, o.Ensemble, profile)
	f.doubtFit(o.Points)
	if err := f.doubtLimit(ctx, profile); err != nil {
		return nil, err
	}
	o.Parameters = f.arrange(slices.Concat(fitted, today, f.ratios(o.Ensemble)))
	if f.Assess {
		if o.HeldOutError, err = f.heldOutError(ctx); err != nil {
			return nil, err
		}
		if o.NextRun, err = f.nextRun(ctx, o.Ensemble, profile); err != nil {
			return nil, err
		}
	}
	if err := f.addDrift(draws, profile, random); err != nil {
		return nil, err
	}
	limit, err := f.describeLimit(ctx, profile, draws)
	o.Findings, o.Warnings = slices.Concat(limit, f.findings, f.describeBackground()), f.warnings
	return o, err
}

func (f *fitter) find(format string, args ...any) {
	f.findings = append(f.findings, fmt.Sprintf(format, args...))
}

func (f *fitter) warn(format string, args ...any) {
	f.warnings = append(f.warnings, fmt.Sprintf(format, args...))
}

func address(owner string, field models.Field) models.Address {
	return models.Address{Owner: owner, Field: field}
}

// workAt is the address of the time that a workload needs at a resource.
func workAt(w *models.Workload, resource string) models.Address {
	if w.Routing != nil {
		return models.Address{Owner: w.Name, Field: models.Service, At: resource}
	}
	return models.Address{Owner: w.Name, Field: models.Demands, At: resource}
}

func isWork(a models.Address) bool { return a.Field == models.Demands || a.Field == models.Service }
