package sitefit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/posterior"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

const mostDraws, fewestDraws = 200, 60

// draw gives equally likely alternatives to the site, from each mode by its score.
func (f *fitter) draw(ctx context.Context, site *models.Site, random *rand.Rand) ([]*models.Site, error) {
	if len(f.free) == 0 && f.tails == nil {
		return nil, nil
	}
	n, exact := f.planDraws()
	weights := make([]float64, len(f.modes))
	for i := range f.modes {
		weights[i] = f.modes[i].breadth * math.Exp(f.modes[0].score-f.modes[i].score)
	}
	floats.CumSum(weights, weights)
	var drawn [][]models.Setting
	for i := range f.modes {
		share := int(math.Round(float64(n)*weights[i]/weights[len(weights)-1])) - len(drawn)
		more, err := f.modes[i].draw(ctx, share, exact, random)
		if err != nil {
			return nil, err
		}
		drawn = append(drawn, more...)
	}
	random.Shuffle(n, func(i, j int) { drawn[i], drawn[j] = drawn[j], drawn[i] }) // any part is then a fair sample
	tails := make([][]models.Setting, n)
	var err error
	if f.tails != nil {
		if tails, err = f.tails.draw(ctx, n, false, random); err != nil {
			return nil, err
		}
	}
	draws := make([]*models.Site, n)
	for i := range draws {
		if draws[i], err = site.With(slices.Concat(drawn[i], tails[i])...); err != nil {
			return nil, err
		}
	}
	return draws, nil
}

// planDraws says how many draws to make, and whether to check each move against
// the model. Laws make the posterior nearly normal, so that there is no need.
func (f *fitter) planDraws() (n int, exact bool) {
	const forPrediction, forSampling = 100 * millisecond, 1000 * millisecond
	best := &f.modes[0]
	n = int(min(max(forPrediction/f.predictionEffort, fewestDraws), mostDraws))
	affordable := int(forSampling / (2 * f.effort * effort(len(f.trials)*max(len(best.parameters), 1))))
	if len(f.laws) > 0 || best.options.Percentiles || affordable < fewestDraws {
		return n, false
	}
	return min(n, affordable), true
}

// draw samples in the parameters themselves, not their logarithms: demands that
// cannot be told apart trade off along a straight line there.
func (m *mode) draw(ctx context.Context, n int, exact bool, random *rand.Rand) ([][]models.Setting, error) {
	if len(m.X) == 0 || n == 0 {
		return slices.Repeat([][]models.Setting{m.wholes}, n), nil
	}
	density := m.density()
	if exact {
		q, temperature := m.leastSquares(ctx, m.noise), m.temperature()
		density.Cost = func(u []float64) float64 {
			x := apply(u, math.Log1p)
			return q.Cost(x)/temperature + floats.Sum(x) // the sum is the change of variables
		}
	}
	points, err := density.Draw(ctx, n, random)
	for j := range m.parameters {
		if m.parameters[j].Field == models.Background && err == nil {
			density.Spike(points, j, random)
		}
	}
	drawn := make([][]models.Setting, len(points))
	for i, u := range points {
		drawn[i] = slices.Concat(m.wholes, m.settings(apply(u, math.Log1p)))
	}
	return drawn, err
}

// density is the normal approximation in u = value/scale.
func (m *mode) density() *posterior.Density {
	d := &posterior.Density{Mode: apply(m.X, math.Expm1), Gradient: make([]float64, len(m.X)), Curvature: m.Information()}
	for i, r := range m.Residuals {
		floats.AddScaled(d.Gradient, m.Weights[i]*r, m.Jacobian.RawRowView(i))
	}
	temperature := m.temperature()
	for j, u := range d.Mode {
		p := &m.parameters[j]
		d.Lower, d.Upper = append(d.Lower, p.lower/p.scale), append(d.Upper, p.upper/p.scale)
		if m.X[j] > p.x(p.lower) && m.X[j] < p.x(p.upper) {
			d.Gradient[j] = 0 // all that is left of it is the fit's tolerance
		}
		d.Gradient[j] /= (1 + u) * temperature
		for k := range j + 1 {
			d.Curvature.SetSym(k, j, d.Curvature.At(k, j)/((1+u)*(1+d.Mode[k])*temperature))
		}
	}
	return d
}

