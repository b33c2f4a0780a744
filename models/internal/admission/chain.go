package admission

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/markov"
	"github.com/headroom/headroom/models/internal/productform"
)

// A chain is the Markov chain of the numbers of jobs present of several classes.
// In each state, a class completes jobs at its throughput in the product-form
// network of the jobs admitted (Sauer, ACM SIGMETRICS, 1981). So it sees one
// class's bursts delay another, whatever their order. Its size grows with the
// product of the classes' ranges.
type chain struct {
	model *productform.Model // with only the admitted jobs of the axes
	base  []float64          // by class: the jobs admitted of those that are no axis
	axes  []axis             // by rising size

	inner  []productform.Means // by numbers admitted
	solved []int               // by axis: the most jobs admitted in inner
}

// A Memory holds the axes on which a chain ended.
type Memory struct{ axes []axis }

// Limits on a chain, by judgement.
const (
	maxChainSteps = 3e7  // multiplications for one solution
	maxChainRuns  = 32   // solutions, of which one of the largest size counts for five
	rare          = 2e-3 // an axis grows while the chance of its top is above this
)

// solveChain takes the typical jobs of each class as a first guess at its
// range. It is not ok if the chain cannot be large enough.
func solveChain(ctx context.Context, p *Problem, classes []int, typical []float64) (_ Outcome, ok bool, _ error) {
	axes, err := firstAxes(ctx, p, classes, typical)
	h := &chain{model: p.inside(classes...), base: p.point(), axes: axes}
	if err != nil || !h.fits() {
		return Outcome{}, false, err
	}
	h.recall(p.Memory)
	for runs := 0.0; ; {
		chances, err := h.run(ctx)
		if err != nil {
			return Outcome{}, false, err
		}
		if runs += 1 + 4*h.steps()/maxChainSteps; runs >= maxChainRuns || !h.adjust() {
			if p.Memory != nil {
				p.Memory.axes = h.axes
			}
			return h.outcome(chances), h.covers(), nil
		}
	}
}

// firstAxes guesses the axes. An open class is sure to keep up if it does so with
// every class at its limit. The others are held, and let go one by one as the
// chain shows that they keep up (Borst, Jonckheere and Leskelä, Discrete Event
// Dynamic Systems 18(4), 2008).
func firstAxes(ctx context.Context, p *Problem, classes []int, typical []float64) ([]axis, error) {
	const ( // by judgement
		deviations = 3    // of a Poisson count, and as many jobs, that an axis reaches past the typical jobs
		longest    = 1e6  // jobs
		margin     = 1.05 // on a rate, for the error of the approximation
		brisk      = 1.5  // the rate of an unlimited class's tail, over its mean throughput
	)
	limited, point := slices.DeleteFunc(slices.Clone(classes), func(c int) bool { return p.Limits[c] == 0 }), p.point()
	for _, c := range limited {
		g := newGate(p, c)
		point[c] = g.admitted(float64(g.mostPresent()))
	}
	full, _, err := productform.Solve(ctx, p.inside(limited...), [][]float64{point}, productform.Approximate)
	if err != nil {
		return nil, err
	}
	axes := make([]axis, len(classes))
	for i, c := range classes {
		a := axis{gate: newGate(p, c), tail: full[0].Throughput[c]}
		a.top = int(min(typical[c]+deviations*math.Sqrt(typical[c])+deviations, longest, a.most()))
		if limit := int(math.Ceil(a.limit)); limit > 0 {
			a.top, a.held = min(a.top, limit+1), a.class.Open && a.tail < margin*a.class.Rate
			if a.held {
				a.top = limit
			}
		} else {
			a.tail *= brisk
		}
		axes[i] = a
	}
	return axes, nil
}

