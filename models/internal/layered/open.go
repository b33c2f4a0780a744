package layered

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/route"
	"github.com/headroom/headroom/models/internal/tails"
)

// leastRate stands for a rate of 0, so that every mean over jobs has some, in jobs per second.
const leastRate = 1e-15

// A state is the network under arrivals at given rates. If it has overloads, it has only queues beside.
type state struct {
	*model
	rates     []float64
	overloads []network.Overload

	// closed is, by class, the variance that its fixed number of jobs would have as arrivals; nil leaves all crowds as they are.
	closed []float64

	smooth *state // the same without bursts; may be the state itself
	lanes  []lane
	queues []queue
	layers []layer // by station, and then one for the top of each class
	way    way     // of the layer that is being solved
}

// A layer is a station with all that it calls, or a class with all that it visits.
type layer struct {
	stays []stay // by lane

	// Of the jobs at the layer or below it, over all replicas.
	jobs  float64
	crowd crowd

	pool   *equivalent // nil if it has no limit that matters
	relief float64     // factor that its limit puts on the time in calls
	queued float64     // share of its jobs that wait for admission

	// isTangled says that it holds a quota, a further limit or calls side by side,
	// for which a flow-equivalent server stands only roughly.
	isTangled bool
}

// A stay is the visits of a lane to a layer.
type stay struct {
	flow             float64 // per second
	total            *tails.Time
	wait, own, calls float64 // means
}

// A crowd says how a number of jobs varies, beyond a Poisson number with the same mean.
type crowd struct {
	excess float64 // of the variance over the mean

	// These are sums over the queues in it, each weighted by its excess.
	length float64 // the mean of its geometric tail, in jobs
	uneven float64 // the squared coefficient of variation of a job's work there
}

func newCrowd(excess, length, uneven float64) crowd {
	return crowd{excess, excess * length, excess * uneven}
}

func (c crowd) plus(d crowd) crowd {
	return crowd{c.excess + d.excess, c.length + d.length, c.uneven + d.uneven}
}

func (c crowd) times(x float64) crowd { return crowd{x * c.excess, x * c.length, x * c.uneven} }

// thinned keeps each job with a chance.
func (c crowd) thinned(chance float64) crowd {
	c.length *= chance
	return c.times(chance * chance)
}

// open solves the layers from the bottom up.
func (m *model) open(rates, closed []float64) *state {
	s := m.pass(rates, closed, nil)
	if m.isBursty && s.overloads == nil {
		return m.pass(rates, closed, s)
	}
	return s
}

// pass takes bursts into account if it is given the state without them.
func (m *model) pass(rates, closed []float64, smooth *state) *state {
	stations := len(m.net.Stations)
	s := &state{model: m, rates: rates, closed: closed, smooth: smooth, queues: make([]queue, stations), layers: make([]layer, stations+len(rates))}
	peaks, streams := make([][]float64, stations), make([]stream, stations*len(rates))
	if s.lanes = smooth.split(len(rates)); smooth == nil {
		s.smooth = s
	} else {
		peaks = smooth.peaks()
	}
	for k := range s.queues {
		q := &s.queues[k]
		if m.gather(q, k, rates, peaks[k], streams[k*len(rates):][:len(rates)]); q.mean() > (1-1e-12)*q.capacity {
			s.overloads = append(s.overloads, q.overload())
		}
	}
	stays := make([]stay, len(s.layers)*len(s.lanes))
	for i := range s.layers {
		s.layers[i] = layer{stays: stays[i*len(s.lanes):][:len(s.lanes)]}
	}
	s.way = way{times: make([]*tails.Time, len(s.lanes)), shares: make([]float64, stations)}
	for _, k := range slices.Backward(m.order) {
		if s.overloads == nil {
			s.solveStation(k)
		}
	}
	for c := range rates {
		if s.overloads == nil {
			s.solveClass(c)
		}
	}
	return s
}

// A way is the calls that the visits of a layer make.
type way struct {
	times  []*tails.Time // by lane; nil for none
	jobs   float64       // mean, of the layer's jobs that are in calls
	delay  float64       // the part of that which is held up there
	shares []float64     // the part of it at each callee

	isTangled bool
}

func (w *way) reset() {
	clear(w.times)
	clear(w.shares)
	w.jobs, w.delay, w.isTangled = 0, 0, false
}

// follow adds to the way the calls of one lane, whose visits come at a rate.
func (s *state) follow(lane int, rate float64, groups [][]route.Call, repeat func(*tails.Time, float64) *tails.Time) {
	w, cv := &s.way, s.net.Classes[s.lanes[lane].class].CV
	var sum *tails.Time
	for _, group := range groups {
		var longest *tails.Time
		for _, call := range group {
			t := repeat(s.layers[call.Station].stays[lane].total, call.Times)
			if longest == nil {
				longest = t
				continue
			}
			// Queues that get the same jobs at the same times swing together, the more so with even service.
			together := forkCoupling * math.Pow(longest.Delay/longest.Mean*t.Delay/t.Mean, forkPower) / (1 + forkSCV*cv*cv)
			longest = tails.Max(longest, t, min(together, 1))
		}
		for _, call := range group {
			callee := &s.layers[call.Station]
			w.shares[call.Station] += rate * call.Times * callee.stays[lane].total.Mean
			w.isTangled = w.isTangled || len(group) > 1 || callee.isTangled || callee.queued > negligibleWait
		}
		sum = then(sum, longest)
	}
	if w.times[lane] = sum; sum != nil {
		w.jobs, w.delay = w.jobs+rate*sum.Mean, w.delay+rate*sum.Delay
	}
}

// then is one time after another. Either may be nil.
func then(a, b *tails.Time) *tails.Time {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return tails.Sum(a, b)
}

