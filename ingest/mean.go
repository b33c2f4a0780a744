package ingest

import "math"

// A mean is a weighted mean of the values that are known. That of none is NaN.
type mean struct{ sum, weight float64 }

func (m *mean) add(x, weight float64) {
	if !math.IsNaN(x) && weight > 0 {
		m.sum += x * weight
		m.weight += weight
	}
}

func (m mean) value() float64 { return m.sum / m.weight }

// total is the weighted sum, or NaN if nothing was added.
func (m mean) total() float64 {
	if m.weight == 0 {
		return math.NaN()
	}
	return m.sum
}

func known(x, fallback float64) float64 {
	if math.IsNaN(x) {
		return fallback
	}
	return x
}
