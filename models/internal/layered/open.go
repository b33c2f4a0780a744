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

	// closed is the variance of all closed jobs together, were they open; 0 leaves all crowds as they are.
	closed float64

	smooth *state // the same without bursts; may be the state itself
	queues []*queue
	layers []layer // by station, and then one for the top of each class
}

// A layer is a station with all that it calls, or a class with all that it visits.
type layer struct {
	stays []stay // by class

	// Of the jobs at the layer or below it, over all replicas.
	jobs, excess float64 // the mean, and by how much the variance exceeds it

	pool    *equivalent // nil if it has no limit that matters
	relief  float64     // factor that its limit puts on the time in calls
	waiting float64     // share of its jobs that wait for admission
}

// A stay is one visit of a class to a layer.
type stay struct {
	total            *tails.Time
	wait, own, calls float64 // means
}

// open solves the layers from the bottom up.
func (m *model) open(rates []float64, closed float64) *state {
	s := m.pass(rates, closed, nil)
	if m.isBursty && s.overloads == nil {
		return m.pass(rates, closed, s)
	}
	return s
}

// pass takes bursts into account if it is given the state without them.
func (m *model) pass(rates []float64, closed float64, smooth *state) *state {
	stations := len(m.net.Stations)
	s := &state{model: m, rates: rates, closed: closed, smooth: smooth, queues: make([]*queue, stations), layers: make([]layer, stations+len(rates))}
	peaks := make([][]float64, stations)
	if smooth == nil {
		s.smooth = s
	} else {
		peaks = smooth.peaks()
	}
	for k := range s.queues {
		q := m.newQueue(k, rates, peaks[k])
		if s.queues[k] = q; q.mean() > (1-1e-12)*q.capacity() {
			s.overloads = append(s.overloads, q.overload())
		}
	}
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

// overload blames the limit where the units could do the work.
func (q *queue) overload() network.Overload {
	unlimited := *q.Station
	unlimited.Limit = 0
	free := queue{Station: &unlimited, threads: q.Units / q.Queues()}
	return network.Overload{Name: q.Name, Load: max(q.mean()/q.capacity(), 1), IsLimit: q.mean() < (1-1e-12)*free.capacity()}
}

// peaks gives, by station and class, the highest multiple of the class's rate that the stations before it let through.
func (s *state) peaks() [][]float64 {
	peaks := make([][]float64, len(s.queues))
	for k := range peaks {
		peaks[k] = make([]float64, len(s.rates))
	}
	for c := range s.rates {
		after := func(k int, peak float64) float64 {
			q := s.queues[k]
			peaks[k][c] = max(peaks[k][c], peak)
			return min(peaks[k][c], 1+peakSlack*(q.capacity()-q.mean())/q.streams[c].load)
		}
		peak := math.Inf(1)
		for _, k := range s.roots[c] {
			peak = after(k, peak)
		}
		for _, k := range s.order {
			peak = after(k, 0)
			for _, group := range s.calls[c][k] {
				before := peak
				for _, call := range group {
					peak = min(peak, after(call.Station, before))
				}
			}
		}
	}
	return peaks
}

// A way is the calls that the visits of a layer make.
type way struct {
	times  []*tails.Time // by class; nil for none
	jobs   float64       // mean, of the layer's jobs that are in calls
	delay  float64       // the part of that which is held up there
	shares map[int]float64
}

// follow adds the calls of one class, whose visits come at a rate.
func (s *state) follow(w *way, c int, rate float64, groups [][]route.Call, repeat func(*tails.Time, float64) *tails.Time) *tails.Time {
	var sum *tails.Time
	for _, group := range groups {
		var longest *tails.Time
		var serial float64
		for _, call := range group {
			t := repeat(s.layers[call.Station].stays[c].total, call.Times)
			if serial += t.Mean; longest == nil {
				longest = t
				continue
			}
			// Queues that get the same jobs at the same times swing together, the more so with even service.
			cv := s.net.Classes[c].CV
			together := forkCoupling * math.Pow(longest.Delay/longest.Mean*t.Delay/t.Mean, forkPower) / (1 + forkSCV*cv*cv)
			longest = tails.Max(longest, t, min(together, 1))
		}
		for _, call := range group {
			w.shares[call.Station] += rate * call.Times * s.layers[call.Station].stays[c].total.Mean * math.Pow(longest.Mean/serial, forkShare)
		}
		sum = then(sum, longest)
	}
	if w.times[c] = sum; sum != nil {
		w.jobs, w.delay = w.jobs+rate*sum.Mean, w.delay+rate*sum.Delay
	}
	return sum
}

// then is one time after another. Either may be nil.
func then(a, b *tails.Time) *tails.Time {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return tails.Sum(a, b, 0)
}

// excess is how far the variance of the way's jobs exceeds their mean. Each is a share of a callee's.
func (s *state) excess(w *way) (excess float64) {
	for _, k := range s.order {
		if jobs := w.shares[k]; jobs > 0 {
			share := min(jobs/s.layers[k].jobs, 1)
			excess += share * share * s.layers[k].excess
		}
	}
	return excess
}

func (s *state) newWay() *way {
	return &way{times: make([]*tails.Time, len(s.rates)), shares: map[int]float64{}}
}

// damping is the share of a crowd's variance that is left, given that closed jobs are a fixed number.
func (s *state) damping(variance float64) float64 {
	if s.closed == 0 {
		return 1
	}
	return max(1-variance/s.closed, leastDamping)
}

func (s *state) solveStation(k int) {
	q, l, w := s.queues[k], &s.layers[k], s.newWay()
	flows := make([]float64, len(s.rates))
	var service float64
	for c, rate := range s.rates {
		if class := &s.net.Classes[c]; class.Demands[k] > 0 {
			flows[c], service = rate*class.Visits[k], service+rate*class.Demands[k]
			s.follow(w, c, flows[c], s.calls[c][k], (*tails.Time).Repeat)
		}
	}
	l.stays, l.relief = make([]stay, len(flows)), 1
	// The jobs in calls hide from the balancer how many are on the processor.
	q.solve(math.Pow(service/min(q.capacity(), 1)/max(service/min(q.capacity(), 1)+w.jobs, 1e-300), sightPower))
	if service == 0 {
		return
	}
	stopped, excess, stoppedExcess := q.crowd()
	damping := s.damping((excess + stoppedExcess) / q.count)
	own := func(c int, relief float64) *tails.Time {
		size, scv := s.visit(c, k)
		return q.time(c, visit{size, scv, relief, damping})
	}
	inCalls := s.excess(w)
	l.excess = excess + stoppedExcess + inCalls
	if q.Limit == 0 {
		l.fill(flows, w, own)
		return
	}
	replicas := float64(q.Copies())
	p := pool{places: q.Limit, rest: (w.jobs + stopped) / replicas, restExcess: (inCalls/replicas + stoppedExcess) / replicas}
	if q.random == nil || q.Separate {
		p.rest, p.restExcess = p.rest+service*(1+q.overall(q.delays).mean)/replicas, p.restExcess+excess/replicas
	} else {
		// Other work leaves the replica's own jobs a share of the queue, as if they had more to do.
		p.own, p.ownLoad = q.server(), service/replicas*q.capacity()/(q.capacity()-q.mean()+service/replicas)
	}
	s.limit(k, limited{q.Station, p, flows, q.streams, w, own})
}

func (s *state) solveClass(c int) {
	at, w := len(s.queues)+c, s.newWay()
	groups := make([][]route.Call, len(s.roots[c]))
	for i, k := range s.roots[c] {
		groups[i] = []route.Call{{Station: k, Times: s.net.Classes[c].Visits[k]}}
	}
	s.follow(w, c, s.rates[c], groups, (*tails.Time).Geometric)
	flows, streams := make([]float64, len(s.rates)), make([]stream, len(s.rates))
	flows[c] = s.rates[c]
	l, class := &s.layers[at], &s.net.Classes[c]
	l.stays, l.relief = make([]stay, len(flows)), 1
	none := func(int, float64) *tails.Time { return tails.Run{}.Time() }
	if class.Features()&network.Limits == 0 || w.jobs == 0 {
		l.fill(flows, w, none)
		return
	}
	if streams[c].load = 1; s.smooth != s {
		streams[c].bursts = class.Bursts
	}
	p := pool{places: class.Limit, rest: w.jobs, restExcess: s.excess(w)}
	s.limit(at, limited{&network.Station{Name: class.Name}, p, flows, streams, w, none})
}

// fill gives a layer the stays that it has with no wait for admission.
func (l *layer) fill(flows []float64, w *way, own func(c int, relief float64) *tails.Time) {
	l.hold(flows, w, own, 1)
}

// hold gives a layer its stays from admission on, with a factor on the delay at its own queue.
func (l *layer) hold(flows []float64, w *way, own func(c int, relief float64) *tails.Time, relief float64) {
	l.jobs = 0
	for c, flow := range flows {
		if flow == 0 {
			continue
		}
		t := own(c, relief)
		l.stays[c] = stay{total: t, own: t.Mean}
		if calls := w.times[c]; calls != nil {
			calls = calls.Scale(1 - (1-l.relief)*calls.Delay/calls.Mean)
			l.stays[c].total, l.stays[c].calls = then(t, calls), calls.Mean
		}
		l.jobs += flow * l.stays[c].total.Mean
	}
}
