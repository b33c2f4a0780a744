// Package tune minimizes a function of a few shares between 0 and 1.
package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// All by judgement.
const (
	restarts       = 4     // a simplex can collapse against a constraint before it has reached the optimum
	firstStep      = 0.1   // radians, the size of the first simplex
	shrinkage      = -3    // each restart's simplex is so many times smaller, and faces the other way
	patience       = 20    // iterations without gain, for each share
	maxEvaluations = 300   // in one run, for each share
	iterationGain  = 1e-15 // in units of f; less is no gain
	restartGain    = 1e-12 // likewise, for a whole run
)

// Minimize returns the best shares that Nelder and Mead's method finds from
// start. It only compares values of f, so f may jump where a constraint breaks.
// The first error of f ends the search.
func Minimize(start []float64, f func(shares []float64) (float64, error)) ([]float64, error) {
	best := slices.Clone(start)
	least, err := f(best)
	problem := optimize.Problem{
		Func: func(angles []float64) float64 {
			if err != nil {
				return math.MaxFloat64
			}
			shares := mapEach(angles, toShare)
			var y float64
			if y, err = f(shares); err == nil && y < least {
				best, least = shares, y
			}
			return finite(y)
		},
	}
	for run := 0; run < restarts && err == nil; run++ {
		before := least
		settings := &optimize.Settings{
			Converger:       &optimize.FunctionConverge{Absolute: iterationGain, Iterations: patience * len(start)},
			FuncEvaluations: maxEvaluations * len(start),
		}
		method := &optimize.NelderMead{SimplexSize: firstStep / math.Pow(shrinkage, float64(run))}
		if _, failure := optimize.Minimize(problem, mapEach(best, toAngle), settings, method); failure != nil {
			return nil, failure
		}
		if run > 0 && least > before-restartGain {
			break
		}
	}
	return best, err
}

// Shares are squared sines, so that the optimizer needs no bounds and can still reach both ends.
func toShare(angle float64) float64 { return math.Pow(math.Sin(angle), 2) }
func toAngle(share float64) float64 { return math.Asin(math.Sqrt(min(max(share, 0), 1))) }

// finite keeps NaN and infinities from the optimizer, which they mislead.
func finite(y float64) float64 {
	if math.IsNaN(y) {
		return math.MaxFloat64
	}
	return min(max(y, -math.MaxFloat64), math.MaxFloat64)
}

func mapEach(xs []float64, f func(float64) float64) []float64 {
	ys := make([]float64, len(xs))
	for i, x := range xs {
		ys[i] = f(x)
	}
	return ys
}
