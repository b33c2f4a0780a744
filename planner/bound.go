package planner

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// A bound is true of the system. What a solver says of the system may pass it by these shares.
const (
	exactMargin       = 1e-12 // by judgement: the rounding of a long recursion
	approximateMargin = 0.03  // by judgement, and held against brute force in the tests
)

// A bounder encloses the measures over boxes of a solver's space.
type bounder struct {
	*solver
	family  bounds.Family
	roles   []bounds.Role // by axis
	factors []factors     // by column
	margin  float64
	lawful  bool // the operational laws hold: for the sites, by the method, and with the loads of the space
}

func newBounder(s *solver, balanced bool) *bounder {
	b := &bounder{solver: s, family: bounds.FamilyOf(extremes(s)...), margin: approximateMargin}
	method := s.options.Method
	if b.lawful = b.family.Shape != bounds.Unknown && isAnalytic(method) && !balanced; !b.lawful {
		b.family.Shape = min(b.family.Shape, bounds.Erratic)
	}
	if method == models.Exact || method != models.Approximate && b.family.Exact() {
		b.margin = exactMargin
	}
	for _, a := range s.columns {
		least, most := s.evidence.Factors(a)
		b.factors = append(b.factors, factors{least, most})
	}
	for _, a := range s.space.axes {
		role := b.family.Role(a.address)
		if a.address.Field == models.Rate && len(s.site.Workloads) > 1 && s.columns.of("", models.Response) >= 0 {
			role = min(role, bounds.Unordered) // the mean response of all workloads can fall as the quick ones grow
		}
		b.roles = append(b.roles, role)
	}
	return b
}

// extremes lists the sites with the lowest and the highest settings, with every word and in every case.
func extremes(s *solver) (sites []*models.Site) {
	for _, point := range slices.Concat(s.space.withEachWord(0), s.space.withEachWord(s.space.Whole().High)) {
		base, _, err := s.configure(choice{point: point})
		for c := 0; err == nil && c < len(s.cases); c++ {
			site, err := under(base, s.cases[c])
			if err != nil { // too small for the scenario's cuts
				site, err = under(base, withoutCuts(s.cases[c]))
			}
			if err == nil {
				sites = append(sites, site)
			}
		}
	}
	return sites
}

// isMonotone reports whether more capacity is known to do no harm.
func (b *bounder) isMonotone() bool {
	return b.family.Shape == bounds.Open || b.family.Shape == bounds.Single
}

// knows reports whether the box varies only on axes of at least the given role.
func (b *bounder) knows(box grid.Box, role bounds.Role) bool {
	for i := range b.roles {
		if b.roles[i] < role && b.space.Varies(box, i) {
			return false
		}
	}
	return true
}

func (b *bounder) unbounded() enclosure { return enclosure{b.newTable(0), b.newTable(math.Inf(1))} }

// enclose bounds a box without solving anything. It reports false if nothing in it can meet the targets.
func (b *bounder) enclose(box grid.Box, targets []bounds.Target) (enclosure, bool) {
	e := b.unbounded()
	if !b.knows(box, bounds.Unordered) {
		return e, true
	}
	low, least, errLow := b.configure(choice{point: box.Low})
	high, most, errHigh := b.configure(choice{point: box.High})
	if errLow != nil || errHigh != nil {
		return e, true
	}
	for c, scenario := range b.cases {
		e.low.row(c)[costColumn], e.high.row(c)[costColumn] = least, most
		from, errFrom := under(low, scenario)
		to, errTo := under(high, scenario)
		if errTo != nil && takesTooMuch(high, scenario) {
			return e, false
		}
		if errFrom != nil || errTo != nil || !b.lawful {
			continue
		}
		envelope := bounds.Between(from, to, b.loosened(targets), b.margin)
		if envelope.Empty() {
			return e, false
		}
		for i := costColumn + 1; i < len(b.columns); i++ {
			e.low.row(c)[i], e.high.row(c)[i] = envelope.Least(b.columns[i]), envelope.Most(b.columns[i])
		}
	}
	b.derive(e)
	return e, true
}

// takesTooMuch reports whether a scenario fails on a site only for what it
// takes away, as it then does on every smaller site.
func takesTooMuch(site *models.Site, scenario Scenario) bool {
	_, err := under(site, withoutCuts(scenario))
	return err == nil
}

