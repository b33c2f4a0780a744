package tails

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// A stay is the time of one visit: the job's own service, and a delay that
// depends on the crowd that it meets.
type stay struct {
	mean    float64
	service float64 // mean time without any delay
	scv     float64 // of the service

	line    *line    // the delay in a first-come queue, or nil
	sharing *sharing // the delay on a processor, or nil

	// swing is the standard deviation of the delay that a crowd would cause if
	// it stood still. Its autocorrelation fades by 1/e in memory such visits.
	swing, memory float64

	// wake is the covariance of this visit with the delay of the next, through
	// the jobs that line up behind it while it lasts.
	wake float64

	// damping is the share of the crowd's variance that is not offset by the
	// crowds at other stations.
	damping float64
}

// crowdVariance is the part of the variance that the crowd causes, before damping.
func (s *stay) crowdVariance() float64 {
	if s.sharing == nil {
		return s.swing * s.swing
	}
	// The mean of x²·averaged(x/memory) over a gamma variable x with mean 1.
	u := 1 / s.memory
	if u*(1+s.scv) < 1e-3 {
		return s.swing * s.swing * (1 + s.scv)
	}
	return s.swing * s.swing * 2 * (u - faded(u, s.scv)) / (u * u)
}

// faded is the mean of 1 − exp(−u·x) over a gamma variable x with mean 1.
func faded(u, scv float64) float64 {
	scv = max(scv, 1e-6)
	return -math.Expm1(-math.Log1p(u*scv) / scv)
}

func (s *stay) variance() float64 {
	variance := s.damping * s.crowdVariance()
	if s.line != nil {
		return variance + s.line.noise() + s.scv*s.service*s.service
	}
	return variance + s.scv*s.mean*s.mean
}

// lattice takes the shape of the job's service times.
func (s *stay) lattice(service *shape, perSecond float64) lattice {
	c := &canvas{perSecond: perSecond}
	if s.sharing != nil {
		s.paintShared(c, service)
		return c.lattice()
	}
	c.add(service, 0, s.service, 1)
	if s.line == nil {
		return c.lattice()
	}
	return c.lattice().plus(s.line.lattice(s.damping, perSecond))
}

// sharing says how often a job on a processor is not slowed down at all.
type sharing struct {
	alone float64 // probability that it starts at full speed
	onset float64 // rate, per mean visit, at which that ends
}

// sharedStay is a visit to a processor. The slowdown is a stationary process in
// the work received, so the time is its integral over the job's service.
// size is the mean remaining work of the other jobs, in units of this visit's.
func sharedStay(station *network.Station, c *crowd, mean, scv, size float64) *stay {
	slow := slowdownAt(station)
	least := math.Inf(1)
	for i := range c.p {
		least = min(least, slow(c.count(i)))
	}
	var share sharing
	for i, p := range c.p {
		if slow(c.count(i)) < least*(1+1e-9) {
			share.alone += p
		} else if share.onset == 0 && share.alone > 0 {
			share.onset = p * float64(c.count(i)) / size / share.alone / float64(c.stride*c.stride)
		}
	}
	scale := mean / c.mean(slow)
	variance, memory := c.fluctuation(slow)
	s := &stay{mean: mean, service: mean, scv: scv, memory: memory * size, damping: 1}
	if variance > 0 {
		s.service, s.swing, s.sharing = least*scale, math.Sqrt(variance)*scale, &share
	}
	return s
}

// paintShared mixes over the job's work x. Given x, the delay is 0 or gamma,
// with the mean and variance of the integral.
func (s *stay) paintShared(c *canvas, service *shape) {
	for cell, weight := range cellWeights {
		x, from, to := service.middle(cell), service[cell], service[cell+1]
		delay := x * (s.mean - s.service)
		square := delay*delay + s.damping*s.swing*s.swing*x*x*averaged(x/s.memory)
		delayed := 1 - s.sharing.alone*math.Exp(-x*s.sharing.onset)
		if !(delay > 0) {
			c.uniform(from*s.service, to*s.service, weight)
			continue
		}
		const leastSCV = 0.25 // of a delay that may also be 0
		delayed = min(max(delayed, (1+leastSCV)*delay*delay/square), 1)
		c.uniform(from*s.service, to*s.service, weight*(1-delayed))
		delay, square = delay/delayed, square/delayed
		width := (to - from) * (s.service + delay/x)
		c.addGamma(from*s.service, (x-from)*s.service+delay, square-delay*delay+width*width/12, weight*delayed)
	}
}

// averaged is the variance of the mean of a process over u times its memory,
// relative to the variance of the process.
func averaged(u float64) float64 {
	if u < 1e-4 {
		return 1
	}
	return 2 * (u + math.Expm1(-u)) / (u * u)
}
