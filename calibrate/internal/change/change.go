// Package change finds the parameters of a site that later measurements put elsewhere.
package change

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// A Change is one parameter, as the site has it and as it was calibrated anew.
type Change struct{ Before, After models.Estimate }

// Found is the outcome of calibrating anew.
type Found struct {
	Changes []Change

	// Incidental has what is no change, but is taken from the measurements as their load is:
	// the other work on a resource, and an eta that the site leaves out.
	Incidental []models.Setting

	Diagnostics models.Diagnostics
}

// Reopen gives the ensemble's site, with all that the data can show anew as its unknowns.
func Reopen(e *models.Ensemble, d *dataset.Data) *models.Site {
	site := e.Site.Clone()
	if e.Timeless { // its demands are only proportions
		return site
	}
	reopen := func(a models.Address) {
		if !d.Sets(a) && estimate(a, e.Site, e.Draws).High > 0 {
			site.Unknown = append(site.Unknown, a)
		}
	}
	for i := range site.Workloads {
		w := &site.Workloads[i]
		for j := range site.Resources {
			r := &site.Resources[j]
			shown := d.Watched(r) || d.Watched(site.Resource(r.Processor)) || d.Timed(w.Name)
			if shown && !d.Idle(w.Name) && (d.Closed(w.Name) || d.ShowsLoad(w.Name)) {
				reopen(addr.Work(w, r.Name))
			}
		}
	}
	for _, g := range d.Regressions {
		if !d.AlwaysSaturated(g.Resource) {
			reopen(addr.Of(g.Resource, models.Background))
		}
	}
	// A slowdown shows only in the shape of a curve, and needs a load of its own to be told from a demand.
	for _, r := range site.Resources {
		for _, f := range []models.Field{models.Contention, models.Crowding, models.Thrashing} {
			if a := addr.Of(r.Name, f); !d.Series && site.Value(a).Number > 0 && d.Levels() > len(site.Unknown)+1 {
				reopen(a)
			}
		}
	}
	return site
}

// Find fits the unknowns of a reopened site, and holds them against the ensemble's values.
// If they cannot be fitted it says so, since the measures can still be compared.
func Find(ctx context.Context, e *models.Ensemble, draft *sketch.Draft, d *dataset.Data, tolerance float64, seed uint64) (found Found, err error) {
	if len(draft.Site.Unknown) == 0 {
		return found, nil
	}
	fit, err := structure.Structure{Draft: draft, Site: draft.Site}.Fit(ctx, d, nil)
	if err != nil {
		found.Diagnostics = models.Diagnostics{models.Warnf("changes-unknown", "only the measures were compared, since the parameters could not be calibrated anew: %v", err)}
		return found, ctx.Err()
	}
	draws, err := fit.Draw(ctx, infer.Affordable(d, fit.Modes[0], seed))
	if err != nil {
		return found, err
	}
	z := stats.Critical(len(fit.Free))
	for _, a := range fit.Free {
		c := Change{estimate(a, e.Site, e.Draws), estimate(a, fit.Best, draws)}
		scale := c.Before.Value
		if a.Field == models.Background { // which may well be 0
			scale = operational.ReplicaCapacity(d.SiteOf(slices.Max(d.Kept)).Resource(a.Owner))
		}
		switch {
		case a.Field != models.Eta && c.exceeds(tolerance*scale, z):
			found.Changes = append(found.Changes, c)
		case a.Field == models.Eta, a.Field == models.Background:
			found.Incidental = append(found.Incidental, a.Set(c.After.Value))
		case isLargest(e.Site, a):
			found.Diagnostics = append(found.Diagnostics, c.checkPower(tolerance, z)...)
		}
	}
	return found, nil
}

// isLargest reports whether a is the largest of its workload's demands.
func isLargest(site *models.Site, a models.Address) bool {
	return addr.IsWork(a) && !slices.ContainsFunc(site.Resources, func(r models.Resource) bool {
		return site.Value(addr.Work(site.Workload(a.Owner), r.Name)).Number > site.Value(a).Number
	})
}

// checkPower keeps the lack of a change from passing for proof that there was none.
func (c Change) checkPower(tolerance, z float64) models.Diagnostics {
	const large = 0.5 // share of a demand; by judgement
	hidden := z * deviation(c.Before, c.After) / c.Before.Value
	if !(hidden > max(large, tolerance)) {
		return nil
	}
	return models.Diagnostics{models.Warnf("weak-verification", "%s is so unsure that a rise of up to %s would not be named; measure for longer, under more kinds of load",
		c.Before.Address, wording.Percent(hidden)).At(c.Before.Address)}
}

func estimate(a models.Address, site *models.Site, draws []*models.Site) models.Estimate {
	e := models.Estimate{Address: a, Value: site.Value(a).Number}
	e.Low, e.High = stats.Interval(e.Value, stats.Map(draws, func(s *models.Site) float64 { return s.Value(a).Number }))
	return e
}

// exceeds reports whether the difference is more than least, and than z of its standard deviations.
func (c Change) exceeds(least, z float64) bool {
	lower, upper := c.Before, c.After
	if lower.Value > upper.Value {
		lower, upper = upper, lower
	}
	return upper.Value-lower.Value > max(least, z*deviation(lower, upper))
}

// deviation is that of a rise from one estimate to another, by the sides of their intervals that face each other.
func deviation(from, to models.Estimate) float64 {
	return math.Hypot(from.High-from.Value, to.Value-to.Low) / stats.Z90
}
