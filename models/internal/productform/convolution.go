package productform

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// solveLattice is exact for several closed classes. Curved centers are added to
// the normalizing constants G of the others by convolution (Buzen, CACM 16(9),
// 1973; Reiser and Kobayashi, IBM J. Res. Dev. 19(3), 1975), where mean value
// analysis would lose all its digits. Time grows with the number of population
// vectors times the units, and memory with a few numbers for each vector.
func solveLattice(ctx context.Context, net *closedNetwork, corners []corner) error {
	walker := newMVA(net)
	if curved := net.visited(); len(curved) > 0 {
		v := newConvolution(net, corners)
		g := make([]wide, len(v.lattice))
		g[0].fraction = 1
		walker.constants, walker.recording = g, true
		if err := walker.walk(ctx, nil); err != nil {
			return err
		}
		for i := range curved {
			g = v.join(ctx, g, &curved[i], curved[i].copies-1)
		}
		v.leaveOneOut(ctx, g, curved)
		walker.constants, walker.recording = v.whole, false
	}
	return walker.walk(ctx, corners)
}

func latticeCost(net *closedNetwork) (steps, bytes float64) {
	classes, points := float64(len(net.classes)), 1.0
	for _, top := range net.top {
		points *= float64(top + 1)
	}
	perClass := 2*float64(len(net.linear)) + 8
	bytes = 8 * points / float64(slices.Max(net.top)+1) * float64(len(net.linear))
	if curved := net.visited(); len(curved) > 0 {
		depth := math.Ceil(math.Log2(float64(len(curved))))
		perClass *= 2
		for _, q := range curved {
			perClass += 4 * float64(q.flat+2) * (float64(q.copies+len(q.open.gauges)) + depth)
		}
		bytes += 16 * points * (depth + 5)
	}
	return points * classes * perClass, bytes
}

// A convolution treats G as a power series with one variable z for each class.
// A queue multiplies it by Σ f(j)·y^j, where y = Σ demand·z. Its loops give up
// once the context is done, which the final walk then reports.
type convolution struct {
	net     *closedNetwork
	strides []int
	lattice []latticePoint
	corners []corner
	wanted  []int  // rising: the corners' populations, and those with one job fewer
	whole   []wide // G of the whole network
}

type latticePoint struct {
	classes uint64 // a bit for each that has jobs
	jobs    int32
	wanted  int32 // its position in wanted, if it is there
}

func newConvolution(net *closedNetwork, corners []corner) *convolution {
	v := &convolution{net: net, strides: strides(net.top), corners: corners}
	v.lattice = make([]latticePoint, v.strides[len(net.top)])
	population := make([]int, len(net.top))
	for index := range v.lattice {
		for c, n := range population {
			v.lattice[index].classes |= uint64(min(n, 1)) << c
			v.lattice[index].jobs += int32(n)
		}
		advance(population, net.top)
	}
	isWanted := make([]bool, len(v.lattice))
	for _, at := range corners {
		isWanted[at.index] = true
		for mask := v.lattice[at.index].classes; mask != 0; mask &= mask - 1 {
			isWanted[at.index-v.strides[bits.TrailingZeros64(mask)]] = true
		}
	}
	v.wanted = make([]int, 0, len(corners))
	for index := range v.lattice {
		if isWanted[index] {
			v.lattice[index].wanted, v.wanted = int32(len(v.wanted)), append(v.wanted, index)
		}
	}
	return v
}

// leaveOneOut measures each center against the G of all others, given that of
// the network without any of them.
func (v *convolution) leaveOneOut(ctx context.Context, g []wide, centers []curvedCenter) {
	if len(centers) == 1 {
		v.measure(ctx, g, &centers[0])
		return
	}
	halves := [2][]curvedCenter{centers[:len(centers)/2], centers[len(centers)/2:]}
	for side, half := range halves {
		others := g
		for i := range halves[1-side] {
			others = v.join(ctx, others, &halves[1-side][i], 1)
		}
		v.leaveOneOut(ctx, others, half)
	}
}

