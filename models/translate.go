package models

import (
	"math"
	"slices"
)

// translate puts the settings that make the site asked into the terms of one draw.
//
// Where a whole number was calibrated, each draw has its own, and demands to match: eight
// slow units for one fast one. Today's number therefore stands for the draw's, and
// the count of a stand-in, whose units are not real, changes the capacity in proportion.
func (e *Ensemble) translate(settings []Setting, asked, draw *Site) []Setting {
	translated := slices.Clip(settings)
	done := map[Address]bool{}
	for _, s := range settings {
		if s.Address.Field.spec().dimension != whole {
			continue
		}
		a, err := e.Site.Resolve(s.Address)
		if err != nil || done[a] {
			continue
		}
		done[a] = true
		switch today, own, wanted := e.Site.Value(a).Number, draw.Value(a).Number, asked.Value(a).Number; {
		case own == today:
		case wanted == today:
			translated = append(translated, a.Set(own))
		case a.Field == Count && slices.Contains(e.StandIns, a.Owner):
			translated = append(translated, resize(asked.Resource(a.Owner), own*wanted/today)...)
		}
	}
	return translated
}

// resize gives a resource a fractional number of units, by making up the rest in speed.
func resize(r *Resource, units float64) []Setting {
	whole := max(math.Round(units), 1)
	settings := []Setting{Address{Owner: r.Name, Field: Count}.Set(whole)}
	if r.TotalSpeed == 0 && r.Processor == "" { // else its speed is not its own
		settings = append(settings, Setting{Address{Owner: r.Name, Field: Speed}, Value{Number: units / whole}, Multiply})
	}
	return settings
}
