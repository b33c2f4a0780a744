package table

import (
	"slices"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// nameInLog is what the observations call a workload.
func (t *Table) nameInLog(workload string) string {
	isOwn := func(a models.Address) bool { return a.Field == models.Throughput && a.Owner != "" }
	if len(t.Site.Workloads) == 1 && !slices.ContainsFunc(t.seen.Measures, isOwn) {
		return ""
	}
	return workload
}

// Arrivals is a workload's load as it was logged; it has none if it was not.
func (t *Table) Arrivals(workload string) models.Load {
	load := t.seen.Arrivals(t.nameInLog(workload))
	load.Workload = workload
	return load
}

// Variability is that of a workload's logged arrivals within some rows.
func (t *Table) Variability(workload string, rows []int) []ingest.Variability {
	return t.seen.Variability(t.nameInLog(workload), rows)
}

// With is the table of a site that had further settings in every row.
func (t *Table) With(settings ...models.Setting) (_ *Table, err error) {
	changed := *t
	if changed.Site, err = t.Site.With(settings...); err != nil {
		return nil, err
	}
	changed.Setups = slices.Clone(t.Setups)
	for i := range changed.Setups {
		setup := &changed.Setups[i]
		if setup.Site, err = changed.Site.With(setup.Settings...); err != nil {
			return nil, err
		}
	}
	return &changed, nil
}
