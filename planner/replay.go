package planner

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// This file searches where configurations are judged by a replay. That takes thousands of times
// as long as a formula, so the search trusts that more capacity does no harm, and explains less.

// All by judgement.
const (
	replayEffort     = 1200 // nodes that are opened for the answer, over the resources
	replaySideEffort = 16   // and for one part of its explanation
	replayWalk       = 3    // steps along the frontier in either direction
	replayChances    = 4    // that are worked out for a safer plan
	replayPrecision  = 0.01 // of the headroom, as a share of the load
	replaySteps      = 512  // through a continuous range, which is not tuned

	// Among more configurations than exactSpace, a plan with an autoscaler may cost this share more than the least.
	costTolerance = 0.01
	exactSpace    = 100

	// A finalist is passed over unless it is this share farther from its targets than one that was too unsure.
	saferStep = 0.03
)

// resolveReplay settles whether the question is about the whole history.
func (q *Question) resolveReplay(e *models.Ensemble) error {
	for _, r := range q.Search {
		replicas := models.Address{Owner: r.Address.Owner, Field: models.Replicas}
		if r.Address.Field.IsAutoscale() && (q.searches(replicas) || q.fixes(replicas)) {
			return fmt.Errorf("search: %s is for an autoscaler, but to give %s is to ask about a fixed size; leave out one of the two", r.Address, replicas)
		}
	}
	switch isScaled := e.Site.IsAutoscaled() || q.searchesAutoscaler(); {
	case isScaled:
		q.Replay = true
	case q.Replay && e.History == nil:
		return models.ErrNoHistory
	}
	return nil
}

// ranges are those of the question. For a replay, a continuous one becomes a list of round numbers.
func (p *problem) ranges() []models.Range {
	ranges := slices.Clone(p.question.Search)
	for i, r := range ranges {
		digits := shownDigits
		if r.Address.Field == models.AutoscaleTarget { // Kubernetes takes whole per cent
			digits = 2
		}
		for step := 0; step <= replaySteps && r.Continuous() && p.isReplayed(); step++ {
			x := roundTo(between(r.From, r.To, float64(step)/replaySteps), digits)
			ranges[i].List = append(ranges[i].List, models.Value{Number: min(max(x, r.From), r.To)})
		}
	}
	return ranges
}

// weakest is the opposite of [space.strongest], but for its words.
func (s *space) weakest() grid.Point {
	p := s.strongest()
	for i, a := range s.axes {
		if !a.isWord() {
			p = s.Move(p, i, a.last()-s.At(p, i))
		}
	}
	return p
}

// isWeakening reports whether more of a setting makes the responses longer.
func isWeakening(f models.Field) bool {
	return isOffered(f) || f == models.AutoscaleTarget || f == models.AutoscaleStartup
}

// replayRole says what is taken for granted of a setting.
func replayRole(site *models.Site, a models.Address, own bounds.Role) bounds.Role {
	r := site.Resource(a.Owner)
	switch f := a.Field; {
	case f.IsAutoscale(), f == models.Rate, f == models.Replicas:
		return bounds.Ordered
	case r == nil || r.IsAutoscaled() || r.TotalSpeed > 0 && f != models.TotalSpeed: // fewer and larger replicas may well do worse
	case f == models.Speed, f == models.TotalSpeed, isSize(f), f == models.Count && r.Quota == 0:
		return bounds.Ordered
	}
	return min(own, bounds.Unordered)
}

// replayCorner says where in a box a measure is at its best, if that is known.
func (b *bounder) replayCorner(column int, highest bool) (c corner, ok bool) {
	f := b.columns[column].Field
	isStrong := !highest && (isTime(f) || slices.Contains([]models.Field{models.Utilization, models.Queue, models.Throttled, models.Waiting}, f))
	isCheap := !highest && f == models.Cost && b.isAutoscaled
	isLoaded := highest && f == models.Throughput && !slices.ContainsFunc(b.site.Workloads, func(w models.Workload) bool { return w.Class != models.Transaction })
	c = corner{column: column, highest: highest}
	for _, a := range b.space.axes {
		switch f := a.address.Field; {
		case isCheap:
			c.high = append(c.high, f == models.AutoscaleTarget)
		case isLoaded:
			c.high = append(c.high, f != models.AutoscaleTarget)
		default:
			c.high = append(c.high, !isWeakening(f))
		}
	}
	return c, isStrong || isCheap || isLoaded
}

// pare finds a good configuration in few replays. It bisects the way from a start to the strongest
// configuration, and then weakens one setting after another, by ever shorter strides.
func pare(ctx context.Context, s *space, e *evaluator, start grid.Point) error {
	const halvings = 7
	strongest := s.strongest()
	along := func(share float64) (p grid.Point) {
		for i, a := range s.axes {
			at := s.At(strongest, i)
			if from := s.At(start, i); !a.isWord() {
				at = from + int(math.Round(share*float64(at-from)))
			}
			p = s.Move(p, i, at)
		}
		return p
	}
	for i, low, high := 0, 0.0, 1.0; i < halvings; i++ {
		o, err := e.evaluateOne(ctx, along((low+high)/2))
		switch {
		case err != nil:
			return err
		case e.goal.qualifies(o):
			high = (low + high) / 2
		default:
			low = (low + high) / 2
		}
	}
	if _, err := e.evaluateOne(ctx, strongest); err != nil || e.incumbent == nil {
		return err
	}
	for _, part := range [...]int{2, 4, 4, 8, 8, 16, 32, 64} {
		for i, a := range s.axes {
			from := e.incumbent.point
			at, step := s.At(from, i), -max((s.At(from, i)+1)/part, 1)
			if isWeakening(a.address.Field) {
				step = max((a.last()-at+1)/part, 1)
			}
			if a.isWord() || at+step < 0 || at+step > a.last() {
				continue
			}
			if _, err := e.evaluateOne(ctx, s.Move(from, i, at+step)); err != nil {
				return err
			}
		}
	}
	return nil
}
