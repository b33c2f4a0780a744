// Package calibrate finds the site that explains a set of observations, and
// says how far to trust it.
//
// [Fit] runs these stages, each a function of the values before it:
//
//   - sketch and dataset prepare the data
//   - structure chooses what the site consists of, by the evidence that infer finds
//   - infer draws its parameters
//   - discrepancy allows for what no structure has
//   - assess holds the result against the measurements
//   - diagnose says what is doubtful
package calibrate

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/diagnose"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// Options say how to calibrate. The zero value is ready to use.
type Options struct {
	Seed   uint64        // for the draws
	Method models.Method // a paper to fit a given site by; anything else fits by models.Auto
	Assess bool          // also find HeldOutError and NextRun, which takes longer

	BusyPeriod BusyPeriod // whose load is calibrated
}

// A Calibration is a site with no unknowns left, and the evidence for it.
type Calibration struct {
	Ensemble   *models.Ensemble
	Parameters []models.Estimate // what was calibrated

	Points       []Point // measured against fitted values; a sample, if there are very many
	Error        float64 // median relative error of the fit
	HeldOutError float64 // the same on rows left out of the fit; NaN if not assessed

	// BusyPeriod names the intervals that calibrated loads are those of, as in
	// "the 95th percentile". It is "" for runs, or if no load was calibrated.
	BusyPeriod string

	Findings []string // what was found, in plain words
	NextRun  string   // the one run that would narrow the prediction most; may be ""

	Diagnostics models.Diagnostics
	Warnings    []string // Diagnostics.Warnings()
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
	if err := checkRows(seen); err != nil {
		return nil, err
	}
	busy, err := period.Parse(string(opts.BusyPeriod))
	if err != nil {
		return nil, err
	}
	draft, err := sketch.New(site, seen)
	if err != nil {
		return nil, err
	}
	data, err := dataset.Prepare(ctx, draft.Table, draft.All(), opts.method(draft), busy)
	if err != nil {
		return nil, err
	}
	fit, err := structure.Choose(ctx, draft, data)
	if err != nil {
		return nil, err
	}
	data = fit.Data
	model, err := complete(ctx, data, fit, infer.Affordable(data, fit.Modes[0], opts.Seed))
	if err != nil {
		return nil, err
	}
	assessment, err := assess.New(ctx, data, fit, model, opts.Assess)
	if err != nil {
		return nil, err
	}
	c := &Calibration{
		Ensemble:     assessment.Ensemble,
		Parameters:   assessment.Parameters(fit, model),
		Points:       stats.Map(assessment.Pairs, func(p residual.Pair) Point { return Point(p) }),
		Error:        residual.MedianError(assessment.Pairs),
		HeldOutError: math.NaN(),
		BusyPeriod:   assessment.Today.Busy.Name,
	}
	c.Diagnostics = append(diagnose.All(data, fit, model, assessment), staleLoad(seen, c.Parameters)...)
	c.Ensemble.Contradicted = slices.ContainsFunc(c.Diagnostics, func(d models.Diagnostic) bool { return d.Severity == models.Serious })
	c.Warnings = c.Diagnostics.Warnings()
	if c.Findings, err = assess.Findings(ctx, data, fit, model, assessment); err != nil {
		return nil, err
	}
	if opts.Assess && len(fit.Free) > 0 {
		if c.NextRun, err = assess.NextRun(ctx, data, fit, model, assessment); err != nil {
			return nil, err
		}
		c.HeldOutError, err = assess.CrossValidate(ctx, data, fit.Modes[0].Options, func(rows []int) (*models.Site, error) {
			return refit(ctx, data, fit, rows, opts)
		})
	}
	return c, err
}

func checkRows(seen *ingest.Observations) error {
	if seen == nil || len(seen.Rows) == 0 {
		return errors.New("the measurements hold no run or interval to calibrate from")
	}
	if slices.ContainsFunc(seen.Rows, func(row ingest.Observation) bool { return len(row.Values) != len(seen.Measures) }) {
		return errors.New("every observation needs one value for each measure")
	}
	return nil
}

// complete draws from a fit's posterior, and models what it leaves unexplained.
func complete(ctx context.Context, data *dataset.Data, fit *structure.Fit, sampling infer.Sampling) (*discrepancy.Model, error) {
	draws, err := fit.Draw(ctx, sampling)
	if err != nil {
		return nil, err
	}
	return discrepancy.New(ctx, data, fit, draws, sampling.Seed)
}

// refit finds the best site of a fit's structure from some of the rows. Where that would
// take long, it starts from the fit.
func refit(ctx context.Context, all *dataset.Data, fit *structure.Fit, rows []int, opts Options) (*models.Site, error) {
	data, err := dataset.Prepare(ctx, all.Table, rows, opts.method(fit.Draft), all.Choice)
	if err != nil {
		return nil, err
	}
	var from *models.Site
	if all.Effort.Dear() || fit.HiddenLimit != "" {
		from = fit.Best
	}
	if fit, err = fit.Fit(ctx, data, from); err != nil {
		return nil, err
	}
	if !fit.Empirical() {
		return fit.Best, nil
	}
	model, err := complete(ctx, data, fit, infer.Affordable(data, fit.Modes[0], opts.Seed).Rough())
	if err != nil {
		return nil, err
	}
	return model.Site(), nil
}

// method is the one to fit by. No paper covers all the sites that are tried where none is given.
func (o Options) method(draft *sketch.Draft) models.Method {
	published := []models.Method{models.FiniteRoom, models.SerialPrograms, models.ClassComposition, models.JobMix}
	if draft.Source == sketch.Given && slices.Contains(published, o.Method) {
		return o.Method
	}
	return models.Auto
}
