// Package stats works on samples, in ways that a gap or an outlier does not upset.
package stats

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"
)

// Quantile interpolates between the sorted values; it is NaN if there are none.
func Quantile(values []float64, p float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	whole, part := math.Modf(p * float64(len(sorted)-1))
	i := int(whole)
	if part == 0 || sorted[i] == sorted[i+1] {
		return sorted[i]
	}
	return (1-part)*sorted[i] + part*sorted[i+1]
}

// Median is NaN if there are no values.
func Median(values []float64) float64 { return Quantile(values, 0.5) }

// Scale estimates the standard deviation of residuals around 0 from their median size.
func Scale(residuals []float64) float64 {
	const normalMedianSize = 0.6745
	sizes := make([]float64, len(residuals))
	for i, r := range residuals {
		sizes[i] = math.Abs(r)
	}
	return Median(sizes) / normalMedianSize
}

// Interval holds x and the middle 90% of the draws, of which there may be none.
func Interval(x float64, draws []float64) (low, high float64) {
	if len(draws) == 0 {
		return x, x
	}
	return min(x, Quantile(draws, 0.05)), max(x, Quantile(draws, 0.95))
}

// Thin keeps at most n items, evenly spaced from the first to the last. N is at least 2.
func Thin[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	kept := make([]T, n)
	for i := range kept {
		kept[i] = items[i*(len(items)-1)/(n-1)]
	}
	return kept
}

// Indexes lists 0 to n−1.
func Indexes(n int) []int {
	indexes := make([]int, n)
	for i := range indexes {
		indexes[i] = i
	}
	return indexes
}

// Map applies a function to each item.
func Map[T, U any](items []T, f func(T) U) []U {
	mapped := make([]U, len(items))
	for i, item := range items {
		mapped[i] = f(item)
	}
	return mapped
}

// Filter returns the items to keep, in a new slice.
func Filter[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// Present lists the rows' cells that are not NaN. The column may be nil.
func Present(column []float64, rows []int) []float64 {
	if column == nil {
		return nil
	}
	cells := make([]float64, 0, len(rows))
	for _, row := range rows {
		if !math.IsNaN(column[row]) {
			cells = append(cells, column[row])
		}
	}
	return cells
}

// Or is the first of the values that is not NaN, if there is one.
func Or(values ...float64) float64 {
	return values[max(slices.IndexFunc(values, func(x float64) bool { return !math.IsNaN(x) }), 0)]
}

// IsPositive reports whether x is finite and above 0.
func IsPositive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }

// Clamp holds x within its bounds.
func Clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// Round keeps so many significant digits.
func Round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // always a number
	return rounded
}

// MapConcurrently is [Map] on every core. Of several errors it gives that of the first item.
func MapConcurrently[T, U any](items []T, f func(T) (U, error)) ([]U, error) {
	mapped, faults := make([]U, len(items)), make([]error, len(items))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, item := range items {
		group.Go(func() error {
			mapped[i], faults[i] = f(item)
			return nil
		})
	}
	_ = group.Wait() // the faults are kept in order
	return mapped, cmp.Or(faults...)
}
