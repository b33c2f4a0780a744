package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// A stream is the work that one class sends to a queue in a second.
type stream struct {
	load   float64
	bursts network.Bursts
}

// smoothed are the bursts after a queue that lets through at most peak times
// the mean rate. They come as often, but last until the backlog is gone.
func smoothed(b network.Bursts, peak float64) network.Bursts {
	if b.Factor <= peak {
		return b
	}
	peak = max(peak, 1+1e-9)
	share := (1 - b.Lull()) / (peak - b.Lull())
	return network.Bursts{Factor: peak, Share: share, Length: b.Length * share / b.Share}
}

// swing is the variance of the stream's load over time, and its third central moment.
func (s stream) swing() (variance, third float64) {
	b := s.bursts
	if b.Factor == 0 {
		return 0, 0
	}
	jump := s.load * (b.Factor - b.Lull())
	variance = jump * jump * b.Share * (1 - b.Share)
	return variance, variance * jump * (1 - 2*b.Share)
}

// A merger is the streams of a queue as one offer, whose phases end at rates per second.
type merger struct {
	offer
	variance float64
}

// merge keeps three moments of the load and the time over which it is correlated.
// Source: Heffes, Bell System Technical Journal 59(6), 1980.
func merge(streams []stream, background float64) merger {
	mean := background
	var variance, third, memory float64
	for _, s := range streams {
		v, t := s.swing()
		mean, variance, third = mean+s.load, variance+v, third+t
		memory += v * s.bursts.Length * (1 - s.bursts.Share)
	}
	if variance < 1e-100 {
		return merger{offer: steady(mean)}
	}
	lean := third / variance
	jump := math.Sqrt(lean*lean + 4*variance)
	share := min(max((1-lean/jump)/2, 1e-12), 1-1e-12)
	pace := variance / memory
	return merger{offer{
		[2]float64{max(mean-share*jump, 0), mean + (1-share)*jump},
		[2]float64{pace * share, pace * (1 - share)},
	}, variance}
}

// inBurst is the share of a stream's jobs that arrive in the merger's bursts.
func (m merger) inBurst(s stream) float64 {
	own, _ := s.swing()
	if own == 0 || m.variance == 0 {
		return m.share()
	}
	return min(m.share()*(1+own/m.variance*(m.load[1]-m.mean())/s.load), 1)
}
