package sitefit

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// A guess finds first values by the operational laws: the utilization law gives
// the demands at watched resources, and what Little's law leaves of the response
// time goes to the others. For one job alone this is Miyazaki's calibration.
type guess struct {
	*fitter
	sites []*models.Site     // by trial
	times map[string]float64 // by workload: the response time under light load
	timed bool               // whether all of those were measured
}

func (f *fitter) newGuess(base *models.Site) (*guess, error) {
	g := &guess{fitter: f, times: map[string]float64{}, timed: true}
	for i := range f.trials {
		site, err := base.With(f.trials[i].settings...)
		if err != nil {
			return nil, err
		}
		g.sites = append(g.sites, site)
	}
	for i := range f.Site.Workloads {
		w := &f.Site.Workloads[i]
		const light = 0.15
		time := stats.Quantile(g.overTrials(func(k int) float64 { return g.response(k, w.Name) }), light)
		if math.IsNaN(time) {
			time, g.timed = cmp.Or(max(2*f.statedWork(w), known(g.load(0, w.Name, models.Think), 0)/10), 1), false
		}
		g.times[w.Name] = time
	}
	return g, nil
}

// overTrials lists the positive, finite values.
func (g *guess) overTrials(value func(k int) float64) []float64 {
	var values []float64
	for k := range g.trials {
		if x := value(k); x > 0 && !math.IsInf(x, 0) {
			values = append(values, x)
		}
	}
	return values
}

func (g *guess) median(value func(k int) float64, fallback float64) float64 {
	return known(stats.Median(g.overTrials(value)), fallback)
}

// load is NaN where the setting is to be fitted.
func (g *guess) load(k int, workload string, field models.Field) float64 {
	a := address(workload, field)
	if field == models.Think && g.sites[k].Workload(workload).Class != models.Timesharing {
		return 0
	}
	if g.isFree(a) && !sets(g.trials[k].settings, a) {
		return math.NaN()
	}
	return g.sites[k].Value(a).Number
}

// population is NaN for an open workload.
func (g *guess) population(k int, workload string) float64 {
	class := g.Class(g.trials[k].rows[0], workload)
	if class == models.Transaction {
		return math.NaN()
	}
	return g.load(k, workload, table.LoadField(class))
}

func (g *guess) response(k int, workload string) float64 {
	t := &g.trials[k]
	for _, a := range []models.Address{address(workload, models.Response), address(workload, models.P50), address("", models.Response)} {
		if x, ok := t.seen[a]; ok {
			return x
		}
	}
	cycle := g.population(k, workload) / t.value(address(workload, models.Throughput))
	tail := known(t.value(address(workload, models.P95)), known(t.value(address(workload, models.P90)), t.value(address(workload, models.P99))))
	return known(cycle-known(g.load(k, workload, models.Think), cycle/2), tail/3)
}

func (g *guess) flow(k int, workload string) float64 {
	if x, ok := g.trials[k].flows[workload]; ok {
		return x
	}
	time := known(g.response(k, workload), g.times[workload])
	return known(g.population(k, workload)/(time+known(g.load(k, workload, models.Think), time)), 0)
}

// busy is the work done at a resource per second, at speed 1, or NaN.
func (g *guess) busy(k int, resource string) float64 {
	r, t := g.sites[k].Resource(resource), &g.trials[k]
	share := known(t.value(address(r.Name, models.Utilization)), t.value(address(r.Name, models.Useful)))
	return share * capacityOf(r)
}

// ceiling is the greatest demand that the resource could have kept up with.
func (g *guess) ceiling(workload, resource string) float64 {
	ceiling, busiest := math.Inf(1), 0.95
	if len(g.trials) == 1 && g.Class(g.rows[0], workload) == models.Transaction {
		busiest = 0.5 // one rate says nothing of how near the limit it was
	}
	for k := range g.trials {
		if r := g.sites[k].Resource(resource); r.Kind != models.Delay && g.trials[k].flows[workload] > 0 {
			ceiling = min(ceiling, busiest*capacityOf(r)/g.totalFlow(&g.trials[k]))
		}
	}
	return ceiling
}

// isMetered reports whether some trial says how busy the resource was.
func (g *guess) isMetered(resource string) bool {
	r := g.Site.Resource(resource)
	return r != nil && r.Kind != models.Delay && (g.Has(r.Name, models.Utilization) || g.Has(r.Name, models.Useful))
}

// meter is the resource whose utilization counts the work done at another, or nil.
func (g *guess) meter(resource string) *models.Resource {
	for _, name := range []string{resource, g.Site.Resource(resource).Processor} {
		if g.isMetered(name) {
			return g.Site.Resource(name)
		}
	}
	return nil
}

// metered divides a resource's unexplained work among the workloads: in
// proportion to their response times if byTime, else equally.
func (g *guess) metered(workload string, meter *models.Resource, byTime bool) float64 {
	weight := func(name string) float64 {
		if byTime && g.timed {
			return g.times[name]
		}
		return 1
	}
	demands := g.overTrials(func(k int) float64 {
		busy, shares := g.busy(k, meter.Name), 0.0
		for i := range g.Site.Workloads {
			w := &g.Site.Workloads[i]
			if a := workAt(w, meter.Name); g.isFree(a) || w.Name == workload {
				shares += g.flow(k, w.Name) * weight(w.Name)
			} else {
				busy -= g.flow(k, w.Name) * g.base.Value(a).Number
			}
		}
		return busy * weight(workload) / shares
	})
	switch {
	case len(demands) == 0:
		return 0
	case g.flows[workload].byRow == nil:
		return demands[0] // a guessed flow is nearest the truth under the lightest load
	}
	return stats.Median(demands)
}

