package ingest

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A Variability says how the number of arrivals in windows of one length varies, beyond chance.
type Variability struct {
	Window   float64 // seconds
	Windows  float64 // that were counted
	Requests float64 // logged in each, on average

	// Variance and Third are the central moments of the windows' rates, about the mean of their
	// interval and in units of the mean of all. For Poisson arrivals both are 0, give or take.
	Variance, Third float64
}

// A logged is the arrivals of one workload in one log.
type logged struct {
	*log
	class int
}

// logsOf lists those that have a workload's arrivals. Those of a load test's users depend on the responses, and do not count.
func (o *Observations) logsOf(workload string, rows []int) (logs []logged) {
	for _, i := range rows {
		if row := &o.Rows[i]; row.IsLogged(workload) && !row.log.isTest {
			l := logged{row.log, row.log.streams[row.stream(workload)].class}
			if !slices.ContainsFunc(logs, func(seen logged) bool { return seen.series == l.series }) {
				logs = append(logs, l)
			}
		}
	}
	return logs
}

// Variability is that of a workload's logged arrivals within some rows, in windows that double
// in length. It is nil if they were not logged. Of several logs, it takes the first row's.
func (o *Observations) Variability(workload string, rows []int) (found []Variability) {
	logs := o.logsOf(workload, rows)
	if len(logs) == 0 {
		return nil
	}
	var spans []tally.Span
	for _, i := range rows {
		if row := &o.Rows[i]; row.log != nil && row.log.series == logs[0].series {
			spans = append(spans, row.span)
		}
	}
	for _, v := range logs[0].series.Variability(logs[0].class, spans) {
		found = append(found, Variability{v.Window, v.Windows, v.Mean, v.Second / (v.Mean * v.Mean), v.Third / (v.Mean * v.Mean * v.Mean)})
	}
	return found
}

// longestSilence is the seconds without a request that are replayed, by judgement. Of
// a longer one, the rest is taken for a missing piece of log.
const longestSilence = hour

// Arrivals gives a workload's load from all of its logs, also where no row covers them. It has
// the requests that succeeded or were turned away, and no Arrivals if none were logged.
func (o *Observations) Arrivals(workload string) models.Load {
	rows := make([]int, len(o.Rows))
	for i := range rows {
		rows[i] = i
	}
	load := models.Load{Workload: workload}
	for _, l := range o.logsOf(workload, rows) {
		before := len(load.Arrivals)
		for time, requests := range l.series.Arrivals(l.class) {
			load.Arrivals = append(load.Arrivals, models.Arrival{Time: time, Requests: requests})
		}
		if len(load.Arrivals) > before {
			load.Intervals = append(load.Intervals, l.intervals(load.Arrivals[before].Time)...)
			load.Resolution = max(load.Resolution, l.series.Resolution())
		}
	}
	slices.SortStableFunc(load.Arrivals, func(a, b models.Arrival) int { return cmp.Compare(a.Time, b.Time) })
	return load
}

// intervals are the log's stretches, each with the silence before it.
func (l logged) intervals(firstArrival float64) (intervals []models.Interval) {
	from := math.Floor(firstArrival)
	for _, stretch := range l.series.Stretches() {
		from = min(max(from, stretch.From-longestSilence), stretch.From)
		counts := l.series.Count(stretch, l.class)
		intervals = append(intervals, models.Interval{From: instant(from), To: instant(stretch.To), Rate: (counts.Completions + counts.Shed) / (stretch.To - from)})
		from = stretch.To
	}
	return intervals
}
