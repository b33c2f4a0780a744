package planner

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// This file chooses what to search of a resource that states replicas, a quota or a request.

// All by judgement.
const (
	leastTopReplicas = 8
	serviceEffort    = 100_000 // nodes that are opened for a proof, times the resources; it takes some seconds
)

// isScaled reports whether a resource is sized by its replicas, quota or request, and not by its count.
func isScaled(r *models.Resource) bool { return r.Replicas > 0 || r.Quota > 0 || r.Request > 0 }

func hasScaled(site *models.Site) bool {
	return slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return isScaled(&r) })
}

func hasCalls(site *models.Site) bool {
	return slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return len(r.Calls) > 0 })
}

// capacitySettings lists those that give a resource more capacity, the usual one first.
func capacitySettings(r *models.Resource) (settings []models.Address) {
	add := func(f models.Field) { settings = append(settings, models.Address{Owner: r.Name, Field: f}) }
	if r.Replicas > 0 {
		add(models.Replicas)
	}
	switch {
	case r.Quota > 0:
		add(models.Quota)
	case r.Request > 0:
		add(models.Request)
	case r.Replicas == 0:
		add(models.Count)
	}
	return settings
}

func isCapacity(f models.Field) bool {
	return f == models.Count || f == models.Replicas || isSize(f)
}

func isSize(f models.Field) bool { return f == models.Quota || f == models.Request }

// capacityRanges searches each of a resource's [capacitySettings] that costs something.
func capacityRanges(r *models.Resource, offered float64) (ranges []models.Range) {
	paysForUnits := r.Kind != models.Delay && r.Price.PerUnit+r.Price.PerSpeed > 0
	upTo := func(a models.Address, least, now, needed float64) models.Range {
		return models.Range{Address: a, From: 1, To: min(max(least, defaultReach*now, math.Ceil(defaultReach*needed)), mostValues)}
	}
	for _, a := range capacitySettings(r) {
		switch {
		case a.Field == models.Replicas && (paysForUnits || r.Price.Fixed+r.Price.PerMPL > 0):
			ranges = append(ranges, upTo(a, leastTopReplicas, float64(r.Replicas), offered/r.OwnUnits()))
		case a.Field == models.Count && paysForUnits:
			ranges = append(ranges, upTo(a, leastTopCount, float64(r.Units()), offered))
		case isSize(a.Field) && paysForUnits:
			ranges = append(ranges, models.Range{Address: a, List: sizes(r, offered)})
		}
	}
	return ranges
}

// sizes lists round numbers of cores about a replica's own. They stop at a count
// that is stated, since a program cannot use more cores than it has threads.
func sizes(r *models.Resource, offered float64) (list []models.Value) {
	now := r.OwnUnits()
	top := defaultReach * max(now, offered/float64(r.Copies()))
	cores := []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, now}
	for whole := 1.0; whole <= min(top, mostValues); whole *= 2 {
		cores = append(cores, whole, 1.5*whole)
	}
	if r.Count > 0 {
		top = min(top, float64(r.Units()))
		cores = append(cores, float64(r.Units()))
	}
	slices.Sort(cores)
	for _, x := range slices.Compact(cores) {
		if x >= now/defaultReach && x <= top {
			list = append(list, models.Value{Number: x})
		}
	}
	return list
}
