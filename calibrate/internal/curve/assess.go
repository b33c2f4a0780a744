package curve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/stats"
)

// HeldOutError is the median relative error of throughput on runs that were left out of
// the fit, a third of the configurations at a time. It is NaN for fewer than four.
func HeldOutError(ctx context.Context, test Test, seed uint64) (float64, error) {
	const folds = 3
	var configs []Config
	for _, r := range test.Runs {
		configs = append(configs, r.Config)
	}
	slices.SortFunc(configs, compareConfigs)
	if configs = slices.Compact(configs); len(configs) <= folds {
		return math.NaN(), nil
	}
	var misses []float64
	for fold := range folds {
		kept, left := Test{ThinkKnown: test.ThinkKnown}, []Run(nil)
		for _, r := range test.Runs {
			// The lightest load stays in, as it would in any test.
			if i, _ := slices.BinarySearchFunc(configs, r.Config, compareConfigs); i > 0 && i%folds == fold {
				left = append(left, r)
			} else {
				kept.Runs = append(kept.Runs, r)
			}
		}
		in, err := infer(ctx, kept, particles/4, seed)
		if err != nil {
			return 0, err
		}
		best, err := in.bestSystem(ctx)
		if err != nil {
			return 0, err
		}
		misses = append(misses, best.Misses(left)...)
	}
	return stats.Median(misses), nil
}

// Misses gives the relative error of the system's throughput for each run, in no order.
func (y *System) Misses(runs []Run) []float64 {
	runs = slices.SortedFunc(slices.Values(runs), func(a, b Run) int { return compareConfigs(a.Config, b.Config) })
	var s solver
	s.use(y)
	misses := make([]float64, len(runs))
	for i, r := range runs {
		misses[i] = math.Abs(s.solve(r.Config).Throughput/r.Throughput - 1)
	}
	return misses
}

// mostTelling is the run, at up to twice the highest load, whose throughput would take
// the most variance out of the forecast throughputs over those loads.
func (in *inference) mostTelling(best *System) Config {
	heaviest, noise := slices.MaxFunc(in.levels, byUsers), in.noise()
	half := heaviest.Config
	half.Users /= 2
	limit := 2*heaviest.Users + 1
	if len(in.collapsed) > 0 || 0.9*best.Outcomes(half)[0].Throughput > heaviest.Throughput {
		limit = heaviest.Users + 1 // nobody plans to run further down a falling curve
	}
	var within []int
	for i, c := range in.configs {
		if c.Users <= limit {
			within = append(within, i)
		}
	}
	weights := make([]float64, len(in.configs))
	for i, o := range best.Outcomes(in.configs...) {
		weights[i] = o.Throughput * o.Throughput
	}
	var telling Config
	most, means := -1.0, in.mean[throughput]
	for _, i := range within {
		doubt := stats.Median(in.doubt[throughput][i])
		gain := math.Pow(doubt, 4) * weights[i]
		for _, j := range within {
			gain += math.Pow(stat.Covariance(means[i], means[j], nil), 2) * weights[j]
		}
		if gain /= stat.Variance(means[i], nil) + doubt*doubt + noise*noise; gain > most {
			telling, most = in.configs[i], gain
		}
	}
	return telling
}
