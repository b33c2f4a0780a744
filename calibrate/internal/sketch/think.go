package sketch

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// This file reads off Little's law what the users of a load test did between requests.

const (
	// noticeableThink is the share of the shortest cycle from which a pause is taken for think
	// time. Rounding and the generator's own work are less in the public load tests of docs/accuracy.md.
	noticeableThink = 0.05

	// A pace must miss the cycles by less than this share of what a think time does. By judgement.
	betterPace = 1.0 / 3
)

// A cycle is the time from one request of a user to the next.
type cycle struct{ length, response float64 }

func (c cycle) pause() float64 { return c.length - c.response }

// findThink takes the think time, if none was stated, to be what the response leaves of each
// cycle, or else finds a pace. Shown reports whether the runs settle it, if only at 0.
func (l *layout) findThink(runs *ingest.Observations) (think *models.Estimate, shown bool) {
	if l.has(models.Think) || l.population.Field == models.Jobs {
		return nil, true
	}
	var cycles []cycle
	for _, run := range runs.Rows {
		c := cycle{addr.Number(run.Settings, l.population) / run.Values[0], math.NaN()}
		for j, a := range runs.Measures {
			// A high percentile is longer than the mean, so it invents no think time.
			if addr.IsTime(a.Field) && a.Field != models.P50 {
				c.response = stats.Or(c.response, run.Values[j])
			}
		}
		if c.response > 0 && stats.IsPositive(c.length) {
			cycles = append(cycles, c)
		}
	}
	if len(cycles) == 0 {
		return nil, false
	}
	// The shortest cycles show it most precisely.
	slices.SortStableFunc(cycles, func(a, b cycle) int { return cmp.Compare(a.length, b.length) })
	short := cycles[:(len(cycles)+1)/2]
	pauses := stats.Map(short, cycle.pause)
	if paces := paces(cycles, stats.Median(pauses)); paces != nil {
		return middleOf(addr.Of(l.population.Owner, models.Pace), paces), true
	}
	if stats.Quantile(pauses, 0.25) <= noticeableThink*cycles[0].length {
		return nil, true
	}
	return middleOf(addr.Of(l.population.Owner, models.Think), pauses), true
}

// paces lists the cycles that kept a pace, if the pauses shrank as the responses grew.
func paces(cycles []cycle, think float64) []float64 {
	kept := stats.Map(stats.Filter(cycles, func(c cycle) bool { return c.pause() > c.response }), func(c cycle) float64 { return c.length })
	misses := func(predicted func(cycle) float64) []float64 {
		return stats.Map(cycles, func(c cycle) float64 { return math.Abs(predicted(c)/c.length - 1) })
	}
	pace := stats.Median(kept)
	byThink, byPace := misses(func(c cycle) float64 { return think + c.response }), misses(func(c cycle) float64 { return max(pace, c.response) })
	if len(kept) < 2 || slices.Max(byThink) < noticeableThink || floats.Sum(byPace) > betterPace*floats.Sum(byThink) {
		return nil
	}
	return kept
}

func middleOf(a models.Address, times []float64) *models.Estimate {
	e := &models.Estimate{Address: a, Value: stats.Round(stats.Median(times), 4)}
	e.Low, e.High = stats.Interval(e.Value, times)
	e.Low = max(e.Low, 0)
	return e
}
