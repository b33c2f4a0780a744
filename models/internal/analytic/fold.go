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

// fold returns the problem in which each host is one center.
func (s *solver) fold(ctx context.Context) (*admission.Problem, error) {
	if len(s.hosts) == 0 {
		return &s.Problem, nil
	}
	p, m := s.Problem, s.Model.WithClasses()
	p.Model, m.Centers = m, slices.Clone(m.Centers)
	m.Gauges = slices.Clone(m.Gauges)
	for c := range m.Classes {
		m.Classes[c].Demands = slices.Clone(m.Classes[c].Demands)
	}
	for i := range s.hosts {
		h := &s.hosts[i]
		rates, err := s.profile(ctx, h)
		if err != nil {
			return nil, err
		}
		s.merge(h, m, rates)
	}
	return &p, nil
}

// charges gives, by class and member, the demand that stands for the time spent
// there. All requests for a lock wait alike, however long they then hold it.
func (s *solver) charges(h *host) [][]float64 {
	charges := make([][]float64, len(s.net.Classes))
	for i, k := range h.members {
		var u use
		if h.queued[i] > 0 {
			u = s.useOf(k, s.throughputs)
		}
		for c, class := range s.net.Classes {
			charge := class.Demands[k]
			if h.queued[i] > 0 {
				charge *= 1 + min(h.queued[i], 1)*(u.shares[c]/u.mixing-1)
			}
			charges[c] = append(charges[c], charge)
		}
	}
	return charges
}

// merge puts one center in the place of a host's members.
func (s *solver) merge(h *host, m *productform.Model, rates *serial.Profile) {
	at, center := h.members[0], rates.Center()
	for i, k := range h.members {
		center.Background += h.weights[i] * m.Centers[k].Background
		m.Centers[k] = productform.Center{}
	}
	for c, charges := range s.charges(h) {
		for _, k := range h.members {
			m.Classes[c].Demands[k] = 0
		}
		m.Classes[c].Demands[at] = floats.Dot(h.weights, charges)
	}
	m.Centers[at] = center
	// Open work fits at the true mix, so a wrong guess must not saturate the center.
	if excess := m.OpenWork(at) / center.Capacity() / (1 - 1e-9); excess > 1 {
		m.Centers[at].Background /= excess
		for _, class := range m.Classes {
			if class.Open {
				class.Demands[at] /= excess
			}
		}
	}
	h.gauges = len(m.Gauges)
	for _, gauge := range rates.Gauges() {
		m.Gauges = append(m.Gauges, productform.Gauge{Center: at, Value: gauge})
	}
}

// stretches gives the time that a second of work takes at each member, over
// the mean for all of them.
func (s *solver) stretches(h *host, m *productform.Model, o *admission.Outcome) []float64 {
	at := h.members[0]
	jobs := m.Centers[at].Background * o.Stretch[at]
	for c := range m.Classes {
		jobs += o.Queue(c)[at]
	}
	stretches := slices.Repeat([]float64{1}, len(h.members))
	if jobs == 0 {
		return stretches
	}
	elsewhere := 1.0
	for i, atLock := range o.Gauges[h.gauges+serial.FirstLock:][:len(h.members)-1] {
		stretches[i+1] = max(atLock/jobs/h.mix[i+1], 1e-9)
		elsewhere -= atLock / jobs
	}
	if h.mix[0] > 0 {
		stretches[0] = max(elsewhere/h.mix[0], 1e-9)
	}
	return stretches
}

// unfold divides the time at a host's center among its members, and finds how busy they are.
func (s *solver) unfold(h *host, m *productform.Model, o *admission.Outcome, solution *network.Solution) {
	stretches := s.stretches(h, m, o)
	for c, times := range s.charges(h) {
		residence, demands := solution.Classes[c].Residence, s.net.Classes[c].Demands
		floats.Mul(times, stretches)
		if whole := residence[h.members[0]]; whole > 0 {
			floats.Scale(whole/floats.Sum(times), times)
			least := make([]float64, len(times))
			for i, k := range h.members {
				least[i] = demands[k]
			}
			raise(times, least)
		}
		for i, k := range h.members {
			residence[k] = times[i]
		}
	}
	busy := floats.Sum(s.work(h, o.Throughput)) + o.Gauges[h.gauges+serial.Idle]
	solution.Stations[h.members[0]].Utilization = busy / float64(s.net.Stations[h.members[0]].Units)
	for i, held := range s.held(h, o) {
		k := h.members[i+1]
		solution.Stations[k].Utilization = held / float64(s.net.Stations[k].Units)
	}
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

// held is the mean number of each lock's units that are held.
func (s *solver) held(h *host, o *admission.Outcome) []float64 {
	held := s.work(h, o.Throughput)[1:]
	floats.AddScaled(held, o.Gauges[h.gauges+serial.Stalled]/floats.Sum(h.mix[1:]), h.mix[1:])
	return held
}

// setQueued leaves out the locks that free their processor, whose waits [solver.solveUneven] divides.
func (s *solver) setQueued(h *host, o *admission.Outcome) {
	for i, held := range s.held(h, o) {
		if jobs := o.Gauges[h.gauges+serial.FirstLock+i]; jobs > 0 && !inOrder(&s.net.Stations[h.members[i+1]]) {
			h.queued[i+1] = max(1-held/jobs, 0)
		}
	}
}
