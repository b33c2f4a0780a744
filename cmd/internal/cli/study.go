package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

const defaultSiteFile = "headroom.yaml"

// A study is what a command knows of a system before it asks its own question.
type study struct {
	config  *configs.Config
	set     []models.Setting // from --set
	options models.Options   // from --method and --seed
	reading *ingest.Reading  // nil without measurements

	// These are nil in a study that has only been read.
	*configs.Study
	asked *models.Ensemble // the Ensemble, with set applied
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
	if s.config, err = loadConfig(files); err != nil {
		return nil, err
	}
	if a.flags.busyPeriod != "" {
		if s.config.BusyPeriod, err = calibrate.ParseBusyPeriod(a.flags.busyPeriod); err != nil {
			return nil, fmt.Errorf("--busy-period: %w", err)
		}
		if len(s.config.Measurements) == 0 {
			return nil, errors.New("--busy-period picks from measurements, and there are none; name their files, or give the load with --set")
		}
	}
	if len(s.config.Measurements) == 0 {
		return s, nil
	}
	if err := a.amendSources(s.config.Measurements); err != nil {
		return nil, err
	}
	s.reading, err = a.readSources(ctx, s.config.Measurements, s.config.ReadOptions())
	if err == nil && s.config.File == "" {
		s.reading.Diagnostics = s.reading.Diagnostics.With(unusedSiteFiles(files)...)
	}
	return s, err
}

func (a *app) readSources(ctx context.Context, sources []ingest.Source, opts ingest.Options) (*ingest.Reading, error) {
	bar := a.progress("reading")
	defer bar.close()
	opts.Stdin, opts.Getenv, opts.Progress, opts.PoolHosts = a.stdin, os.Getenv, bar.update, opts.PoolHosts || a.flags.nameCPU
	return ingest.Read(ctx, sources, opts)
}

// study reads the files and calibrates the site. Assess is [calibrate.Options.Assess].
func (a *app) study(ctx context.Context, files []string, assess bool) (*study, error) {
	s, err := a.read(ctx, files)
	if err != nil {
		return nil, err
	}
	found, err := s.config.Study(ctx, s.reading, calibrate.Options{Seed: s.options.Seed, Method: s.options.Method, Assess: assess})
	if err != nil {
		if s.reading != nil {
			a.warn(a.digest(s.reading.Diagnostics)) // they often hold the cause
		}
		return nil, err
	}
	return s, s.adopt(found)
}

// adopt takes found as the system that --set is about.
func (s *study) adopt(found *configs.Study) (err error) {
	s.Study = found
	if s.asked, err = found.Ensemble.With(s.set...); err != nil {
		return fmt.Errorf("--set %w", err)
	}
	return nil
}

func loadConfig(files []string) (*configs.Config, error) {
	if len(files) > 0 {
		return configs.Gather(files...)
	}
	if _, err := os.Stat(defaultSiteFile); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no %s here; name a site file or measurements, or start with `headroom init --example shop`", defaultSiteFile)
	}
	return configs.Load(defaultSiteFile)
}

func (s *study) diagnostics() models.Diagnostics { return s.Diagnostics }

// inputs names the files and servers that were read.
func (s *study) inputs() []string {
	var all []string
	if s.config.File != "" {
		all = append(all, s.config.File+" (site file)")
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
