package configs

import (
	"errors"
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
				saved.Caveats = append(saved.Caveats, models.Caveat{
					Calibrated: models.Setting{Address: a, Value: v}, Warning: caveat.Warn.Text, Code: models.Code(caveat.Code.Text),
				})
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

func savedSection(e *models.Ensemble, diagnostics models.Diagnostics, warnings []string) node {
	section, measured := newMap(), newMap()
	for _, span := range e.Measured {
		measured.put(span.Address.String(), word(digits(span.Low)+".."+digits(span.High)))
	}
	section.put("measured", measured)
	if e.Timeless {
		section.put("timeless", boolean("true"))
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
	section.put("draws", drawRows(e))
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
