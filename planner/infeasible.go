package planner

import (
	"cmp"
	"context"
	"slices"
)

const closestSlack = 1.01 // times the best value of a missed target, which is as close; by judgement

// An infeasibility says why nothing qualifies, and what comes closest.
type infeasibility struct {
	closest       *outcome
	configuration *Configuration // closest, assessed
	obstacles     []Obstacle
}

// findInfeasibility returns what it has along with any error.
func findInfeasibility(ctx context.Context, opt optimizer, a *assessor, g *goal, found selection) (why infeasibility, err error) {
	if _, err := opt.evaluator.evaluate(ctx, []probe{{point: a.space.strongest()}}); err != nil {
		return why, err
	}
	if l := found.likeliest; l.outcome != nil {
		why.closest, why.obstacles = l.outcome, []Obstacle{chanceObstacle(l)}
	} else if why, err = blameTargets(ctx, opt, a, g); err != nil {
		return why, err
	}
	if why.closest == nil {
		if why.closest, err = opt.evaluator.evaluateOne(ctx, a.space.strongest()); err != nil {
			return why, err
		}
	}
	if why.configuration, err = a.assess(ctx, why.closest.choice, inFull); err == nil && len(why.obstacles) == 0 {
		why.obstacles = []Obstacle{jointObstacle(a.space, a.targets, why.configuration, found.simulations.refutation)}
	}
	return why, err
}

// blameTargets finds the targets that are out of reach each by itself, and
// the configuration that comes nearest to them while meeting the others.
func blameTargets(ctx context.Context, opt optimizer, a *assessor, g *goal) (why infeasibility, err error) {
	var reachable, unreachable []constraint
	for _, c := range g.constraints {
		alone := []constraint{c}
		if o, err := opt.first(ctx, &goal{box: g.box, constraints: alone, digits: tieDigits}, sideEffort); err != nil {
			return infeasibility{}, err
		} else if o != nil {
			reachable = append(reachable, c)
			continue
		}
		o, err := opt.first(ctx, &goal{box: g.box, minimax: alone, digits: shownDigits + 1}, sideEffort)
		if o == nil || err != nil {
			return infeasibility{}, err
		}
		switch nearest, err := a.assess(ctx, o.choice, inBrief); {
		case err != nil:
			return infeasibility{}, err
		case nearest.Hardest(c.Target).Met():
			reachable = append(reachable, c)
		default:
			unreachable, why.obstacles = append(unreachable, c), append(why.obstacles, targetObstacle(a.space, nearest, c.Target))
		}
	}
	why.closest, err = findClosest(ctx, opt, g, reachable, unreachable)
	return why, err
}

// findClosest keeps the reachable targets if it can, else the budgets, else
// nothing. It does not pay for the last per cent of what is missed anyway.
func findClosest(ctx context.Context, opt optimizer, g *goal, reachable, unreachable []constraint) (*outcome, error) {
	budgets := slices.DeleteFunc(slices.Clone(reachable), func(c constraint) bool { return !c.isBudget() })
	for _, side := range []goal{
		{constraints: reachable, minimax: unreachable},
		{constraints: budgets, minimax: withoutBudgets(g.constraints)},
		{minimax: g.constraints},
	} {
		if side.box, side.digits = g.box, shownDigits; len(side.minimax) == 0 {
			continue
		}
		if nearest, err := opt.first(ctx, &side, sideEffort); err != nil {
			return nil, err
		} else if nearest != nil {
			asClose := slices.Concat(side.constraints, loosened(side.minimax, nearest))
			cheapest, err := opt.first(ctx, &goal{box: g.box, constraints: asClose, digits: tieDigits}, sideEffort)
			return cmp.Or(cheapest, nearest), err
		}
	}
	return nil, nil
}

// loosened moves each limit that the outcome misses to just beyond its value.
func loosened(constraints []constraint, o *outcome) (loose []constraint) {
	for _, c := range constraints {
		for i := range o.values.cases() {
			switch x := o.values.at(i, c.column); {
			case c.admits(x):
			case c.AtLeast:
				c.Limit = x / closestSlack
			default:
				c.Limit = x * closestSlack
			}
		}
		loose = append(loose, c)
	}
	return loose
}
