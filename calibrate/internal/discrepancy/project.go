package discrepancy

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// project finds the plainest site that predicts like the forecast's consensus: it refines
// the best mode and the closest, and then drops the parts that do not pay for themselves. Source: the
// projection predictive method of Piironen, Paasiniemi and Vehtari, Electronic Journal of Statistics 14, 2020.
func project(ctx context.Context, f *forecast, modes []infer.Mode, needed func(models.Address) bool) (*models.Site, error) {
	targets := f.targets()
	modes = ofLikeliestModel(modes)
	results, err := solveAll(ctx, stats.Map(modes, func(m infer.Mode) *models.Site { return m.Site }), targets.Configurations, f.options)
	if err != nil {
		return nil, err
	}
	order := make([]int, len(modes))
	floats.ArgsortStable(stats.Map(results, func(results []models.Result) float64 { return distance(targets, results) }), order)
	starts := slices.Compact(slices.Sorted(slices.Values(append(order[:min(closeStarts, len(order))], 0))))
	refined, err := stats.MapConcurrently(starts, func(i int) (infer.Mode, error) {
		problem := infer.Problem{Likelihood: targets, Base: modes[i].Base, Parameters: slices.Clone(modes[i].Parameters)}
		for j, s := range modes[i].Settings() {
			problem.Parameters[j].Typical = s.Value.Number // what the targets do not show stays as it is
		}
		m, err := problem.Descend(ctx, modes[i].Settings())
		if err != nil {
			return m, err
		}
		return prune(ctx, m, needed)
	})
	if err != nil {
		return nil, err
	}
	best := slices.MinFunc(refined, func(a, b infer.Mode) int { return cmp.Compare(charged(a), charged(b)) })
	return best.Site.With(stats.Map(best.Settings(), func(s models.Setting) models.Setting {
		return s.Address.Set(stats.Round(s.Value.Number, siteDigits))
	})...)
}

// ofLikeliestModel lets the posterior decide whether there is a lock. That settles what
// more cores give, which few targets show. The mode with the most weight comes first.
func ofLikeliestModel(modes []infer.Mode) []infer.Mode {
	weights := map[int]float64{}
	for _, m := range modes {
		weights[m.Model] += m.Weight
	}
	likeliest := slices.MaxFunc(modes, func(a, b infer.Mode) int { return cmp.Compare(weights[a.Model], weights[b.Model]) }).Model
	modes = stats.Filter(modes, func(m infer.Mode) bool { return m.Model == likeliest })
	slices.SortStableFunc(modes, func(a, b infer.Mode) int { return cmp.Compare(b.Weight, a.Weight) })
	return modes
}

// targets is the consensus as a likelihood.
func (f *forecast) targets() *infer.Likelihood {
	const kept = mostTargets / 4 // the design's last, which lie beyond the measurements
	all := stats.Indexes(len(f.design))
	split := max(len(all)-kept, 0)
	chosen := slices.Concat(stats.Thin(all[:split], mostTargets-kept), all[split:])
	l := &infer.Likelihood{Configurations: stats.Map(chosen, func(k int) []models.Setting { return f.design[k] }), Options: f.options, Dear: f.dear}
	for _, c := range f.curves {
		l.Readings = append(l.Readings, infer.Readings{
			Measure: c.Measure, At: stats.Indexes(len(chosen)), Noise: 1, EffectiveSize: float64(len(chosen)),
			Values:  stats.Map(chosen, func(k int) float64 { return c.Exp(c.consensus[k]) }),
			Spreads: stats.Map(chosen, func(k int) float64 { return math.Hypot(c.tolerance[k], leastTolerance) }),
		})
	}
	return l
}

func distance(l *infer.Likelihood, results []models.Result) (sum float64) {
	for _, r := range l.Readings {
		for n := range r.Values {
			sum += math.Abs(r.Miss(n, results)) / r.Spreads[n]
		}
	}
	return sum
}

// charged is the mode's cost, with a charge for each parameter that people would have to read.
func charged(m infer.Mode) float64 {
	return m.Cost + partCost*float64(len(m.Parameters)*len(m.Configurations)*len(m.Readings))
}

// prune tries each parameter at 0, the last first.
func prune(ctx context.Context, m infer.Mode, needed func(models.Address) bool) (infer.Mode, error) {
	for _, p := range slices.Backward(m.Parameters) {
		if p.Lower > 0 || needed(p.Address) || addr.IsWork(p.Address) && p.At == sketch.Processor {
			continue
		}
		base, err := m.Base.With(p.Set(0))
		if err != nil {
			return m, err
		}
		plainer := infer.Problem{Likelihood: m.Likelihood, Base: base, Parameters: stats.Filter(m.Parameters, func(q infer.Parameter) bool { return q != p })}
		other, err := plainer.Descend(ctx, m.Settings())
		if err != nil {
			return m, err
		}
		if charged(other) < charged(m) {
			m = other
		}
	}
	return m, nil
}
