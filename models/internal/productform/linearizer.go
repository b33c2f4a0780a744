package productform

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/fixedpoint"
)

// A linearizer approximates mean value analysis at a cost that does not depend
// on the population (Chandy and Neuse, CACM 25(2), 1982, with the sums kept as
// by de Souza e Silva and Muntz, IEEE Trans. Computers 39(6), 1990). It assumes
// that one job fewer shifts the others' shares of time by the same amounts at
// neighbouring populations. A curved center enters by a tangent to its mean stretch.
//
// It errs most where two centers are about equally saturated. Where thrashing
// allows both a fast and a collapsed state, it finds only one of them.
type linearizer struct {
	net        *closedNetwork
	population []float64
	tangents   []tangent // the linear centers, then the visited curved ones
	demands    []float64 // by class, then tangent

	shares []float64   // by class, then tangent: the share of a job's cycle spent there
	bias   []float64   // likewise: what an arriving job sees beyond the others' present shares
	shifts [][]float64 // by class of the missing job: the change in the shares

	cycles []float64 // by class
	jobs   []float64 // by tangent
}

// A tangent gives the stretch for j jobs seen as the highest of
// base + slope·j, least, and what the center's capacity allows.
type tangent struct {
	linearCenter
	least, perJob float64
}

// Limits on the work of one solution, in terms of a class at a center, by judgement.
const (
	maxShiftTerms = 2e5 // with more, the shifts are taken as 0, as by Bard and Schweitzer
	maxCoreTerms  = 2e8
)

func linearize(ctx context.Context, net *closedNetwork, points [][]float64, means []Means) error {
	l := newLinearizer(net)
	for i, point := range points {
		for c, class := range net.classes {
			l.population[c] = point[class]
		}
		if err := l.solve(ctx); err != nil {
			return err
		}
		l.report(&means[i])
	}
	return nil
}

func newLinearizer(net *closedNetwork) *linearizer {
	l := &linearizer{net: net, population: make([]float64, len(net.classes)), cycles: make([]float64, len(net.classes))}
	for _, center := range net.linear {
		l.tangents = append(l.tangents, tangent{linearCenter: center, least: center.base})
	}
	for _, q := range net.visited() {
		t := tangent{linearCenter{index: q.index}, slices.Min(q.readings[0].values), math.Inf(1)}
		for j := range q.flat + 1 {
			t.perJob = min(t.perJob, q.step(j)/float64(q.copies))
		}
		l.tangents = append(l.tangents, t)
	}
	for c := range net.classes {
		for _, t := range l.tangents {
			l.demands = append(l.demands, net.demand(c, t.index))
		}
	}
	l.shares, l.bias = make([]float64, len(l.demands)), make([]float64, len(l.demands))
	l.jobs = make([]float64, len(l.tangents))
	if len(net.classes)*len(l.demands) <= maxShiftTerms {
		for range net.classes {
			l.shifts = append(l.shifts, make([]float64, len(l.demands)))
		}
	}
	return l
}

// row is the part of a table that belongs to class c.
func (l *linearizer) row(table []float64, c int) []float64 {
	return table[c*len(l.tangents) : (c+1)*len(l.tangents)]
}

func (l *linearizer) solve(ctx context.Context) error {
	clear(l.shares)
	clear(l.bias)
	for _, shift := range l.shifts {
		clear(shift)
	}
	for i := range l.net.visited() {
		t := &l.tangents[len(l.net.linear)+i]
		t.base, t.slope = t.least, 0
	}
	for _, tolerance := range [...]float64{1e-2, 1e-3, 1e-4} {
		if l.shifts == nil {
			break
		}
		// A shift is about 1/N of a share, so it needs that many more digits.
		tolerance /= slices.Max(l.population) + 50
		if err := l.settle(ctx, tolerance/10); err != nil {
			return err
		}
		if err := l.estimateShifts(ctx, tolerance); err != nil {
			return err
		}
	}
	return l.settle(ctx, 1e-9)
}

