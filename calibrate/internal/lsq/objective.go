package lsq

import (
	"cmp"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// An objective shows a Problem to gonum as a function with a gradient and a
// Gauss-Newton Hessian. It remembers the last point, since residuals are dear.
type objective struct {
	*Problem
	at                 []float64
	evaluated, derived bool

	cost               float64
	residuals, weights []float64
	jacobian           *mat.Dense
}

func newObjective(p *Problem, dim int) *objective {
	return &objective{Problem: p, at: make([]float64, dim), residuals: make([]float64, p.Size), weights: make([]float64, p.Size)}
}

func (o *objective) value(x []float64) float64 {
	if o.evaluated && slices.Equal(x, o.at) {
		return o.cost
	}
	copy(o.at, x)
	o.evaluated, o.derived, o.cost = true, false, 0
	o.Residuals(o.residuals, x)
	if !finite(o.residuals) {
		o.cost = math.Inf(1)
		return o.cost
	}
	for i, r := range o.residuals {
		loss := o.Loss
		if loss == nil || i >= o.Size-o.Priors {
			loss = squares
		}
		cost, weight := loss(r)
		o.cost, o.weights[i] = o.cost+cost, weight
	}
	return o.cost
}

// differentiate takes one-sided differences, on whichever side is feasible.
func (o *objective) differentiate(x []float64) {
	if o.value(x); o.derived {
		return
	}
	o.derived = true
	if o.jacobian == nil {
		o.jacobian = mat.NewDense(o.Size, len(x), nil)
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for j := range x {
		if o.Concurrent {
			group.Go(func() error { o.fillColumn(j); return nil })
		} else {
			o.fillColumn(j)
		}
	}
	_ = group.Wait() // nothing fails
}

func (o *objective) fillColumn(j int) {
	moved, column, step := slices.Clone(o.at), make([]float64, o.Size), cmp.Or(o.Step, 1e-6)
	if !o.slope(column, moved, j, step) && !o.slope(column, moved, j, -step) {
		clear(column)
	}
	o.jacobian.SetCol(j, column)
}

func (o *objective) slope(dst, x []float64, j int, step float64) bool {
	if lower, upper := o.bounds(j); x[j]+step < lower || x[j]+step > upper {
		return false
	}
	x[j] += step
	o.Residuals(dst, x)
	x[j] = o.at[j]
	floats.Sub(dst, o.residuals)
	floats.Scale(1/step, dst)
	return finite(dst)
}

func (o *objective) gradient(dst, x []float64) {
	o.differentiate(x)
	clear(dst)
	for i, r := range o.residuals {
		floats.AddScaled(dst, o.weights[i]*r, o.jacobian.RawRowView(i))
	}
}

func (o *objective) hessian(dst *mat.SymDense, x []float64) {
	o.differentiate(x)
	gram(dst, o.jacobian, o.weights)
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}
