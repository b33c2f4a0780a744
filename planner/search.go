package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/headroom/headroom/models"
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

// All by judgement.
const (
	maxExhaustive = 1e7              // configurations, if each must be solved
	maxUnbounded  = 1e9              // configurations, if only cost and the operational laws can spare any
	longSearch    = 600              // seconds, above which a search is announced
	grace         = 10 * time.Second // for describing the best so far, once the search has been stopped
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
	s, found, err := answer(ctx, ensemble, q, opts, 0)
	if err != nil {
		return nil, err
	}
	return s.plan(ctx, found)
}

// answer tries each completion of a resolved question, until one has a configuration.
func answer(ctx context.Context, ensemble *models.Ensemble, q Question, opts Options, mostChances int) (s *search, found selection, err error) {
	for _, p := range complete(ensemble, q) {
		if s, err = newSearch(p, opts); err == nil {
			s.asked, s.mostChances = q, mostChances
			found, err = s.run(ctx)
		}
		if err != nil || found.chosen != nil {
			break
		}
	}
	return s, found, err
}

// A search joins the stages for one problem, and hands each the parts that it needs.
type search struct {
	problem   problem
	options   Options
	space     *space
	goal      *goal
	solver    *solver
	balancer  *balancer
	evaluator *evaluator
	optimizer optimizer
	assessor  *assessor

	asked       Question // before it was completed
	mostChances int      // to work out; 0 for no limit
}

func newSearch(p problem, opts Options) (*search, error) {
	q, site := &p.question, p.ensemble.Site
	space, err := newSpace(site, q.Search, q.Machines)
	if err != nil {
		return nil, err
	}
	columns, cases := columnsFor(site, q), append([]Scenario{{}}, q.Scenarios...)
	solving := models.Options{Method: opts.Method, Seed: opts.Seed}
	solving.Percentiles = slices.ContainsFunc(columns, func(a models.Address) bool { return a.Field.IsPercentile() })
	solver := &solver{site, p.ensemble.Evidence, space, cases, columns, solving}
	if err := solver.check(); err != nil {
		return nil, err
	}
	goal := newGoal(q, columns, space.Whole(), p.mostLoad)
	balancer, bounder := &balancer{solver, goal, q.Balance}, newBounder(solver, len(q.Balance) > 0)
	switch size := float64(space.Size()); {
	case opts.Exhaustive && size > maxExhaustive:
		return nil, tooLarge(size, maxExhaustive, " for solving each one")
	case !bounder.isMonotone() && size > maxUnbounded && p.effort == 0:
		return nil, tooLarge(size, maxUnbounded, " for a site on which more capacity can do harm")
	}
	evaluator := &evaluator{grid: &space.Grid, goal: goal, progress: opts.Progress, solve: func(ctx context.Context, p probe) *outcome {
		if p.relaxed {
			return solver.solveRelaxed(ctx, p.point)
		}
		return balancer.solve(ctx, choice{point: p.point})
	}}
	assessor := &assessor{p.ensemble, space, cases, q.Targets, solving}
	return &search{
		problem: p, options: opts, space: space, goal: goal, solver: solver, balancer: balancer,
		evaluator: evaluator, optimizer: optimizer{evaluator, bounder}, assessor: assessor,
	}, nil
}

// run chooses a configuration. An early end is no error if there is one so far.
func (s *search) run(ctx context.Context) (found selection, err error) {
	if err = s.warmStart(ctx); err == nil {
		found, err = s.choose(ctx)
	}
	if err == nil || ctx.Err() == nil && !errors.Is(err, errEffort) {
		return found, err
	}
	if found.stopped = err; found.chosen == nil && !errors.Is(err, errTurnedDown) {
		found.chosen = s.evaluator.incumbent
	}
	if found.chosen == nil {
		return found, fmt.Errorf("none of the %s configurations that were solved meets the targets, and the search ended there; narrow the ranges: %w",
			models.Count.Format(float64(s.evaluator.evaluated)), cmp.Or(context.Cause(ctx), err))
	}
	return found, nil
}

