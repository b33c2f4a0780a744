package configs

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/headroom/headroom/models"
)

// This file reads and writes the section calibrated, which lets a saved site
// keep its intervals and warnings without its measurements.

func (b *builder) saved(e *calibratedEntry) *models.Ensemble {
	saved := &models.Ensemble{
		Site:         b.site,
		StandIns:     texts(e.StandIns),
		Timeless:     b.truth(e.Timeless),
		Contradicted: b.truth(e.Contradicted),
		Evidence:     b.evidence(&e.Evidence),
		Misfit: models.Misfit{
			Throughput:  b.spread(e.Misfit.Throughput),
			Response:    b.spread(e.Misfit.Response),
			Utilization: b.spread(e.Misfit.Utilization),
			Load:        b.spread(e.Misfit.Load),
			Waiting:     b.spread(e.Misfit.Waiting),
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
				saved.Caveats = append(saved.Caveats, models.Caveat{
					Calibrated: models.Setting{Address: a, Value: v}, Warning: caveat.Warn.Text, Code: models.Code(caveat.Code.Text),
				})
			}
		}
	}
	return saved
}

func (b *builder) truth(s scalar) bool {
	is, err := strconv.ParseBool(s.Text)
	if s.given() && err != nil {
		b.fail(s.Line, fmt.Errorf("%s is true or false", s.Key))
	}
	return is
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

func savedSection(e *models.Ensemble, diagnostics models.Diagnostics, warnings []string) node {
	section, measured := newMap(), newMap()
	for _, span := range e.Measured {
		measured.put(span.Address.String(), word(digits(span.Low)+".."+digits(span.High)))
	}
	section.put("measured", measured)
	if e.Timeless {
		section.put("timeless", boolean("true"))
	}
	if e.Contradicted {
		section.put("contradicted", boolean("true"))
	}
	section.put("stand_ins", listOf(e.StandIns, word).inline())
	section.put("diagnostics", listOf(diagnostics, diagnosticNode))
	section.put("warnings", listOf(warnings, word))
	section.put("caveats", listOf(e.Caveats, func(c models.Caveat) node {
		entry, unless := newMap(), newMap().inline()
		unless.put(c.Calibrated.Address.String(), valueNode(c.Calibrated.Address.Field, c.Calibrated.Value))
		entry.put("unless", unless)
		entry.put("code", word(string(c.Code)))
		entry.put("warn", word(c.Warning))
		return entry
	}))
	section.put("misfit", misfitSection(e.Misfit))
	section.put("evidence", evidenceSection(e.Evidence))
	section.put("draws", drawRows(e))
	return section
}

func misfitSection(m models.Misfit) node {
	section := newMap()
	section.put("throughput", spreadNode(m.Throughput))
	section.put("response", spreadNode(m.Response))
	section.put("utilization", spreadNode(m.Utilization))
	section.put("load", spreadNode(m.Load))
	section.put("waiting", spreadNode(m.Waiting))
	section.put("percentiles", numberUnlessZero(m.Percentiles))
	return section
}

func spreadNode(s models.Spread) node {
	entry := newMap().inline()
	entry.put("within", numberUnlessZero(s.Within))
	entry.put("wander", numberUnlessZero(s.Wander))
	entry.put("beyond", numberUnlessZero(s.Beyond))
	return entry
}

func numberUnlessZero(x float64) node {
	if x == 0 {
		return word("")
	}
	return number(x)
}
