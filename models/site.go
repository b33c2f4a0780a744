package models

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A Site describes a system: its resources and the workloads that use them.
// Times are in seconds, rates per second, and shares are of 1.
type Site struct {
	Resources []Resource
	Workloads []Workload

	// Unknown lists the fields that are left to calibration. [Site.Unknowns]
	// adds the demands of workloads that state none.
	Unknown []Address
}

// Kind says how a resource serves the jobs that are present.
type Kind string

// The kinds of resource.
const (
	Processor Kind = "processor" // units shared equally among the jobs present
	Channel   Kind = "channel"   // first come, first served
	Delay     Kind = "delay"     // no queue
	Lock      Kind = "lock"      // serial programs, of which a job picks one at random
)

// Strategy says what a job does when it finds a lock set.
type Strategy string

// The strategies of a lock that runs on a processor.
const (
	Switch Strategy = "switch" // free the processor
	Wait   Strategy = "wait"   // keep the processor; nobody is preempted
	Spin   Strategy = "spin"   // keep running; all runnable jobs share the processors
)

// A Resource is something that jobs use and may have to wait for.
type Resource struct {
	Name       string
	Kind       Kind
	Count      int     // units; 0 selects 1
	Speed      float64 // of each unit; 0 selects 1
	TotalSpeed float64 // of all units together; if not 0, it stands instead of Speed
	Unpooled   bool    // every unit has its own queue and an equal share of the demand

	Eta        float64   // share of the demand that is not overhead; 0 selects 1, unless calibrated
	Contention float64   // slowdown for each further busy unit
	Crowding   float64   // like Contention, but the slowdown with all units busy, whatever their number
	Thrashing  float64   // slowdown for each further job present
	Rates      []float64 // working rate with 1, 2, … jobs present; the last repeats
	Background *float64  // units kept busy by other work, at speed 1; nil selects 0, unless calibrated

	HyperthreadGain float64 // what each busy unit beyond half the count adds; 0 selects 1, for no hyperthreads
	Batching        float64 // share of the demand that the jobs on one unit pay only once

	Processor  string   // of a lock: the processor that runs its serial program, if any
	Strategy   Strategy // of a lock; "" selects Switch
	SwitchCost float64  // of a lock: processor time spent by a job that has to block

	Autoscale Autoscale // of a processor or channel

	Replicas int      // copies, each with its own queue and all the other settings; 0 selects 1
	Balancer Balancer // "" selects RoundRobin
	Quota    float64  // of a processor: a Kubernetes CPU limit, in cores; 0 is none
	Request  float64  // of a processor: a Kubernetes CPU request, in cores; 0 selects the Quota
	MaxMPL   int      // most jobs that a replica admits, until their calls have returned; 0 admits all

	// Calls names what a visit calls after its own service, group by group.
	// The members of a group are called side by side.
	Calls [][]string

	Price Price
}

// A Price gives the cost of one replica as Fixed + n·PerUnit + n·speed·PerSpeed + max_mpl·PerMPL,
// where n is [Resource.PaidUnits].
type Price struct {
	Fixed, PerUnit, PerSpeed float64
	PerMPL                   float64
}

// Units is the number of units of one replica. It is at least 1, and at least the quota or request.
func (r *Resource) Units() int { return max(r.Count, r.leastUnits()) }

// UnitSpeed is the speed of one unit, with the default applied.
func (r *Resource) UnitSpeed() float64 {
	if r.TotalSpeed > 0 {
		return r.TotalSpeed / float64(r.Units())
	}
	return orOne(r.Speed)
}

func (r *Resource) totalSpeed() float64 { return r.UnitSpeed() * float64(r.Units()) }

func (r *Resource) strategy() Strategy { return cmp.Or(r.Strategy, Switch) }

// Class says how the jobs of a workload arrive.
type Class string

// The classes of Menascé and Almeida (1981).
const (
	Transaction Class = "transaction" // Poisson arrivals at Rate
	Timesharing Class = "timesharing" // Users who think between jobs
	Batch       Class = "batch"       // Jobs that are always present
)

// LoadField is the setting that gives the load of the class: Rate, Users or Jobs.
func (c Class) LoadField() Field {
	switch c {
	case Timesharing:
		return Users
	case Batch:
		return Jobs
	}
	return Rate
}

