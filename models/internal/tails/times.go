package tails

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// A Time is the distribution of a part of a response, for solvers that build
// one up along a call graph. Its moments are known at once, and it is drawn on
// a lattice only for [Time.Percentiles]. Nothing changes it once it is made.
type Time struct {
	Mean, Variance float64
	Delay          float64 // the part of the mean that is not the job's own service

	// Echo is the covariance of two such times in a row, which meet the same crowds.
	Echo float64

	draw func(d *drawing, perSecond float64) lattice
}

// A drawing keeps what is needed more than once for one set of percentiles.
type drawing struct {
	shapes map[float64]*shape // by squared coefficient of variation
	drawn  map[*Time]scaled
}

type scaled struct {
	lattice
	perSecond float64
}

// of draws each time once, since a service may have many callers.
func (d *drawing) of(t *Time, perSecond float64) lattice {
	known, ok := d.drawn[t]
	if !ok {
		known = scaled{t.draw(d, perSecond), perSecond}
		d.drawn[t] = known
	}
	if known.perSecond == perSecond {
		return known.lattice
	}
	var factor shape
	floats.AddConst(perSecond/known.perSecond, factor[:])
	return known.times(&factor)
}

func (d *drawing) shape(scv float64) *shape {
	if d.shapes[scv] == nil {
		d.shapes[scv] = new(serviceShape(scv))
	}
	return d.shapes[scv]
}

// Percentiles gives those at network.Levels, scaled to a mean.
func (t *Time) Percentiles(mean float64) []float64 {
	d := &drawing{map[float64]*shape{}, map[*Time]scaled{}}
	return readPercentiles(t.Mean, t.Variance, mean, func(perSecond float64) lattice {
		clear(d.drawn)
		return d.of(t, perSecond)
	})
}

// SCV is the squared coefficient of variation.
func (t *Time) SCV() float64 { return t.Variance / max(t.Mean*t.Mean, math.SmallestNonzeroFloat64) }

// Wait is a delay of this mean that only a share of the jobs have. Theirs is gamma distributed.
func Wait(mean, share, scv float64) *Time {
	if !(mean > 0 && share > 0) {
		mean, share = 0, 1
	}
	each := mean / share
	return &Time{Mean: mean, Delay: mean, Variance: mean * (each*(1+scv) - mean), draw: func(_ *drawing, perSecond float64) lattice {
		c := &canvas{perSecond: perSecond}
		c.uniform(0, 0, 1-share)
		c.addGamma(0, each, each*each*scv, share)
		return c.lattice()
	}}
}

// Sum is one time after another.
func Sum(a, b *Time) *Time {
	s := summary{a.Mean + b.Mean, a.Delay + b.Delay, a.Variance + b.Variance, 0}
	return s.time(a.Echo+b.Echo, func(d *drawing, perSecond float64) lattice { return d.of(a, perSecond).plus(d.of(b, perSecond)) })
}

// time takes the drawing of the sum as if its parts were independent.
func (s summary) time(echo float64, independent func(*drawing, float64) lattice) *Time {
	return &Time{Mean: s.mean, Delay: s.delay, Variance: s.variance + s.covariance, Echo: echo,
		draw: func(d *drawing, perSecond float64) lattice { return s.correlate(independent(d, perSecond)) }}
}

// mostConvolved is the mean number of repeats above which their sum is drawn as a gamma variable.
const mostConvolved = 8

// Repeat is t so many times in a row: the whole part always, and once more by chance.
func (t *Time) Repeat(times float64) *Time {
	whole, chance := math.Modf(times)
	return t.compound(times, chance*(1-chance), func(once lattice) lattice {
		sum := once
		if whole == 0 {
			sum = newLattice()
			sum[0] = 1
		}
		for range int(whole) - 1 {
			sum = sum.plus(once)
		}
		if chance == 0 {
			return sum
		}
		return mix(sum, sum.plus(once), chance)
	})
}

