package network

import (
	"fmt"
	"strings"
)

// Beyond names what the network uses beyond the supported features, in words
// that follow "does not cover". It is empty if there is nothing.
func (n *Network) Beyond(supported Features) string {
	if n.Features()&^supported == 0 {
		return ""
	}
	var names []string
	for k := range n.Stations {
		names = append(names, n.Stations[k].Beyond(supported)...)
	}
	for c := range n.Classes {
		names = append(names, n.Classes[c].Beyond(supported)...)
	}
	return Enumerate(names)
}

// Beyond names what the station uses beyond some features, as a site file would.
// If its very discipline is among that, it names nothing else.
func (s *Station) Beyond(supported Features) []string {
	if s.Discipline.Feature()&supported == 0 {
		return []string{fmt.Sprintf("the %s %s", s.Discipline, s.Name)}
	}
	beyond := s.Features() &^ supported
	names := (beyond &^ Pools).of(s.Name)
	if beyond&Pools != 0 {
		names = append(names, fmt.Sprintf("%s.count=%d", s.Name, s.Units))
	}
	return names
}

// Beyond names what the class uses beyond some features, as a site file would.
func (c *Class) Beyond(supported Features) []string { return (c.Features() &^ supported).of(c.Name) }

// of names each feature as a setting of its owner.
func (f Features) of(owner string) (names []string) {
	for ; f != 0; f &= f - 1 {
		names = append(names, fmt.Sprintf((f&-f).format(), owner))
	}
	return names
}

// format words one feature, with a verb for its owner.
func (f Features) format() string {
	switch f {
	case SeparateQueues:
		return "%s.pooled=false"
	case Contention:
		return "%s.contention or crowding"
	case Thrashing:
		return "%s.thrashing"
	case RateTables:
		return "%s.rates"
	case Background:
		return "%s.background above 0"
	case HostedLocks:
		return "%s.processor"
	case WaitStrategy:
		return "%s.strategy=wait"
	case SpinStrategy:
		return "%s.strategy=spin"
	case SwitchCosts:
		return "%s.switch_cost"
	case OpenArrivals:
		return "%s.rate"
	case ThinkTimes:
		return "%s.think"
	case Paces:
		return "%s.pace"
	case FractionalPopulations:
		return "a fractional number of jobs or users in %s"
	case Limits, StationLimits:
		return "%s.max_mpl"
	case Variability:
		return "%s.variability other than 1"
	case RoutingTables:
		return "%s.routing"
	case Replicas:
		return "%s.replicas"
	case Quotas:
		return "%s.quota"
	case Requests:
		return "%s.request"
	case Calls:
		return "%s.calls"
	case BurstyArrivals:
		return "%s.bursts"
	}
	return "a setting of %s"
}

// Enumerate joins the first few things that a method does not cover.
func Enumerate(names []string) string {
	const listed = 6
	if len(names) > listed {
		names = append(names[:listed:listed], fmt.Sprintf("%d more", len(names)-listed))
	}
	return strings.Join(names, ", nor ")
}
