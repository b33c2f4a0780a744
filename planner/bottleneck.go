package planner

import (
	"cmp"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

const poolDiscount = 0.9 // times the share of a max_mpl that is taken, against a utilization; by judgement

func usage(site *models.Site, r *models.Result) []Usage {
	var all []Usage
	for _, m := range r.Measures {
		switch owner := m.Address.Owner; m.Address.Field {
		case models.Utilization:
			all = append(all, Usage{capacitySettings(site.Resource(owner))[0], m.Value})
		case models.Active:
			if places := placesOf(site, owner); places > 0 {
				all = append(all, Usage{models.Address{Owner: owner, Field: models.MaxMPL}, m.Value / float64(places)})
			}
		}
	}
	for _, name := range r.Overloaded {
		if isFull(site, r, name) {
			all = append(all, Usage{models.Address{Owner: name, Field: models.MaxMPL}, 1})
		}
	}
	return all
}

// placesOf is the most jobs that a workload, or all replicas of a resource, admit; 0 for no limit.
func placesOf(site *models.Site, owner string) int {
	if r := site.Resource(owner); r != nil {
		return r.Copies() * r.MaxMPL
	}
	return site.Workload(owner).MaxMPL
}

// isFull reports whether what is overloaded of an owner is its max_mpl, and not its units.
func isFull(site *models.Site, r *models.Result, owner string) bool {
	limit := models.Address{Owner: owner, Field: models.MaxMPL}
	return site.Workload(owner) != nil ||
		slices.ContainsFunc(r.Diagnostics, func(d models.Diagnostic) bool { return d.Code == "overloaded" && d.Address == limit })
}

// bottleneck is the busiest part. A full pool gives way to a resource that is
// nearly as busy, since a larger pool would then gain nothing, and a processor
// is not blamed for the time that it spins on a lock. A request makes nobody wait, so there the threads count.
func bottleneck(site *models.Site, r *models.Result, all []Usage) Usage {
	if len(all) == 0 {
		return Usage{}
	}
	blame := func(u Usage) float64 {
		owner := u.Setting.Owner
		useful, known := r.Measure(models.Address{Owner: owner, Field: models.Useful})
		switch {
		case slices.Contains(r.Overloaded, owner) && !isFull(site, r, owner):
			return 3 // ahead of an overloaded max_mpl
		case slices.Contains(r.Overloaded, owner) && u.Setting.Field == models.MaxMPL:
			return 2 // ahead of any share
		case u.Setting.Field == models.MaxMPL:
			return poolDiscount * u.Busy
		case site.Resource(owner).Quota == 0 && site.Resource(owner).Request > 0:
			return u.Busy * site.Resource(owner).Request / float64(site.Resource(owner).Units())
		case known && isSpunOn(site, owner):
			return useful.Value / site.Value(models.Address{Owner: owner, Field: models.Eta}).Number
		}
		return u.Busy
	}
	return slices.MaxFunc(all, func(u, v Usage) int { return cmp.Compare(blame(u), blame(v)) })
}

func isSpunOn(site *models.Site, processor string) bool {
	return slices.ContainsFunc(site.Resources, func(lock models.Resource) bool {
		return strings.EqualFold(lock.Processor, processor) && (lock.Strategy == models.Wait || lock.Strategy == models.Spin)
	})
}