// recall takes over the ranges and tails of the last chain, if it had the same classes.
func (h *chain) recall(memory *Memory) {
	if memory == nil || len(memory.axes) != len(h.axes) {
		return
	}
	fresh := slices.Clone(h.axes)
	for _, last := range memory.axes {
		i := slices.IndexFunc(h.axes, func(a axis) bool { return a.index == last.index })
		if i < 0 || last.held {
			continue
		}
		a := &h.axes[i]
		if a.top = max(a.top, int(min(float64(last.top), a.most()))); !a.held && last.tail > a.class.Rate {
			a.tail = last.tail
		}
	}
	if !h.fits() {
		h.axes = fresh
	}
}

// size counts the states, and those with the same level on the longest axis.
func (h *chain) size() (states, face float64) {
	states, longest := 1.0, 0
	for _, a := range h.axes {
		states, longest = states*float64(a.top+1), max(longest, a.top)
	}
	return states, states / float64(longest+1)
}

func (h *chain) steps() float64 {
	states, face := h.size()
	return states * (face*face + 300)
}

func (h *chain) fits() bool {
	return h.steps() <= maxChainSteps && productform.Affordable(h.model, h.innerPoints(), productform.Cheap)
}

// innerPoints lists every combination of the numbers admitted, the first axis varying fastest.
func (h *chain) innerPoints() [][]float64 {
	numbers, classes := h.base, len(h.base)
	for i := range h.axes {
		a, face := &h.axes[i], len(numbers)
		numbers = slices.Repeat(numbers, a.admits()+1)
		for n := range a.admits() + 1 {
			jobs := a.admitted(float64(n))
			for at := n*face + a.index; at < (n+1)*face; at += classes {
				numbers[at] = jobs
			}
		}
	}
	return slices.AppendSeq(make([][]float64, 0, len(numbers)/classes), slices.Chunk(numbers, classes))
}

// each calls visit with every state, its levels, and its index in inner.
func (h *chain) each(visit func(state int, levels []int, inner int)) {
	states, _ := h.size()
	levels := make([]int, len(h.axes))
	for state := range int(states) {
		inner := 0
		for i := len(levels) - 1; i >= 0; i-- {
			inner = inner*(h.solved[i]+1) + min(levels[i], h.solved[i])
		}
		visit(state, levels, inner)
		for i := range levels {
			if levels[i]++; levels[i] <= h.axes[i].top {
				break
			}
			levels[i] = 0
		}
	}
}

func (h *chain) solveInner(ctx context.Context) error {
	byTop := func(a, b axis) int { return cmp.Compare(a.top, b.top) }
	if !slices.IsSortedFunc(h.axes, byTop) {
		slices.SortStableFunc(h.axes, byTop)
		h.solved = nil
	}
	admits := make([]int, len(h.axes))
	for i := range h.axes {
		admits[i] = h.axes[i].admits()
	}
	var err error
	if !slices.Equal(admits, h.solved) {
		h.solved = admits
		h.inner, _, err = productform.Solve(ctx, h.model, h.innerPoints(), productform.Cheap)
	}
	return err
}

// run solves the chain as it stands, and returns the chances of the states in inner.
func (h *chain) run(ctx context.Context) ([]float64, error) {
	if err := h.solveInner(ctx); err != nil {
		return nil, err
	}
	atTop := make([]float64, len(h.axes))
	for i := range h.axes {
		a := &h.axes[i]
		atTop[i], a.chances, a.rates = a.atTop(), make([]float64, a.top+1), make([]float64, a.top+1)
	}
	states, face := h.size()
	band := markov.NewBanded(int(states), int(face))
	h.each(func(state int, levels []int, inner int) {
		stride := 1
		for i, n := range levels {
			a := &h.axes[i]
			departures := h.inner[inner].Throughput[a.index]
			if n == a.top {
				departures *= atTop[i]
			} else {
				band.Set(state, state+stride, a.arrivals(n))
			}
			if n > 0 {
				band.Set(state, state-stride, departures)
			}
			stride *= a.top + 1
		}
	})
	steady, err := band.SteadyState(ctx)
	if err != nil {
		return nil, err
	}
	chances := make([]float64, len(h.inner))
	h.each(func(state int, levels []int, inner int) {
		chance := steady[state] + 1e-200 // keeps the rates of unlikely levels defined
		chances[inner] += chance
		for i, n := range levels {
			a := &h.axes[i]
			a.chances[n] += chance
			a.rates[n] += chance * h.inner[inner].Throughput[a.index]
		}
	})
	for _, a := range h.axes {
		floats.Div(a.rates, a.chances)
	}
	return chances, nil
}

