package infer

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/slice"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// Sampling says how to draw.
type Sampling struct {
	Draws int
	Exact bool // check each move against the model, instead of trusting Laplace's approximation
	Seed  uint64
}

// Affordable is the sampling that the budgets allow. Laws make the posterior
// nearly normal, so that there is no need to be exact.
func Affordable(d *dataset.Data, best Mode, seed uint64) Sampling {
	s := Sampling{Draws: int(stats.Clamp(predictionBudget/d.Effort.Prediction, fewestDraws, mostDraws)), Seed: seed}
	exact := int(samplingBudget / (2 * d.Pass() * float64(max(len(best.Parameters), 1))))
	if len(best.Laws) == 0 && !best.Options.Percentiles && exact >= fewestDraws/2 {
		s.Draws, s.Exact = min(s.Draws, max(exact, fewestDraws)), true
	}
	return s
}

// Rough is enough for the middle of the draws, though not for their ends.
func (s Sampling) Rough() Sampling {
	s.Draws = fewestDraws / 2
	return s
}

// Draw gives equally likely sites, from each mode by its weight, and in no order.
// They are the same on any number of cores.
func Draw(ctx context.Context, modes []Mode, s Sampling) ([]*models.Site, error) {
	draws := make([]*models.Site, s.Draws)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	var weight float64
	var done int
	for _, m := range modes {
		weight += m.Weight
		for chain := range slices.Chunk(draws[done:min(int(math.Round(weight*float64(s.Draws))), s.Draws)], chainDraws) {
			random := rand.New(rand.NewPCG(s.Seed, uint64(done)))
			group.Go(func() error { return m.fill(ctx, chain, s.Exact, random) })
			done += len(chain)
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	rand.New(rand.NewPCG(s.Seed, math.MaxUint64)).Shuffle(len(draws), func(i, j int) { draws[i], draws[j] = draws[j], draws[i] })
	return draws, nil
}

func (m Mode) fill(ctx context.Context, draws []*models.Site, exact bool, random *rand.Rand) error {
	values, err := m.sample(ctx, len(draws), exact, random)
	for i := 0; i < len(draws) && err == nil; i++ {
		draws[i], err = m.Base.With(values[i]...)
	}
	return err
}

// DrawSettings gives equally likely values of the mode's parameters, by Laplace's approximation.
func (m Mode) DrawSettings(ctx context.Context, draws int, seed uint64) ([][]models.Setting, error) {
	return m.sample(ctx, draws, false, rand.New(rand.NewPCG(seed, 0)))
}

// sample draws in the parameters themselves, not their logarithms: demands that
// cannot be told apart trade off along a straight line there.
func (m Mode) sample(ctx context.Context, draws int, exact bool, random *rand.Rand) ([][]models.Setting, error) {
	if len(m.X) == 0 {
		return make([][]models.Setting, draws), nil
	}
	density := m.density()
	if exact {
		q, temperature := m.leastSquares(ctx, m.Noise), m.temperature()
		density.Cost = func(u []float64) float64 {
			x := stats.Map(u, math.Log1p)
			return q.Cost(x)/temperature + floats.Sum(x) // the sum is the change of variables
		}
	}
	points, err := density.Draw(ctx, draws, random)
	if err != nil {
		return nil, err
	}
	for j := range m.Parameters {
		if m.Parameters[j].Sparse {
			density.Spike(points, j, random)
		}
	}
	return stats.Map(points, func(u []float64) []models.Setting { return m.settings(stats.Map(u, math.Log1p)) }), nil
}

// density is the normal approximation in u = value/Scale.
func (m Mode) density() *slice.Density {
	d := &slice.Density{Mode: stats.Map(m.X, math.Expm1), Gradient: make([]float64, len(m.X)), Curvature: m.Information()}
	for i, r := range m.Residuals {
		floats.AddScaled(d.Gradient, m.Weights[i]*r, m.Jacobian.RawRowView(i))
	}
	temperature := m.temperature()
	for j, u := range d.Mode {
		p := &m.Parameters[j]
		d.Lower, d.Upper = append(d.Lower, p.Lower/p.Scale), append(d.Upper, p.Upper/p.Scale)
		if m.X[j] > p.x(p.Lower) && m.X[j] < p.x(p.Upper) {
			d.Gradient[j] = 0 // all that is left of it is the fit's tolerance
		}
		d.Gradient[j] /= (1 + u) * temperature
		for k := range j + 1 {
			d.Curvature.SetSym(k, j, d.Curvature.At(k, j)/((1+u)*(1+d.Mode[k])*temperature))
		}
	}
	return d
}
