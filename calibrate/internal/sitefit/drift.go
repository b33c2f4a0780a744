package sitefit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/regress"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file adds what a prediction must allow for beyond the parameters' own
// uncertainty: a real machine's speed wanders, and no model has quite its shape.

// Bounds on the standard deviation of a demand's logarithm from one day to another.
const leastDrift, mostDrift = 0.04, 0.5

// driftOf is how far the work per request strayed between stretches of a series.
func (f *fitter) driftOf(resource string, rows []int, y []float64, fit *regress.Fit) float64 {
	const stretches = 8
	var excess, busy [stretches]float64
	for i, row := range rows {
		if k := i * stretches / len(rows); !fit.Outlier[i] {
			excess[k] += y[i] - fit.Fitted[i]
			busy[k] += f.At(row, resource, models.Utilization) * f.capacity(row, resource)
		}
	}
	return known(floats.Norm(excess[:], 2)/floats.Norm(busy[:], 2), 0)
}

// addDrift scales each draw's fitted demands at a resource by a common factor. Near
// saturation that widens a response's interval as it should, up to overload.
func (f *fitter) addDrift(draws []*models.Site, p profile, random *rand.Rand) error {
	const backgroundDrift = 0.02 // of the capacity, and at most half the background
	between, deviations := f.typicalMiss(models.Throughput), map[string]float64{}
	for j := range f.best.Resources {
		name := f.best.Resources[j].Name
		deviations[name] = floats.Norm([]float64{leastDrift, min(max(f.drift[name], between), mostDrift), f.shapeDoubt(j, p)}, 2)
	}
	for i, draw := range draws {
		var settings []models.Setting
		for j := range draw.Resources {
			r := &draw.Resources[j]
			factor := math.Exp(deviations[r.Name] * random.NormFloat64())
			for _, a := range f.free {
				switch x := draw.Value(a).Number; {
				case isWork(a) && a.At == r.Name:
					settings = append(settings, a.Set(x*factor))
				case a == address(r.Name, models.Background):
					deviation := min(x/2, backgroundDrift*capacityOf(r))
					settings = append(settings, a.Set(max(x+deviation*random.NormFloat64(), 0)))
				}
			}
		}
		var err error
		if draws[i], err = draw.With(settings...); err != nil {
			return err
		}
	}
	return nil
}

// shapeDoubt is for a first-come queue that was neither watched nor filled. Its demand was
// read from the waits at it, and those are the same for an exponential time as for a
// constant one that is √2 times as long.
func (f *fitter) shapeDoubt(resource int, p profile) float64 {
	const doubt, filled = 0.12, 0.9
	r := &f.best.Resources[resource]
	if r.Kind != models.Lock && r.Kind != models.Channel || f.isWatched(r.Name) || f.tails != nil {
		return 0
	}
	for i := range f.trials {
		site, err := f.best.With(f.trials[i].settings...)
		if err != nil {
			continue
		}
		var work float64
		for _, w := range site.Workloads {
			work += f.trials[i].flow(w.Name) * p[w.Name].loads[resource] * capacityOf(r)
		}
		if work > filled*capacityOf(&site.Resources[resource]) {
			return 0
		}
	}
	return doubt
}

// typicalMiss is how far the trials lie from the fit in some fields, as the
// standard deviation of a logarithm.
func (f *fitter) typicalMiss(fields ...models.Field) float64 {
	best := &f.modes[0]
	var misses []float64
	for i := range best.gauges {
		if g := &best.gauges[i]; g.per.Field == "" && slices.Contains(fields, g.measure.Field) {
			misses = append(misses, best.misses(i)...)
		}
	}
	// The median size overlooks a bend at one end; the mean size does not, but one wild run can rule it.
	size := floats.Norm(misses, 1) / float64(len(misses)) * math.Sqrt(math.Pi/2)
	return known(min(size, 3*stats.Scale(misses)), 0)
}

// misfit is what is left when drift has been allowed for. It grows with the
// distance from the measurements.
func (f *fitter) misfit() models.Misfit {
	// Before it is measured, the shape of the response times is a default.
	shape := 0.3
	if f.tails != nil || f.modes[0].options.Percentiles {
		shape = 0.1
	}
	return models.Misfit{
		Percentiles: shape,
		Throughput:  models.Spread{Within: 0.02, Beyond: 0.06},
		Response:    models.Spread{Within: math.Hypot(0.1, f.typicalMiss(models.Response)), Wander: 0.25, Beyond: 0.25},
		Utilization: models.Spread{Within: f.typicalMiss(models.Utilization, models.Useful), Beyond: 0.06},
	}
}