func (v *convolution) measure(ctx context.Context, others []wide, q *curvedCenter) {
	if v.whole == nil {
		v.whole = v.join(ctx, others, q, 1)
	}
	means := v.average(ctx, others, q)
	for i := range v.corners {
		at := &v.corners[i]
		here := v.lattice[at.index]
		for r := range q.readings {
			at.add(q.readings[r].slot, means[r][here.wanted])
		}
		// A job sees the stretch of the network without itself.
		for mask := here.classes; mask != 0; mask &= mask - 1 {
			c := bits.TrailingZeros64(mask)
			fewer := at.index - v.strides[c]
			throughput, stretch := v.whole[fewer].over(v.whole[at.index]), means[0][v.lattice[fewer].wanted]
			at.add(v.net.model.queueSlot(v.net.classes[c], q.index), throughput*v.net.demand(c, q.index)*stretch)
		}
	}
}

// average gives the mean of each reading at each wanted population. The chance
// of j jobs at the queue is others·f(j)·y^j over the whole. From flat on, f is
// geometric and the readings linear, so the rest of the sum is two divisions by 1 − step·y.
func (v *convolution) average(ctx context.Context, others []wide, q *curvedCenter) [][]float64 {
	means := slices.Collect(slices.Chunk(make([]float64, len(q.readings)*len(v.wanted)), len(v.wanted)))
	t, y, chances := slices.Clone(others), make([]float64, len(v.net.classes)), make([]float64, len(v.wanted))
	add := func(value func(r *reading) float64) {
		for i, index := range v.wanted {
			chances[i] = t[index].over(v.whole[index])
		}
		for r := range means {
			floats.AddScaled(means[r], value(&q.readings[r]), chances)
		}
	}
	for j := 0; j < q.flat && ctx.Err() == nil; j++ {
		add(func(r *reading) float64 { return r.at(j) })
		v.shift(t, v.step(y, q, j), j)
	}
	v.divide(t, v.step(y, q, q.flat))
	add(func(r *reading) float64 { return r.at(q.flat) })
	v.shift(t, y, q.flat)
	v.divide(t, y)
	add(func(r *reading) float64 { return r.at(q.flat+1) - r.at(q.flat) })
	return means
}

// join returns G with some more queues of a center, by Horner's rule.
func (v *convolution) join(ctx context.Context, g []wide, q *curvedCenter, queues int) []wide {
	y, most := make([]float64, len(v.net.classes)), int(v.lattice[len(v.lattice)-1].jobs)
	for range queues {
		t := slices.Clone(g)
		v.divide(t, v.step(y, q, q.flat))
		for j := q.flat - 1; j >= 0 && ctx.Err() == nil; j-- {
			v.horner(t, g, v.step(y, q, j), most-j)
		}
		g = t
	}
	return g
}

// step sets y to its coefficients times f(j+1)/f(j), and returns it.
func (v *convolution) step(y []float64, q *curvedCenter, j int) []float64 {
	for c := range y {
		y[c] = v.net.demand(c, q.index) / float64(q.copies) * q.step(j)
	}
	return y
}

// horner sets t to g + y·t, for the populations of at most so many jobs.
func (v *convolution) horner(t, g []wide, y []float64, most int) {
	for index := len(t) - 1; index >= 0; index-- {
		if int(v.lattice[index].jobs) <= most {
			t[index] = v.term(t, index, g[index], y)
		}
	}
}

// shift multiplies by y a series that has no terms of fewer than least jobs.
func (v *convolution) shift(t []wide, y []float64, least int) {
	for index := len(t) - 1; index >= 0; index-- {
		if int(v.lattice[index].jobs) >= least {
			t[index] = v.term(t, index, wide{}, y)
		}
	}
}

// divide divides t by 1 − y.
func (v *convolution) divide(t []wide, y []float64) {
	for index := range t {
		t[index] = v.term(t, index, t[index], y)
	}
}

// term adds the coefficient of y·t at the index to sum.
func (v *convolution) term(t []wide, index int, sum wide, y []float64) wide {
	for mask := v.lattice[index].classes; mask != 0; mask &= mask - 1 {
		c := bits.TrailingZeros64(mask)
		if before := t[index-v.strides[c]]; before.scale == sum.scale {
			sum.fraction += y[c] * before.fraction
		} else {
			sum = sum.plus(wide{y[c] * before.fraction, before.scale})
		}
	}
	return sum.normalized()
}
