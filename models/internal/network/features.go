package network

import "math"

// Features is a set of the things that a network can ask of a solver. Each
// solver lists those that it has, and refuses the rest. So a feature that is
// added here gives an error, not a wrong answer, until the solver has it too.
//
// Every field of [Station] and [Class] that is not common to all networks must
// show in their Features, and a test fails until it does.
type Features uint64

// The features of stations and of classes. Each is set only where it has an effect.
const (
	// Unknown is a discipline or strategy that has no feature. No solver has it.
	Unknown Features = 1 << iota

	Processors
	Channels
	Delays
	Locks
	Pools          // several units behind one queue
	SeparateQueues // several units with a queue each
	Contention
	Thrashing
	RateTables
	Background
	HostedLocks
	WaitStrategy
	SpinStrategy
	SwitchCosts

	OpenArrivals
	ThinkTimes
	Paces // no solver has them; each is turned into a think time first
	FractionalPopulations
	Limits // that can make a job wait
	Variability
	RoutingTables

	Replicas
	Quotas
	Requests
	StationLimits
	Calls
	BurstyArrivals
)

// Services holds the features of services, and bursts.
const Services = Replicas | Quotas | Requests | StationLimits | Calls | BurstyArrivals

// Core holds the features that the analytic solver, the percentiles and the
// simulator all have. A new feature goes into each one's own list, not here.
const Core = Processors | Channels | Delays | Locks | Pools | SeparateQueues | Contention | Thrashing | RateTables | Background |
	HostedLocks | WaitStrategy | SpinStrategy | SwitchCosts |
	OpenArrivals | ThinkTimes | FractionalPopulations | Limits | Variability | RoutingTables

// Features gives those of all stations and classes together.
func (n *Network) Features() (all Features) {
	for k := range n.Stations {
		all |= n.Stations[k].Features()
	}
	for c := range n.Classes {
		all |= n.Classes[c].Features()
	}
	return all
}

// Features gives those that the station uses.
func (s *Station) Features() Features {
	pooled := s.Units > 1 && !s.Separate
	return s.Discipline.Feature() | s.Strategy.feature() |
		Pools.when(pooled) |
		SeparateQueues.when(s.Units > 1 && s.Separate) |
		Contention.when(s.Contention > 0 && pooled) |
		Thrashing.when(s.Thrashing > 0) |
		RateTables.when(len(s.Rates) > 0) |
		Background.when(s.Background > 0) |
		HostedLocks.when(s.Host != NoHost) |
		SwitchCosts.when(s.SwitchCost > 0 && s.Strategy == Switch) |
		Replicas.when(s.Replicas > 1 && (s.Discipline != Delay || s.Limit > 0)) |
		Quotas.when(s.Quota > 0 && s.Quota < float64(s.Units)) |
		Requests.when(s.Request > 0 && s.Request < float64(s.Units)) |
		StationLimits.when(s.Limit > 0) |
		Calls.when(len(s.Calls) > 0)
}

// Features gives those that the class uses. A whole number of jobs with
// exponential service, which never think or wait for admission, has none.
func (c *Class) Features() Features {
	return OpenArrivals.when(c.Open) |
		ThinkTimes.when(c.Think > 0) |
		Paces.when(c.Pace > 0) |
		FractionalPopulations.when(c.Population != math.Trunc(c.Population)) |
		Limits.when(c.Limit > 0 && (c.Open || float64(c.Limit) < c.Population)) |
		Variability.when(c.CV != 1) |
		RoutingTables.when(c.Routing != nil) |
		BurstyArrivals.when(c.Bursts != Bursts{})
}

// Feature is the one that a station of the discipline has.
func (d Discipline) Feature() Features {
	switch d {
	case Shared:
		return Processors
	case FCFS:
		return Channels
	case Delay:
		return Delays
	case Lock:
		return Locks
	}
	return Unknown
}

func (s Strategy) feature() Features {
	switch s {
	case Switch:
		return 0 // a plain lock
	case Wait:
		return WaitStrategy
	case Spin:
		return SpinStrategy
	}
	return Unknown
}

func (f Features) when(used bool) Features {
	if used {
		return f
	}
	return 0
}
