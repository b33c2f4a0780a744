package planner

import (
	"context"
	"math"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

// maxFinalists bounds the configurations that meet the targets and are looked at more closely.
const maxFinalists = 20_000

// choose takes the configurations that meet the targets in order, until one
// passes the closer checks. With continuous ranges it goes on while tuning could
// still put another ahead. It returns what it has so far along with any error.
func (s *search) choose(ctx context.Context) (chosen *outcome, err error) {
	finalists := s.rank(ctx, &s.goal, maxBoxes)
	if s.options.Exhaustive {
		finalists = s.rankAll(ctx, &s.goal)
	}
	seen, tuned := 0, map[grid.Box]bool{}
	for o, err := range finalists {
		switch seen++; {
		case err != nil:
			return chosen, err
		case chosen != nil && (!s.withinReach(o, chosen) || len(tuned) == maxTuned || seen > maxFinalists):
			return chosen, nil
		case seen > maxFinalists:
			s.leader = nil // it has been turned down
			return nil, errEffort
		}
		family := s.fixing(o.point, func(a *axis) bool { return !a.continuous })
		if tuned[family] {
			continue
		}
		passed, err := s.vet(ctx, o, chosen)
		if err != nil {
			return chosen, err
		}
		if passed != nil && !s.isContinuous() {
			return passed, nil
		}
		if passed != nil {
			tuned[family], chosen = true, s.goal.better(passed, chosen)
		}
	}
	if seen == 0 && s.isContinuous() {
		return s.tuneClosest(ctx)
	}
	return chosen, nil
}

// vet returns the finalist, tuned if it can be, or nil if it is turned down.
// It spares the simulator for one that cannot beat the rival.
func (s *search) vet(ctx context.Context, o, rival *outcome) (*outcome, error) {
	if past, err := s.isPastPeak(ctx, o); past || err != nil {
		return nil, err
	}
	if sure, err := s.isLikely(ctx, o); !sure || err != nil {
		return nil, err
	}
	candidates := []*outcome{o}
	if s.isContinuous() {
		tuned, err := s.tune(ctx, o)
		if err != nil {
			return nil, err
		}
		candidates = []*outcome{tuned, o}
	}
	for _, candidate := range candidates {
		if s.goal.better(candidate, rival) != candidate {
			return rival, nil
		}
		if confirmed, err := s.confirm(ctx, candidate); confirmed || err != nil {
			return candidate, err
		}
	}
	return nil, nil
}

// isPastPeak reports whether a step less concurrency would also qualify, and complete more work.
func (s *search) isPastPeak(ctx context.Context, o *outcome) (bool, error) {
	for i := range s.axes {
		a, at := &s.axes[i], s.At(o.point, i)
		if !isConcurrency(a.address.Field) || at == 0 {
			continue
		}
		fewer, err := s.evaluateOne(ctx, s.Move(o.point, i, at-1))
		if err != nil {
			return false, err
		}
		if s.goal.qualifies(fewer) && s.completesMore(fewer, o, a.address.Owner) && !s.hurtsOthers(fewer, o) {
			return true, nil
		}
	}
	return false, nil
}

// completesMore reports whether a workload's throughput is higher in a than in b, beyond rounding.
func (p *problem) completesMore(a, b *outcome, workload string) bool {
	const noise = 1e-6
	g := p.gauge(models.Address{Owner: workload, Field: models.Throughput})
	return a.values.at(0, g) > b.values.at(0, g)*(1+noise)
}

// hurtsOthers reports whether a completes less work in all than b.
func (p *problem) hurtsOthers(a, b *outcome) bool {
	g := p.gauge(models.Address{Field: models.Throughput})
	return a.values.at(0, g) < b.values.at(0, g)
}

// withinReach reports whether tuning could move a point of the grid ahead of the
// chosen one. Cost and throughput change no faster than a speed or a rate does.
func (s *search) withinReach(o, chosen *outcome) bool {
	reach := 0.0
	for i := range s.axes {
		if a := &s.axes[i]; a.continuous && a.last() > 0 {
			reach += a.number(a.last())/a.number(a.last()-1) - 1
		}
	}
	score, lead := s.goal.score(o.values, o.values), s.goal.score(chosen.values, chosen.values)
	return score-lead <= 2*reach*math.Abs(lead)
}
