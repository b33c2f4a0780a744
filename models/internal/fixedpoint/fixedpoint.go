// Package fixedpoint finds the point that a map leaves where it is.
package fixedpoint

import (
	"context"
	"math"
)

// A Map writes the image of x, whose numbers are not negative, to next.
type Map func(x, next []float64) error

// Find iterates the map from x, and leaves the last image in x. It reports
// whether a step changed no number by more than the tolerance, as a share of
// that number, within the given number of steps.
//
// Every second step is extrapolated from the two before it, which speeds up a
// slow approach and damps a swinging one (SQUAREM: Varadhan and Roland,
// Scandinavian Journal of Statistics 35(2), 2008).
func Find(ctx context.Context, f Map, x []float64, tolerance float64, steps int) (bool, error) {
	images := make([]float64, 2*len(x))
	once, twice := images[:len(x)], images[len(x):]
	reach := 4.0
	for ; steps > 0; steps -= 3 {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		for _, step := range [2][2][]float64{{x, once}, {once, twice}} {
			if err := f(step[0], step[1]); err != nil {
				return false, err
			}
			if near(step[0], step[1], tolerance) {
				copy(x, step[1])
				return true, nil
			}
		}
		length := extrapolate(x, once, twice, reach)
		if length == reach {
			reach *= 4
		}
		if length < 1 {
			continue // a plain step would undo the damping
		}
		if err := f(x, once); err != nil {
			return false, err
		}
		copy(x, once)
	}
	return false, nil
}

func near(a, b []float64, tolerance float64) bool {
	for i, x := range a {
		if math.Abs(x-b[i]) > tolerance*x {
			return false
		}
	}
	return true
}

// extrapolate moves x along the parabola through its two images, no further
// than keeps it positive, and returns how far: 1 is at the second image.
func extrapolate(x, once, twice []float64, reach float64) float64 {
	var speed, bend float64
	for i := range x {
		r, v := once[i]-x[i], twice[i]-2*once[i]+x[i]
		speed, bend = speed+r*r, bend+v*v
	}
	length := reach
	if speed < reach*reach*bend {
		length = math.Sqrt(speed / bend)
	}
	at := func(i int) float64 {
		return x[i] + length*(2*(once[i]-x[i])+length*(twice[i]-2*once[i]+x[i]))
	}
	for i := 0; i < len(x) && length > 1; i++ {
		if at(i) < twice[i]/4 {
			length, i = max(length/2, 1), -1
		}
	}
	for i := range x {
		x[i] = max(at(i), 0)
	}
	return length
}
