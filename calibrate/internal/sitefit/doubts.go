package sitefit

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// doubtParameters warns of each that the measurements leave loose, and names
// those that it is confused with.
func (f *fitter) doubtParameters(estimates []models.Estimate, e *models.Ensemble, p profile) {
	confused := map[string][]string{} // workloads, by resource
	var loose []models.Estimate
	for _, estimate := range estimates {
		if !f.isLoose(estimate, p) || f.isOfHiddenLimit(estimate.Address) {
			continue
		}
		a := estimate.Address
		rival := f.rival(a, estimates, e)
		if !isWork(a) || !isWork(rival) || rival.At != a.At {
			loose = append(loose, estimate)
			continue
		}
		for _, name := range []string{a.Owner, rival.Owner} {
			if !slices.Contains(confused[a.At], name) {
				confused[a.At] = append(confused[a.At], name)
			}
		}
	}
	for i := range f.Site.Resources {
		if name := f.Site.Resources[i].Name; confused[name] != nil {
			f.warn("the measurements cannot tell %s apart at %s, because their proportion hardly changes; predictions hold only for the measured mix; measure a period with another mix, or %s alone%s",
				wording.List(confused[name]), name, confused[name][0], f.orResponses(confused[name]))
		}
	}
	f.warnOfLoose(loose, func(a models.Address) models.Address { return f.rival(a, estimates, e) })
}

// warnOfLoose gives one warning for a pair of rivals.
func (f *fitter) warnOfLoose(loose []models.Estimate, rivalOf func(models.Address) models.Address) {
	const mostWarnings = 4
	var named []models.Address
	for i, e := range loose {
		a, rival := e.Address, rivalOf(e.Address)
		if slices.Contains(named, rival) {
			continue
		}
		if named = append(named, a); len(named) > mostWarnings {
			f.warn("the measurements leave %s as loose; headroom calibrate shows their intervals", wording.Count(len(loose)-i, "more parameter"))
			return
		}
		extent := fmt.Sprintf(", which may be anything from %s to %s", a.Field.Format(e.Low), a.Field.Format(e.High))
		if f.timeless && isWork(a) {
			extent = ""
		}
		f.warn("the measurements do not pin down %s%s; %s", a, extent, f.remedy(a, rival))
	}
}

func (f *fitter) orResponses(workloads []string) string {
	if f.Has(workloads[0], models.Response) {
		return ""
	}
	return ", or add their response times"
}

// isLoose reports whether an interval is as wide as its value, and wide enough to matter.
func (f *fitter) isLoose(e models.Estimate, p profile) bool {
	a, matters := e.Address, 0.0
	switch r := f.best.Resource(a.Owner); {
	case isWork(a) && f.isWatched(a.At):
		matters = 0.1 * floats.Sum(p[a.Owner].times)
	case isWork(a), a.Field == models.Think:
		matters = min(0.4*floats.Sum(p[a.Owner].times), f.bindingWork(a, p))
	case a.Field == models.Background:
		matters = 0.15 * capacityOf(r)
	case a.Field == models.Variability:
		matters = 0.7
	case isWhole(a):
		matters = 1
	default:
		for _, q := range f.modes[0].parameters {
			if q.Address == a {
				matters = q.scale
			}
		}
	}
	return e.High-e.Low > max(min(e.Value, (e.Low+e.High)/2), matters)
}

// bindingWork is the demand that would have kept a resource a quarter busy.
func (f *fitter) bindingWork(a models.Address, p profile) float64 {
	t, _ := f.heaviest(p)
	if r := f.best.Resource(a.At); r != nil && r.Kind != models.Delay {
		return capacityOf(r) / 4 / t.flows[a.Owner]
	}
	return math.Inf(1)
}

// rival is the parameter that the draws trade against a most, or the zero address.
func (f *fitter) rival(a models.Address, estimates []models.Estimate, e *models.Ensemble) models.Address {
	var rival models.Address
	own, strongest := overDraws(e, valueAt(a)), 0.3
	for _, other := range estimates {
		if strength := math.Abs(stat.Correlation(own, overDraws(e, valueAt(other.Address)), nil)); other.Address != a && strength > strongest {
			rival, strongest = other.Address, strength
		}
	}
	return rival
}

// remedy says what would pin a parameter down.
func (f *fitter) remedy(a, rival models.Address) string {
	unwatched := func(a models.Address) bool {
		return isWork(a) && !f.isWatched(a.At) && f.Site.Resource(a.At).Kind != models.Delay
	}
	switch {
	case unwatched(a):
		return fmt.Sprintf("add a column %s, or measure a load that makes jobs queue there", address(a.At, models.Utilization))
	case unwatched(rival) && isWork(a), a.Field == models.Count && unwatched(rival):
		return fmt.Sprintf("add a column %s to tell it from %s", address(rival.At, models.Utilization), rival)
	case a.Field == models.Background || rival.Field == models.Background:
		return "measure a quiet period as well as a busy one"
	case a.Field == models.Variability:
		return fmt.Sprintf("add a column %s", address(a.Owner, models.P95))
	case (a.Field == models.Think || isWork(a)) && !f.Has(a.Owner, models.Response):
		return fmt.Sprintf("add a column %s", address(a.Owner, models.Response))
	case rival.Field != "" && !isWhole(a):
		return fmt.Sprintf("state it or %s, or measure a wider range of load", rival)
	}
	return "state it, or measure a load that reaches the limit"
}