// inCalls is the crowd of the way's jobs, which are a share of each callee's.
func (s *state) inCalls() (c crowd) {
	for k, jobs := range s.way.shares {
		if jobs > 0 {
			c = c.plus(s.layers[k].crowd.thinned(min(jobs/s.layers[k].jobs, 1)))
		}
	}
	return c
}

// damping is the share of a crowd's variance that is left, given that closed jobs are a fixed
// number: as of normal variables, with each class a part of the crowd in proportion to its stream.
func (s *state) damping(variance float64, streams []stream, load float64) float64 {
	precision := 1.0
	for c, total := range s.closed {
		share := streams[c].load / load
		if here := variance * share * share; total > 0 {
			precision += dampingWeight * here / max(total-here, 1e-9*total)
		}
	}
	return max(1/precision, leastDamping)
}

func (s *state) solveStation(k int) {
	q, l, w := &s.queues[k], &s.layers[k], &s.way
	w.reset()
	var service float64
	for i, lane := range s.lanes {
		if class, rate := &s.net.Classes[lane.class], s.rates[lane.class]*lane.share(); class.Demands[k] > 0 {
			l.stays[i].flow, service = rate*class.Visits[k], service+rate*class.Demands[k]
			s.follow(i, l.stays[i].flow, s.paths[lane.class].calls[k], (*tails.Time).Repeat)
		}
	}
	// The jobs in calls hide from the balancer how many are on the processor.
	running := service / min(q.capacity, 1)
	q.solve(math.Pow(running/max(running+w.jobs, 1e-300), sightPower))
	if service == 0 {
		return
	}
	sharing, stopped, stops := q.crowds()
	damping := s.damping((sharing.excess+stops.excess)/q.count, q.streams, q.mean())
	// Background jobs and the holders of locks are in those crowds, but not the layer's.
	visitors := service / (q.mean() * q.count)
	sharing, stopped, stops = sharing.thinned(visitors), visitors*stopped, stops.thinned(visitors)
	own := func(i int, r relief) *tails.Time {
		c := s.lanes[i].class
		size, scv := s.visit(c, k)
		return q.time(visit{size, scv, s.lanes[i].within(q.inBurst(q.streams[c])), r, damping})
	}
	inCalls := s.inCalls()
	l.crowd, l.isTangled = stops.plus(sharing).plus(inCalls), w.isTangled || q.throttle != nil
	if l.hold(w, own, relief{1, 1}); q.Limit == 0 {
		return
	}
	replicas := float64(q.Copies())
	p := pool{places: q.Limit, rest: (w.jobs + stopped) / replicas, restDelay: (w.delay + stopped) / replicas}
	if q.random == nil || q.Separate {
		p.rest, stops = p.rest+service*(1+q.overall(q.delays).mean)/replicas, stops.plus(sharing)
	} else {
		// Other work leaves the replica's own jobs a share of the queue, as if they had more to do.
		p.own, p.ownLoad = q.server(), service/replicas*q.capacity/(q.capacity-q.mean()+service/replicas)
	}
	// A replica has all of its own queues, and a share of its callees', in which the replicas rise and fall together.
	p.crowd = stops.times(1 / replicas).plus(inCalls.thinned(1 / replicas).times(math.Pow(replicas, replicaShare)))
	s.limit(k, limited{q.Station, p, q.streams, own})
}

func (s *state) solveClass(c int) {
	at, w := len(s.queues)+c, &s.way
	l, class := &s.layers[at], &s.net.Classes[c]
	w.reset()
	for i, lane := range s.lanes {
		if lane.class == c {
			l.stays[i].flow = s.rates[c] * lane.share()
			s.follow(i, l.stays[i].flow, s.paths[c].roots, (*tails.Time).Geometric)
		}
	}
	none := func(int, relief) *tails.Time { return tails.Run{}.Time() }
	if l.hold(w, none, relief{1, 1}); class.Features()&network.Limits == 0 || w.jobs == 0 {
		return
	}
	streams := make([]stream, len(s.rates))
	if s.smooth != s {
		streams[c].bursts = class.Bursts
	}
	l.crowd, l.isTangled = s.inCalls(), w.isTangled
	s.limit(at, limited{&network.Station{}, pool{places: class.Limit, rest: w.jobs, restDelay: w.delay, crowd: l.crowd}, streams, none})
}

// A relief is the factors that a limit puts on delays inside it, by keeping the crowd small.
type relief struct {
	sharing float64 // of a replica's own units
	rest    float64 // the stops of its quota, and the delays of its calls
}

// hold gives a layer its stays from admission on.
func (l *layer) hold(w *way, own func(lane int, r relief) *tails.Time, r relief) {
	l.jobs, l.relief = 0, r.rest
	for i := range l.stays {
		stay := &l.stays[i]
		if stay.flow == 0 {
			continue
		}
		stay.total = own(i, r)
		stay.own = stay.total.Mean
		if calls := w.times[i]; calls != nil {
			calls = calls.Scale(1 - (1-l.relief)*calls.Delay/calls.Mean)
			stay.total, stay.calls = then(stay.total, calls), calls.Mean
		}
		l.jobs += stay.flow * stay.total.Mean
	}
}

// stay is that of class c at a layer, over all its lanes.
func (s *state) stay(at, c int) (all stay) {
	for i, one := range s.layers[at].stays {
		switch {
		case s.lanes[i].class != c:
		case all.total == nil:
			all = one
		default:
			share := one.flow / (all.flow + one.flow)
			all = stay{
				all.flow + one.flow, tails.Mix(all.total, one.total, share),
				lerp(all.wait, one.wait, share), lerp(all.own, one.own, share), lerp(all.calls, one.calls, share),
			}
		}
	}
	return all
}
