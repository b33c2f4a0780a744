package papers

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// ThreeSystems are three ways to spend the power of one processor on Poisson
// arrivals with exponential demands.
//
// Source: Ramamurti, "Performance Evaluation of Computer Systems in Terms of
// Time Delay, Throughput, and Throughput per Unit of Cost", 1978, sections C to E.
type ThreeSystems struct {
	Processor int     // the station
	Service   float64 // 1/(μC)
	Load      float64 // ρ; the delays need it below 1
	Doubts    []network.Doubt
}

// NewThreeSystems leaves out, with a doubt, what calibration finds unasked.
func NewThreeSystems(net *network.Network) (ThreeSystems, error) {
	var t ThreeSystems
	bare := network.Network{Classes: net.Classes}
	for k, station := range net.Stations {
		if station.Background > 0 {
			t.Doubts = append(t.Doubts, network.Doubt{Kind: network.BackgroundIgnored, Index: k})
		}
		station.Background = 0
		bare.Stations = append(bare.Stations, station)
	}
	s := newScope(&bare, coverage{
		stations: map[network.Discipline]network.Features{network.Shared: 0},
		classes:  network.OpenArrivals | network.Variability,
	})
	s.remedy = "For such a site, set the processor's total_speed and predict for several counts"
	class, cpu := &net.Classes[0], s.one(network.Shared)
	if !class.Open {
		s.refuse("%s, which has no rate", class.Name)
	}
	if err := s.err("one workload with a rate on a single processor"); err != nil {
		return t, err
	}
	if class.CV != 1 {
		t.Doubts = append(t.Doubts, network.Doubt{Kind: network.VariabilityIgnored, Index: 0})
	}
	t.Processor, t.Service, t.Load = cpu, class.Demands[cpu], class.Rate*class.Demands[cpu]
	return t, nil
}

// Single is the delay of the processor as it is: M/M/1.
func (t ThreeSystems) Single() float64 { return t.Service / (1 - t.Load) }

// Multiple is the delay of k processors with 1/k of the power each: M/M/K, with
// K_EFF = k·(1 + overhead) for K everywhere but in the bound of the sum.
func (t ThreeSystems) Multiple(k int, overhead float64) float64 {
	effective := float64(k) * (1 + overhead)
	return effective*t.Service + t.allBusy(k, effective)*t.Single()
}

// TimeShared is the delay of the processor shared round-robin among k ≥ 2 users.
func (t ThreeSystems) TimeShared(k int, overhead float64) float64 {
	return (float64(k)*(1+overhead) - 1) * t.Single()
}

// allBusy is p_K. The paper's γ(K_EFF) is Γ(K_EFF + 1), so that no overhead gives
// Erlang's formula. The sum is taken relative to its last term, which avoids the factorials.
func (t ThreeSystems) allBusy(k int, effective float64) float64 {
	if t.Load == 0 {
		return 0
	}
	a := effective * t.Load
	logTerm := func(n float64) float64 {
		logFactorial, _ := math.Lgamma(n + 1)
		return n*math.Log(a) - logFactorial
	}
	sum, term := 1.0, 1.0
	for n := k - 1; n > 0 && term > 1e-17*sum; n-- {
		term *= float64(n) / a
		sum += term
	}
	return 1 / (1 + (1-t.Load)*math.Exp(math.Log(sum)+logTerm(float64(k-1))-logTerm(effective)))
}