// doubtFit warns where the model does not follow the measurements.
func (f *fitter) doubtFit(points []Point) {
	const biased, erratic, fewest = 0.25, 0.2, 4
	var scattered []string
	for _, a := range f.Measures {
		misses := f.missesOf(a, points)
		bias := stats.Median(misses)
		switch {
		case a.Field == models.Useful && f.Has(a.Owner, models.Utilization), a.Field.IsPercentile():
		case math.Abs(bias) > biased:
			f.warnOfBias(a, bias)
		case len(misses) >= fewest && stats.Scale(misses) > erratic*f.leeway(a):
			scattered = append(scattered, fmt.Sprintf("%s (by %s)", a, wording.Percent(stats.Median(apply(misses, math.Abs)))))
		case a.Field == models.Throughput && !f.series:
			f.warnOfPromises(a, points)
		}
	}
	if scattered != nil {
		f.warn("the measurements are erratic, or the site lacks something: the model typically misses %s; measure again on a quiet machine, or let contention, thrashing or background be fit", wording.List(scattered))
	}
	if !f.modes[0].Converged {
		f.warn("the fit stopped before it had settled, so its values are rough; state some of the unknowns, or measure a wider range of load")
	}
	if closed, _ := lattice(f.best); len(f.rows) == 1 && closed == 0 && len(f.free) > 0 {
		f.warn("only one load was measured, so every other is a guess; measure at least five, from a light one up to where responses grow")
	}
}

// doubtLightLoad warns where nothing was busy enough to show a limit.
func (f *fitter) doubtLightLoad(p profile) {
	const idle = 0.3
	if _, b := f.heaviest(p); b.load > 0 && b.load < idle && len(f.free) > 0 && f.peakUtilization() < idle {
		f.warn("no limit has shown yet: %s, the busiest resource, stayed below %s busy, so a lock or pool that binds only under load would not show; measure a heavier load",
			b.name, models.Utilization.Format(idle))
	}
}

// warnOfPromises names the run that fell farthest short of the fit. The robust
// loss passes over such a run, but it may be the one that shows the limit.
func (f *fitter) warnOfPromises(a models.Address, points []Point) {
	const tolerated = 1.15
	worst, most := "", tolerated
	for _, p := range points {
		if p.Address == a && p.Measured > 0 && p.Fitted > most*p.Measured {
			worst, most = p.Origin, p.Fitted/p.Measured
		}
	}
	if worst != "" {
		f.warn("%s: the site promises %s more %s than this run gave; repeat it, and if it holds, let the bottleneck's contention or thrashing be fit", worst, wording.Percent(most-1), a)
	}
}

// leeway allows for the chance in a single response time or short interval.
func (f *fitter) leeway(a models.Address) float64 {
	if f.series && a.Field != models.Utilization {
		return 3
	}
	if a.Field == models.Throughput {
		return 0.75
	}
	return 1.5
}

// missesOf lists the logarithms of fitted over measured.
func (f *fitter) missesOf(a models.Address, points []Point) []float64 {
	const readable, farthest = 0.03, 5
	var misses []float64
	for _, p := range points {
		if p.Address == a && p.Measured > 0 && (a.Field != models.Utilization || p.Measured > readable) {
			misses = append(misses, min(max(math.Log(p.Fitted/p.Measured), -farthest), farthest))
		}
	}
	return misses
}

func (f *fitter) peakUtilization() float64 {
	var peak float64
	for _, a := range f.Measures {
		for i := range f.trials {
			if a.Field == models.Utilization {
				peak = max(peak, f.trials[i].seen[a])
			}
		}
	}
	return peak
}

func (f *fitter) warnOfBias(a models.Address, bias float64) {
	remedy := "check the values that the site states, or mark them fit"
	delayed := slices.ContainsFunc(f.Site.Resources, func(r models.Resource) bool { return r.Kind == models.Delay })
	switch {
	case a.Field == models.Response && bias < 0 && !delayed:
		remedy = "requests also wait for something that the site lacks; add a resource of kind delay, with its demand fit"
	case a.Field == models.Response && bias > 0 && len(f.laws) > 0:
		remedy = "check the number of units; if it is right, the system lets short requests go first, and predictions for them are on the safe side"
	}
	size := wording.Percent(-math.Expm1(bias)) + " less"
	if bias > 0 {
		size = models.Speed.Format(math.Round(10*math.Exp(bias))/10) + " times as much"
	}
	f.warn("the site does not match the measured %s: it typically predicts %s; %s", a, size, remedy)
}
