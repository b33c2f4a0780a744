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

// A host is a processor and the locks that run on it. They enter the model as
// one center, which works at the rate that they reach together for each number
// of jobs among them (Chandy, Herzog and Woo, 1975).
//
// That rate is found for the average job. Where classes differ, each one's
// demand is reweighted by how slow its parts are, until the mix of work and the
// slowness agree with the solution. This overstates the wait of a class that
// has a lock almost to itself and only a job or two.
type host struct {
	members []int     // stations: the processor, then its locks
	mix     []float64 // by member: its share of the work
	weights []float64 // by member: its stretch, over that of all together
	queued  []float64 // by member: of a lock that keeps its waiters running, the share of its time that is waiting
	gauges  int       // the first of its gauges: idle, held, and the jobs at each lock
}

// findHosts lists the processors whose locks are in use.
func findHosts(net *network.Network) []host {
	var hosts []host
	for k := range net.Stations {
		processor := net.Stations[k].Host
		if processor == network.NoHost || !slices.ContainsFunc(net.Classes, func(c network.Class) bool { return c.Demands[k] > 0 }) {
			continue
		}
		i := slices.IndexFunc(hosts, func(h host) bool { return h.members[0] == processor })
		if i < 0 {
			i, hosts = len(hosts), append(hosts, host{members: []int{processor}})
		}
		hosts[i].members = append(hosts[i].members, k)
	}
	return hosts
}

// hostOf is the host that a station belongs to, or nil.
func (s *solver) hostOf(k int) *host {
	for i := range s.hosts {
		if slices.Contains(s.hosts[i].members, k) {
			return &s.hosts[i]
		}
	}
	return nil
}

// work is what the classes bring to each member in a second, at these throughputs.
func (s *solver) work(h *host, throughputs []float64) []float64 {
	work := make([]float64, len(h.members))
	for i, k := range h.members {
		work[i] = s.net.Stations[k].Background
		for c, x := range throughputs {
			work[i] += x * s.net.Classes[c].Demands[k]
		}
	}
	return work
}

// setMix keeps a trace of every class in the mix, so that it is defined without load.
func (s *solver) setMix(h *host, throughputs []float64) {
	trace := 1e-12 * floats.Sum(throughputs)
	if trace == 0 {
		trace = 1e-12
	}
	s.throughputs = slices.Clone(throughputs)
	floats.AddConst(trace, s.throughputs)
	work := s.work(h, s.throughputs)
	floats.ScaleTo(h.mix, 1/floats.Sum(work), work)
}

// startHosts guesses the mixes, and reports the hosts that open work alone saturates.
func (s *solver) startHosts(ctx context.Context) ([]network.Overload, error) {
	if len(s.hosts) == 0 {
		return nil, nil
	}
	open, guess := make([]float64, len(s.net.Classes)), make([]float64, len(s.net.Classes))
	for c, class := range s.net.Classes {
		open[c], guess[c] = class.Rate, class.Rate
		if !class.Open {
			guess[c] = class.Population / (class.Think + max(class.Population, 1)*floats.Sum(class.Demands))
		}
	}
	var overloads []network.Overload
	for i := range s.hosts {
		h := &s.hosts[i]
		h.mix, h.weights = make([]float64, len(h.members)), slices.Repeat([]float64{1}, len(h.members))
		h.queued = make([]float64, len(h.members))
		if work := floats.Sum(s.work(h, open)); work > 0 {
			s.setMix(h, open)
			rates, err := s.profile(ctx, h)
			if err != nil {
				return nil, err
			}
			center := rates.Center()
			if load := work / center.Capacity(); productform.Saturates(load) {
				overloads = append(overloads, network.Overload{Name: s.net.Stations[s.tightestLock(h)].Name, Load: max(load, 1)})
			}
		}
		s.setMix(h, guess)
	}
	return overloads, nil
}

func (s *solver) tightestLock(h *host) int {
	loads := make([]float64, len(h.members)-1)
	for i, k := range h.members[1:] {
		loads[i] = h.mix[i+1] / float64(s.net.Stations[k].Units)
	}
	return h.members[1+floats.MaxIdx(loads)]
}

// profile solves a host on its own, at its present mix.
func (s *solver) profile(ctx context.Context, h *host) (*serial.Profile, error) {
	processor := &s.net.Stations[h.members[0]]
	system := serial.System{Processor: processor, Flat: s.Model.Centers[h.members[0]].Flat, Work: h.mix[0]}
	for i, k := range h.members[1:] {
		u := s.useOf(k, s.throughputs)
		lock := serial.Lock{
			Station: &s.net.Stations[k], Center: s.Model.Centers[k],
			Work: h.mix[i+1], Visits: h.mix[i+1] * u.visitsPerWork, Unevenness: max(u.mixing*u.residual/u.visit, 0.5),
		}
		lock.Center.Background = 0 // it is in the mix
		if lock.Station.Strategy == network.Wait {
			// Only the jobs on the other processors can come to wait.
			lock.Unevenness = admission.Damped(lock.Unevenness, lock.Work, h.mix[0]*float64(processor.Units)/2)
		}
		system.Locks = append(system.Locks, lock)
	}
	return system.Solve(ctx, s.mostJobs(h))
}

// mostJobs is the number of jobs up to which a host needs its rate.
func (s *solver) mostJobs(h *host) int {
	jobs, unbounded := 1.0, s.hasBackground(h)
	for c, class := range s.Model.Classes {
		switch {
		case class.Open && s.Limits[c] == 0:
			unbounded = true
		case class.Open || s.Limits[c] > 0 && s.Limits[c] < class.Population:
			jobs += s.Limits[c] + 1
		default:
			jobs += class.Population + 1
		}
	}
	if !unbounded {
		return int(jobs)
	}
	// A pool soon fills, but separate queues are all busy only with very many jobs.
	var ample float64
	for _, k := range h.members {
		station := &s.net.Stations[k]
		ample += float64(100 + 8*station.Units + 500*(station.Queues()-1))
	}
	return int(jobs + min(ample, 1e6))
}

// serves counts the classes that come to a host.
func (s *solver) serves(h *host) (classes int) {
	for _, class := range s.net.Classes {
		if slices.ContainsFunc(h.members, func(k int) bool { return class.Demands[k] > 0 }) {
			classes++
		}
	}
	return classes
}

func (s *solver) hasBackground(h *host) bool {
	return slices.ContainsFunc(h.members, func(k int) bool { return s.net.Stations[k].Background > 0 })
}

// mixVaries reports whether some host serves more than one kind of work.
func (s *solver) mixVaries() bool {
	return slices.ContainsFunc(s.hosts, func(h host) bool { return s.serves(&h) > 1 || s.hasBackground(&h) })
}
