package tails

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

// A crowd is the distribution of the number of other jobs that a job finds in a queue.
type crowd struct {
	first, stride int // p[i] stands for the stride counts from first + i·stride
	p             []float64
}

func (c *crowd) count(i int) int { return c.first + i*c.stride }

func (c *crowd) mean(f func(n int) float64) float64 {
	var mean float64
	for i, p := range c.p {
		mean += p * f(c.count(i))
	}
	return mean
}

// fluctuation gives the variance of f, and the integral of its autocorrelation
// over the work that the job receives, in units of the others' mean size: in
// that time scale, n others leave at the rate n.
// Source: Whitt, Operations Research 40(2), 1992.
func (c *crowd) fluctuation(f func(n int) float64) (variance, memory float64) {
	mean := c.mean(f)
	var above float64
	for i, p := range slices.Backward(c.p) {
		deviation := f(c.count(i)) - mean
		variance += p * deviation * deviation
		above += p * deviation
		if i > 0 && p > 0 {
			memory += above * above / (p * float64(c.count(i)))
		}
	}
	if variance < 1e-12*mean*mean || memory == 0 {
		return 0, 1
	}
	return variance, memory * float64(c.stride*c.stride) / variance
}

// A feed is what the rest of the network sends to one queue: Norton's
// equivalent, with all closed classes merged into one.
type feed struct {
	openLoad   float64 // work per second from Poisson streams
	openJobs   float64 // their mean number in the queue
	population float64 // of the closed jobs
	closedLoad float64
	closedJobs float64
	saturation float64 // j closed jobs elsewhere send work in proportion to j/(1 + saturation·j)
}

// confined is the share of the queue's jobs that have nowhere else to be.
func (f *feed) confined() float64 {
	if f.closedJobs == 0 {
		return 0
	}
	return min(f.closedJobs/f.population, 1) * f.closedJobs / (f.closedJobs + f.openJobs)
}

// load is the work per second that arrives while n jobs are present, where
// urge is the work per second from one closed job elsewhere.
func (f *feed) load(n int, urge float64) float64 {
	if f.closedJobs == 0 {
		return f.openLoad
	}
	if f.openLoad == 0 {
		away := max(f.population-float64(n), 0)
		return urge * away / (1 + f.saturation*max(away, 1))
	}
	// Of those present, the closed are in proportion to their part of the load,
	// which gives a quadratic. The offset makes it exact for jobs that never leave.
	here, closed := min(f.closedJobs/f.population, 1), f.closedJobs/(f.closedJobs+f.openJobs)
	present := float64(n) + here*(1-closed)/max(1-closed*here, 1e-12)
	away, load := f.population-f.closedJobs, 0.0
	for range 3 {
		each := urge / (1 + f.saturation*max(away, 1))
		b := (f.openLoad + each*(f.population-present)) / 2
		product := f.openLoad * each * present
		if load = math.Sqrt(b*b+product) + math.Abs(b); b < 0 {
			load = product / load
		}
		if f.saturation == 0 {
			break
		}
		away = (load - f.openLoad) / each
	}
	return load
}

const (
	negligible = 1e-7
	maxCounts  = 2000 // on each side of the mean
)

// settle solves the birth-death chain of the queue, outwards from its mean.
func (f *feed) settle(station *network.Station, urge float64, c *crowd) {
	const huge = 1e100
	ratio := func(n int) float64 { // of the probabilities of n+stride and n
		n += c.stride / 2
		r := f.load(n, urge) / station.Rate(n+1)
		if c.stride > 1 {
			r = math.Pow(r, float64(c.stride))
		}
		return max(min(r, huge), 1/huge)
	}
	centre := int(f.openJobs+f.closedJobs) / c.stride * c.stride
	c.first, c.p = centre, append(c.p[:0], 1)
	for p, peak := 1.0, 1.0; c.first > 0 && p > negligible*peak && p < huge && len(c.p) < maxCounts; {
		c.first -= c.stride
		p /= ratio(c.first)
		c.p, peak = append(c.p, p), max(peak, p)
	}
	slices.Reverse(c.p)
	for n, p, peak := centre, 1.0, floats.Max(c.p); p > negligible*peak && p < huge && n < centre+maxCounts*c.stride; n += c.stride {
		if n > centre && station.Thrashing > 0 && f.openLoad >= station.Rate(n+1) && station.Rate(n+1) < station.Rate(n) {
			break // past the point of collapse, from which a steady state does not return
		}
		p *= ratio(n)
		c.p, peak = append(c.p, p), max(peak, p)
	}
	floats.Scale(1/floats.Sum(c.p), c.p)
}

// slowdownAt is the time that a unit of work takes beside n other jobs.
func slowdownAt(station *network.Station) func(n int) float64 {
	return func(n int) float64 { return float64(n+1) / station.Rate(n+1) }
}

// raiseOpenLoad makes a queue with only open jobs as slow as the solver found it. Jobs that wait for
// a lock keep a processor busiest just when its queue is long, which its mean load does not show.
func (f *feed) raiseOpenLoad(station *network.Station, slowdown float64) {
	const steps = 8 // of bisection on the logarithm of the idle capacity
	capacity := station.Rate(station.Units)
	if f.closedJobs > 0 || f.openLoad >= capacity {
		return
	}
	most := capacity - f.openLoad
	least := min(most, capacity/(1+f.openJobs)/float64(station.Units)/2)
	for range steps {
		idle := math.Sqrt(least * most)
		if f.openLoad = capacity - idle; f.crowd(station, slowdown).mean(slowdownAt(station)) < slowdown {
			most = idle
		} else {
			least = idle
		}
	}
	f.openLoad = capacity - most
}

// crowd finds the queue's crowd. The urge of closed jobs is set so as to give
// the mean slowdown that the solver found.
func (f *feed) crowd(station *network.Station, slowdown float64) *crowd {
	jobs, away := f.openJobs+f.closedJobs, max(f.population-f.closedJobs, 1e-3)
	spread := math.Sqrt(jobs) + max(jobs-float64(station.Units/station.Queues()), 0)
	if f.closedJobs > 0 {
		spread = min(spread, math.Sqrt(away*(1+f.saturation*away))+f.openJobs)
	}
	c := &crowd{stride: 1 + int(min(spread, 1e12)/40)}
	urge := f.closedLoad / away * (1 + f.saturation*max(away, 1))
	slow := slowdownAt(station)
	f.settle(station, urge, c)
	if f.closedJobs == 0 {
		return c
	}
	// Newton's method on the logarithm of urge, along which the slope of a mean
	// is nearly its covariance with the count; bisection where that overshoots.
	low, high, at := -3.0, 3.0, 0.0
	for range 12 {
		mean, count := c.mean(slow), c.mean(func(n int) float64 { return float64(n) })
		slope := c.mean(func(n int) float64 { return (slow(n) - mean) * (float64(n) - count) }) * f.closedJobs / jobs
		miss := slowdown - mean
		if math.Abs(miss) < 1e-3*slowdown || slope < 1e-3*slowdown/(1+count) {
			break
		}
		if miss > 0 {
			low = at
		} else {
			high = at
		}
		if at += miss / slope; at <= low || at >= high {
			at = (low + high) / 2
		}
		f.settle(station, urge*math.Exp(at), c)
	}
	return c
}
