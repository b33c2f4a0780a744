package configs

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/models"
)

// This file reads and writes the section calibrated, which lets a saved site
// keep its intervals and warnings without its measurements.

const maxDraws = 1000

func (b *builder) saved(e *calibratedEntry) *models.Ensemble {
	saved := &models.Ensemble{
		Site:     b.site,
		StandIns: texts(e.StandIns),
		Misfit: models.Misfit{
			Throughput:  b.spread(e.Misfit.Throughput),
			Response:    b.spread(e.Misfit.Response),
			Utilization: b.spread(e.Misfit.Utilization),
			Percentiles: b.deviation(e.Misfit.Percentiles),
		},
		Draws: b.draws(inOrder(e.Draws)),
	}
	for _, s := range inOrder(e.Measured) {
		if a, ok := b.stillThere(s); ok {
			saved.Measured = append(saved.Measured, b.span(a, s))
		}
	}
	for _, caveat := range e.Caveats {
		for _, s := range inOrder(caveat.Unless) {
			if a, ok := b.stillThere(s); ok {
				v, err := a.Field.ParseValue(s.Text)
				b.fail(s.Line, err)
				saved.Caveats = append(saved.Caveats, models.Caveat{Calibrated: models.Setting{Address: a, Value: v}, Warning: caveat.Warn.Text})
			}
		}
	}
	if e.Timeless.given() {
		var err error
		if saved.Timeless, err = strconv.ParseBool(e.Timeless.Text); err != nil {
			b.fail(e.Timeless.Line, errors.New("timeless is true or false"))
		}
	}
	return saved
}

// stillThere resolves the key of s, which an edit above it may have left behind.
func (b *builder) stillThere(s scalar) (models.Address, bool) {
	a, err := models.ParseAddress(s.Key)
	if err == nil {
		a, err = b.site.Resolve(a)
	}
	if err != nil {
		b.fail(s.Line, fmt.Errorf("%w; rename it here too, or take this line out", err))
	}
	return a, err == nil
}

func (b *builder) span(a models.Address, s scalar) models.Span {
	from, to, _ := strings.Cut(s.Text, "..")
	low, lowErr := a.Field.ParseNumber(from)
	high, highErr := a.Field.ParseNumber(to)
	if lowErr != nil || highErr != nil || low > high {
		b.fail(s.Line, fmt.Errorf("%s: write what was measured as LOW..HIGH", s.Key))
	}
	return models.Span{Address: a, Low: low, High: high}
}

func (b *builder) spread(e spreadEntry) models.Spread {
	return models.Spread{Within: b.deviation(e.Within), Wander: b.deviation(e.Wander), Beyond: b.deviation(e.Beyond)}
}

func (b *builder) deviation(s scalar) float64 {
	const most = 10 // a factor of e¹⁰ says nothing already, and more would overflow
	numbers := append(b.numbers(s), 0)
	if len(numbers) > 2 || numbers[0] > most {
		b.fail(s.Line, fmt.Errorf("%s takes one number, of at most %d", s.Key, most))
	}
	return numbers[0]
}

func (b *builder) numbers(s scalar) []float64 {
	var numbers []float64
	for text := range strings.FieldsSeq(s.Text) {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || !(x >= 0) || math.IsInf(x, 0) {
			b.fail(s.Line, fmt.Errorf("%s takes numbers of at least 0, divided by spaces", s.Key))
		}
		numbers = append(numbers, x)
	}
	return numbers
}

// draws reads rows that hold an address's saved value, and then its value in
// each draw. An address that has been edited since is taken as sure.
func (b *builder) draws(rows []scalar) []*models.Site {
	var draws []*models.Site
	knots := map[*models.Resource][]knot{}
	for i, row := range rows {
		values := b.numbers(row)
		if i == 0 && len(values) > 1 && len(values) <= maxDraws+1 {
			draws = slices.Repeat([]*models.Site{b.site}, len(values)-1)
		}
		if len(values) != len(draws)+1 {
			b.fail(row.Line, fmt.Errorf("every row of draws has the saved value, and then the same number of draws, at most %d", maxDraws))
		}
		if b.err != nil {
			return nil
		}
		var err error
		if name, jobs, ok := knotAt(row.Key); ok && b.site.Resource(name) != nil {
			r := b.site.Resource(name)
			knots[r], err = addKnot(knots[r], knot{jobs, values[0], values[1:]})
		} else if a, ok := b.stillThere(row); ok && applies(b.site, a) && !edited(b.site.Value(a).Number, values[0]) {
			err = drawValues(draws, a, values[1:])
		}
		b.fail(row.Line, err)
	}
	if b.err != nil {
		return nil
	}
	for r := range knots {
		drawTables(draws, r, knots[r])
	}
	return draws
}

