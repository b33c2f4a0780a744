package diagnose

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// looseParameters warns of each that the measurements do not identify, and names those that it is confounded with.
func looseParameters(d *dataset.Data, fit *structure.Fit, model *discrepancy.Model, estimates []models.Estimate) (all models.Diagnostics) {
	confounded := map[string][]string{} // workloads, by resource
	var loose models.Diagnostics
	for _, e := range estimates {
		a := e.Address
		if isNuisance(d, fit, a) || e.High-e.Low <= max(min(e.Value, (e.Low+e.High)/2), relevantWidth(d, fit, model.Profile, a)) {
			continue
		}
		switch rival := rivalOf(a, estimates, model.Posterior); {
		case addr.IsWork(a) && addr.IsWork(rival) && rival.At == a.At:
			confounded[a.At] = append(confounded[a.At], a.Owner, rival.Owner)
		case !slices.ContainsFunc(loose, func(d models.Diagnostic) bool { return d.Address == rival }): // once for a pair
			extent := fmt.Sprintf(", which may be anything from %s to %s", a.Field.Format(e.Low), a.Field.Format(e.High))
			if fit.Timeless && addr.IsWork(a) {
				extent = ""
			}
			loose = append(loose, models.Warnf("loose-parameter", "the measurements do not pin down %s%s; %s", a, extent, remedy(d, fit.Site, a, rival)).At(a))
		}
	}
	for _, r := range fit.Site.Resources {
		names := stats.Filter(stats.Map(fit.Site.Workloads, func(w models.Workload) string { return w.Name }), func(name string) bool {
			return slices.Contains(confounded[r.Name], name)
		})
		if len(names) == 0 {
			continue
		}
		more := ", or add their response times"
		if d.Has(names[0], models.Response) {
			more = ""
		}
		all = append(all, models.Warnf("steady-mix", "the measurements cannot tell %s apart at %s, because their proportion hardly changes; predictions hold only for the measured mix; measure a period with another mix, or %s alone%s",
			wording.List(names), r.Name, names[0], more))
	}
	return append(all, loose...)
}

// isNuisance reports whether a parameter is one of several that only together say anything.
func isNuisance(d *dataset.Data, fit *structure.Fit, a models.Address) bool {
	return fit.Empirical() || fit.HiddenLimit != "" && (a.Owner == fit.HiddenLimit || addr.IsWork(a) && !d.Watched(fit.Site.Resource(a.At)))
}

// relevantWidth is that from which a parameter's interval can matter to a plan.
func relevantWidth(d *dataset.Data, fit *structure.Fit, p operational.Profile, a models.Address) float64 {
	switch at := p.Site.Resource(a.At); {
	case addr.IsWork(a) && d.Watched(at):
		return watchedWork * p.Jobs[a.Owner].Alone()
	case addr.IsWork(a) && at.Kind != models.Delay:
		point, _ := d.Heaviest(p)
		return min(unwatchedWork*p.Jobs[a.Owner].Alone(), bindingBusy*operational.Capacity(at)/point.Flow(a.Owner))
	case addr.IsWork(a), a.Field == models.Think:
		return unwatchedWork * p.Jobs[a.Owner].Alone()
	case a.Field == models.Background:
		return looseBusy * operational.ReplicaCapacity(p.Site.Resource(a.Owner))
	case a.Field == models.Variability:
		return looseSpread
	}
	parameters := fit.Modes[0].Parameters
	if j := slices.IndexFunc(parameters, func(q infer.Parameter) bool { return q.Address == a }); j >= 0 {
		return parameters[j].Scale
	}
	return 1 // a whole number
}

// rivalOf is the parameter that the draws trade against a most, or the zero address.
func rivalOf(a models.Address, estimates []models.Estimate, draws []*models.Site) (rival models.Address) {
	drawn := func(a models.Address) []float64 {
		return stats.Map(draws, func(s *models.Site) float64 { return s.Value(a).Number })
	}
	own, strongest := drawn(a), rivalry
	for _, other := range estimates {
		if strength := math.Abs(stat.Correlation(own, drawn(other.Address), nil)); other.Address != a && strength > strongest {
			rival, strongest = other.Address, strength
		}
	}
	return rival
}

// remedy says what would pin a parameter down.
func remedy(d *dataset.Data, site *models.Site, a, rival models.Address) string {
	unwatched := func(a models.Address) bool {
		return addr.IsWork(a) && !d.Watched(site.Resource(a.At)) && site.Resource(a.At).Kind != models.Delay
	}
	switch {
	case unwatched(a):
		return fmt.Sprintf("add a column %s, or measure a load that makes jobs queue there", addr.Of(a.At, models.Utilization))
	case unwatched(rival) && (addr.IsWork(a) || a.Field == models.Count):
		return fmt.Sprintf("add a column %s to tell it from %s", addr.Of(rival.At, models.Utilization), rival)
	case a.Field == models.Background || rival.Field == models.Background:
		return "measure a quiet period as well as a busy one"
	case a.Field == models.Variability:
		return fmt.Sprintf("add a column %s", addr.Of(a.Owner, models.P95))
	case (a.Field == models.Think || addr.IsWork(a)) && !d.Has(a.Owner, models.Response):
		return fmt.Sprintf("add a column %s", addr.Of(a.Owner, models.Response))
	case rival.Field != "" && !a.Field.Info().Whole:
		return fmt.Sprintf("state it or %s, or measure a wider range of load", rival)
	}
	return "state it, or measure a load that reaches the limit"
}
