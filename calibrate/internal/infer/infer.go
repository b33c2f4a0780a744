// Package infer finds the posterior of a site's unknowns.
//
// One robust least-squares problem holds the readings, the laws and the priors.
// [Modes] finds its local bests, over several models and every whole number that is
// unknown, and weighs each by Laplace's approximation. [Draw] then samples around them.
package infer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Model is a site with unknowns, and what is believed of them beforehand.
type Model struct {
	Site    *models.Site // has a value, if only a placeholder, for every unknown
	Wholes  []Whole
	Penalty float64 // the log odds against it

	// Prior is for the site with its whole numbers set.
	Prior func(*models.Site) (Prior, error)
}

// A Whole is an unknown count or limit. Each doubling of it is equally likely.
type Whole struct {
	models.Address
	Least, Most float64 // above Most, all look alike
}

// A Prior lists the other unknowns.
type Prior struct {
	Parameters []Parameter
	Fixed      []models.Setting   // unknowns that keep a guess, because only proportions can be found
	Starts     [][]models.Setting // at least one; what each leaves out starts at its typical value
}

// From is the model with its whole numbers as in a site, and with that as its only start.
func (m Model) From(site *models.Site) Model {
	wholes, prior := m.Wholes, m.Prior
	m.Wholes = stats.Map(wholes, func(w Whole) Whole {
		n := site.Value(w.Address).Number
		return Whole{w.Address, n, n}
	})
	m.Prior = func(base *models.Site) (Prior, error) {
		p, err := prior(base)
		p.Starts = [][]models.Setting{stats.Map(p.Parameters, func(q Parameter) models.Setting { return q.Set(site.Value(q.Address).Number) })}
		return p, err
	}
	return m
}

// Modes gives the modes that have any weight, the best first.
func Modes(ctx context.Context, l *Likelihood, candidates ...Model) ([]Mode, error) {
	var modes []Mode
	ratio := 2.0
	if l.Dear {
		ratio = 4
	}
	for i, model := range candidates {
		found, err := searchWholes(model.Wholes, ratio, func(wholes []models.Setting) ([]Mode, error) { return modesAt(ctx, l, model, wholes) })
		if err != nil {
			return nil, err
		}
		for _, m := range found {
			m.Model = i
			modes = append(modes, m)
		}
	}
	slices.SortStableFunc(modes, byScore)
	temperature := modes[0].temperature()
	costs := stats.Map(modes, func(m Mode) float64 {
		return (m.Score-m.penalty)/temperature + m.penalty + m.occam() - math.Log(m.breadth)
	})
	least, kept := floats.Min(costs), modes[:0]
	var total float64
	for i, m := range modes {
		if m.Weight = math.Exp(least - costs[i]); i == 0 || costs[i] < least+hopeless {
			kept, total = append(kept, m), total+m.Weight
		}
	}
	for i := range kept {
		kept[i].Weight /= total
	}
	return kept, nil
}

func byScore(a, b Mode) int { return cmp.Compare(a.Score, b.Score) }

// modesAt descends from each start, at one choice of the whole numbers.
func modesAt(ctx context.Context, l *Likelihood, model Model, wholes []models.Setting) ([]Mode, error) {
	base, err := model.Site.With(wholes...)
	if err != nil {
		return nil, err
	}
	prior, err := model.Prior(base)
	if err != nil {
		return nil, err
	}
	p := &Problem{Likelihood: l, Parameters: prior.Parameters}
	if p.Base, err = base.With(prior.Fixed...); err != nil {
		return nil, err
	}
	var found, settled []Mode
	for _, start := range feasibleStarts(ctx, p, prior.Starts) {
		m, err := p.descend(ctx, start, p.expectedNoise())
		if err != nil {
			return nil, err
		}
		found = addDistinct(found, m)
	}
	for _, m := range found {
		if m, err = m.settle(ctx); err != nil {
			return nil, err
		}
		m.wholes, m.penalty = wholes, model.Penalty
		for j, w := range model.Wholes {
			m.penalty += math.Log(wholes[j].Value.Number / w.Least * (1 + math.Log(w.Most/w.Least)))
		}
		m.Score += m.penalty
		settled = addDistinct(settled, m)
	}
	return settled, nil
}

// feasibleStarts keeps only those that begin best, if solving is dear.
func feasibleStarts(ctx context.Context, p *Problem, starts [][]models.Setting) [][]float64 {
	points := stats.Map(starts, func(start []models.Setting) []float64 { return p.relieve(ctx, p.point(start)) })
	if !p.Dear || len(points) <= dearStarts {
		return points
	}
	q, order := p.leastSquares(ctx, p.expectedNoise()), make([]int, len(points))
	floats.ArgsortStable(stats.Map(points, q.Cost), order)
	return stats.Map(order[:dearStarts], func(i int) []float64 { return points[i] })
}

// addDistinct keeps the better of two modes that are all but the same.
func addDistinct(modes []Mode, m Mode) []Mode {
	i := slices.IndexFunc(modes, func(other Mode) bool { return floats.Distance(other.X, m.X, math.Inf(1)) < sameMode })
	if i < 0 {
		return append(modes, m)
	}
	if m.Score < modes[i].Score {
		modes[i] = m
	}
	return modes
}
