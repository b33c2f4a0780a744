package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// Options say how to search. The zero value is ready to use.
type Options struct {
	Method     models.Method
	Seed       uint64         // for the simulator
	Exhaustive bool           // solve every configuration; the answer is the same
	Progress   func(Progress) // may be nil; called from the goroutine of Search
}

// Progress says how far a search has come. It usually ends long before Evaluated reaches Space.
type Progress struct {
	Space, Evaluated int64
	Notice           string // at the start of a search that may take very long, says so
}

// Limits on the space, by how much of it may have to be solved.
const (
	maxExhaustive = 1e7
	maxUnbounded  = 1e9
)

// Search finds the best configuration of the ensemble's site that meets the
// targets in every scenario. Ties go to the lower cost, then to the smaller
// settings. That none qualifies is an answer, not an error.
//
// If ctx ends during the search, the plan is the best so far, and is not Proven.
// If there is none so far, the error wraps the cause of ctx.
func Search(ctx context.Context, ensemble *models.Ensemble, q Question, opts Options) (*Plan, error) {
	if opts.Progress == nil {
		opts.Progress = func(Progress) {}
	}
	q, err := q.resolved(ensemble)
	if err != nil {
		return nil, err
	}
	var s *search
	for _, r := range readings(ensemble, q) {
		if s, err = newSearch(r, opts); err != nil {
			return nil, err
		}
		if err = s.run(ctx); err != nil {
			return nil, err
		}
		if s.chosen != nil {
			break
		}
	}
	return s.plan(ctx)
}

// A search answers one problem.
type search struct {
	evaluator
	pruner  *pruner
	options Options
	reading reading
	vetting

	chosen  *outcome // nil if nothing qualifies
	closest *outcome // what comes nearest then
	cut     error    // why the search ended early, or nil
	floor   float64  // the least score that a search which ended early had not ruled out
}

func newSearch(r reading, opts Options) (*search, error) {
	p, err := newProblem(r, opts)
	if err != nil {
		return nil, err
	}
	s := &search{
		evaluator: evaluator{problem: p, remembered: map[probe]*outcome{}, progress: opts.Progress},
		pruner:    newPruner(p),
		options:   opts,
		reading:   r,
	}
	switch size := float64(p.Size()); {
	case s.options.Exhaustive && size > maxExhaustive:
		return nil, tooLarge(size, maxExhaustive, " for solving each one")
	case s.isUnbounded() && size > maxUnbounded:
		return nil, tooLarge(size, maxUnbounded, " for a site on which more capacity can do harm")
	}
	return s, nil
}

// isUnbounded reports whether only cost and the operational laws can spare configurations.
func (s *search) isUnbounded() bool {
	return s.pruner.shape == bounds.Erratic || s.pruner.shape == bounds.Coupled
}

// run chooses a configuration. An early end is no error if there is one so far.
func (s *search) run(ctx context.Context) error {
	err := s.scout(ctx)
	if err == nil {
		s.chosen, err = s.choose(ctx)
	}
	if err == nil || ctx.Err() == nil && !errors.Is(err, errEffort) {
		return err
	}
	if s.cut = err; s.chosen == nil {
		s.chosen = s.leader
	}
	if s.chosen == nil {
		return fmt.Errorf("none of the %s configurations that were solved meets the targets, and the search ended there; narrow the ranges: %w",
			models.Count.Format(float64(s.evaluated)), cmp.Or(context.Cause(ctx), err))
	}
	return nil
}

// first finds the best configuration for a side goal. Past the effort allowed,
// it settles for the best of those that have been solved. It may find none.
func (s *search) first(ctx context.Context, g *goal, effort int) (*outcome, error) {
	for o, err := range s.rank(ctx, g, effort) {
		if errors.Is(err, errEffort) {
			return s.bestSolved(g), nil
		}
		return o, err
	}
	return nil, nil
}

func (s *search) bestSolved(g *goal) (leader *outcome) {
	for p, o := range s.remembered {
		if !p.relaxed && s.Holds(g.box, p.point) {
			leader = g.better(o, leader)
		}
	}
	return leader
}

// grace is the time for describing the best so far, once the search has been stopped.
const grace = 10 * time.Second

func (s *search) plan(ctx context.Context) (*Plan, error) {
	plan := &Plan{Question: s.question, Space: s.Size(), Proven: s.cut == nil, Notes: s.reading.notes}
	describing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()
	if err := s.describe(describing, plan); err != nil {
		return nil, err
	}
	switch err := s.explain(ctx, plan); {
	case err != nil && ctx.Err() == nil:
		return nil, err
	case err != nil && plan.Proven:
		plan.Warnings = append(plan.Warnings, "the search had finished, but there was no time to explain all of its answer")
	}
	if plan.Evaluated = min(s.evaluated, s.Size()); s.options.Exhaustive && plan.Proven {
		plan.Evaluated = s.Size()
	}
	plan.Notes = slices.Concat(plan.Notes, s.vettingNotes())
	return plan, nil
}

// describe fills in the answer itself.
func (s *search) describe(ctx context.Context, plan *Plan) (err error) {
	plan.Today = s.today(ctx)
	if s.chosen == nil {
		return nil
	}
	if plan.Best, err = s.assess(ctx, s.chosen.choice, inFull); err != nil {
		return err
	}
	plan.Binding = plan.Best.Tightest()
	plan.Warnings = s.warnings(ctx, plan)
	return nil
}

// fixing narrows the space to the chosen value on the axes that are picked.
func (s *search) fixing(p grid.Point, picked func(*axis) bool) grid.Box {
	box := s.Whole()
	for i := range s.axes {
		if picked(&s.axes[i]) {
			box = grid.Box{Low: s.Move(box.Low, i, s.At(p, i)), High: s.Move(box.High, i, s.At(p, i))}
		}
	}
	return box
}
