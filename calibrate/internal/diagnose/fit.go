package diagnose

import (
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// misfits warns where the site does not follow the measurements.
func misfits(d *dataset.Data, fit *structure.Fit, assessment *assess.Assessment) (all models.Diagnostics) {
	var scattered []string
	for _, held := range assessment.Held {
		a := held.Predicted.Address
		own := readable(stats.Filter(assessment.Pairs, func(p residual.Pair) bool { return p.Address == a && p.Measured > 0 }))
		misses := stats.Map(own, func(p residual.Pair) float64 {
			return stats.Clamp(math.Log(p.Fitted/p.Measured), -farthestMiss, farthestMiss)
		})
		if a.Field == models.Useful && d.Has(a.Owner, models.Utilization) {
			continue
		}
		if a.Field == models.Throttled {
			all = append(all, throttling(held)...)
			continue
		}
		bias := stats.Median(misses)
		isBiased := math.Abs(bias) > biased && !a.Field.IsPercentile()
		if held.Disagrees || isBiased && !discrepancy.Corrects(assessment.Ensemble.Evidence, a) {
			all = append(all, mismatch(d, fit, held, bias))
		} else if isBiased {
			all = append(all, models.Warnf("corrected", "by itself the site typically gives %s as the measured %s, so predictions are corrected to that, and are rough away from it; %s",
				timesAsMuch(bias), a, remedyForBias(d, fit, a, bias)).At(a))
		}
		switch {
		case isBiased || a.Field.IsPercentile():
		case len(misses) >= fewestMisses && stats.Scale(misses) > erraticFrom(d, a):
			scattered = append(scattered, fmt.Sprintf("%s (by %s)", a, wording.Percent(stats.Median(stats.Map(misses, math.Abs)))))
		case a.Field == models.Throughput && !d.Series && d.Zigzag() <= erraticZigzag:
			all = append(all, overpromise(d, own)...)
		}
	}
	const again = "repeat the runs for longer, on a quiet machine and with a steady mix"
	if d.Zigzag() > erraticZigzag {
		all = append(all, models.Warnf("erratic", "the measurements are erratic: they scatter by about %s around any smooth curve; %s", wording.Percent(d.Zigzag()), again))
	} else if scattered != nil {
		all = append(all, models.Warnf("erratic", "the measurements are erratic, or the site lacks something: the model typically misses %s; %s", wording.List(scattered), again))
	}
	if !fit.Modes[0].Converged {
		all = append(all, models.Warnf("unsettled-fit", "the fit stopped before it had settled, so its values are rough; state some of the unknowns, or measure a wider range of load"))
	}
	return all
}

// readable leaves out utilizations so low that a miss says nothing. To pick the rows
// that were measured higher would keep only the spikes of an idle resource.
func readable(pairs []residual.Pair) []residual.Pair {
	usual := stats.Median(stats.Map(pairs, func(p residual.Pair) float64 { return p.Measured }))
	return stats.Filter(pairs, func(p residual.Pair) bool {
		return p.Address.Field != models.Utilization || max(p.Fitted, usual) > readableMiss
	})
}

func erraticFrom(d *dataset.Data, a models.Address) float64 {
	switch {
	case d.Series && a.Field != models.Utilization:
		return erraticInterval
	case a.Field == models.Throughput:
		return erraticThroughput
	}
	return erraticRun
}

// throttling is judged by the difference, since it is mostly near 0, where a ratio says nothing.
func throttling(held residual.Held) models.Diagnostics {
	if a := held.Predicted.Address; math.Abs(held.Predicted.Value-held.Measured) > throttledGap {
		return models.Diagnostics{models.Warnf("throttling-differs", "in the busy period %s was %s, but the site gives %s; state the threads that run at once as %s.count, and check its quota",
			a, wording.Percent(held.Measured), wording.Percent(held.Predicted.Value), a.Owner).At(a)}
	}
	return nil
}

// mismatch speaks of the busy period if the miss is greater there than it usually is.
func mismatch(d *dataset.Data, fit *structure.Fit, held residual.Held, byRow float64) models.Diagnostic {
	a, usual, busy := held.Predicted.Address, -math.Log1p(held.Error), math.Log(held.Predicted.Value/held.Measured)
	if !held.Disagrees {
		usual = byRow
	}
	bias, how := stats.Clamp(usual, -farthestMiss, farthestMiss), "typically predicts"
	if math.Abs(usual) < biased && math.Abs(busy) > math.Abs(usual) {
		bias, how = stats.Clamp(busy, -farthestMiss, farthestMiss), "predicts, under the heaviest load,"
	}
	size := wording.Percent(-math.Expm1(bias)) + " less"
	if bias >= farthestMiss {
		size = "an overload"
	} else if bias > 0 {
		size = timesAsMuch(bias)
	}
	return models.Seriousf("mismatch", "the site does not match the measured %s: it %s %s; %s", a, how, size, remedyForBias(d, fit, a, bias)).At(a)
}

func timesAsMuch(log float64) string {
	return models.Speed.Format(stats.Round(math.Exp(log), 2)) + " times as much"
}

// remedyForBias is for a site whose logarithm of a measure lies so far above the measured one.
func remedyForBias(d *dataset.Data, fit *structure.Fit, a models.Address, bias float64) string {
	switch delayed := slices.ContainsFunc(fit.Site.Resources, func(r models.Resource) bool { return r.Kind == models.Delay }); {
	case fit.Empirical():
		return "check its unit, and that it is of the same runs; or describe the system in a site file"
	case a.Field == models.Response && bias < 0 && !delayed:
		return "requests also wait for something that the site lacks; add a resource of kind delay, with its demand fit"
	case a.Field == models.Response && bias > 0 && len(d.Laws()) > 0:
		return "check the number of units; if it is right, the system lets short requests go first"
	case fit.Draft.Source != sketch.Given:
		return "check its unit, and that it is of the same period; or describe the system in a site file"
	}
	return "check the values that the site states, or mark them fit"
}

// overpromise names the heaviest load of a setup that fell farthest short of the fit. The
// robust loss passes over such a run, but it may be the one that shows the limit.
func overpromise(d *dataset.Data, pairs []residual.Pair) (worst models.Diagnostics) {
	most := overpromised
	for _, curve := range d.Curves(d.Points) {
		runs := origins(d.Sample, curve[len(curve)-1].Rows)
		own := stats.Filter(pairs, func(p residual.Pair) bool { return slices.Contains(runs, p.Origin) })
		if ratio := stats.Median(stats.Map(own, func(p residual.Pair) float64 { return p.Fitted / p.Measured })); ratio > most {
			most, worst = ratio, models.Diagnostics{models.Warnf("short-run", "the site promises %s more %s than the heaviest load gave; repeat that run, and if it holds, trust it",
				wording.Percent(ratio-1), own[0].Address).At(own[0].Address).From(runs...)}
		}
	}
	return worst
}

// heavyLoad warns where the site follows the light loads, but not the heaviest.
func heavyLoad(d *dataset.Data, fit *structure.Fit, misses residual.Misses) models.Diagnostics {
	isShape := func(m residual.Miss) bool {
		return m.Measure.Field.IsPercentile() && infer.ShowsMean(d, m.Measure.Owner)
	}
	contrast := func(m residual.Miss) string {
		return fmt.Sprintf("under the heaviest load %s was %s, but the model gives %s", m.Measure, m.Measure.Field.Format(m.Measured), m.Measure.Field.Format(m.Fitted))
	}
	if m, ok := slices.DeleteFunc(slices.Clone(misses), isShape).Optimistic(); ok {
		return models.Diagnostics{models.Seriousf("too-hopeful", "%s, so it lacks something that fills up, such as a pool, a lock or a disk, and plans for this load or more are too hopeful; measure what it is, or give the site a channel with count and demands fit",
			contrast(m)).At(m.Measure)}
	}
	if m, ok := misses.Pessimistic(); ok && fit.Draft.Source == sketch.Given {
		return models.Diagnostics{models.Warnf("too-cautious", "%s, so far from that load plans for it may buy too much; if requests are served in order of arrival, make that resource a channel",
			contrast(m)).At(m.Measure)}
	}
	return nil
}
