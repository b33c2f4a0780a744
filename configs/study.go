package configs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// A Study is a system as its site file and its measurements show it, ready to be
// asked about. The command's answers come from one.
type Study struct {
	Ensemble    *models.Ensemble       // the system today
	Calibration *calibrate.Calibration // nil without measurements

	// Diagnostics hold for every answer: those of reading and calibrating or,
	// without measurements, those that the site file was saved with.
	Diagnostics models.Diagnostics

	config   *Config
	reading  *ingest.Reading // nil without measurements
	caughtUp bool            // the calibrated loads have been moved along their trend
}

// Study calibrates the site from its measurements, or takes it as it is if there are none.
// A caller that has read them with options of its own passes that reading, and others nil.
func (c *Config) Study(ctx context.Context, reading *ingest.Reading, opts calibrate.Options) (_ *Study, err error) {
	if reading == nil {
		if len(c.Measurements) == 0 {
			return c.asSaved()
		}
		if reading, err = ingest.Read(ctx, c.Measurements, c.ReadOptions()); err != nil {
			return nil, err
		}
	}
	opts.BusyPeriod = cmp.Or(opts.BusyPeriod, c.BusyPeriod)
	fit, err := calibrate.Fit(ctx, c.Site, &reading.Observations, opts)
	if err != nil {
		return nil, err
	}
	if c.Ensemble != nil && c.Ensemble.Timeless { // its demands look stated, but are still only proportions
		fit.Ensemble.Timeless = true
	}
	return &Study{Ensemble: fit.Ensemble, Calibration: fit, Diagnostics: reading.Diagnostics.With(fit.Diagnostics...), config: c, reading: reading}, nil
}

// ReadOptions says how to read the measurements for this site file. Hosts are pooled if it names the resource cpu.
func (c *Config) ReadOptions() ingest.Options {
	q := &c.Question
	named := []models.Address{q.Objective.Measure}
	var settings []models.Setting
	for _, r := range q.Search {
		named = append(named, r.Address)
	}
	for _, t := range q.Targets {
		named = append(named, t.Measure)
	}
	for _, m := range q.Machines {
		settings = append(settings, m.Set...)
	}
	for _, s := range q.Scenarios {
		settings = append(settings, s.Set...)
	}
	for _, source := range c.Measurements {
		settings = append(settings, source.Set...)
	}
	for _, s := range settings {
		named = append(named, s.Address)
	}
	isOfCPU := func(a models.Address) bool {
		return strings.EqualFold(a.Owner, "cpu") || strings.EqualFold(a.At, "cpu")
	}
	return ingest.Options{Site: c.Site, PoolHosts: slices.ContainsFunc(named, isOfCPU)}
}

func (c *Config) asSaved() (*Study, error) {
	name := cmp.Or(c.File, "the site")
	if c.Site == nil {
		return nil, fmt.Errorf("%s has no resources and workloads, and no measurements to work them out from", name)
	}
	s := &Study{Ensemble: cmp.Or(c.Ensemble, &models.Ensemble{Site: c.Site}), config: c}
	for _, d := range c.Diagnostics {
		d.Text = "when " + name + " was calibrated: " + d.Text
		s.Diagnostics = append(s.Diagnostics, d)
	}
	return s, nil
}

// Plan answers the site file's question, with another laid over it by [planner.Question.Amend].
// The settings are applied first, and are not searched. The plan's diagnostics start with the study's.
func (s *Study) Plan(ctx context.Context, set []models.Setting, over planner.Question, opts planner.Options) (*planner.Plan, error) {
	asked, err := s.Ensemble.With(set...)
	if err != nil {
		return nil, err
	}
	over.Fixed = slices.Clip(over.Fixed)
	for _, setting := range set {
		over.Fixed = append(over.Fixed, setting.Address)
	}
	over.Replay = over.Replay || s.Ensemble.Site.IsAutoscaled() && s.Ensemble.History != nil // also if the settings fix its size
	over.AnyLoad = over.AnyLoad || s.config.Site == nil
	q, err := s.config.Question.Amend(asked.Site, over)
	if err != nil {
		return nil, err
	}
	plan, err := planner.Search(ctx, asked, q, opts)
	if err != nil {
		return nil, err
	}
	own := slices.Concat(s.Diagnostics, s.busyLoad(asked.Site, plan.Question.Search))
	if plan.Question.Replay {
		own = s.ReplayDiagnostics()
	}
	plan.Diagnostics = slices.Concat(own, plan.Diagnostics)
	plan.Notes, plan.Warnings = plan.Diagnostics.Notes(), plan.Diagnostics.Warnings()
	return plan, nil
}

