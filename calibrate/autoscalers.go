package calibrate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// autoscalers are set aside during a fit, since each row is a steady state of some number of replicas.
type autoscalers struct {
	settings    []models.Setting // as the site states them, or else as last measured
	starts      map[string]int   // by resource whose replicas were not measured: those of the site
	diagnostics models.Diagnostics
}

// withoutAutoscalers takes them out of a site, which may be nil, and out of the rows.
func withoutAutoscalers(site *models.Site, seen *ingest.Observations) (*models.Site, *ingest.Observations, autoscalers, error) {
	a := autoscalers{starts: map[string]int{}}
	isScaling := func(s models.Setting) bool { return s.Address.Field.IsAutoscale() }
	if slices.ContainsFunc(seen.Rows, func(row ingest.Observation) bool { return slices.ContainsFunc(row.Settings, isScaling) }) {
		fixed := *seen
		fixed.Rows = slices.Clone(seen.Rows)
		for i := range fixed.Rows {
			row := &fixed.Rows[i]
			for _, s := range row.Settings {
				if isScaling(s) {
					a.settings = append(slices.DeleteFunc(a.settings, func(old models.Setting) bool { return old.Address == s.Address }), s)
				}
			}
			row.Settings = slices.DeleteFunc(slices.Clone(row.Settings), isScaling)
		}
		seen = &fixed
	}
	if site == nil {
		return nil, seen, a, nil
	}
	for _, s := range site.Stated() {
		if isScaling(s) && !slices.Contains(site.Unknown, s.Address) {
			a.settings = append(a.settings, s)
		}
	}
	for _, unknown := range site.Unknown {
		if unknown.Field.IsAutoscale() && !addr.IsSet(a.settings, unknown) {
			return nil, nil, a, fmt.Errorf("%s is to be fitted, but no measurement has it; state it, or give it a column", unknown)
		}
	}
	site = site.Clone()
	site.Unknown = slices.DeleteFunc(site.Unknown, func(u models.Address) bool { return u.Field.IsAutoscale() })
	for i := range site.Resources {
		if r := &site.Resources[i]; r.IsAutoscaled() {
			a.fixSize(r, seen)
		}
	}
	return site, seen, a, nil
}

// fixSize gives a resource the replicas to be fitted with, where the rows have none.
func (a *autoscalers) fixSize(r *models.Resource, seen *ingest.Observations) {
	const plenty = 1000 // replicas
	is := func(a models.Address, f models.Field) bool { return a.Field == f && strings.EqualFold(a.Owner, r.Name) }
	most := cmp.Or(r.Autoscale.Max, plenty)
	r.Autoscale = models.Autoscale{}
	if slices.ContainsFunc(seen.Rows, func(row ingest.Observation) bool {
		return slices.ContainsFunc(row.Settings, func(s models.Setting) bool { return is(s.Address, models.Replicas) })
	}) {
		return
	}
	replicas := addr.Of(r.Name, models.Replicas)
	if slices.ContainsFunc(seen.Measures, func(a models.Address) bool { return is(a, models.Utilization) }) {
		a.diagnostics = append(a.diagnostics, models.Warnf("unmeasured-replicas", "%s has an autoscaler, but its utilization was measured without its replicas, so that is taken "+
			"to be of %d throughout; if their number changed, add a column %s, or measure %[1]s.busy", r.Name, r.Copies(), replicas).At(replicas))
		return
	}
	a.starts[r.Name], r.Replicas = r.Replicas, most
	if slices.ContainsFunc(seen.Measures, func(a models.Address) bool { return addr.IsTime(a.Field) }) {
		a.diagnostics = append(a.diagnostics, models.Warnf("unmeasured-replicas", "%s has an autoscaler, but its replicas were not measured, so the response times "+
			"are taken to hold no wait for it, and predictions may be too long; add a column %s", r.Name, replicas).At(replicas))
	}
}

// atFixedSize is withoutAutoscalers for an ensemble that is to be held against rows.
func atFixedSize(e *models.Ensemble, seen *ingest.Observations) (*models.Ensemble, *ingest.Observations, models.Diagnostics, error) {
	fixed, seen, a, err := withoutAutoscalers(e.Site, seen)
	if err != nil {
		return nil, nil, nil, err
	}
	var sizes []models.Setting
	for i := range fixed.Resources {
		if r := &fixed.Resources[i]; e.Site.Resources[i].IsAutoscaled() {
			sizes = append(sizes, addr.Of(r.Name, models.Replicas).Set(float64(r.Copies())))
		}
	}
	e, err = e.With(sizes...)
	return e, seen, a.diagnostics, err
}

// restore gives the autoscalers back to an ensemble.
func (a *autoscalers) restore(e *models.Ensemble) (*models.Ensemble, error) {
	if len(a.settings) == 0 {
		return e, nil
	}
	e, err := e.With(a.settings...)
	if err != nil {
		return nil, err
	}
	for name, replicas := range a.starts {
		for _, site := range append([]*models.Site{e.Site}, e.Draws...) {
			site.Resource(name).Replicas = replicas
		}
		e.Measured = slices.DeleteFunc(slices.Clone(e.Measured), func(s models.Span) bool { return s.Address.Owner == name })
	}
	return e, nil
}
