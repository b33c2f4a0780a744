package productform

import (
	"context"
	"errors"
	"math"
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

// Limits on an exact solution, in steps of about a nanosecond and in bytes.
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
	exact := net.affordable(points, effort)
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
	solve := net.linearize
	if exact {
		solve = net.interpolate
	}
	if err := solve(ctx, points, means); err != nil {
		return nil, false, err
	}
	for i := range means {
		net.complete(&means[i])
	}
	return means, exact, nil
}

// Affordable reports whether Solve would be exact.
func Affordable(m *Model, points [][]float64, effort Effort) bool {
	return newClosedNetwork(m, points).affordable(points, effort)
}

// affordable depends on the shape of the network but not on its times, so that
// a fit does not see the method change.
func (net *closedNetwork) affordable(points [][]float64, effort Effort) bool {
	if len(net.classes) == 0 {
		return true
	}
	if effort == Approximate || slices.ContainsFunc(net.model.Classes, func(c Class) bool { return c.Overlap > 0 }) {
		return false
	}
	corners := net.countCorners(points)
	steps, bytes := net.latticeCost()
	if len(net.classes) == 1 {
		steps, bytes = net.singleCost(corners)
	}
	for i := range net.curved {
		steps += net.curved[i].open.cost(net.curved[i].flat)
	}
	answers := corners * float64(net.model.queueSlot(len(net.model.Classes), 0)+20)
	steps, bytes = steps+answers, bytes+8*answers
	return bytes <= exactBytes && steps <= [...]float64{Quick: quickSteps, Cheap: cheapSteps, Exact: exactSteps}[effort]
}

func (net *closedNetwork) countCorners(points [][]float64) (corners float64) {
	for _, point := range points {
		count := 1.0
		for _, c := range net.classes {
			if point[c] != math.Floor(point[c]) {
				count *= 2
			}
		}
		corners += count
	}
	return corners
}

// interpolate solves exactly at the whole populations around each point.
func (net *closedNetwork) interpolate(ctx context.Context, points [][]float64, means []Means) error {
	if len(net.classes) == 0 {
		return nil
	}
	strides := net.strides()
	corners := make([]corner, 0, int(net.countCorners(points)))
	for i, point := range points {
		first := len(corners)
		corners = append(corners, corner{point: i, weight: 1})
		for c, class := range net.classes {
			whole, fraction := math.Modf(point[class])
			for j := range corners[first:] {
				below := &corners[first+j]
				below.index += int(whole) * strides[c]
				if fraction > 0 {
					above := corner{point: i, index: below.index + strides[c], weight: below.weight * fraction}
					below.weight *= 1 - fraction
					corners = append(corners, above)
				}
			}
		}
	}
	slices.SortFunc(corners, func(a, b corner) int { return a.index - b.index })
	for i := range corners {
		corners[i].sums = means[corners[i].point].all
	}
	if len(net.classes) == 1 {
		return net.solveSingle(ctx, corners)
	}
	return net.solveLattice(ctx, corners)
}

// A corner is a whole population whose measures count towards a point's.
type corner struct {
	point  int
	index  int // in the lattice of populations
	weight float64
	sums   []float64 // the point's means, by slot
}

func (c *corner) add(slot int, value float64) { c.sums[slot] += c.weight * value }

// strides gives the step in a lattice index for one more job of each class,
// and then the size of the lattice.
func (net *closedNetwork) strides() []int {
	strides := make([]int, len(net.top)+1)
	strides[0] = 1
	for c, top := range net.top {
		strides[c+1] = strides[c] * (top + 1)
	}
	return strides
}