// Geometric is t a geometric number of times in a row, with this mean.
func (t *Time) Geometric(times float64) *Time {
	if times <= 1 {
		return t.Repeat(times)
	}
	again := 1 - 1/times
	return t.compound(times, times*(times-1), func(once lattice) lattice {
		sum, back := newLattice(), once.reversed()
		for i := range sum {
			sum[i] = ((1-again)*once[i] + again*floats.Dot(sum[:i], back[points-1-i:points-1])) / (1 - again*once[0])
		}
		return sum
	})
}

// compound is a random number of repeats, of which the mean and variance are given.
func (t *Time) compound(times, variance float64, convolve func(once lattice) lattice) *Time {
	if times == 1 {
		return t
	}
	pairs := variance + times*(times-1)
	// A crowd is forgotten after a few visits.
	const remembered = 8
	s := summary{times * t.Mean, times * t.Delay, times*t.Variance + variance*t.Mean*t.Mean, pairs * t.Echo / max(times/remembered, 1)}
	return s.time(times*times*t.Echo/max(times/2, 1), func(d *drawing, perSecond float64) lattice {
		if times <= mostConvolved {
			return convolve(d.of(t, perSecond))
		}
		c := &canvas{perSecond: perSecond}
		c.addGamma(0, s.mean, s.variance, 1)
		return c.lattice()
	})
}

// mix is b with a chance, and else a.
func mix(a, b lattice, chance float64) lattice {
	mixture := floats.ScaleTo(newLattice(), 1-chance, a)
	floats.AddScaled(mixture, chance, b)
	return mixture
}

// Mix is b with a chance, and else a.
func Mix(a, b *Time, chance float64) *Time {
	between := func(x, y float64) float64 { return x + chance*(y-x) }
	apart := chance * (1 - chance) * (a.Mean - b.Mean) * (a.Mean - b.Mean)
	return &Time{
		Mean: between(a.Mean, b.Mean), Variance: between(a.Variance, b.Variance) + apart, Delay: between(a.Delay, b.Delay), Echo: between(a.Echo, b.Echo) + apart,
		draw: func(d *drawing, perSecond float64) lattice {
			return mix(d.of(a, perSecond), d.of(b, perSecond), chance)
		},
	}
}

// Scale multiplies the time, where only its delay has changed.
func (t *Time) Scale(factor float64) *Time {
	if factor == 1 {
		return t
	}
	return &Time{
		Mean: factor * t.Mean, Delay: max(t.Delay+(factor-1)*t.Mean, 0), Variance: factor * factor * t.Variance, Echo: factor * factor * t.Echo,
		draw: func(d *drawing, perSecond float64) lattice { return d.of(t, factor*perSecond) },
	}
}

// Max is the longer of two times. With the chance together they rise and fall
// as one, and otherwise they are independent.
func Max(a, b *Time, together float64) *Time {
	first, second := longerPart(a, b)
	third, fourth := longerPart(b, a)
	mean := (1-together)*(first+third) + together*max(a.Mean, b.Mean)
	square := (1-together)*(second+fourth) + together*max(a.Variance+a.Mean*a.Mean, b.Variance+b.Mean*b.Mean)
	ofA := first / (first + third)
	return &Time{
		Mean: mean, Variance: max(square-mean*mean, 0), Echo: ofA*a.Echo + (1-ofA)*b.Echo,
		Delay: (first*a.Delay/a.Mean + third*b.Delay/b.Mean) * mean / (first + third),
		draw: func(d *drawing, perSecond float64) lattice {
			x, y := floats.CumSum(newLattice(), d.of(a, perSecond)), floats.CumSum(newLattice(), d.of(b, perSecond))
			masses, below := newLattice(), 0.0
			for i := range masses {
				masses[i] = (1-together)*x[i]*y[i] + together*min(x[i], y[i]) - below
				below += masses[i]
			}
			return masses
		},
	}
}

