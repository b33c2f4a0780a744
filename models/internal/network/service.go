package network

import "cmp"

// Service is what a station has beyond its units and its queue. The zero value has none of it.
type Service struct {
	Replicas int // copies, each with the station's Units, Background, Quota and Limit; 0 is one
	Balancer Balancer

	Quota   float64 // units' worth of time that a replica gets in each Period; 0 is no limit
	Request float64 // without a Quota: a replica whose mean of busy units is above it is overloaded
	Limit   int     // most jobs that a replica admits, until their calls have returned; 0 admits all

	// Calls are the stations that a visit calls after its own service, group by
	// group. Those of one group are called side by side.
	Calls [][]int
}

// Period is the time over which a quota is enforced, in seconds: Linux's default.
const Period = 0.1

// A Balancer says how a visit picks a replica.
type Balancer uint8

// The balancers.
const (
	RoundRobin Balancer = iota
	Random
	LeastBusy
)

// Copies is the number of replicas.
func (s *Service) Copies() int { return max(s.Replicas, 1) }

// Capacity is the number of units, over all replicas, of which utilization is a share.
func (s *Station) Capacity() float64 {
	return float64(s.Copies()) * cmp.Or(s.Quota, s.Request, float64(s.Units))
}

// Bursts make arrivals a Poisson process that is modulated by two states: Factor
// times the mean rate for a Share of the time, in spells of mean Length. The zero value has none.
type Bursts struct{ Factor, Share, Length float64 }

// Lull is the factor on the mean rate between the spells.
func (b Bursts) Lull() float64 { return max(1-b.Factor*b.Share, 0) / (1 - b.Share) }

// Gap is the mean time between the spells.
func (b Bursts) Gap() float64 { return b.Length * (1 - b.Share) / b.Share }

// HoldToRequests adds an overload for each station that is busier than its request,
// which no queue shows. It takes utilizations that may be above 1, and caps them.
func (s *Solution) HoldToRequests(net *Network) {
	stable := len(s.Overloads) == 0
	for k := range s.Stations {
		load := &s.Stations[k].Utilization
		if station := &net.Stations[k]; stable && *load > 1 && station.Features()&Requests != 0 {
			s.Overloads = append(s.Overloads, Overload{Name: station.Name, Load: *load, IsRequest: true})
		}
		*load = min(*load, 1)
	}
}
