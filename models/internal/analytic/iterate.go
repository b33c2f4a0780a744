package analytic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/fixedpoint"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// When an iteration stops, by judgement. Tolerances are shares of each guess.
const (
	fineTolerance, fineSteps = 1e-6, 45

	// A step that solves a joint chain of admissions is dear, and no more precise than this.
	coarseTolerance, coarseSteps = 2e-3, 9

	// harmlessSwing is the share by which responses may still move when the steps have run out.
	harmlessSwing = 0.05
)

// iterate solves a decomposition until the guesses that it rests on agree with
// its solution: the mixes of the hosts and, if there are factors on the waits,
// the populations that come to the true ones once the waits are scaled. It also
// returns the decomposition with the last guesses.
func iterate(ctx context.Context, d decomposition, factors waitFactors) (*network.Solution, decomposition, error) {
	mixVaries := d.hosts.mixVaries()
	if !mixVaries && factors == nil {
		return d.solve(ctx)
	}
	tolerance, steps, dear := fineTolerance, fineSteps, d.problem.Joint()
	if dear {
		tolerance, steps = coarseTolerance, coarseSteps
		d.problem.Memory = cmp.Or(d.problem.Memory, new(admission.Memory))
	} else {
		d.problem.Effort = min(d.problem.Effort, productform.Quick)
	}
	m := d.problem.Model.WithClasses()
	d.problem.Model = m
	it := iteration{at: d, factors: factors, mixVaries: mixVaries, wanted: m.Populations(), populations: m.Populations()}

	converged, err := fixedpoint.Find(ctx, func(guesses, next []float64) error {
		it.setGuesses(guesses)
		if err := it.step(ctx); err != nil {
			return err
		}
		if dear && factors == nil && it.movedLessThan(tolerance) {
			copy(next, guesses) // whatever guesses still move no longer matter
		} else {
			it.appendGuesses(next[:0])
		}
		return nil
	}, it.appendGuesses(nil), tolerance, steps)
	if err == nil && !converged && !it.movedLessThan(harmlessSwing) {
		err = it.giveUp(ctx)
	}
	return it.solution, it.at, err
}

// An iteration is the map whose fixed point is sought, and its last two solutions.
type iteration struct {
	at        decomposition
	factors   waitFactors // may be nil
	mixVaries bool        // else the mixes are no part of the guesses

	wanted, populations []float64 // by class: the true ones, and the guess that stands for them
	solution, previous  *network.Solution
}

// appendGuesses lays out the guesses as one vector.
func (it *iteration) appendGuesses(vector []float64) []float64 {
	for guess := range it.guesses {
		vector = append(vector, guess...)
	}
	return vector
}

func (it *iteration) setGuesses(vector []float64) {
	for guess := range it.guesses {
		vector = vector[copy(guess, vector):]
	}
}

func (it *iteration) guesses(yield func([]float64) bool) {
	for _, x := range it.at.mixes {
		if it.mixVaries && (!yield(x.shares) || !yield(x.weights) || !yield(x.queued)) {
			return
		}
	}
	yield(it.populations)
}

// step solves at the guesses, and replaces them by those of the solution.
func (it *iteration) step(ctx context.Context) error {
	for c, n := range it.populations {
		it.at.problem.Model.Classes[c].Population = n
	}
	solution, next, err := it.at.solve(ctx)
	if err != nil {
		return err
	}
	for c := range it.factors {
		if more := it.factors.apply(it.at.net, c, solution); it.wanted[c] > 0 {
			it.populations[c] *= it.wanted[c] / (it.populations[c] + more)
		}
	}
	applyLittlesLaw(solution)
	it.at, it.solution, it.previous = next, solution, it.solution
	return nil
}

// movedLessThan reports whether the last step left every response within a share of what it was.
func (it *iteration) movedLessThan(share float64) bool {
	return it.previous != nil && slices.EqualFunc(it.previous.Classes, it.solution.Classes, func(was, is network.ClassSolution) bool {
		return math.Abs(was.Response-is.Response) <= share*was.Response
	})
}

// giveUp is for guesses that swing between two states of the network, where those
// of one make nonsense of the other. Without weights the answer is at least a possible one.
func (it *iteration) giveUp(ctx context.Context) error {
	for i, x := range it.at.mixes {
		it.at.mixes[i] = x.unweighted()
	}
	if err := it.step(ctx); err != nil {
		return err
	}
	it.solution.Doubts = append(it.solution.Doubts, network.Doubt{Kind: network.NotConverged})
	return nil
}
