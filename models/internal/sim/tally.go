package sim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

// A tally holds sums over a stretch of simulated time.
type tally struct {
	time    float64
	streams []streamTally

	// By station.
	busy               []float64 // unit-seconds
	waiting, calling   []float64 // job-seconds, for admission and for calls
	periods, throttled []float64 // in which a replica ran, and in which it ran out of its quota
}

type streamTally struct {
	arrivals, completions float64
	response              float64
	residence             []float64 // by station
	present               counts    // time with 0, 1, … jobs
	histogram             counts    // of responses, by bucket
}

func newTally(streams, stations int) *tally {
	t := &tally{streams: make([]streamTally, streams)}
	for _, sums := range t.byStation() {
		*sums = make([]float64, stations)
	}
	for i := range t.streams {
		t.streams[i].residence = make([]float64, stations)
	}
	return t
}

func (t *tally) byStation() [5]*[]float64 {
	return [...]*[]float64{&t.busy, &t.waiting, &t.calling, &t.periods, &t.throttled}
}

// sum adds up tallies, of which there is at least one.
func sum(tallies ...*tally) *tally {
	total := newTally(len(tallies[0].streams), len(tallies[0].busy))
	for _, t := range tallies {
		total.add(1, t)
	}
	return total
}

func (t *tally) add(weight float64, other *tally) {
	t.time += weight * other.time
	for i, sums := range t.byStation() {
		floats.AddScaled(*sums, weight, *other.byStation()[i])
	}
	for i := range t.streams {
		s, o := &t.streams[i], &other.streams[i]
		s.arrivals += weight * o.arrivals
		s.completions += weight * o.completions
		s.response += weight * o.response
		floats.AddScaled(s.residence, weight, o.residence)
		s.present.addScaled(weight, o.present)
		s.histogram.addScaled(weight, o.histogram)
	}
}

// counts grow as needed.
type counts []float64

func (c *counts) reach(length int) {
	if length > len(*c) {
		*c = append(*c, make([]float64, length-len(*c))...)
	}
}

func (c *counts) add(i int, x float64) {
	c.reach(i + 1)
	(*c)[i] += x
}

func (c *counts) addScaled(weight float64, other counts) {
	c.reach(len(other))
	floats.AddScaled((*c)[:len(other)], weight, other)
}

// beyond sums each count times the amount by which its index exceeds from.
func (c counts) beyond(from int) float64 {
	var total float64
	for i := from + 1; i < len(c); i++ {
		total += float64(i-from) * c[i]
	}
	return total
}

// A bucket of a histogram is given by the exponent and the first 7 bits of a
// number, so it is less than 1% wide. Bucket 0 holds all numbers below 1.
const (
	droppedBits = 52 - 7
	bucketOfOne = 1023 << 7
)

func bucket(x float64) int {
	return max(int(math.Float64bits(x)>>droppedBits)-bucketOfOne+1, 0)
}

func bucketStart(i int) float64 {
	return math.Float64frombits(uint64(i-1+bucketOfOne) << droppedBits)
}

func (c counts) quantile(level float64) float64 {
	left := level * floats.Sum(c)
	for i, n := range c {
		if left <= n && i == 0 {
			break
		} else if left <= n {
			return bucketStart(i) + left/n*(bucketStart(i+1)-bucketStart(i))
		}
		left -= n
	}
	return 0
}

// solution turns sums into means.
func (t *tally) solution(net *network.Network, streams []stream, percentiles bool) *network.Solution {
	solution := &network.Solution{
		Classes:  make([]network.ClassSolution, len(net.Classes)),
		Stations: make([]network.StationSolution, len(net.Stations)),
	}
	for k, busy := range t.busy {
		s := &solution.Stations[k]
		s.Utilization = max(busy/t.time/net.Stations[k].Capacity(), 0)
		s.Waiting, s.Calling = max(t.waiting[k]/t.time, 0), max(t.calling[k]/t.time, 0)
		if t.periods[k] > 0 {
			s.Throttled = max(min(t.throttled[k]/t.periods[k], 1), 0)
		}
	}
	for c := range solution.Classes {
		solution.Classes[c] = t.streams[c].solution(&streams[c], t.time, percentiles)
		for k, residence := range t.streams[c].residence {
			solution.Stations[k].Queue += residence / t.time
		}
	}
	solution.HoldToRequests(net)
	return solution
}

func (t *streamTally) solution(s *stream, time float64, percentiles bool) network.ClassSolution {
	c := network.ClassSolution{Throughput: t.completions / time, Residence: make([]float64, len(t.residence))}
	if s.Open {
		c.Throughput = s.Rate // all that arrive do leave
	}
	if t.completions > 0 {
		c.Response = t.response / t.completions
		floats.ScaleTo(c.Residence, 1/t.completions, t.residence)
	}
	if s.Limit > 0 {
		c.Waiting = max(t.present.beyond(s.Limit)/time, 0)
		c.Present = floats.ScaleTo(make([]float64, len(t.present)), 1/time, t.present)
	}
	c.Active = t.present.beyond(0)/time - c.Waiting
	if percentiles {
		for _, level := range network.Levels() {
			c.Percentiles = append(c.Percentiles, s.grain*t.histogram.quantile(level))
		}
	}
	return c
}