// derive bounds the measures that follow from others, and then allows for the evidence.
func (b *bounder) derive(e enclosure) {
	for i, a := range b.columns {
		for c := range b.cases {
			switch low, high := e.low.row(c), e.high.row(c); {
			case a.Field == models.ThroughputPerCost && low[costColumn] > 0:
				high[i] = high[b.columns.of("", models.Throughput)] / low[costColumn]
			case b.family.PassesMean(a.Field):
				low[i] = max(low[i], low[b.columns.of(a.Owner, models.Response)])
			}
		}
	}
	for i, f := range b.factors {
		for c := range b.cases {
			e.low.row(c)[i] *= f.least
			if e.high.row(c)[i] *= f.most; math.IsInf(f.most, 1) {
				e.high.row(c)[i] = f.most // also of 0
			}
		}
	}
}

// factors bound what the evidence multiplies a measure by.
type factors struct{ least, most float64 }

// loosened gives the targets that the site itself must meet, if it is to meet these once it is corrected.
func (b *bounder) loosened(targets []bounds.Target) []bounds.Target {
	if b.evidence == nil {
		return targets
	}
	targets = slices.Clone(targets)
	for i, t := range targets {
		if f := b.factors[slices.Index(b.columns, t.Measure)]; t.AtLeast {
			targets[i].Limit /= f.most
		} else {
			targets[i].Limit /= f.least
		}
	}
	return targets
}

// A corner says where in any box one measure is at its best.
type corner struct {
	column  int
	highest bool
	high    []bool // by axis
}

// corners lists those that bear on a goal.
func (b *bounder) corners(g *goal) (corners []corner) {
	var add func(column int, highest bool)
	add = func(column int, highest bool) {
		switch a := b.columns[column]; {
		case slices.ContainsFunc(corners, func(c corner) bool { return c.column == column && c.highest == highest }):
		case b.family.Covers(a, highest):
			c := corner{column: column, highest: highest}
			for _, axis := range b.space.axes {
				c.high = append(c.high, b.family.Shape.Favours(a, axis.address))
			}
			corners = append(corners, c)
		case a.Field == models.ThroughputPerCost && highest:
			add(b.columns.of("", models.Throughput), true)
		case a.Field.IsPercentile() && !highest && b.family.PassesMean(models.P90):
			add(b.columns.of(a.Owner, models.Response), false)
		}
	}
	for _, c := range slices.Concat(g.constraints, g.minimax) {
		add(c.column, c.AtLeast)
	}
	if len(g.minimax) == 0 {
		add(g.column, g.objective.Maximize)
	}
	return corners
}

func (b *bounder) probe(box grid.Box, c corner) probe {
	return probe{b.space.Corner(box, c.high), b.family.Shape == bounds.Coupled}
}

// encloseByCorners bounds a box by what was found at its corners.
func (b *bounder) encloseByCorners(box grid.Box, corners []corner, found map[probe]*outcome) enclosure {
	e := b.unbounded()
	for _, c := range corners {
		o, slack := found[b.probe(box, c)], 1+b.margin
		if o.approximate || b.columns[c.column].Field.IsPercentile() {
			slack = 1 + approximateMargin
		}
		for i := range b.cases {
			switch x := o.plain.at(i, c.column); {
			case math.IsNaN(x):
			case c.highest:
				e.high.row(i)[c.column] = x * slack
			default:
				e.low.row(i)[c.column] = max(0, x/slack)
			}
		}
	}
	b.derive(e)
	return e
}

// split halves a box: first on the axes that keep it from being bounded, then
// on the one whose ends are the most times apart.
func (b *bounder) split(box grid.Box) [2]grid.Box {
	s, widest, width := b.space, -1, 0.0
	for i := range s.axes {
		if !s.Varies(box, i) {
			continue
		}
		w := s.axes[i].number(s.At(box.High, i)) / max(s.axes[i].number(s.At(box.Low, i)), tiny)
		if widest < 0 || b.roles[i] < b.roles[widest] || b.roles[i] == b.roles[widest] && w > width {
			widest, width = i, w
		}
	}
	return s.Cut(box, widest, (s.At(box.Low, widest)+s.At(box.High, widest))/2)
}
