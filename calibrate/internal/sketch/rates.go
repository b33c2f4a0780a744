package sketch

import (
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// What marks a sweep of paced rates. By judgement.
const (
	fewestPaced = 3    // runs with the same settings
	pacedRange  = 1.5  // highest over lowest throughput among them, while most users paused
	pastPeak    = 1.01 // of the highest throughput: the rate that a run which fell behind is taken to have had
	fellShort   = 0.9  // the most of that rate that it is taken to have served
)

// withPacedRates finds runs whose generator held a rate, and only had its users in reserve: the same
// number of them got far more done in one run than in another. It gives every such run its rate instead.
func withPacedRates(seen *ingest.Observations) (*ingest.Observations, models.Diagnostics) {
	t := newTotals(seen)
	isUsers := func(s models.Setting) bool { return s.Address.Field == models.Users }
	statesThink := func(s models.Setting) bool { return s.Address.Field == models.Think || s.Address.Field == models.Pace }
	flow := func(row int) float64 { return t.at(row, models.Throughput) }
	runs := stats.Filter(stats.Indexes(len(seen.Rows)), func(row int) bool {
		settings := seen.Rows[row].Settings
		return len(stats.Filter(settings, isUsers)) == 1 && !slices.ContainsFunc(settings, statesThink) && flow(row) > 0 && t.at(row, models.Response) > 0
	})
	users := func(row int) models.Setting { return stats.Filter(seen.Rows[row].Settings, isUsers)[0] }
	paused := stats.Filter(runs, func(row int) bool { return flow(row)*t.at(row, models.Response) < users(row).Value.Number/2 })
	sweeps := func(row int) bool {
		alike := stats.Map(stats.Filter(paused, func(other int) bool { return slices.Equal(seen.Rows[other].Settings, seen.Rows[row].Settings) }), flow)
		return len(alike) >= fewestPaced && slices.Max(alike) > pacedRange*slices.Min(alike)
	}
	if !slices.ContainsFunc(stats.Thin(paused, 64), sweeps) {
		return seen, nil
	}
	rated := *seen
	rated.Rows = slices.Clone(seen.Rows)
	peak := slices.Max(stats.Map(runs, flow))
	var origins []string
	for _, row := range runs {
		rate := flow(row)
		if !slices.Contains(paused, row) && rate < peak {
			rate = max(pastPeak*peak, rate/fellShort)
		}
		run := &rated.Rows[row]
		run.Settings = append(slices.DeleteFunc(slices.Clone(run.Settings), isUsers), addr.Of(users(row).Address.Owner, models.Rate).Set(rate))
		origins = append(origins, run.Origin)
	}
	return &rated, models.Diagnostics{models.Notef("paced-rates", "runs with the same users got very different throughputs while most users paused, so the generator is taken to have set a rate; "+
		"a run that kept most users waiting and fell short of the peak counts as an overload just above it").From(origins...)}
}
