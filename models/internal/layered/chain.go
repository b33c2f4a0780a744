package layered

import "math"

// A server says how fast a queue works with n ≥ 1 jobs present. From flat jobs on, that stays the same.
type server struct {
	rate func(n int) float64
	flat int
}

// An offer is the work per second that comes to a queue, in two phases: between
// bursts and in them. Each phase ends at a rate, per mean service time.
type offer struct{ load, ends [2]float64 }

func steady(load float64) offer { return offer{[2]float64{load, load}, [2]float64{1, 1}} }

// share is that of the time which is in a burst.
func (o offer) share() float64 { return o.ends[0] / (o.ends[0] + o.ends[1]) }

func (o offer) mean() float64 { return o.load[0] + o.share()*(o.load[1]-o.load[0]) }

// times multiplies the load, and the pace at which phases change.
func (o offer) times(load, pace float64) offer {
	return offer{[2]float64{load * o.load[0], load * o.load[1]}, [2]float64{pace * o.ends[0], pace * o.ends[1]}}
}

// A chain is the steady state of a queue with exponential service. With steady
// arrivals it is a birth-death chain, and with bursts a quasi-birth-death chain.
// Source: Latouche and Ramaswami, Introduction to Matrix Analytic Methods in Stochastic Modeling, 1999.
type chain struct {
	server
	offer
	p [][2]float64 // by jobs present and by phase, up to the tail

	// tail holds the sums of p(n), k·p(n) and k²·p(n) over n = len(p) + k, k ≥ 0.
	tail [3][2]float64
}

// solveChain needs a mean load below the server's last rate.
func solveChain(s server, o offer) *chain {
	// With twice the speed that any phase needs, this many jobs are as good as never present.
	top := 64
	for top < s.flat && (s.rate(top) < 2*o.load[1] || float64(top) < 2*o.load[1]) {
		top *= 2
	}
	top = min(top, s.flat)
	c := &chain{server: s, offer: o, p: make([][2]float64, top)}

	// turns[i] is the chance that the queue, from phase i, first gets shorter in the other phase.
	last := s.rate(top)
	tailTurns := o.tailTurns(last)
	turns := tailTurns
	for n := top - 1; n >= 0; n-- {
		change := [2]float64{o.ends[0] + o.load[0]*turns[0], o.ends[1] + o.load[1]*turns[1]}
		if c.p[n] = [2]float64{change[1], change[0]}; n > 0 {
			total := s.rate(n) + change[0] + change[1]
			turns = [2]float64{change[0] / total, change[1] / total}
			c.p[n] = turns
		}
	}
	const huge = 1e100
	live, total := 0, c.p[0][0]+c.p[0][1]
	for n := 1; n < top; n++ {
		c.p[n] = o.step(c.p[n], s.rate(n)).after(c.p[n-1])
		if total += c.p[n][0] + c.p[n][1]; total > huge {
			scale(c.p[live:n+1], 1/total)
			for total = 1; c.p[live] == [2]float64{}; {
				live++
			}
		}
	}
	r := o.step(tailTurns, last)
	all := r.geometricSum()
	c.tail[0] = all.after(r.after(c.p[top-1]))
	c.tail[1] = all.after(r.after(c.tail[0]))
	pairs := all.after(r.after(c.tail[1]))
	c.tail[2] = [2]float64{2*pairs[0] + c.tail[1][0], 2*pairs[1] + c.tail[1][1]}
	total += c.tail[0][0] + c.tail[0][1]
	scale(c.p, 1/total)
	scale(c.tail[:], 1/total)
	return c
}

func scale(pairs [][2]float64, factor float64) {
	for i := range pairs {
		pairs[i][0] *= factor
		pairs[i][1] *= factor
	}
}

// tailTurns is for a queue that works at one rate. The two chances add up to
// 1 − z, for the root z of the chain's cubic that lies between 0 and 1.
func (o offer) tailTurns(rate float64) [2]float64 {
	if o.load[0] == o.load[1] {
		return [2]float64{0.5, 0.5} // the phases are alike, so any will do
	}
	low, high := 0.0, 1.0
	var spare [2]float64
	for range 60 {
		sum := (low + high) / 2
		z := 1 - sum
		spare = [2]float64{rate - o.load[0]*z, rate - o.load[1]*z}
		if sum*spare[0]*spare[1] > z*(o.ends[0]*spare[1]+o.ends[1]*spare[0]) {
			high = sum
		} else {
			low = sum
		}
	}
	first := min((1-high)*o.ends[0]/spare[0], high)
	return [2]float64{first, high - first}
}

