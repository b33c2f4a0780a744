package planner

import (
	"context"
	"slices"
)

// This file finds the plan on the other side of a confidence: the safer one, or the riskier.

// All by judgement.
const (
	safeChance = 0.9 // below it, a safer plan is looked for
	saferPivot = 4   // the frontier is tried at the first of so many parts, since the answer is seldom far

	// The most chances that are worked out for a safer plan, which was not asked for and so must not take long.
	saferChances, saferChancesOfPercentiles = 256, 48
)

// findSafer answers the question again with a confidence. If that takes too long,
// it makes do with the frontier, which may be nil.
func (s *search) findSafer(ctx context.Context, plan *Plan, t *tradeoff) (err error) {
	q, most := s.asked, saferChances
	if q.Confidence = safeChance; s.assessor.options.Percentiles {
		most = saferChancesOfPercentiles
	}
	options := Options{Method: s.options.Method, Seed: s.options.Seed, Progress: func(Progress) {}}
	again, found, err := answer(ctx, s.problem.ensemble, q, options, most)
	switch plan.SaferProven = err == nil && found.stopped == nil; {
	case plan.SaferProven && found.chosen != nil:
		plan.Safer, err = again.assessor.withChance(ctx, found.chosen)
		plan.SaferProven = err == nil
		return err
	case plan.SaferProven || t == nil || ctx.Err() != nil:
		return ctx.Err()
	}
	plan.Safer, err = saferOnFrontier(ctx, s.assessor, s.goal, t.efficient(s.evaluator), plan.Best.Cost)
	return err
}

// saferOnFrontier bisects the efficient configurations above a cost for the first that qualifies and is safe.
func saferOnFrontier(ctx context.Context, a *assessor, g *goal, efficient []*outcome, cost float64) (*Configuration, error) {
	var safer *outcome
	dearer := slices.DeleteFunc(efficient, func(o *outcome) bool { return o.cost() <= cost || !g.qualifies(o) })
	for len(dearer) > 0 {
		tried := len(dearer) / saferPivot
		switch chance, err := a.chance(ctx, dearer[tried].choice, dearer[tried].cost(), safeChance); {
		case err != nil:
			return nil, err
		case chance < safeChance:
			dearer = dearer[tried+1:]
		default:
			safer, dearer = dearer[tried], dearer[:tried]
		}
	}
	return a.withChance(ctx, safer)
}

// findRiskier gives what would have been chosen without a confidence, unless that is no better or is as sure as was asked.
func (s *search) findRiskier(ctx context.Context, chosen, first *outcome) (_ *Configuration, err error) {
	if first != nil && s.space.isContinuous() {
		t := tuner{s.space, s.goal, s.balancer, new(chanceConstraint).admits}
		if first, err = t.tune(ctx, first); err != nil {
			return nil, err
		}
	}
	if first == nil || !s.goal.qualifies(first) || logScore(s.goal, first) > logScore(s.goal, chosen)-roundingLoss {
		return nil, nil
	}
	riskier, err := s.assessor.withChance(ctx, first)
	if err != nil || riskier.Chance >= s.problem.question.Confidence {
		return nil, err
	}
	return riskier, nil
}

// withChance assesses an outcome in brief, but with its chance. It gives nil for nil.
func (a *assessor) withChance(ctx context.Context, o *outcome) (*Configuration, error) {
	if o == nil {
		return nil, nil
	}
	c, err := a.assess(ctx, o.choice, inBrief)
	if err == nil {
		c.Chance, err = a.chance(ctx, o.choice, o.cost(), 0)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}
