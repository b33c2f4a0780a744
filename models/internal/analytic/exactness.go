package analytic

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/productform"
)

// obstacle says what keeps the network from an exact solution of any size, or is empty.
func (s *solver) obstacle() string {
	if len(s.hosts) > 0 {
		return "the lock " + s.net.Stations[s.hosts[0].members[1]].Name + " runs on a processor"
	}
	for k := range s.net.Stations {
		station := &s.net.Stations[k]
		if inOrder(station) {
			if why := s.unevenness(k); why != "" {
				return why
			}
		}
		if s.swamped(k) {
			return station.Name + " slows down as its queue grows, so that in the end arriving jobs swamp it"
		}
	}
	for c := range s.net.Classes {
		if class := &s.net.Classes[c]; keepsOut(class) && !s.isBirthDeath(c) {
			return "the max_mpl of " + class.Name + " keeps jobs waiting, which is exact only for one workload at one resource, with a variability of 1"
		}
	}
	return ""
}

// unevenness says why the visits to a first-come station are not all alike and exponential, or is empty.
func (s *solver) unevenness(k int) string {
	station := &s.net.Stations[k]
	var hold float64
	for c := range s.net.Classes {
		class := &s.net.Classes[c]
		if class.Demands[k] == 0 {
			continue
		}
		visit := class.Demands[k] / class.Visits[k]
		switch {
		case class.CV != 1:
			return class.Name + " has a variability other than 1, and queues in order at " + station.Name
		case station.Discipline == network.Lock && hold > 0 && math.Abs(visit-hold) > 1e-9*hold:
			return "the workloads hold " + station.Name + " for different times"
		}
		hold = visit
	}
	return ""
}

// swamped reports whether the longest queue that open work can build at a station never drains.
func (s *solver) swamped(k int) bool {
	center := &s.Model.Centers[k]
	work := s.Model.OpenWork(k)
	if work == 0 || !center.Declines() {
		return false
	}
	longest := 0
	for c := range s.net.Classes {
		switch class := &s.net.Classes[c]; {
		case class.Rate*class.Demands[k] == 0:
		case class.Limit == 0:
			longest = endless
		default:
			longest += class.Limit
		}
	}
	if center.Background > 0 {
		longest = endless
	}
	return longest > center.Peak && productform.Saturates(work/float64(center.Copies)/center.Rate(longest))
}

// keepsOut reports whether a varying number of the class's jobs wait for admission.
func keepsOut(class *network.Class) bool {
	queues := class.Rate > 0 || class.Think > 0 && class.Population > float64(class.Limit)
	return class.Limit > 0 && queues && slices.Max(class.Demands) > 0
}

// isBirthDeath reports whether the number of jobs of class c is the whole state of the network.
func (s *solver) isBirthDeath(c int) bool {
	for other := range s.net.Classes {
		if class := &s.net.Classes[other]; other != c && class.Rate+class.Population > 0 {
			return false
		}
	}
	class, visited := &s.net.Classes[c], 0
	for k, demand := range class.Demands {
		if demand == 0 {
			continue
		}
		if station := &s.net.Stations[k]; station.Background > 0 || station.Queues() > 1 || class.Visits[k] < 1 {
			return false
		}
		visited++
	}
	return visited == 1 && class.CV == 1
}
