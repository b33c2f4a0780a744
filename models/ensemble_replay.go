package models

import (
	"context"
	"slices"
)

// This file holds what an ensemble does differently for a replay.

// replayedDraws is the most draws that are replayed for an interval or a chance. By judgement, since each takes long.
const replayedDraws = 40

// withHistory gives the options the ensemble's history, if an autoscaler needs one.
func (e *Ensemble) withHistory(configurations [][]Setting, opts Options) Options {
	isAutoscaled := func(settings []Setting) bool {
		site, err := e.Site.With(settings...)
		return err == nil && site.IsAutoscaled()
	}
	if opts.History == nil && e.History != nil && slices.ContainsFunc(configurations, isAutoscaled) {
		opts.History = e.History
	}
	return opts
}

// Smooth is the ensemble without the bursts that stand in for its logged arrivals.
func (e *Ensemble) Smooth() *Ensemble {
	if len(e.LoggedBursts) == 0 {
		return e
	}
	smoothed := func(site *Site) *Site {
		site = site.shallowCopy()
		for _, name := range e.LoggedBursts {
			site.Workload(name).Bursts = Bursts{}
		}
		return site
	}
	smooth := *e
	smooth.Site, smooth.Draws, smooth.LoggedBursts = smoothed(e.Site), nil, nil
	for _, draw := range e.Draws {
		smooth.Draws = append(smooth.Draws, smoothed(draw))
	}
	return &smooth
}

// ForReplay is the ensemble with only those of its draws that a replay takes.
func (e *Ensemble) ForReplay() *Ensemble {
	thinned := *e
	if len(e.Draws) > replayedDraws {
		thinned.Draws = make([]*Site, replayedDraws)
		for i := range thinned.Draws {
			thinned.Draws[i] = e.Draws[(2*i+1)*len(e.Draws)/(2*replayedDraws)]
		}
	}
	return &thinned
}

// findBias holds the quick method, by which draws are replayed, against a replay of each request.
func (o *outlook) findBias(ctx context.Context, opts Options) error {
	if !o.best.Replayed || o.best.Method != Simulate {
		return nil
	}
	quick, err := Solve(ctx, o.site, opts)
	for _, m := range quick.Measures {
		if x := o.best.value(m.Address.Owner, m.Address.Field); x > 0 && m.Value > 0 {
			o.bias = append(o.bias, certain(m.Address.Owner, m.Address.Field, x/m.Value))
		}
	}
	return err
}

func (o Options) quickReplay() Options {
	o.Method, o.Series = Approximate, false
	return o
}

// unusedBursts tells of stated bursts that a replay has replaced.
func (e *Ensemble) unusedBursts(site *Site, r *Result) (ds Diagnostics) {
	for i := 0; r.Replayed && e.History != nil && i < len(site.Workloads); i++ {
		w := &site.Workloads[i]
		isLogged := slices.Contains(e.LoggedBursts, w.Name) && w.Bursts == e.Site.Workloads[i].Bursts
		if a := (Address{Owner: w.Name, Field: BurstFactor}); w.Bursts.Factor > 1 && !isLogged && e.History.loadOf(w) != nil {
			ds = append(ds, Notef("bursts-replaced", "the replay has the measured arrivals of %s instead of its stated bursts", w.Name).At(a))
		}
	}
	return ds
}

// hasOtherArrivals reports whether a result lacks the bursts that the corrections were found with. They
// then only count where they lengthen a time, as one that shortens it may be making up for those bursts.
func (e *Evidence) hasOtherArrivals(site *Site, r *Result) bool {
	return slices.ContainsFunc(e.Site.Workloads, func(w Workload) bool {
		asked := site.Workload(w.Name)
		return w.Bursts.Factor > 1 && (r.Replayed || asked != nil && asked.Bursts == Bursts{})
	})
}

// scaleSeries changes the measures of each period as those of the whole have changed from what was solved.
func (r *Result) scaleSeries(solved []Estimate) {
	before := Result{Measures: solved}
	for i := range r.Series {
		period := Result{Measures: r.Series[i].Measures}
		for _, m := range period.Measures {
			period.scale(m.Address, r.value(m.Address.Owner, m.Address.Field)/before.value(m.Address.Owner, m.Address.Field))
		}
	}
}
