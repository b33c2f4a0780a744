package lsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Normal returns AᵀWA and AᵀWb, the normal equations of weighted least squares.
func Normal(a *mat.Dense, b, weights []float64) (*mat.SymDense, []float64) {
	_, n := a.Dims()
	left, right := mat.NewSymDense(n, nil), make([]float64, n)
	gram(left, a, weights)
	for i, w := range weights {
		floats.AddScaled(right, w*b[i], a.RawRowView(i))
	}
	return left, right
}

// NonNegative returns the x ≥ 0 that minimizes xᵀ·left·x/2 − rightᵀ·x, which for
// the result of [Normal] is non-negative least squares. Its time does not depend
// on the number of rows. Source: the active-set method of Lawson and Hanson.
func NonNegative(left *mat.SymDense, right []float64) []float64 {
	n := len(right)
	x, free := make([]float64, n), make([]bool, n)
	for range 10 * n {
		j := steepest(left, right, x, free)
		if j < 0 {
			break
		}
		free[j] = true
		for !advance(x, solveFree(left, right, free), free) {
			if !slices.Contains(free, true) {
				break
			}
		}
	}
	return x
}

// steepest is the coordinate held at 0 whose release gains most, or -1.
func steepest(left *mat.SymDense, right, x []float64, free []bool) int {
	best, bestGain := -1, 0.0
	for j := range x {
		if free[j] || left.At(j, j) <= 0 {
			continue
		}
		slope := right[j]
		for k, value := range x {
			slope -= left.At(j, k) * value
		}
		if gain := slope / math.Sqrt(left.At(j, j)); slope > 1e-10*math.Abs(right[j]) && gain > bestGain {
			best, bestGain = j, gain
		}
	}
	return best
}

// solveFree solves the equations of the free coordinates, scaled to a unit
// diagonal and with a trace of ridge so that equal columns do no harm.
func solveFree(left *mat.SymDense, right []float64, free []bool) []float64 {
	n := len(right)
	system, scaled, scale := mat.NewSymDense(n, nil), make([]float64, n), make([]float64, n)
	for j := range n {
		if free[j] {
			scale[j] = 1 / math.Sqrt(left.At(j, j))
		}
		scaled[j] = right[j] * scale[j]
		for k := range j {
			system.SetSym(k, j, left.At(k, j)*scale[k]*scale[j])
		}
		system.SetSym(j, j, 1+1e-12)
	}
	var cholesky mat.Cholesky
	x := make([]float64, n)
	if !cholesky.Factorize(system) || cholesky.SolveVecTo(mat.NewVecDense(n, x), mat.NewVecDense(n, scaled)) != nil {
		clear(x)
	}
	floats.Mul(x, scale)
	return x
}

// advance moves x towards goal until a coordinate reaches 0, which it then
// holds there. It reports whether x got all the way.
func advance(x, goal []float64, free []bool) bool {
	share, blocker := 1.0, -1
	for j := range x {
		if free[j] && goal[j] < 0 {
			if reach := x[j] / (x[j] - goal[j]); reach < share {
				share, blocker = reach, j
			}
		}
	}
	for j := range x {
		x[j] = max(x[j]+share*(goal[j]-x[j]), 0)
	}
	if blocker >= 0 {
		x[blocker], free[blocker] = 0, false
	}
	return blocker < 0
}
