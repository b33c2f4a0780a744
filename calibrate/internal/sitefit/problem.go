package sitefit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/lsq"
	"github.com/headroom/headroom/models"
)

// A problem is to bring a site's predictions near its gauges and laws.
type problem struct {
	base           *models.Site
	parameters     []parameter
	configurations [][]models.Setting
	gauges         []gauge
	laws           []law
	options        models.Options
	thrifty        bool // solutions are dear, and come from an iteration that stops early
}

// A gauge is one measure, over the configurations in which it was seen.
type gauge struct {
	measure models.Address
	per     models.Address // if not zero, the measure is taken in proportion to this one
	at      []int          // configurations
	values  []float64
	spreads []float64 // of each value, as a multiple of the gauge's noise

	// worth is the number of independent readings that the values count as. Means
	// over many intervals have little noise, but share whatever the model lacks.
	worth float64
}

// freedom is that of Student's t, which the gauges' errors are taken to follow.
// Real runs go wild often enough that heavy tails predict best.
const freedom = 2

// expected is the standard deviation of a measure's logarithm before any is seen.
func (g *gauge) expected() float64 {
	switch {
	case g.measure.Field == models.Throughput, g.measure.Field == models.Useful && g.per.Field != "":
		return 0.03
	case g.measure.Field == models.Utilization, g.measure.Field == models.Useful:
		return 0.04
	}
	return 0.08
}

// miss is the logarithm of predicted over seen. A utilization near 0 is read only
// to a point, and an overloaded system misses a time by the most that counts.
func (g *gauge) miss(r *models.Result, seen float64) float64 {
	const farthest, blur = 5, 0.01
	predicted, ok := r.Measure(g.measure)
	if !ok {
		return farthest
	}
	x := predicted.Value
	if per, ok := r.Measure(g.per); ok {
		x /= max(per.Value, math.SmallestNonzeroFloat32)
	} else if f := g.measure.Field; f != models.Throughput && f != models.Response && !f.IsPercentile() {
		x, seen = x+blur, seen+blur
	}
	return min(max(math.Log(x/seen), -farthest), farthest)
}

// newGauge collects a measure from the trials. It fails if none of them saw it.
func newGauge(trials []trial, measure, per models.Address, mostWorth float64) (gauge, bool) {
	g := gauge{measure: measure, per: per}
	for k := range trials {
		x := trials[k].value(measure)
		if per.Field != "" {
			x /= trials[k].value(per)
		}
		if x > 0 && !math.IsInf(x, 0) || x == 0 && measure.Field == models.Utilization {
			g.at, g.values, g.spreads = append(g.at, k), append(g.values, x), append(g.spreads, trials[k].spread(measure))
		}
	}
	g.worth = min(float64(len(g.values)), mostWorth)
	return g, g.values != nil
}

func (p *problem) settings(x []float64) []models.Setting {
	settings := make([]models.Setting, len(x))
	for j := range x {
		settings[j] = p.parameters[j].Set(p.parameters[j].value(x[j]))
	}
	return settings
}

func (p *problem) solve(ctx context.Context, x []float64) ([]models.Result, error) {
	site, err := p.base.With(p.settings(x)...)
	if err != nil || len(p.gauges) == 0 {
		return nil, err
	}
	return models.SolveEach(ctx, site, p.configurations, p.options)
}

// leastSquares lays the residuals out as gauges, laws and priors. A point that
// cannot be solved is infeasible.
func (p *problem) leastSquares(ctx context.Context, noise []float64) lsq.Problem {
	q := lsq.Problem{Loss: lsq.Cauchy(math.Sqrt(freedom + 1)), Priors: len(p.parameters), Concurrent: true, Step: 1e-4, Tolerance: 1e-4, MaxIterations: 60}
	if p.thrifty {
		q.Step, q.Tolerance, q.MaxIterations = 1e-2, 5e-3, 20
	}
	columns := make([][]int, len(p.laws))
	for i, l := range p.laws {
		q.Priors += len(l.constraints)
		for _, a := range l.parameters {
			columns[i] = append(columns[i], slices.IndexFunc(p.parameters, func(p parameter) bool { return p.Address == a }))
		}
	}
	q.Size = q.Priors + p.readings()
	for j := range p.parameters {
		parameter := &p.parameters[j]
		q.Lower, q.Upper = append(q.Lower, parameter.x(parameter.lower)), append(q.Upper, parameter.x(parameter.upper))
	}
	q.Residuals = func(dst, x []float64) {
		results, err := p.solve(ctx, x)
		if err != nil {
			dst[0] = math.NaN()
			return
		}
		dst = dst[:0]
		for i := range p.gauges {
			g := &p.gauges[i]
			for n, k := range g.at {
				dst = append(dst, g.miss(&results[k], g.values[n])/g.divisor(n, noise[i]))
			}
		}
		p.appendPriors(dst, x, columns)
	}
	return q
}

