package curve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/lsq"
	"github.com/headroom/headroom/calibrate/internal/stats"
)

const (
	leastTolerance = 0.02  // keeps the surest loads from outweighing all others
	partCost       = 0.015 // for each target
	closeStarts    = 10    // among so many, a structure may have a second
)

// A target is the consensus on one measure at one configuration.
type target struct {
	measure          measure
	config           int
	value, tolerance float64
}

// A projection looks for the one system that predicts most like all hypotheses together.
type projection struct {
	*forecast
	targets []target // ordered by configuration
	loss    lsq.Loss
}

func newProjection(f *forecast) *projection {
	p := &projection{forecast: f, loss: lsq.Huber(1)}
	for i := range f.configs {
		for m := range measures {
			if f.mean[m] != nil {
				value, deviation := f.consensus(m, i)
				p.targets = append(p.targets, target{m, i, value, math.Hypot(deviation, leastTolerance)})
			}
		}
	}
	return p
}

// A structure says which of a system's optional parts are there.
type structure struct {
	single, spread                                          bool
	contention, crowding, thrashing, serial, delay, outside bool
}

func (y *System) structure() structure {
	return structure{y.Units == 1, y.Queues > 1, y.Contention > 0, y.Crowding > 0, y.Thrashing > 0, y.Serial > 0, y.Delay > 0, y.Outside > 0}
}

// parts points at the numbers of the system that are not 0, the demand first.
func (y *System) parts() []*float64 {
	all := []*float64{&y.Demand, &y.Contention, &y.Crowding, &y.Thrashing, &y.Serial, &y.Delay, &y.Outside}
	return slices.DeleteFunc(all, func(x *float64) bool { return *x == 0 })
}

// A candidate is a system, and its cost: how far it is from the targets, and how intricate.
type candidate struct {
	System
	cost float64
}

func byCost(a, b candidate) int { return cmp.Compare(a.cost, b.cost) }

// best refines the closest hypothesis of each structure, and then the units of the best few.
func (p *projection) best(ctx context.Context, hypotheses []hypothesis) (System, error) {
	const finalists = 4
	var candidates []candidate
	for _, start := range p.starts(hypotheses) {
		c, err := p.candidate(ctx, start)
		if err != nil {
			return System{}, err
		}
		candidates = append(candidates, c)
	}
	slices.SortStableFunc(candidates, byCost)
	for i := range min(finalists, len(candidates)) {
		var err error
		if candidates[i], err = p.recount(ctx, candidates[i]); err != nil {
			return System{}, err
		}
	}
	return p.pruned(slices.MinFunc(candidates, byCost).System), nil
}

// candidate charges for each part, so that the system stays as plain as the measurements allow.
func (p *projection) candidate(ctx context.Context, start System) (candidate, error) {
	y, cost, err := p.refine(ctx, start, p.targets, 15)
	parts := len(y.parts())
	if y.Queues > 1 {
		parts++
	}
	if y.Serial > 0 {
		parts++ // a further resource is more to read than a further number
	}
	return candidate{y, cost + partCost*float64(len(p.targets)*parts)}, err
}

// recount steps the hidden units up, or else down, for as long as that lowers the cost.
func (p *projection) recount(ctx context.Context, c candidate) (candidate, error) {
	const mostSteps, stride = 5, 0.1
	if p.configs[0].Cores > 0 {
		return c, nil
	}
	for _, direction := range []int{-1, 1} {
		for range mostSteps {
			y := c.System
			if y.Units += direction * max(int(stride*float64(y.Units)), 1); y.Units < 1 || y.Units > maxUnits {
				break
			}
			next, err := p.candidate(ctx, y)
			if err != nil {
				return c, err
			}
			if next.cost >= c.cost {
				break
			}
			c = next
		}
	}
	return c, nil
}

// pruned is y without the parts that change no target visibly.
func (p *projection) pruned(y System) System {
	const visible = 0.002
	whole := y.Outcomes(p.configs...)
	for _, part := range y.parts()[1:] {
		if part == &y.Serial && p.configs[0].Locks > 0 {
			continue // the test speaks of the lock, so the site needs it
		}
		kept := *part
		*part = 0
		without := y.Outcomes(p.configs...)
		if slices.ContainsFunc(p.targets, func(t target) bool {
			return !(math.Abs(t.measure.of(without[t.config])-t.measure.of(whole[t.config])) < visible)
		}) {
			*part = kept
		}
	}
	return y
}

