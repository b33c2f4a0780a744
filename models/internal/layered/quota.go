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
}

// metered is the queue slowed evenly to its quota.
func (q *queue) metered() server {
	return server{func(n int) float64 { return q.Rate(n) * min(1, q.Quota/float64(min(n, q.threads))) }, q.server().flat}
}

func newThrottle(q *queue) *throttle {
	t := &throttle{queue: q, full: q.mean() / q.capacity()}
	t.even, t.evenly = q.solveWith(q.metered())
	meetings := q.mean()*network.Period/q.size + t.full/(1-t.full) // no balancer helps a job that is alone
	t.variance = lerp(1, q.balancing.variance(), meetings/(meetings+aloneMeetings))
	if q.variance > 0 {
		bursty, _ := t.even.jobs()
		smooth, _ := solveChain(t.even.server, steady(q.mean())).jobs()
		t.variance *= math.Pow(bursty/smooth, burstVariance)
	}
	return t
}

// margin is how far the quota lies above a period's work, in standard deviations:
// by Chernoff's bound for a Poisson number of gamma variables of this residual size.
func (t *throttle) margin(residual float64) float64 {
	scv := max(2*(t.residual+returnQuota*t.returns)/t.size-1, 0)
	visits := t.Quota * network.Period * (1 + scv) / (2 * residual) // that the quota pays for
	scv += loneSCV / visits
	u := t.full
	tilt := math.Pow(u, scv/(1+scv))
	return math.Sqrt(2 * visits * max((1-tilt)/scv-tilt+u, 0) / t.variance)
}

// short is near 1 for visits that are short beside the quota of a period, and near 0 for long ones.
func (t *throttle) short() float64 {
	return 1 / (1 + shortScale*t.residual/(t.Quota*network.Period))
}

// nearness is 0 for the queue with no quota, and 1 for the one that is slowed evenly.
func (t *throttle) nearness(residual float64) float64 {
	b := t.margin(residual + returnQuota*t.returns)
	q, c := t.Quota, float64(t.threads)
	skew := n0 + n1*q/(1+q) + n2*q/c + n3*t.full + n4*t.short() + n5*math.Log(t.residual/t.size) + n6*math.Log(t.variance) +
		n7*min(q, 1) + n8*math.Log(max(t.overall(t.evenly).chance, 1e-3))*(1-1/max(q, 1)) + n9*t.short()*q/c + n10*t.short()*t.full + n11*t.short()*t.short()
	return math.Exp(-b*(nearSlope+nearCurve*nearCurve*b) + skew*b/(b+nearKnee))
}

// gap is the delay that even slowing adds, for each unit of work.
func (t *throttle) gap(free, evenly delay) float64 {
	return max(evenly.mean+1/t.even.rate(1)-1/t.Rate(1)-free.mean, 0)
}

// stop adds the quota's stops to a run, and returns the delay that its crowd causes with them.
func (t *throttle) stop(run *tails.Run, free delay, inBurst float64) delay {
	evenly := t.evenly[0].toward(t.evenly[1], inBurst)
	own := run.Service * (1 + run.SCV) / 2
	near := t.nearness(t.residual * math.Pow(own/t.residual, ownSize*(1-t.full)))
	stopped := near * t.gap(t.delays[0].toward(t.delays[1], inBurst), evenly)
	found := foundShare * t.short()
	run.Stopped, run.Found = stopped*(1-found)*run.Service, stopped*found*t.size
	run.Bend = stopBend * math.Pow(1-t.full, bendPower) * math.Pow(max(1-near, 0), bendNear) * (1-t.short())
	run.Stop = network.Period * stopLength * math.Pow(1-t.Quota/float64(t.threads), stopThreads) *
		math.Pow(1-t.short(), stopShort) * math.Pow(max(near, 1e-9), stopNear) * math.Pow(t.variance, stopEven)
	return free.toward(evenly, math.Pow(min(near, 1), swingPower))
}

// crowd gives the station's jobs that the quota holds up, and how far their variance exceeds their mean.
func (t *throttle) crowd(freeExcess float64) (jobs, excess float64) {
	near := t.nearness(t.residual)
	jobs = near * t.gap(t.overall(t.delays), t.overall(t.evenly)) * t.mean() * t.count
	return jobs, near * max(t.excess(t.even, t.evenly)-freeExcess, 0) * stopExcess
}

// throttled is, of the periods in which the queue ran, the share in which it ran out of its quota.
// With long jobs that is the share of its busy time with more jobs than the quota has cores.
func (t *throttle) throttled() float64 {
	over := t.even.mean(func(n int) float64 { return indicator(float64(n) > t.Quota) })
	long := over / max(t.even.mean(func(n int) float64 { return indicator(n > 0) }), 1e-300)
	long = math.Pow(long, math.Pow(t.balancing.variance(), -t8))
	b := t.margin(t.residual + returnQuota*t.returns)
	q, c := t.Quota, float64(t.threads)
	skew := t0 + t1*q/(1+q) + t2*q/c + t3*t.full + t4*t.short() + t5*math.Log(t.residual/t.size) + t6*math.Log(t.variance) + t9*min(q, 1)
	brief := 1 / (1 + t7*t.residual/network.Period)
	return min(lerp(long, 1, brief)*math.Exp(-b*(outSlope+outCurve*outCurve*b)+skew*b/(b+outKnee)), 1)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
