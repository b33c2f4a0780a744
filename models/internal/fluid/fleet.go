package fluid

import (
	"math"
	"math/rand/v2"

	"github.com/headroom/headroom/models/internal/autoscale"
	"github.com/headroom/headroom/models/internal/network"
)

// A fleet is the replicas of a station, and the work that they have done.
type fleet struct {
	station *network.Station
	units   *queue   // nil for a delay
	queues  []*queue // that, and its limit
	scaler  *autoscale.Scaler

	closed   float64 // the units that users and jobs keep busy
	overhead float64 // the units that are busy for each unit of work
	spread   float64 // the variance of the work that arrives, over its mean

	busy float64 // unit-seconds in this period

	// Since the last decision of the autoscaler.
	served, arrived, other float64 // unit-seconds: of the open classes, offered by them, and of the rest
	owed                   float64 // work that came by chance, and is not yet done
}

func (m *model) newFleet(k int, queues []*queue) *fleet {
	f := &fleet{station: &m.net.Stations[k]}
	for _, q := range queues {
		if q.station == k {
			if f.queues = append(f.queues, q); !q.isLimit {
				f.units = q
			}
		}
	}
	var work, squares float64
	for c, rate := range m.rates {
		class, demand := &m.net.Classes[c], m.demand(c, k)
		if !class.Open {
			f.closed += rate * demand
		} else if demand > 0 {
			visits := max(class.Visits[k], 1e-9)
			work, squares = work+rate*demand, squares+rate*demand*demand*(1/min(visits, 1)+class.CV*class.CV/visits)
		}
	}
	if work > 0 {
		f.spread = squares / work
	}
	units, done := fullSpeed(f.station)
	if f.overhead = units / done; f.station.Quota > 0 {
		f.overhead = min(units, f.station.Quota) / done
	}
	replicas := f.station.Copies()
	if f.station.IsAutoscaled() {
		f.scaler = autoscale.New(f.station, m.history.FirstWork(m.net, k)+f.closed)
		replicas = f.scaler.Serving()
	}
	for _, q := range f.queues {
		q.balancer = f.station.Balancer
		q.resize(replicas)
	}
	return f
}

// count adds a step to the work done.
func (f *fleet) count(step float64) {
	q := f.units
	if q == nil {
		return
	}
	// Units slow each other only as far as they are busy together.
	slowdown := 1 + (f.overhead-1)*q.served/q.total()
	own := q.served * slowdown * step
	other := min(f.closed+f.station.Background*float64(q.replicas), f.most()-q.served*slowdown) * step
	f.busy, f.served, f.arrived, f.other = f.busy+own+other, f.served+own, f.arrived+q.work*step, f.other+other
}

// most is the units that can be busy.
func (f *fleet) most() float64 {
	q := f.units
	return (q.total() + f.station.Background*float64(q.replicas)) * f.overhead
}

// decide shows the autoscaler the last interval as it might have been by chance. The work that
// arrives in it is nearly gamma (Wilson and Hilferty, PNAS 17(12), 1931). The queue does the
// surplus, or makes up for the lack, as a linear reservoir does.
func (f *fleet) decide(now float64, random *rand.Rand) {
	q, score := f.units, random.NormFloat64()
	var surplus float64
	if f.arrived > 0 {
		v := min(f.spread/f.arrived, 2) / 9
		root := max(1-v+score*math.Sqrt(v), 0)
		surplus = f.arrived * (root*root*root - 1)
	}
	memory := q.residual * (1 + q.waiting/max(q.load*q.units, 1e-9)) / autoscale.Interval
	kept := 1 / (1 + 1/memory*(1+0.5/memory)) // about exp(−1/memory)
	done := (1-kept)*f.owed + (1-memory*(1-kept))*surplus
	if q.isBehind && len(q.cohorts) == 1 {
		done, f.owed, surplus = 0, 0, 0 // never idle, whatever comes
	}
	done = min(max(done, -f.served), max(f.most()*autoscale.Interval-f.served-f.other, 0))
	f.owed += surplus - done
	f.scaler.Decide(now, (f.served+f.other+done)/autoscale.Interval)
	f.served, f.arrived, f.other = 0, 0, 0
}

// admit gives the queues the replicas that serve now, and reports whether those have changed.
func (f *fleet) admit(now float64) bool {
	f.scaler.Admit(now)
	if f.scaler.Serving() == f.units.replicas {
		return false
	}
	for _, q := range f.queues {
		q.resize(f.scaler.Serving())
	}
	return true
}
