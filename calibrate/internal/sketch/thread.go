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

// What marks one busy thread in a load test. By judgement.
const (
	plateauGain = 0.2  // power of the users by which throughput rose at most, over the last step
	oneCore     = 0.12 // how far the busy units may be from 1 then
)

// inferOneThread gives the runs a busiest core, if throughput levelled off on several cores with just one of them busy.
func (l *layout) inferOneThread(runs *ingest.Observations) models.Diagnostics {
	utilization, busiest := runs.Column(addr.Of(Processor, models.Utilization)), runs.Column(addr.Of(Processor, models.BusiestCore))
	users := func(run ingest.Observation) float64 { return addr.Number(run.Settings, l.population) }
	cores := func(run ingest.Observation) float64 {
		return addr.Number(run.Settings, addr.Of(Processor, models.Count))
	}
	busy := func(run ingest.Observation) float64 { return run.Values[utilization] * cores(run) }
	byUsers := func(a, b ingest.Observation) int { return cmp.Compare(users(a), users(b)) }
	last := slices.MaxFunc(runs.Rows, byUsers)
	lighter := stats.Filter(runs.Rows, func(run ingest.Observation) bool { return users(run) < users(last) && cores(run) == cores(last) })
	if len(lighter) == 0 || cores(last) < 2 || !(math.Abs(busy(last)-1) < oneCore) ||
		slices.ContainsFunc(runs.Rows, func(run ingest.Observation) bool { return run.Values[busiest] >= 0 || busy(run) > 1+oneCore }) {
		return nil
	}
	before := slices.MaxFunc(lighter, byUsers)
	if math.Abs(math.Log(last.Values[0]/before.Values[0])) > plateauGain*math.Log(users(last)/users(before)) {
		return nil
	}
	for _, run := range runs.Rows {
		run.Values[busiest] = min(busy(run)/busy(last), 1)
	}
	return models.Diagnostics{models.Notef("one-thread", "throughput levelled off with one of %g cores' worth of time in use, so that is taken to be one core's; sar -P ALL would show it", cores(last))}
}
