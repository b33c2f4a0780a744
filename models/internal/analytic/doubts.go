package analytic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// Where approximations turn rough. Below these, package referee has hardly ever
// found a mean response more than 10% off.
const (
	roughHolders = 0.15    // jobs at a lock, for each unit of its processor
	roughHeld    = 0.25    // utilization of a lock
	roughHolds   = 10      // the longest hold of a lock over the shortest, from half that utilization
	roughWaiting = 1.0 / 3 // jobs waiting for admission, for each one admitted
	roughFactor  = 3       // on a wait, for uneven service
)

// addDoubts warns where the figures of a stable network may mislead.
func (s *solver) addDoubts(m *productform.Model, o *admission.Outcome, solution *network.Solution) {
	if len(solution.Overloads) > 0 {
		return
	}
	solution.Doubts = append(solution.Doubts, s.roughness(o, solution)...)
	for k := range m.Centers {
		if hasCollapsed(m, o, k) {
			solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.Collapsed, Index: k})
		}
	}
}

// doubtFactors warns where much of a response is a wait that uneven service has
// multiplied, unless all jobs arrive as the factors assume: freely, and at random.
func (s *solver) doubtFactors(factors [][]float64, solution *network.Solution) {
	if !slices.ContainsFunc(s.net.Classes, func(c network.Class) bool { return !c.Open || c.Limit > 0 }) {
		return
	}
	for c, solved := range solution.Classes {
		for k, factor := range factors[c] {
			if factor > roughFactor && solved.Residence[k]-s.net.Classes[c].Demands[k] > solved.Response/4 {
				solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.UnevenVisits, Index: k})
				return
			}
		}
	}
}

// doubtLaws warns of a solution that breaks an operational law, as one does
// whose iterations found no rest.
func (s *solver) doubtLaws(solution *network.Solution) {
	const slack = 0.03
	if solution.Exact || len(solution.Overloads) > 0 {
		return
	}
	broken, work := false, make([]float64, len(s.net.Stations))
	for c, solved := range solution.Classes {
		class := &s.net.Classes[c]
		floats.AddScaled(work, solved.Throughput, class.Demands)
		if class.Population >= 1 {
			broken = broken || math.Abs(solved.Throughput*(class.Think+solved.Response)/class.Population-1) > slack
		}
	}
	for k, center := range s.Model.Centers {
		if center.Rate != nil && s.net.Stations[k].Host == network.NoHost {
			broken = broken || work[k] > (1+slack)*center.Capacity()
		}
	}
	if broken {
		solution.Doubts = append(solution.Doubts, network.Doubt{Kind: network.NotConverged})
	}
}

// roughness names an approximation that is unreliable at this load, or is empty.
func (s *solver) roughness(o *admission.Outcome, solution *network.Solution) []network.Doubt {
	for i := range s.hosts {
		if why := s.roughHost(&s.hosts[i], solution); why != nil {
			return why
		}
	}
	if o.Rough {
		return []network.Doubt{{Kind: network.CoupledLimits}}
	}
	for c := range s.net.Classes {
		if solved := &solution.Classes[c]; keepsOut(&s.net.Classes[c]) && solved.Waiting > roughWaiting*solved.Active && s.meetsUneven(c) {
			return []network.Doubt{{Kind: network.UnevenLimit, Index: c}}
		}
	}
	return nil
}

func (s *solver) roughHost(h *host, solution *network.Solution) []network.Doubt {
	processor, locks := &s.net.Stations[h.members[0]], h.members[1:]
	spins := func(k int) bool { return s.net.Stations[k].Strategy == network.Spin }
	if slices.ContainsFunc(locks, spins) && slices.ContainsFunc(locks, func(k int) bool { return !spins(k) }) {
		return []network.Doubt{{Kind: network.MixedStrategies, Index: h.members[0]}}
	}
	for _, k := range locks {
		solved := &solution.Stations[k]
		busy := solved.Queue > roughHolders*float64(processor.Units) || solved.Utilization > roughHeld
		if s.serves(h) > 1 && (busy || solved.Utilization > roughHeld/2 && s.holdSpread(k) > roughHolds) {
			return []network.Doubt{{Kind: network.SharedLock, Index: k}}
		}
	}
	return nil
}

// holdSpread is the longest mean time for which a class holds lock k, over the shortest.
func (s *solver) holdSpread(k int) float64 {
	shortest, longest := math.Inf(1), 0.0
	for c := range s.net.Classes {
		if class := &s.net.Classes[c]; class.Demands[k] > 0 {
			hold := class.Demands[k] / class.Visits[k]
			shortest, longest = min(shortest, hold), max(longest, hold)
		}
	}
	return longest / shortest
}

// meetsUneven reports whether class c shares a queue with another, and not both are exponential.
func (s *solver) meetsUneven(c int) bool {
	own := &s.net.Classes[c]
	for i := range s.net.Classes {
		other := &s.net.Classes[i]
		if i == c || own.CV == 1 && other.CV == 1 {
			continue
		}
		for k := range s.net.Stations {
			if s.net.Stations[k].Discipline != network.Delay && own.Demands[k]*other.Demands[k] > 0 {
				return true
			}
		}
	}
	return false
}

// hasCollapsed reports whether center k has a queue at which it does less than
// half of the work that an empty network would offer it, and that it could do.
func hasCollapsed(m *productform.Model, o *admission.Outcome, k int) bool {
	center := &m.Centers[k]
	if !center.Declines() {
		return false
	}
	offered, jobs := m.OpenWork(k), 0.0
	for c, class := range m.Classes {
		jobs += o.Queue(c)[k]
		if class.Population > 0 {
			offered += class.Population * class.Demands[k] / (class.Think + floats.Sum(class.Demands))
		}
	}
	queue := int(jobs) / center.Copies
	return offered < center.Capacity() && queue > center.Peak && float64(center.Copies)*center.Rate(queue) < offered/2
}