// settle solves the full population, moving the tangents until they fit it.
func (l *linearizer) settle(ctx context.Context, tolerance float64) error {
	for pass := 0; ; pass++ {
		if err := l.core(ctx, l.population, l.bias, l.shares, tolerance); err != nil {
			return err
		}
		if pass == 30 || l.moveTangents(1/float64(1+pass/8)) < max(tolerance, 1e-7) {
			return nil
		}
	}
}

// estimateShifts solves the network without one job of each class in turn.
func (l *linearizer) estimateShifts(ctx context.Context, tolerance float64) error {
	fewer, bias := slices.Clone(l.population), make([]float64, len(l.bias))
	shifts := make([][]float64, len(l.shifts))
	for missing, n := range l.population {
		gone := min(n, 1)
		for c := range l.population {
			row, before := l.row(bias, c), l.row(l.bias, c)
			for k, shift := range l.row(l.shifts[c], missing) {
				row[k] = before[k] - gone*shift
			}
		}
		shares := slices.Clone(l.shares)
		for i, shift := range l.shifts[missing] {
			shares[i] = max(shares[i]+shift, 0)
		}
		fewer[missing] = n - gone
		if err := l.core(ctx, fewer, bias, shares, tolerance); err != nil {
			return err
		}
		fewer[missing] = n
		for i := range shares {
			shares[i] -= l.shares[i]
		}
		shifts[missing] = shares
	}
	l.shifts = shifts
	clear(l.bias)
	for arriving := range l.population {
		row := l.row(l.bias, arriving)
		for c, n := range l.population {
			if c == arriving {
				n -= min(n, 1)
			}
			for k, shift := range l.row(shifts[arriving], c) {
				row[k] += n * shift
			}
		}
	}
	return nil
}

// core iterates the shares to a fixed point.
func (l *linearizer) core(ctx context.Context, population, bias, shares []float64, tolerance float64) error {
	step := func(shares, next []float64) error {
		l.count(population, shares)
		for c, n := range population {
			l.visit(c, min(n, 1), l.row(bias, c), l.row(shares, c), l.row(next, c))
		}
		return nil
	}
	steps := min(maxCoreTerms/((len(shares)+1)*(3*len(l.shifts)+1)), 3000)
	_, err := fixedpoint.Find(ctx, step, shares, tolerance, max(steps, 30))
	return err
}

// count finds the jobs at each center.
func (l *linearizer) count(population, shares []float64) {
	jobs := l.jobs
	clear(jobs)
	for c, n := range population {
		for k, share := range l.row(shares, c)[:len(jobs)] {
			jobs[k] += n * share
		}
	}
}

// visit follows a job of class c once round the network, to find its next shares.
func (l *linearizer) visit(c int, self float64, bias, shares, next []float64) {
	class := &l.net.model.Classes[l.net.classes[c]]
	response := l.net.delay[c] - class.Think
	demands := l.row(l.demands, c)
	tangents, jobs := l.tangents[:len(demands)], l.jobs[:len(demands)]
	bias, shares, next = bias[:len(demands)], shares[:len(demands)], next[:len(demands)]
	for k, demand := range demands {
		t := &tangents[k]
		seen := jobs[k] - self*shares[k] + bias[k]
		stretch := t.base + t.slope*seen
		if stretch < t.least {
			stretch = t.least
		}
		if full := t.perJob * (seen + 1); stretch < full {
			stretch = full
		}
		next[k] = demand * stretch
		response += next[k]
	}
	l.cycles[c] = response + max(class.Think-class.Overlap*response, 0)
	perTime := 1 / l.cycles[c]
	for k := range next {
		next[k] *= perTime
	}
}

func (l *linearizer) report(s *Means) {
	for c, class := range l.net.classes {
		s.Throughput[class] = l.population[c] / l.cycles[c]
		for k, share := range l.row(l.shares, c) {
			s.Queue(class)[l.tangents[k].index] = l.population[c] * share
		}
	}
	l.count(l.population, l.shares)
	for i, q := range l.net.visited() {
		k := len(l.net.linear) + i
		crowd := l.crowdAt(k)
		counts := crowd.distribution(&q, crowd.sources, l.jobs[k]/float64(q.copies))
		for _, r := range q.readings {
			s.all[r.slot], _ = counts.regress(&r)
		}
	}
}
