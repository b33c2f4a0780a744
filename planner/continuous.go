package planner

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/tune"
)

// maxTuned bounds the choices of the other settings for which continuous ones are tuned.
const maxTuned = 64

// A merit is a number for the optimizer to minimize. Its tiers keep whatever
// qualifies ahead of what misses a target, and that ahead of overload.
const (
	missTier     = 1e3
	overloadTier = 2e3
)

// shortfall is the merit of an outcome that does not qualify. It falls toward those that do.
func (p *problem) shortfall(ctx context.Context, o *outcome) float64 {
	if o.viable {
		return missTier + math.Log1p(worstStrain(p.goal.limits, o.values, o.values))
	}
	const precision = 1e-4
	bearable := largestLoad(0, 1, precision, func(load float64) bool { return p.solve(ctx, o.choice, load).viable })
	return overloadTier - bearable
}

// logScore orders outcomes as the objective does, on a scale that is the same for any measure.
func (p *problem) logScore(o *outcome) float64 {
	score := math.Log(max(o.values.at(0, p.goal.objective), tiny))
	if p.goal.maximize {
		return -score
	}
	return score
}

// solveBalanced solves a choice with the load divided as well as it can be.
// Source: Palacios (1972), the optimal distribution of load.
func (p *problem) solveBalanced(ctx context.Context, c choice) *outcome {
	site, _, err := p.configure(c)
	if len(p.question.Balance) == 0 || err != nil {
		return p.solve(ctx, c, 1)
	}
	divided := func(shares []float64) choice { return choice{c.point, slices.Concat(c.tuned, p.divide(site, shares))} }
	smooth := *p
	if p.isSimulated() {
		smooth.solving.Method = models.Auto // the optimizer takes hundreds of steps, and noise misleads it
	}
	shares, err := tune.Minimize(p.evenShares(), func(shares []float64) (float64, error) {
		o := smooth.solve(ctx, divided(shares), 1)
		return smooth.balanceMerit(ctx, o), o.err
	})
	if err != nil {
		return &outcome{choice: c, values: p.newTable(math.NaN()), err: err}
	}
	return p.solve(ctx, divided(shares), 1)
}

// balanceMerit follows the objective if the division of load can move it, and
// otherwise leaves the most room: under the targets, or else in the mean response.
func (p *problem) balanceMerit(ctx context.Context, o *outcome) float64 {
	if !p.goal.qualifies(o) {
		return p.shortfall(ctx, o)
	}
	isFixed := func(a models.Address) bool {
		return a.Field == models.Cost || a.Field == models.ThroughputPerCost || a == models.Address{Field: models.Throughput}
	}
	if !isFixed(p.question.Objective.Measure) {
		return p.logScore(o)
	}
	if limits := slices.DeleteFunc(slices.Clone(p.goal.limits), func(l limit) bool { return isFixed(l.Measure) }); len(limits) > 0 {
		return worstStrain(limits, o.values, o.values)
	}
	return math.Log(max(o.values.at(0, p.gauge(models.Address{Field: models.Response})), tiny))
}

// evenShares is where [problem.divide] gives every workload of a group the same rate.
func (p *problem) evenShares() []float64 {
	var shares []float64
	for _, group := range p.question.Balance {
		for left := len(group); left > 1; left-- {
			shares = append(shares, 1/float64(left))
		}
	}
	return shares
}

// divide gives each workload of a group its share of the rate that is left, and the last one the rest.
func (p *problem) divide(site *models.Site, shares []float64) []models.Setting {
	var rates []models.Setting
	for _, group := range p.question.Balance {
		var left float64
		for _, name := range group {
			left += site.Workload(name).Rate
		}
		for i, name := range group {
			rate := left
			if i < len(group)-1 {
				rate, shares = left*shares[0], shares[1:]
			}
			rates, left = append(rates, models.Address{Owner: name, Field: models.Rate}.Set(rate)), left-rate
		}
	}
	return rates
}

