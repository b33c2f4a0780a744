package ingest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// defaultProcessor is what the processor is called for want of a site.
const defaultProcessor = "cpu"

// resolve spells an address as the site does, and reads everyday names kindly.
func (r *reader) resolve(a models.Address) (models.Address, error) {
	if r.Site == nil {
		if a.Owner == "" && (isUsage(a) || a.Field == models.Count) {
			a.Owner = defaultProcessor
		}
		key := strings.ToLower(a.Owner)
		r.spellings[key] = cmp.Or(r.spellings[key], a.Owner)
		a.Owner = r.spellings[key]
		return a, nil
	}
	switch closed := r.workloads(models.Timesharing, models.Batch); {
	case a.Owner == "" && isUsage(a), a.Owner == defaultProcessor && r.Site.Resource(a.Owner) == nil:
		if processors := r.resources(models.Processor); len(processors) == 1 {
			a.Owner = processors[0]
		}
	case a.Owner != "":
	case (a.Field == models.Users || a.Field == models.Jobs || a.Field == models.Think) && len(closed) == 1:
		a.Owner = closed[0]
	case a.Field == models.Rate && len(r.workloads(models.Transaction)) == 1:
		a.Owner = r.workloads(models.Transaction)[0]
	case isLoad(a):
		a.Owner = r.loneWorkload()
	}
	a, err := r.Site.Resolve(a)
	if err == nil && a.Field == models.Users && r.Site.Workload(a.Owner).Class == models.Batch {
		a.Field = models.Jobs
	}
	return a, err
}

// resolveColumns leaves the zero address for a column that is passed over.
func (r *reader) resolveColumns(f *frame, columns []models.Address) ([]models.Address, error) {
	resolved := make([]models.Address, len(columns))
	for i, column := range columns {
		a, err := r.resolve(column)
		switch {
		case err != nil && isUsage(column):
			r.warnf(f.name, "passed over %v", err)
		case err != nil:
			return nil, err
		case column.Owner != "" || a == column || !slices.ContainsFunc(columns, func(other models.Address) bool {
			return other.Field == a.Field && strings.EqualFold(other.Owner, a.Owner)
		}):
			resolved[i] = a
		}
	}
	return resolved, nil
}

// isUsage reports whether a is a measure of a resource.
func isUsage(a models.Address) bool {
	return a.Field == models.Utilization || a.Field == models.Useful || a.Field == models.Queue
}

// isLoad reports whether a is a measure of requests.
func isLoad(a models.Address) bool { return !isUsage(a) && !a.Field.IsSetting() }

func (r *reader) resources(kind models.Kind) (names []string) {
	for _, resource := range r.Site.Resources {
		if resource.Kind == kind {
			names = append(names, resource.Name)
		}
	}
	return names
}

func (r *reader) workloads(classes ...models.Class) (names []string) {
	for _, w := range r.Site.Workloads {
		if slices.Contains(classes, w.Class) {
			names = append(names, w.Name)
		}
	}
	return names
}

// loneWorkload names the site's only workload, or is "".
func (r *reader) loneWorkload() string {
	if r.Site == nil || len(r.Site.Workloads) != 1 {
		return ""
	}
	return r.Site.Workloads[0].Name
}

// takesAll reports whether every request belongs to the site's only workload.
func (r *reader) takesAll() bool { return r.loneWorkload() != "" && r.Site.Workloads[0].Match == "" }

func isLoadSetting(a models.Address) bool {
	return a.Field == models.Users || a.Field == models.Jobs || a.Field == models.Rate
}
