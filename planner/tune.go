package planner

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/tune"
)

// A merit is a number to minimize, in natural logarithms of the objective. All by judgement.
const (
	missPenalty     = 1e3  // above the logarithm of any float64, so that whatever qualifies is ahead
	overloadPenalty = 2e3  // above any miss
	costWeight      = 1e-4 // of the logarithm of the cost, which breaks ties
	sizeWeight      = 1e-7 // of the logarithms of the settings, which break those that are left
	roundingLoss    = 1e-4 // may be given up for fewer digits
	loadPrecision   = 1e-4 // a share of the load, in finding how much of it an overloaded system bears
)

// penalty is the merit of an outcome that does not qualify. It falls toward those that do.
func penalty(ctx context.Context, s *solver, g *goal, o *outcome) float64 {
	if o.viable {
		return missPenalty + math.Log1p(exactly(o.values).worstRatio(g.constraints...))
	}
	return overloadPenalty - largestLoad(0, 1, loadPrecision, func(load float64) bool { return s.solve(ctx, o.choice, load).viable })
}

// logScore orders outcomes as the objective does, on a scale that is the same for any measure.
func logScore(g *goal, o *outcome) float64 {
	score := math.Log(max(o.values.at(0, g.column), tiny))
	if g.objective.Maximize {
		return -score
	}
	return score
}

// A tuner moves the continuous settings of a point off the grid, to where they serve the goal best.
type tuner struct {
	space    *space
	goal     *goal
	balancer *balancer
	isLikely func(context.Context, *outcome) (bool, error)
}

func (t *tuner) tune(ctx context.Context, start *outcome) (*outcome, error) {
	var axes []axis
	var shares []float64
	for i, a := range t.space.axes {
		if a.continuous {
			axes, shares = append(axes, a), append(shares, float64(t.space.At(start.point, i))/float64(max(a.last(), 1)))
		}
	}
	solve := func(shares []float64) *outcome {
		c := choice{point: start.point}
		for i, a := range axes {
			c.tuned = append(c.tuned, a.address.Set(between(a.number(0), a.number(a.last()), shares[i])))
		}
		return t.balancer.solve(ctx, c)
	}
	shares, err := tune.Minimize(shares, func(shares []float64) (float64, error) { return t.merit(ctx, solve(shares)) })
	if err != nil {
		return nil, err
	}
	return t.shorten(ctx, solve(shares), axes)
}

// shorten gives the settings that were tuned on the axes as few digits as it can at hardly any loss.
func (t *tuner) shorten(ctx context.Context, o *outcome, axes []axis) (*outcome, error) {
	merit, err := t.merit(ctx, o)
	for digits := shownDigits; digits < tunedDigits && err == nil && merit < missPenalty; digits++ {
		c := choice{point: o.point, tuned: slices.Clone(o.tuned)}
		for i, a := range axes {
			c.tuned[i].Value.Number = min(max(roundSafely(c.tuned[i], digits), a.number(0)), a.number(a.last()))
		}
		short := t.balancer.solve(ctx, c)
		if m, err := t.merit(ctx, short); err == nil && m <= merit+roundingLoss {
			return short, nil
		}
	}
	return o, err
}

// roundSafely rounds toward more capacity and less load, so that the plan holds as it is printed.
func roundSafely(setting models.Setting, digits int) float64 {
	x := setting.Value.Number
	short, step := roundTo(x, digits), math.Pow10(int(math.Floor(math.Log10(max(x, tiny))))+1-digits)
	switch load := isLoad(setting.Address.Field); {
	case load && short > x:
		return roundTo(short-step, digits)
	case !load && short < x:
		return roundTo(short+step, digits)
	}
	return short
}

func (t *tuner) merit(ctx context.Context, o *outcome) (float64, error) {
	if !t.goal.qualifies(o) {
		return penalty(ctx, t.balancer.solver, t.goal, o), o.err
	}
	if sure, err := t.isLikely(ctx, o); !sure || err != nil {
		return missPenalty, err
	}
	size := 0.0
	for _, setting := range o.tuned {
		size += math.Log(max(setting.Value.Number, rounding))
	}
	if t.goal.preferLarge {
		size = -size
	}
	return logScore(t.goal, o) + costWeight*math.Log(max(o.cost(), rounding)) + sizeWeight*size, nil
}
