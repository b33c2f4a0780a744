package papers

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/models/internal/network"
)

// A scope collects what a paper does not cover, so that one error names it all.
// Stations that no job visits are nobody's concern.
type scope struct {
	net    *network.Network
	remedy string // "" recommends the method auto
	gaps   []string
}

func (s *scope) refuse(format string, args ...any) {
	s.gaps = append(s.gaps, fmt.Sprintf(format, args...))
}

// err is nil if nothing was refused. covered says what the paper is about.
func (s *scope) err(covered string) error {
	const listed = 6
	if len(s.gaps) == 0 {
		return nil
	}
	gaps := s.gaps
	if len(gaps) > listed {
		gaps = append(gaps[:listed:listed], fmt.Sprintf("%d more", len(gaps)-listed))
	}
	return fmt.Errorf("the paper covers %s; it does not cover %s. %s",
		covered, strings.Join(gaps, ", nor "), cmp.Or(s.remedy, "The method auto does"))
}

// used lists the stations of the given disciplines that have work to do.
func (s *scope) used(disciplines ...network.Discipline) []int {
	var used []int
	for i := range s.net.Stations {
		station := &s.net.Stations[i]
		visited := slices.ContainsFunc(s.net.Classes, func(c network.Class) bool { return c.Demands[i] > 0 })
		if (visited || station.Background > 0) && slices.Contains(disciplines, station.Discipline) {
			used = append(used, i)
		}
	}
	return used
}

func kind(d network.Discipline) string {
	return [...]string{network.Shared: "processor", network.FCFS: "channel", network.Delay: "delay", network.Lock: "lock"}[d]
}

// none refuses every station of the given disciplines.
func (s *scope) none(disciplines ...network.Discipline) {
	for _, i := range s.used(disciplines...) {
		s.refuse("the %s %s", kind(s.net.Stations[i].Discipline), s.net.Stations[i].Name)
	}
}

// one finds the only station of a discipline. Its index means nothing once something is refused.
func (s *scope) one(d network.Discipline) int {
	used := s.used(d)
	if len(used) == 0 {
		s.refuse("a site with no demand at a %s", kind(d))
		return 0
	}
	for _, i := range used[1:] {
		s.refuse("the further %s %s", kind(d), s.net.Stations[i].Name)
	}
	return used[0]
}

// steady refuses stations whose units do not work at a constant speed, for the jobs alone.
func (s *scope) steady() {
	for _, i := range s.used(network.Shared, network.FCFS, network.Lock) {
		station := &s.net.Stations[i]
		if station.Contention > 0 && station.Units > station.Queues() {
			s.refuse("%s.contention or crowding", station.Name)
		}
		if station.Thrashing > 0 {
			s.refuse("%s.thrashing", station.Name)
		}
		if len(station.Rates) > 0 {
			s.refuse("%s.rates", station.Name)
		}
		if station.Background > 0 {
			s.refuse("%s.background above 0", station.Name)
		}
	}
}

// pooled refuses units that each have a queue of their own.
func (s *scope) pooled(disciplines ...network.Discipline) {
	for _, i := range s.used(disciplines...) {
		if station := &s.net.Stations[i]; station.Queues() > 1 {
			s.refuse("%s.pooled=false", station.Name)
		}
	}
}

// singleServers refuses several units behind one queue.
func (s *scope) singleServers(disciplines ...network.Discipline) {
	for _, i := range s.used(disciplines...) {
		if station := &s.net.Stations[i]; station.Units > station.Queues() {
			s.refuse("%s.count=%d", station.Name, station.Units)
		}
	}
}

func (s *scope) exponential(c *network.Class) {
	if c.CV != 1 {
		s.refuse("%s.variability other than 1", c.Name)
	}
}

// unlimited refuses a limit that can make a job wait.
func (s *scope) unlimited(c *network.Class) {
	if c.Limit > 0 && (c.Open || float64(c.Limit) < c.Population) {
		s.refuse("%s.max_mpl", c.Name)
	}
}

func (s *scope) wholePopulation(c *network.Class) {
	if c.Population != math.Trunc(c.Population) {
		s.refuse("a fractional number of jobs or users in %s", c.Name)
	}
}

func (s *scope) oneClass() *network.Class {
	for i := range s.net.Classes[1:] {
		s.refuse("the further workload %s", s.net.Classes[i+1].Name)
	}
	return &s.net.Classes[0]
}

// oneBatch finds the only class, which keeps a whole number of jobs in memory.
func (s *scope) oneBatch() *network.Class {
	c := s.oneClass()
	switch {
	case c.Open:
		s.refuse("%s.rate", c.Name)
	case c.Think > 0:
		s.refuse("%s.think", c.Name)
	}
	s.wholePopulation(c)
	s.unlimited(c)
	s.exponential(c)
	return c
}
