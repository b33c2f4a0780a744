package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/tails"
)

// A throttle is what a quota does to a queue. That lies between two queues which
// chains solve: one with no quota, and one that is slowed evenly to it. Jobs that
// are long beside the period see the second, and so does a queue that is nearly
// full. The more rarely a period's work exceeds the quota, the nearer it is to the first.
type throttle struct {
	*queue
	even     *chain
	evenly   [2]delay // in it, beyond the time of a job alone
	full     float64  // its utilization
	variance float64  // of a period's work, over that with Poisson arrivals

	balance, bursts float64 // what the balancer and bursts make of that variance, and of the jobs present

	short float64 // near 1 for visits that are short beside the quota of a period, and near 0 for long ones
	skew  float64 // of the nearness

	stopLength float64 // seconds, where the queue is near the even one
}

// metered is the queue slowed evenly to its quota.
func (q *queue) metered() server {
	return server{func(n int) float64 { return q.Rate(n) * min(1, q.Quota/float64(min(n, q.threads))) }, q.server().flat}
}

func newThrottle(q *queue) *throttle {
	t := &throttle{queue: q, full: q.mean() / q.capacity, bursts: 1, short: 1 / (1 + shortScale*q.residual/(q.Quota*network.Period))}
	t.even, t.evenly = q.solveWith(q.metered())
	meetings := q.mean()*network.Period/q.size + t.full/(1-t.full) // no balancer helps a job that is alone
	if q.variance > 0 {
		bursty, _ := t.even.jobs()
		smooth, _ := solveChain(t.even.server, steady(q.mean())).jobs()
		t.bursts = bursty / smooth
	}
	t.balance = lerp(1, q.balancing.variance(), meetings/(meetings+aloneMeetings))
	t.variance = t.balance * math.Pow(t.bursts, burstVariance)
	t.skew = t.traits().dot(nearWeights())
	t.stopLength = network.Period * stopLength * (1 - t.short) * math.Pow(1-t.Quota/float64(t.threads), stopThreads) * math.Pow(t.variance, stopEven)
	return t
}

// traits are what the chance of a rare event depends on beside the margin, or their weights in its logarithm.
type traits struct {
	one, cores, small float64 // a constant, and two measures of the quota's size
	threads           float64 // the quota over them
	full              float64
	uneven            float64 // logarithms: of the residual over the mean visit,
	balance, bursts   float64 // of the factors that these put on the variance,
	crowded           float64 // and of the chance to share the cores, where there are several

	short, shortThreads, shortFull, shortShort float64 // that, and its products with others
}

func (t *throttle) traits() *traits {
	q, threads := t.Quota, t.Quota/float64(t.threads)
	return &traits{
		one: 1, cores: q / (1 + q), small: min(q, 1), threads: threads, full: t.full,
		uneven: math.Log(t.residual / t.size), balance: math.Log(t.balance), bursts: math.Log(t.bursts),
		crowded: math.Log(max(t.overall(t.evenly).chance, 1e-3)) * (1 - 1/max(q, 1)),
		short:   t.short, shortThreads: t.short * threads, shortFull: t.short * t.full, shortShort: t.short * t.short,
	}
}

func (a *traits) dot(b *traits) float64 {
	return a.one*b.one + a.cores*b.cores + a.threads*b.threads + a.full*b.full + a.short*b.short + a.uneven*b.uneven + a.balance*b.balance + a.small*b.small +
		a.crowded*b.crowded + a.shortThreads*b.shortThreads + a.shortFull*b.shortFull + a.shortShort*b.shortShort + a.bursts*b.bursts
}

// margin is how far the quota lies above a period's work, in standard deviations:
// by Chernoff's bound for a Poisson number of gamma variables of this residual size.
func (t *throttle) margin(residual, variance float64) float64 {
	more := t.returns + siblingQuota*t.siblings*t.size
	scv := max(2*(t.residual+more)/t.size-1, 0)
	visits := t.Quota * network.Period * (1 + scv) / (2 * (residual + more)) // that the quota pays for
	scv += loneSCV / visits
	tilt := math.Pow(t.full, scv/(1+scv))
	return math.Sqrt(2 * visits * max((1-tilt)/scv-tilt+t.full, 0) / variance)
}

