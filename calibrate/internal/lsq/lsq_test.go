package lsq

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func rosenbrock(scale float64) Problem {
	return Problem{Size: 2, Residuals: func(dst, x []float64) {
		dst[0], dst[1] = scale*10*(x[1]-x[0]*x[0]), scale*(1-x[0])
	}}
}

func mustSolve(t *testing.T, p Problem, start []float64) *Solution {
	t.Helper()
	s, err := Solve(t.Context(), &p, start)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSolveIsFreeOfScale(t *testing.T) {
	for _, scale := range []float64{1e-6, 1, 1e6} {
		s := mustSolve(t, rosenbrock(scale), []float64{-1.2, 1})
		if !s.Converged || !floats.EqualApprox(s.X, []float64{1, 1}, 1e-6) {
			t.Errorf("scale %g: got %v (converged %t), want 1, 1", scale, s.X, s.Converged)
		}
	}
}

func TestSolveKeepsToBounds(t *testing.T) {
	p := rosenbrock(1)
	p.Upper = []float64{0.5, 9}
	if s := mustSolve(t, p, []float64{-1.2, 1}); !floats.EqualApprox(s.X, []float64{0.5, 0.25}, 1e-5) {
		t.Errorf("got %v, want 0.5, 0.25", s.X)
	}
}

func TestSolveReportsWhyItStopped(t *testing.T) {
	p := rosenbrock(1)
	p.MaxIterations = 2
	if s := mustSolve(t, p, []float64{-1.2, 1}); s.Converged {
		t.Error("two iterations count as converged")
	}
	ctx, cancel := context.WithCancel(t.Context())
	calls, residuals := 0, p.Residuals
	p.Residuals = func(dst, x []float64) {
		if calls++; calls == 3 {
			cancel()
		}
		residuals(dst, x)
	}
	if _, err := Solve(ctx, &p, []float64{-1.2, 1}); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: got %v", err)
	}
}

func TestSolveAvoidsInfeasiblePoints(t *testing.T) {
	p := Problem{Size: 1, Residuals: func(dst, x []float64) { dst[0] = math.Log(x[0] / 0.01) }}
	if s := mustSolve(t, p, []float64{0.3}); math.Abs(s.X[0]-0.01) > 1e-7 {
		t.Errorf("got %v, want 0.01", s.X)
	}
	if _, err := Solve(t.Context(), &p, []float64{-1}); !errors.Is(err, ErrInfeasible) {
		t.Errorf("got %v, want %v", err, ErrInfeasible)
	}
}

func TestLossesResistAnOutlier(t *testing.T) {
	values := []float64{0.9, 1, 1.1, 1, 21}
	for name, c := range map[string]struct {
		loss         Loss
		want, within float64
	}{
		"squares": {nil, 5, 1e-4},
		"Cauchy":  {Cauchy(1), 1, 0.02},
		"Tukey":   {Tukey(3), 1, 1e-3},
	} {
		s := mustSolve(t, Problem{Size: 5, Loss: c.loss, Residuals: func(dst, x []float64) {
			copy(dst, values)
			floats.AddConst(-x[0], dst)
		}}, []float64{2})
		if math.Abs(s.X[0]-c.want) > c.within {
			t.Errorf("%s: got %g, want %g", name, s.X[0], c.want)
		}
	}
}

func TestRootInvertsTheInformation(t *testing.T) {
	var covariance mat.Dense
	root := Root(mat.NewSymDense(3, []float64{2, 1, 0, 1, 2, 0, 0, 0, 0}), 5)
	covariance.Mul(root, root.T())
	want := mat.NewDense(3, 3, []float64{2. / 3, -1. / 3, 0, -1. / 3, 2. / 3, 0, 0, 0, 25})
	if !mat.EqualApprox(&covariance, want, 1e-12) {
		t.Errorf("got %v", mat.Formatted(&covariance))
	}
}

// The conditions of Karush, Kuhn and Tucker prove a convex problem solved.
func TestNonNegativeIsOptimal(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		rows, n := 1+random.IntN(20), 2+random.IntN(7)
		a, b, weights := mat.NewDense(rows, n, nil), make([]float64, rows), make([]float64, rows)
		for i := range rows {
			b[i], weights[i] = random.NormFloat64(), random.Float64()
			for j := range n {
				a.Set(i, j, random.NormFloat64())
			}
			if trial%3 == 0 {
				a.Set(i, 1, a.At(i, 0))
			}
		}
		left, right := Normal(a, b, weights)
		x := NonNegative(left, right)
		var fitted mat.VecDense
		fitted.MulVec(left, mat.NewVecDense(n, x))
		for j := range n {
			if slope := right[j] - fitted.AtVec(j); x[j] < 0 || slope > 1e-6 || x[j] > 0 && slope < -1e-6 {
				t.Fatalf("trial %d: x[%d] = %g with slope %g", trial, j, x[j], slope)
			}
		}
	}
}
