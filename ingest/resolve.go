package ingest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// defaultProcessor is what the processor is called for want of a site.
const defaultProcessor = "cpu"

// A resolver spells addresses as the site does or, without one, as they were first typed.
type resolver struct {
	site      *models.Site      // may be nil
	spellings map[string]string // by their small letters
}

func newResolver(site *models.Site) *resolver {
	return &resolver{site: site, spellings: map[string]string{}}
}

// resolve also supplies an owner where only one can be meant.
func (r *resolver) resolve(a models.Address) (models.Address, error) {
	if r.site == nil {
		if a.Owner == "" && (isUsage(a) || isSize(a)) {
			a.Owner = defaultProcessor
		}
		key := strings.ToLower(a.Owner)
		r.spellings[key] = cmp.Or(r.spellings[key], a.Owner)
		a.Owner = r.spellings[key]
		return a, nil
	}
	switch closed, open := closedWorkloads(r.site), workloads(r.site, models.Transaction); {
	case a.Owner == "" && (isUsage(a) || isSize(a) && a.Field != models.Count), a.Owner == defaultProcessor && r.site.Resource(a.Owner) == nil:
		if processors := resources(r.site, models.Processor); len(processors) == 1 {
			a.Owner = processors[0]
		}
	case a.Owner != "":
	case (a.Field == models.Users || a.Field == models.Jobs || a.Field == models.Think) && len(closed) == 1:
		a.Owner = closed[0]
	case a.Field == models.Rate && len(open) == 1:
		a.Owner = open[0]
	case isLoad(a):
		a.Owner = loneWorkload(r.site)
	}
	a, err := r.site.Resolve(a)
	if err == nil && a.Field == models.Users && r.site.Workload(a.Owner).Class == models.Batch {
		a.Field = models.Jobs
	}
	return a, err
}

// load finds where the users or the rate of a whole load test belong.
func (r *resolver) load(field models.Field) (_ models.Address, ok bool) {
	a, err := r.resolve(models.Address{Field: field})
	return a, err == nil && (r.site == nil || (field == models.Rate) == (r.site.Workload(a.Owner).Class == models.Transaction))
}

// isUsage reports whether a is a measure of a resource.
func isUsage(a models.Address) bool {
	return record.IsShare(a.Field) || a.Field == models.Queue || a.Field == models.Busy
}

// isLoad reports whether a is a measure of requests.
func isLoad(a models.Address) bool { return !isUsage(a) && !a.Field.IsSetting() }

func isLoadSetting(a models.Address) bool {
	return a.Field == models.Users || a.Field == models.Jobs || a.Field == models.Rate
}

// resources names those of a kind. Site may be nil.
func resources(site *models.Site, kind models.Kind) (names []string) {
	for _, resource := range cmp.Or(site, &models.Site{}).Resources {
		if resource.Kind == kind {
			names = append(names, resource.Name)
		}
	}
	return names
}

func workloads(site *models.Site, classes ...models.Class) (names []string) {
	for _, w := range site.Workloads {
		if slices.Contains(classes, w.Class) {
			names = append(names, w.Name)
		}
	}
	return names
}

func closedWorkloads(site *models.Site) []string {
	return workloads(site, models.Timesharing, models.Batch)
}

// loneWorkload names the only workload of a site, which may be nil, or is "".
func loneWorkload(site *models.Site) string {
	if site == nil || len(site.Workloads) != 1 {
		return ""
	}
	return site.Workloads[0].Name
}
