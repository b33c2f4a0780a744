package analytic

import (
	"slices"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
)

// A host is a processor and the locks that run on it.
type host struct {
	net     *network.Network
	members []int // stations: the processor, then its locks
}

// hosts are those of one network.
type hosts []host

// findHosts lists the processors whose locks are in use.
func findHosts(net *network.Network) (found hosts) {
	for k := range net.Stations {
		processor := net.Stations[k].Host
		if processor == network.NoHost || !isVisited(net, k) {
			continue
		}
		if h := found.find(processor); h != nil {
			h.members = append(h.members, k)
		} else {
			found = append(found, host{net, []int{processor, k}})
		}
	}
	return found
}

func isVisited(net *network.Network, k int) bool {
	return slices.ContainsFunc(net.Classes, func(c network.Class) bool { return c.Demands[k] > 0 })
}

// find gives the host that station k belongs to, or nil.
func (hs hosts) find(k int) *host {
	for i := range hs {
		if slices.Contains(hs[i].members, k) {
			return &hs[i]
		}
	}
	return nil
}

// centerOf is the center that stands for station k once the hosts are aggregated.
func (hs hosts) centerOf(k int) int {
	if h := hs.find(k); h != nil {
		return h.processor()
	}
	return k
}

// mixVaries reports whether some host serves more than one kind of work.
func (hs hosts) mixVaries() bool {
	return slices.ContainsFunc(hs, func(h host) bool { return h.classes() > 1 || h.hasBackground() })
}

func (h *host) processor() int { return h.members[0] }
func (h *host) locks() []int   { return h.members[1:] }

// station is the i-th member.
func (h *host) station(i int) *network.Station { return &h.net.Stations[h.members[i]] }

// classes counts those that come to the host.
func (h *host) classes() (n int) {
	for c := range h.net.Classes {
		if slices.ContainsFunc(h.members, func(k int) bool { return h.net.Classes[c].Demands[k] > 0 }) {
			n++
		}
	}
	return n
}

func (h *host) hasBackground() bool {
	return slices.ContainsFunc(h.members, func(k int) bool { return h.net.Stations[k].Background > 0 })
}

// work is what comes to each member in a second, at these throughputs.
func (h *host) work(throughputs []float64) []float64 {
	work := make([]float64, len(h.members))
	for i, k := range h.members {
		work[i] = workAt(h.net, k, throughputs)
	}
	return work
}

// The jobs at which a host's rate is taken to have levelled off, by judgement.
// A pool soon fills, but separate queues are all busy only with very many jobs.
const (
	jobsPerStation = 100
	jobsPerUnit    = 8
	jobsPerQueue   = 500 // for each but the first
	mostOpenJobs   = 1e6
)

// mostJobs is the number of jobs up to which the problem needs the host's rate.
func (h *host) mostJobs(p *admission.Problem) int {
	jobs, unbounded := 1.0, h.hasBackground()
	for c, class := range p.Model.Classes {
		switch limit := p.Limits[c]; {
		case class.Open && limit == 0:
			unbounded = true
		case class.Open || limit > 0 && limit < class.Population:
			jobs += limit + 1
		default:
			jobs += class.Population + 1
		}
	}
	if !unbounded {
		return int(jobs)
	}
	var open float64
	for i := range h.members {
		station := h.station(i)
		open += float64(jobsPerStation + jobsPerUnit*station.Units + jobsPerQueue*(station.Queues()-1))
	}
	return int(jobs + min(open, mostOpenJobs))
}
