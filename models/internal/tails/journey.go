package tails

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A passage is the time that a job takes for one leg.
type passage struct {
	*leg
	stays []*stay // by visit

	// echoes is, by visit, the sum of the crowd's correlations with all later visits there.
	echoes []float64

	// linked is the covariance that comes of wakes and of spin locks.
	linked float64
}

// A summary describes a sum of times.
type summary struct {
	mean, delay float64 // delay is the part of the mean that crowds cause
	variance    float64 // were the times independent
	covariance  float64 // what their dependence adds to that
}

func (p *passage) summary() summary {
	means := make([]float64, len(p.stays))
	for i, s := range p.stays {
		means[i] = s.mean
	}
	sum := summary{covariance: p.linked}
	var square float64
	for i, s := range p.stays {
		later := floats.Dot(p.onward.RawRowView(i), means) - s.mean
		sum.mean += p.visits[i] * s.mean
		sum.delay += p.visits[i] * (s.mean - s.service)
		square += p.visits[i] * (s.variance() + s.mean*s.mean + 2*s.mean*later)
		sum.covariance += 2 * p.visits[i] * p.echoes[i] * s.damping * s.swing * s.swing
	}
	sum.variance = max(square-sum.mean*sum.mean, 0)
	return sum
}

// correlate gives a sum of independent times their covariance, as a common
// factor on the delays. In heavy traffic, where a crowd stands still, that is exact.
func (s summary) correlate(independent lattice) lattice {
	variance := s.covariance / (s.variance + s.mean*s.mean) // of the factor
	if !(variance > 1e-3) {
		return independent
	}
	share := min(max(s.delay/s.mean, math.Sqrt(variance/roughestCube)), 1)
	factor := gammaShape(min(variance/(share*share), roughestCube))
	for i := range factor {
		factor[i] = 1 + share*(factor[i]-1)
	}
	return independent.times(&factor)
}

func (p *passage) lattice(service *shape, perSecond float64) lattice {
	stays := make([]lattice, len(p.stays))
	for i, s := range p.stays {
		stays[i] = s.lattice(service, perSecond)
	}
	total := newLattice()
	total[0] = 1 - floats.Sum(p.Start)
	for i, rest := range p.remaining(stays) {
		floats.AddScaled(total, p.Start[i], rest)
	}
	return p.summary().correlate(total)
}

// A journey is the time that a job takes from its admission on.
type journey struct {
	passages   []passage
	covariance float64 // between them
}

func (j *journey) summary() summary {
	sum := summary{covariance: j.covariance}
	for i := range j.passages {
		part := j.passages[i].summary()
		sum.mean, sum.delay = sum.mean+part.mean, sum.delay+part.delay
		sum.variance += part.variance + part.covariance
	}
	return sum
}

// lattice needs at least one passage.
func (j *journey) lattice(service *shape, perSecond float64) lattice {
	total := j.passages[0].lattice(service, perSecond)
	for _, p := range j.passages[1:] {
		total = total.plus(p.lattice(service, perSecond))
	}
	return j.summary().correlate(total)
}
