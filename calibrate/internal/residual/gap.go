package residual

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file tells whether a miss is more than the tolerance and the noise explain.

// A gap lies between a measured value and its prediction, on the scale of [logOf].
type gap struct {
	ratio     float64 // measured over predicted, on no scale
	miss      float64 // measured less predicted
	tolerated float64 // how far the tolerance reaches on the side of the miss
	deviation float64 // the prediction's standard deviation on that side
}

// logOf is the scale of the fit, on which overload and standstill are far off but finite.
func logOf(a models.Address, x float64) float64 {
	const farthest = 1e12
	return (&infer.Readings{Measure: a}).Log(stats.Clamp(x, 1/farthest, farthest))
}

func gapsOf(trials []trial, a models.Address) (gaps []gap) {
	for i := range trials {
		t := &trials[i]
		p := predicted(&t.expected, a)
		from := func(x float64) float64 { return logOf(a, x) - logOf(a, p.Value) }
		miss := from(t.Value(a))
		if math.IsNaN(miss) || t.fellBehind && !t.expected.Stable() {
			continue
		}
		reach := func(ends ...float64) (farthest float64) {
			for _, x := range ends {
				farthest = max(farthest, stats.Or(math.Copysign(1, miss)*from(x), 0))
			}
			return farthest
		}
		tolerated := max(reach(predicted(&t.lighter, a).Value, predicted(&t.heavier, a).Value), math.Abs(math.Log1p(math.Copysign(t.tolerance, miss))))
		gaps = append(gaps, gap{stats.Or(t.Value(a)/p.Value, 1), miss, tolerated, reach(p.Low, p.High) / stats.Z90})
	}
	return gaps
}

// exceeds reports whether the median gap is too wide, where one reading has so much noise.
func exceeds(gaps []gap, noise, z float64) bool {
	if len(gaps) > 2 {
		noise *= math.Sqrt(math.Pi / 2) // a median is less precise than a mean
	}
	noise /= math.Sqrt(float64(len(gaps)))
	return math.Abs(stats.Median(stats.Map(gaps, func(g gap) float64 {
		return g.miss / max(g.tolerated, z*math.Hypot(g.deviation, noise))
	}))) > 1
}

// noiseOf is the standard deviation of one reading. It comes from the steps between neighbouring
// points, which a shift or a trend hardly moves. What was expected counts as one more of them.
func noiseOf(f models.Field, gaps []gap) float64 {
	expected := infer.ExpectedNoise(f)
	if f == models.P99 || f == models.P999 {
		expected *= 2 // they rest on few requests; by judgement
	}
	steps := make([]float64, len(gaps)-1)
	for i := range steps {
		steps[i] = (gaps[i+1].miss - gaps[i].miss) / math.Sqrt2
	}
	seen := stats.Or(stats.Scale(steps), 0)
	return math.Sqrt((expected*expected + float64(len(steps))*seen*seen) / float64(len(gaps)))
}

// errorOfMean is that of some cells on the scale of logOf; 0 for fewer than two.
func errorOfMean(a models.Address, cells []float64) float64 {
	if len(cells) < 2 {
		return 0
	}
	return stat.StdErr(stat.StdDev(stats.Map(cells, func(x float64) float64 { return logOf(a, x) }), nil), float64(len(cells)))
}
