package tails

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// scores are the normal scores at which a shape has its quantiles. They are
// closest where the reported percentiles lie.
var scores = [...]float64{
	-3.2, -2.3, -1.7, -1.25, -0.9, -0.6, -0.3, 0, 0.27, 0.53, 0.78, 1.03, 1.2816,
	1.46, 1.6449, 1.87, 2.1, 2.3263, 2.55, 2.8, 3.1, 3.5, 4.1,
}

const cells = len(scores) - 1

// cellWeights are the probabilities between neighbouring scores.
var cellWeights = func() (weights [cells]float64) {
	var below float64
	for cell := range cells - 1 {
		weights[cell] = distuv.UnitNormal.CDF(scores[cell+1]) - below
		below += weights[cell]
	}
	weights[cells-1] = 1 - below
	return weights
}()

// A shape is a distribution with mean 1 that is uniform between its quantiles at scores.
type shape [cells + 1]float64

func (s *shape) middle(cell int) float64 { return (s[cell] + s[cell+1]) / 2 }

// roughestCube is the largest squared coefficient of variation for which the
// cube of a normal variable is close to a gamma variable.
const roughestCube = 2

// gammaShape is the gamma distribution with a squared coefficient of variation
// up to roughestCube. Source: Wilson and Hilferty (1931).
func gammaShape(scv float64) (s shape) {
	centre, spread := 1-scv/9, math.Sqrt(scv)/3
	for i, z := range scores {
		root := max(centre+spread*z, 0)
		s[i] = root * root * root
	}
	s.normalize()
	return s
}

// serviceShape is any gamma distribution. It is slower than gammaShape.
func serviceShape(scv float64) (s shape) {
	if scv <= 1 {
		return gammaShape(scv)
	}
	for i, z := range scores {
		s[i] = gammaQuantile(1/min(scv, 100), z)
	}
	s.normalize()
	return s
}

// gammaQuantile is the quantile at a normal score for a shape below 1, many
// times as fast as mathext's. It is Newton's method on the logarithm of the
// nearer tail, which is concave in the logarithm of x.
func gammaQuantile(shape, score float64) float64 {
	whole, sign := 0.0, 1.0
	if score > 0 {
		whole, sign = 1, -1
	}
	want := math.Log(distuv.UnitNormal.CDF(-math.Abs(score)))
	logGamma, _ := math.Lgamma(shape)
	// Near 0 the distribution function is x^shape/Γ(shape+1); far out, the tail is below e^−x.
	at := (math.Log(distuv.UnitNormal.CDF(score)*shape) + logGamma) / shape
	if at < -20 {
		return math.Exp(at)
	}
	if score > 0 {
		at = math.Log(-want)
	}
	for range 50 {
		x := math.Exp(at)
		got := math.Log(whole + sign*mathext.GammaIncReg(shape, x))
		step := sign * (want - got) * math.Exp(got+x+logGamma-shape*at)
		if at += step; math.Abs(step) < 1e-3 {
			break
		}
	}
	return math.Exp(at)
}

func (s *shape) normalize() {
	var mean float64
	for cell, weight := range cellWeights {
		mean += weight * s.middle(cell)
	}
	floats.Scale(1/mean, s[:])
}

// addGamma adds mass that is distributed as shift plus a gamma variable. A very
// rough one is replaced by a smoother one that is sometimes 0, with the same moments.
func (c *canvas) addGamma(shift, mean, variance, mass float64) {
	if !(mean > 0) {
		c.uniform(shift, shift, mass)
		return
	}
	scv := max(variance/mean/mean, 0)
	if scv > roughestCube {
		positive := (1 + roughestCube) / (1 + scv)
		c.uniform(shift, shift, mass*(1-positive))
		scv, mean, mass = roughestCube, mean/positive, mass*positive
	}
	s := gammaShape(scv)
	c.add(&s, shift, mean, mass)
}