// work guesses all of a workload's free demands. Where several share what was
// measured, the favoured resource takes as much as it can.
func (g *guess) work(w *models.Workload, favoured string) map[models.Address]float64 {
	pools := map[*models.Resource][]models.Address{}
	for _, a := range g.free {
		if isWork(a) && a.Owner == w.Name {
			pools[g.meter(a.At)] = append(pools[g.meter(a.At)], a)
		}
	}
	values, rest := map[models.Address]float64{}, g.times[w.Name]-g.statedWork(w)
	for i := range g.Site.Resources {
		if meter := &g.Site.Resources[i]; pools[meter] != nil {
			total := g.metered(w.Name, meter, true)
			g.share(values, pools[meter], total, favoured)
			rest -= total / g.sites[0].Resource(meter.Name).UnitSpeed()
		}
	}
	g.share(values, pools[nil], max(rest, 0), favoured)
	return values
}

// share divides a total among demands. What one cannot take goes to the next.
func (g *guess) share(values map[models.Address]float64, among []models.Address, total float64, favoured string) {
	const favour = 9
	weight := func(a models.Address) float64 {
		if a.At == favoured {
			return favour
		}
		return 1
	}
	limit := func(a models.Address) float64 {
		if g.isMetered(a.At) {
			return math.Inf(1)
		}
		return g.ceiling(a.Owner, a.At)
	}
	var weights float64
	for _, a := range among {
		weights += weight(a)
	}
	slices.SortStableFunc(among, func(a, b models.Address) int { return cmp.Compare(limit(a)/weight(a), limit(b)/weight(b)) })
	for _, a := range among {
		values[a] = min(total*weight(a)/weights, limit(a))
		total, weights = total-values[a], weights-weight(a)
	}
}

// contenders lists the resources that might take more of the time than their equal share.
func (g *guess) contenders() []string {
	var names []string
	for _, a := range g.free {
		if isWork(a) && !g.isMetered(a.At) && !slices.Contains(names, a.At) {
			names = append(names, a.At)
		}
	}
	if len(names) == 1 && g.meter(names[0]) == nil {
		return nil
	}
	return names
}

// parameters guesses every free field that is not a whole number.
func (g *guess) parameters(favoured string) []parameter {
	work := map[string]map[models.Address]float64{}
	for i := range g.Site.Workloads {
		work[g.Site.Workloads[i].Name] = g.work(&g.Site.Workloads[i], favoured)
	}
	var parameters []parameter
	for _, a := range g.free {
		switch {
		case isWork(a):
			parameters = append(parameters, newParameter(a, work[a.Owner][a], g.plausibleWork(a)))
		case !isWhole(a):
			typical, least := g.typical(a)
			parameters = append(parameters, newParameter(a, typical, least))
		}
	}
	return parameters
}

// plausibleWork is a size that a demand might well have, even if its guess is 0.
func (g *guess) plausibleWork(a models.Address) float64 {
	plausible := min(g.times[a.Owner]/3, g.ceiling(a.Owner, a.At))
	if meter := g.meter(a.At); meter != nil {
		return cmp.Or(min(g.metered(a.Owner, meter, false), g.times[a.Owner]), plausible)
	}
	return plausible
}

// typical guesses a field other than a demand, and gives a size that it might well have.
func (g *guess) typical(a models.Address) (typical, plausible float64) {
	time := g.times[a.Owner]
	switch a.Field {
	case models.Eta:
		return g.median(func(k int) float64 {
			return g.trials[k].value(address(a.Owner, models.Useful)) / g.trials[k].value(address(a.Owner, models.Utilization))
		}, 1), 0
	case models.Background:
		r := g.sites[0].Resource(a.Owner)
		return 0, 0.1 * capacityOf(r)
	case models.Contention, models.Crowding:
		return 0, 0.05
	case models.Thrashing:
		return 0, 0.01
	case models.SwitchCost:
		return 0, 0.1 * g.times[g.Site.Workloads[0].Name]
	case models.Visits:
		return 2, 0
	case models.Think:
		return g.median(func(k int) float64 {
			return g.population(k, a.Owner)/g.trials[k].flows[a.Owner] - known(g.response(k, a.Owner), time)
		}, 0), time
	case models.Users, models.Jobs:
		return g.median(func(k int) float64 {
			return g.trials[k].flows[a.Owner] * (known(g.response(k, a.Owner), time) + known(g.load(k, a.Owner, models.Think), time))
		}, 2), 0
	case models.Rate:
		return g.rate(g.Site.Workload(a.Owner)), 0
	case models.Speed, models.TotalSpeed:
		return g.speed(a.Owner), 0
	}
	return 1, 0
}

// rate is the flow at which stated demands give the utilization that was seen.
func (g *guess) rate(w *models.Workload) float64 {
	for i := range g.Site.Resources {
		if a := workAt(w, g.Site.Resources[i].Name); !g.isFree(a) && g.uses(w, a.At) && g.isMetered(a.At) {
			return g.median(func(k int) float64 { return g.busy(k, a.At) / g.base.Value(a).Number }, 1) / float64(len(g.Site.Workloads))
		}
	}
	return 0.5 / g.times[w.Name]
}

// speed is that at which stated demands give the utilization that was seen.
func (g *guess) speed(resource string) float64 {
	return g.median(func(k int) float64 {
		var work float64
		for i := range g.Site.Workloads {
			w := &g.Site.Workloads[i]
			if g.isFree(workAt(w, resource)) {
				return math.NaN()
			}
			work += g.flow(k, w.Name) * g.base.Value(workAt(w, resource)).Number
		}
		return work / g.busy(k, resource)
	}, 1)
}
