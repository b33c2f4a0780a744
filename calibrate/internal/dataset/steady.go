package dataset

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file tells the rows that show a steady state from those that do not.

// splitFailures sets aside the intervals in which much work went into failures.
func splitFailures(s *Sample) (sound, failed []int) {
	if !s.Series || !s.Measured(func(f models.Field) bool { return f == models.Failures }) {
		return s.Kept, nil
	}
	fails := func(row int) bool {
		var failed, completed float64
		for i := range s.Site.Workloads {
			name := s.Site.Workloads[i].Name
			failed += stats.Or(s.At(row, name, models.Failures), 0)
			completed += stats.Or(s.FlowAt(row, name), 0)
		}
		failed = max(failed, stats.Or(s.At(row, "", models.Failures), 0))
		return failed > Failing*(failed+completed)
	}
	if sound = s.without(s.Kept, fails); len(sound) < len(s.Kept) {
		failed = stats.Filter(s.Kept, fails)
	}
	return sound, failed
}

// without removes the odd rows, unless too few would remain.
func (s *Sample) without(rows []int, odd func(row int) bool) []int {
	kept := slices.DeleteFunc(slices.Clone(rows), odd)
	if 2*len(kept) > len(rows) || len(kept) >= rowsPerWorkload*(len(s.Site.Workloads)+1) {
		return kept
	}
	return rows
}

func unsteadyRows(s *Sample, regressions []Regression, failed []int) []bool {
	odd := make([]bool, len(s.Rows))
	for _, row := range failed {
		odd[row] = true
	}
	for _, r := range regressions {
		for _, row := range r.Outliers {
			odd[row] = true
		}
		for row, u := range s.Column(addr.Of(r.Resource, models.Utilization)) {
			odd[row] = odd[row] || u > unsteady
		}
	}
	return odd
}

func stalledRuns(s *Sample) []int {
	population, ok := s.Tested()
	return stats.Filter(s.Kept, func(row int) bool {
		return ok && s.LoadAt(row, population) >= 1 && s.FlowAt(row, population.Owner) == 0
	})
}

// AlwaysSaturated reports whether too few intervals had room to spare for the
// workloads' own work to be told from any other.
func (s *Sample) AlwaysSaturated(resource string) bool {
	cells := stats.Present(s.Column(addr.Of(resource, models.Utilization)), s.Kept)
	spare := len(stats.Filter(cells, func(u float64) bool { return u < Saturated }))
	needed := len(s.Site.Workloads) + 3 // two over what a regression with a background uses up
	return s.Series && 2*spare < len(cells) && spare < needed
}

// FellShort reports whether a run completed clearly less than the rate that it was set to.
func (s *Sample) FellShort(row int, workload string) bool {
	return !s.Series && s.At(row, workload, models.Throughput) < shortfall*s.At(row, workload, models.Rate)
}

// Overloaded reports whether it did so because the system could do no more, rather than the load generator.
func (s *Sample) Overloaded(row int, workload string) bool {
	if !s.FellShort(row, workload) {
		return false
	}
	response := s.At(row, workload, models.Response)
	return s.nearlyFull(row) || math.IsNaN(response) || s.At(row, workload, models.Failures) > 0 ||
		response > overloadedSlow*slices.Min(stats.Present(s.Column(addr.Of(workload, models.Response)), s.All()))
}

// failsUnderLoad reports whether clearly more requests failed in some runs than in the lightest.
func (d *Data) failsUnderLoad(rows []int, workload string) bool {
	if d.Series || !d.Has(workload, models.Failures) {
		return false
	}
	share := func(row int) float64 {
		failed := d.At(row, workload, models.Failures)
		return stats.Or(failed/(failed+d.FlowAt(row, workload)), 0)
	}
	return stats.Median(stats.Map(rows, share)) > share(slices.MinFunc(d.Kept, byColumn(d.Load)))+Failing
}

// leastCapacity is what the other runs of a row's setup show of it. An overloaded system may do less than it can.
func (s *Sample) leastCapacity(row int, workload string) (least float64) {
	for _, other := range s.Kept {
		if len(s.Site.Workloads) == 1 && s.Rows[other].Setup == s.Rows[row].Setup && s.Class(other, workload) == models.Transaction && !s.FellShort(other, workload) {
			least = max(least, stats.Or(s.FlowAt(other, workload), 0)/Saturated)
		}
	}
	return min(least, s.At(row, workload, models.Rate))
}

func byColumn(column []float64) func(a, b int) int {
	return func(a, b int) int { return cmp.Or(cmp.Compare(column[a], column[b]), cmp.Compare(a, b)) }
}