func edited(now, saved float64) bool { return math.Abs(now-saved) > 1e-8*saved }

func drawValues(draws []*models.Site, a models.Address, values []float64) (err error) {
	for d := range draws {
		if draws[d], err = draws[d].With(a.Set(values[d])); err != nil {
			return err
		}
	}
	return nil
}

// applies reports whether the site is described by the setting, and not by one that stands instead of it.
func applies(site *models.Site, a models.Address) bool {
	switch a.Field {
	case models.Speed, models.TotalSpeed:
		return (site.Resource(a.Owner).TotalSpeed > 0) == (a.Field == models.TotalSpeed)
	case models.Rate, models.Users, models.Jobs:
		return a.Field == loadField(site.Workload(a.Owner).Class)
	}
	return a.Field.IsSetting()
}

func savedSection(e *models.Ensemble, warnings []string) node {
	section, measured := newMap(), newMap()
	for _, span := range e.Measured {
		measured.put(span.Address.String(), word(digits(span.Low)+".."+digits(span.High)))
	}
	section.put("measured", measured)
	if e.Timeless {
		section.put("timeless", boolean("true"))
	}
	section.put("stand_ins", listOf(e.StandIns, word).inline())
	section.put("warnings", listOf(warnings, word))
	section.put("caveats", listOf(e.Caveats, func(c models.Caveat) node {
		entry, unless := newMap(), newMap().inline()
		unless.put(c.Calibrated.Address.String(), valueNode(c.Calibrated.Address.Field, c.Calibrated.Value))
		entry.put("unless", unless)
		entry.put("warn", word(c.Warning))
		return entry
	}))
	draws := drawRows(e)
	if len(draws.Content) > 0 { // a misfit acts through the draws
		section.put("misfit", misfitSection(e.Misfit))
	}
	section.put("draws", draws)
	return section
}

func misfitSection(m models.Misfit) node {
	deviation := func(x float64) node {
		if x == 0 {
			return word("")
		}
		return number(x)
	}
	spread := func(s models.Spread) node {
		entry := newMap().inline()
		entry.put("within", deviation(s.Within))
		entry.put("wander", deviation(s.Wander))
		entry.put("beyond", deviation(s.Beyond))
		return entry
	}
	section := newMap()
	section.put("throughput", spread(m.Throughput))
	section.put("response", spread(m.Response))
	section.put("utilization", spread(m.Utilization))
	section.put("percentiles", deviation(m.Percentiles))
	return section
}

func drawRows(e *models.Ensemble) node {
	rows := newMap()
	for _, a := range e.Site.Addresses() {
		best := e.Site.Value(a)
		if !applies(e.Site, a) || best.Word != "" {
			continue
		}
		values := make([]float64, len(e.Draws))
		for d, draw := range e.Draws {
			values[d] = best.Number
			if draw.Resource(a.Owner) != nil || draw.Workload(a.Owner) != nil {
				values[d] = draw.Value(a).Number
			}
		}
		if slices.ContainsFunc(values, func(x float64) bool { return x != best.Number }) {
			rows.put(a.String(), drawRow(best.Number, values))
		}
	}
	for i := range e.Site.Resources {
		putKnots(rows, &e.Site.Resources[i], e.Draws)
	}
	return rows
}

func drawRow(saved float64, values []float64) node {
	return word(digits(saved) + " " + roughly(values))
}

// withResourcesOfDraws gives the site, as an unused stand-in, each resource that only some draws have.
func withResourcesOfDraws(e *models.Ensemble) *models.Ensemble {
	whole := *e
	whole.Site = e.Site.Clone()
	for _, draw := range e.Draws {
		for _, r := range draw.Resources {
			if whole.Site.Resource(r.Name) == nil {
				r.Count = 0 // each draw has its own
				whole.Site.Resources = append(whole.Site.Resources, r)
				whole.StandIns = append(slices.Clip(whole.StandIns), r.Name)
			}
		}
	}
	return &whole
}

// roughly writes numbers to the few digits that a draw needs, and counts in full.
func roughly(numbers []float64) string {
	words := make([]string, len(numbers))
	for i, x := range numbers {
		if words[i] = strconv.FormatFloat(x, 'g', 4, 64); x == math.Trunc(x) {
			words[i] = digits(x)
		}
	}
	return strings.Join(words, " ")
}