func (s *search) warmStart(ctx context.Context) error {
	size := s.space.Size()
	if size < warmStartSpace {
		return nil
	}
	each, err := sampleDiagonal(ctx, s.space, s.evaluator)
	if err != nil {
		return err
	}
	if s.problem.effort > 0 && !s.options.Exhaustive {
		size = min(size, int64(s.problem.effort))
	}
	if seconds := each * float64(size); seconds > longSearch && (s.options.Exhaustive || !s.optimizer.bounder.isMonotone()) {
		s.options.Progress(Progress{Space: size, Notice: fmt.Sprintf(
			"this search may take long: solving all %s configurations would take about %s, and many may have to be solved",
			models.Count.Format(float64(size)), models.Response.Format(roundTo(seconds, 1)))})
	}
	if s.problem.effort > 0 && s.goal.objective.isLeastCost() {
		return s.optimizer.descend(ctx, s.goal)
	}
	return compassSearch(ctx, s.space, s.evaluator)
}

func (s *search) choose(ctx context.Context) (selection, error) {
	chance := &chanceConstraint{chance: s.assessor.chance, most: s.mostChances}
	if s.assessor.givesChances() {
		chance.confidence = s.problem.question.Confidence
	}
	simulation := &simulationCheck{assess: s.assessor.assess, constraints: s.goal.constraints, analytic: isAnalytic(s.options.Method)}
	tree := s.optimizer.tree(s.goal)
	var stopped error
	finalists := tree.rank(ctx, cmp.Or(s.problem.effort, mainEffort))
	if s.options.Exhaustive {
		finalists = rankAll(ctx, s.evaluator, s.goal, maxFinalists+1)
	} else if s.problem.effort > 0 {
		finalists = thenSolved(finalists, s.evaluator, s.goal, &stopped)
	}
	selector := selector{s.space, s.goal, s.optimizer, &tuner{s.space, s.goal, s.balancer, chance.admits}, chance, simulation}
	chosen, err := selector.choose(ctx, finalists)
	return selection{chosen: chosen, stopped: stopped, lowerBound: tree.lowerBound, first: chance.first, likeliest: chance.likeliest, simulations: simulation.simulations}, err
}

func (s *search) plan(ctx context.Context, found selection) (*Plan, error) {
	describing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()
	plan, doubts, err := s.describe(describing, found)
	if err != nil {
		return nil, err
	}
	if plan.Best != nil {
		doubts = slices.Concat(
			checkQuestion(&plan.Question), checkScenarios(&plan.Question, plan.Best.Cases[0].Site),
			checkMachine(s.solver.site, s.space, found.chosen.point), checkEdges(s.solver.site, s.space, found.chosen.choice, plan.Proven),
			checkPeaks(pastPeak(describing, s.solver, found.chosen)), checkTightLimit(s.space, plan.Best), doubts)
	}
	doubts = append(checkStop(found, s.goal.objective), doubts...)
	if err = s.explain(ctx, plan, found); err == nil && plan.Question.Growth != nil {
		var later models.Diagnostics
		plan.Timeline, later, err = timeline(ctx, plan.Question.Growth, Stage{1, plan.Best, plan.Today, plan.Obstacles}, s.stage)
		doubts = append(doubts, later...)
	}
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	if plan.Evaluated = min(s.evaluator.evaluated, plan.Space); s.options.Exhaustive && plan.Proven {
		plan.Evaluated = plan.Space
	}
	notes := slices.Concat(s.problem.notes, checkSimulations(found.simulations, found.chosen))
	plan.Diagnostics = gather(plan, notes, append(doubts, checkExplained(plan.Proven, err)...))
	plan.Notes, plan.Warnings = plan.Diagnostics.Notes(), plan.Diagnostics.Warnings()
	return plan, nil
}

