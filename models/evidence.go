package models

import (
	"maps"
	"math"
	"slices"
)

// Evidence is what was measured, in the form that predictions have to respect.
// The methods of a nil Evidence change nothing.
type Evidence struct {
	Site   *Site // as it was calibrated, whatever is asked later
	Points []MeasuredPoint

	Corrections []Correction
	Floors      []Floor
}

// A MeasuredPoint is a configuration that was measured.
type MeasuredPoint struct {
	Settings []Setting // resolved and assigned; changes to [Evidence.Site]

	// Strain is that of the site's solution there. A point without any takes no part in corrections.
	Strain Strain

	Overloaded bool // the system did not keep up, here or under anything harder that was measured
}

// A Floor holds, for each point, the least that a response time can be there
// and in every configuration that can only be worse; 0 where nothing is known.
type Floor struct {
	Address Address
	Values  []float64
}

// Apply brings the solution of a site into line with the evidence.
func (e *Evidence) Apply(site *Site, r *Result) {
	e.correctionAt(site, r).apply(site, r)
	e.raise(site, r)
}

// Factors bounds the ratio of a measure after [Evidence.Apply] to that before.
func (e *Evidence) Factors(a Address) (least, most float64) {
	if e == nil {
		return 1, 1
	}
	least, most = e.extremeFactors(a)
	if a.Field.spec().dimension == duration {
		most = math.Inf(1) // by a floor
	}
	return least, most
}

// raise holds a result to every measurement that was no harder. Only the best
// estimate is raised: on another day, the system may well be a little faster.
func (e *Evidence) raise(site *Site, r *Result) {
	if e == nil || !r.Stable() {
		return
	}
	solved := slices.Clone(r.Measures)
	var raised *Estimate
	for k, point := range e.Points {
		exceeds := func(f Floor) bool {
			m, ok := r.Measure(f.Address)
			return ok && f.Values[k] > m.Value
		}
		if !site.isNoEasier(point.Settings) || !point.Overloaded && !slices.ContainsFunc(e.Floors, exceeds) || !e.canOnlyBeWorse(site, point) {
			continue
		}
		if point.Overloaded {
			r.overload(site)
			return
		}
		for _, f := range e.Floors {
			if m, _ := r.Measure(f.Address); exceeds(f) {
				r.scale(f.Address, f.Values[k]/m.Value)
				if f.Values[k] > notableRaise*m.Value {
					raised = &m
				}
			}
		}
	}
	if !slices.Equal(solved, r.Measures) {
		r.reconcile(site, solved)
	}
	if raised != nil {
		r.diagnose(Notef("measured-floor", "%s is raised to what was measured with no more load and no less capacity", raised.Address).At(raised.Address))
	}
}

// notableRaise is the ratio from which a floor is more than the noise of one run, by judgement.
const notableRaise = 1.1

func (e *Evidence) canOnlyBeWorse(site *Site, point MeasuredPoint) bool {
	measured, err := e.Site.With(point.Settings...)
	return err == nil && site.IsNoEasierThan(measured)
}

// IsNoEasierThan reports whether the site has at least the other's load and at
// most its capacity, and is the same in all else but prices.
func (s *Site) IsNoEasierThan(other *Site) bool {
	sameResource := func(a, b Resource) bool {
		return a.Name == b.Name && a.Kind == b.Kind && a.Processor == b.Processor && slices.Equal(a.Rates, b.Rates)
	}
	sameWorkload := func(a, b Workload) bool {
		return a.Name == b.Name && a.Class == b.Class && maps.EqualFunc(a.Routing, b.Routing, maps.Equal)
	}
	if !slices.EqualFunc(s.Resources, other.Resources, sameResource) || !slices.EqualFunc(s.Workloads, other.Workloads, sameWorkload) || !s.isNoEasier(other.Stated()) {
		return false
	}
	own := s.Stated()
	for i := range own {
		own[i].Value = other.Value(own[i].Address)
	}
	return s.isNoEasier(own)
}

// isNoEasier compares only the given settings.
func (s *Site) isNoEasier(settings []Setting) bool {
	const rounding = 1e-6 // share; saved settings have fewer digits
	return !slices.ContainsFunc(settings, func(other Setting) bool {
		spec, own := other.Address.Field.spec(), s.Value(other.Address)
		excess := own.Number - other.Value.Number
		if spec.dimension == money || own.Word == other.Value.Word && math.Abs(excess) <= rounding*own.Number {
			return false
		}
		return own.Word != other.Value.Word || float64(spec.effect)*excess <= 0
	})
}

// overload makes a result that of a site whose busiest resource cannot keep up.
func (r *Result) overload(site *Site) {
	r.Measures = slices.DeleteFunc(r.Measures, func(m Estimate) bool { return m.Address.Field != Utilization && m.Address.Field != Cost })
	busiest := certain(site.Resources[0].Name, Utilization, 0)
	for _, m := range r.Measures {
		if m.Address.Field == Utilization && m.Value > busiest.Value {
			busiest = m
		}
	}
	r.Overloaded, r.Memory = []string{busiest.Address.Owner}, nil
	r.diagnose(Warnf("measured-overload", "the system was measured to fall behind or fail with no more load and no less capacity than this, so it is taken to be overloaded"))
}
