package dataset

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file finds the load that was offered, of which only a part may have been served.

// Offered is the load of a row, with the arrivals that a larger system would have served.
func (d *Data) Offered(row int, a models.Address) float64 {
	switch {
	case a.Field != models.Rate:
		return d.LoadAt(row, a)
	case d.Overloaded(row, a.Owner):
		return d.At(row, a.Owner, models.Rate)
	}
	return d.LoadAt(row, a) + d.Unserved(row, a.Owner)
}

// Unserved is a workload's arrivals per second that were shed, or failed for want of capacity.
func (d *Data) Unserved(row int, workload string) float64 {
	if column := d.unserved[workload]; column != nil {
		return column[row]
	}
	return 0
}

// BusyPeriod picks among rows, by a column of their loads.
func (d *Data) BusyPeriod(rows []int, loads []float64) (period.Period, error) {
	return d.Choice.Find(stats.Map(rows, func(row int) period.Interval {
		r := &d.Rows[row]
		return period.Interval{Row: row, End: r.Time, Length: time.Duration(r.Duration * float64(time.Second)), Load: loads[row]}
	}))
}

// unservedFlows has a column for each workload of arrivals.
func unservedFlows(s *Sample) map[string][]float64 {
	if !s.Measured(func(f models.Field) bool { return f == models.Failures || f == models.Shed }) {
		return nil
	}
	totals := stats.Map(s.All(), func(row int) (total float64) {
		for i := range s.Site.Workloads {
			total += stats.Or(s.FlowAt(row, s.Site.Workloads[i].Name), 0)
		}
		return total
	})
	ceiling, unserved := atCeiling(s, totals), map[string][]float64{}
	for _, w := range s.Site.Workloads {
		if s.ClassOf(w.Name) != models.Transaction || !s.Has(w.Name, models.Throughput) {
			continue
		}
		flows := s.Column(addr.Of(w.Name, models.Throughput))
		own := func(f models.Field) []float64 { // the whole site's are shared as the throughput is
			return stats.Map(s.All(), func(row int) float64 {
				return stats.Or(s.At(row, w.Name, f), s.At(row, "", f)*flows[row]/totals[row], 0)
			})
		}
		column := own(models.Shed)
		for row, x := range failuresAtSaturation(s, own(models.Failures), flows, ceiling) {
			column[row] = max(column[row], x)
		}
		unserved[w.Name] = column
	}
	return unserved
}

// atCeiling marks the rows whose throughput had risen as far as it ever did, as it
// does at a pool that nothing measures.
func atCeiling(s *Sample, throughputs []float64) []bool {
	kept := stats.Present(throughputs, s.Kept)
	ceiling := nearCeiling * stats.Quantile(kept, ceilingQuantile)
	rose := stats.Quantile(kept, 1-ceilingQuantile) < nearCeiling*ceiling
	return stats.Map(throughputs, func(x float64) bool { return rose && x >= ceiling })
}

func (s *Sample) nearlyFull(row int) bool {
	return slices.ContainsFunc(s.Measures, func(a models.Address) bool {
		return a.Field == models.Utilization && s.Column(a)[row] > overloadedBusy
	})
}

// failuresAtSaturation gives, by row, the failures beyond the share that fails with room to
// spare. Those at the ceiling count only if that is where most of them are.
func failuresAtSaturation(s *Sample, failures, flows []float64, ceiling []bool) []float64 {
	spare := stats.Filter(s.Kept, func(row int) bool { return !ceiling[row] && !s.nearlyFull(row) && flows[row] > 0 })
	usual := stats.Or(stats.Median(stats.Map(spare, func(row int) float64 { return failures[row] / flows[row] })), 0)
	excess := func(row int) float64 { return stats.Or(failures[row]-usual*flows[row], 0) }
	total := func(rows []int) float64 { return floats.Sum(stats.Map(rows, excess)) }
	isLimit := total(stats.Filter(s.Kept, func(row int) bool { return ceiling[row] })) > math.Abs(total(spare))
	return stats.Map(s.All(), func(row int) float64 {
		if s.nearlyFull(row) || isLimit && ceiling[row] {
			return max(excess(row), 0)
		}
		return 0
	})
}
