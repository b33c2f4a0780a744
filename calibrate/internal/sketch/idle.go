package sketch

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// What marks a processor that took no part in a load test. By judgement.
const (
	idleBusy  = 0.1 // utilization that it never reached
	clearRise = 3   // factor by which the throughput rose,
	idleRise  = 1.2 // and the utilization at most
)

// dropIdleUtilization takes from the runs the measures of a processor that stayed
// idle as their throughput rose. A fit would read a demand into its background work.
func dropIdleUtilization(runs *ingest.Observations) models.Diagnostics {
	a := addr.Of(Processor, models.Utilization)
	busy := func(run ingest.Observation) float64 { return run.Values[runs.Column(a)] }
	watched := stats.Filter(runs.Rows, func(run ingest.Observation) bool { return run.Values[0] > 0 && busy(run) >= 0 })
	if len(watched) == 0 {
		return nil
	}
	byThroughput := func(a, b ingest.Observation) int { return cmp.Compare(a.Values[0], b.Values[0]) }
	light, heavy := slices.MinFunc(watched, byThroughput), slices.MaxFunc(watched, byThroughput)
	peak := slices.Max(stats.Map(watched, busy))
	if peak >= idleBusy || heavy.Values[0] < clearRise*light.Values[0] || peak > idleRise*busy(light) {
		return nil
	}
	for j, measure := range runs.Measures {
		for _, run := range runs.Rows {
			if measure.Owner == Processor {
				run.Values[j] = math.NaN()
			}
		}
	}
	return models.Diagnostics{models.Warnf("unused-column", "%s is not used, since it stayed near %s while the throughput rose from %s to %s; "+
		"check that it is of the machine that did the work, and not of the load generator",
		a, models.Utilization.Format(peak), models.Throughput.Format(light.Values[0]), models.Throughput.Format(heavy.Values[0])).At(a)}
}
