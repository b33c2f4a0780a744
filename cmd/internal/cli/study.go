package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"slices"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

const defaultSiteFile = "headroom.yaml"

// A study is what a command knows of a system before it asks its own question.
type study struct {
	siteFile string // "" if there is none
	config   *configs.Config
	set      []models.Setting // from --set
	options  models.Options   // from --method and --seed

	reading     *ingest.Reading        // nil without measurements
	calibration *calibrate.Calibration // nil without measurements

	today *models.Ensemble // as described and calibrated
	asked *models.Ensemble // today, with set applied

	caughtUp bool // today's loads have been moved along their trend
}

// read loads the site file and the measurements.
func (a *app) read(ctx context.Context, files []string) (*study, error) {
	s := &study{options: models.Options{Seed: a.flags.seed}}
	var err error
	if s.options.Method, err = models.ParseMethod(a.flags.method); err != nil {
		return nil, err
	}
	if s.set, err = parseAssignments("set", a.flags.set, models.ParseSetting); err != nil {
		return nil, err
	}
	if s.config, s.siteFile, err = loadConfig(files); err != nil {
		return nil, err
	}
	if len(s.config.Measurements) == 0 {
		return s, nil
	}
	bar := a.progress("reading")
	defer bar.close()
	s.reading, err = ingest.Read(ctx, s.config.Measurements,
		ingest.Options{Site: s.config.Site, Stdin: a.stdin, Getenv: os.Getenv, Progress: bar.update})
	return s, err
}

// study reads the files and calibrates the site. Assess is [calibrate.Options.Assess].
func (a *app) study(ctx context.Context, files []string, assess bool) (*study, error) {
	s, err := a.read(ctx, files)
	if err != nil {
		return nil, err
	}
	switch {
	case s.reading != nil:
		opts := calibrate.Options{Seed: s.options.Seed, Method: s.options.Method, Assess: assess}
		if s.calibration, err = calibrate.Fit(ctx, s.config.Site, &s.reading.Observations, opts); err != nil {
			a.warn(s.reading.Warnings) // they often hold the cause
			return nil, err
		}
		s.today = s.calibration.Ensemble
		s.today.Timeless = s.today.Timeless || s.config.Site != nil && s.config.Ensemble.Timeless
	case s.config.Site == nil:
		return nil, fmt.Errorf("%s has no resources and workloads, and no measurements to work them out from", s.siteFile)
	default:
		s.today = s.config.Ensemble
	}
	if s.asked, err = s.today.With(s.set...); err != nil {
		return nil, fmt.Errorf("--set %w", err)
	}
	return s, nil
}

// loadConfig loads the site file among files, and adds the others to its measurements.
func loadConfig(files []string) (config *configs.Config, siteFile string, err error) {
	if len(files) == 0 {
		if _, err := os.Stat(defaultSiteFile); errors.Is(err, fs.ErrNotExist) {
			return nil, "", fmt.Errorf("there is no %s here; name a site file or measurements, or start with `headroom init --example shop`", defaultSiteFile)
		}
		files = []string{defaultSiteFile}
	}
	config = &configs.Config{}
	var sources []ingest.Source
	for _, file := range files {
		switch {
		case !configs.IsSiteFile(file):
			sources = append(sources, ingest.Source{Path: file})
		case siteFile != "":
			return nil, "", fmt.Errorf("%s and %s are both site files; give one", siteFile, file)
		default:
			siteFile = file
			if config, err = configs.Load(file); err != nil {
				return nil, "", err
			}
		}
	}
	config.Measurements = append(config.Measurements, sources...)
	return config, siteFile, nil
}

// warnings are the doubts from reading and calibrating, which hold for every answer.
func (s *study) warnings() []string {
	var all []string
	if s.reading != nil {
		all = slices.Concat(all, s.reading.Warnings)
	}
	if s.calibration != nil {
		return slices.Concat(all, s.calibration.Warnings, s.staleLoadWarnings())
	}
	for _, warning := range s.config.Warnings {
		all = append(all, "when "+s.siteFile+" was calibrated: "+warning)
	}
	return all
}

// staleLoadWarnings doubts a busy period that was calibrated from a load that has since grown.
func (s *study) staleLoadWarnings() []string {
	const notable = 1.05
	trend, err := calibrate.Growth(&s.reading.Observations)
	if err != nil || s.caughtUp || trend.Low <= 1 || trend.CatchUp < notable || len(s.scaleCalibratedLoad(trend.CatchUp)) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("the load grew during the measurements, and by their end the busy period was %s times the calibrated one; plan with --growth fit, or state the load",
		models.Speed.Format(trend.CatchUp))}
}

// scaleCalibratedLoad lists the settings that multiply the loads that were not stated.
func (s *study) scaleCalibratedLoad(factor float64) []models.Setting {
	return slices.DeleteFunc(planner.ScaleLoad(s.today.Site, factor), func(load models.Setting) bool {
		return !slices.ContainsFunc(s.calibration.Parameters, func(p models.Estimate) bool { return p.Address == load.Address })
	})
}

// inputs names the files and servers that were read.
func (s *study) inputs() []string {
	var all []string
	if s.siteFile != "" {
		all = append(all, s.siteFile+" (site file)")
	}
	for _, source := range s.config.Measurements {
		if source.Prometheus == nil {
			all = append(all, source.Path)
		} else if server, err := url.Parse(source.Prometheus.URL); err == nil {
			all = append(all, "Prometheus at "+server.Host) // the rest of a URL may hold a secret
		}
	}
	return all
}
