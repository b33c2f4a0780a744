package planner

import (
	"context"
	"time"
)

// All by judgement.
const (
	warmStartSpace = 2000 // configurations; a smaller search is over before anyone stops it
	diagonalPoints = 12   // configurations
	compassRounds  = 8    // over all axes; the stride is halved after every second one
)

// sampleDiagonal solves points from the least settings to the greatest, and returns the seconds that each took.
func sampleDiagonal(ctx context.Context, s *space, e *evaluator) (seconds float64, err error) {
	probes, start := make([]probe, diagonalPoints), time.Now()
	for n := range probes {
		share := float64(n+1) / diagonalPoints
		for i := range s.axes {
			probes[n].point = s.Move(probes[n].point, i, int(share*share*float64(s.axes[i].last())))
		}
	}
	_, err = e.evaluate(ctx, probes)
	return time.Since(start).Seconds() / diagonalPoints, err
}

// compassSearch moves the incumbent along each axis in turn, by ever shorter strides. Branch
// and bound comes on good configurations last, so if it is cut short it has only this one to show.
func compassSearch(ctx context.Context, s *space, e *evaluator) error {
	for round := 0; round < compassRounds && e.incumbent != nil; round++ {
		for i := range s.axes {
			at := s.At(e.incumbent.point, i)
			stride := max(1, (at+1)>>(round/2+1))
			var probes []probe
			for _, choice := range []int{at - stride, at + stride} {
				if choice >= 0 && choice <= s.axes[i].last() && (choice < at || !e.goal.objective.isLeastCost() || s.axes[i].isWord()) {
					probes = append(probes, probe{point: s.Move(e.incumbent.point, i, choice)})
				}
			}
			if _, err := e.evaluate(ctx, probes); err != nil {
				return err
			}
		}
	}
	return nil
}
