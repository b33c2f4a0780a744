package structure

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// meter is the resource whose utilization counts the work done at another, or nil.
func (g *guess) meter(resource string) *models.Resource {
	for _, name := range []string{resource, g.Base.Resource(resource).Processor} {
		if r := g.Base.Resource(name); g.data.Metered(r) {
			return r
		}
	}
	return nil
}

// metered divides a resource's unexplained work among the workloads: in
// proportion to their response times if byTime, else equally.
func (g *guess) metered(workload, meter string, byTime bool) float64 {
	weight := func(name string) float64 {
		if byTime && g.timed {
			return g.times[name]
		}
		return 1
	}
	demands := g.over(func(s state) float64 {
		var shares float64
		for _, w := range g.Base.Workloads {
			if g.IsFree(addr.Work(&w, meter)) || w.Name == workload {
				shares += g.flow(s, w.Name) * weight(w.Name)
			}
		}
		return (s.busy(meter) - g.statedAt(s, meter)) * weight(workload) / shares
	})
	if len(demands) > 0 && g.data.Flows[workload].ByRow == nil {
		return demands[0] // a guessed flow is nearest the truth under the lightest load
	}
	return stats.Or(stats.Median(demands), 0)
}

// ceiling is the greatest demand that a resource which is not metered could have kept up with.
func (g *guess) ceiling(a models.Address) float64 {
	busiest := busiestGuess
	if len(g.states) == 1 && g.data.ClassOf(a.Owner) == models.Transaction {
		busiest = 0.5 // one rate says nothing of how near the limit it was
	}
	return slices.Min(append(g.over(func(s state) float64 {
		if r := s.site.Resource(a.At); r.Kind != models.Delay && !g.data.Metered(r) && s.Flow(a.Owner) > 0 {
			return busiest * operational.Capacity(r) / s.TotalFlow()
		}
		return 0
	}), math.Inf(1)))
}

// divideTime guesses all of a workload's free demands. Where several share what was measured, the
// favoured resource takes the most, and what one cannot take goes to the next.
func (g *guess) divideTime(values map[models.Address]float64, w *models.Workload, favoured string) {
	share := func(meter *models.Resource, total float64) {
		among := stats.Filter(g.Free, func(a models.Address) bool { return addr.IsWork(a) && a.Owner == w.Name && g.meter(a.At) == meter })
		weights, left := map[models.Address]float64{}, 0.0
		for _, a := range among {
			if weights[a] = 1; a.At == favoured {
				weights[a] = favour
			}
			left += weights[a]
		}
		slices.SortStableFunc(among, func(a, b models.Address) int { return cmp.Compare(g.ceiling(a)/weights[a], g.ceiling(b)/weights[b]) })
		for _, a := range among {
			values[a] = min(total*weights[a]/left, g.ceiling(a))
			total, left = total-values[a], left-weights[a]
		}
	}
	rest := g.times[w.Name] - g.statedWork(w)
	for i := range g.Base.Resources {
		meter := &g.Base.Resources[i]
		if slices.ContainsFunc(g.Free, func(a models.Address) bool { return addr.IsWork(a) && a.Owner == w.Name && g.meter(a.At) == meter }) {
			total := g.metered(w.Name, meter.Name, true)
			share(meter, total)
			rest -= total / g.states[0].site.Resource(meter.Name).UnitSpeed()
		}
	}
	share(nil, max(rest, 0))
}

// contenders lists the resources that might take more of the time than their equal share.
func (g *guess) contenders() (names []string) {
	for _, a := range g.Free {
		if addr.IsWork(a) && !g.data.Metered(g.Base.Resource(a.At)) && !slices.Contains(names, a.At) {
			names = append(names, a.At)
		}
	}
	if len(names) == 1 && g.meter(names[0]) == nil {
		return nil
	}
	return names
}

// plausibleWork is a size that a demand might well have, even if its guess is 0.
func (g *guess) plausibleWork(a models.Address) float64 {
	plausible := min(g.times[a.Owner]/3, g.ceiling(a))
	if meter := g.meter(a.At); meter != nil {
		return cmp.Or(min(g.metered(a.Owner, meter.Name, false), g.times[a.Owner]), plausible)
	}
	return plausible
}
