package record

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Number reads a number that a tool wrote, with a decimal point or comma and no
// grouping. It is NaN for anything else, such as a blank, "-", "N/A" or "Inf".
func Number(text string) float64 {
	x, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil || math.IsInf(x, 0) {
		return math.NaN()
	}
	return x
}

// Median is the middle of the values, or the lower of the two there. That of none is zero.
func Median[T cmp.Ordered](values []T) (middle T) {
	if len(values) == 0 {
		return middle
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[(len(sorted)-1)/2]
}

// Duration is so many seconds, to the microsecond.
func Duration(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds*1e6)) * time.Microsecond
}
