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
	flows   []float64 // visits per second, by class
	streams []stream  // for their bursts
	calls   *way
	own     func(c int, relief float64) *tails.Time
}

// holds describes the times for which a layer's jobs keep their places.
type holds struct {
	rate    float64  // of visits to one replica
	streams []stream // by class: its share of the places that are taken
	scv     float64  // of all classes together
	own     float64  // the same of their own service alone, with no delay
}

func (l *layer) holds(in *limited) holds {
	h := holds{streams: make([]stream, len(in.flows))}
	var square, bare, bareSquare float64
	for c, flow := range in.flows {
		if t := l.stays[c].total; flow > 0 {
			h.rate, square = h.rate+flow, square+flow*(t.Variance+t.Mean*t.Mean-holdEcho*min(t.Echo, t.Variance))
			h.streams[c] = stream{flow * t.Mean / l.jobs, in.streams[c].bursts}
			own := in.own(c, 0)
			bare, bareSquare = bare+flow*own.Mean, bareSquare+flow*(own.Variance+own.Mean*own.Mean)
		}
	}
	h.scv, h.own = max(square*h.rate/(l.jobs*l.jobs)-1, 0), 1
	if bare > 0 {
		h.own = bareSquare*h.rate/(bare*bare) - 1
	}
	h.rate /= float64(in.Copies())
	return h
}

// limit makes the jobs of a layer wait for admission, and shortens their time inside, where the crowd is now smaller.
func (s *state) limit(at int, in limited) {
	l := &s.layers[at]
	l.fill(in.flows, in.calls, in.own)
	h := l.holds(&in)
	if l.pool = s.smooth.layers[at].pool; s.smooth == s {
		l.pool = in.pool.equivalent(s.highestBurst())
	}
	e := l.pool
	if e == nil {
		return
	}
	if e.capacity() < 1+1e-12 {
		s.overloads = append(s.overloads, network.Overload{Name: in.Name, IsLimit: true, Load: max(1/e.capacity(), 1)})
		return
	}

	// Where the places are what is scarce, it is the hold whose variance makes the queue.
	// Where a resource inside is, it is that of the work.
	scarce := math.Pow(e.elasticity(), scarcePower)
	scv := lerp(h.own, h.scv, scarce)
	arrivals := merge(h.streams, 0)
	a := e.admit(arrivals.times(1, (1+scv)/2/h.rate), newBalancing(in.Station, 1+scv+poolUneven*in.calls.delay/l.jobs, 1))
	overall := a.waits[0].toward(a.waits[1], arrivals.share()*arrivals.load[1])
	balanced := overall.mean / max(a.waiting, 1e-300)

	ownRelief := 1.0
	if p := &in.pool; p.ownLoad > 0 {
		unlimited, _ := solveChain(p.own, arrivals.times(p.ownLoad, (1+h.own)/2*p.ownLoad/h.rate)).jobs()
		if alone := p.ownLoad / p.own.rate(1); unlimited-alone > 1e-9*alone {
			ownRelief = 1 - min(balanced, 1)*min(max((unlimited-a.own)/(unlimited-alone), 0), 1)
		}
	}
	if in.calls.delay > 0 {
		spared := min(max(in.pool.rest-a.rest, 0), a.waiting) * balanced * float64(in.Copies()) * spareScale
		l.relief = max(1-spared/in.calls.delay, 0)
	}
	l.hold(in.flows, in.calls, in.own, ownRelief)

	// With many places, even holds help less than they do a single server.
	uneven := math.Pow((1+scv)/2, 1-manyPlaces*scarce*(1-overall.chance)*(1-1/float64(in.pool.places)))
	damping, inside := s.damping(a.excess), l.jobs
	longer := max(float64(in.pool.places)/e.capacity()/(a.own+a.rest)-1, 0) // the hold of a job that finds all places taken
	for c, flow := range in.flows {
		d := a.waits[0].toward(a.waits[1], arrivals.inBurst(h.streams[c]))
		if flow == 0 || d.mean == 0 {
			continue
		}
		ahead := d.mean / d.chance * e.capacity()
		spread := damping*max(d.square*d.chance/(d.mean*d.mean)-1, 0) + min((1+scv)/2, 1)/max(ahead, 1)
		wait, stay := tails.Wait(d.mean*uneven/h.rate, d.chance, spread), &l.stays[c]
		wait.Echo = wait.Variance * d.chance / float64(in.Copies())
		stay.total, stay.wait = tails.Sum(wait, stay.total, holdCoupling*wait.Mean*longer*stay.total.Mean), wait.Mean
		l.jobs += flow * wait.Mean
	}
	l.waiting = 1 - inside/l.jobs
	l.excess = lerp(l.excess, a.excess*float64(in.Copies())*balanced*uneven, math.Pow(overall.chance, excessPower))
}

// highestBurst is the largest factor on any rate.
func (m *model) highestBurst() float64 {
	highest := 1.0
	for c := range m.net.Classes {
		highest = max(highest, m.net.Classes[c].Bursts.Factor)
	}
	return highest
}
