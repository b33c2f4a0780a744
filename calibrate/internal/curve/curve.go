// Package curve finds the system behind a load test, given nothing but its runs.
//
// One layout (see [System]) has the plausible structures as special cases: a delay, one
// or several units, contention, thrashing, a lock. Sampling its posterior weighs them by
// their evidence. What the weighted set predicts is then put back into a single system,
// so that people can read, edit and search it.
package curve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/calibrate/internal/stats"
)

// A Test is the runs of a load test, of which there is at least one.
type Test struct {
	Runs       []Run
	ThinkKnown bool // if not, some of each user's time may lie outside a pool
}

// A Model is the system that a test shows, and how sure that is.
type Model struct {
	Best  System
	Draws []System // equally likely alternatives

	// Standard deviations of the logarithms of the errors that the draws leave out.
	Noise            float64 // of one run's throughput
	ResponseError    float64
	UtilizationError float64

	Zigzag float64 // the mean share by which the levels would have to rise to have one peak

	Levels    []Run  // the runs that were fitted, merged where they are alike, by machine and users
	Dips      []Run  // set aside: far below both neighbours
	Collapsed []Run  // set aside: from a collapse of throughput on
	Next      Config // the run that would narrow the predictions most
}

const (
	particles = 512
	draws     = 128

	// heavyTails widens a normal distribution to stand in for the surprises' own.
	heavyTails = 1.4
)

// An inference is the weighted set, before it is put into systems.
type inference struct {
	*projection
	hypotheses              []hypothesis
	levels, dips, collapsed []level
}

func infer(ctx context.Context, test Test, particles int, seed uint64) (*inference, error) {
	levels, repeats := summarize(test.Runs)
	var in inference
	in.levels, in.dips, in.collapsed = screen(levels)
	p := newPosterior(in.levels, repeats, test.ThinkKnown)
	var err error
	if in.hypotheses, err = p.sample(ctx, particles, seed); err != nil {
		return nil, err
	}
	in.projection = newProjection(p.forecast(in.hypotheses, questions(in.levels)))
	return &in, nil
}

// Fit weighs the structures. The same test and seed give the same model.
func Fit(ctx context.Context, test Test, seed uint64) (*Model, error) {
	in, err := infer(ctx, test, particles, seed)
	if err != nil {
		return nil, err
	}
	best, err := in.bestSystem(ctx)
	if err != nil {
		return nil, err
	}
	m := &Model{
		Best:   best,
		Zigzag: zigzag(valleys(slices.Concat(in.levels, in.dips))),
		Next:   in.mostTelling(&best),
		Levels: runsOf(in.levels), Dips: runsOf(in.dips), Collapsed: runsOf(in.collapsed),
	}
	m.Noise = max(heavyTails*in.noise(), m.Zigzag)
	m.ResponseError = math.Hypot(m.Noise, in.leftOut(&best, response))
	m.UtilizationError = math.Hypot(m.Noise, in.leftOut(&best, utilization))
	m.Draws, err = in.drawSystems(ctx, &best)
	return m, err
}

func (in *inference) bestSystem(ctx context.Context) (System, error) {
	plain, err := in.best(ctx, in.hypotheses)
	if err != nil || !in.needsTable(&plain) {
		return plain, err
	}
	return in.tabulate(in.consensusOn(throughput), 0.5), nil
}

// drawSystems puts some of the hypotheses into systems of the same form as best.
func (in *inference) drawSystems(ctx context.Context, best *System) ([]System, error) {
	unexplained := in.leftOut(best, throughput)
	systems := make([]System, draws)
	for d := range systems {
		h := d * len(in.hypotheses) / draws
		score := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(evenly(d, math.Sqrt2))
		if best.Rates != nil {
			systems[d] = in.tabulate(in.path(h, score), evenly(d, math.E))
			continue
		}
		y, err := in.follow(ctx, in.hypotheses[h].System, h)
		if err != nil {
			return nil, err
		}
		systems[d] = y.slowed(math.Exp(unexplained * distuv.UnitNormal.Quantile(evenly(d, math.Sqrt2))))
	}
	return systems, nil
}

// evenly gives each draw its own slice of the probabilities, in an order that differs
// with the irrational number.
func evenly(draw int, irrational float64) float64 {
	_, turn := math.Modf(irrational)
	stride := int(turn*draws) | 1 // odd, so it visits every slice
	return (float64(draw*stride%draws) + 0.5) / draws
}

func (y System) slowed(factor float64) System {
	y.Demand, y.Serial, y.Delay, y.Outside = factor*y.Demand, factor*y.Serial, factor*y.Delay, factor*y.Outside
	return y
}

// noise is the standard deviation of the log throughput of one run.
func (in *inference) noise() float64 {
	values := make([]float64, len(in.hypotheses))
	for h := range values {
		values[h] = in.hypotheses[h].errors[throughput].noise
	}
	return stats.Median(values)
}

// measured reports whether a configuration lies among the loads that were run.
func (in *inference) measured(c Config) bool {
	return slices.ContainsFunc(in.levels, func(l level) bool { return l.Users <= c.Users+0.5 }) &&
		slices.ContainsFunc(in.levels, func(l level) bool { return l.Users >= c.Users-0.5 })
}

// gaps gives, among the loads that were run, how far the system is from the consensus on
// a measure, and the standard deviations of the stray there.
func (in *inference) gaps(y *System, m measure) (gaps, doubts []float64) {
	var s solver
	s.use(y)
	for _, t := range in.targets {
		if c := in.configs[t.config]; t.measure == m && in.measured(c) {
			gaps, doubts = append(gaps, m.of(s.solve(c))-t.value), append(doubts, stats.Median(in.doubt[m][t.config]))
		}
	}
	return gaps, doubts
}

// leftOut is the standard deviation of the stray that a plain system cannot follow.
func (in *inference) leftOut(y *System, m measure) float64 {
	gaps, doubts := in.gaps(y, m)
	if len(gaps) == 0 {
		return 0
	}
	return math.Hypot(rootMeanSquare(gaps), rootMeanSquare(doubts))
}

func rootMeanSquare(values []float64) float64 {
	var sum float64
	for _, x := range values {
		sum += x * x
	}
	return math.Sqrt(sum / float64(max(len(values), 1)))
}

func runsOf(levels []level) []Run {
	var runs []Run
	for _, l := range levels {
		runs = append(runs, l.Run)
	}
	return runs
}

// Outcomes solves the system in each configuration.
func (y *System) Outcomes(configs ...Config) []Outcome {
	var s solver
	s.use(y)
	outcomes := make([]Outcome, len(configs))
	for i, c := range configs {
		outcomes[i] = s.solve(c)
	}
	return outcomes
}
