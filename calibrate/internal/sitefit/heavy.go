package sitefit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// The robust loss takes a lone miss for an outlier. Under the heaviest load it is more
// often the first sign of what the site lacks, and plans rest on that load most.

// A heavyMiss is a measure that the site follows under light load, but not under the heaviest.
type heavyMiss struct {
	measure          models.Address
	measured, fitted float64
	excess           float64 // the logarithm of how much worse it was than fitted, less that under light load
}

// notable is an excess of a quarter: about twice the most seen in real traces that had no hidden limit.
const notable = 0.22

// heavyMisses compares the times of each workload that has a fair share of the requests,
// and the throughput of arrivals that were too many.
func (f *fitter) heavyMisses(ctx context.Context) ([]heavyMiss, error) {
	const fewestTrials = 3
	if len(f.trials) < fewestTrials || f.timeless || !slices.ContainsFunc(f.free, isWork) {
		return nil, nil
	}
	trials := slices.Clone(f.trials)
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(f.totalFlow(&a), f.totalFlow(&b)) })
	configurations := make([][]models.Setting, len(trials))
	for k := range trials {
		configurations[k] = trials[k].settings
	}
	// An interval holds too few requests for a percentile.
	percentiles := !f.series && f.Method == models.Auto && slices.ContainsFunc(f.Measures, func(a models.Address) bool { return a.Field.IsPercentile() })
	results, err := models.SolveEach(ctx, f.best, configurations, models.Options{Method: f.solving.Method, Percentiles: percentiles})
	if err != nil {
		return nil, err
	}
	var misses []heavyMiss
	for _, a := range f.Measures {
		if series := f.missesByLoad(a, trials, results); len(series) > 0 {
			misses = append(misses, lastOf(series))
		}
	}
	return misses, nil
}

func (f *fitter) missesByLoad(a models.Address, trials []trial, results []models.Result) []heavyMiss {
	const fairShare = 0.05
	isTime := a.Field == models.Response || a.Field.IsPercentile()
	isBacklog := a.Field == models.Throughput && a.Owner != "" && f.Class(f.rows[0], a.Owner) == models.Transaction
	heaviest := &trials[len(trials)-1]
	if !isTime && !isBacklog || a.Owner != "" && heaviest.flow(a.Owner) < fairShare*f.totalFlow(heaviest) {
		return nil
	}
	var misses []heavyMiss
	for k := range trials {
		// The median keeps a stall in one interval from counting.
		measured := min(trials[k].value(a), stats.Median(present(f.Column(a), trials[k].rows)))
		if fitted, ok := results[k].Measure(a); ok && measured > 0 && fitted.Value > 0 {
			excess := math.Log(measured / fitted.Value)
			if isBacklog {
				excess *= -2 // a capacity is read more precisely than a time
			}
			misses = append(misses, heavyMiss{a, measured, fitted.Value, excess})
		}
	}
	return misses
}

// lastOf is the last miss of a time, less what the lighter half share. Backlogs all show the capacity.
func lastOf(misses []heavyMiss) heavyMiss {
	last := misses[len(misses)-1]
	if last.measure.Field != models.Throughput {
		light := make([]float64, (len(misses)+1)/2)
		for k := range light {
			light[k] = misses[k].excess
		}
		last.excess -= stats.Median(light)
	}
	return last
}

// hopeful picks the measure that turned out worst beside the fit, if that is notable.
func hopeful(misses []heavyMiss) (worst heavyMiss, ok bool) {
	for _, m := range misses {
		if m.excess > max(notable, worst.excess) {
			worst, ok = m, true
		}
	}
	return worst, ok
}

// gloomy picks the percentile that turned out best beside the fit, if that is notable.
func gloomy(misses []heavyMiss) (worst heavyMiss, ok bool) {
	for _, m := range misses {
		if m.measure.Field.IsPercentile() && m.excess < min(-notable, worst.excess) {
			worst, ok = m, true
		}
	}
	return worst, ok
}

// doubtLimit warns where the model misses the limit, or the measurements show none.
func (f *fitter) doubtLimit(ctx context.Context, p profile) error {
	misses, err := f.heavyMisses(ctx)
	if m, ok := hopeful(misses); ok {
		f.warn("under the heaviest load %s was %s, but the model gives %s, so it lacks something that fills up, such as a pool, a lock or a disk, and plans for this load or more are too hopeful; measure what it is, or give the site a channel with count and demands fit",
			m.measure, m.measure.Field.Format(m.measured), m.measure.Field.Format(m.fitted))
		return nil
	}
	if m, ok := gloomy(misses); ok {
		f.warn("under the heaviest load %s was %s, but the model gives %s, so plans for it may buy too much; if requests are served in order of arrival, make that resource a channel",
			m.measure, m.measure.Field.Format(m.measured), m.measure.Field.Format(m.fitted))
	}
	f.doubtLightLoad(p)
	return err
}
