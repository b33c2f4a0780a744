package infer

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/lsq"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Problem is to find the parameters with which a site meets a likelihood.
type Problem struct {
	*Likelihood
	Base       *models.Site
	Parameters []Parameter
}

func (p *Problem) settings(x []float64) []models.Setting {
	settings := make([]models.Setting, len(x))
	for j := range x {
		settings[j] = p.Parameters[j].Set(p.Parameters[j].value(x[j]))
	}
	return settings
}

// point is the inverse of settings. What those leave out has its typical value.
func (p *Problem) point(settings []models.Setting) []float64 {
	x := stats.Map(p.Parameters, func(q Parameter) float64 { return q.x(q.Typical) })
	for _, s := range settings {
		if j := p.index(s.Address); j >= 0 {
			x[j] = p.Parameters[j].x(s.Value.Number)
		}
	}
	return x
}

func (p *Problem) index(a models.Address) int {
	return slices.IndexFunc(p.Parameters, func(q Parameter) bool { return q.Address == a })
}

func (p *Problem) solve(ctx context.Context, x []float64) ([]models.Result, error) {
	if len(p.Readings) == 0 {
		return nil, nil
	}
	site, err := p.Base.With(p.settings(x)...)
	if err != nil {
		return nil, err
	}
	return models.SolveEach(ctx, site, p.Configurations, p.Options)
}

// leastSquares lays the residuals out as readings, laws and priors. A point that
// cannot be solved is infeasible.
func (p *Problem) leastSquares(ctx context.Context, noise []float64) *lsq.Problem {
	q := &lsq.Problem{
		Loss: lsq.Cauchy(math.Sqrt(degreesOfFreedom + 1)), Priors: len(p.Parameters), Concurrent: true,
		Step: 1e-4, Tolerance: 1e-3, MaxIterations: 60,
	}
	if p.Dear {
		q.Step, q.Tolerance, q.MaxIterations = 1e-2, 5e-3, 20
	}
	columns := make([][]int, len(p.Laws))
	for i, l := range p.Laws {
		q.Priors, columns[i] = q.Priors+len(l.Constraints), stats.Map(l.Parameters, p.index)
	}
	q.Size = q.Priors
	for i := range p.Readings {
		q.Size += len(p.Readings[i].Values)
	}
	for _, parameter := range p.Parameters {
		q.Lower, q.Upper = append(q.Lower, parameter.x(parameter.Lower)), append(q.Upper, parameter.x(parameter.Upper))
	}
	q.Residuals = func(dst, x []float64) {
		results, err := p.solve(ctx, x)
		if err != nil {
			dst[0] = math.NaN()
			return
		}
		dst = dst[:0]
		for i := range p.Readings {
			r := &p.Readings[i]
			for n := range r.Values {
				dst = append(dst, r.Miss(n, results)/r.divisor(n, noise[i]))
			}
		}
		p.appendPriors(dst, x, columns)
	}
	return q
}

func (p *Problem) appendPriors(dst, x []float64, columns [][]int) []float64 {
	values := p.settings(x)
	for i, l := range p.Laws {
		for _, c := range l.Constraints {
			miss := -c.Value
			for n, j := range columns[i] {
				miss += c.Weights[n] * values[j].Value.Number
			}
			dst = append(dst, miss)
		}
	}
	for j, parameter := range p.Parameters {
		dst = append(dst, (x[j]-parameter.x(parameter.Typical))/parameter.Width)
	}
	return dst
}

func (p *Problem) expectedNoise() []float64 {
	return stats.Map(p.Readings, func(r Readings) float64 { return r.Noise })
}

// relieve lightens a start until no configuration is overloaded, since overload is
// a plateau that gives no hint of the way down.
func (p *Problem) relieve(ctx context.Context, start []float64) []float64 {
	x := slices.Clone(start)
	for range reliefRounds {
		results, err := p.solve(ctx, x)
		if err == nil && !slices.ContainsFunc(results, func(r models.Result) bool { return !r.Stable() }) {
			return x
		}
		for j, q := range p.Parameters {
			switch {
			case addr.IsWork(q.Address), q.Field == models.Rate:
				x[j] = q.x(q.value(x[j]) * relief)
			case q.Field == models.Speed, q.Field == models.TotalSpeed:
				x[j] = q.x(q.value(x[j]) / relief)
			}
		}
	}
	return start
}
