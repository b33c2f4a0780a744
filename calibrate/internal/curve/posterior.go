package curve

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/smc"
)

// A measure is one of the things that a run may have seen.
type measure int

const (
	throughput measure = iota
	response
	utilization
	measures
)

// of gives the measure on the scale on which its errors are alike; NaN if it is missing.
func (m measure) of(o Outcome) float64 {
	switch m {
	case throughput:
		return math.Log(o.Throughput)
	case response:
		return math.Log(o.Response)
	}
	const idle = 0.05 // an idle machine's readings are mostly other work
	return math.Log(o.Utilization + idle)
}

// A series is what the levels saw of one measure.
type series struct {
	at     []int // indices of the levels
	levels []level
	values []float64
	fields []field // by ratio of noise to stray
}

// The ratios of noise to stray that are tried: for throughput, so many, each √2 times
// the one before; for the other measures, only one.
const (
	ratios     = 17
	leastRatio = 1.0 / 32
	otherRatio = 0.5
)

func ratio(i int) float64 { return leastRatio * math.Exp2(float64(i)/2) }

func newSeries(m measure, levels []level) series {
	var s series
	for i, l := range levels {
		// Without think time, the response says nothing that the throughput does not.
		if x := m.of(l.Outcome); !math.IsNaN(x) && (m != response || l.Think > 0) {
			s.at, s.levels, s.values = append(s.at, i), append(s.levels, l), append(s.values, x)
		}
	}
	switch {
	case m == throughput:
		for i := range ratios {
			s.fields = append(s.fields, newField(s.levels, ratio(i)))
		}
	case len(s.at) > 0:
		s.fields = []field{newField(s.levels, otherRatio)}
	}
	return s
}

// A hypothesis is a system, and how the measurements stray from it.
type hypothesis struct {
	System
	errors [measures]errorModel
}

type errorModel struct {
	stray, noise float64 // standard deviations
	field        int
	surprises    []float64
}

// A posterior weighs hypotheses by the levels.
type posterior struct {
	levels       []level
	series       [measures]series
	prior        prior
	noise, stray belief // of throughput
}

func newPosterior(levels []level, repeats scatter, thinkKnown bool) *posterior {
	p := &posterior{
		levels: levels,
		prior:  newPrior(levels, thinkKnown),
		noise:  belief{median: 0.012, below: 0.5, above: 0.5},
		stray:  belief{median: usualStray, below: 0.4, above: 0.4},
	}
	if repeats.freedom >= 5 && repeats.deviation > 0 {
		p.noise = belief{median: repeats.deviation, below: 0.2, above: 0.3}
	}
	for m := range measures {
		p.series[m] = newSeries(m, levels)
	}
	return p
}

// A judge finds likelihoods, and keeps the buffers for that.
type judge struct {
	*posterior
	hypothesis
	solver   solver
	outcomes []Outcome
}

// logLikelihood also leaves the point's hypothesis in j.
func (j *judge) logLikelihood(point []float64) float64 {
	j.System = j.prior.system(point)
	j.solver.use(&j.System)
	j.outcomes = j.outcomes[:0]
	for _, l := range j.levels {
		j.outcomes = append(j.outcomes, j.solver.solve(l.Config))
	}
	var sum float64
	for m := range measures {
		s, e := &j.series[m], &j.errors[m]
		if len(s.at) == 0 {
			continue
		}
		j.setErrors(m, point)
		e.surprises = e.surprises[:0]
		for i, at := range s.at {
			e.surprises = append(e.surprises, s.values[i]-m.of(j.outcomes[at]))
		}
		s.fields[e.field].whiten(e.surprises)
		sum += s.fields[e.field].logDensity(e.surprises, e.stray)
	}
	return sum
}

func (j *judge) setErrors(m measure, point []float64) {
	e := &j.errors[m]
	if m != throughput {
		e.stray = leastStray + belief{median: 0.1, below: 0.6, above: 0.5}.quantile(point[responseAxis+int(m-response)])
		e.noise = otherRatio * e.stray
		return
	}
	e.stray = leastStray + j.stray.quantile(point[strayAxis])
	steps := math.Round(2 * math.Log2(j.noise.quantile(point[noiseAxis])/e.stray/leastRatio))
	e.field = int(min(max(steps, 0), ratios-1))
	e.noise = ratio(e.field) * e.stray
}

// leastStray keeps figures that a formula made from pinning the system down without end.
const leastStray = 0.003

// sample draws equally likely hypotheses.
func (p *posterior) sample(ctx context.Context, particles int, seed uint64) ([]hypothesis, error) {
	points, err := smc.Sample(ctx, smc.Problem{
		Dimensions:    axes,
		NewLikelihood: func() func([]float64) float64 { return (&judge{posterior: p}).logLikelihood },
		Particles:     particles,
		Moves:         12,
		Seed:          seed,
	})
	if err != nil {
		return nil, err
	}
	j := judge{posterior: p}
	hypotheses := make([]hypothesis, len(points))
	for i, point := range points {
		j.logLikelihood(point)
		hypotheses[i] = j.hypothesis
		for m := range measures {
			hypotheses[i].errors[m].surprises = slices.Clone(j.errors[m].surprises)
		}
	}
	return hypotheses, nil
}
