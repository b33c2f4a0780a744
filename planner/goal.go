package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

// Scores that agree in so many significant digits are tied. Unlike a
// tolerance, rounding gives the same ties in whatever order they are met.
const (
	tieDigits   = 9 // by judgement: well short of a float64's 15
	shownDigits = 3 // as models.Field.Format writes
)

// A constraint is a target with the column that measures it.
type constraint struct {
	Target
	column int
}

func budget(cost float64) constraint {
	return constraint{Target{Measure: models.Address{Field: models.Cost}, Limit: cost}, costColumn}
}

func withoutBudgets(constraints []constraint) []constraint {
	return slices.DeleteFunc(slices.Clone(constraints), constraint.isBudget)
}

// A goal orders the configurations of a box that meet its constraints. The
// question is one goal; explaining the answer takes several others.
type goal struct {
	box         grid.Box
	constraints []constraint

	objective Objective
	column    int          // of the objective, which is read in the base case
	minimax   []constraint // if any, they stand instead of the objective: their worst [Target.ratio] is minimized

	digits      int
	preferLarge bool // ties go to the larger settings
}

func newGoal(q *Question, cs columns, box grid.Box, preferLarge bool) *goal {
	g := &goal{box: box, objective: q.Objective, column: slices.Index(cs, q.Objective.Measure), digits: tieDigits, preferLarge: preferLarge}
	for _, t := range q.Targets {
		g.constraints = append(g.constraints, constraint{t, slices.Index(cs, t.Measure)})
	}
	return g
}

// within is the goal with a limit on the cost.
func (g goal) within(cost float64) *goal {
	g.constraints = append(slices.Clip(g.constraints), budget(cost))
	return &g
}

// An enclosure holds the least and the greatest values that the qualifying configurations of a box can have.
type enclosure struct{ low, high table }

func exactly(values table) enclosure { return enclosure{values, values} }

// best is the value in a case that is most favourable to a constraint.
func (e *enclosure) best(c int, to *constraint) float64 {
	if to.AtLeast {
		return e.high.at(c, to.column)
	}
	return e.low.at(c, to.column)
}

// meets reports whether the values can meet the constraints in every case.
func (e enclosure) meets(constraints []constraint) bool {
	for i := range constraints {
		for c := range e.low.cases() {
			if !constraints[i].admits(e.best(c, &constraints[i])) {
				return false
			}
		}
	}
	return true
}

// worstRatio is a lower bound on the greatest [Target.ratio] of any constraint in any case.
func (e enclosure) worstRatio(constraints ...constraint) (worst float64) {
	for i := range constraints {
		for c := range e.low.cases() {
			worst = max(worst, constraints[i].ratio(e.best(c, &constraints[i])))
		}
	}
	return worst
}

// lowerBound is the least that the values can score. Less is better.
func (g *goal) lowerBound(e enclosure) float64 {
	switch {
	case len(g.minimax) > 0:
		return e.worstRatio(g.minimax...)
	case g.objective.Maximize:
		return -e.high.at(0, g.column)
	}
	return e.low.at(0, g.column)
}

func (g *goal) score(o *outcome) float64 { return g.lowerBound(exactly(o.values)) }

// A node is a box with its place in a goal's order: no configuration in it comes earlier.
type node struct {
	score, cost float64
	box         grid.Box
	solved      bool // the box is one configuration, and this is its very place
}

// node places a box, unless nothing in it can qualify.
func (g *goal) node(box grid.Box, e enclosure) (node, bool) {
	n := node{score: roundTo(g.lowerBound(e), g.digits), cost: roundTo(e.low.at(0, costColumn), tieDigits), box: box}
	return n, e.meets(g.constraints) && n.score < math.Inf(1)
}

// leaf places an outcome, unless it does not qualify.
func (g *goal) leaf(o *outcome) (node, bool) {
	n, ok := g.node(grid.Box{Low: o.point, High: o.point}, exactly(o.values))
	n.solved = true
	return n, ok && o.viable
}

func (g *goal) qualifies(o *outcome) bool {
	_, ok := g.leaf(o)
	return ok
}

func (g *goal) compare(a, b node) int {
	settings := cmp.Compare(a.box.Low, b.box.Low)
	if g.preferLarge {
		settings = cmp.Compare(b.box.High, a.box.High)
	}
	return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.cost, b.cost), settings)
}

// better returns o if it qualifies and comes before the incumbent, which may be nil, and otherwise the incumbent.
func (g *goal) better(o, incumbent *outcome) *outcome {
	n, ok := g.leaf(o)
	if ok && incumbent != nil {
		best, _ := g.leaf(incumbent)
		ok = g.compare(n, best) < 0
	}
	if ok {
		return o
	}
	return incumbent
}
