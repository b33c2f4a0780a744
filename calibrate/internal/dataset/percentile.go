package dataset

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file finds a percentile of the requests of many intervals.

// pooledPercentile is NaN if too few requests lie above it. Of a log it is the median over
// a few stretches of time, so that one incident does not pass for the system's nature.
func (s *Sample) pooledPercentile(a models.Address, rows []int) float64 {
	rows = stats.Thin(slices.Sorted(slices.Values(rows)), mostPooled)
	slower := s.slower(a, rows)
	if slower < fewestSlower {
		return math.NaN()
	}
	stretches := int(stats.Clamp(slower/enoughSlower, 1, float64(min(mostStretches, len(rows)))))
	logged := stats.Map(stats.Indexes(stretches), func(k int) float64 {
		return s.Logged(a, rows[k*len(rows)/stretches:(k+1)*len(rows)/stretches])
	})
	if logged = stats.Filter(logged, stats.IsPositive); len(logged) > 0 || slower < float64(len(rows))/2 {
		return stats.Median(logged) // in intervals so short, a percentile is only the slowest of a few
	}
	return s.meanOverRequests(a, rows)
}

// slower counts the requests above a percentile; where they were not counted, as enough.
func (s *Sample) slower(a models.Address, rows []int) (requests float64) {
	for _, row := range rows {
		requests += stats.Or(s.FlowAt(row, a.Owner)*cmp.Or(s.Rows[row].Duration, math.NaN())*(1-a.Field.Level()), enoughSlower)
	}
	return requests
}

// percentileError is the standard error of its logarithm, were the tail exponential and the requests independent.
func (s *Sample) percentileError(a models.Address, rows []int) float64 {
	return 1 / (math.Sqrt(s.slower(a, stats.Thin(rows, mostPooled))) * -math.Log1p(-a.Field.Level()))
}
