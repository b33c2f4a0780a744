package network

// Autoscale is the rule by which a station's replicas follow its load. The zero value is none.
// The station's Replicas is then the number at the start, and 0 is as many as the first load needs.
type Autoscale struct {
	Min, Max int
	Busy     float64 // the units that each replica should keep busy
	Startup  float64 // the time until a new replica serves
}

// IsAutoscaled reports whether the number of replicas changes.
func (s *Service) IsAutoscaled() bool { return s.Autoscale != Autoscale{} }

// AtMostReplicas is a clone in which each autoscaler has given way to its Max.
func (n *Network) AtMostReplicas() *Network {
	fixed := n.Clone()
	for k := range fixed.Stations {
		if s := &fixed.Stations[k]; s.IsAutoscaled() {
			s.Replicas, s.Autoscale = s.Autoscale.Max, Autoscale{}
		}
	}
	return fixed
}

// Scaling says what an autoscaler did over some time.
type Scaling struct {
	Serving float64 // mean replicas that took jobs
	Paid    float64 // the same, with those that were starting
	Peak    float64 // the most that were paid for at once
	Capped  float64 // the share of the time for which it wanted more than Max
}

// Add takes in a share of another time, or of another run.
func (s *Scaling) Add(other Scaling, share float64) {
	s.Serving += share * other.Serving
	s.Paid += share * other.Paid
	s.Capped += share * other.Capped
	s.Peak = max(s.Peak, other.Peak)
}

// CapacityIn is the station's Capacity, as its mean over a solution if an autoscaler changes it.
func (s *Station) CapacityIn(solved *StationSolution) float64 {
	if solved.Scaling.Serving == 0 {
		return s.Capacity()
	}
	return s.Capacity() / float64(s.Copies()) * solved.Scaling.Serving
}
