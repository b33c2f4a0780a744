package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A Trend is the factor by which the load grows in a day, with its 90% interval.
type Trend struct {
	PerDay, Low, High float64
	Days              float64 // how long the measurements were

	// CatchUp is the busy load at the end of the measurements, as a multiple of
	// that of all of them together, which is the one that [Fit] calibrates.
	CatchUp float64
}

const (
	week           = 7       // days
	longestRecord  = 5 * 365 // days; older measurements say little of today's growth
	notableCatchUp = 1.05    // times the calibrated load; by judgement
)

// Growth finds the trend of the total throughput, or else of the processor time
// used. It compares whole days, and only like weekdays, so it needs two weeks.
// Source: the seasonal form of the estimator of Theil and Sen.
func Growth(seen *ingest.Observations) (Trend, error) {
	trend, err := dailyTrend(seen)
	if err == nil {
		trend.CatchUp = catchUp(seen, trend.PerDay)
	}
	return trend, err
}

// staleLoad doubts a busy period that was calibrated from a load that has since grown.
func staleLoad(seen *ingest.Observations, calibrated []models.Estimate) models.Diagnostics {
	isLoad := func(e models.Estimate) bool { return e.Address.Field == models.Rate || e.Address.Field == models.Users }
	if !slices.ContainsFunc(calibrated, isLoad) {
		return nil
	}
	trend, err := dailyTrend(seen)
	if err != nil || trend.Low <= 1 {
		return nil
	}
	factor := catchUp(seen, trend.PerDay)
	if factor < notableCatchUp {
		return nil
	}
	return models.Diagnostics{models.Warnf("stale-load",
		"the load grew during the measurements, and by their end the busy period was %s times the calibrated one; plan from them with --growth fit, or state the load",
		models.Speed.Format(factor))}
}

// dailyTrend leaves out the CatchUp, for which every row has to be sorted.
func dailyTrend(seen *ingest.Observations) (Trend, error) {
	days, levels := dailyLoad(seen)
	if len(days) == 0 {
		return Trend{}, errors.New("growth can be fitted only to measurements with a time and a throughput or utilization; state it instead, as in 5%/month")
	}
	length := days[len(days)-1] - days[0] + 1
	cycle := week
	if length > week*float64(len(days))/2 {
		cycle = 1 // too sparse to have weekdays to compare
	}
	var slopes []float64
	for i := range days {
		for j := range i {
			if apart := days[i] - days[j]; int(apart)%cycle == 0 {
				slopes = append(slopes, (levels[i]-levels[j])/apart)
			}
		}
	}
	const fewestPairs = 6
	if length < 2*week-1 || len(slopes) < fewestPairs {
		return Trend{}, fmt.Errorf("the measurements cover too few days (%d) to tell growth from the daily and weekly cycle; measure two weeks or more, or state it, as in 5%%/month", len(days))
	}
	slope := stats.Median(slopes)
	margin := slopeMargin(days, levels, slope, cycle)
	return Trend{PerDay: math.Exp(slope), Low: math.Exp(slope - margin), High: math.Exp(slope + margin), Days: length}, nil
}

// catchUp carries every row's load forward to the last one's time, and compares the busy loads.
func catchUp(seen *ingest.Observations, perDay float64) float64 {
	load, last := loadOf(seen), lastTime(seen)
	busyLoad := func(slope float64) float64 {
		var intervals []period.Interval
		for i := range seen.Rows {
			if row := &seen.Rows[i]; !row.Time.IsZero() && load(row) >= 0 {
				intervals = append(intervals, period.Interval{
					Row: i, End: row.Time, Length: time.Duration(row.Duration * float64(time.Second)),
					Load: load(row) * math.Exp(slope*last.Sub(row.Time).Hours()/24),
				})
			}
		}
		return period.Busy(intervals).Load
	}
	if before := busyLoad(0); before > 0 {
		return busyLoad(math.Log(perDay)) / before
	}
	return 1
}

func lastTime(seen *ingest.Observations) (last time.Time) {
	for i := range seen.Rows {
		if seen.Rows[i].Time.After(last) {
			last = seen.Rows[i].Time
		}
	}
	return last
}

// slopeMargin is half the 90% interval of a regression within each day of the
// cycle, widened where neighbouring days stray alike.
func slopeMargin(days, levels []float64, slope float64, cycle int) float64 {
	strays := floats.AddScaledTo(make([]float64, len(days)), levels, -slope, days)
	offsets := slices.Clone(days)
	freedom := float64(len(days) - 1)
	for phase := range cycle {
		in := make([]float64, len(days))
		for i, day := range days {
			if int(day-days[0])%cycle == phase {
				in[i] = 1
			}
		}
		if floats.Sum(in) > 0 {
			floats.AddScaled(strays, -stat.Mean(strays, in), in)
			floats.AddScaled(offsets, -stat.Mean(offsets, in), in)
			freedom--
		}
	}
	squares := floats.Dot(strays, strays)
	if squares == 0 {
		return 0
	}
	const mostCorrelation = 0.9
	correlation := min(max(floats.Dot(strays[1:], strays[:len(strays)-1])/squares, 0), mostCorrelation)
	variance := squares / freedom / floats.Dot(offsets, offsets) * (1 + correlation) / (1 - correlation)
	return distuv.StudentsT{Sigma: math.Sqrt(variance), Nu: freedom}.Quantile(0.95)
}

// dailyLoad gives the logarithm of the mean load of each day that was measured
// nearly throughout. Days are counted back from the last row, which is in day 0.
func dailyLoad(seen *ingest.Observations) (days, levels []float64) {
	load, last := loadOf(seen), lastTime(seen)
	var sums, counts [longestRecord]float64
	for i := range seen.Rows {
		row := &seen.Rows[i]
		if age, x := int(last.Sub(row.Time).Hours()/24), load(row); !row.Time.IsZero() && age < longestRecord && x >= 0 {
			sums[age], counts[age] = sums[age]+x, counts[age]+1
		}
	}
	const nearlyAll = 0.8
	usual := stats.Quantile(slices.DeleteFunc(slices.Clone(counts[:]), func(n float64) bool { return n == 0 }), 0.75)
	for age := longestRecord - 1; age >= 0; age-- {
		if sums[age] > 0 && counts[age] >= nearlyAll*usual {
			days, levels = append(days, -float64(age)), append(levels, math.Log(sums[age]/counts[age]))
		}
	}
	return days, levels
}

// loadOf chooses how to read a row's load. The reading is NaN where there is none.
func loadOf(seen *ingest.Observations) func(*ingest.Observation) float64 {
	if total := seen.Column(models.Address{Field: models.Throughput}); total >= 0 {
		return func(row *ingest.Observation) float64 { return row.Values[total] }
	}
	if slices.ContainsFunc(seen.Measures, func(a models.Address) bool { return a.Field == models.Throughput }) {
		return func(row *ingest.Observation) (sum float64) {
			for j, a := range seen.Measures {
				if a.Field == models.Throughput {
					sum += row.Values[j]
				}
			}
			return sum
		}
	}
	j := slices.IndexFunc(seen.Measures, func(a models.Address) bool { return a.Field == models.Utilization })
	return func(row *ingest.Observation) float64 {
		if j < 0 {
			return math.NaN()
		}
		busy := row.Values[j]
		for _, s := range row.Settings {
			if s.Address.Owner == seen.Measures[j].Owner && (s.Address.Field == models.Count || s.Address.Field == models.Speed) {
				busy *= s.Value.Number
			}
		}
		return busy
	}
}
