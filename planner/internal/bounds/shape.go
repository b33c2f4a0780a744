package bounds

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// A Shape says in which way a site is sure to gain from more capacity or less
// load. Where it is, one corner of a range of configurations bounds them all.
type Shape uint8

const (
	// Erratic sites promise nothing: a resource may do less with more units or more jobs.
	Erratic Shape = iota

	// Coupled sites can lose from more capacity, through thrashing, spinning or
	// one workload crowding out another. But no workload does better than in [Relax].
	Coupled

	// Open sites have only workloads with a rate and no max_mpl. Each resource is
	// a birth-death queue of its own, which faster service makes shorter.
	Open

	// Single sites have one workload, and resources that never slow down as jobs
	// are added. Its throughput rises with any service rate and with the jobs admitted.
	// Source: Shanthikumar and Yao, Journal of Applied Probability 23(2), 1986.
	Single
)

// ShapeOf classifies a site.
func ShapeOf(site *models.Site) Shape {
	coupled := anyResource(site, func(r *models.Resource) bool { return r.Thrashing > 0 || r.Processor != "" })
	switch {
	case anyResource(site, func(r *models.Resource) bool { return len(r.Rates) > 0 || r.Contention+r.Crowding > 1 }):
		return Erratic
	case !coupled && !anyWorkload(site, isBounded):
		return Open
	case !coupled && len(site.Workloads) == 1:
		return Single
	case anyWorkload(site, isIrregular):
		return Erratic
	}
	return Coupled
}

// Exact reports whether the site has a product form that solvers never need to approximate.
func Exact(site *models.Site) bool {
	shape := ShapeOf(site)
	return (shape == Open || shape == Single) &&
		!anyWorkload(site, func(w *models.Workload) bool { return w.MaxMPL > 0 || isIrregular(w) }) &&
		(len(site.Workloads) == 1 || !anyResource(site, isLock))
}

// PassesMean reports whether f is a percentile that cannot lie below the mean
// response. That takes rare and very long jobs, which only these features make.
func PassesMean(site *models.Site, f models.Field) bool {
	return f.IsPercentile() && f != models.P50 &&
		!anyResource(site, func(r *models.Resource) bool { return isLock(r) || r.Thrashing > 0 || len(r.Rates) > 0 }) &&
		!anyWorkload(site, func(w *models.Workload) bool {
			return w.MaxMPL > 0 || w.Routing != nil || w.Variability != nil && *w.Variability > 1
		})
}

// Orders reports whether the measures that the site's shape [Shape.Covers] move one way with the setting.
func Orders(site *models.Site, setting models.Address) bool {
	switch setting.Field {
	case models.Count, models.Speed, models.TotalSpeed, models.Rate, models.Users, models.Jobs, models.Think:
		return true
	case models.MaxMPL: // with even service times, taking turns can beat sharing
		return !anyWorkload(site, isIrregular)
	}
	return false
}

// Covers reports whether a corner gives the measure's highest value, or else its lowest.
func (s Shape) Covers(site *models.Site, measure models.Address, highest bool) bool {
	switch f := measure.Field; {
	case s == Erratic:
		return false
	case measure.Owner == "" && len(site.Workloads) > 1:
		return s == Open && f == models.Response && !highest
	case highest:
		w := &site.Workloads[0]
		if measure.Owner != "" {
			w = site.Workload(measure.Owner)
		}
		return f == models.Throughput && w.Class != models.Transaction
	case s == Open:
		return f != models.Throughput && f != models.Useful && f != models.Cost && f != models.ThroughputPerCost
	case s == Single && f == models.Utilization:
		r := site.Resource(measure.Owner)
		return site.Workloads[0].Class != models.Transaction && r.Contention+r.Crowding == 0
	default:
		return f == models.Response
	}
}

// Favours reports whether a covered measure is best at the high end of an ordered setting.
func (s Shape) Favours(measure, setting models.Address) bool {
	load := setting.Field == models.Rate || setting.Field == models.Users || setting.Field == models.Jobs
	own := measure.Owner == "" || measure.Owner == setting.Owner
	switch {
	case measure.Field == models.Throughput && load:
		return own
	case measure.Field == models.Throughput && setting.Field == models.Think:
		return !own
	case s == Single && measure.Field == models.Utilization: // whatever else is slow starves the resource
		return own || setting.Field == models.Think
	}
	return !load
}

// Relax returns a site of the shape Open or Single on which the workload does
// at least as well as on a Coupled site: nothing thrashes, a lock needs no
// processor, all its jobs are admitted, and its rivals are gone, but for plain streams.
func Relax(site *models.Site, workload string) *models.Site {
	relaxed := &models.Site{Resources: slices.Clone(site.Resources)}
	for k := range relaxed.Resources {
		r := &relaxed.Resources[k]
		r.Speed, r.TotalSpeed = speedAt(site, r), 0
		r.Thrashing, r.Processor, r.Strategy, r.SwitchCost = 0, "", "", 0
		if hostsLock(site, r) {
			r.Contention, r.Crowding = 0, 0
		}
	}
	own := *site.Workload(workload)
	keepStreams := own.MaxMPL == 0 && !anyResource(site, isLock)
	own.MaxMPL = 0
	relaxed.Workloads = []models.Workload{own}
	for _, w := range site.Workloads {
		if keepStreams && w.Name != own.Name && !isBounded(&w) {
			relaxed.Workloads = append(relaxed.Workloads, w)
		}
	}
	return relaxed
}

// isBounded reports whether only so many of the workload's jobs can be inside at once.
func isBounded(w *models.Workload) bool { return w.Class != models.Transaction || w.MaxMPL > 0 }

func isIrregular(w *models.Workload) bool { return w.Variability != nil && *w.Variability != 1 }

func isLock(r *models.Resource) bool { return r.Kind == models.Lock }

func anyResource(site *models.Site, has func(*models.Resource) bool) bool {
	for k := range site.Resources {
		if has(&site.Resources[k]) {
			return true
		}
	}
	return false
}

func anyWorkload(site *models.Site, has func(*models.Workload) bool) bool {
	for c := range site.Workloads {
		if has(&site.Workloads[c]) {
			return true
		}
	}
	return false
}
