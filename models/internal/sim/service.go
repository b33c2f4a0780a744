package sim

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
)

// A visit to a service is a job of its own, for which its caller waits.

// A service is the way of a class's visits to a station that is one.
type service struct {
	station int
	own     *step
	calls   [][]route.Call
}

// A call is the part of a job that is a visit to a service.
type call struct {
	caller  *job
	service *service
	replica *replica
	again   int     // further visits that follow this one
	group   int     // of the calls, the next to be made
	pending int     // calls that have not returned
	since   float64 // when it began to wait for admission, or for its calls
}

// A replica is one copy of a station.
type replica struct {
	*network.Station
	queues  []queue
	present int // visits that are admitted or waiting
	waiting line
}

// A balancer hands out the replicas of a station.
type balancer struct {
	replicas []replica
	last     int
}

func (r *run) balance(b *balancer) *replica {
	switch n := len(b.replicas); {
	case n == 1:
	case b.replicas[0].Balancer == network.RoundRobin:
		b.last = (b.last + 1) % n
	case b.replicas[0].Balancer == network.Random:
		b.last = r.random.IntN(n)
	default:
		fewest, ties := math.MaxInt, 0
		for i := range b.replicas {
			if present := b.replicas[i].present; present < fewest {
				b.last, fewest, ties = i, present, 1
			} else if present == fewest {
				if ties++; r.random.IntN(ties) == 0 {
					b.last = i
				}
			}
		}
	}
	return &b.replicas[b.last]
}

// call starts so many visits in a row to a service.
func (r *run) call(caller *job, to *service, times int) {
	j := r.newJob()
	*j = job{source: caller.source, processor: caller.processor, call: call{caller: caller, service: to, again: times - 1}}
	caller.pending++
	r.request(j)
}

// request gives a visit to a replica, which admits it or lets it wait.
func (r *run) request(j *job) {
	at := r.balance(&r.balancers[j.service.station])
	j.replica, j.step, j.group, j.since = at, j.service.own, 0, r.now
	if at.present++; at.Limit > 0 && at.present > at.Limit {
		at.waiting.push(j)
	} else {
		r.proceed(j)
	}
}

// callOnward makes the next group of calls of a visit that has had its own
// service. After the last it ends the visit.
func (r *run) callOnward(j *job) {
	for j.group < len(j.service.calls) {
		j.group++
		for _, c := range j.service.calls[j.group-1] {
			whole, fraction := math.Modf(c.Times)
			if fraction > 0 && r.random.Float64() < fraction {
				whole++
			}
			if whole > 0 {
				r.call(j, j.source.services[c.Station], int(whole))
			}
		}
		if j.pending > 0 {
			return
		}
	}
	r.reply(j)
}

// reply ends a visit: its place goes to the next that waits, and its caller goes on.
func (r *run) reply(j *job) {
	k := j.service.station
	r.tally.calling[k] += r.now - j.since
	j.replica.present--
	if next := j.replica.waiting.pop(); next != nil {
		r.tally.waiting[k] += r.now - next.since
		next.source.tally.residence[k] += r.now - next.since
		r.proceed(next)
	}
	if j.again > 0 {
		j.again--
		r.request(j)
		return
	}
	caller := j.caller
	r.spare.push(j)
	switch caller.pending--; {
	case caller.pending > 0:
	case caller.service != nil:
		r.callOnward(caller)
	default:
		caller.processor = j.processor
		r.proceed(caller)
	}
}
