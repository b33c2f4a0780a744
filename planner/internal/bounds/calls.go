package bounds

import (
	"cmp"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// criticalPath is a floor on the mean response of a workload, from the least time
// that a job spends at each resource. Of calls side by side only the longest counts,
// since the mean of the longest is at least the longest of the means.
func criticalPath(site *models.Site, w *models.Workload, times []float64) (response float64) {
	callers := callersOf(site)
	own := slices.Clone(times)
	for k := range site.Resources {
		if lock := &site.Resources[k]; lock.Processor != "" && callers[k] == nil { // it is taken within a visit to its processor
			own[named(site, lock.Processor)] += own[k]
			own[k] = 0
		}
	}
	known := map[int]float64{}
	var withCalls func(k int) float64
	withCalls = func(k int) float64 {
		time, ok := known[k]
		if ok {
			return time
		}
		time = own[k]
		for _, group := range site.Resources[k].Calls {
			var longest float64
			for _, name := range group {
				callee := named(site, name)
				longest = max(longest, leastShare(w, &site.Resources[k], callers[callee])*withCalls(callee))
			}
			time += longest
		}
		known[k] = time
		return time
	}
	for k := range own {
		if callers[k] == nil {
			response += withCalls(k)
		}
	}
	return response
}

// leastShare is the part of a callee's visits that one of its callers makes. A caller
// with a demand of 0 is passed through only if the callee has no other way in.
func leastShare(w *models.Workload, caller *models.Resource, callers []*models.Resource) float64 {
	var all float64
	for _, r := range callers {
		if _, stated := w.Demands[r.Name]; stated {
			all += cmp.Or(w.Visits[r.Name], 1)
		}
	}
	switch {
	case len(callers) == 1:
		return 1
	case w.Demands[caller.Name] == 0:
		return 0
	}
	return cmp.Or(w.Visits[caller.Name], 1) / all
}

// callersOf lists, for each resource, those that call it.
func callersOf(site *models.Site) [][]*models.Resource {
	callers := make([][]*models.Resource, len(site.Resources))
	for k := range site.Resources {
		for _, group := range site.Resources[k].Calls {
			for _, name := range group {
				callee := named(site, name)
				callers[callee] = append(callers[callee], &site.Resources[k])
			}
		}
	}
	return callers
}

// named finds a resource as a site file may spell it.
func named(site *models.Site, name string) int {
	return slices.IndexFunc(site.Resources, func(r models.Resource) bool { return strings.EqualFold(r.Name, name) })
}