// A matrix leads from the probabilities of n jobs, by phase, to those of n+1.
type matrix [2][2]float64

func (o offer) step(turns [2]float64, rate float64) matrix {
	a, b := o.load[0]/rate, o.load[1]/rate
	return matrix{{a * (1 - turns[0]), a * turns[0]}, {b * turns[1], b * (1 - turns[1])}}
}

func (m matrix) after(p [2]float64) [2]float64 {
	return [2]float64{p[0]*m[0][0] + p[1]*m[1][0], p[0]*m[0][1] + p[1]*m[1][1]}
}

// geometricSum is I + m + m² + ….
func (m matrix) geometricSum() matrix {
	det := math.Max((1-m[0][0])*(1-m[1][1])-m[0][1]*m[1][0], 1e-100)
	return matrix{{(1 - m[1][1]) / det, m[0][1] / det}, {m[1][0] / det, (1 - m[0][0]) / det}}
}

// mean is the time average of a function of the jobs present, which is constant in the tail.
func (c *chain) mean(f func(n int) float64) float64 {
	sum := f(len(c.p)) * (c.tail[0][0] + c.tail[0][1])
	for n, p := range c.p {
		sum += f(n) * (p[0] + p[1])
	}
	return sum
}

// byPhase is the mean within each phase.
func (c *chain) byPhase(f func(n int) float64) (means [2]float64) {
	for i := range means {
		sum, total := f(len(c.p))*c.tail[0][i], c.tail[0][i]
		for n, p := range c.p {
			sum, total = sum+f(n)*p[i], total+p[i]
		}
		means[i] = sum / total
	}
	return means
}

// jobs gives the mean number present, and by how much its variance exceeds that.
func (c *chain) jobs() (mean, excess float64) {
	top := float64(len(c.p))
	var square float64
	for i := range 2 {
		mean += top*c.tail[0][i] + c.tail[1][i]
		square += top*top*c.tail[0][i] + 2*top*c.tail[1][i] + c.tail[2][i]
		for n, p := range c.p {
			mean += float64(n) * p[i]
			square += float64(n) * float64(n) * p[i]
		}
	}
	return mean, max(square-mean*mean-mean, 0)
}

// A delay describes what an arrival finds: its time beyond that of a job alone,
// as a multiple of its work, if the crowd stood still.
type delay struct {
	chance       float64 // that there is any
	mean, square float64
}

// toward mixes two delays. One that is too rare to compute with becomes none.
func (d delay) toward(other delay, share float64) delay {
	const negligible = 1e-30
	d = delay{lerp(d.chance, other.chance, share), lerp(d.mean, other.mean, share), lerp(d.square, other.square, share)}
	if d.chance < negligible {
		return delay{}
	}
	return d
}

func lerp(a, b, share float64) float64 { return a + share*(b-a) }

// delays gives the delay in each phase, for a function of the jobs found that rises by slope for each in the tail.
func (c *chain) delays(f func(found int) float64, slope float64) (delays [2]delay) {
	const rounding = 1e-9
	var totals [2]float64
	for n, p := range c.p {
		x := f(n)
		for i := range p {
			totals[i] += p[i]
			if math.Abs(x) > rounding {
				d := &delays[i]
				d.chance, d.mean, d.square = d.chance+p[i], d.mean+x*p[i], d.square+x*x*p[i]
			}
		}
	}
	x := f(len(c.p))
	for i, d := range delays {
		mass, first, second := c.tail[0][i], c.tail[1][i], c.tail[2][i]
		total := totals[i] + mass
		delays[i] = delay{(d.chance + mass) / total, (d.mean + x*mass + slope*first) / total,
			(d.square + x*x*mass + 2*x*slope*first + slope*slope*second) / total}
	}
	return delays
}

// slowdowns are the delays of jobs that share the server, and bring so many others along.
func (c *chain) slowdowns(along int) [2]delay {
	top, alone := len(c.p), 1/c.rate(1)
	return c.delays(func(found int) float64 { return float64(found+1+along)/c.rate(min(found+1+along, top)) - alone }, 1/c.rate(top))
}
