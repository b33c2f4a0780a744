package infer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/lsq"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Mode is a local best of a problem.
type Mode struct {
	*Problem
	*lsq.Solution
	Site   *models.Site
	Noise  []float64 // by readings
	Score  float64   // negative log posterior, for comparing modes
	Model  int       // the index of its model, among those given to [Modes]
	Weight float64   // its share of the posterior, among their modes

	wholes  []models.Setting // the counts and limits that Base was given
	penalty float64          // the part of Score that is the prior of those, and of the model
	breadth float64          // how many choices of the whole numbers it stands for
}

// Descend fits the parameters from a start, with each measure at its expected noise.
func (p *Problem) Descend(ctx context.Context, start []models.Setting) (Mode, error) {
	return p.descend(ctx, p.point(start), p.expectedNoise())
}

func (p *Problem) descend(ctx context.Context, start, noise []float64) (Mode, error) {
	solution, err := lsq.Solve(ctx, p.leastSquares(ctx, noise), start)
	if errors.Is(err, lsq.ErrInfeasible) {
		_, cause := p.solve(ctx, start)
		err = cmp.Or(cause, err)
	}
	if err != nil {
		return Mode{}, err
	}
	const trace, negligible = 0.05, 0.1 // in x, and in standard deviations
	for j, x := range solution.X {
		if x < trace && p.Parameters[j].Lower == 0 && x*mat.Norm(solution.Jacobian.ColView(j), 2) < negligible {
			solution.X[j] = 0 // no measurement could tell the difference
		}
	}
	m := Mode{Problem: p, Solution: solution, Noise: noise, Score: solution.Cost, breadth: 1}
	for i, r := range p.Readings {
		ratio := r.Noise / noise[i] // under a scaled inverse chi-squared prior
		m.Score += priorReadings*ratio*ratio/2 - (r.EffectiveSize+priorReadings)*math.Log(ratio)
	}
	m.Site, err = p.Base.With(p.settings(m.X)...)
	return m, err
}

// Settings gives the values of the parameters.
func (m Mode) Settings() []models.Setting { return m.settings(m.X) }

// settle alternates between each measure's noise and the parameters, so that a
// measure that the model cannot follow loses its say.
func (m Mode) settle(ctx context.Context) (Mode, error) {
	for range noiseRounds {
		noise := stats.Map(stats.Indexes(len(m.Noise)), m.estimateNoise)
		if floats.EqualFunc(noise, m.Noise, func(a, b float64) bool { return math.Abs(math.Log(a/b)) < settledNoise }) {
			break
		}
		var err error
		if m, err = m.descend(ctx, m.X, noise); err != nil {
			return Mode{}, err
		}
	}
	return m, nil
}

// Misses gives one measure's logarithms of predicted over seen, each over its spread.
func (m Mode) Misses(readings int) []float64 {
	first := 0
	for i := range readings {
		first += len(m.Readings[i].Values)
	}
	r := &m.Readings[readings]
	misses := slices.Clone(m.Residuals[first : first+len(r.Values)])
	for n := range misses {
		misses[n] *= r.divisor(n, m.Noise[readings]) / r.Spreads[n]
	}
	return misses
}

// estimateNoise is the scale of Student's t, by expectation-maximization, with the
// measure's share of the parameters taken from its readings.
func (m Mode) estimateNoise(readings int) float64 {
	spent, size := float64(len(m.Parameters)), 0.0
	for _, l := range m.Laws {
		spent -= float64(len(l.Constraints))
	}
	for i := range m.Readings {
		size += m.Readings[i].EffectiveSize
	}
	r, misses := &m.Readings[readings], m.Misses(readings)
	left := priorReadings + r.EffectiveSize*(1-stats.Clamp(spent/size, 0, 1))
	variance := r.Noise * r.Noise
	for range 20 {
		sum := priorReadings * r.Noise * r.Noise
		for _, miss := range misses {
			sum += r.EffectiveSize / float64(len(misses)) * (degreesOfFreedom + 1) * miss * miss / (degreesOfFreedom + miss*miss/variance)
		}
		variance = sum / left
	}
	return math.Sqrt(variance)
}

// temperature is the number of runs over their effective sample size: neighbours
// that miss alike count as fewer. Laws have allowed for that already.
func (m Mode) temperature() float64 {
	if len(m.Laws) > 0 {
		return 1
	}
	var together, squares float64
	for i := range m.Readings {
		misses := m.Misses(i)
		floats.Scale(1/m.Noise[i], misses)
		together += floats.Dot(misses[1:], misses[:len(misses)-1])
		squares += floats.Dot(misses, misses) + priorReadings
	}
	correlation := stats.Clamp(stats.Or(together/squares, 0), 0, mostCorrelation)
	return (1 + correlation) / (1 - correlation)
}

// occam is the logarithm of the prior's volume over the posterior's, by Laplace's
// approximation. Source: MacKay, Information Theory, Inference and Learning Algorithms, ch. 28.
func (m Mode) occam() float64 {
	var cholesky mat.Cholesky
	if len(m.X) == 0 || !cholesky.Factorize(m.Information()) {
		return 0
	}
	factor := cholesky.LogDet() / 2
	for _, p := range m.Parameters {
		factor += math.Log(p.Width)
	}
	return factor
}
