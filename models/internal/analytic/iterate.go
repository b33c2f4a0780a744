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

// iterate solves the problem until the guesses that it rests on agree with its
// solution: the mixes of the hosts and, if there are factors on the waits, the
// populations that come to the true ones once the waits are scaled.
func (s *solver) iterate(ctx context.Context, factors [][]float64) (*network.Solution, error) {
	var guesses [][]float64
	if s.mixVaries() {
		for _, h := range s.hosts {
			guesses = append(guesses, h.mix, h.weights, h.queued)
		}
	}
	if guesses == nil && factors == nil {
		return s.solveOnce(ctx)
	}
	wanted, populations := s.Model.Populations(), s.Model.Populations()
	guesses = append(guesses, populations)

	tolerance, steps, dear := 1e-6, 45, s.Joint()
	if dear {
		s.Memory = cmp.Or(s.Memory, new(admission.Memory))
		tolerance, steps = 2e-3, 9 // a step is no more precise
	} else {
		s.Effort = min(s.Effort, productform.Quick)
	}

	var solution, last *network.Solution
	step := func(state, next []float64) (err error) {
		rest := state
		last = solution
		for _, guess := range guesses {
			rest = rest[copy(guess, rest):]
		}
		for c, n := range populations {
			s.Model.Classes[c].Population = n
		}
		if solution, err = s.solveOnce(ctx); err != nil {
			return err
		}
		for c := range factors {
			if more := s.scaleWaits(c, factors[c], &solution.Classes[c]); wanted[c] > 0 {
				populations[c] *= wanted[c] / (populations[c] + more)
			}
		}
		applyLittlesLaw(solution)
		if dear && factors == nil && last != nil && sameResponses(last, solution, tolerance) {
			copy(next, state) // whatever guesses still move no longer matter
		} else {
			copy(next, slices.Concat(guesses...))
		}
		return nil
	}
	const swing = 0.05
	settled, err := fixedpoint.Find(ctx, step, slices.Concat(guesses...), tolerance, steps)
	if err != nil || settled || sameResponses(last, solution, swing) {
		return solution, err
	}
	// The guesses swing between two states of the network, and those of one make
	// nonsense of the other. Without weights the answer is at least a possible one.
	for _, h := range s.hosts {
		copy(h.weights, slices.Repeat([]float64{1}, len(h.members)))
		clear(h.queued)
	}
	state := slices.Concat(guesses...)
	if err := step(state, state); err != nil {
		return nil, err
	}
	solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.NotConverged})
	return solution, nil
}

func sameResponses(a, b *network.Solution, tolerance float64) bool {
	return slices.EqualFunc(a.Classes, b.Classes, func(x, y network.ClassSolution) bool {
		return math.Abs(x.Response-y.Response) <= tolerance*x.Response
	})
}

// solveOnce solves the problem at the hosts' present mixes, and then updates those.
func (s *solver) solveOnce(ctx context.Context) (*network.Solution, error) {
	p, err := s.fold(ctx)
	if err != nil {
		return nil, err
	}
	outcome, err := p.Solve(ctx)
	if err != nil {
		return nil, err
	}
	solution := s.solution(p.Model, &outcome)
	for i := range s.hosts {
		h := &s.hosts[i]
		copy(h.weights, s.stretches(h, p.Model, &outcome))
		s.setQueued(h, &outcome)
		s.setMix(h, outcome.Throughput)
	}
	return solution, nil
}
