package configs

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/models"
)

// This file reads and writes the draws of a saved site. A row holds an address's
// saved value, and then its value in each draw.

const maxDraws = 1000

// draws takes an address that has been edited since it was saved as sure.
func (b *builder) draws(rows []scalar) []*models.Site {
	if len(rows) == 0 {
		return nil
	}
	var draws []*models.Site
	if n := len(strings.Fields(rows[0].Text)) - 1; n > 0 && n <= maxDraws {
		draws = slices.Repeat([]*models.Site{b.site}, n)
	}
	settings, knots := drawnSettings(b.site), map[*models.Resource][]knot{}
	for _, row := range rows {
		if len(strings.Fields(row.Text)) != len(draws)+1 {
			b.fail(row.Line, fmt.Errorf("every row of draws has the saved value, and then the same number of draws, at most %d", maxDraws))
			return nil
		}
		if name, jobs, ok := knotAt(row.Key); ok && b.site.Resource(name) != nil {
			var err error
			r, rates := b.site.Resource(name), b.numbers(row)
			knots[r], err = addKnot(knots[r], knot{jobs, rates[0], rates[1:]})
			b.fail(row.Line, err)
		} else if a, ok := b.stillThere(row); ok && slices.Contains(settings, a) {
			b.fail(row.Line, drawValues(draws, b.site, a, b.values(a.Field, row)))
		}
		if b.err != nil {
			return nil
		}
	}
	for r := range knots {
		drawTables(draws, r, knots[r])
	}
	return draws
}

// values reads a row of numbers or words.
func (b *builder) values(f models.Field, row scalar) []models.Value {
	var values []models.Value
	if f.Info().Words == nil {
		for _, x := range b.numbers(row) {
			values = append(values, models.Value{Number: x})
		}
		return values
	}
	for text := range strings.FieldsSeq(row.Text) {
		v, err := f.ParseValue(text)
		b.fail(row.Line, err)
		values = append(values, v)
	}
	return values
}

func edited(now, saved float64) bool { return math.Abs(now-saved) > 1e-8*saved }

// drawValues gives each draw its value from a row of the site's address.
func drawValues(draws []*models.Site, site *models.Site, a models.Address, row []models.Value) (err error) {
	now, saved := site.Value(a), row[0]
	if now.Word != saved.Word || edited(now.Number, saved.Number) {
		return nil
	}
	for d, v := range row[1:] {
		if v == now {
			continue // it may be one that cannot be set, as 0 for no max_mpl
		}
		if draws[d], err = draws[d].With(models.Setting{Address: a, Value: v}); err != nil {
			return err
		}
	}
	return nil
}

// drawnSettings lists the settings that describe the site, without those that stand instead of them.
func drawnSettings(site *models.Site) []models.Address {
	return slices.DeleteFunc(site.Addresses(), func(a models.Address) bool {
		switch a.Field {
		case models.Speed, models.TotalSpeed:
			return (site.Resource(a.Owner).TotalSpeed > 0) != (a.Field == models.TotalSpeed)
		case models.Rate, models.Users, models.Jobs:
			return a.Field != site.Workload(a.Owner).Class.LoadField()
		}
		return !a.Field.IsSetting()
	})
}

func drawRows(e *models.Ensemble) node {
	rows := newMap()
	if len(e.Draws) == 0 {
		return rows
	}
	for _, a := range drawnSettings(e.Site) {
		best := e.Site.Value(a)
		values := make([]models.Value, len(e.Draws))
		for d, draw := range e.Draws {
			values[d] = best
			if draw.Resource(a.Owner) != nil || draw.Workload(a.Owner) != nil {
				values[d] = draw.Value(a)
			}
		}
		if slices.ContainsFunc(values, func(v models.Value) bool { return v != best }) {
			rows.put(a.String(), drawRow(best, values))
		}
	}
	for i := range e.Site.Resources {
		putKnots(rows, &e.Site.Resources[i], e.Draws)
	}
	if len(rows.Content) == 0 { // the draws are all alike, but the misfit acts through them
		a := models.Address{Owner: e.Site.Resources[0].Name, Field: models.Count}
		rows.put(a.String(), drawRow(e.Site.Value(a), slices.Repeat([]models.Value{e.Site.Value(a)}, len(e.Draws))))
	}
	return rows
}

// drawRow writes each draw to the few digits that it needs, and counts in full.
func drawRow(saved models.Value, values []models.Value) node {
	row := []string{cmp.Or(saved.Word, digits(saved.Number))}
	for _, v := range values {
		text := strconv.FormatFloat(v.Number, 'g', 4, 64)
		if v.Number == math.Trunc(v.Number) {
			text = digits(v.Number)
		}
		row = append(row, cmp.Or(v.Word, text))
	}
	return word(strings.Join(row, " "))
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
	if e.Evidence != nil {
		evidence := *e.Evidence
		evidence.Site = e.Evidence.Site.Clone()
		evidence.Site.Resources = append(evidence.Site.Resources, whole.Site.Resources[len(e.Site.Resources):]...)
		whole.Evidence = &evidence
	}
	return &whole
}
