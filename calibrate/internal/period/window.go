package period

import (
	"cmp"
	"slices"
	"time"
)

// A window is intervals in a row that last as long as a peak must.
type window struct {
	intervals []Interval
	load      float64 // their mean
	day       int     // of a daily peak, from 0
}

func (w window) start() time.Time { return w.intervals[0].start() }

func (w window) when() string {
	return "on " + w.start().UTC().Format("Monday 2006-01-02 at 15:04 UTC")
}

func byLoad(a, b window) int { return cmp.Compare(a.load, b.load) }

func byEnd(a, b Interval) int { return a.End.Compare(b.End) }

// windows lists in order the shortest window that ends with each interval. The start of a
// recording has none, unless it is too short to have any.
func windows(intervals []Interval) (all []window) {
	intervals = slices.SortedStableFunc(slices.Values(intervals), byEnd)
	first, sum := 0, 0.0
	for i, last := range intervals {
		sum += last.Load
		for first < i && last.End.Sub(intervals[first+1].start()) >= peakLength {
			first, sum = first+1, sum-intervals[first].Load
		}
		if last.End.Sub(intervals[first].start()) >= peakLength || i == len(intervals)-1 && len(all) == 0 {
			all = append(all, window{intervals: intervals[first : i+1], load: sum / float64(i+1-first)})
		}
	}
	return all
}

// dailyPeaks has the heaviest window of each day. Days start twelve hours from the
// heaviest of all, so that a spike at midnight is not taken for two.
func dailyPeaks(all []window) (peaks []window) {
	noon := slices.MaxFunc(all, byLoad).start()
	origin := noon.Add(-noon.Sub(all[0].start()).Truncate(day) - day - day/2)
	for _, w := range all {
		w.day = int(w.start().Sub(origin) / day)
		switch last := len(peaks) - 1; {
		case last < 0 || peaks[last].day != w.day:
			peaks = append(peaks, w)
		case w.load > peaks[last].load:
			peaks[last] = w
		}
	}
	return peaks
}
