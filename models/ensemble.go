package models

import (
	"context"
	"math"
	"slices"
)

// An Ensemble is a site together with what is unsure about it. One with only a
// Site stands for a system that is known exactly.
type Ensemble struct {
	Site *Site // the best estimate; every predicted value is this site's, as Evidence corrects it

	// Draws are equally likely alternatives to Site, with the same names. The
	// spread of their predictions gives the intervals.
	Draws []*Site

	// Measured gives the extent of the measurements, for settings and measures.
	// A prediction outside it is less sure, and says so.
	Measured []Span

	// Evidence corrects every prediction for what Site does not explain; it may be nil.
	Evidence *Evidence

	// Contradicted is set when predictions disagree with the measurements even so.
	// The draws then say nothing of the chance that a target is met.
	Contradicted bool

	Misfit  Misfit   // what the draws leave out
	Caveats []Caveat // settings that the measurements say little about

	// StandIns names the resources that only stand for whatever limits the system,
	// because nothing was measured of them. Predict leaves their measures out.
	StandIns []string

	// Timeless is set when no time or rate was measured, so that the demands
	// are known only in proportion. Times and rates are then left out.
	Timeless bool
}

// With returns the ensemble with the settings applied to its site and every draw.
func (e *Ensemble) With(settings ...Setting) (*Ensemble, error) {
	changed := *e
	changed.Draws = make([]*Site, len(e.Draws))
	var err error
	if changed.Site, err = e.Site.With(settings...); err != nil {
		return nil, err
	}
	for i, draw := range e.Draws {
		if changed.Draws[i], err = draw.With(e.translate(settings, changed.Site, draw)...); err != nil {
			return nil, err
		}
	}
	return &changed, nil
}

// Predict solves each configuration, with intervals from the draws and diagnostics
// where the prediction leaves what was measured.
func (e *Ensemble) Predict(ctx context.Context, configurations [][]Setting, opts Options) ([]Result, error) {
	results, err := SolveEach(ctx, e.Site, configurations, opts)
	if err != nil {
		return nil, err
	}
	const batch = 256 // configurations whose outcomes are in memory at once
	for start := 0; start < len(results); start += batch {
		end := min(start+batch, len(results))
		samples, err := e.sample(ctx, configurations[start:end], results[start:end], opts)
		if err != nil {
			return nil, err
		}
		for i, outcomes := range samples {
			if err := e.qualify(&results[start+i], configurations[start+i], outcomes); err != nil {
				return nil, err
			}
		}
	}
	return results, nil
}

// qualify adds to a result all that says how far to trust it.
func (e *Ensemble) qualify(r *Result, configuration []Setting, outcomes []Result) error {
	site, err := e.Site.With(configuration...)
	if err != nil {
		return err
	}
	e.Evidence.Apply(site, r)
	r.widen(outcomes)
	r.diagnose(slices.Concat(e.openedWorkloads(site), e.extrapolation(site, r), e.caveats(site), e.overloadRisk(r, outcomes))...)
	r.Measures = slices.DeleteFunc(r.Measures, func(m Estimate) bool { return slices.Contains(e.StandIns, m.Address.Owner) })
	if e.Timeless {
		r.dropTimes()
	}
	return nil
}

// tail is the probability on each side of an interval.
const tail = 0.05

// widen stretches each interval over the middle 90% of the outcomes.
func (r *Result) widen(outcomes []Result) {
	values := make([]float64, 0, len(outcomes))
	for i := range r.Measures {
		m := &r.Measures[i]
		values = values[:0]
		for j := range outcomes {
			if seen, ok := outcomes[j].Measure(m.Address); ok {
				values = append(values, seen.Value)
			} else if !outcomes[j].Stable() && m.Address.Field.spec().dimension == duration {
				values = append(values, math.Inf(1))
			}
		}
		if len(values) > 0 {
			slices.Sort(values)
			outside := int(tail * float64(len(values)-1))
			m.Low, m.High = min(m.Low, values[outside]), max(m.High, values[len(values)-1-outside])
		}
	}
}

// overloadRisk warns when a notable share of the outcomes differ from r on
// whether the system keeps up.
func (e *Ensemble) overloadRisk(r *Result, outcomes []Result) Diagnostics {
	var differing float64
	for i := range outcomes {
		if outcomes[i].Stable() != r.Stable() {
			differing++
		}
	}
	if differing == 0 || differing < tail*float64(len(outcomes)) {
		return nil
	}
	chance := " of about " + Utilization.Format(max(math.Round(20*differing/float64(len(outcomes)))/20, tail))
	if e.Contradicted {
		chance = ""
	}
	other := "does keep up"
	if r.Stable() {
		other = "cannot keep up"
	}
	return Diagnostics{Warnf("overload-uncertain", "there is a chance%s that the system %s with this load; measure nearer to it to be sure", chance, other)}
}

func (r *Result) dropTimes() {
	r.Measures = slices.DeleteFunc(r.Measures, func(m Estimate) bool {
		d := m.Address.Field.spec().dimension
		return d == duration || d == frequency || m.Address.Field == ThroughputPerCost
	})
	r.diagnose(Warnf("times-left-out", "times and rates are left out because no %s or %s was measured; measure one to predict them", Throughput, Response))
}
