package planner

import (
	"cmp"
	"context"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

// hasLog reports whether the logged arrivals are to be replayed beside the busy period.
func (p *problem) hasLog(method models.Method) bool {
	isOpen := func(w models.Workload) bool { return w.Class == models.Transaction }
	return !p.question.Replay && p.ensemble.History.IsLogged() && slices.ContainsFunc(p.ensemble.Site.Workloads, isOpen) &&
		len(p.question.Balance) == 0 && (isAnalytic(method) || method == models.Simulate)
}

// settle searches a problem. With a log it first plans for smooth arrivals, which
// is quick and mostly the answer, and only if their replay refutes that, for both.
func settle(ctx context.Context, p problem, opts Options, run func(*search) (selection, error)) (*search, selection, error) {
	hasLog := p.hasLog(opts.Method)
	if hasLog {
		p.ensemble, p.isBursty = p.ensemble.Smooth(), p.isBursty || len(p.ensemble.LoggedBursts) > 0
	}
	s, err := newSearch(p, opts)
	if err != nil {
		return nil, selection{}, err
	}
	found, err := run(s)
	if err != nil || !hasLog || found.chosen == nil || ctx.Err() != nil {
		return s, found, err
	}
	p.withLog = true
	both := s.withCasesOf(p)
	if holds, err := both.holds(ctx, found.chosen.choice); err != nil || holds {
		if s.bothWays = both; p.isBursty {
			s.assessor = both.assessor // the busy period alone would promise too much
		}
		return s, found, err
	}
	again, err := newSearch(p, opts)
	if err != nil {
		return nil, selection{}, err
	}
	again.start = again.space.nearest(s.space, found.chosen.choice)
	found, err = run(again)
	return again, found, err
}

// withCasesOf is the search with another problem's cases, for solving and assessing alone.
func (s *search) withCasesOf(p problem) *search {
	other, solver, assessor := *s, *s.solver, *s.assessor
	solver.cases, solver.options.withLog = p.cases(), p.withLog
	assessor.cases, assessor.options = solver.cases, solver.options
	other.problem, other.solver, other.assessor = p, &solver, &assessor
	return &other
}

// holds reports whether a choice that qualifies in the busy period does so in the replays too.
func (s *search) holds(ctx context.Context, c choice) (bool, error) {
	o := s.solver.solve(ctx, c, 1)
	if o.err != nil || !s.goal.qualifies(o) {
		return false, o.err
	}
	if confidence := s.problem.question.Confidence; confidence > 0 && s.assessor.givesChances() {
		if chance, err := s.assessor.chance(ctx, c, o.cost(), confidence); err != nil || chance < confidence-rounding {
			return false, err
		}
	}
	const near = 0.8 // of a limit, from which a brief replay may be on the wrong side of it; by judgement
	if exactly(o.values).worstRatio(withoutBudgets(s.goal.constraints)...) < near {
		return true, nil
	}
	replayed, err := s.assessor.assess(ctx, c, byLongReplay)
	return err == nil && firstRefuted(replayed) == nil, err
}

// nearest is the point that has at least the numbers of a choice in another space of the same ranges.
func (s *space) nearest(other *space, c choice) (p grid.Point) {
	for i, a := range s.axes {
		at := other.At(c.point, i)
		if !a.isWord() {
			at, _ = slices.BinarySearchFunc(a.values, other.numberOn(c, i), func(v models.Value, x float64) int { return cmp.Compare(v.Number, x) })
		}
		p = s.Move(p, i, min(at, a.last()))
	}
	return p
}

// checkReplay says what part the replay had in a plan.
func (s *search) checkReplay(plan *Plan) (ds models.Diagnostics) {
	switch {
	case s.problem.withLog:
		ds = append(ds, models.Notef("logged-arrivals", "A plan for the busy period alone would miss a target in the replay of the logged arrivals, so this one is for both."))
	case s.bothWays != nil && len(plan.Question.Targets) > 0:
		ds = append(ds, models.Notef("logged-arrivals", "The plan also meets the targets in the replay of the logged arrivals."))
	case len(plan.Question.Balance) > 0 && len(s.problem.ensemble.LoggedBursts) > 0 && !plan.Question.Replay:
		ds = append(ds, models.Notef("logged-arrivals", "With a balance, the fitted bursts stand in for the logged arrivals."))
	}
	for _, scenario := range plan.Question.Scenarios {
		for _, set := range scenario.Set {
			if a := set.Address; a.Field == models.Replicas && plan.Best.Cases[0].Site.Resource(a.Owner).IsAutoscaled() {
				ds = append(ds, models.Warnf("scenario-fixes-size", "in %s: %s takes the autoscaler away; to limit that, set %s.%s instead",
					scenario.Name, set, a.Owner, models.AutoscaleMax).At(a))
			}
		}
	}
	return ds
}
