package lsq

import "math"

// A Loss gives the cost of a residual, r²/2 near 0, and its weight cost′(r)/r.
type Loss func(r float64) (cost, weight float64)

func squares(r float64) (cost, weight float64) { return r * r / 2, 1 }

// Cauchy halves the weight at k, and an outlier's pull fades with its distance.
// It is the likelihood of Student's t with k² degrees of freedom, but for a factor.
func Cauchy(k float64) Loss {
	return func(r float64) (float64, float64) {
		u := r * r / (k * k)
		return k * k / 2 * math.Log1p(u), 1 / (1 + u)
	}
}

// Tukey is the biweight, which ignores residuals beyond k. It needs a good start.
func Tukey(k float64) Loss {
	return func(r float64) (float64, float64) {
		rest := max(1-r*r/(k*k), 0)
		return k * k / 6 * (1 - rest*rest*rest), rest * rest
	}
}
