package layered

// A pool is the places of one replica, or of a class with a limit. What a job does
// while it holds one is replaced by a flow-equivalent server: a replica's own queue
// in series with the rest, whose jobs without a limit would be a Poisson number and a
// negative binomial one, as at a delay and some queues.
// Source: Chandy, Herzog and Woo, IBM Journal of Research and Development 19(1), 1975.
type pool struct {
	places int

	own     server  // of the replica's queue
	ownLoad float64 // work per second there, or 0

	rest      float64 // mean jobs elsewhere without a limit
	restDelay float64 // those of them that are held up
	crowd     crowd   // of those
}

// An equivalent is a pool's flow-equivalent server. Its rates are multiples of the mean arrival rate.
type equivalent struct {
	rates []float64 // with 1, 2, … places taken
	own   []float64 // mean jobs of those at the replica's own queue
	holds holds     // without bursts
}

func (e *equivalent) server() server {
	return server{func(n int) float64 { return e.rates[n-1] }, len(e.rates)}
}

// equivalent adds one job at a time, as mean value analysis does. It returns nil
// for a pool that arrivals at peak times their mean rate as good as never fill.
func (p pool) equivalent(peak float64) *equivalent {
	const negligible = 1e-13
	e, restTimes := &equivalent{}, make([]float64, 1, 32)
	first, split := 0, []float64{1} // the probabilities of first, first+1, … jobs at the own queue
	chance := 1.0                   // of n jobs at the peak, over that of the likeliest number
	for n := 1; n <= p.places; n++ {
		restTimes = append(restTimes, p.restTime(n, restTimes[n-1]))
		if most := first + len(split); p.ownLoad > 0 {
			split = append(split, split[len(split)-1]*p.ownLoad/p.own.rate(min(most, p.own.flat)))
		}
		var time, own float64
		for i := range split {
			if first+i < n && (p.ownLoad == 0 || i < len(split)-1) {
				split[i] *= restTimes[n-first-i]
			}
			time, own = time+split[i], own+split[i]*float64(first+i)
		}
		if chance = min(chance*peak*time, 1); chance < negligible {
			return nil
		}
		for i := range split {
			split[i] /= time
		}
		for ; split[0] < negligible; first++ {
			split = split[1:]
		}
		for split[len(split)-1] < negligible {
			split = split[:len(split)-1]
		}
		e.rates, e.own = append(e.rates, 1/time), append(e.own, own/time)
	}
	return e
}

// restTime is the chance of n jobs elsewhere over that of n−1, from the ratio
// before it: the recursion of Delaporte's distribution, with three cumulants matched.
func (p *pool) restTime(n int, before float64) float64 {
	if p.crowd.excess < 1e-100 || p.rest < 1e-100 {
		return p.rest / float64(n)
	}
	// A tail that cannot hold the excess is made longer, but a few jobs must not make it endless.
	const longest = 8 // times its length; by judgement
	length := p.crowd.length / p.crowd.excess
	length = min(max(length, p.crowd.excess/p.rest), longest*length)
	queued := min(p.crowd.excess/length, p.rest)
	free, ratio := max(p.rest-queued, 0), length/(1+length)
	next := free + ratio*(queued/length+float64(n-1))
	if n > 1 {
		next -= free * ratio / before
	}
	// Rounding may lead away from a tail that is very light.
	return max(next, (free+queued/(1+length))) / float64(n)
}

// capacity is the rate with all places taken.
func (e *equivalent) capacity() float64 { return e.rates[len(e.rates)-1] }

// elasticity is 1 where one more place would add its full share to the capacity, and 0 where it would add nothing.
func (e *equivalent) elasticity() float64 {
	n := len(e.rates)
	if n == 1 {
		return 1
	}
	return min(max((e.rates[n-1]/e.rates[n-2]-1)*float64(n-1), 0), 1)
}

// An admission is the steady state of a pool. Its times are multiples of the mean time between arrivals.
type admission struct {
	waits     [2]delay // for a place, by phase
	overall   delay
	balanced  float64 // the balancer's factor on their mean
	waiting   float64 // mean jobs, were the replica picked at random and the hold exponential
	own, rest float64 // mean jobs admitted, likewise
	excess    float64 // of the variance of all jobs over their mean, likewise
}

// admit needs an offer with a mean of 1, below the capacity.
func (e *equivalent) admit(o offer, b balancing) admission {
	random := solveChain(e.server(), o)
	places := len(e.rates)
	waits := func(c *chain, replicas int) [2]delay {
		each := 1 / (e.capacity() * float64(replicas))
		return c.delays(func(found int) float64 { return float64(max(found+1-places*replicas, 0)) * each }, each)
	}
	a, atRandom, inBurst := admission{waits: b.delays(random, waits), balanced: 1}, waits(random, 1), o.share()*o.load[1]
	a.overall, a.waiting = a.waits[0].toward(a.waits[1], inBurst), atRandom[0].toward(atRandom[1], inBurst).mean
	if a.waiting > 0 {
		a.balanced = min(a.overall.mean/a.waiting, 1)
	}
	_, a.excess = random.jobs()
	admitted := random.mean(func(n int) float64 { return float64(n) })
	a.own = random.mean(func(n int) float64 {
		if n == 0 {
			return 0
		}
		return e.own[n-1]
	})
	a.rest = admitted - a.own
	return a
}
