package fluid

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// A queue is the state of a node.
type queue struct {
	*node
	balancer network.Balancer
	replicas int
	cohorts  []cohort  // the oldest first
	held     []float64 // by use: jobs that have come, and have not gone on

	// evenness scales the jobs that wait, for a balancer that does better than chance.
	evenness float64

	// These follow from the rates of the history.
	work, offered float64 // over all queues, and as a share of the capacity

	// These are from the last step.
	served  float64 // work per second
	load    float64 // the steady part, as a share of the capacity
	waiting float64 // jobs at each queue, in the steady part
	backlog backlog

	isBehind  bool // that is notable
	isSettled bool // another step at these rates and replicas would change nothing
}

// A cohort is replicas that hold equally many jobs. New replicas get no share of an old backlog.
type cohort struct {
	replicas int
	jobs     float64 // at each queue, served or waiting
	idle     float64 // the share of the capacity, with those jobs
	steady   float64 // the idle share of the part that is no backlog
	backlog  float64 // jobs
}

// A backlog is the time that a queue takes to clear it, as moments over the replicas.
type backlog struct{ mean, square float64 }

func (q *queue) resize(replicas int) {
	if replicas > q.replicas {
		q.cohorts = append(q.cohorts, cohort{replicas: replicas - q.replicas, idle: 1, steady: 1})
	}
	for surplus := q.replicas - replicas; surplus > 0; {
		last := &q.cohorts[len(q.cohorts)-1]
		taken := min(surplus, last.replicas)
		if surplus, last.replicas = surplus-taken, last.replicas-taken; last.replicas == 0 {
			q.cohorts = q.cohorts[:len(q.cohorts)-1]
		}
	}
	q.replicas, q.evenness = replicas, evenness(q.balancer, replicas)
	q.offered, q.isSettled = q.work/q.total(), false
	if q.balancer == network.LeastBusy {
		q.merge(math.Inf(1)) // new jobs go where there are fewest, as if the backlog were shared
	}
}

func evenness(b network.Balancer, replicas int) float64 {
	switch b {
	case network.RoundRobin:
		return (1 + 1/float64(replicas)) / 2
	case network.LeastBusy:
		return 1 / float64(replicas)
	}
	return 1
}

// total is the capacity of all queues.
func (q *queue) total() float64 { return q.capacity * q.queues * float64(q.replicas) }

// pace is the jobs that one queue finishes per second, when it is never idle.
func (q *queue) pace() float64 { return q.capacity / q.residual }

// merge joins neighbouring cohorts whose jobs differ by less than a share.
func (q *queue) merge(share float64) {
	for i := len(q.cohorts) - 1; i > 0; i-- {
		a, b := &q.cohorts[i-1], q.cohorts[i]
		if math.Abs(a.jobs-b.jobs) <= share*max(a.jobs, q.units) {
			part := float64(b.replicas) / float64(a.replicas+b.replicas)
			a.replicas, a.jobs, a.backlog = a.replicas+b.replicas, a.jobs+part*(b.jobs-a.jobs), a.backlog+part*(b.backlog-a.backlog)
			q.cohorts = slices.Delete(q.cohorts, i, i+1)
		}
	}
}

// advance takes the flows of the classes for a step, and leaves the flows that go on.
func (q *queue) advance(flows []float64, step float64) {
	var inflow, present float64 // work
	for _, u := range q.uses {
		inflow += flows[u.class] * u.demand
	}
	if q.isSettled && math.Abs(inflow-q.work) <= settled*(q.total()-q.work) {
		return
	}
	for i, u := range q.uses {
		q.held[i] += flows[u.class] * step
		present += q.held[i] * u.demand
	}
	finishes := q.pace() * step
	arrivals := inflow / q.total() * finishes
	var busy float64
	q.load, q.waiting, q.backlog = 0, 0, backlog{}
	for i := range q.cohorts {
		c := &q.cohorts[i]
		// The backward Euler method, which is stable for steps far longer than a job.
		c.idle = q.curve.solve(q.units+finishes, q.evenness, c.jobs+arrivals, c.idle)
		c.jobs = max(c.jobs+arrivals-finishes*(1-c.idle), 0)
		if q.offered < 1 {
			c.steady = max(c.idle, 1-q.offered)
		} else {
			c.steady = max(c.idle, min(c.steady, q.knee))
		}
		share, waiting := float64(c.replicas)/float64(q.replicas), q.evenness*q.curve.waiting(c.steady)
		c.backlog = max(c.jobs-q.units*(1-c.idle)-waiting, 0)
		wait := c.backlog / q.pace()
		busy, q.load, q.waiting = busy+share*(1-c.idle), q.load+share*(1-c.steady), q.waiting+share*waiting
		q.backlog.mean, q.backlog.square = q.backlog.mean+share*wait, q.backlog.square+share*wait*wait
	}
	q.merge(alikeBacklog)
	q.served = busy * q.total()
	gone := min(q.served*step/max(present, math.SmallestNonzeroFloat64), 1)
	for i, u := range q.uses {
		flows[u.class] = gone * q.held[i] / step
		q.held[i] -= gone * q.held[i]
	}
	q.isBehind = q.backlog.mean*q.pace() > notableBacklog*q.units
	q.isSettled = len(q.cohorts) == 1 && math.Abs(busy-q.offered) <= settled*(1-q.offered) && !q.isBehind
	if q.isSettled {
		q.served, q.backlog = q.work, backlog{}
	}
}

// drain estimates the time until no replica has a backlog, at the present rates.
func (q *queue) drain() float64 {
	if !q.isBehind {
		return 0
	}
	return q.cohorts[0].backlog / max(1-q.offered, 0) / q.pace()
}

// turn estimates the time until a backlog starts or ends. It is +Inf if none will.
func (q *queue) turn() float64 {
	first := math.Inf(1)
	for _, c := range q.cohorts {
		switch room := q.units + math.Sqrt(q.units) - c.jobs; {
		case q.offered < 1 && c.backlog > longBacklog*q.units:
			first = min(first, c.backlog/(1-q.offered)/q.pace())
		case q.offered > 1 && room > 0.5:
			first = min(first, room/(q.offered-1+c.idle/2)/q.pace())
		}
	}
	return first
}
