package planner

import (
	"context"
	"fmt"
	"time"

	"github.com/headroom/headroom/models"
)

// scout finds a good configuration in a large space with a few dozen solutions.
// The proof comes on good ones last, so a search that is cut short would otherwise have none to show.
func (s *search) scout(ctx context.Context) error {
	const large = 2000
	if s.Size() < large {
		return nil
	}
	probes, start := s.diagonal(), time.Now()
	if _, err := s.evaluate(ctx, probes); err != nil {
		return err
	}
	s.announce(time.Since(start).Seconds() / float64(len(probes)) * float64(s.Size()))
	return s.improve(ctx)
}

func (s *search) diagonal() []probe {
	const points = 12
	probes := make([]probe, points)
	for n := range probes {
		share := float64(n+1) / points
		for i := range s.axes {
			probes[n].point = s.Move(probes[n].point, i, int(share*share*float64(s.axes[i].last())))
		}
	}
	return probes
}

// announce warns if much of the space may have to be solved, and all of it would take so many seconds.
func (s *search) announce(seconds float64) {
	const long = 600
	if seconds > long && (s.isUnbounded() || s.options.Exhaustive) {
		s.progress(Progress{Space: s.Size(), Notice: fmt.Sprintf(
			"this search may take long: solving all %s configurations would take about %s, and many may have to be solved",
			models.Count.Format(float64(s.Size())), models.Response.Format(roundTo(seconds, 1)))})
	}
}

// improve moves the leader along each axis in turn, by ever shorter strides.
func (s *search) improve(ctx context.Context) error {
	const rounds = 8
	for round := 0; round < rounds && s.leader != nil; round++ {
		for i := range s.axes {
			at := s.At(s.leader.point, i)
			stride := max(1, (at+1)>>(round/2+1))
			var probes []probe
			for _, choice := range []int{at - stride, at + stride} {
				if choice >= 0 && choice <= s.axes[i].last() && (choice < at || !s.seeksCheapest() || s.axes[i].isWord()) {
					probes = append(probes, probe{point: s.Move(s.leader.point, i, choice)})
				}
			}
			if _, err := s.evaluate(ctx, probes); err != nil {
				return err
			}
		}
	}
	return nil
}
