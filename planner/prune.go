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
	exactMargin       = 1e-12
	approximateMargin = 0.03
)

// An axisRole says what is known of a box that varies on an axis.
type axisRole uint8

const (
	categorical axisRole = iota // nothing: its ends do not enclose what lies between them
	unordered                   // the cost and the operational laws
	ordered                     // also what the corners give
)

// A pruner bounds the gauges over boxes of a problem's space.
type pruner struct {
	*problem
	roles      []axisRole
	shape      bounds.Shape
	sites      []*models.Site // the extremes of the space, in every case
	margin     float64
	lawful     bool // the method keeps the operational laws, and the loads are those of the space
	passesMean bool
}

func newPruner(p *problem) *pruner {
	method := p.solving.Method
	pr := &pruner{problem: p, sites: p.extremes(), margin: approximateMargin, lawful: p.isAnalytic() && len(p.question.Balance) == 0}
	if pr.lawful {
		pr.shape = commonShape(pr.sites)
	}
	if method == models.Exact || method != models.Approximate && pr.always(bounds.Exact) {
		pr.margin = exactMargin
	}
	pr.passesMean = pr.always(func(s *models.Site) bool { return bounds.PassesMean(s, models.P90) })
	for i := range p.axes {
		pr.roles = append(pr.roles, pr.role(&p.axes[i]))
	}
	return pr
}

// extremes lists each machine with the lowest and the highest settings, in every case.
func (p *problem) extremes() []*models.Site {
	var sites []*models.Site
	for m := range max(len(p.machines), 1) {
		for _, point := range []grid.Point{0, p.Whole().High} {
			if len(p.machines) > 0 {
				point = p.Move(point, 0, m)
			}
			base, _, err := p.configure(choice{point: point})
			if err == nil {
				sites = append(sites, p.inEveryCase(base)...)
			}
		}
	}
	return sites
}

// inEveryCase stands in a scenario without its cuts where the site is too small for them.
func (p *problem) inEveryCase(base *models.Site) (sites []*models.Site) {
	for _, scenario := range p.cases {
		site, err := under(base, scenario)
		if err != nil {
			site, err = under(base, withoutCuts(scenario))
		}
		if err == nil {
			sites = append(sites, site)
		}
	}
	return sites
}

func (pr *pruner) always(holds func(*models.Site) bool) bool {
	return !slices.ContainsFunc(pr.sites, func(s *models.Site) bool { return !holds(s) })
}

// commonShape is Erratic unless all sites have one shape, and the same classes of workload.
func commonShape(sites []*models.Site) bounds.Shape {
	shape := bounds.ShapeOf(sites[0])
	for _, site := range sites {
		sameClasses := slices.EqualFunc(site.Workloads, sites[0].Workloads, func(v, w models.Workload) bool { return v.Class == w.Class })
		if bounds.ShapeOf(site) != shape || !sameClasses {
			return bounds.Erratic
		}
	}
	return shape
}

func (pr *pruner) role(a *axis) axisRole {
	// Under a total_speed, more units are slower units.
	keepsSpeed := func(s *models.Site) bool { return s.Resource(a.address.Owner).TotalSpeed == 0 }
	// The mean response of all workloads can fall as the quick ones grow.
	shiftsMix := a.address.Field == models.Rate && len(pr.ensemble.Site.Workloads) > 1 && pr.gauge(models.Address{Field: models.Response}) >= 0
	switch {
	case a.isWord(), a.address.Field == models.Count && !pr.always(keepsSpeed):
		return categorical
	case shiftsMix, !pr.always(func(s *models.Site) bool { return bounds.Orders(s, a.address) }):
		return unordered
	}
	return ordered
}

// knows reports whether the box varies only on axes of at least the given role.
func (pr *pruner) knows(box grid.Box, role axisRole) bool {
	for i := range pr.roles {
		if pr.roles[i] < role && pr.Varies(box, i) {
			return false
		}
	}
	return true
}

// An enclosure holds the least and the greatest values that the qualifying configurations of a box can have.
type enclosure struct{ low, high table }

func (pr *pruner) unbounded() enclosure { return enclosure{pr.newTable(0), pr.newTable(math.Inf(1))} }

