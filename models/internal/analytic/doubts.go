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
	roughShare   = 0.25    // of a response, that such a wait must make up
)

// What is worth a doubt, by judgement.
const (
	lawSlack    = 0.03  // share by which an approximation may miss an operational law
	unthinkable = 1e-15 // chance of a collapse that is too small to mention
)

// roughness finds an approximation that is unreliable at this load. coupled is [admission.Outcome.Rough].
func roughness(net *network.Network, hosts hosts, coupled bool, solution *network.Solution) (network.Doubt, bool) {
	for i := range hosts {
		if doubt, ok := roughHost(&hosts[i], solution); ok {
			return doubt, true
		}
	}
	if coupled {
		return network.Doubt{Kind: network.CoupledLimits}, true
	}
	for c := range net.Classes {
		if solved := &solution.Classes[c]; keepsOut(&net.Classes[c]) && solved.Waiting > roughWaiting*solved.Active && (meetsUneven(net, c) || runsUneven(net, c)) {
			return network.Doubt{Kind: network.UnevenLimit, Index: c}, true
		}
	}
	return network.Doubt{}, false
}

func roughHost(h *host, solution *network.Solution) (network.Doubt, bool) {
	spins := func(k int) bool { return h.net.Stations[k].Strategy == network.Spin }
	if slices.ContainsFunc(h.locks(), spins) && slices.ContainsFunc(h.locks(), func(k int) bool { return !spins(k) }) {
		return network.Doubt{Kind: network.MixedStrategies, Index: h.processor()}, true
	}
	for _, k := range h.locks() {
		solved := &solution.Stations[k]
		busy := solved.Queue > roughHolders*float64(h.station(0).Units) || solved.Utilization > roughHeld
		if h.classes() > 1 && (busy || solved.Utilization > roughHeld/2 && holdSpread(h.net, k) > roughHolds) {
			return network.Doubt{Kind: network.SharedLock, Index: k}, true
		}
	}
	return network.Doubt{}, false
}

// holdSpread is the longest mean time for which a class holds lock k, over the shortest.
func holdSpread(net *network.Network, k int) float64 {
	shortest, longest := math.Inf(1), 0.0
	for c := range net.Classes {
		if class := &net.Classes[c]; class.Demands[k] > 0 {
			hold := class.Demands[k] / class.Visits[k]
			shortest, longest = min(shortest, hold), max(longest, hold)
		}
	}
	return longest / shortest
}

// meetsUneven reports whether class c shares a queue with another, and not both are exponential.
func meetsUneven(net *network.Network, c int) bool {
	own := &net.Classes[c]
	for i := range net.Classes {
		other := &net.Classes[i]
		if i == c || own.CV == 1 && other.CV == 1 {
			continue
		}
		for k := range net.Stations {
			if net.Stations[k].Discipline != network.Delay && own.Demands[k]*other.Demands[k] > 0 {
				return true
			}
		}
	}
	return false
}

// runsUneven reports whether class c holds a lock whose waiters keep running, for times that are not exponential.
func runsUneven(net *network.Network, c int) bool {
	for k := range net.Stations {
		if class := &net.Classes[c]; class.CV != 1 && class.Demands[k] > 0 && keepsRunning(&net.Stations[k]) {
			return true
		}
	}
	return false
}

// roughFactors finds a wait that uneven service has multiplied into much of a
// response, unless all jobs arrive as the factors assume: freely, and at random.
func roughFactors(net *network.Network, factors waitFactors, solution *network.Solution) (network.Doubt, bool) {
	if !slices.ContainsFunc(net.Classes, func(c network.Class) bool { return !c.Open || c.Limit > 0 }) {
		return network.Doubt{}, false
	}
	for c, solved := range solution.Classes {
		for k, factor := range factors[c] {
			if factor > roughFactor && solved.Residence[k]-net.Classes[c].Demands[k] > roughShare*solved.Response {
				return network.Doubt{Kind: network.UnevenVisits, Index: k}, true
			}
		}
	}
	return network.Doubt{}, false
}

// breaksLaws reports whether a solution breaks the response time law or a
// capacity, as one does whose iterations found no rest.
func breaksLaws(net *network.Network, m *productform.Model, solution *network.Solution) bool {
	work := make([]float64, len(net.Stations))
	for c, solved := range solution.Classes {
		class := &net.Classes[c]
		floats.AddScaled(work, solved.Throughput, class.Demands)
		if class.Population >= 1 && math.Abs(solved.Throughput*(class.Think+solved.Response)/class.Population-1) > lawSlack {
			return true
		}
	}
	for k, center := range m.Centers {
		if center.Rate != nil && net.Stations[k].Host == network.NoHost && work[k] > (1+lawSlack)*center.Capacity() {
			return true
		}
	}
	return false
}

// collapseRisks lists the stations and limits whose collapse is remote, but not unthinkable.
func collapseRisks(o *admission.Outcome) (doubts []network.Doubt) {
	remote := func(chance float64) bool { return chance > unthinkable && chance <= productform.RemoteCollapse }
	for k, chance := range o.Collapse {
		if remote(chance) {
			doubts = append(doubts, network.Doubt{Kind: network.StationMayCollapse, Index: k})
		}
	}
	for c, queue := range o.Queues {
		if remote(queue.Collapse) {
			doubts = append(doubts, network.Doubt{Kind: network.ClassMayCollapse, Index: c})
		}
	}
	return doubts
}

func collapsedCenters(m *productform.Model, o *admission.Outcome) (doubts []network.Doubt) {
	for k := range m.Centers {
		if hasCollapsed(m, o, k) {
			doubts = append(doubts, network.Doubt{Kind: network.Collapsed, Index: k})
		}
	}
	return doubts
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
