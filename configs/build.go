package configs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/headroom/headroom/configs/internal/outline"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A builder turns the text of a site file into values. It keeps the first
// fault and carries on, so that its callers need not check after every field.
type builder struct {
	folder string // of the site file
	site   *models.Site
	lines  map[models.Address]int // where each field of the site was given
	err    error
}

func build(file *siteFile, folder string) (*Config, error) {
	b := &builder{folder: folder, lines: map[models.Address]int{}}
	if len(file.Resources)+len(file.Workloads) > 0 {
		b.buildSite(file)
	}
	if b.err != nil {
		return nil, b.err
	}
	config := &Config{Site: b.site, BusyPeriod: b.busyPeriod(file.BusyPeriod), Question: b.question(file)}
	for i := range file.Measurements {
		config.Measurements = append(config.Measurements, b.source(&file.Measurements[i]))
	}
	if b.site != nil {
		config.Ensemble, config.Diagnostics = b.saved(&file.Calibrated), b.diagnostics(&file.Calibrated)
		config.Warnings = config.Diagnostics.Warnings()
	}
	if b.err != nil {
		return nil, b.err
	}
	return config, nil
}

// fail notes err, unless it is nil or there was an earlier one.
func (b *builder) fail(line int, err error) {
	if b.err == nil && err != nil {
		b.err = &outline.Error{Line: line, Err: err}
	}
}

// check resolves an address if there is a site to resolve it against.
func (b *builder) check(line int, a models.Address) {
	if b.site != nil {
		_, err := b.site.Resolve(a)
		b.fail(line, err)
	}
}

func (b *builder) settings(set map[string]scalar) []models.Setting {
	var settings []models.Setting
	for _, value := range inOrder(set) {
		setting, err := models.ParseSetting(value.Key, value.Text)
		b.fail(value.Line, err)
		b.check(value.Line, setting.Address)
		settings = append(settings, setting)
	}
	return settings
}

func (b *builder) source(e *measurementEntry) ingest.Source {
	source := ingest.Source{
		Set:       b.settings(e.Set),
		Sampling:  b.sampling(e.Sampling),
		TimeField: e.TimeField.Text,
		TimeUnit:  e.TimeUnit.Text,
		Zone:      e.Zone.Text,
		Address:   e.Address.Text,
		Exclude:   texts(e.Exclude),
		Group:     e.Group.Text,
	}
	for _, column := range inOrder(e.Columns) {
		source.Columns = append(source.Columns, ingest.Column{Name: column.Key, Meaning: column.Text})
	}
	queries := inOrder(e.Queries)
	forServer := cmp.Or(slices.Concat([]scalar{e.Range, e.Step, e.Selector, e.TokenEnv}, e.Presets, queries)...)
	switch {
	case e.File.given() == e.Prometheus.given():
		b.fail(cmp.Or(e.File, forServer, e.Sampling, e.TimeField, e.TimeUnit, e.Zone, e.Address).Line,
			errors.New("each entry of measurements needs either file or prometheus"))
	case e.File.given() && forServer.given():
		b.fail(forServer.Line, fmt.Errorf("%s applies to an entry with prometheus, not with file", forServer.Key))
	case e.File.given():
		source.Path = b.path(e.File.Text)
	default:
		source.Prometheus = &ingest.Prometheus{
			URL:      e.Prometheus.Text,
			Range:    e.Range.Text,
			Step:     e.Step.Text,
			Presets:  texts(e.Presets),
			Selector: e.Selector.Text,
			TokenEnv: e.TokenEnv.Text,
			Tenant:   e.Tenant.Text,
		}
		for _, query := range queries {
			source.Prometheus.Queries = append(source.Prometheus.Queries, ingest.Query{Address: query.Key, PromQL: query.Text})
		}
	}
	return source
}

func (b *builder) path(typed string) string {
	if typed == "-" || filepath.IsAbs(typed) {
		return typed
	}
	return filepath.Join(b.folder, typed)
}

// inOrder lists a map's values as the file has them.
func inOrder(m map[string]scalar) []scalar {
	return slices.SortedFunc(maps.Values(m), byPosition)
}

func byPosition(a, b scalar) int { return a.Rank - b.Rank }

func texts(list []scalar) []string {
	var all []string
	for _, s := range list {
		all = append(all, s.Text)
	}
	return all
}
