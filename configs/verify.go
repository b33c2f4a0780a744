package configs

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// A Verdict says whether a study's site agrees with later measurements, and whether those met its targets.
type Verdict struct {
	*calibrate.Verification
	Targets []Outcome
}

// An Outcome is how a target fared in the busy period.
type Outcome struct {
	Target    planner.Target
	Predicted float64 // NaN if there is no prediction
	Measured  float64 // NaN if the measurements lack it
}

// Missed is false of a target that was not measured.
func (o Outcome) Missed() bool {
	return !math.IsNaN(o.Measured) && !planner.Check{Target: o.Target, Predicted: models.Estimate{Value: o.Measured}}.Met()
}

// Verify holds the site, with the settings applied, against a reading that was made for that site.
// The targets are laid over the site file's, whose busy period is the default unless it is dated.
// The verdict's diagnostics start with the study's and the reading's.
func (s *Study) Verify(ctx context.Context, later *ingest.Reading, set []models.Setting, targets []planner.Target, opts calibrate.VerifyOptions) (*Verdict, error) {
	asked, err := s.Ensemble.With(set...)
	if err != nil {
		return nil, err
	}
	q, err := s.config.Question.Amend(asked.Site, planner.Question{Targets: targets})
	if err != nil {
		return nil, err
	}
	if opts.BusyPeriod == "" && !s.config.BusyPeriod.IsDated() {
		opts.BusyPeriod = s.config.BusyPeriod
	}
	v := &Verdict{}
	if v.Verification, err = calibrate.Verify(ctx, asked, &later.Observations, opts); err != nil {
		return nil, err
	}
	// The measurements' own settings are what is verified, so that they differ from the site's is no doubt.
	ofReading := slices.DeleteFunc(slices.Clone(later.Diagnostics), func(d models.Diagnostic) bool { return d.Code == "site-differs" })
	v.Diagnostics = s.Diagnostics.With(slices.Concat(ofReading, v.Diagnostics)...)
	for _, t := range q.Targets {
		if t.Measure, err = asked.Site.Resolve(t.Measure); err != nil {
			return nil, err
		}
		if t.Measure.Field == models.Cost || t.Measure.Field == models.ThroughputPerCost {
			continue // a budget limits a plan, and no measurement shows it
		}
		o := Outcome{Target: t}
		if o.Predicted, o.Measured = inBusyPeriod(v.Measures, asked.Site, t.Measure); math.IsNaN(o.Measured) {
			v.Diagnostics = append(v.Diagnostics, models.Warnf("unmeasured-target",
				"%s was not checked, since the busy period has no %s; measure it, in intervals with enough requests", t, t.Measure).At(t.Measure))
		}
		v.Targets = append(v.Targets, o)
	}
	return v, nil
}

// inBusyPeriod looks a measure up. The site's throughput and response follow from its workloads' if they have no column.
func inBusyPeriod(measures []calibrate.Comparison, site *models.Site, a models.Address) (predicted, measured float64) {
	if a.Owner == "" && len(site.Workloads) == 1 {
		a.Owner = site.Workloads[0].Name
	}
	if i := slices.IndexFunc(measures, func(c calibrate.Comparison) bool { return c.Predicted.Address == a }); i >= 0 {
		return measures[i].Predicted.Value, measures[i].Measured
	}
	if a.Owner != "" {
		return math.NaN(), math.NaN()
	}
	var flow, predictedJobs, measuredJobs float64
	for _, w := range site.Workloads {
		if _, x := inBusyPeriod(measures, site, models.Address{Owner: w.Name, Field: models.Throughput}); x != 0 {
			p, m := inBusyPeriod(measures, site, models.Address{Owner: w.Name, Field: models.Response})
			flow, predictedJobs, measuredJobs = flow+x, predictedJobs+x*p, measuredJobs+x*m
		}
	}
	if a.Field == models.Throughput {
		return math.NaN(), flow
	}
	return predictedJobs / flow, measuredJobs / flow
}