// tune moves the continuous settings of a point off the grid, to where they serve the goal best.
func (s *search) tune(ctx context.Context, start *outcome) (*outcome, error) {
	var axes []*axis
	var shares []float64
	for i := range s.axes {
		if a := &s.axes[i]; a.continuous {
			axes, shares = append(axes, a), append(shares, float64(s.At(start.point, i))/float64(max(a.last(), 1)))
		}
	}
	at := func(shares []float64) choice {
		c := choice{point: start.point}
		for i, a := range axes {
			c.tuned = append(c.tuned, a.address.Set(between(a.number(0), a.number(a.last()), shares[i])))
		}
		return c
	}
	shares, err := tune.Minimize(shares, func(shares []float64) (float64, error) {
		return s.tuningMerit(ctx, s.solveBalanced(ctx, at(shares)))
	})
	if err != nil {
		return nil, err
	}
	return s.shorten(ctx, s.solveBalanced(ctx, at(shares)))
}

// shorten gives the tuned settings as few digits as it can at hardly any loss.
// It rounds toward more capacity and less load, so that the plan holds as it is printed.
func (s *search) shorten(ctx context.Context, o *outcome) (*outcome, error) {
	const negligible = 1e-4
	merit, err := s.tuningMerit(ctx, o)
	for digits := shownDigits; digits < tunedDigits && err == nil && merit < missTier; digits++ {
		c := choice{o.point, slices.Clone(o.tuned[:len(o.tuned)-s.balanced()])}
		for i := range c.tuned {
			c.tuned[i].Value.Number = s.roundSafely(c.tuned[i], digits)
		}
		short := s.solveBalanced(ctx, c)
		if m, err := s.tuningMerit(ctx, short); err == nil && m <= merit+negligible {
			return short, nil
		}
	}
	return o, err
}

func (s *space) roundSafely(setting models.Setting, digits int) float64 {
	x := setting.Value.Number
	short := roundTo(x, digits)
	if step := math.Pow10(int(math.Floor(math.Log10(max(x, tiny)))) + 1 - digits); isLoad(setting.Address.Field) && short > x {
		short = roundTo(short-step, digits)
	} else if !isLoad(setting.Address.Field) && short < x {
		short = roundTo(short+step, digits)
	}
	a := &s.axes[slices.IndexFunc(s.axes, func(a axis) bool { return a.address == setting.Address })]
	return min(max(short, a.number(0)), a.number(a.last()))
}

func (s *search) tuningMerit(ctx context.Context, o *outcome) (float64, error) {
	if o.err != nil || !s.goal.qualifies(o) {
		return s.shortfall(ctx, o), o.err
	}
	if sure, err := s.isLikely(ctx, o); !sure || err != nil {
		return missTier, err
	}
	// The ties are broken by terms too small to outweigh what comes before them.
	size := 0.0
	for _, setting := range o.tuned[:len(o.tuned)-s.balanced()] {
		size += math.Log(max(setting.Value.Number, rounding))
	}
	if s.goal.preferLarge {
		size = -size
	}
	return s.logScore(o) + 1e-4*math.Log(max(o.values.cost(), rounding)) + 1e-7*size, nil
}

// balanced is the number of rates that balancing sets.
func (p *problem) balanced() int { return len(slices.Concat(p.question.Balance...)) }

// tuneClosest looks between the points of a grid on which nothing qualifies.
func (s *search) tuneClosest(ctx context.Context) (*outcome, error) {
	if len(s.goal.limits) == 0 {
		return nil, nil
	}
	closest, err := s.first(ctx, &goal{box: s.Whole(), strains: s.goal.limits, digits: tieDigits}, sideEffort)
	if closest == nil || err != nil {
		return nil, err
	}
	tuned, err := s.tune(ctx, closest)
	if err != nil || !s.goal.qualifies(tuned) {
		return nil, err
	}
	return s.vet(ctx, tuned, nil)
}

// largestLoad bisects for the last load between low and high that holds, where low holds and high does not.
func largestLoad(low, high, precision float64, holds func(load float64) bool) float64 {
	for high-low > precision*max(low, 1) {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
