package papers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// A presence is the distribution of the jobs of one class, in memory or queued
// for it. Source: Menascé and Almeida (1981), sections 4.1 to 4.3.
type presence struct {
	// p[n] is the probability of n jobs. With a load, the last entry stands for
	// that many or more, and each further job is load times as likely.
	p    []float64
	load float64 // of a transaction class: L/X₀(J)
}

// presenceOf takes the throughput of the class with 0 to J jobs in memory.
func presenceOf(c *network.Class, throughputs []float64) presence {
	limit := len(throughputs) - 1
	switch {
	case limit == 0:
		return presence{p: []float64{1}}
	case c.Open:
		return transactions(c.Rate, throughputs)
	case c.Think > 0:
		return presence{p: birthDeath(int(c.Population), func(n int) float64 { // (17), (18)
			return (c.Population - float64(n-1)) / c.Think / throughputs[min(n, limit)]
		})}
	}
	whole, fraction := math.Modf(c.Population)
	p := append(make([]float64, int(whole)), 1-fraction) // (13)
	if fraction > 0 {
		p = append(p, fraction) // (14)
	}
	return presence{p: p}
}

func transactions(rate float64, throughputs []float64) presence {
	limit := len(throughputs) - 1
	load := rate / throughputs[limit]
	if productform.Saturates(load) { // memory is always full
		return presence{append(make([]float64, limit), 1), max(load, 1)}
	}
	return presence{birthDeath(limit, func(n int) float64 {
		if n == limit {
			return load / (1 - load) // (32)
		}
		return rate / throughputs[n] // (28)
	}), load}
}

// admitted is the probability of n jobs in memory.
func (d presence) admitted(n, limit int) float64 {
	if n == limit {
		return floats.Sum(d.p[n:])
	}
	return d.p[n]
}

// waiting is the mean number of jobs queued for memory.
func (d presence) waiting(limit int) float64 {
	if d.load > 0 {
		return d.p[limit] * d.load / (1 - d.load) // (36)
	}
	var mean float64
	for queued, p := range d.p[limit:] { // (21)
		mean += float64(queued) * p
	}
	return mean
}

// addTo adds a share of the distribution to total. It spells out the tail while
// that matters, and the last entry takes what is left.
func (d presence) addTo(total []float64, share float64) []float64 {
	const negligible, longestTail = 1e-12, 10_000
	add := func(n int, p float64) {
		if n == len(total) {
			total = append(total, 0)
		}
		total[n] += p
	}
	last := len(d.p) - 1
	for n, p := range d.p[:last] {
		add(n, share*p)
	}
	n, rest := last, share*d.p[last]
	for ; d.load > 0 && d.load < 1 && rest > negligible && n < last+longestTail; n++ {
		add(n, rest*(1-d.load))
		rest *= d.load
	}
	add(n, rest)
	return total
}
