package analytic

import (
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// The features with which a solution can be exact. With any other it is not.
const (
	// productForm always has one (Baskett, Chandy, Muntz and Palacios, 1975).
	productForm = network.Processors | network.Channels | network.Delays | network.Pools | network.SeparateQueues | network.Background |
		network.OpenArrivals | network.ThinkTimes | network.FractionalPopulations | network.RoutingTables

	// Each of these has one in a special case.
	hosting       = network.HostedLocks | network.WaitStrategy | network.SpinStrategy | network.SwitchCosts
	unevenService = network.Locks | network.Variability
	slowdowns     = network.Contention | network.Thrashing | network.RateTables

	sometimesExact = productForm | hosting | unevenService | slowdowns | network.Limits
)

// obstacle says what keeps the network from an exact solution of any size, or is empty.
// The model has a center for each station.
func obstacle(net *network.Network, m *productform.Model) string {
	features := net.Features()
	if features&^sometimesExact != 0 {
		return "no exact formula covers " + net.Beyond(sometimesExact)
	}
	var why string
	if features&hosting != 0 {
		why = hostedLock(net)
	}
	if why == "" && features&unevenService != 0 {
		why = unevenQueue(net)
	}
	if why == "" && features&slowdowns != 0 {
		why = swampedStation(net, m)
	}
	if why == "" && features&network.Limits != 0 {
		why = admissionQueue(net)
	}
	return why
}

// hostedLock is empty if no job takes a lock that runs on a processor.
func hostedLock(net *network.Network) string {
	for k := range net.Stations {
		if station := &net.Stations[k]; station.Host != network.NoHost && isVisited(net, k) {
			return "the lock " + station.Name + " runs on a processor"
		}
	}
	return ""
}

// unevenQueue is empty if the visits to each first-come station are all alike and exponential.
func unevenQueue(net *network.Network) string {
	for k := range net.Stations {
		switch class, uneven := unevenVisitor(net, k); {
		case !uneven:
		case class.CV != 1:
			return class.Name + " has a variability other than 1, and queues in order at " + net.Stations[k].Name
		default:
			return "the workloads hold " + net.Stations[k].Name + " for different times"
		}
	}
	return ""
}

// swampedStation is empty if the longest queue that open work can build at each station still drains.
func swampedStation(net *network.Network, m *productform.Model) string {
	for k := range net.Stations {
		center, work := &m.Centers[k], m.OpenWork(k)
		if work == 0 || !center.Declines() {
			continue
		}
		if longest := longestOpenQueue(net, k); longest > center.Peak && productform.Saturates(work/float64(center.Copies)/center.Rate(longest)) {
			return net.Stations[k].Name + " slows down as its queue grows, so that in the end arriving jobs swamp it"
		}
	}
	return ""
}

func longestOpenQueue(net *network.Network, k int) (jobs int) {
	if net.Stations[k].Background > 0 {
		return endless
	}
	for c := range net.Classes {
		switch class := &net.Classes[c]; {
		case class.Rate*class.Demands[k] == 0:
		case class.Limit == 0:
			jobs = endless
		default:
			jobs += class.Limit
		}
	}
	return jobs
}

// admissionQueue is empty if a limit that keeps jobs waiting leaves a birth-death chain.
func admissionQueue(net *network.Network) string {
	for c := range net.Classes {
		if class := &net.Classes[c]; keepsOut(class) && !isBirthDeath(net, c) {
			return "the max_mpl of " + class.Name + " keeps jobs waiting, which is exact only for one workload at one resource, with a variability of 1"
		}
	}
	return ""
}

// isBirthDeath reports whether the number of jobs of class c is the whole state of the network.
func isBirthDeath(net *network.Network, c int) bool {
	for other := range net.Classes {
		if class := &net.Classes[other]; other != c && class.Rate+class.Population > 0 {
			return false
		}
	}
	class, visited := &net.Classes[c], 0
	for k, demand := range class.Demands {
		if demand == 0 {
			continue
		}
		if station := &net.Stations[k]; station.Background > 0 || station.Queues() > 1 || class.Visits[k] < 1 {
			return false
		}
		visited++
	}
	return visited == 1 && class.CV == 1
}
