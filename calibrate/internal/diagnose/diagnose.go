// Package diagnose holds the checks of a calibration. Each is a pure function from
// the earlier stages' values to diagnostics, whatever the structure was.
package diagnose

import (
	"slices"

	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// All runs every check.
func All(d *dataset.Data, fit *structure.Fit, model *discrepancy.Model, a *assess.Assessment) models.Diagnostics {
	return slices.Concat(
		fit.Draft.Diagnostics,
		operationalLaws(d.Sample),
		missingFlows(d.Sample),
		unmeasuredWork(d.Sample, fit),
		saturation(d, fit, a.Today),
		busyPeriod(d, a.Today),
		unexplainedWork(d),
		faultyRuns(d, a),
		standIns(d, fit, a),
		fewLoads(d, fit, a),
		noLimit(d, fit, model.Profile, a),
		looseParameters(d, fit, model, a.Fitted),
		misfits(d, fit, a),
		heavyLoad(d, fit, a.Heavy),
	)
}
