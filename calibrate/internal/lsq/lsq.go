// Package lsq solves least-squares problems: robust nonlinear ones within
// bounds, on gonum/optimize, and linear ones whose solution is not negative.
package lsq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// A Problem asks for the x with the least loss over its residuals. Scale x so
// that a change of 1 is a large one, as logarithms do.
type Problem struct {
	Size int // number of residuals

	// Residuals fills dst. A NaN or an infinity marks x as infeasible.
	Residuals func(dst, x []float64)

	Concurrent bool // Residuals may be called from several goroutines at once

	Loss   Loss // nil selects plain squares
	Priors int  // so many of the last residuals count as plain squares, whatever the Loss

	Lower, Upper []float64 // bounds on x; nil for none

	Step          float64 // of the finite differences; 0 selects 1e-6
	Tolerance     float64 // stop at a relative gain below this; 0 selects 1e-6
	MaxIterations int     // 0 selects 60
}

// A Solution is the best x that was found.
type Solution struct {
	X         []float64
	Cost      float64    // the summed loss; half the sum of squares, for plain squares
	Residuals []float64  // at X
	Weights   []float64  // of the residuals: 1 for a plain square, near 0 for an outlier
	Jacobian  *mat.Dense // of the residuals at X, without the weights
	Converged bool       // false if MaxIterations ran out first
}

// ErrInfeasible says that the residuals were not finite at the start.
var ErrInfeasible = errors.New("the start is not feasible")

// Cost is the loss at x, or +Inf where x is infeasible. It ranks starts cheaply.
func (p *Problem) Cost(x []float64) float64 { return newObjective(p, len(x)).value(x) }

// Solve descends from the start by the Levenberg-Marquardt method.
func Solve(ctx context.Context, p *Problem, start []float64) (*Solution, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	start = slices.Clone(start)
	p.clamp(start)
	o := newObjective(p, len(start))
	if math.IsInf(o.value(start), 1) {
		return nil, cmp.Or(ctx.Err(), ErrInfeasible)
	}
	if len(start) == 0 || p.Size == 0 {
		return &Solution{X: start, Cost: o.cost, Residuals: o.residuals, Weights: o.weights, Converged: true}, nil
	}
	result, err := optimize.Minimize(optimize.Problem{
		Func: o.value, Grad: o.gradient, Hess: o.hessian,
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}, start, &optimize.Settings{
		MajorIterations: cmp.Or(p.MaxIterations, 60) + 1,
		Converger:       optimize.NeverTerminate{},
	}, &marquardt{problem: p})
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, fmt.Errorf("fitting: %w", err)
	}
	o.differentiate(result.X)
	return &Solution{
		X: result.X, Cost: o.cost, Residuals: o.residuals, Weights: o.weights, Jacobian: o.jacobian,
		Converged: result.Status.Err() == nil,
	}, nil
}

func (p *Problem) bounds(j int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if p.Lower != nil {
		lower = p.Lower[j]
	}
	if p.Upper != nil {
		upper = p.Upper[j]
	}
	return lower, upper
}

func (p *Problem) clamp(x []float64) {
	for j := range x {
		lower, upper := p.bounds(j)
		x[j] = min(max(x[j], lower), upper)
	}
}

// Information is JᵀWJ, the inverse of the covariance of X for residuals of variance 1.
func (s *Solution) Information() *mat.SymDense {
	information := mat.NewSymDense(len(s.X), nil)
	gram(information, s.Jacobian, s.Weights)
	return information
}

// gram sets dst to AᵀWA.
func gram(dst *mat.SymDense, a *mat.Dense, weights []float64) {
	dst.Zero()
	raw := dst.RawSymmetric()
	for i, w := range weights {
		row := a.RawRowView(i)
		for j, x := range row {
			if x *= w; x != 0 {
				sums := raw.Data[j*raw.Stride+j : j*raw.Stride+raw.N]
				for k, y := range row[j:] {
					sums[k] += x * y
				}
			}
		}
	}
}

// Root returns R such that R·Rᵀ is the inverse of information, so that R·z is a
// draw of the error in X for standard normal z. No direction gets a standard
// deviation above widest, which keeps a singular matrix usable.
func Root(information *mat.SymDense, widest float64) *mat.Dense {
	n := information.SymmetricDim()
	root := mat.NewDense(n, n, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(information, true) {
		for j := range n {
			root.Set(j, j, widest)
		}
		return root
	}
	eigen.VectorsTo(root)
	values := eigen.Values(nil)
	root.Apply(func(_, j int, x float64) float64 { return x / math.Sqrt(max(values[j], 1/(widest*widest))) }, root)
	return root
}
