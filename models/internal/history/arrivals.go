package history

import (
	"math"
	"math/rand/v2"
)

// Arrivals draws the times of a stream's requests, in order.
//
// Of a log it keeps a random share, if the factor is below 1. If it is above, the further
// requests are Poisson at the rate behind the log, so that a burst has its share of them.
type Arrivals struct {
	logged logged
	drawn  drawn
	random *rand.Rand
}

// NewArrivals starts at time 0.
func NewArrivals(s Stream, random *rand.Rand) *Arrivals {
	a := &Arrivals{
		logged: logged{ticks: s.Ticks, resolution: s.Resolution, share: s.Factor},
		drawn:  drawn{pieces: s.Pieces, factor: s.Factor},
		random: random,
	}
	if s.Ticks != nil {
		a.drawn.factor = max(s.Factor-1, 0)
	}
	a.logged.advance(random)
	a.drawn.advance(random)
	return a
}

// Next is +Inf after the last.
func (a *Arrivals) Next() float64 {
	next := min(a.logged.next, a.drawn.next)
	if a.logged.next < a.drawn.next {
		a.logged.advance(a.random)
	} else {
		a.drawn.advance(a.random)
	}
	return next
}

type logged struct {
	ticks             []Tick // those to come
	resolution, share float64

	next, end float64 // in the present tick
	left      int
}

func (l *logged) advance(random *rand.Rand) {
	for l.left > 0 || len(l.ticks) > 0 {
		if l.left == 0 {
			t := l.ticks[0]
			l.next, l.end, l.left, l.ticks = max(t.Time, l.next), max(t.Time+l.resolution, l.next), t.Requests, l.ticks[1:]
			continue
		}
		// The first of so many uniform times.
		later := random.Float64()
		if l.left > 1 {
			later = math.Pow(later, 1/float64(l.left))
		}
		l.next, l.left = l.end-later*(l.end-l.next), l.left-1
		if l.share >= 1 || random.Float64() < l.share {
			return
		}
	}
	l.next = math.Inf(1)
}

type drawn struct {
	pieces []Piece // from the present one on
	factor float64
	next   float64
}

func (d *drawn) advance(random *rand.Rand) {
	if d.factor > 0 {
		for expected := random.ExpFloat64() / d.factor; len(d.pieces) > 0; d.pieces = d.pieces[1:] {
			p := d.pieces[0]
			if expected < p.Rate*(p.End-d.next) {
				d.next += expected / p.Rate
				return
			}
			expected, d.next = expected-p.Rate*(p.End-d.next), p.End
		}
	}
	d.next = math.Inf(1)
}