// nearness is 0 for the queue with no quota, and 1 for the one that is slowed evenly.
func (t *throttle) nearness(residual float64) float64 {
	b := t.margin(residual, t.variance)
	return math.Exp(-b*nearSlope + t.skew*b/(b+nearKnee))
}

// gap is the delay that even slowing adds, for each unit of work.
func (t *throttle) gap(free, evenly delay) float64 {
	return max(evenly.mean+1/t.even.rate(1)-1/t.Rate(1)-free.mean, 0)
}

// stop adds the quota's stops to a run, and returns the delay that its crowd causes with them.
func (t *throttle) stop(run *tails.Run, free delay, inBurst, relief float64) delay {
	evenly := t.evenly[0].toward(t.evenly[1], inBurst)
	own := run.Service * (1 + run.SCV) / 2
	near := math.Pow(relief, stopRelief) * t.nearness(t.residual*math.Pow(own/t.residual, 1-t.full))
	stopped := near * t.gap(t.delays[0].toward(t.delays[1], inBurst), evenly)
	found := foundShare * t.short
	run.Stopped, run.Found = stopped*(1-found)*run.Service, stopped*found*t.size
	run.Bend = stopBend * (1 - t.full) * max(1-near, 0) * (1 - t.short)
	run.Stop = t.stopLength * math.Pow(max(near, 1e-9), stopNear)
	return free.toward(evenly, math.Pow(min(near, 1), swingPower))
}

// crowd gives the station's jobs that the quota holds up, and how far their variance exceeds their mean.
func (t *throttle) crowd(freeExcess float64) (jobs, excess float64) {
	near := t.nearness(t.residual)
	jobs = near * t.gap(t.overall(t.delays), t.overall(t.evenly)) * t.mean() * t.count
	return jobs, near * max(t.excess(t.even, t.evenly)-freeExcess, 0) * stopExcess
}

// throttled is, of the periods in which the queue ran, the share in which it ran out of its quota. It takes
// the station's utilization, which is higher than a closed job finds it, and the share of its jobs that wait for admission.
func (t *throttle) throttled(utilization, queued float64) float64 {
	full := 1 - (1-t.full)*math.Pow(min(max(1-utilization, 0)/(1-t.full), 1), outOwn)
	over := t.even.byPhase(func(n int) float64 { return indicator(float64(n) > t.Quota) })
	busy := t.even.byPhase(func(n int) float64 { return indicator(n > 0) })
	work := t.even.byPhase(func(n int) float64 { return indicator(n > 0) * t.even.rate(max(n, 1)) })
	var ran, out float64
	for i, share := range [2]float64{1 - t.share(), t.share()} {
		phase := *t
		phase.full = min(max(full+(work[i]/t.capacity-t.full)*outSwing*math.Exp(-outQueued*queued), 1e-100), 1-1e-9)
		runs := share * max(1-(1-busy[i])*math.Exp(-t.load[i]/t.size*network.Period), 1e-100)
		ran, out = ran+runs, out+runs*phase.runsOut(over[i]/max(busy[i], 1e-300))
	}
	return out / ran
}

// runsOut is the throttling under steady arrivals. With long jobs it is the share of the busy time with more jobs than the quota has cores.
func (t *throttle) runsOut(long float64) float64 {
	long = math.Pow(long, math.Pow(t.balancing.variance(), -outBalance))
	b := t.margin(t.residual, t.balance*math.Pow(t.bursts, outBursts))
	skew := t.traits().dot(outWeights())
	brief := 1 / (1 + outBrief*t.residual/network.Period)
	return min(lerp(long, 1, brief)*math.Exp(-b*outSlope+skew*b/(b+outKnee)), 1)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
