package analytic

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
	"github.com/headroom/headroom/models/internal/serial"
)

// An equivalentServer is the flow-equivalent server of a host: one center, in
// its processor's place, that works at the rate that the members reach together
// for each number of jobs among them (Chandy, Herzog and Woo, 1975).
type equivalentServer struct {
	mix     *mix
	charges [][]float64 // see [mix.charges]
	gauges  int         // the index of its first gauge; they are the columns of a [serial.Profile]
}

// aggregate returns the problem in which each host is one center.
func aggregate(ctx context.Context, p admission.Problem, mixes []mix) (admission.Problem, []equivalentServer, error) {
	if len(mixes) == 0 {
		return p, nil, nil
	}
	m := p.Model.WithClasses()
	m.Centers, m.Gauges = slices.Clone(m.Centers), slices.Clone(m.Gauges)
	for c := range m.Classes {
		m.Classes[c].Demands = slices.Clone(m.Classes[c].Demands)
	}
	servers := make([]equivalentServer, len(mixes))
	for i := range mixes {
		profile, err := mixes[i].profile(ctx, &p)
		if err != nil {
			return p, nil, err
		}
		servers[i] = equivalentServer{&mixes[i], mixes[i].charges(), len(m.Gauges)}
		servers[i].install(m, profile)
	}
	p.Model = m
	return p, servers, nil
}

// negligible keeps a ratio off 0, or a load off 1. It is far below any tolerance, and far above rounding.
const negligible = 1e-9

// install puts the server in the place of its host's members.
func (e *equivalentServer) install(m *productform.Model, profile *serial.Profile) {
	h, center := e.mix.host, profile.Center()
	at := h.processor()
	for i, k := range h.members {
		center.Background += e.mix.weights[i] * m.Centers[k].Background
		m.Centers[k] = productform.Center{}
	}
	for c, charges := range e.charges {
		for _, k := range h.members {
			m.Classes[c].Demands[k] = 0
		}
		m.Classes[c].Demands[at] = floats.Dot(e.mix.weights, charges)
	}
	m.Centers[at] = center
	// Open work fits at the true mix, so a wrong guess must not saturate the center.
	if excess := m.OpenWork(at) / center.Capacity() / (1 - negligible); excess > 1 {
		m.Centers[at].Background /= excess
		for _, class := range m.Classes {
			if class.Open {
				class.Demands[at] /= excess
			}
		}
	}
	for _, gauge := range profile.Gauges() {
		m.Gauges = append(m.Gauges, productform.Gauge{Center: at, Value: gauge})
	}
}

// disaggregate divides the time at the server among its host's members, and finds how busy they are.
func (e *equivalentServer) disaggregate(m *productform.Model, o *admission.Outcome, solution *network.Solution) {
	h, stretches := e.mix.host, e.stretches(m, o)
	times, least := make([]float64, len(h.members)), make([]float64, len(h.members))
	for c, charges := range e.charges {
		residence := solution.Classes[c].Residence
		floats.MulTo(times, charges, stretches)
		if whole := residence[h.processor()]; whole > 0 {
			floats.Scale(whole/floats.Sum(times), times)
			for i, k := range h.members {
				least[i] = h.net.Classes[c].Demands[k]
			}
			raise(times, least)
		}
		for i, k := range h.members {
			residence[k] = times[i]
		}
	}
	busy := floats.Sum(h.work(o.Throughput)) + o.Gauges[e.gauges+serial.Idle]
	solution.Stations[h.processor()].Utilization = busy / float64(h.station(0).Units)
	for i, held := range e.held(o) {
		solution.Stations[h.locks()[i]].Utilization = held / float64(h.station(1+i).Units)
	}
}

// nextMix is the mix that the outcome has. It leaves unqueued the locks that
// free their processor, whose waits [correctForVariability] divides.
func (e *equivalentServer) nextMix(m *productform.Model, o *admission.Outcome) mix {
	h, queued := e.mix.host, slices.Clone(e.mix.queued)
	for i, held := range e.held(o) {
		if jobs := o.Gauges[e.gauges+serial.FirstLock+i]; jobs > 0 && !inOrder(h.station(1+i)) {
			queued[1+i] = max(1-held/jobs, 0)
		}
	}
	return newMix(h, o.Throughput, e.stretches(m, o), queued)
}

// stretches gives the time that a second of work takes at each member, over
// the mean for all of them.
func (e *equivalentServer) stretches(m *productform.Model, o *admission.Outcome) []float64 {
	at, shares := e.mix.host.processor(), e.mix.shares
	jobs := m.Centers[at].Background * o.Stretch[at]
	for c := range m.Classes {
		jobs += o.Queue(c)[at]
	}
	stretches := ones(len(shares))
	if jobs == 0 {
		return stretches
	}
	elsewhere := 1.0
	for i, atLock := range o.Gauges[e.gauges+serial.FirstLock:][:len(shares)-1] {
		stretches[1+i] = max(atLock/jobs/shares[1+i], negligible)
		elsewhere -= atLock / jobs
	}
	if shares[0] > 0 {
		stretches[0] = max(elsewhere/shares[0], negligible)
	}
	return stretches
}

// held is the mean number of each lock's units that are held.
func (e *equivalentServer) held(o *admission.Outcome) []float64 {
	held, shares := e.mix.host.work(o.Throughput)[1:], e.mix.shares[1:]
	floats.AddScaled(held, o.Gauges[e.gauges+serial.Stalled]/floats.Sum(shares), shares)
	return held
}

// raise lifts the times to their least values, as far as their sum allows, at the expense of the others.
func raise(times, least []float64) {
	whole := floats.Sum(times)
	floats.Scale(min(whole/floats.Sum(least), 1), least)
	for i := range times {
		times[i] = max(times[i]-least[i], 0)
	}
	if excess := floats.Sum(times); excess > 0 {
		floats.Scale(max(whole-floats.Sum(least), 0)/excess, times)
	}
	floats.Add(times, least)
}
