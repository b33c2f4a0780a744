package planner

import (
	"context"
	"fmt"
	"math"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

// All by judgement.
const (
	maxFinalists = 20_000 // configurations that meet the targets and are looked at more closely
	maxTuned     = 64     // choices of the other settings for which continuous ones are tuned
	tuningReach  = 2      // steps of the grid by which tuning may improve a score
	peakNoise    = 1e-6   // a smaller share of the throughput is rounding
)

// errTurnedDown is the end of the effort when the incumbent, too, has been turned down.
var errTurnedDown = fmt.Errorf("%w", errEffort)

// A selection is what came of choosing.
type selection struct {
	chosen      *outcome // nil if nothing qualifies
	stopped     error    // why the search ended early, or nil
	lowerBound  float64  // the least score that had then not been ruled out, or 0
	first       *outcome // the best by the best estimate, if a confidence was applied
	likeliest   nearMiss
	simulations simulations
}

// A selector takes the finalists, which meet the targets by the best estimate, until one passes the closer checks.
type selector struct {
	space      *space
	goal       *goal
	optimizer  optimizer
	tuner      *tuner
	chance     *chanceConstraint
	simulation *simulationCheck
}

// choose returns what it has so far along with any error. With continuous
// ranges it goes on while tuning could still put another finalist ahead.
func (s *selector) choose(ctx context.Context, finalists ranking) (chosen *outcome, err error) {
	seen, tuned := 0, map[grid.Box]bool{}
	for o, err := range finalists {
		switch seen++; {
		case err != nil:
			return chosen, err
		case chosen != nil && (!s.withinReach(o, chosen) || len(tuned) == maxTuned || seen > maxFinalists):
			return chosen, nil
		case seen > maxFinalists:
			return nil, errTurnedDown
		}
		family := s.space.fixing(o.point, func(a *axis) bool { return !a.continuous })
		if tuned[family] {
			continue
		}
		switch passed, err := s.vet(ctx, o, chosen); {
		case err != nil:
			return chosen, err
		case passed != nil && !s.space.isContinuous():
			return passed, nil
		case passed != nil:
			tuned[family], chosen = true, s.goal.better(passed, chosen)
		}
	}
	if seen == 0 && s.space.isContinuous() && len(s.goal.constraints) > 0 {
		return s.tuneClosest(ctx)
	}
	return chosen, nil
}

// tuneClosest looks between the points of a grid on which nothing qualifies.
func (s *selector) tuneClosest(ctx context.Context) (*outcome, error) {
	closest, err := s.optimizer.first(ctx, &goal{box: s.goal.box, minimax: s.goal.constraints, digits: tieDigits}, sideEffort)
	if closest == nil || err != nil {
		return nil, err
	}
	tuned, err := s.tuner.tune(ctx, closest)
	if err != nil || !s.goal.qualifies(tuned) {
		return nil, err
	}
	return s.vet(ctx, tuned, nil)
}

// vet returns the finalist, tuned if it can be, or nil if it is turned down.
// It spares the simulator for one that cannot beat the rival.
func (s *selector) vet(ctx context.Context, o, rival *outcome) (*outcome, error) {
	if past, err := s.isPastPeak(ctx, o); past || err != nil {
		return nil, err
	}
	if sure, err := s.chance.admits(ctx, o); !sure || err != nil {
		return nil, err
	}
	candidates := []*outcome{o}
	if s.space.isContinuous() {
		tuned, err := s.tuner.tune(ctx, o)
		if err != nil {
			return nil, err
		}
		candidates = []*outcome{tuned, o}
	}
	for _, candidate := range candidates {
		if s.goal.better(candidate, rival) != candidate {
			return rival, nil
		}
		if confirmed, err := s.simulation.admits(ctx, candidate); confirmed || err != nil {
			return candidate, err
		}
	}
	return nil, nil
}

// isPastPeak reports whether a step less concurrency would also qualify, and complete more work.
func (s *selector) isPastPeak(ctx context.Context, o *outcome) (bool, error) {
	for i, a := range s.space.axes {
		if at := s.space.At(o.point, i); isConcurrency(a.address.Field) && at > 0 {
			fewer, err := s.optimizer.evaluator.evaluateOne(ctx, s.space.Move(o.point, i, at-1))
			if err != nil || s.goal.qualifies(fewer) && completesMore(fewer, o, flowOf(s.optimizer.bounder.site, a.address)) {
				return err == nil, err
			}
		}
	}
	return false, nil
}

// completesMore reports whether a workload's throughput is higher in a than in b, and that of all no lower.
func completesMore(a, b *outcome, workload string) bool {
	return a.value(workload, models.Throughput) > b.value(workload, models.Throughput)*(1+peakNoise) &&
		a.value("", models.Throughput) >= b.value("", models.Throughput)
}

// withinReach reports whether tuning could move a point of the grid ahead of the
// chosen one. Cost and throughput change no faster than a speed or a rate does.
func (s *selector) withinReach(o, chosen *outcome) bool {
	step := 0.0
	for _, a := range s.space.axes {
		if a.continuous && a.last() > 0 {
			step += a.number(a.last())/a.number(a.last()-1) - 1
		}
	}
	return s.goal.score(o)-s.goal.score(chosen) <= tuningReach*step*math.Abs(s.goal.score(chosen))
}
