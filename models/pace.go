package models

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

func isPaced(net *network.Network) bool {
	return slices.ContainsFunc(net.Classes, func(c network.Class) bool { return c.Pace > 0 })
}

// paced gives each workload with a pace the think time that its mean response leaves of it.
func (s *Site) paced(ctx context.Context, net *network.Network, opts Options) (*network.Network, error) {
	const rounds = 20 // over several such workloads, which slow each other
	own := *net
	own.Classes = slices.Clone(net.Classes)
	for c := range own.Classes {
		own.Classes[c].Pace = 0
	}
	means := Options{Method: opts.forDraws().Method}
	for round, moved := 0, true; moved && round < rounds; round++ {
		moved = false
		for c := range s.Workloads {
			w, class := &s.Workloads[c], &own.Classes[c]
			if net.Classes[c].Pace <= w.Think {
				continue
			}
			before := class.Think
			think, err := risingRoot(before, w.Think, w.Pace, func(think float64) (float64, error) {
				class.Think = think
				r, err := s.solveAsCompiled(ctx, &own, means)
				if response, ok := r.Measure(Address{Owner: w.Name, Field: Response}); ok {
					return (think+response.Value)/w.Pace - 1, err
				}
				return 1, err // overloaded by other work
			})
			if err != nil {
				return nil, err
			}
			class.Think, moved = think, moved || think != before
		}
	}
	return &own, nil
}

// risingRoot finds where a rising function is 0, from a guess; at an end of the range if it is nowhere. It
// is false position with the Illinois step (Dowell and Jarratt, BIT 11, 1971).
func risingRoot(guess, low, high float64, f func(float64) (float64, error)) (float64, error) {
	const tolerance, steps = 1e-9, 60
	a := guess
	fa, err := f(a)
	if err != nil || math.Abs(fa) < tolerance || a == low && fa > 0 {
		return a, err
	}
	b := high
	if fa > 0 {
		b = low
	}
	fb, err := f(b)
	if err != nil || fa*fb > 0 {
		return b, err
	}
	for step := 0; step < steps && math.Abs(fb) >= tolerance; step++ {
		x := b - fb*(b-a)/(fb-fa)
		fx, err := f(x)
		if err != nil {
			return x, err
		}
		if fx*fb < 0 {
			a, fa = b, fb
		} else {
			fa /= 2
		}
		b, fb = x, fx
	}
	return b, nil
}
