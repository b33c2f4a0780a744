// Package histogram finds percentiles of times from counts in logarithmic buckets.
package histogram

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Scale gives a time its bucket, by the exponent and the first bits of a number.
type Scale struct {
	Grain float64 // bucket 0 holds all times below it
	Bits  uint    // Fine or Coarse
}

// The buckets are less than 1% wide, or less than 7%.
const (
	Fine   = 7
	Coarse = 4
)

const mantissaBits, exponentOfOne = 52, 1023

// Bucket is the index of the count for a time.
func (s Scale) Bucket(time float64) int {
	return max(int(math.Float64bits(time/s.Grain)>>(mantissaBits-s.Bits))-exponentOfOne<<s.Bits+1, 0)
}

func (s Scale) start(bucket int) float64 {
	return s.Grain * math.Float64frombits(uint64(bucket-1+exponentOfOne<<s.Bits)<<(mantissaBits-s.Bits))
}

// Quantile is the time below which a share of the counts lies.
func (s Scale) Quantile(counts []float64, level float64) float64 {
	left := level * floats.Sum(counts)
	for i, n := range counts {
		if left <= n && i == 0 {
			break
		} else if left <= n {
			return s.start(i) + left/n*(s.start(i+1)-s.start(i))
		}
		left -= n
	}
	return 0
}
