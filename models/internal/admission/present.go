package admission

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// MaxPresent is the most jobs for which a distribution is reported.
const MaxPresent = 200_000

// WithWaiting stretches the part of a distribution that lies past the limit,
// so that the mean number waiting is the one given and at most most are present.
// It returns nil if the distribution would be too long to report.
func WithWaiting(present []float64, limit int, waiting, most float64) []float64 {
	if len(present) > MaxPresent {
		return nil
	}
	if len(present) <= limit+1 {
		return present
	}
	atLeast := slices.Clone(present[limit:]) // the chances of at least 0, 1, … waiting at the limit
	for w := len(atLeast) - 2; w >= 0; w-- {
		atLeast[w] += atLeast[w+1]
	}
	factor := waiting / floats.Sum(atLeast[1:])
	if !(math.Abs(factor-1) > 1e-6) || !(waiting > 1e-9) {
		return present[:int(min(float64(len(present)), math.Ceil(most)+1))]
	}
	length := min(math.Ceil(float64(len(atLeast))*factor), math.Ceil(most)-float64(limit)) + 1
	if length > MaxPresent {
		return nil
	}
	stretched := make([]float64, max(int(length), 2)+1)
	stretched[0] = atLeast[0]
	for w := 1; w < len(stretched)-1; w++ {
		whole, fraction := math.Modf(float64(w) / factor)
		if i := int(whole); i < len(atLeast) {
			stretched[w] = atLeast[i] * (1 - fraction)
			if i+1 < len(atLeast) {
				stretched[w] += atLeast[i+1] * fraction
			}
		}
	}
	// Interpolation misses the mean a little: shift the chances to make up for it.
	excess := floats.Sum(stretched[1:]) - waiting
	if excess > 0 {
		floats.Scale(waiting/(waiting+excess), stretched[1:])
	} else if room := stretched[0] - stretched[len(stretched)-2]; room > 0 {
		share := min(-excess/room, 1)
		for w := len(stretched) - 2; w > 0; w-- {
			stretched[w] += share * (stretched[w-1] - stretched[w])
		}
	}
	present = slices.Clone(present[:limit])
	for w, chance := range stretched[:len(stretched)-1] {
		present = append(present, max(chance-stretched[w+1], 0))
	}
	return present
}
