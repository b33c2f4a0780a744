package curve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/interp"

	"github.com/headroom/headroom/calibrate/internal/stats"
)

// maxRates is the longest table. It must reach to twice the highest measured load.
const maxRates = 4096

// needsTable reports whether the measurements show a shape that the plain system lacks,
// and a table can stand in for it. A table says nothing of other machines, of time
// spent thinking or of utilization, so it serves only for a bare curve.
func (in *inference) needsTable(plain *System) bool {
	for _, l := range slices.Concat(in.levels, in.collapsed) {
		if l.machine() != (Config{}) || !math.IsNaN(l.Utilization) || 2*l.Users > maxRates {
			return false
		}
	}
	// A plain system will do if it is close to most runs and not far from the rest, or if
	// the runs themselves are as uneven as that.
	const usualMiss, worstGap = 0.01, 0.03
	gaps, _ := in.gaps(plain, throughput)
	gap, miss := rootMeanSquare(gaps), stats.Median(plain.Misses(runsOf(in.levels)))
	noise := max(in.noise()/2, usualMiss)
	for _, depth := range valleys(slices.Concat(in.levels, in.dips)) {
		noise = max(noise, depth)
	}
	visible := gap > noise && (miss > usualMiss || gap > worstGap)
	return len(in.collapsed) > 0 || len(in.levels) >= 3 && visible
}

// tabulate makes a system whose log throughput follows values at the configurations, and
// then any collapse, which comes at the given quantile of the loads where it may.
func (in *inference) tabulate(values []float64, quantile float64) System {
	edge := math.Inf(1)
	if len(in.collapsed) > 0 {
		last := in.levels[len(in.levels)-1].Users
		edge = last * math.Pow(in.collapsed[0].Users/last, quantile)
	}
	var loads, logs []float64
	for i, c := range in.configs {
		if c.Users <= edge || i < 2 {
			loads, logs = append(loads, math.Log(c.Users)), append(logs, values[i])
		}
	}
	for _, l := range in.collapsed {
		if load := math.Log(l.Users); load > loads[len(loads)-1] {
			if l.Config == in.collapsed[0].Config && l.Users > edge+1 && math.Log(edge+1) > loads[len(loads)-1] {
				loads, logs = append(loads, math.Log(edge+1)), append(logs, math.Log(l.Throughput))
			}
			loads, logs = append(loads, load), append(logs, math.Log(l.Throughput)+(quantile-0.5))
		}
	}
	var line interp.PiecewiseLinear
	_ = line.Fit(loads, logs) // always nil
	rates := make([]float64, min(int(math.Round(math.Exp(loads[len(loads)-1]))), maxRates))
	for n := range rates {
		rates[n] = math.Exp(line.Predict(math.Log(float64(n+1))) - logs[0])
	}
	rates = withoutFlatEnd(rates)
	return System{Units: int(math.Round(slices.Max(rates))), Demand: math.Exp(-logs[0]), Rates: rates}
}

// withoutFlatEnd drops the rates that the repetition of an earlier one stands for.
func withoutFlatEnd(rates []float64) []float64 {
	const flat = 0.003
	last, end := rates[len(rates)-1], len(rates)
	for end > 1 && math.Abs(rates[end-2]/last-1) < flat {
		end--
	}
	return rates[:end]
}