func (p *problem) appendPriors(dst, x []float64, columns [][]int) []float64 {
	values := p.settings(x)
	for i, l := range p.laws {
		for _, c := range l.constraints {
			miss := -c.Value
			for n, j := range columns[i] {
				miss += c.Weights[n] * values[j].Value.Number
			}
			dst = append(dst, miss)
		}
	}
	for j := range p.parameters {
		parameter := &p.parameters[j]
		dst = append(dst, (x[j]-parameter.x(parameter.typical))/parameter.width)
	}
	return dst
}

func (p *problem) readings() int {
	n := 0
	for i := range p.gauges {
		n += len(p.gauges[i].values)
	}
	return n
}

// divisor turns a miss into a residual whose Cauchy loss is the log likelihood of Student's t.
func (g *gauge) divisor(n int, noise float64) float64 {
	return noise * g.spreads[n] * math.Sqrt(float64(len(g.values))/g.worth*freedom/(freedom+1))
}

// A mode is a local best of a problem.
type mode struct {
	*problem
	*lsq.Solution
	wholes  []models.Setting // the counts and limits that base was given
	noise   []float64        // by gauge
	breadth float64          // how many choices of the whole numbers it stands for
	score   float64          // negative log posterior, for comparing modes
}

// priorReadings is how many readings the expected noise counts as.
const priorReadings = 2

// descend fits the parameters with each gauge at its expected noise.
func (p *problem) descend(ctx context.Context, start []float64) (mode, error) {
	m := mode{problem: p, Solution: &lsq.Solution{X: start}, noise: p.expectedNoise(), breadth: 1}
	err := m.refit(ctx)
	return m, err
}

func (p *problem) expectedNoise() []float64 {
	noise := make([]float64, len(p.gauges))
	for i := range p.gauges {
		noise[i] = p.gauges[i].expected()
	}
	return noise
}

func (m *mode) refit(ctx context.Context) error {
	solution, err := lsq.Solve(ctx, m.leastSquares(ctx, m.noise), m.X)
	if errors.Is(err, lsq.ErrInfeasible) {
		_, cause := m.solve(ctx, m.X)
		return cmp.Or(cause, err)
	} else if err != nil {
		return err
	}
	m.Solution, m.score = solution, solution.Cost
	for i, noise := range m.noise {
		g := &m.gauges[i]
		ratio := g.expected() / noise
		m.score += priorReadings*ratio*ratio/2 - (g.worth+priorReadings)*math.Log(ratio)
	}
	return nil
}

// settle alternates between each gauge's noise and the parameters, so that a
// measure that the model cannot follow loses its say.
func (m *mode) settle(ctx context.Context) error {
	const rounds, settled = 4, 0.1
	for range rounds {
		var change float64
		noise := make([]float64, len(m.noise))
		for i := range noise {
			noise[i] = m.estimateNoise(i)
			change = max(change, math.Abs(math.Log(noise[i]/m.noise[i])))
		}
		if change < settled {
			break
		}
		m.noise = noise
		if err := m.refit(ctx); err != nil {
			return err
		}
	}
	const trace = 0.05 // of a parameter's scale
	for j, x := range m.X {
		if x < trace && m.parameters[j].lower == 0 && x*mat.Norm(m.Jacobian.ColView(j), 2) < 0.1 {
			m.X[j] = 0 // no measurement could tell the difference
		}
	}
	return nil
}

// misses gives one gauge's logarithms of predicted over seen, each over its spread.
func (m *mode) misses(gauge int) []float64 {
	first := 0
	for i := range gauge {
		first += len(m.gauges[i].values)
	}
	g := &m.gauges[gauge]
	misses := slices.Clone(m.Residuals[first : first+len(g.values)])
	for n := range misses {
		misses[n] *= g.divisor(n, m.noise[gauge]) / g.spreads[n]
	}
	return misses
}

// estimateNoise is the scale of Student's t, with the gauge's share of the
// parameters taken from its readings.
func (m *mode) estimateNoise(gauge int) float64 {
	spent, worth := float64(len(m.parameters)), 0.0
	for _, l := range m.laws {
		spent -= float64(len(l.constraints))
	}
	for i := range m.gauges {
		worth += m.gauges[i].worth
	}
	g, misses := &m.gauges[gauge], m.misses(gauge)
	readings := priorReadings + g.worth*(1-min(max(spent/worth, 0), 1))
	variance := g.expected() * g.expected()
	for range 20 {
		sum := priorReadings * g.expected() * g.expected()
		for _, miss := range misses {
			sum += g.worth / float64(len(misses)) * (freedom + 1) * miss * miss / (freedom + miss*miss/variance)
		}
		variance = sum / readings
	}
	return math.Sqrt(variance)
}

func (m *mode) site() (*models.Site, error) { return m.base.With(m.settings(m.X)...) }