// describe gives the answer itself, and the doubts that can differ from one period of growth to the next.
func (s *search) describe(ctx context.Context, found selection) (plan *Plan, doubts models.Diagnostics, err error) {
	q := s.problem.question
	plan = &Plan{Question: q, Space: s.space.Size(), Proven: found.stopped == nil, Today: s.assessor.today(ctx, q.Balance), Contradicted: s.problem.ensemble.Contradicted}
	if found.chosen == nil {
		return plan, nil, nil
	}
	if plan.Best, err = s.assessor.assess(ctx, found.chosen.choice, inFull); err != nil {
		return nil, nil, err
	}
	plan.Binding = plan.Best.Tightest()
	unchecked := isAnalytic(s.options.Method) && needsSimulation(found.chosen, s.goal.constraints) && found.chosen != found.simulations.confirmed
	return plan, slices.Concat(checkWait(plan.Best), checkRisk(plan, unchecked)), nil
}

// explain fills in all that follows from the answer. What it has done stays if it fails.
func (s *search) explain(ctx context.Context, plan *Plan, found selection) error {
	if found.chosen != nil {
		return s.explainBest(ctx, plan, found.chosen, found.first)
	}
	why, err := findInfeasibility(ctx, s.optimizer, s.assessor, s.goal, found)
	if plan.Obstacles = why.obstacles; err != nil {
		return err
	}
	plan.Closest, plan.Binding = why.configuration, why.configuration.Tightest()
	if t := newTradeoff(s.space, s.goal, why.closest, plan.Closest, plan.Binding, false); t != nil {
		plan.Frontier, err = t.frontier(ctx, s.optimizer, s.assessor)
	}
	return err
}

func (s *search) explainBest(ctx context.Context, plan *Plan, chosen, first *outcome) (err error) {
	if plan.Riskier, err = s.findRiskier(ctx, chosen, first); err != nil {
		return err
	}
	if plan.Headroom, err = findHeadroom(ctx, s.solver, s.assessor, s.goal, chosen.choice); err != nil {
		return err
	}
	if plan.Cheaper, err = findCheaper(ctx, s.optimizer, s.assessor, s.goal, chosen); err != nil {
		return err
	}
	plan.Binding = binding(plan.Best, plan.Cheaper)
	plan.Steps, err = findSteps(ctx, s.balancer, s.assessor, chosen.choice)
	t := newTradeoff(s.space, s.goal, chosen, plan.Best, plan.Binding, true)
	if err == nil && t != nil {
		plan.Frontier, err = t.frontier(ctx, s.optimizer, s.assessor)
	}
	if err == nil && plan.IsRisky() {
		err = s.findSafer(ctx, plan, t)
	}
	return err
}

// stage searches anew under a multiple of the load, and says why nothing qualifies if asked to.
func (s *search) stage(ctx context.Context, load float64, explain bool) (Stage, models.Diagnostics, error) {
	p, err := s.problem.grown(load)
	if err != nil {
		return Stage{}, nil, err
	}
	later, err := newSearch(p, s.options)
	if err != nil {
		return Stage{}, nil, err
	}
	if p.effort > 0 {
		if err := later.warmStart(ctx); err != nil {
			return Stage{}, nil, err
		}
	}
	found, err := later.choose(ctx)
	if err != nil {
		return Stage{}, nil, err
	}
	plan, doubts, err := later.describe(ctx, found)
	if err != nil {
		return Stage{}, nil, err
	}
	var why infeasibility
	if plan.Best == nil && explain {
		why, err = findInfeasibility(ctx, later.optimizer, later.assessor, later.goal, found)
	}
	found.lowerBound = 0 // it is of this stage alone
	return Stage{load, plan.Best, plan.Today, why.obstacles}, append(doubts, checkStop(found, later.goal.objective)...), err
}
