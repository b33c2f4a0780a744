package calibrate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/change"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/diagnose"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// DefaultTolerance is the share by which a parameter may move without counting as changed.
const DefaultTolerance = 0.1

// VerifyOptions say how to verify. The zero value is ready to use.
type VerifyOptions struct {
	Tolerance float64       // above 0 and below 1; 0 selects DefaultTolerance
	Seed      uint64        // for the draws
	Method    models.Method // as in [Options]

	BusyPeriod BusyPeriod // of the observations; its measures are shown, and judged on their own
}

// A Verification holds a site against measurements that it was not calibrated on.
type Verification struct {
	Changes  []Change
	Measures []Comparison

	Busy   []models.Setting // the load and the settings of the busy period, or of the heaviest run
	Points []Point          // measured against predicted values; a sample, if there are very many

	BusyPeriod string // as in [Calibration]

	Diagnostics models.Diagnostics
}

// A Change is a parameter that has moved by more than the tolerance, and than noise explains.
type Change struct {
	Before, After models.Estimate
}

// A Comparison sets one measure beside its prediction.
type Comparison struct {
	Predicted models.Estimate // in the busy period; NaN for none, and +Inf for a time under overload
	Measured  float64         // then; NaN if it was not

	// Error is the median, over all loads, of measured over predicted, less 1. It is NaN for a
	// measure that is not judged, such as a rate that was given.
	Error     float64
	Disagrees bool // over all loads, or in the busy period
}

// Agrees reports whether no parameter has changed, and no measure disagrees.
func (v *Verification) Agrees() bool {
	return len(v.Changes) == 0 && !slices.ContainsFunc(v.Measures, func(c Comparison) bool { return c.Disagrees })
}

// Verify predicts the observations from the ensemble, at their own load and settings,
// and calibrates its demands anew from them to see which have changed.
func Verify(ctx context.Context, e *models.Ensemble, seen *ingest.Observations, opts VerifyOptions) (*Verification, error) {
	tolerance := cmp.Or(opts.Tolerance, DefaultTolerance)
	switch {
	case !(tolerance > 0 && tolerance < 1):
		return nil, errors.New("the tolerance must be above 0 and below 100%")
	case e == nil || e.Site == nil:
		return nil, errors.New("there is no site to verify")
	}
	if err := checkRows(seen); err != nil {
		return nil, err
	}
	choice, err := period.Parse(string(opts.BusyPeriod))
	if err != nil {
		return nil, err
	}
	profile, err := operational.NewProfile(ctx, e.Site)
	if err != nil {
		return nil, err
	}
	prepare := func(site *models.Site) (*sketch.Draft, *dataset.Data, error) {
		draft, err := sketch.New(site, seen)
		if err != nil {
			return nil, nil, err
		}
		data, err := dataset.Prepare(ctx, draft.Table, draft.All(), Options{Method: opts.Method}.method(draft), choice)
		return draft, data, err
	}
	_, data, err := prepare(e.Site)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(e.Site.Workloads, func(w models.Workload) bool { return data.Closed(w.Name) || data.ShowsLoad(w.Name) }) {
		return nil, errors.New("the measurements do not say what the load was, so more requests cannot be told from dearer ones; add an access log, or a column throughput")
	}
	// The rows are prepared again, so that those of a changed system do not all pass for outliers.
	draft, data, err := prepare(change.Reopen(e, data))
	if err != nil {
		return nil, err
	}
	found, err := change.Find(ctx, e, draft, data, tolerance, opts.Seed)
	if err != nil {
		return nil, err
	}
	if e, err = e.With(found.Incidental...); err != nil {
		return nil, err
	}
	busy, err := assess.BusyPeriod(data, profile)
	if err != nil {
		return nil, err
	}
	held, err := residual.Hold(ctx, data, e, busy.Rows, tolerance)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(held, func(h residual.Held) bool { return !math.IsNaN(h.Error) }) {
		return nil, errors.New("the measurements hold nothing that the site predicts; add a column such as response or cpu.utilization")
	}
	pairs, err := residual.Predicted(ctx, data, e, data.Kept)
	if err != nil {
		return nil, err
	}
	return &Verification{
		Changes:     stats.Map(found.Changes, func(c change.Change) Change { return Change(c) }),
		Measures:    stats.Map(held, func(h residual.Held) Comparison { return Comparison(h) }),
		Busy:        data.SettingsOf(busy.Rows),
		BusyPeriod:  busy.Name,
		Points:      stats.Map(pairs, func(p residual.Pair) Point { return Point(p) }),
		Diagnostics: slices.Concat(diagnose.Later(data), found.Diagnostics),
	}, nil
}
