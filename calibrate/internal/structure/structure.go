// Package structure chooses what a site consists of, and which of its fields are fitted.
//
// A draft's source says which structure is proposed first. Each is fitted by package
// infer, and then revised where its residuals call for that, as in Box's loop of
// estimation and criticism (JRSS A 143(4), 1980).
package structure

import (
	"context"
	"fmt"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Structure is a site with unknowns, before any data has been held against it.
type Structure struct {
	Draft *sketch.Draft
	Site  *models.Site // the draft's, with what revisions have added

	HiddenLimit string            // a resource that was added for the heaviest load, or ""
	Pauses      string            // likewise a delay for the slowest requests
	Level       bool              // throughput is not to fall past its peak
	Threads     []models.Estimate // that were found for services; Site states those that are not the default
	Findings    []string          // that say what was revised
}

// Empirical reports whether the site's parts only stand for whatever gives a curve
// its shape. Many such sites fit alike, so their predictions count, not their parameters.
func (s *Structure) Empirical() bool { return s.Draft.Source == sketch.LoadTest }

// A Fit is a structure with the modes of its posterior.
type Fit struct {
	Structure
	Unknowns
	Data  *dataset.Data // that it was fitted to, which a revision may have prepared anew
	Modes []infer.Mode  // the best first
	Apart []infer.Mode  // of the resources whose demands come from their own column alone
	Tails *infer.Mode   // of the variabilities; nil if nothing measures them
	Best  *models.Site  // the best mode, with the variabilities
}

// Choose fits the draft's site, and keeps each revision that earns its place.
func Choose(ctx context.Context, draft *sketch.Draft, d *dataset.Data) (*Fit, error) {
	first := Structure{Draft: draft, Site: draft.Site}
	var revisions []revision
	switch draft.Source {
	case sketch.Given:
		revisions = []revision{withThreadsByThrottling, withThreadsByResponse, withThrashing, withBend}
	case sketch.Columns:
		first, revisions = withUnknownCount(first, d), []revision{withTracedWaits, withUnwatchedTime, withThreadsByThrottling, withThreadsByResponse, withBend, withHiddenLimit, withPauses, servedInOrder}
	case sketch.LoadTest:
		revisions = []revision{withoutFall, servedInOrder}
	}
	f, err := first.Fit(ctx, d, nil)
	for _, revise := range revisions {
		if err == nil {
			f, err = revise(ctx, f.Data, f)
		}
	}
	return f, err
}

// Fit finds the modes. If from is not nil, it starts from that site alone, and keeps its whole numbers.
func (s Structure) Fit(ctx context.Context, d *dataset.Data, from *models.Site) (*Fit, error) {
	propose := proposeAsDescribed
	if s.Empirical() {
		propose = proposeCurves
	}
	p, err := propose(s, d)
	if err != nil {
		return nil, err
	}
	f := &Fit{Structure: s, Unknowns: p.Unknowns, Data: d}
	likelihood := infer.NewLikelihood(d)
	if fitsApart(d, p.Unknowns) {
		if f.Apart, err = fitApart(ctx, d, p.Unknowns); err == nil {
			p, err = p.without(f.Apart)
		}
		if likelihood.Laws = nil; err != nil {
			return nil, err
		}
	}
	if len(p.Free) > maxParameters {
		return nil, fmt.Errorf("%d parameters are unknown, and the limit is %d; merge workloads, or state the demands that are 0", len(p.Free), maxParameters)
	}
	if f.Modes, err = p.modes(ctx, likelihood, from); err != nil {
		return nil, err
	}
	f.Best = f.Modes[0].Site
	if f.Tails, err = s.fitTails(ctx, d, p.Unknowns, f.Best); err != nil || f.Tails == nil {
		return f, err
	}
	// Percentiles are dear and seldom change the means, so they are fitted after them.
	tails := f.Tails.Settings()
	wasFree := slices.ContainsFunc(tails, func(s models.Setting) bool { return f.IsFree(s.Address) })
	moved, err := movesMeans(ctx, likelihood, f.Best, f.Tails.Site)
	if f.Best = f.Tails.Site; err != nil || !moved && !wasFree {
		return f, err
	}
	if p, err = p.with(tails); err != nil {
		return nil, err
	}
	if f.Modes, err = p.modes(ctx, likelihood, from); err != nil {
		return nil, err
	}
	f.Free = stats.Filter(f.Free, func(a models.Address) bool { return !addr.IsSet(tails, a) })
	f.Base, f.Best = p.Base, f.Modes[0].Site
	return f, nil
}

// Calibrated lists all that was fitted.
func (f *Fit) Calibrated() []models.Address {
	if f.Tails == nil {
		return f.Free
	}
	return slices.Concat(f.Free, stats.Map(f.Tails.Parameters, func(p infer.Parameter) models.Address { return p.Address }))
}

// Draw gives equally likely sites, with their variabilities; none if nothing was fitted.
func (f *Fit) Draw(ctx context.Context, s infer.Sampling) ([]*models.Site, error) {
	if len(f.Calibrated()) == 0 {
		return nil, nil
	}
	draws, err := infer.Draw(ctx, f.Modes, s)
	if err != nil {
		return nil, err
	}
	return f.overlay(ctx, draws, ^s.Seed)
}

// StandIns names the resources of a site of this structure that only stand for whatever limits the system.
func (f *Fit) StandIns(d *dataset.Data, site *models.Site) (names []string) {
	for i := range site.Resources {
		r, count := &site.Resources[i], addr.Of(site.Resources[i].Name, models.Count)
		seen := d.Watched(r) || f.Empirical() && d.Varies(count)
		unseen := r.Name == sketch.Processor && f.Draft.Source != sketch.Given && !seen
		if unseen || r.Name == f.HiddenLimit || f.Empirical() && d.Site.Resource(r.Name) == nil {
			names = append(names, r.Name)
		}
	}
	return names
}

// A proposal is a structure as package infer takes it.
type proposal struct {
	Unknowns
	models func(Unknowns) []infer.Model
}

func (p proposal) modes(ctx context.Context, l *infer.Likelihood, from *models.Site) ([]infer.Mode, error) {
	candidates := p.models(p.Unknowns)
	if from != nil {
		candidates = stats.Map(candidates, func(m infer.Model) infer.Model { return m.From(from) })
	}
	return infer.Modes(ctx, l, candidates...)
}

// with gives some fields a value.
func (p proposal) with(settings []models.Setting) (_ proposal, err error) {
	p.Free = stats.Filter(p.Free, func(a models.Address) bool { return !addr.IsSet(settings, a) })
	p.Base, err = p.Base.With(settings...)
	return p, err
}
