package tails

import "math"

// A line is the wait in a first-come queue: a job that finds n ≥ units others
// waits for n − units + 1 departures.
type line struct {
	crowd *crowd
	units int
	mean  float64 // of the wait
	gap   float64 // mean time between those departures
	scv   float64 // of that time
	first float64 // the first such time, which is already under way, in gaps
}

// newLine returns nil if nobody waits.
func newLine(c *crowd, units int, mean, scv, first float64) *line {
	l := &line{crowd: c, units: units, mean: mean, scv: scv, first: first}
	ahead := c.mean(l.ahead)
	if !(mean > 0 && ahead > 1e-9) {
		return nil
	}
	l.gap = mean / ahead
	return l
}

// ahead is the wait in gaps.
func (l *line) ahead(n int) float64 {
	if n < l.units {
		return 0
	}
	return float64(n-l.units) + l.first
}

// chance is the probability of having to wait.
func (l *line) chance() float64 {
	return l.crowd.mean(func(n int) float64 { return min(l.ahead(n)/l.first, 1) })
}

// noise is the variance of the wait that remains when the crowd is known.
func (l *line) noise() float64 { return l.mean * l.gap * l.scv }

// lattice draws the waits towards their mean, so that the crowd's variance
// shrinks by damping. Counts are merged while their waits overlap.
func (l *line) lattice(damping, perSecond float64) lattice {
	c := &canvas{perSecond: perSecond}
	pull := math.Sqrt(damping)
	stride := pull * l.gap * float64(l.crowd.stride)
	blur := stride * stride / 12 * (1 - 1/float64(l.crowd.stride*l.crowd.stride))
	var first, mass, sum, squares float64
	for i, p := range l.crowd.p {
		wait := l.mean + pull*(l.gap*l.ahead(l.crowd.count(i))-l.mean)
		if mass == 0 {
			first = wait
		}
		mass, sum, squares = mass+p, sum+p*wait, squares+p*(wait*wait+wait*l.gap*l.scv)
		last := i+1 == len(l.crowd.p)
		if !last {
			next := l.mean + pull*(l.gap*l.ahead(l.crowd.count(i+1))-l.mean)
			last = next-first > min(0.25*first, 0.1*l.mean+0.5*math.Sqrt(first*l.gap*l.scv))
		}
		if last && mass > 0 {
			mean := sum / mass
			c.addGamma(0, mean, squares/mass-mean*mean+blur, mass)
			mass, sum, squares = 0, 0, 0
		}
	}
	return c.lattice()
}

// moments are the first three moments of a mixture of gamma variables, times its weight.
type moments struct{ weight, first, second, third float64 }

func (m *moments) add(weight, mean, scv float64) {
	m.weight += weight
	m.first += weight * mean
	m.second += weight * mean * mean * (1 + scv)
	m.third += weight * mean * mean * mean * (1 + scv) * (1 + 2*scv)
}

// gap gives the mean and squared coefficient of variation of the service that
// each job ahead stands for. Among Poisson arrivals it is the residual service,
// as in the Pollaczek-Khinchine formula; among confined jobs, a whole one.
func (m *moments) gap(confined float64) (mean, scv float64) {
	residual, residualSCV := m.second/(2*m.first), 4*m.third*m.first/(3*m.second*m.second)-1
	whole, wholeSCV := m.first/m.weight, m.second*m.weight/(m.first*m.first)-1
	return residual + confined*(whole-residual), max(residualSCV+confined*(wholeSCV-residualSCV), 0)
}

// part is the wait of some of the jobs that do wait: those between two
// shares of them, in the order of the crowds that they find.
func (l *line) part(from, to float64) *line {
	found := &crowd{l.crowd.first, l.crowd.stride, make([]float64, len(l.crowd.p))}
	var below float64
	chance := l.chance()
	for i, p := range l.crowd.p {
		if l.crowd.count(i) >= l.units {
			found.p[i] = max(min(below+p/chance, to)-max(below, from), 0) / (to - from)
			below += p / chance
		}
	}
	part := *l
	part.crowd, part.mean = found, l.gap*found.mean(l.ahead)
	return &part
}
