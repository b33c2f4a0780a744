// Package network is the numeric form of a site, which every solver and the
// simulator take, and the one shape of their answers. Stations and classes are
// known by index, and all times are at the stations' real speed.
package network

import "slices"

// A Network is a validated site with its speeds and defaults applied.
type Network struct {
	Stations []Station
	Classes  []Class
}

// Clone returns a network whose stations and classes can be changed. They still share their slices.
func (n *Network) Clone() *Network {
	return &Network{Stations: slices.Clone(n.Stations), Classes: slices.Clone(n.Classes)}
}

// Discipline says how a station serves its jobs.
type Discipline uint8

// The disciplines, one for each kind of resource.
const (
	Shared Discipline = iota // processor sharing over the units
	FCFS                     // visits of one mean length for all classes: the smallest of their demand/visits
	Delay                    // no queue
	Lock                     // one first-come queue for each unit, picked at random
)

// String is the kind of resource that has the discipline.
func (d Discipline) String() string {
	switch d {
	case Shared:
		return "processor"
	case FCFS:
		return "channel"
	case Delay:
		return "delay"
	case Lock:
		return "lock"
	}
	return "resource"
}

// Strategy says what a job does when it finds a hosted lock set.
type Strategy uint8

// The strategies. Switch and Wait are those of King, Smith and Wladawsky (1974).
const (
	Switch Strategy = iota // free the processor; lock holders go first
	Wait                   // keep the processor; nobody is preempted
	Spin                   // keep running; all runnable jobs share the processors
)

// NoHost is the Host of every station but a lock that runs on a processor.
const NoHost = -1

// A Station is a resource. A new field needs its place in [Station.Features].
type Station struct {
	Name       string
	Discipline Discipline
	Units      int  // at least 1
	Separate   bool // each unit has its own queue and an equal share of the demand; true of every lock

	Contention, Thrashing float64
	Rates                 []float64

	// Background is the number of units kept busy by a Poisson stream of jobs
	// that visit this station only. They are no class, and are not in its Queue.
	Background float64

	Host       int // of a lock: the Shared station that runs its holder, or NoHost
	Strategy   Strategy
	SwitchCost float64 // time on Host for each job that blocks

	Service
}

// Queues is the number of queues of a replica, each of which has Units/Queues units.
func (s *Station) Queues() int {
	if s.Separate {
		return s.Units
	}
	return 1
}

// Rate is how fast one of the station's queues works with n ≥ 1 jobs present,
// where one unit alone works at 1.
func (s *Station) Rate(n int) float64 {
	switch {
	case s.Discipline == Delay:
		return float64(n)
	case len(s.Rates) > 0:
		return s.Rates[min(n, len(s.Rates))-1]
	}
	busy := float64(min(n, s.Units/s.Queues()))
	return busy / ((1 + s.Contention*(busy-1)) * (1 + s.Thrashing*float64(n-1)))
}

// A Class is a workload: open with a Rate, or closed with a Population. A new
// field needs its place in [Class.Features].
type Class struct {
	Name       string
	Open       bool
	Rate       float64 // may be 0; the response is then that of a lone arrival
	Population float64 // may be 0; if fractional, the mean of its two neighbours
	Think      float64
	Pace       float64 // if not 0, Think grows until it and the mean response add up to this
	Limit      int     // most jobs admitted at once; 0 admits all
	Bursts     Bursts

	Demands []float64 // by station, over all visits
	Visits  []float64 // by station; positive wherever the demand is
	Routing *Routing  // nil: the stations in the order listed
	CV      float64   // coefficient of variation of service times
}

// Routing gives a job's moves as probabilities by station. What a row lacks of 1 leaves.
type Routing struct {
	Start []float64
	Next  [][]float64
}
