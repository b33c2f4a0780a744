package structure

import (
	"context"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// fitsApart reports whether each resource's demands are to come from its own column alone. Response
// times say little more of them where there are many, and fitting all at once would take minutes.
func fitsApart(d *dataset.Data, u Unknowns) bool {
	return len(d.Laws()) > 0 && (len(u.Free) > mostTogether || len(d.Regressions) > mostRegressions || u.Base.HasServices())
}

// fitApart has a mode for each regression. None of them solves the site.
func fitApart(ctx context.Context, d *dataset.Data, u Unknowns) ([]infer.Mode, error) {
	g, err := newGuess(d, u, u.Base)
	if err != nil {
		return nil, err
	}
	parameters := g.parameters("")
	return stats.MapConcurrently(stats.Filter(d.Regressions, func(r dataset.Regression) bool { return len(r.Laws) > 0 }), func(r dataset.Regression) (infer.Mode, error) {
		own := stats.Filter(parameters, func(p infer.Parameter) bool {
			return slices.ContainsFunc(r.Laws, func(l dataset.Law) bool { return slices.Contains(l.Parameters, p.Address) })
		})
		modes, err := infer.Modes(ctx, &infer.Likelihood{Laws: r.Laws}, infer.Model{Site: u.Base, Prior: func(*models.Site) (infer.Prior, error) {
			return infer.Prior{Parameters: own, Starts: [][]models.Setting{nil}}, nil
		}})
		if err != nil {
			return infer.Mode{}, err
		}
		return modes[0], nil
	})
}

// without leaves to a proposal what the modes have not settled.
func (p proposal) without(apart []infer.Mode) (proposal, error) {
	var settings []models.Setting
	for _, m := range apart {
		settings = append(settings, m.Settings()...)
	}
	return p.with(settings)
}

// overlay gives each draw its own values of all that was fitted apart.
func (f *Fit) overlay(ctx context.Context, draws []*models.Site, seed uint64) ([]*models.Site, error) {
	modes := f.Apart
	if f.Tails != nil {
		modes = append([]infer.Mode{*f.Tails}, modes...)
	}
	values, err := stats.MapConcurrently(stats.Indexes(len(modes)), func(k int) ([][]models.Setting, error) {
		return modes[k].DrawSettings(ctx, len(draws), seed-uint64(k))
	})
	if err != nil {
		return nil, err
	}
	return stats.MapConcurrently(stats.Indexes(len(draws)), func(i int) (*models.Site, error) {
		settings := drawnThreads(f.Threads, i)
		for _, of := range values {
			settings = append(settings, of[i]...)
		}
		return draws[i].With(settings...)
	})
}