// temperature widens the posterior where neighbouring runs miss alike, since
// they then count as fewer. Laws have allowed for that already.
func (m *mode) temperature() float64 {
	if len(m.laws) > 0 {
		return 1
	}
	var together, squares float64
	for i := range m.gauges {
		misses := m.misses(i)
		floats.Scale(1/m.noise[i], misses)
		together += floats.Dot(misses[1:], misses[:len(misses)-1])
		squares += floats.Dot(misses, misses) + priorReadings
	}
	const mostCorrelation = 0.7
	correlation := min(max(known(together/squares, 0), 0), mostCorrelation)
	return (1 + correlation) / (1 - correlation)
}

func apply(values []float64, fn func(float64) float64) []float64 {
	mapped := make([]float64, len(values))
	for i, x := range values {
		mapped[i] = fn(x)
	}
	return mapped
}

// estimateOf is a quantity in the ensemble's site, with the middle 90% of its draws.
func estimateOf(a models.Address, e *models.Ensemble, quantity func(*models.Site) float64) models.Estimate {
	value, drawn := quantity(e.Site), overDraws(e, quantity)
	low, high := stats.Interval(value, drawn)
	if !isWhole(a) && low < (high-low)/10 && value < stats.Quantile(drawn, 0.25) {
		low = 0 // the draws crowd against 0, which fits as well as any of them
	}
	if isWhole(a) {
		low, high = math.Floor(low), math.Ceil(high)
	}
	return models.Estimate{Address: a, Value: value, Low: low, High: high}
}

func overDraws(e *models.Ensemble, quantity func(*models.Site) float64) []float64 {
	values := make([]float64, len(e.Draws))
	for i, draw := range e.Draws {
		values[i] = quantity(draw)
	}
	return values
}

func valueAt(a models.Address) func(*models.Site) float64 {
	return func(s *models.Site) float64 { return s.Value(a).Number }
}

// estimates covers all that was fitted.
func (f *fitter) estimates(e *models.Ensemble) []models.Estimate {
	addresses := slices.Clone(f.free)
	if f.tails != nil {
		for _, p := range f.tails.parameters {
			addresses = append(addresses, p.Address)
		}
	}
	var estimates []models.Estimate
	for i, a := range addresses {
		if !slices.Contains(addresses[:i], a) {
			estimates = append(estimates, estimateOf(a, e, valueAt(a)))
		}
	}
	return estimates
}

// ratios gives Miyazaki's ρ for each workload that had a demand calibrated and
// uses both a processor and a channel.
func (f *fitter) ratios(e *models.Ensemble) []models.Estimate {
	var ratios []models.Estimate
	for i := range f.Site.Workloads {
		name := f.Site.Workloads[i].Name
		rho := func(s *models.Site) float64 {
			times := map[models.Kind]float64{}
			for j := range s.Resources {
				r := &s.Resources[j]
				times[r.Kind] += s.Workload(name).Demands[r.Name] / r.UnitSpeed()
			}
			return times[models.Channel] / times[models.Processor]
		}
		fitted := slices.ContainsFunc(f.free, func(a models.Address) bool { return a.Owner == name && a.Field == models.Demands })
		if x := rho(e.Site); fitted && f.hiddenLimit == "" && x > 0 && !math.IsInf(x, 0) {
			ratios = append(ratios, estimateOf(address(name, models.Rho), e, rho))
		}
	}
	return ratios
}

// arrange orders the estimates by owner, and drops times that have no scale.
func (f *fitter) arrange(estimates []models.Estimate) []models.Estimate {
	rank := func(e models.Estimate) int {
		if i := slices.IndexFunc(f.Site.Workloads, func(w models.Workload) bool { return w.Name == e.Address.Owner }); i >= 0 {
			return i
		}
		return len(f.Site.Workloads) + slices.IndexFunc(f.Site.Resources, func(r models.Resource) bool { return r.Name == e.Address.Owner })
	}
	slices.SortStableFunc(estimates, func(a, b models.Estimate) int { return cmp.Compare(rank(a), rank(b)) })
	return slices.DeleteFunc(estimates, func(e models.Estimate) bool {
		return f.timeless && (isWork(e.Address) || e.Address.Field == models.Think || e.Address.Field == models.SwitchCost)
	})
}
