package layered

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/tails"
)

// A limited is a layer that admits only so many jobs, as it would be without that limit.
type limited struct {
	*network.Station
	pool    pool
	streams []stream // by class, for their bursts
	own     func(lane int, r relief) *tails.Time
}

// holds describes the times for which a layer's jobs keep their places.
type holds struct {
	rate   float64   // of visits to one replica
	shares []float64 // by class, of the places that are taken
	rounds float64   // mean visits that a job has yet to make
	scv    float64   // of the time that makes the queue
}

// holds takes how scarce the places are. Where they are, it is the hold whose variance
// makes the queue. Where a resource inside is scarce, it is that of the work.
func (s *state) holds(at int, replicas, scarce float64) holds {
	l, h, k := &s.layers[at], holds{shares: make([]float64, len(s.rates))}, min(at, len(s.queues))
	var bare, actual mixture
	for c, stay := range l.stays {
		if stay.flow > 0 {
			h.shares[c] = stay.flow * stay.total.Mean / l.jobs
			h.rounds += h.shares[c] * s.paths[c].rounds[k]
			bare.add(stay.flow, s.paths[c].bare[k])
			actual.add(stay.flow, moments{stay.total.Mean, stay.total.Variance})
		}
	}
	if h.rate, h.scv = bare.weight/replicas, lerp(bare.scv(), actual.scv(), holdActual); l.crowd.excess > 1e-100 {
		h.scv = lerp(l.crowd.uneven/l.crowd.excess, h.scv, scarce)
	}
	return h
}

// limit makes the jobs of a layer wait for admission, and shortens their time inside, where the crowd is now smaller.
func (s *state) limit(at int, in limited) {
	l, calls, replicas := &s.layers[at], &s.way, float64(in.Copies())
	if l.pool = s.smooth.layers[at].pool; s.smooth == s {
		l.pool = in.pool.equivalent(s.highestBurst())
	}
	e := l.pool
	if e == nil {
		return
	}
	if e.capacity() < 1+1e-12 {
		s.overloads = append(s.overloads, network.Overload{Name: s.name(at), IsLimit: true, Load: max(1/e.capacity(), 1)})
		return
	}

	scarce := math.Pow(e.elasticity(), scarcePower)
	if s.smooth == s {
		e.holds = s.holds(at, replicas, scarce)
	}
	h, scv, streams := e.holds, e.holds.scv, make([]stream, len(s.rates))
	for c := range streams {
		streams[c] = stream{h.shares[c], in.streams[c].bursts}
	}
	// A job that waits holds back its later visits, so a burst leaves fewer in the queue.
	step := (1 + scv) / 2 * (1 + roundsPool*h.rounds) / h.rate
	arrivals := merge(streams, 0, memoryOf(float64(in.pool.places)/e.capacity()/h.rate, float64(in.pool.places), 1/e.capacity()))
	balancing := newBalancing(in.Station, 1+scv, 1)
	a := e.admit(arrivals.times(1, step), balancing)

	r := relief{1, 1}
	if p := &in.pool; p.ownLoad > 0 {
		unlimited, _ := solveChain(p.own, arrivals.times(p.ownLoad, step*p.ownLoad)).jobs()
		if alone := p.ownLoad / p.own.rate(1); unlimited-alone > 1e-9*alone {
			r.sharing = 1 - a.balanced*min(max((unlimited-a.own)/(unlimited-alone), 0), 1)
		}
	}
	if in.pool.restDelay > 0 {
		spared := min(max(in.pool.rest-a.rest, 0), spareCap*a.waiting) * math.Pow(a.balanced, spareBalance)
		r.rest = max(1-spared/in.pool.restDelay, 0)
	}
	l.hold(calls, in.own, r)

	// With many places, even holds help less than they do a single server.
	uneven := math.Pow((1+scv)/2, 1-manyPlaces*scarce*(1-a.overall.chance)*(1-1/float64(in.pool.places)))
	damping, inside := s.damping(a.excess, streams, 1), l.jobs
	for i, lane := range s.lanes {
		d, stay := a.waits[0].toward(a.waits[1], lane.within(arrivals.inBurst(streams[lane.class]))), &l.stays[i]
		if stay.flow == 0 || d.mean == 0 {
			continue
		}
		ahead := d.mean / d.chance * e.capacity()
		spread := damping*max(d.square*d.chance/(d.mean*d.mean)-1, 0) + min((1+scv)/2, 1)/max(ahead, 1)
		wait := tails.Wait(d.mean*uneven/h.rate, d.chance, spread)
		wait.Echo = wait.Variance * d.chance / replicas
		stay.total, stay.wait = tails.Sum(wait, stay.total), wait.Mean
		l.jobs += stay.flow * wait.Mean
	}
	l.queued = 1 - inside/l.jobs
	scale := a.balanced * uneven
	queued, weight := newCrowd(poolExcess*a.excess*replicas*scale, min(scale, 1)/(e.capacity()-1), scv), math.Pow(a.overall.chance, excessPower)
	l.crowd = l.crowd.times(1 - weight).plus(queued.times(weight))
}
