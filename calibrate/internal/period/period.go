// Package period finds the busy period of a series: the intervals whose load a plan is made for.
package period

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
)

// The busy period, as docs/calibration.md defines it. By judgement.
const (
	usualQuantile = 0.95 // of the intervals, by load
	reach         = 0.02 // share of the intervals on each side of a quantile
	fewestBeside  = 2    // intervals on each side

	peakLength = 10 * time.Minute // that a peak must last; anything shorter is averaged over it
	alike      = 1.05             // ratio of two loads that count as the same
	spikeRatio = 1.25             // times the busy load, from which a peak that is left out is told of
)

const (
	day   = 24 * time.Hour
	week  = 7 // days
	clock = "15:04"
)

// An Interval is a row of a series.
type Interval struct {
	Row    int
	End    time.Time // zero if not known
	Length time.Duration
	Load   float64 // in any unit
}

func (i Interval) start() time.Time { return i.End.Add(-i.Length) }

// A Period is some intervals.
type Period struct {
	Rows []int
	Load float64 // their mean
	Name string  // such as "the daily peak"
	When string  // such as "on 3 days, as on Friday …"; "" unless it is a peak

	// These are of the zero Choice. Usual is the load at the 95th percentile, if a peak
	// that recurs was taken instead. Spike is a far higher peak that did not recur, or nil.
	Usual float64
	Spike *Period
}

func newPeriod(intervals []Interval, name string) Period {
	return Period{Rows: stats.Map(intervals, func(i Interval) int { return i.Row }), Load: meanLoad(intervals), Name: name}
}

func meanLoad(intervals []Interval) float64 {
	return stat.Mean(stats.Map(intervals, func(i Interval) float64 { return i.Load }), nil)
}

func withTimes(intervals []Interval) []Interval {
	return stats.Filter(intervals, func(i Interval) bool { return !i.End.IsZero() })
}

// Find picks from one interval or more.
func (c Choice) Find(intervals []Interval) (Period, error) {
	timed := withTimes(intervals)
	switch {
	case c.rule == automatic:
		return Busy(intervals), nil
	case c.rule == percentile:
		return around(intervals, c.quantile, "the percentile "+c.text), nil
	case len(timed) == 0:
		return Period{}, fmt.Errorf("the busy period %s needs measurements with times; add a time column, or choose a percentile such as p99", c)
	case c.rule == highest:
		return highestPeak(windows(timed)), nil
	}
	within := stats.Filter(timed, func(i Interval) bool { return c.contains(i.End.Add(-i.Length / 2)) })
	if len(within) == 0 {
		return Period{}, fmt.Errorf("no interval lies in the busy period %s; the measurements run from %s to %s",
			c, slices.MinFunc(timed, byEnd).start().UTC().Format(time.RFC3339), slices.MaxFunc(timed, byEnd).End.UTC().Format(time.RFC3339))
	}
	return newPeriod(within, "the time "+c.text), nil
}

// around takes the intervals nearest to a quantile of the load.
func around(intervals []Interval, quantile float64, name string) Period {
	sorted := slices.SortedFunc(slices.Values(intervals), func(a, b Interval) int {
		return cmp.Or(cmp.Compare(a.Load, b.Load), cmp.Compare(a.Row, b.Row))
	})
	last := len(sorted) - 1
	middle := int(math.Round(quantile * float64(last)))
	side := min(max(int(reach*float64(last)), fewestBeside), last-middle, middle)
	return newPeriod(sorted[middle-side:middle+side+1], name)
}

// Busy is the period of the zero Choice, among one interval or more.
func Busy(intervals []Interval) Period {
	busy, all := around(intervals, usualQuantile, "the 95th percentile"), windows(withTimes(intervals))
	if len(all) == 0 {
		return busy
	}
	usual, peaks := busy.Load, dailyPeaks(all)
	consider := func(peaks []window, name string) {
		if p, ok := recurring(peaks, name); ok && p.Load > alike*busy.Load {
			p.Usual = usual
			busy = p
		}
	}
	consider(peaks, "the daily peak")
	for weekday := range week {
		consider(stats.Filter(peaks, func(w window) bool { return w.day%week == weekday }), "the weekly peak")
	}
	if top := highestPeak(all); top.Load > spikeRatio*busy.Load {
		busy.Spike = &top
	}
	return busy
}

// recurring is the peak that half of the days reach, and two at least.
func recurring(peaks []window, name string) (_ Period, ok bool) {
	if len(peaks) < 2 {
		return Period{}, false
	}
	peaks = slices.SortedStableFunc(slices.Values(peaks), func(a, b window) int { return byLoad(b, a) })
	typical := peaks[max((len(peaks)-1)/2, 1)]
	var intervals []Interval
	reached := 0
	for _, w := range peaks {
		if alike*w.load < typical.load {
			break
		}
		if reached++; w.load <= alike*typical.load {
			intervals = append(intervals, w.intervals...)
		}
	}
	p := newPeriod(intervals, name)
	p.When = fmt.Sprintf("on %s, as %s", wording.Count(reached, "day"), typical.when())
	return p, true
}

func highestPeak(all []window) Period {
	top := slices.MaxFunc(all, byLoad)
	p := newPeriod(top.intervals, "the highest peak")
	p.When = top.when()
	return p
}
