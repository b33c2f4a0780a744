package tails

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/models/internal/route"
)

// A leg is a stage of a class's route, with the counts of its visits.
type leg struct {
	route.Stage
	onward *mat.Dense // (I − Next)⁻¹: visits to j from a visit to i on
	visits []float64  // per job
}

func newLeg(stage route.Stage) leg {
	n := len(stage.Visits)
	l := leg{Stage: stage, visits: make([]float64, n)}
	l.onward = l.fundamental(func(int) float64 { return 1 })
	for i, p := range stage.Start {
		floats.AddScaled(l.visits, p, l.onward.RawRowView(i))
	}
	return l
}

// fundamental is (I − W·Next)⁻¹ for a diagonal matrix W of probabilities.
func (l *leg) fundamental(weight func(i int) float64) *mat.Dense {
	n := len(l.Visits)
	m := mat.NewDense(n, n, nil)
	for i, row := range l.Next {
		floats.ScaleTo(m.RawRowView(i), -weight(i), row)
		m.Set(i, i, m.At(i, i)+1)
	}
	if n == 1 {
		m.Set(0, 0, 1/m.At(0, 0))
	} else {
		_ = m.Inverse(m) // every job leaves, so at worst it is ill-conditioned
	}
	return m
}

// remaining solves the Markov renewal equations for the time from the start of
// each visit to the end of the leg: rest[i] = stay[i] ∗ (exit[i] + Σ Next[i][j]·rest[j]).
func (l *leg) remaining(stays []lattice) []lattice {
	n := len(stays)
	if n == 1 && l.Next[0][0] == 0 {
		return stays
	}
	instant := l.fundamental(func(i int) float64 { return stays[i][0] })
	rest, after, back := make([]lattice, n), make([]lattice, n), make([]lattice, n)
	known, now := make([]float64, n), make([]float64, n)
	for i := range n {
		rest[i], after[i], back[i] = newLattice(), newLattice(), stays[i].reversed()
		after[i][0] = 1 - floats.Sum(l.Next[i])
	}
	for t := range points {
		for i := range n {
			known[i] = floats.Dot(after[i][:t+1], back[i][points-1-t:])
		}
		for i := range n {
			now[i] = floats.Dot(instant.RawRowView(i), known)
			rest[i][t] = now[i]
		}
		for i := range n {
			after[i][t] += floats.Dot(l.Next[i], now)
		}
	}
	return rest
}

// workSCV is the squared coefficient of variation of the work over all returns to a visit.
func (l *leg) workSCV(at int, cv float64) float64 {
	return 1 + (cv*cv-1)/l.onward.At(at, at)
}
