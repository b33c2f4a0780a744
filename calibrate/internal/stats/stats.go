// Package stats summarizes samples in ways that an outlier does not move.
package stats

import (
	"math"
	"slices"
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