// adjust improves the chain from its last run, and reports whether it needs another.
func (h *chain) adjust() (changed bool) {
	for i := range h.axes {
		changed = h.axes[i].adjustTail() || changed
	}
	order := make([]*axis, len(h.axes))
	for i := range order {
		order[i] = &h.axes[i]
	}
	slices.SortStableFunc(order, func(a, b *axis) int {
		return cmp.Or(cmp.Compare(b.spills(), a.spills()), cmp.Compare(a.tail, b.tail))
	})
	for _, a := range order {
		if was := a.top; a.spills() > rare {
			if a.top = int(min(1.6*float64(was)+2, a.most())); h.fits() {
				changed = true
			} else {
				a.top = was
			}
		}
	}
	return changed
}

// covers reports whether the axes are long enough to trust. Past its limit a
// class's tail is close to the truth; below it, further jobs would slow the others.
func (h *chain) covers() bool {
	const unlimitedSpill, limitedSpill = 0.3, 0.02 // the highest chances of an axis's top, by judgement
	return !slices.ContainsFunc(h.axes, func(a axis) bool {
		return a.limit == 0 && a.spills() > unlimitedSpill || float64(len(a.chances)-1) < a.limit && a.spills() > limitedSpill
	})
}

// outcome averages the states, and then follows each class's own birth-death
// chain at its rates in them, for its tail and the evenness of its departures.
func (h *chain) outcome(chances []float64) Outcome {
	o := Outcome{Means: h.model.NewMeans(1)[0], Queues: make([]Queue, len(h.base))}
	for inner, chance := range chances {
		o.Add(chance, &h.inner[inner])
	}
	for i, a := range h.axes {
		c, top := a.index, len(a.rates)-1
		if a.held {
			o.Overloads = append(o.Overloads, Overload{c, max(a.class.Rate/a.rates[top], 1)})
			continue
		}
		if a.class.Open {
			a.rates[top] = a.tail
		}
		state := newLine(a.gate, a.rates, func(below int) []float64 { return h.queuesAt(i, h.solved[i]-below, chances) }).solve(a.class.Population)
		var active float64
		for n, chance := range state.chances {
			active += chance * a.admitted(float64(n))
		}
		if a.limit == 0 || float64(top) < a.limit {
			active, state.Waiting = active+state.Waiting, 0
		}
		if a.limit > 0 {
			o.Queues[c] = state.Queue
		}
		o.Throughput[c] = cmp.Or(a.class.Rate, floats.Dot(state.chances, a.rates))
		floats.Scale(active/floats.Sum(o.Queue(c)), o.Queue(c))
	}
	slices.SortFunc(o.Overloads, func(a, b Overload) int { return a.Class - b.Class })
	return o
}

// queuesAt is the mean jobs of an axis's class at each center while it has a number admitted.
func (h *chain) queuesAt(axis, admitted int, chances []float64) []float64 {
	stride := 1
	for _, most := range h.solved[:axis] {
		stride *= most + 1
	}
	queues := make([]float64, len(h.model.Centers))
	var total float64
	for inner, chance := range chances {
		if inner/stride%(h.solved[axis]+1) == admitted {
			floats.AddScaled(queues, chance, h.inner[inner].Queue(h.axes[axis].index))
			total += chance
		}
	}
	floats.Scale(1/total, queues)
	return queues
}
