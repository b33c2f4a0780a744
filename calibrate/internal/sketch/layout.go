package sketch

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A layout is the settings that a load test alone may vary, as far as it states them.
type layout struct {
	population models.Address
	lock       string           // the resource, other than the processor, whose count is stated
	defaults   []models.Setting // for a run that leaves one out; the machine first
}

// newLayout passes over any other setting, as long as that never changes.
func newLayout(population models.Address, seen *ingest.Observations) (l *layout, diagnostics models.Diagnostics, err error) {
	l = &layout{population: population}
	most, ignored := map[models.Address]float64{}, map[models.Address]models.Value{}
	for _, row := range seen.Rows {
		for _, s := range row.Settings {
			if a := ofProcessor(s.Address); a.Field == models.Count && a.Owner != Processor {
				l.lock = cmp.Or(l.lock, a.Owner)
			}
			a, ok := l.place(s.Address)
			switch before, repeated := ignored[s.Address]; {
			case s.Operation != models.Assign:
				return nil, nil, fmt.Errorf("%s: %s changes a value, but there is no site to take it from; give a number", row.Origin, s)
			case ok:
				most[a] = max(most[a], s.Value.Number)
			case s.Address.Field == models.Rate: // such a row has no users, and is left out
			case !repeated:
				ignored[s.Address] = s.Value
				diagnostics = append(diagnostics, models.Warnf("unused-column",
					"%s is not used, since there is no site to say what it belongs to; give a site file to ask about it", s.Address).At(s.Address))
			case before != s.Value:
				return nil, nil, fmt.Errorf("%s: %s differs between the runs, and what that does cannot be worked out from measurements alone; "+
					"give a site file that describes it, with fit for the unknown values, or keep the runs of one value", row.Origin, s.Address)
			}
		}
	}
	cores, pool := addr.Of(Processor, models.Count), addr.Of(population.Owner, models.MaxMPL)
	l.defaults = stats.Filter([]models.Setting{
		cores.Set(most[cores]), addr.Of(Processor, models.Speed).Set(1), pool.Set(max(most[pool], math.Ceil(most[population]))),
		addr.Of(l.lock, models.Count).Set(1), addr.Of(population.Owner, models.Think).Set(0), population.Set(0),
	}, func(s models.Setting) bool { _, stated := most[s.Address]; return stated })
	return l, diagnostics, nil
}

// place spells out a setting's address, if the layout has it.
func (l *layout) place(a models.Address) (models.Address, bool) {
	switch a = ofProcessor(a); {
	case addr.IsPopulation(a.Field):
		return l.population, true
	case a.Field == models.MaxMPL, a.Field == models.Think && l.population.Field == models.Users:
		return addr.Of(l.population.Owner, a.Field), true
	case a.Field == models.Count && strings.EqualFold(a.Owner, l.lock):
		return addr.Of(l.lock, models.Count), true
	}
	return a, a.Owner == Processor && (a.Field == models.Count || a.Field == models.Speed)
}

func (l *layout) has(f models.Field) bool {
	return slices.ContainsFunc(l.defaults, func(s models.Setting) bool { return s.Address.Field == f })
}

// settings gives a run every setting of the layout.
func (l *layout) settings(stated []models.Setting) []models.Setting {
	settings := slices.Clone(l.defaults)
	for _, s := range stated {
		if a, ok := l.place(s.Address); ok {
			settings[slices.IndexFunc(settings, func(s models.Setting) bool { return s.Address == a })].Value = s.Value
		}
	}
	return settings
}

// site is set to the most load on the largest machine that got anything done.
func (l *layout) site(runs *ingest.Observations) (*models.Site, error) {
	site := &models.Site{}
	addResource(site, Processor)
	if l.lock != "" {
		addResource(site, l.lock).Kind = models.Lock
	}
	addWorkload(site, l.population.Owner).Class = classOf(l.population.Field)
	working := stats.Filter(runs.Rows, func(run ingest.Observation) bool { return run.Values[0] > 0 })
	largest := slices.MaxFunc(working, func(a, b ingest.Observation) int {
		return slices.CompareFunc(a.Settings, b.Settings, func(a, b models.Setting) int { return cmp.Compare(a.Value.Number, b.Value.Number) })
	})
	site, err := site.With(append(slices.Clip(largest.Settings), l.population.Set(max(math.Round(addr.Number(largest.Settings, l.population)), 1)))...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", largest.Origin, err)
	}
	return site, nil
}
