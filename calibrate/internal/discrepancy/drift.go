package discrepancy

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// drifts gives, for each resource, how far its demands may be from today's on another
// day. Scatter is how far the throughput of one run is from the site's.
func drifts(d *dataset.Data, fit *structure.Fit, p operational.Profile, scatter float64) map[string]float64 {
	deviations, least := map[string]float64{}, runDrift
	if d.Series {
		least = seriesDrift
	}
	for j := range p.Site.Resources {
		r := &p.Site.Resources[j]
		parts := []float64{stats.Clamp(scatter, least, mostDrift)}
		if i := slices.IndexFunc(d.Regressions, func(g dataset.Regression) bool { return g.Resource == r.Name }); i >= 0 {
			parts = append(parts, min(d.Regressions[i].Drift, mostDrift))
		}
		if (r.Kind == models.Lock || r.Kind == models.Channel) && !d.Watched(r) && fit.Tails == nil && !wasFilled(d, p, j) {
			parts = append(parts, unseenQueue)
		}
		deviations[r.Name] = floats.Norm(parts, 2)
	}
	return deviations
}

func wasFilled(d *dataset.Data, p operational.Profile, resource int) bool {
	return slices.ContainsFunc(d.Points, func(point dataset.Point) bool {
		site, err := p.Site.With(point.Settings...)
		if err != nil {
			return false
		}
		var work float64
		for _, w := range site.Workloads {
			work += point.Flow(w.Name) * p.Jobs[w.Name].Loads[resource] * operational.Capacity(&p.Site.Resources[resource])
		}
		return work > filledQueue*operational.Capacity(&site.Resources[resource])
	})
}

// drifted scales each draw's fitted demands at a resource by a common factor. Near
// saturation that widens a response's interval as it should, up to overload.
func drifted(draws []*models.Site, free []models.Address, deviations map[string]float64, random *rand.Rand) (_ []*models.Site, err error) {
	settings := make([][]models.Setting, len(draws))
	scores := map[string][]float64{}
	for _, a := range free {
		resource := a.At
		if a.Field == models.Background {
			resource = a.String() // it wanders by itself
		} else if !addr.IsWork(a) {
			continue
		}
		if scores[resource] == nil {
			scores[resource] = stats.Map(quantiles(len(draws), random), distuv.UnitNormal.Quantile)
		}
		for i, draw := range draws {
			switch x, score := draw.Value(a).Number, scores[resource][i]; {
			case x == 0:
			case a.Field == models.Background:
				deviation := min(x/2, backgroundDrift*operational.ReplicaCapacity(draw.Resource(a.Owner)))
				settings[i] = append(settings[i], a.Set(max(x+deviation*score, 0)))
			default:
				settings[i] = append(settings[i], a.Set(x*math.Exp(max(deviations[resource], runDrift)*score)))
			}
		}
	}
	draws = slices.Clone(draws)
	for i := 0; i < len(draws) && err == nil; i++ {
		draws[i], err = draws[i].With(settings[i]...)
	}
	return draws, err
}

// quantiles gives the middles of n equal slices of probability, shuffled, as a Latin hypercube does.
func quantiles(n int, random *rand.Rand) []float64 {
	return stats.Map(random.Perm(n), func(i int) float64 { return (float64(i) + 0.5) / float64(n) })
}
