// Package calibrate finds the site that explains a set of observations, and
// says how far to trust it.
package calibrate

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/headroom/headroom/calibrate/internal/laws"
	"github.com/headroom/headroom/calibrate/internal/loadtest"
	"github.com/headroom/headroom/calibrate/internal/sitefit"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// Options say how to calibrate. The zero value is ready to use.
type Options struct {
	Seed   uint64        // for the draws
	Method models.Method // a paper to fit a given site by; anything else fits by models.Auto
	Assess bool          // also find HeldOutError and NextRun, which takes longer
}

// A Calibration is a site with no unknowns left, and the evidence for it.
type Calibration struct {
	Ensemble   *models.Ensemble
	Parameters []models.Estimate // what was calibrated

	Points       []Point // measured against fitted values; a sample, if there are very many
	Error        float64 // median relative error of the fit
	HeldOutError float64 // the same on rows left out of the fit; NaN if not assessed

	Findings []string // what was found, in plain words
	NextRun  string   // the one run that would narrow the prediction most; may be ""
	Warnings []string
}

// A Point is one measured value beside the model's.
type Point struct {
	Origin           string
	Time             time.Time        // the end of an interval; zero for a run
	Settings         []models.Setting // what was run, resolved; for an interval, with the rates seen
	Address          models.Address
	Measured, Fitted float64 // Fitted is +Inf where the model is overloaded
}

// Fit calibrates the unknowns of site. If site is nil, it works out a site from
// the observations alone, with a processor called cpu.
//
// The calibrated site keeps the settings that site states, whatever was run. A
// site with no unknowns is only compared with the observations, apart from eta,
// background and variability, which are calibrated unless they are stated. Where
// demands are unknown and throughput falls, so is the bottleneck's thrashing.
func Fit(ctx context.Context, site *models.Site, seen *ingest.Observations, opts Options) (*Calibration, error) {
	if seen == nil || len(seen.Rows) == 0 {
		return nil, errors.New("the measurements hold no run or interval to calibrate from")
	}
	if slices.ContainsFunc(seen.Rows, func(row ingest.Observation) bool { return len(row.Values) != len(seen.Measures) }) {
		return nil, errors.New("every observation needs one value for each measure")
	}
	if site == nil {
		return fitAlone(ctx, seen, opts)
	}
	if err := site.Validate(); err != nil {
		return nil, err
	}
	t, err := table.New(site, seen)
	if err != nil {
		return nil, err
	}
	outcome, err := sitefit.Fit(ctx, t, opts.forSite())
	if err != nil {
		return nil, err
	}
	return fromOutcome(outcome, t), nil
}

func fitAlone(ctx context.Context, seen *ingest.Observations, opts Options) (*Calibration, error) {
	t, err := sitefit.Sketch(seen)
	if err != nil {
		return nil, err
	}
	if loadtest.Is(seen) {
		return discover(ctx, seen, t, opts)
	}
	opts.Method = models.Auto // no paper covers all the sites that are tried
	outcome, err := sitefit.FitSketch(ctx, t, opts.forSite())
	if err != nil {
		return nil, err
	}
	return fromOutcome(outcome, t), nil
}

func (o Options) forSite() sitefit.Options {
	published := []models.Method{models.FiniteRoom, models.SerialPrograms, models.ClassComposition, models.JobMix}
	if !slices.Contains(published, o.Method) {
		o.Method = models.Auto
	}
	return sitefit.Options(o)
}

func fromOutcome(o *sitefit.Outcome, t *table.Table) *Calibration {
	c := &Calibration{
		Ensemble: o.Ensemble, Parameters: o.Parameters, Error: o.Error, HeldOutError: o.HeldOutError,
		Findings: o.Findings, NextRun: o.NextRun, Warnings: slices.Concat(laws.Check(t), o.Warnings),
	}
	for _, p := range o.Points {
		c.Points = append(c.Points, Point(p))
	}
	return c
}
