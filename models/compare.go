package models

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/papers"
	"github.com/headroom/headroom/models/internal/productform"
)

// The systems that [Compare] sets side by side: the owners of its measures.
const (
	SingleSystem     = "single"      // the processor as it is
	MultipleSystem   = "multiple"    // K processors, each with 1/K of its power
	TimeSharedSystem = "time_shared" // the processor, shared round-robin among K users
)

const (
	threeSystems Method = "three-systems"

	maxComparedUsers = 10_000
	maxOverhead      = 10
)

// A Comparison says how a processor's power is best divided among K users.
type Comparison struct {
	// Results has one entry for each K, which is its setting Users. Each system
	// has a TimeDelay, a Cost and, if that is above 0, a PerCost.
	Results []Result

	// Crossover is the smallest K at which the multiple system's PerCost is
	// above the time-shared one's, or 0 if there is none.
	Crossover int
}

// Compare evaluates the three systems of Ramamurti (1978) for each number of
// users. The site must have a single processor and one workload with a rate.
// overhead is the share that communication or scheduling adds to K.
func Compare(ctx context.Context, e *Ensemble, users []int, overhead float64) (Comparison, error) {
	switch {
	case len(users) == 0 || len(users) > maxComparedUsers || slices.Min(users) < 1 || slices.Max(users) > maxComparedUsers:
		return Comparison{}, fmt.Errorf("the users to compare must be from 1 to %s", formatDigits(maxComparedUsers))
	case !(overhead >= 0 && overhead <= maxOverhead):
		return Comparison{}, fmt.Errorf("the overhead must be from 0%% to %s, as in 20%% or 0.2", Utilization.Format(maxOverhead))
	case e.Timeless:
		return Comparison{}, errors.New("delays cannot be compared, because no throughput or response was measured; measure one")
	}
	var compared []comparedSite // the best estimate, then the draws
	for _, site := range append([]*Site{e.Site}, e.Draws...) {
		c, err := newComparedSite(site, overhead)
		if err != nil {
			return Comparison{}, err
		}
		compared = append(compared, c)
	}
	var comparison Comparison
	outcomes := make([]Result, len(compared))
	for _, k := range users {
		if err := ctx.Err(); err != nil {
			return Comparison{}, err
		}
		for i := range compared {
			outcomes[i] = compared[i].result(k)
		}
		r := outcomes[0]
		r.widen(outcomes[1:])
		comparison.Results = append(comparison.Results, r)
		if multipleWins(&r) && (comparison.Crossover == 0 || k < comparison.Crossover) {
			comparison.Crossover = k
		}
	}
	return comparison, nil
}

func multipleWins(r *Result) bool {
	multiple, _ := r.Measure(Address{Owner: MultipleSystem, Field: PerCost})
	shared, ok := r.Measure(Address{Owner: TimeSharedSystem, Field: PerCost})
	return ok && multiple.Value > shared.Value
}

type comparedSite struct {
	papers.ThreeSystems
	net       *network.Network
	processor *Resource
	overhead  float64
}

func newComparedSite(site *Site, overhead float64) (comparedSite, error) {
	net, err := site.compile()
	if err != nil {
		return comparedSite{}, err
	}
	systems, err := papers.NewThreeSystems(net)
	if err != nil {
		return comparedSite{}, fmt.Errorf("comparing after Ramamurti: %w", err)
	}
	return comparedSite{systems, net, &site.Resources[systems.Processor], overhead}, nil
}

func (c *comparedSite) result(k int) Result {
	r := Result{Settings: []Setting{Address{Field: Users}.Set(float64(k))}, Method: threeSystems}
	r.addDoubts(c.net, c.Doubts)
	if productform.Saturates(c.Load) {
		r.addOverload(network.Overload{Name: c.processor.Name, Load: max(c.Load, 1)})
	}
	price := c.processor.Price
	power, undivided := c.processor.UnitSpeed()*price.PerSpeed, float64(k)*c.Single()
	if power+price.PerUnit == 0 {
		r.diagnose(Warnf("comparison-unpriced", "%s has no price for its speed or its memory; give it cost.per_speed and cost.per_unit to compare value for money",
			c.processor.Name).At(Address{Owner: c.processor.Name, Field: CostPerSpeed}))
	}
	add := func(system string, delay, cost float64, ratio Field) {
		if r.Stable() {
			r.Measures = append(r.Measures, certain(system, TimeDelay, delay))
		}
		if r.Stable() && ratio != "" {
			r.Measures = append(r.Measures, certain(system, ratio, delay/undivided))
		}
		r.Measures = append(r.Measures, certain(system, Cost, cost))
		if r.Stable() && cost > 0 {
			r.Measures = append(r.Measures, certain(system, PerCost, 1/(delay*cost)))
		}
	}
	add(SingleSystem, c.Single(), power+price.PerUnit, "")
	add(MultipleSystem, c.Multiple(k, c.overhead), price.Fixed+power+float64(k)*price.PerUnit, Alpha)
	if k == 1 {
		r.diagnose(Warnf("comparison-one-user", "time sharing is left out for one user: it needs at least two").At(Address{Field: Users}))
		return r
	}
	add(TimeSharedSystem, c.TimeShared(k, c.overhead), price.Fixed+power+price.PerUnit, Beta)
	return r
}
