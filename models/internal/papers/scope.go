package papers

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// A scope collects what a paper does not cover, so that one error names it all.
// A paper starts it from the features that it does cover, and adds its
// conditions on the shape of the network.
type scope struct {
	net    *network.Network
	remedy string // "" recommends the method auto
	gaps   []string
}

// A coverage lists the features that a paper has.
type coverage struct {
	stations       map[network.Discipline]network.Features // beside the discipline itself
	classes        network.Features
	severalClasses bool
}

// singleServers covers processors and channels that serve one job at a time from each queue.
func singleServers() map[network.Discipline]network.Features {
	return map[network.Discipline]network.Features{network.Shared: network.SeparateQueues, network.FCFS: network.SeparateQueues}
}

// newScope refuses all features but those covered. A station without work may
// have any that is known to do nothing then.
func newScope(net *network.Network, covered coverage) *scope {
	s := &scope{net: net}
	classes := net.Classes
	if !covered.severalClasses {
		for c := range classes[1:] {
			s.refuse("the further workload %s", classes[c+1].Name)
		}
		classes = classes[:1]
	}
	for c := range classes {
		// The means of every paper depend on the demands, not on the order of the visits.
		s.gaps = append(s.gaps, classes[c].Beyond(covered.classes|network.RoutingTables)...)
	}
	for i := range net.Stations {
		station := &net.Stations[i]
		supported, ok := covered.stations[station.Discipline]
		switch {
		case !s.hasWork(i):
			supported = network.Core
		case ok:
			supported |= station.Discipline.Feature()
		}
		s.gaps = append(s.gaps, station.Beyond(supported)...)
	}
	return s
}

func (s *scope) refuse(format string, args ...any) {
	s.gaps = append(s.gaps, fmt.Sprintf(format, args...))
}

// err is nil if nothing was refused. covered says what the paper is about.
func (s *scope) err(covered string) error {
	if len(s.gaps) == 0 {
		return nil
	}
	return fmt.Errorf("the paper covers %s; it does not cover %s. %s",
		covered, network.Enumerate(s.gaps), cmp.Or(s.remedy, "The method auto does"))
}

func (s *scope) hasWork(station int) bool {
	return s.net.Stations[station].Background > 0 || slices.ContainsFunc(s.net.Classes, func(c network.Class) bool { return c.Demands[station] > 0 })
}

// used lists the stations of a discipline that have work to do.
func (s *scope) used(d network.Discipline) []int {
	var used []int
	for i := range s.net.Stations {
		if s.net.Stations[i].Discipline == d && s.hasWork(i) {
			used = append(used, i)
		}
	}
	return used
}

// one finds the only station of a discipline. Its index means nothing once something is refused.
func (s *scope) one(d network.Discipline) int {
	used := s.used(d)
	if len(used) == 0 {
		s.refuse("a site with no demand at a %s", d)
		return 0
	}
	for _, i := range used[1:] {
		s.refuse("the further %s %s", d, s.net.Stations[i].Name)
	}
	return used[0]
}

// without refuses a feature of one class, which the paper covers only in others.
func (s *scope) without(c *network.Class, feature network.Features) {
	s.gaps = append(s.gaps, c.Beyond(^feature)...)
}
