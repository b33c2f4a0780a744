// Package markov finds the steady states of continuous-time Markov chains.
package markov

import (
	"context"

	"gonum.org/v1/gonum/floats"
)

// A Banded is a continuous-time Markov chain whose transitions join states
// at most reach apart, and in which every state but the first can move to an earlier one.
type Banded struct {
	states, reach int
	rates         []float64
}

// BandFits reports whether a chain of this size takes at most 80 MB.
func BandFits(states, reach float64) bool { return states*(2*reach+1) <= 1e7 }

// NewBanded returns a chain without transitions.
func NewBanded(states, reach int) *Banded {
	return &Banded{states, reach, make([]float64, states*(2*reach+1))}
}

func (c *Banded) index(from, to int) int { return from*2*c.reach + c.reach + to }

// Set gives the rate of a transition.
func (c *Banded) Set(from, to int, rate float64) { c.rates[c.index(from, to)] = rate }

// SteadyState uses the chain up. It folds each state into the earlier ones and
// never subtracts, so rates may differ by any factor (the GTH algorithm).
func (c *Banded) SteadyState(ctx context.Context) ([]float64, error) {
	for k := c.states - 1; k > 0; k-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		first := max(k-c.reach, 0)
		exits := c.rates[c.index(k, first):c.index(k, k)]
		leaving := floats.Sum(exits)
		for i := first; i < k; i++ {
			if entry := &c.rates[c.index(i, k)]; *entry > 0 {
				*entry /= leaving
				floats.AddScaled(c.rates[c.index(i, first):c.index(i, k)], *entry, exits)
			}
		}
	}

	const huge = 1e100
	p := make([]float64, c.states)
	p[0] = 1
	live := 0 // earlier states have been scaled down to nothing
	for k := 1; k < c.states; k++ {
		for i := max(k-c.reach, 0); i < k; i++ {
			p[k] += p[i] * c.rates[c.index(i, k)]
		}
		if p[k] > huge {
			floats.Scale(1/p[k], p[live:k+1])
			for live < k && p[live] == 0 {
				live++
			}
		}
	}
	floats.Scale(1/floats.Sum(p), p)
	return p, nil
}
