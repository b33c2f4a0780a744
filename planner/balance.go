package planner

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/tune"
)

// A balancer solves a choice with the load of each group of workloads divided as well as it can be.
// Source: Palacios (1972), the optimal distribution of load.
type balancer struct {
	solver *solver
	goal   *goal
	groups [][]string
}

func (b *balancer) solve(ctx context.Context, c choice) *outcome {
	if c.rates = nil; len(b.groups) == 0 {
		return b.solver.solve(ctx, c, 1)
	}
	site, _, err := b.solver.configure(c)
	if err != nil {
		return b.solver.solve(ctx, c, 1)
	}
	smooth := *b.solver
	if smooth.options.Method == models.Simulate {
		smooth.options.Method = models.Auto // the optimizer takes hundreds of steps, and noise misleads it
	}
	shares, err := tune.Minimize(evenShares(b.groups), func(shares []float64) (float64, error) {
		o := smooth.solve(ctx, choice{c.point, c.tuned, divide(site, b.groups, shares)}, 1)
		if !b.goal.qualifies(o) {
			return penalty(ctx, &smooth, b.goal, o), o.err
		}
		return b.merit(o), nil
	})
	if err != nil {
		return &outcome{choice: c, columns: smooth.columns, values: smooth.newTable(math.NaN()), err: err}
	}
	return b.solver.solve(ctx, choice{c.point, c.tuned, divide(site, b.groups, shares)}, 1)
}

// merit follows the objective if the division of load can move it, and
// otherwise leaves the most room: under the targets, or else in the mean response.
func (b *balancer) merit(o *outcome) float64 {
	isFixed := func(a models.Address) bool {
		return a.Field == models.Cost || a.Field == models.ThroughputPerCost || a == models.Address{Field: models.Throughput}
	}
	if !isFixed(b.goal.objective.Measure) {
		return logScore(b.goal, o)
	}
	if movable := slices.DeleteFunc(slices.Clone(b.goal.constraints), func(c constraint) bool { return isFixed(c.Measure) }); len(movable) > 0 {
		return exactly(o.values).worstRatio(movable...)
	}
	return math.Log(max(o.value("", models.Response), tiny))
}

// evenShares is where [divide] gives every workload of a group the same rate.
func evenShares(groups [][]string) (shares []float64) {
	for _, group := range groups {
		for left := len(group); left > 1; left-- {
			shares = append(shares, 1/float64(left))
		}
	}
	return shares
}

// divide gives each workload of a group its share of the rate that is left, and the last one the rest.
func divide(site *models.Site, groups [][]string, shares []float64) (rates []models.Setting) {
	for _, group := range groups {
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
