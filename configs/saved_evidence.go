package configs

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/models"
)

// This file reads and writes the evidence of a saved site. It has its own copy of the
// site, since an edit above it makes a configuration that was not measured.

// Limits that keep a prediction from overflowing or taking long, by judgement well above real use.
const (
	maxPoints = 1000
	maxFactor = 1e15
	maxTrend  = 10
)

func (b *builder) evidence(e *evidenceEntry) *models.Evidence {
	if len(e.Points) == 0 {
		return nil
	}
	own := &builder{lines: map[models.Address]int{}}
	own.buildSite(&siteFile{Resources: e.Resources, Workloads: e.Workloads})
	if b.fail(0, own.err); b.err != nil {
		return nil
	}
	if len(e.Points) > maxPoints {
		b.fail(e.Points[maxPoints].Strain.Line, fmt.Errorf("the evidence has more than %d points; calibrate again", maxPoints))
		return nil
	}
	evidence := &models.Evidence{Site: own.site}
	for i := range e.Points {
		evidence.Points = append(evidence.Points, own.point(&e.Points[i]))
	}
	b.fail(0, own.err)
	for _, c := range e.Corrections {
		if a, ok := b.stillThere(scalar{Key: c.Of.Text, Line: c.Of.Line}); ok {
			evidence.Corrections = append(evidence.Corrections, b.correction(a, &c, len(e.Points)))
		}
	}
	for _, s := range inOrder(e.Floors) {
		if a, ok := b.stillThere(s); ok {
			evidence.Floors = append(evidence.Floors, models.Floor{Address: a, Values: b.row(s, s.Line, len(e.Points))})
		}
	}
	return evidence
}

func (b *builder) point(e *pointEntry) (point models.MeasuredPoint) {
	for _, s := range inOrder(e.Set) {
		if a, ok := b.stillThere(s); ok {
			v, err := a.Field.ParseValue(s.Text)
			if point.Settings = append(point.Settings, models.Setting{Address: a, Value: v}); err == nil {
				_, err = b.site.With(point.Settings...)
			}
			b.fail(s.Line, err)
		}
	}
	if e.Strain.given() {
		strain := b.row(e.Strain, e.Strain.Line, 2)
		point.Strain = models.Strain{Jobs: strain[0], Waiting: min(strain[1], 1)}
	}
	point.Overloaded = b.truth(e.Overloaded)
	return point
}

func (b *builder) correction(a models.Address, e *correctionEntry, points int) models.Correction {
	c := models.Correction{Address: a, Fitted: b.row(e.Fitted, e.Of.Line, points), Factors: b.row(e.Factors, e.Of.Line, points), Doubt: b.spread(e.Doubt)}
	if !a.Field.IsMeasure() || a.Owner == "" {
		b.fail(e.Of.Line, fmt.Errorf("%s is no measure of a workload or resource, so it has no correction; take it out", a))
	}
	if slices.Min(c.Factors) < 1/maxFactor || slices.Max(c.Factors) > maxFactor {
		b.fail(e.Factors.Line, fmt.Errorf("every factor lies between %g and %g", 1/maxFactor, maxFactor))
	}
	if e.Trend.given() {
		var err error
		if c.Trend, err = strconv.ParseFloat(e.Trend.Text, 64); err != nil || !(math.Abs(c.Trend) <= maxTrend) {
			b.fail(e.Trend.Line, fmt.Errorf("trend takes one number, from -%d to %[1]d", maxTrend))
		}
	}
	return c
}

// row always has the length that is asked for. The line is for a row that is missing.
func (b *builder) row(s scalar, line, length int) []float64 {
	numbers := b.numbers(s)
	if len(numbers) != length {
		b.fail(max(s.Line, line), fmt.Errorf("this row of the evidence has %d numbers, and needs %d; calibrate again, or take the evidence out", len(numbers), length))
		return make([]float64, length)
	}
	return numbers
}

func evidenceSection(e *models.Evidence) node {
	section := newMap()
	if e == nil {
		return section
	}
	w, floors := newSiteWriter(e.Site, nil), newMap()
	section.put("resources", listOf(e.Site.Resources, func(r models.Resource) node { return w.resource(r).inline() }))
	section.put("workloads", listOf(e.Site.Workloads, func(load models.Workload) node { return w.workload(load).inline() }))
	section.put("points", listOf(e.Points, pointNode))
	section.put("corrections", listOf(e.Corrections, correctionNode))
	for _, f := range e.Floors {
		floors.put(f.Address.String(), rowNode(f.Values...))
	}
	section.put("floors", floors)
	return section
}

func pointNode(p models.MeasuredPoint) node {
	entry, settings := newMap().inline(), newMap()
	for _, s := range p.Settings {
		settings.put(s.Address.String(), valueNode(s.Address.Field, s.Value))
	}
	entry.put("set", settings)
	entry.put("strain", rowNode(p.Strain.Jobs, p.Strain.Waiting))
	if p.Overloaded {
		entry.put("overloaded", boolean("true"))
	}
	return entry
}

func correctionNode(c models.Correction) node {
	entry := newMap()
	entry.put("of", word(c.Address.String()))
	entry.put("fitted", rowNode(c.Fitted...))
	entry.put("factors", rowNode(c.Factors...))
	entry.put("trend", numberUnlessZero(c.Trend))
	entry.put("doubt", spreadNode(c.Doubt))
	return entry
}

func rowNode(numbers ...float64) node {
	texts := make([]string, len(numbers))
	for i, x := range numbers {
		texts[i] = digits(x)
	}
	return word(strings.Join(texts, " "))
}
