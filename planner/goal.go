package planner

import (
	"cmp"
	"math"

	"github.com/headroom/headroom/planner/internal/grid"
)

// Scores that agree in this many significant digits are tied. Unlike a
// tolerance, rounding gives the same ties in whatever order they are met.
const (
	tieDigits   = 9
	shownDigits = 3
)

// A limit is a target with the gauge that measures it.
type limit struct {
	Target
	gauge int
}

// A goal orders the configurations of a box that meet its limits. The question
// is one goal; explaining the answer takes several others.
type goal struct {
	box    grid.Box
	limits []limit

	objective int // a gauge, read in the base case
	maximize  bool
	strains   []limit // if any, they stand instead of the objective: the worst strain on them is minimized

	digits      int
	preferLarge bool // ties go to the larger settings
}

// best picks the table that holds the most favourable values for a floor or a maximum.
func best(low, high table, highest bool) table {
	if highest {
		return high
	}
	return low
}

// allows reports whether values between low and high can meet the limits in every case.
func (g *goal) allows(low, high table) bool {
	for _, l := range g.limits {
		for c := range low.cases() {
			if !l.admits(best(low, high, l.AtLeast).at(c, l.gauge)) {
				return false
			}
		}
	}
	return true
}

// score is the least that values between low and high can score. Less is better.
func (g *goal) score(low, high table) float64 {
	switch {
	case len(g.strains) > 0:
		return worstStrain(g.strains, low, high)
	case g.maximize:
		return -high.at(0, g.objective)
	}
	return low.at(0, g.objective)
}

func worstStrain(limits []limit, low, high table) float64 {
	var worst float64
	for _, l := range limits {
		for c := range low.cases() {
			worst = max(worst, l.strain(best(low, high, l.AtLeast).at(c, l.gauge)))
		}
	}
	return worst
}

// A standing is a box's place in a goal's order: no configuration in it comes earlier.
type standing struct {
	score, cost float64
	box         grid.Box
	solved      bool // the box is one configuration, and this is its very place
}

// stand places a box whose values lie between low and high, unless nothing in it can qualify.
func (g *goal) stand(box grid.Box, low, high table) (standing, bool) {
	s := standing{score: roundTo(g.score(low, high), g.digits), cost: roundTo(low.cost(), tieDigits), box: box}
	return s, g.allows(low, high) && s.score < math.Inf(1)
}

func (g *goal) place(o *outcome) (standing, bool) {
	s, ok := g.stand(grid.Box{Low: o.point, High: o.point}, o.values, o.values)
	s.solved = true
	return s, ok && o.viable
}

func (g *goal) qualifies(o *outcome) bool {
	_, ok := g.place(o)
	return ok
}

func (g *goal) compare(a, b standing) int {
	settings := cmp.Compare(a.box.Low, b.box.Low)
	if g.preferLarge {
		settings = cmp.Compare(b.box.High, a.box.High)
	}
	return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.cost, b.cost), settings)
}

// better returns o if it qualifies and comes before leader, which may be nil, and otherwise leader.
func (g *goal) better(o, leader *outcome) *outcome {
	s, ok := g.place(o)
	if !ok {
		return leader
	}
	if leader != nil {
		if lead, _ := g.place(leader); g.compare(lead, s) <= 0 {
			return leader
		}
	}
	return o
}
