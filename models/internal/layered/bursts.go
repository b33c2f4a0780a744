package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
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

// memoryOf is the time over which a queue adds up its arrivals, from the length of a visit and the utilization.
func memoryOf(size, units, full float64) float64 {
	return queueMemory * size * (1 + full/(units*(1-full)*(1-full)))
}

// merge keeps three moments of the load, and the variance of its mean over a queue's memory.
// Source: Heffes, Bell System Technical Journal 59(6), 1980.
func merge(streams []stream, background, window float64) merger {
	mean := background
	var variance, third, lasting, fading float64
	for _, s := range streams {
		v, t := s.swing()
		mean, variance, third = mean+s.load, variance+v, third+t
		if v > 0 {
			memory := s.bursts.Length * (1 - s.bursts.Share)
			lasting, fading = lasting+v*memory/(memory+window), fading+v/(memory+window)
		}
	}
	if variance < 1e-100 {
		return merger{offer: steady(mean)}
	}
	lean := third / variance
	jump := math.Sqrt(lean*lean + 4*variance)
	share := min(max((1-lean/jump)/2, 1e-12), 1-1e-12)
	pace := fading / lasting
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

// A lane is a part of a class's jobs. With bursts a class has two, so that a job
// that comes in one meets it all along its way. Were the jobs in order of how
// likely they are to meet a burst, the lane would have those between two shares.
type lane struct {
	class    int
	from, to float64
}

func (l lane) share() float64 { return l.to - l.from }

// within is the share of the lane's jobs that meet a burst at a place, from that of the class's.
func (l lane) within(inBurst float64) float64 { return min(max((inBurst-l.from)/l.share(), 0), 1) }

// split gives the lanes, by the bursts of all the queues' work together. A nil state has none.
func (s *state) split(classes int) (lanes []lane) {
	streams := make([]stream, classes)
	for k := 0; s != nil && k < len(s.queues); k++ {
		for c, local := range s.queues[k].streams {
			streams[c] = stream{streams[c].load + local.load/min(s.queues[k].capacity, 1e6), s.net.Classes[c].Bursts}
		}
	}
	all := merge(streams, 0, 0)
	for c := range streams {
		if all.variance == 0 {
			lanes = append(lanes, lane{c, 0, 1})
			continue
		}
		const least = 1e-6
		inBurst := min(max(all.inBurst(streams[c]), least), 1-least)
		lanes = append(lanes, lane{c, 0, inBurst}, lane{c, inBurst, 1})
	}
	return lanes
}

// peaks gives, by station and class, the highest multiple of the class's rate that the stations before it let through.
func (s *state) peaks() [][]float64 {
	peaks := make([][]float64, len(s.queues))
	for k := range peaks {
		peaks[k] = make([]float64, len(s.rates))
	}
	for c, p := range s.paths {
		admitted := func(at int) float64 {
			if l := &s.layers[at]; l.pool != nil && l.stays[c].flow > 0 {
				return 1 + (l.pool.capacity()-1)*l.jobs/(l.stays[c].flow*l.stays[c].total.Mean)
			}
			return math.Inf(1)
		}
		after := func(k int, peak float64) float64 {
			q := &s.queues[k]
			peaks[k][c] = max(peaks[k][c], peak)
			return min(peaks[k][c], 1+(q.capacity-q.mean())/q.streams[c].load, admitted(k))
		}
		follow := func(peak float64, groups [][]route.Call) {
			for _, group := range groups {
				before := peak
				for _, call := range group {
					peak = min(peak, after(call.Station, before))
				}
			}
		}
		follow(admitted(len(s.queues)+c), p.roots)
		for _, k := range s.order {
			follow(after(k, 0), p.calls[k])
		}
	}
	return peaks
}

// highestBurst is the largest factor on any rate.
func (m *model) highestBurst() float64 {
	highest := 1.0
	for c := range m.net.Classes {
		highest = max(highest, m.net.Classes[c].Bursts.Factor)
	}
	return highest
}