// ReplayDiagnostics are the study's, without the peaks that the busy period leaves out and a replay has.
func (s *Study) ReplayDiagnostics() models.Diagnostics {
	return slices.DeleteFunc(slices.Clone(s.Diagnostics), func(d models.Diagnostic) bool { return d.Code == "one-off-peak" })
}

// busyLoad states the loads that a plan is for, where the user never did.
func (s *Study) busyLoad(asked *models.Site, search []models.Range) models.Diagnostics {
	var loads []string
	for _, load := range s.scaleCalibratedLoad(1) {
		a := load.Address
		searched := slices.ContainsFunc(search, func(r models.Range) bool { return r.Address == a })
		if today := s.Ensemble.Site.Value(a); !searched && asked.Value(a) == today {
			loads = append(loads, a.Set(today.Number).String())
		}
	}
	if len(loads) == 0 || s.caughtUp {
		return nil
	}
	period := "the busiest time measured"
	if name := s.Calibration.BusyPeriod; name != "" {
		period = "the busy period, " + name
	}
	return models.Diagnostics{models.Notef("busy-load", "The load is that of %s: %s.", period, strings.Join(loads, ", "))}
}

// scaleCalibratedLoad lists the settings that multiply the loads that were not stated.
func (s *Study) scaleCalibratedLoad(factor float64) []models.Setting {
	if s.Calibration == nil {
		return nil
	}
	return slices.DeleteFunc(planner.ScaleLoad(s.Ensemble.Site, factor), func(load models.Setting) bool {
		return !slices.ContainsFunc(s.Calibration.Parameters, func(p models.Estimate) bool { return p.Address == load.Address })
	})
}

const daysInMonth = 365.25 / 12

// FitGrowth takes the growth over so many months from the measurements. It also returns the
// study to plan that growth with, whose calibrated loads are where the trend has taken them.
func (s *Study) FitGrowth(months int) (*Study, *planner.Growth, error) {
	if s.reading == nil {
		return nil, nil, errors.New("there are no measurements to take a trend from; state the growth instead, as in 5%/month")
	}
	trend, err := calibrate.Growth(&s.reading.Observations)
	if err != nil {
		return nil, nil, err
	}
	monthly := func(daily float64) float64 { return math.Pow(daily, daysInMonth) - 1 }
	growth := &planner.Growth{Rate: monthly(trend.PerDay), Period: "month", Horizon: months}

	grown := *s
	grown.Diagnostics = slices.DeleteFunc(slices.Clone(s.Diagnostics), func(d models.Diagnostic) bool { return d.Code == "stale-load" }).With(
		models.Notef("fitted-growth", "The growth of %s (90%% range %s to %s) is the trend of %s days, carried forward for %s days.",
			growth, models.Utilization.Format(monthly(trend.Low)), models.Utilization.Format(monthly(trend.High)),
			models.Count.Format(trend.Days), models.Count.Format(math.Round(float64(months)*daysInMonth))))
	if catchUp := s.scaleCalibratedLoad(trend.CatchUp); len(catchUp) > 0 && !s.caughtUp {
		if grown.Ensemble, err = s.Ensemble.With(catchUp...); err != nil {
			return nil, nil, err
		}
		grown.caughtUp = true
		grown.Diagnostics = grown.Diagnostics.With(models.Notef("caught-up-load",
			"Month 0 is the end of the measurements, where the trend puts the busy load at %s times that of their whole span.", models.Speed.Format(trend.CatchUp)))
	}
	return &grown, growth, nil
}
