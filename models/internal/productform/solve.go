package productform

import (
	"context"
	"errors"
	"slices"
)

// Effort says how far to go for an exact answer.
type Effort uint8

// The efforts, from least to most.
const (
	Approximate Effort = iota // exact only without closed classes
	Quick                     // exact if that takes some thousandths of a second
	Cheap                     // exact if that takes some hundredths of a second
	Exact                     // exact, or ErrTooLarge
)

// Limits on an exact solution, in steps of about a nanosecond and in bytes. They
// follow from the times above, and from what [ErrTooLarge] promises.
const (
	quickSteps = 6e6
	cheapSteps = 6e7
	exactSteps = 3e10
	exactBytes = 1 << 30
)

// ErrTooLarge says that an exact solution is out of reach.
var ErrTooLarge = errors.New("the workloads have so many combinations of users and jobs that it would take " +
	"more than 1 GB of memory or about a minute; use method auto or approximate")

// Solve finds the steady state at each point, which gives a population for
// each class, and reports whether the answers are exact. One recursion serves
// all points. No center may be saturated by open work.
func Solve(ctx context.Context, m *Model, points [][]float64, effort Effort) ([]Means, bool, error) {
	net := newClosedNetwork(m, points)
	exact := affordable(net, points, effort)
	if !exact && effort == Exact {
		return nil, false, ErrTooLarge
	}
	for i := range net.curved {
		q := &net.curved[i]
		var err error
		if q.readings, err = q.open.tabulate(ctx, q.flat+1, !exact); err != nil {
			return nil, false, err
		}
	}
	means := m.NewMeans(len(points))
	solve := linearize
	if exact {
		solve = solveExactly
	}
	if err := solve(ctx, net, points, means); err != nil {
		return nil, false, err
	}
	for i := range means {
		net.complete(&means[i])
	}
	return means, exact, nil
}

// Affordable reports whether Solve would be exact.
func Affordable(m *Model, points [][]float64, effort Effort) bool {
	return affordable(newClosedNetwork(m, points), points, effort)
}

// affordable depends on the shape of the network but not on its times, so that
// a fit does not see the method change.
func affordable(net *closedNetwork, points [][]float64, effort Effort) bool {
	if len(net.classes) == 0 {
		return true
	}
	if effort == Approximate || slices.ContainsFunc(net.model.Classes, func(c Class) bool { return c.Overlap > 0 }) {
		return false
	}
	corners := countCorners(net.classes, points)
	steps, bytes := latticeCost(net)
	if len(net.classes) == 1 {
		steps, bytes = newSingleClass(net).cost(corners)
	}
	for i := range net.curved {
		steps += net.curved[i].open.cost(net.curved[i].flat)
	}
	answers := corners * float64(net.model.queueSlot(len(net.model.Classes), 0)+20)
	steps, bytes = steps+answers, bytes+8*answers
	return bytes <= exactBytes && steps <= [...]float64{Quick: quickSteps, Cheap: cheapSteps, Exact: exactSteps}[effort]
}

// solveExactly interpolates between the whole populations around each point.
func solveExactly(ctx context.Context, net *closedNetwork, points [][]float64, means []Means) error {
	if len(net.classes) == 0 {
		return nil
	}
	corners := cornersOf(net.classes, strides(net.top), points, means)
	if len(net.classes) == 1 {
		return newSingleClass(net).solve(ctx, corners)
	}
	return solveLattice(ctx, net, corners)
}