// enclose bounds a box without solving anything. It reports false if nothing in it can meet the limits.
func (pr *pruner) enclose(box grid.Box, limits []bounds.Target) (enclosure, bool) {
	e := pr.unbounded()
	if !pr.knows(box, unordered) {
		return e, true
	}
	low, least, errLow := pr.configure(choice{point: box.Low})
	high, most, errHigh := pr.configure(choice{point: box.High})
	if errLow != nil || errHigh != nil {
		return e, true
	}
	for c, scenario := range pr.cases {
		e.low.row(c)[costGauge], e.high.row(c)[costGauge] = least, most
		from, errFrom := under(low, scenario)
		to, errTo := under(high, scenario)
		if errTo != nil && takesTooMuch(high, scenario) {
			return e, false
		}
		if errFrom != nil || errTo != nil || !pr.lawful {
			continue
		}
		envelope := bounds.Between(from, to, limits, pr.margin)
		if envelope.Empty() {
			return e, false
		}
		for g := costGauge + 1; g < len(pr.gauges); g++ {
			e.low.row(c)[g], e.high.row(c)[g] = envelope.Least(pr.gauges[g]), envelope.Most(pr.gauges[g])
		}
	}
	pr.derive(e)
	return e, true
}

// takesTooMuch reports whether a scenario fails on a site only for what it
// takes away, as it then does on every smaller site.
func takesTooMuch(site *models.Site, scenario Scenario) bool {
	_, err := under(site, withoutCuts(scenario))
	return err == nil
}

// derive bounds the gauges that follow from others.
func (pr *pruner) derive(e enclosure) {
	for g, a := range pr.gauges {
		for c := range pr.cases {
			low, high := e.low.row(c), e.high.row(c)
			switch {
			case a.Field == models.ThroughputPerCost && low[costGauge] > 0:
				high[g] = high[pr.gauge(models.Address{Field: models.Throughput})] / low[costGauge]
			case a.Field.IsPercentile() && a.Field != models.P50 && pr.passesMean:
				low[g] = max(low[g], low[pr.gauge(models.Address{Owner: a.Owner, Field: models.Response})])
			}
		}
	}
}

// A corner says where in any box one gauge is at its best.
type corner struct {
	gauge   int
	highest bool
	high    []bool // by axis
}

// corners lists those that bear on a goal.
func (pr *pruner) corners(g *goal) []corner {
	var corners []corner
	var add func(gauge int, highest bool)
	add = func(gauge int, highest bool) {
		a := pr.gauges[gauge]
		switch {
		case slices.ContainsFunc(corners, func(c corner) bool { return c.gauge == gauge && c.highest == highest }):
		case pr.always(func(s *models.Site) bool { return pr.shape.Covers(s, a, highest) }):
			c := corner{gauge, highest, make([]bool, len(pr.axes))}
			for i := range pr.axes {
				c.high[i] = pr.shape.Favours(a, pr.axes[i].address)
			}
			corners = append(corners, c)
		case a.Field == models.ThroughputPerCost && highest:
			add(pr.gauge(models.Address{Field: models.Throughput}), true)
		case a.Field.IsPercentile() && !highest && pr.passesMean:
			add(pr.gauge(models.Address{Owner: a.Owner, Field: models.Response}), false)
		}
	}
	for _, l := range slices.Concat(g.limits, g.strains) {
		add(l.gauge, l.AtLeast)
	}
	if len(g.strains) == 0 {
		add(g.objective, g.maximize)
	}
	return corners
}

func (pr *pruner) probe(box grid.Box, c corner) probe {
	return probe{pr.Corner(box, c.high), pr.shape == bounds.Coupled}
}

// tighten narrows an enclosure by what was found at a corner.
func (pr *pruner) tighten(e enclosure, c corner, found *outcome) {
	slack := 1 + pr.margin
	if found.approximate || pr.gauges[c.gauge].Field.IsPercentile() {
		slack = 1 + approximateMargin
	}
	for i := range pr.cases {
		switch x := found.values.at(i, c.gauge); {
		case math.IsNaN(x):
		case c.highest:
			e.high.row(i)[c.gauge] = min(e.high.at(i, c.gauge), x*slack)
		default:
			e.low.row(i)[c.gauge] = max(e.low.at(i, c.gauge), x/slack)
		}
	}
}

// split halves a box: first on the axes that keep it from being bounded, then
// on the one whose ends are the most times apart.
func (pr *pruner) split(box grid.Box) [2]grid.Box {
	widest, width := -1, 0.0
	for i := range pr.axes {
		if !pr.Varies(box, i) {
			continue
		}
		a := &pr.axes[i]
		w := a.number(pr.At(box.High, i)) / max(a.number(pr.At(box.Low, i)), tiny)
		if widest < 0 || pr.roles[i] < pr.roles[widest] || pr.roles[i] == pr.roles[widest] && w > width {
			widest, width = i, w
		}
	}
	return pr.Cut(box, widest, (pr.At(box.Low, widest)+pr.At(box.High, widest))/2)
}
