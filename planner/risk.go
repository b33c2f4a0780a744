package planner

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// The simulator is slow, so it checks only so many finalists. The first few are
// taken strictly in order; after those, its corrections pass over the hopeless.
const (
	strictSimulations = 4
	maxSimulations    = 12
)

// vetting is what the closer checks of the finalists have found.
type vetting struct {
	likeliest       *outcome // of those turned down for their chance
	likeliestChance float64

	simulated, refuted int
	refutation         *Check // the last target that the simulator saw missed
	correction         table  // simulated over solved, for the last finalist that was refuted
	confirmed          *outcome
	tooClose           bool // its simulated value misses a target, but by less than the simulator's interval
}

// chance is the share of the ensemble's draws in which a choice meets every
// target in every case. It stops counting once that has fallen below floor.
func (p *problem) chance(ctx context.Context, settings []models.Setting, cost, floor float64) (float64, error) {
	missed := make([]bool, len(p.ensemble.Draws))
	chance := 1.0
	for _, scenario := range slices.Backward(p.cases) { // the base case is seldom the hardest
		samples, err := p.ensemble.Sample(ctx, [][]models.Setting{slices.Concat(settings, scenario.Set)}, p.solving)
		if err != nil {
			return 0, err
		}
		for d := range samples[0] {
			r := &samples[0][d]
			r.SetCost(cost)
			if !missed[d] && (!r.Stable() || slices.ContainsFunc(p.checks(r, ""), func(c Check) bool { return !c.Met() })) {
				missed[d], chance = true, chance-1/float64(len(missed))
			}
		}
		if chance < floor-rounding {
			break
		}
	}
	return math.Round(chance*float64(len(missed))) / float64(len(missed)), nil
}

// isLikely reports whether a finalist reaches the confidence that was asked for.
func (s *search) isLikely(ctx context.Context, o *outcome) (bool, error) {
	if s.question.Confidence == 0 || len(s.ensemble.Draws) == 0 {
		return true, nil
	}
	chance, err := s.chance(ctx, s.settings(o.choice), o.values.cost(), s.likeliestChance)
	if err != nil || chance >= s.question.Confidence-rounding {
		return err == nil, err
	}
	if s.likeliest == nil || chance > s.likeliestChance {
		s.likeliest, s.likeliestChance = o, chance
	}
	return false, nil
}

// findSafer bisects the frontier above a plan that may well miss its targets.
func (s *search) findSafer(ctx context.Context, plan *Plan) error {
	const safe = 0.9
	g, ok := s.frontierGoal(plan, s.chosen)
	if !ok || s.question.Confidence > 0 || len(s.question.Targets) == 0 || !(plan.Best.Chance < safe) {
		return nil
	}
	dearer := slices.DeleteFunc(s.efficient(&g), func(o *outcome) bool {
		return o.values.cost() <= plan.Best.Cost || !s.goal.qualifies(o)
	})
	for len(dearer) > 0 {
		tried := len(dearer) / 4 // the answer is seldom far
		o := dearer[tried]
		chance, err := s.chance(ctx, s.settings(o.choice), o.values.cost(), safe)
		if err != nil {
			return err
		}
		if chance < safe {
			dearer = dearer[tried+1:]
			continue
		}
		if plan.Safer, err = s.assess(ctx, o.choice, inBrief); err != nil {
			return err
		}
		plan.Safer.Chance, dearer = chance, dearer[:tried]
	}
	return nil
}

// confirm simulates a finalist that was solved by approximation. It is refuted
// only if a target lies outside the simulator's whole interval.
func (s *search) confirm(ctx context.Context, o *outcome) (bool, error) {
	switch {
	case !s.needsSimulation(o):
		return true, nil
	case s.refuted >= strictSimulations && !s.allowsCorrected(o):
		return false, nil
	case s.simulated >= maxSimulations:
		return true, nil
	}
	simulated, err := s.simulate(ctx, o)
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
	s.refutation, s.correction = refutation, s.newTable(1)
	for c := range simulated.Cases {
		for i, check := range simulated.Cases[c].Checks {
			if g := s.goal.limits[i].gauge; isRefuted(check) && check.Predicted.Value > 0 && o.values.at(c, g) > 0 {
				s.correction.row(c)[g] = check.Predicted.Value / o.values.at(c, g)
			}
		}
	}
	return false, nil
}

// simulate takes a long run only if a quick one leaves a miss in doubt.
func (p *problem) simulate(ctx context.Context, o *outcome) (*Configuration, error) {
	quick, err := p.assess(ctx, o.choice, byQuickSimulation)
	if err != nil || quick.Meets() || quick.Failed() != nil || firstRefuted(quick) != nil {
		return quick, err
	}
	return p.assess(ctx, o.choice, bySimulation)
}

// needsSimulation is false of a published method, whose answer is wanted as it
// is. Percentiles are approximate even where means are exact, which matters near a limit.
func (p *problem) needsSimulation(o *outcome) bool {
	const percentileError = 0.05
	return p.isAnalytic() && slices.ContainsFunc(withoutBudgets(p.goal.limits), func(l limit) bool {
		return o.approximate || l.Measure.Field.IsPercentile() && worstStrain([]limit{l}, o.values, o.values) > 1-percentileError
	})
}

func (s *search) allowsCorrected(o *outcome) bool {
	corrected := table{slices.Clone(o.values.cells), o.values.gauges}
	for i, factor := range s.correction.cells {
		corrected.cells[i] *= factor
	}
	return s.goal.allows(corrected, corrected)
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

func (s *search) vettingNotes() []string {
	var notes []string
	switch {
	case s.chosen == nil || s.chosen != s.confirmed:
	case s.tooClose:
		notes = append(notes, "The prediction is partly approximate. A simulation of the plan came too close to a target to tell whether it holds.")
	default:
		notes = append(notes, "The prediction is partly approximate, so the plan was also simulated, and met its targets there.")
	}
	if s.chosen != nil && s.refutation != nil {
		notes = append(notes, fmt.Sprintf("The simulator turned down %d that ranked higher: %s came to %s in the last of them.",
			s.refuted, s.refutation.Target.Measure, s.refutation.Target.Measure.Field.Format(s.refutation.Predicted.Value)))
	}
	return notes
}
