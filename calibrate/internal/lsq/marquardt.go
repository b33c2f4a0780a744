package lsq

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// marquardt is the Levenberg-Marquardt method, with steps projected onto the
// bounds. Unlike a line search, it needs one evaluation for a step that works.
type marquardt struct {
	problem *Problem
}

var _ optimize.Method = (*marquardt)(nil)

const (
	firstDamping = 1e-4
	lastDamping  = 1e8
	longestStep  = 2.0 // in any coordinate
	shortestStep = 1e-10
)

func (*marquardt) Init(_, _ int) int { return 1 }

func (*marquardt) Uses(has optimize.Available) (optimize.Available, error) { return has, nil }

func (*marquardt) Status() (optimize.Status, error) { return optimize.FunctionConvergence, nil }

func (m *marquardt) Run(operations chan<- optimize.Task, results <-chan optimize.Task, tasks []optimize.Task) {
	defer close(operations)
	task := tasks[0]
	do := func(op optimize.Operation) bool {
		task.Op = op
		operations <- task
		return (<-results).Op != optimize.PostIteration
	}
	if m.iterate(task.Location, do) {
		do(optimize.MethodDone)
	}
	for range results { //nolint:revive // gonum requires that the results be drained
	}
}

// iterate reports whether it converged, rather than being told to stop.
func (m *marquardt) iterate(at *optimize.Location, do func(optimize.Operation) bool) bool {
	const everything = optimize.FuncEvaluation | optimize.GradEvaluation | optimize.HessEvaluation
	tolerance, damping := cmp.Or(m.problem.Tolerance, 1e-6), firstDamping
	if !do(optimize.FuncEvaluation) || !do(optimize.MajorIteration) {
		return false
	}
	for do(everything) {
		from, cost := slices.Clone(at.X), at.F
		for at.F >= cost {
			if damping > lastDamping {
				return true
			}
			if m.step(at, from, damping) {
				if floats.Distance(at.X, from, math.Inf(1)) < shortestStep {
					return true
				}
				if !do(optimize.FuncEvaluation) {
					return false
				}
			}
			damping *= 8
		}
		damping = max(damping/64, 1e-12)
		if !do(optimize.MajorIteration) {
			return false
		}
		if cost-at.F <= tolerance*cost {
			return true
		}
	}
	return false
}

// step moves at.X by a damped Newton step, leaving alone the coordinates that
// press against a bound. It fails if the step is too long to trust.
func (m *marquardt) step(at *optimize.Location, from []float64, damping float64) bool {
	n := len(from)
	pinned := func(j int) bool {
		lower, upper := m.problem.bounds(j)
		return from[j] <= lower && at.Gradient[j] > 0 || from[j] >= upper && at.Gradient[j] < 0
	}
	// The common term holds back a parameter that has next to no effect.
	common := 1e-3*mat.Trace(at.Hessian)/float64(n) + math.SmallestNonzeroFloat32
	system, downhill := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for j := range n {
		system.SetSym(j, j, at.Hessian.At(j, j)*(1+damping)+damping*common)
		if pinned(j) {
			continue
		}
		downhill.SetVec(j, -at.Gradient[j])
		for k := range j {
			if !pinned(k) {
				system.SetSym(k, j, at.Hessian.At(k, j))
			}
		}
	}
	var cholesky mat.Cholesky
	var step mat.VecDense
	if !cholesky.Factorize(system) || cholesky.SolveVecTo(&step, downhill) != nil {
		return false
	}
	floats.AddTo(at.X, from, step.RawVector().Data)
	m.problem.clamp(at.X)
	return floats.Distance(at.X, from, math.Inf(1)) <= longestStep
}
