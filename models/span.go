package models

import (
	"cmp"
	"math"
)

// A Span is the least and the greatest value that was seen at a resolved address.
type Span struct {
	Address   Address
	Low, High float64
}

// A Caveat is a warning for every prediction in which a setting is not as it was
// calibrated.
type Caveat struct {
	Calibrated Setting // resolved and assigned
	Warning    string
	Code       Code // of the warning; "" selects unmeasured-setting
}

// farFactor is how many times the top of a span counts as far outside it, by judgement.
const farFactor = 1.5

// distance is the logarithm of how many times x lies outside the span. Below it
// counts half, since a lighter load or a smaller machine holds fewer surprises.
func (s Span) distance(x float64) float64 {
	switch {
	case x > s.High && s.High > 0:
		return math.Log(x / s.High)
	case x < s.Low && x > 0:
		return math.Log(s.Low/x) / 2
	}
	return 0
}

// valueIn finds the span's setting in the site, or its measure in the result. It
// is 0 if there is none, as for the users of a workload that now has a rate.
func (s Span) valueIn(site *Site, r *Result) float64 {
	w := site.Workload(s.Address.Owner)
	switch f := s.Address.Field; {
	case f == Count:
		return unitsInUse(site.Resource(s.Address.Owner), r, s.High)
	case w == nil && f.IsSetting():
		return site.Value(s.Address).Number
	case f == Throughput && w != nil && w.Class == Transaction:
		return w.Rate // an overloaded result has no throughput
	case !f.IsSetting():
		seen, _ := r.Measure(s.Address)
		return seen.Value
	case f.spec().selectsClass && f != w.Class.LoadField():
		return 0
	case f == MaxMPL && w.Class != Transaction:
		return admitted(w, s.Low)
	}
	return w.number(s.Address)
}

// unitsInUse is the count that a resource has in effect. Units that no job would
// reach hold no surprises, so it counts those only up to the most that were measured.
func unitsInUse(resource *Resource, r *Result, measured float64) float64 {
	const bursts = 1.5 // jobs that are often present, over their mean
	units := float64(resource.Units())
	if present, ok := r.Measure(Address{Owner: resource.Name, Field: Queue}); ok {
		return min(units, max(bursts*present.Value, measured))
	}
	return units
}

// admitted is the max_mpl that a closed workload has in effect. All limits above
// its population are alike, so it gives the one nearest to least.
func admitted(w *Workload, least float64) float64 {
	population := w.population()
	if w.MaxMPL > 0 && float64(w.MaxMPL) < population {
		return float64(w.MaxMPL)
	}
	return max(population, least)
}

// distance is how far a prediction lies outside the span that it is farthest from.
func (e *Ensemble) distance(site *Site, r *Result) float64 {
	var farthest float64
	for _, span := range e.Measured {
		farthest = max(farthest, span.distance(span.valueIn(site, r)))
	}
	return farthest
}

// extrapolation notes the span that a prediction lies farthest outside. It leaves
// the value out, so that the results of a sweep have the same note.
func (e *Ensemble) extrapolation(site *Site, r *Result) Diagnostics {
	var farthest *Span
	distance := math.Log(farFactor)
	for i, span := range e.Measured {
		if d := span.distance(span.valueIn(site, r)); d > distance {
			farthest, distance = &e.Measured[i], d
		}
	}
	if farthest == nil {
		return nil
	}
	return Diagnostics{Notef("extrapolation", "%s is far beyond what was measured (%s), so this is an extrapolation; measure nearer to it",
		farthest.Address, farthest.extent()).At(farthest.Address)}
}

// openedWorkloads warns of each rate that is asked of a workload measured with users or jobs.
func (e *Ensemble) openedWorkloads(site *Site) (found Diagnostics) {
	for _, span := range e.Measured {
		f, w := span.Address.Field, site.Workload(span.Address.Owner)
		if (f == Users || f == Jobs) && w != nil && w.Class == Transaction {
			found = append(found, Warnf("rate-from-users", "%s was measured with %s, who wait for each answer; arrivals at a rate do not,"+
				" and can queue far longer; confirm with a test at a fixed rate", w.Name, f).At(Address{Owner: w.Name, Field: Rate}))
		}
	}
	return found
}

func (s Span) extent() string {
	low, high := s.Address.Field.Format(s.Low), s.Address.Field.Format(s.High)
	if low == high {
		return "only " + low
	}
	return low + " to " + high
}

// caveats gives those whose setting is not as it was calibrated.
func (e *Ensemble) caveats(site *Site) (found Diagnostics) {
	for _, c := range e.Caveats {
		if site.Value(c.Calibrated.Address) != c.Calibrated.Value {
			d := Warnf("unmeasured-setting", "%s", c.Warning).At(c.Calibrated.Address)
			d.Code = cmp.Or(c.Code, d.Code)
			found = append(found, d)
		}
	}
	return found
}