func (p *projection) starts(hypotheses []hypothesis) []System {
	costs, order := make([]float64, len(hypotheses)), make([]int, len(hypotheses))
	for h := range hypotheses {
		for _, t := range p.targets {
			cost, _ := p.loss((p.plain[t.measure][t.config][h] - t.value) / t.tolerance)
			costs[h] += cost
		}
	}
	floats.ArgsortStable(costs, order)
	order = p.withoutUnlikelyLocks(hypotheses, order)
	var starts []System
	tried := map[structure]int{}
	for _, h := range order {
		y := hypotheses[h].System
		repeated := slices.ContainsFunc(starts, func(s System) bool {
			return s.structure() == y.structure() && s.Units == y.Units && s.Queues == y.Queues
		})
		if n := tried[y.structure()]; !repeated && (n == 0 || n == 1 && len(starts) < closeStarts) {
			starts = append(starts, y)
			tried[y.structure()]++
		}
	}
	if c := p.configs[0]; c.Cores == 0 && c.Locks == 0 {
		starts = append(starts, p.justUnits(starts[0]))
	}
	return starts
}

// withoutUnlikelyLocks leaves out the hypotheses with a lock, if one number of cores was run
// and most see no lock near the peak. A lock decides what more cores give, which no target checks.
func (p *projection) withoutUnlikelyLocks(hypotheses []hypothesis, order []int) []int {
	c, peak := p.configs[0], math.Exp(slices.Max(p.consensusOn(throughput)))
	if c.Cores == 0 || slices.ContainsFunc(p.configs, func(other Config) bool { return other.Cores != c.Cores }) {
		return order
	}
	var free []int
	var capped int
	for _, h := range order {
		if y := &hypotheses[h].System; y.Serial == 0 {
			free = append(free, h)
		} else if y.CapsNear(c, peak) {
			capped++
		}
	}
	if len(free) == 0 || 2*capped > len(order) {
		return order
	}
	return free
}

// justUnits is y as one processor with some more units than the peak needs. It is the
// plainest system with a sharp knee, and one that sampling may miss.
func (p *projection) justUnits(y System) System {
	const spare, slight = 0.3, 0.01
	lone := y.Demand + y.Serial + y.Delay
	needed := lone * math.Exp(slices.Max(p.consensusOn(throughput)))
	units := min(math.Ceil((1+spare)*needed), maxUnits)
	return System{Units: int(units), Demand: lone, Contention: spare / units, Thrashing: slight / units, Outside: y.Outside}
}

// follow brings a hypothesis's system closer to what the hypothesis expects, stray included.
func (p *projection) follow(ctx context.Context, y System, h int) (System, error) {
	const mostTargets = 48
	targets := slices.Clone(stats.Thin(p.targets, mostTargets))
	for i, t := range targets {
		targets[i].value = p.mean[t.measure][t.config][h]
	}
	y, _, err := p.refine(ctx, y, targets, 3)
	return y, err
}

func (p *projection) refine(ctx context.Context, start System, targets []target, iterations int) (System, float64, error) {
	scaled := func(logs []float64) System {
		y := start
		for i, part := range y.parts() {
			*part *= math.Exp(logs[i])
		}
		y.Contention = min(y.Contention, mostContention)
		return y
	}
	var s solver
	parts := len(start.parts())
	solution, err := lsq.Solve(ctx, lsq.Problem{
		Size: len(targets),
		Residuals: func(dst, logs []float64) {
			s.use(new(scaled(logs)))
			var outcome Outcome
			for i, t := range targets {
				if i == 0 || t.config != targets[i-1].config {
					outcome = s.solve(p.configs[t.config])
				}
				dst[i] = (t.measure.of(outcome) - t.value) / t.tolerance
			}
		},
		Loss:  p.loss,
		Lower: slices.Repeat([]float64{-5}, parts), Upper: slices.Repeat([]float64{3}, parts),
		Step: 1e-4, Tolerance: 1e-3, MaxIterations: iterations,
	}, make([]float64, parts))
	if err != nil {
		return System{}, 0, cmp.Or(ctx.Err(), err)
	}
	return scaled(solution.X), solution.Cost, nil
}
