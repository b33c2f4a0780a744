package tails

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

const points = 256

// A lattice is a distribution as masses at 0, 1, 2, … steps. A time between two
// points is split between them, which keeps its mean. Mass beyond the last
// point is dropped: in a sum of times it cannot come back.
type lattice []float64

func newLattice() lattice { return make(lattice, points) }

// plus is the distribution of the sum of two independent times.
func (a lattice) plus(b lattice) lattice {
	sum, back := newLattice(), b.reversed()
	for t := range sum {
		sum[t] = floats.Dot(a[:t+1], back[points-1-t:])
	}
	return sum
}

func (a lattice) reversed() lattice {
	back := slices.Clone(a)
	slices.Reverse(back)
	return back
}

// times is the distribution of the product with an independent factor. It
// scales E(t−T)⁺, whose second differences are the masses.
func (a lattice) times(factor *shape) lattice {
	var short, scaled [points + 1]float64
	var below float64
	for t, mass := range a {
		below += mass
		short[t+1] = short[t] + below
	}
	for cell, weight := range cellWeights {
		y := max(factor.middle(cell), 1e-9)
		for t, step := 1, 1/y; t <= points; t++ {
			at := float64(t) * step
			i := int(min(at, points-1))
			scaled[t] += weight * y * (short[i] + (at-float64(i))*(short[i+1]-short[i]))
		}
	}
	product := newLattice()
	below = 0
	for t := range product {
		product[t] = scaled[t+1] - scaled[t] - below
		below += product[t]
	}
	return product
}

// quantile is in steps. It reports false if the lattice ends too soon.
func (a lattice) quantile(level float64) (float64, bool) {
	var below float64
	for t, mass := range a {
		if below+mass >= level {
			return max(float64(t)-0.5+(level-below)/mass, 0), true
		}
		below += mass
	}
	return points, false
}

// A canvas gathers a mixture of uniform pieces into a lattice, in constant time
// for each: it notes where the density jumps, and sums up once at the end.
type canvas struct {
	perSecond float64
	jumps     [points + 3]float64
}

// uniform adds mass that is spread evenly between two times.
func (c *canvas) uniform(from, to, mass float64) {
	const narrow = 0.1 // steps; the huge density of a narrower piece would cost precision
	from, to = from*c.perSecond, to*c.perSecond
	if to-from > narrow {
		c.jump(from, mass/(to-from))
		c.jump(to, -mass/(to-from))
	} else if at := (from + to) / 2; at < points {
		i := int(at)
		later := mass * (at - float64(i))
		c.jumps[i] += mass - later
		c.jumps[i+1] += 2*later - mass
		c.jumps[i+2] -= later
	}
}

func (c *canvas) jump(at, density float64) {
	if at < points {
		i := int(at)
		f := at - float64(i)
		before, after := (1-f)*(1-f)/2, f*f/2
		c.jumps[i] += density * before
		c.jumps[i+1] += density * (1 - before - after)
		c.jumps[i+2] += density * after
	}
}

// add adds mass that is distributed as shift + mean·s.
func (c *canvas) add(s *shape, shift, mean, mass float64) {
	for cell, weight := range cellWeights {
		c.uniform(shift+mean*s[cell], shift+mean*s[cell+1], mass*weight)
	}
}

func (c *canvas) lattice() lattice { return floats.CumSum(newLattice(), c.jumps[:points]) }
