package admission

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/markov"
	"github.com/headroom/headroom/models/internal/productform"
)

// A line is the birth-death chain of the jobs of one class that are admitted or
// waiting (Lazowska, Zahorjan, Graham and Sevcik, Quantitative System
// Performance, 1984, chapter 9).
//
// The chain has the jobs leave as a Poisson stream. Where they leave more or
// less evenly than that, the wait is scaled as in the formula of Pollaczek and
// Khinchine, which is exact for an open class with a limit of 1.
type line struct {
	class *productform.Class
	limit float64
	rates []float64 // with 0, 1, … jobs present; the last holds for more
	scale float64   // of the wait

	split *markov.Split // of a closed class
	most  int           // jobs in the split; any more would only wait
}

// A lineState is a line's steady state.
type lineState struct {
	Queue
	chances  []float64 // of each number of jobs that has a rate; the last is of that many or more
	overload float64   // if not 0, the load, and the class is held at its limit
}

// newLine also takes the class's jobs at each center, at the highest level
// that is admitted and at some levels below it.
func newLine(g gate, rates []float64, queuesBelow func(levels int) []float64) *line {
	l := &line{class: g.class, limit: g.limit, rates: rates, scale: 1}
	reached := l.limit > 0 && l.limit <= float64(len(rates)-1)
	if !reached {
		l.limit = float64(len(rates) - 1)
	}
	shares := lastJob(l.limit, queuesBelow)
	if total := floats.Sum(shares); total > 0 && reached {
		floats.Scale(1/total, shares)
		if scale := (1 + g.dispersion(g.index, shares)) / 2; math.Abs(scale-1) > 1e-12 {
			l.scale = scale
		}
	}
	if !l.class.Open {
		l.scale = Damped(l.scale, l.limit/rates[len(rates)-1], l.class.Think)
		saturated := float64(len(rates)) + 2*slices.Max(rates)*l.class.Think + 100
		l.most = int(min(l.class.Population/min(l.scale, 1)+2, saturated))
		feed := make([]float64, l.most+1)
		for i := range feed {
			feed[i] = float64(l.most-i) / l.class.Think
		}
		l.split = markov.NewSplit(feed, l.times(l.most))
	}
	return l
}

// lastJob is what the last whole job under a limit adds to the queue at each
// center, which is that center's share in setting the pace.
func lastJob(limit float64, queuesBelow func(levels int) []float64) []float64 {
	added, missing := slices.Clone(queuesBelow(0)), math.Ceil(limit)-limit
	floats.AddScaled(added, missing-1, queuesBelow(1))
	if missing > 0 {
		floats.AddScaled(added, -missing, queuesBelow(2))
	}
	for k := range added {
		added[k] = max(added[k], 0)
	}
	return added
}

// Damped gives the factor on a wait for jobs of a closed class, from that for
// an open one. Uneven service lengthens waits by its rare long jobs, of about
// factor·service. Once such a job outlasts the time that others stay away, they
// have all arrived, and the queue grows no further.
func Damped(factor, service, away float64) float64 {
	if factor <= 1 {
		return factor
	}
	return 1 + (factor-1)*away/(away+(factor-1)*service)
}

func (l *line) times(count int) []float64 {
	times := make([]float64, count)
	for j := range times {
		times[j] = 1 / l.rates[min(j+1, len(l.rates)-1)]
	}
	return times
}

func (l *line) solve(population float64) lineState {
	if l.class.Open {
		return l.solveOpen()
	}
	return l.solveClosed(population)
}

// solveOpen treats a class that slows down when many are admitted as the
// product form treats a thrashing center: it describes the time before the collapse.
func (l *line) solveOpen() lineState {
	top, rate := len(l.rates)-1, l.class.Rate
	s := lineState{chances: make([]float64, top+1)}
	load, last := rate/l.rates[top], top
	if productform.Saturates(load) {
		last = floats.MaxIdx(l.rates)
		for !productform.Saturates(rate / l.rates[last]) {
			last++
		}
	}
	low, weights, total := markov.NewSplit(slices.Repeat([]float64{rate}, last+1), l.times(last)).Distribution(last)
	floats.ScaleTo(s.chances[low:][:len(weights)], 1/total, weights)
	if productform.Saturates(load) {
		if s.Collapse = s.chances[last]; s.Collapse > productform.RemoteCollapse || productform.Saturates(rate/slices.Max(l.rates)) {
			clear(s.chances)
			s.chances[top], s.overload = 1, max(load, 1)
		}
		s.Present = s.chances
		return s
	}
	floats.Scale(1/(1+s.chances[top]*load/(1-load)), s.chances)
	s.Present = slices.Clone(s.chances[:low+len(weights)])
	for p := s.chances[top] * load; p > 1e-12*(1-load) && len(s.Present) <= MaxPresent; p *= load {
		s.Present = append(s.Present, p)
	}
	s.chances[top] /= 1 - load
	s.Waiting = l.scale * (l.waitingIn(0, s.chances) + s.chances[top]*load/(1-load))
	s.Present = WithWaiting(s.Present, int(l.limit), s.Waiting, math.Inf(1))
	return s
}

func (l *line) waitingIn(low int, weights []float64) (sum float64) {
	for j := max(int(l.limit)-low, 0); j < len(weights); j++ {
		sum += weights[j] * max(float64(low+j)-l.limit, 0)
	}
	return sum
}

func (l *line) solveClosed(population float64) lineState {
	s := lineState{chances: make([]float64, len(l.rates))}
	sources := l.equivalentSources(population)
	if sources < MaxPresent {
		s.Present = make([]float64, int(math.Ceil(sources))+1)
	}
	whole, fraction := math.Modf(sources)
	for i, share := range [2]float64{1 - fraction, fraction} {
		if share == 0 {
			continue
		}
		low, weights, total := l.distribution(int(whole) + i)
		s.Waiting += l.scale * share * l.waitingIn(low, weights) / total
		for j, w := range weights {
			s.chances[min(low+j, len(l.rates)-1)] += share * w / total
			if s.Present != nil {
				s.Present[low+j] += share * w / total
			}
		}
	}
	s.Present = WithWaiting(s.Present, int(l.limit), s.Waiting, population)
	return s
}

func (l *line) distribution(sources int) (low int, weights []float64, total float64) {
	low, weights, total = l.split.Distribution(min(sources, l.most))
	return low + max(sources-l.most, 0), weights, total
}

// equivalentSources is the number of users whose chain, once its waiting jobs
// are scaled, accounts for the whole population. Scaling the wait alone would
// change the throughput of a class that is saturated.
func (l *line) equivalentSources(population float64) float64 {
	if l.scale == 1 || population <= l.limit {
		return population
	}
	accounted := func(sources int) float64 {
		low, weights, total := l.distribution(sources)
		return float64(sources) + (l.scale-1)*l.waitingIn(low, weights)/total
	}
	// Each step is a secant between neighbours, kept within a bracket.
	low, high := int(l.limit), int(population/min(l.scale, 1))+1
	for n := int(population); ; {
		below, above := accounted(n), accounted(n+1)
		guess := float64(n) + (population-below)/(above-below)
		switch {
		case below > population && n > low:
			high = n - 1
		case above < population && n < high:
			low = n + 1
		default:
			return float64(n) + min(max((population-below)/max(above-below, 1e-9), 0), 1)
		}
		if n = (low + high) / 2; guess >= float64(low) && guess < float64(high+1) {
			n = int(guess)
		}
	}
}
