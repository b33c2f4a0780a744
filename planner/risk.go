package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// All by judgement. The simulator is slow, so it checks only so many finalists.
const (
	percentileError   = 0.05 // a percentile within this share of its limit is simulated
	strictSimulations = 4    // refuted finalists, after which the last correction passes over the hopeless
	maxSimulations    = 12   // finalists
)

// A chanceConstraint turns down the finalists that meet the targets in too few of the draws.
type chanceConstraint struct {
	chance     func(ctx context.Context, c choice, cost, floor float64) (float64, error)
	confidence float64 // 0 admits all
	most       int     // chances to work out, after which it gives up; 0 for no limit
	tried      int
	first      *outcome // that was tried, and so the best by the best estimate
	likeliest  nearMiss
}

// A nearMiss is a finalist that was turned down for its chance. The zero value is none.
type nearMiss struct {
	outcome            *outcome
	chance, confidence float64
}

func (c *chanceConstraint) admits(ctx context.Context, o *outcome) (bool, error) {
	if c.confidence == 0 {
		return true, nil
	}
	c.first = cmp.Or(c.first, o)
	if c.tried++; c.most > 0 && c.tried > c.most {
		return false, errTurnedDown
	}
	chance, err := c.chance(ctx, o.choice, o.cost(), c.likeliest.chance)
	if err != nil || chance >= c.confidence-rounding {
		return err == nil, err
	}
	if c.likeliest.outcome == nil || chance > c.likeliest.chance {
		c.likeliest = nearMiss{o, chance, c.confidence}
	}
	return false, nil
}

// A simulationCheck turns down the finalists that meet the targets only by an approximation.
type simulationCheck struct {
	assess      func(context.Context, choice, depth) (*Configuration, error)
	constraints []constraint // one for each of a case's checks
	analytic    bool         // a published method's answer is wanted as it is
	correction  table        // simulated over solved, for the last finalist that was refuted
	simulations
}

// simulations is what the simulator has said of the finalists.
type simulations struct {
	simulated, refuted int
	refutation         *Check // the last target that it saw missed
	confirmed          *outcome
	tooClose           bool // its simulated value misses a target, but by less than the simulator's interval
}

// needsSimulation also holds of a percentile near its limit, which is approximate even where means are exact.
func needsSimulation(o *outcome, constraints []constraint) bool {
	return slices.ContainsFunc(withoutBudgets(constraints), func(c constraint) bool {
		return o.approximate || c.Measure.Field.IsPercentile() && exactly(o.values).worstRatio(c) > 1-percentileError
	})
}

// admits is false only if a target lies outside the simulator's whole interval.
func (s *simulationCheck) admits(ctx context.Context, o *outcome) (bool, error) {
	switch {
	case !s.analytic || !needsSimulation(o, s.constraints):
		return true, nil
	case s.refuted >= strictSimulations && !s.meetsCorrected(o):
		return false, nil
	case s.simulated >= maxSimulations:
		return true, nil
	}
	simulated, err := s.assess(ctx, o.choice, byQuickSimulation)
	if err == nil && !simulated.Meets() && simulated.Failed() == nil && firstRefuted(simulated) == nil {
		simulated, err = s.assess(ctx, o.choice, bySimulation) // the quick run leaves a miss in doubt
	}
	if err != nil {
		return ctx.Err() == nil, ctx.Err() // a site that is beyond the simulator goes unchecked
	}
	s.simulated++
	refutation := firstRefuted(simulated)
	if refutation == nil && simulated.Failed() == nil {
		s.confirmed, s.tooClose = o, !simulated.Meets()
		return true, nil
	}
	s.refuted++
	s.refutation, s.correction = refutation, newTable(o.values.cases(), o.values.width, 1)
	for c := range simulated.Cases {
		for i, check := range simulated.Cases[c].Checks {
			if column := s.constraints[i].column; isRefuted(check) && check.Predicted.Value > 0 && o.values.at(c, column) > 0 {
				s.correction.row(c)[column] = check.Predicted.Value / o.values.at(c, column)
			}
		}
	}
	return false, nil
}

func (s *simulationCheck) meetsCorrected(o *outcome) bool {
	corrected := table{slices.Clone(o.values.cells), o.values.width}
	floats.Mul(corrected.cells, s.correction.cells)
	return exactly(corrected).meets(s.constraints)
}

func isRefuted(c Check) bool {
	return !c.Target.admits(c.Predicted.Low) && !c.Target.admits(c.Predicted.High)
}

func firstRefuted(c *Configuration) *Check {
	for i := range c.Cases {
		if j := slices.IndexFunc(c.Cases[i].Checks, isRefuted); j >= 0 && !math.IsNaN(c.Cases[i].Checks[j].Predicted.Value) {
			return &c.Cases[i].Checks[j]
		}
	}
	return nil
}
