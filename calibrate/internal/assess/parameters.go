package assess

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// estimates covers all that was fitted, but for the parts that an empirical site does without.
func estimates(fit *structure.Fit, site *models.Site, posterior []*models.Site) (all []models.Estimate) {
	for _, a := range fit.Calibrated() {
		if !fit.Empirical() || site.Value(a).Number > 0 {
			all = append(all, estimate(a, site, posterior, func(s *models.Site) float64 { return s.Value(a).Number }))
		}
	}
	return all
}

// estimate is a quantity in the site, with the middle 90% of the draws.
func estimate(a models.Address, site *models.Site, draws []*models.Site, quantity func(*models.Site) float64) models.Estimate {
	value, drawn := quantity(site), stats.Map(draws, quantity)
	low, high := stats.Interval(value, drawn)
	if a.Field.Info().Whole {
		low, high = max(math.Floor(low), 1), math.Ceil(high)
	} else if low < (high-low)/10 && value < stats.Quantile(drawn, 0.25) {
		low = 0 // the draws crowd against 0, which fits as well as any of them
	}
	return models.Estimate{Address: a, Value: value, Low: low, High: high}
}

// Parameters lists all that calibration gave a value, by owner. Times that have no scale are left out.
func (a *Assessment) Parameters(fit *structure.Fit, model *discrepancy.Model) []models.Estimate {
	all := slices.Concat(a.Fitted, a.Today.Estimates, fit.Threads, ratios(fit, model))
	if think := fit.Draft.Think; think != nil {
		all = append(all, *think)
	}
	owners := slices.Concat(
		stats.Map(model.Site().Workloads, func(w models.Workload) string { return w.Name }),
		stats.Map(model.Site().Resources, func(r models.Resource) string { return r.Name }))
	slices.SortStableFunc(all, func(a, b models.Estimate) int {
		return cmp.Compare(slices.Index(owners, a.Address.Owner), slices.Index(owners, b.Address.Owner))
	})
	return slices.DeleteFunc(all, func(e models.Estimate) bool {
		return fit.Timeless && (addr.IsWork(e.Address) || e.Address.Field == models.Think || e.Address.Field == models.SwitchCost)
	})
}

// ratios gives Miyazaki's ρ for each workload that had a demand calibrated and
// uses both a processor and a channel.
func ratios(fit *structure.Fit, model *discrepancy.Model) (all []models.Estimate) {
	for _, w := range model.Site().Workloads {
		rho := func(s *models.Site) float64 {
			times := map[models.Kind]float64{}
			for j := range s.Resources {
				r := &s.Resources[j]
				times[r.Kind] += s.Workload(w.Name).Demands[r.Name] / r.UnitSpeed()
			}
			return times[models.Channel] / times[models.Processor]
		}
		fitted := slices.ContainsFunc(fit.Free, func(a models.Address) bool { return a.Owner == w.Name && a.Field == models.Demands })
		if fitted && fit.HiddenLimit == "" && stats.IsPositive(rho(model.Site())) {
			all = append(all, estimate(addr.Of(w.Name, models.Rho), model.Site(), model.Posterior, rho))
		}
	}
	return all
}