// longerPart gives E[A; A > B] and E[A²; A > B] for independent gamma variables.
func longerPart(a, b *Time) (first, second float64) {
	const leastSCV = 1e-3 // keeps the beta function accurate
	scvA, scvB := max(a.SCV(), leastSCV), max(b.SCV(), leastSCV)
	x := a.Mean * scvA / (a.Mean*scvA + b.Mean*scvB)
	return a.Mean * mathext.RegIncBeta(1/scvB, 1/scvA+1, x), (a.Variance + a.Mean*a.Mean) * mathext.RegIncBeta(1/scvB, 1/scvA+2, x)
}

// A Run is a job's time on a processor, or its service anywhere else.
type Run struct {
	Service, SCV float64 // the mean with no delay, and the squared coefficient of variation

	// Slowed is the mean delay from sharing the processor, which a job has with the
	// Chance. Swing is the standard deviation of all the delay that a crowd would cause
	// if it stood still, and it is forgotten in Memory visits of the mean length.
	Slowed, Chance float64
	Swing, Memory  float64

	// A quota stops a job for Found whatever its work, and for Stopped in proportion to
	// its work to the power 1 + Bend. Stop is the variance of that over its mean.
	Found, Stopped, Bend, Stop float64
}

// Time gives the run's distribution.
func (r Run) Time() *Time {
	crowd := stay{scv: r.SCV, swing: r.Swing, memory: max(r.Memory, 1e-9), sharing: &sharing{}}
	paced := r.Service + r.Slowed
	byWork := r.SCV * paced * paced
	if r.Stopped > 0 {
		bent := r.moment(1 + r.Bend)
		byWork += r.Stopped * (2*paced*r.SCV*(1+r.Bend) + r.Stopped*max(r.moment(2+2*r.Bend)/(bent*bent)-1, 0))
	}
	return &Time{
		Mean: paced + r.Stopped + r.Found, Delay: r.Slowed + r.Stopped + r.Found,
		Variance: byWork + crowd.crowdVariance() + r.Stop*(r.Stopped+r.Found),
		Echo:     r.Swing * r.Swing * math.Exp(-1/crowd.memory),
		draw: func(d *drawing, perSecond float64) lattice {
			c := &canvas{perSecond: perSecond}
			r.paint(c, d.shape(r.SCV), crowd.memory)
			return c.lattice()
		},
	}
}

// moment is the mean of a power of the work, which is gamma distributed with mean 1.
func (r *Run) moment(power float64) float64 {
	shape := 1 / max(r.SCV, 1e-4)
	above, _ := math.Lgamma(shape + power)
	below, _ := math.Lgamma(shape)
	return math.Exp(above - below - power*math.Log(shape))
}

// paint mixes over the job's work x. Given x, the delay is 0 or gamma.
func (r *Run) paint(c *canvas, work *shape, memory float64) {
	// Squared coefficients of variation of a delay that may also be 0, by judgement.
	const least, ofStops = 0.25, 0.6
	var bent [cells]float64
	for cell := range bent {
		bent[cell] = math.Pow(work.middle(cell), 1+r.Bend)
	}
	floats.Scale(1/floats.Dot(bent[:], cellWeights[:]), bent[:])
	for cell, weight := range cellWeights {
		x, from, to := work.middle(cell), work[cell], work[cell+1]
		stopped := r.Found + bent[cell]*r.Stopped
		delay := x*r.Slowed + stopped
		if !(delay > 1e-9*x*r.Service) {
			c.uniform(from*r.Service, to*r.Service, weight)
			continue
		}
		square := delay*delay + r.Swing*r.Swing*x*x*averaged(x/memory) + r.Stop*stopped
		spared := math.Pow(1-r.Chance, 1+x/memory) * max(1-(1+ofStops)*stopped*stopped/square, 0)
		delayed := min(max(1-spared, (1+least)*delay*delay/square), 1)
		c.uniform(from*r.Service, to*r.Service, weight*(1-delayed))
		delay, square = delay/delayed, square/delayed
		width := (to - from) * (r.Service + r.Slowed + r.Stopped*bent[cell]/x)
		c.addGamma(from*r.Service, (x-from)*r.Service+delay, square-delay*delay+width*width/12, weight*delayed)
	}
}
