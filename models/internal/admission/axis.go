package admission

import (
	"math"

	"github.com/headroom/headroom/models/internal/productform"
)

// An axis counts one class's jobs from 0 to top, which stands for top or more.
// Those more are taken to leave at the rate tail.
type axis struct {
	gate
	top  int
	tail float64
	held bool // not yet known to keep up, and so kept at its limit

	chances, rates []float64 // by level; the rates are throughputs at that level
}

func (a *axis) most() float64 {
	if a.class.Open {
		return math.Inf(1)
	}
	return math.Ceil(a.class.Population)
}

// admits is the most jobs that are admitted at any level.
func (a *axis) admits() int { return int(math.Ceil(a.admitted(float64(a.top)))) }

func (a *axis) arrivals(present int) float64 {
	if a.class.Open {
		return a.class.Rate
	}
	return max(a.class.Population-float64(present), 0) / a.class.Think
}

// atTop is the chance of exactly top jobs, given at least that many.
func (a *axis) atTop() float64 {
	const never = 1e-12
	switch {
	case a.held:
		return never
	case a.class.Open:
		return max(1-a.class.Rate/a.tail, never)
	}
	total := 1.0
	for n, weight := a.top, 1.0; weight > never && total < 1/never; n++ {
		weight *= a.arrivals(n) / a.tail
		total += weight
	}
	return 1 / total
}

// spills is the chance of the top of an axis that could be longer.
func (a *axis) spills() float64 {
	if a.held || float64(a.top) >= a.most() {
		return 0
	}
	return a.chances[len(a.chances)-1]
}

// adjustTail moves the tail's rate to that seen at the top, and reports whether that matters.
func (a *axis) adjustTail() bool {
	seen, before := a.rates[a.top], a.atTop()
	switch {
	case a.held:
		a.held, a.tail = productform.Saturates(a.class.Rate/seen), seen
		return !a.held
	case a.class.Open:
		// The slack swings if it is followed all the way.
		slack := a.tail - a.class.Rate
		a.tail = a.class.Rate + math.Pow(slack, 0.3)*math.Pow(max(seen-a.class.Rate, slack/8), 0.7)
	default:
		a.tail = seen
	}
	chance := a.chances[a.top]
	return chance*(1-chance+a.atTop())*math.Abs(math.Log(a.atTop()/before)) > rare
}