// A Workload is a stream of jobs that behave alike. Its maps are keyed by
// resource names, spelt as in [Resource.Name].
type Workload struct {
	Name  string
	Class Class

	Rate   float64 // of a Transaction workload
	Users  float64 // of a Timesharing workload; may be a fractional mean
	Think  float64 // of a Timesharing workload
	Pace   float64 // of a Timesharing workload: users think for what their mean response leaves of it, if that is more than Think
	Jobs   float64 // of a Batch workload; may be a fractional mean
	MaxMPL int     // most jobs admitted at once; 0 admits all
	Bursts Bursts  // of a Transaction workload

	// Demands is the service time per job, at speed 1. If it is nil and there
	// is no Routing, every demand is unknown.
	Demands map[string]float64
	Visits  map[string]float64 // mean visits per job; 1 where not named

	// Service, the time per visit, and Routing stand instead of Demands and
	// Visits. Routing[from][to] is a probability, and Routing[Start] the entry.
	Service map[string]float64
	Routing map[string]map[string]float64

	Variability *float64 // coefficient of variation of service times; nil selects 1, unless calibrated
	Match       string   // regular expression that assigns logged requests to this workload
	PricePerMPL float64  // price of memory for each of MaxMPL, or of Jobs
}

// population is the users or jobs, and 0 for arrivals.
func (w *Workload) population() float64 {
	switch w.Class {
	case Timesharing:
		return w.Users
	case Batch:
		return w.Jobs
	}
	return 0
}

// Start is the row of [Workload.Routing] that says where jobs enter.
const Start = "start"

// Resource finds a resource by name, without regard to case, or returns nil.
func (s *Site) Resource(name string) *Resource {
	if i := s.resourceIndex(name); i >= 0 {
		return &s.Resources[i]
	}
	return nil
}

// Workload finds a workload by name, without regard to case, or returns nil.
func (s *Site) Workload(name string) *Workload {
	for i := range s.Workloads {
		if strings.EqualFold(s.Workloads[i].Name, name) {
			return &s.Workloads[i]
		}
	}
	return nil
}

func (s *Site) resourceIndex(name string) int {
	for i := range s.Resources { // names are mostly spelt as they were stated, and that is far quicker to find
		if s.Resources[i].Name == name {
			return i
		}
	}
	for i := range s.Resources {
		if strings.EqualFold(s.Resources[i].Name, name) {
			return i
		}
	}
	return -1
}

// Unknowns lists every field that must be calibrated before the site can be solved.
func (s *Site) Unknowns() []Address {
	unknowns := slices.Clone(s.Unknown)
	for i := range s.Workloads {
		unknowns = append(unknowns, s.unstatedDemands(&s.Workloads[i])...)
	}
	return unknowns
}

func (s *Site) unstatedDemands(w *Workload) []Address {
	if w.Demands != nil || w.Routing != nil {
		return nil
	}
	return s.addressesOf(w, Demands.spec())
}

// Cost is the price of all resources and of the workloads' memory. It is the least that
// an autoscaler can cost; the [Result] of a replay has the mean.
func (s *Site) Cost() float64 {
	return s.costOf(func(k int) float64 { return s.Resources[k].leastCopies() })
}

func (s *Site) costOf(replicas func(resource int) float64) float64 {
	var cost float64
	for k := range s.Resources {
		cost += replicas(k) * s.Resources[k].replicaCost()
	}
	for i := range s.Workloads {
		w := &s.Workloads[i]
		slots := float64(w.MaxMPL)
		if w.MaxMPL == 0 && w.Class == Batch {
			slots = w.Jobs
		}
		cost += slots * w.PricePerMPL
	}
	return cost
}

// Clone returns a copy that can be changed without changing s.
func (s *Site) Clone() *Site {
	c := s.shallowCopy()
	for i := range c.Resources {
		r := &c.Resources[i]
		r.Rates, r.Calls = slices.Clone(r.Rates), slices.Clone(r.Calls)
		for j, group := range r.Calls {
			r.Calls[j] = slices.Clone(group)
		}
		for _, spec := range vocabulary.ofResource {
			unshare(spec.resource(r))
		}
	}
	for i := range c.Workloads {
		w := &c.Workloads[i]
		for _, spec := range vocabulary.ofWorkload {
			if spec.perResource == nil {
				unshare(spec.workload(w))
			} else {
				values := spec.perResource(w)
				*values = maps.Clone(*values)
			}
		}
		w.Routing = maps.Clone(w.Routing)
		for from, row := range w.Routing {
			w.Routing[from] = maps.Clone(row)
		}
	}
	return c
}

// shallowCopy shares maps and pointers with s, which [Site.set] never writes through.
func (s *Site) shallowCopy() *Site {
	return &Site{slices.Clone(s.Resources), slices.Clone(s.Workloads), slices.Clone(s.Unknown)}
}

func orOne(x float64) float64 {
	if x == 0 {
		return 1
	}
	return x
}

func valueOr(p *float64, fallback float64) float64 {
	if p == nil {
		return fallback
	}
	return *p
}
