package models

import (
	"slices"

	"github.com/headroom/headroom/models/internal/network"
)

// A Field is the part of an address that says which setting or measure is meant.
type Field string

// Settings of a resource.
const (
	Count           Field = "count"
	Speed           Field = "speed"
	TotalSpeed      Field = "total_speed"
	Pooled          Field = "pooled"
	Eta             Field = "eta"
	Contention      Field = "contention"
	Crowding        Field = "crowding"
	Thrashing       Field = "thrashing"
	HyperthreadGain Field = "hyperthread_gain"
	Batching        Field = "batching"
	Background      Field = "background"
	LockStrategy    Field = "strategy"
	SwitchCost      Field = "switch_cost"
	CostFixed       Field = "cost.fixed"
	CostPerUnit     Field = "cost.per_unit"
	CostPerSpeed    Field = "cost.per_speed"
)

// Settings of a resource that make it a service. It may also have MaxMPL and CostPerMPL.
const (
	Replicas     Field = "replicas"
	LoadBalancer Field = "balancer"
	Quota        Field = "quota"
	Request      Field = "request"
)

// The settings of a workload's [Bursts].
const (
	BurstFactor Field = "bursts.factor"
	BurstShare  Field = "bursts.share"
	BurstLength Field = "bursts.length"
)

// Settings of a workload. Demands, Visits and Service are at a resource.
const (
	Rate        Field = "rate"
	Users       Field = "users"
	Think       Field = "think"
	Pace        Field = "pace"
	Jobs        Field = "jobs"
	MaxMPL      Field = "max_mpl"
	Demands     Field = "demands"
	Visits      Field = "visits"
	Service     Field = "service"
	Variability Field = "variability"
	CostPerMPL  Field = "cost.per_mpl"
)

// Machine is the setting that names the chosen entry of a catalogue.
const Machine Field = "machine"

// Measures of a workload. Throughput and Response are also measures of the site.
const (
	Throughput Field = "throughput"
	Response   Field = "response"
	P50        Field = "p50"
	P90        Field = "p90"
	P95        Field = "p95"
	P99        Field = "p99"
	P999       Field = "p999" // the 99.9th percentile
	Active     Field = "active"
	Waiting    Field = "waiting"
)

// Measures of a resource. In a site with services it also has Active and Waiting.
const (
	Utilization Field = "utilization"
	Useful      Field = "useful"
	Queue       Field = "queue"
	Busy        Field = "busy"      // units busy, over all replicas
	Throttled   Field = "throttled" // of the periods in which a replica ran, the share in which it ran out of its quota
)

// Measures of the site.
const (
	Cost              Field = "cost"
	ThroughputPerCost Field = "throughput_per_cost"
)

// Facts about a workload that are measured or calibrated, but not predicted.
const (
	Failures   Field = "failures"    // failed requests per second
	Shed       Field = "shed"        // the part of those that was turned away or timed out
	ResponseCV Field = "response_cv" // coefficient of variation of the response times
	Rho        Field = "rho"         // channel demand over processor demand
)

// Facts about a processor that are measured, but not predicted. Each is a share of the time.
const (
	Stolen      Field = "stolen"       // in which it had work, and a hypervisor ran others; no part of Utilization
	BusiestCore Field = "busiest_core" // in which its busiest core was busy or stolen
	BusiestHost Field = "busiest_host" // likewise, of hosts that are pooled
)

// Measures of the systems that [Compare] sets side by side, which also have a Cost.
const (
	TimeDelay Field = "delay"    // the mean response time
	PerCost   Field = "per_cost" // 1/(delay·cost)
	Alpha     Field = "alpha"    // the multiple system's delay over K times the single system's
	Beta      Field = "beta"     // likewise for the time-shared system
)

// Limits on the size of a site, by judgement well above real use.
const (
	maxUnits       = 1_000_000
	maxPopulation  = 10_000_000
	maxVariability = 100
	leastCores     = 1e-3 // of a quota or request, as in Kubernetes
	maxMagnitude   = 1e15 // of any other number
)

// queueing lists the kinds of resource at which jobs can wait.
var queueing = []Kind{Processor, Channel, Lock}

// replicable lists the kinds of resource that can be a service.
var replicable = []Kind{Processor, Channel, Delay}

// vocabulary is the one table of fields; it is only read. Settings are saved in its order.
// Typical sizes are by judgement.
var vocabulary = newFieldTable([]fieldSpec{
	{
		field: Count, dimension: whole, least: 1, most: maxUnits, fallback: Value{Number: 1}, effect: shortens,
		implied:  func(r *Resource) float64 { return float64(r.Units()) },
		doc:      "Units: processors, channels or serial programs. Beside a quota or request, the threads that run at once.",
		resource: func(r *Resource) cell { return intCell{&r.Count} },
	},
	{
		field: Replicas, dimension: whole, least: 1, most: maxUnits, fallback: Value{Number: 1}, kinds: replicable,
		doc:      "Copies, each with its own queue, count, quota, max_mpl, background and cost.",
		resource: func(r *Resource) cell { return intCell{&r.Replicas} },
	},
	{
		field: LoadBalancer, dimension: word, words: []string{string(RoundRobin), string(Random), string(LeastBusy)},
		fallback: Value{Word: string(RoundRobin)}, kinds: replicable,
		doc:      "How a visit picks a replica.",
		resource: func(r *Resource) cell { return wordCell[Balancer]{&r.Balancer} },
	},
	{
		field: Quota, dimension: cores, least: leastCores, most: maxUnits, positive: true, typical: 1, kinds: []Kind{Processor},
		doc:      "A Kubernetes CPU limit in cores, such as 500m: a replica stops once it has used that share of 100 ms.",
		resource: func(r *Resource) cell { return floatCell{&r.Quota} },
	},
	{
		field: Request, dimension: cores, least: leastCores, most: maxUnits, positive: true, typical: 1, kinds: []Kind{Processor},
		implied:  func(r *Resource) float64 { return r.Quota },
		doc:      "A Kubernetes CPU request in cores, which is paid for. The default is the quota.",
		resource: func(r *Resource) cell { return floatCell{&r.Request} },
	},
	{
		field: Speed, positive: true, fallback: Value{Number: 1}, instead: TotalSpeed, implied: (*Resource).UnitSpeed, effect: shortens,
		doc:      "Of each unit; it divides the demands.",
		resource: func(r *Resource) cell { return floatCell{&r.Speed} },
	},
	{
		field: TotalSpeed, positive: true, instead: Speed, implied: (*Resource).totalSpeed, effect: shortens,
		doc:      "Instead of speed: each unit has total_speed/count.",
		resource: func(r *Resource) cell { return floatCell{&r.TotalSpeed} },
	},
	{
		field: Pooled, dimension: word, words: []string{"true", "false"}, fallback: Value{Word: "true"}, kinds: queueing,
		doc:      "false gives every unit its own queue.",
		resource: func(r *Resource) cell { return negatedCell{&r.Unpooled} },
	},
	{
		field: Eta, dimension: share, positive: true, most: 1, fallback: Value{Number: 1},
		doc:      "The share of the demand that is not overhead.",
		resource: func(r *Resource) cell { return floatCell{&r.Eta} },
	},
	{
		field: Contention, dimension: ratio, typical: 0.05, kinds: queueing, slowdown: true,
		doc:      "Slowdown for each further busy unit.",
		resource: func(r *Resource) cell { return floatCell{&r.Contention} },
	},
	{
		field: Crowding, dimension: ratio, typical: 0.05, kinds: queueing, slowdown: true,
		doc:      "Slowdown with all units busy, whatever their number.",
		resource: func(r *Resource) cell { return floatCell{&r.Crowding} },
	},
	{
		field: Thrashing, dimension: ratio, typical: 0.01, kinds: queueing, slowdown: true,
		doc:      "Slowdown for each further job present.",
		resource: func(r *Resource) cell { return floatCell{&r.Thrashing} },
	},
	{
		field: HyperthreadGain, dimension: share, positive: true, most: 1, fallback: Value{Number: 1}, kinds: []Kind{Processor}, slowdown: true, effect: shortens,
		doc:      "Of a processor with hyperthreads: the share of a unit that each busy one beyond half the count adds.",
		resource: func(r *Resource) cell { return floatCell{&r.HyperthreadGain} },
	},
	{
		field: Batching, dimension: share, most: 1, typical: 0.5, kinds: []Kind{Processor, Channel}, slowdown: true, effect: shortens,
		doc:      "The share of a demand that the jobs on one unit pay only once, in batches of up to 32.",
		resource: func(r *Resource) cell { return floatCell{&r.Batching} },
	},
	{
		field: Background, kinds: queueing, effect: lengthens,
		doc:      "Units kept busy by work that is not modelled, at speed 1.",
		resource: func(r *Resource) cell { return optionalCell{&r.Background} },
	},
	{
		field: LockStrategy, dimension: word, words: []string{string(Switch), string(Wait), string(Spin)},
		fallback: Value{Word: string(Switch)}, kinds: []Kind{Lock},
		doc:      "What a job does that finds the lock set.",
		resource: func(r *Resource) cell { return wordCell[Strategy]{&r.Strategy} },
	},
	{
		field: SwitchCost, dimension: duration, kinds: []Kind{Lock},
		doc:      "Processor time spent by a job that has to block.",
		resource: func(r *Resource) cell { return floatCell{&r.SwitchCost} },
	},
	{
		field: CostFixed, dimension: money,
		doc:      "Paid once.",
		resource: func(r *Resource) cell { return floatCell{&r.Price.Fixed} },
	},
	{
		field: CostPerUnit, dimension: money,
		doc:      "Paid for each unit.",
		resource: func(r *Resource) cell { return floatCell{&r.Price.PerUnit} },
	},
	{
		field: CostPerSpeed, dimension: money,
		doc:      "Paid for each unit, times its speed.",
		resource: func(r *Resource) cell { return floatCell{&r.Price.PerSpeed} },
	},

	{
		field: Rate, dimension: frequency, class: Transaction, selectsClass: true, effect: lengthens,
		doc:      "Poisson arrivals, such as 120/s; fit takes the busy period.",
		workload: func(w *Workload) cell { return requiredCell{&w.Rate} },
	},
	{
		field: Users, dimension: population, most: maxPopulation, class: Timesharing, selectsClass: true, effect: lengthens,
		doc:      "Terminals, each with one job at a time.",
		workload: func(w *Workload) cell { return requiredCell{&w.Users} },
	},
	{
		field: Think, dimension: duration, class: Timesharing, effect: shortens,
		doc:      "A user's mean time between jobs.",
		workload: func(w *Workload) cell { return requiredCell{&w.Think} },
	},
	{
		field: Pace, dimension: duration, class: Timesharing, effect: shortens,
		doc:      "The time from the start of a user's job to that of the next, unless the job and think take longer.",
		workload: func(w *Workload) cell { return floatCell{&w.Pace} },
	},
	{
		field: Jobs, dimension: population, most: maxPopulation, class: Batch, selectsClass: true, effect: lengthens,
		doc:      "Batch: the mean number always present.",
		workload: func(w *Workload) cell { return requiredCell{&w.Jobs} },
	},
	{
		field: BurstFactor, least: 1, typical: 2, class: Transaction,
		doc:      "Arrivals in a burst, as a multiple of the rate.",
		workload: func(w *Workload) cell { return floatCell{&w.Bursts.Factor} },
	},
	{
		field: BurstShare, dimension: share, most: 1, typical: 0.1, class: Transaction,
		doc:      "The share of the time that is in a burst.",
		workload: func(w *Workload) cell { return floatCell{&w.Bursts.Share} },
	},
	{
		field: BurstLength, dimension: duration, typical: 10, class: Transaction,
		doc:      "The mean length of a burst.",
		workload: func(w *Workload) cell { return floatCell{&w.Bursts.Length} },
	},
	{
		field: MaxMPL, dimension: whole, least: 1, most: maxUnits, kinds: replicable,
		doc:      "The most jobs admitted at once: of a workload, or by each replica of a resource.",
		resource: func(r *Resource) cell { return intCell{&r.MaxMPL} },
		workload: func(w *Workload) cell { return intCell{&w.MaxMPL} },
	},
	{
		field: Demands, dimension: duration, needs: noRouting, effect: lengthens,
		doc:         "Service time per job at each resource, or fit.",
		perResource: func(w *Workload) *map[string]float64 { return &w.Demands },
	},
	{
		field: Visits, positive: true, fallback: Value{Number: 1}, needs: noRouting,
		doc:         "Mean visits per job to each resource.",
		perResource: func(w *Workload) *map[string]float64 { return &w.Visits },
	},
	{
		field: Service, dimension: duration, needs: hasRouting, effect: lengthens,
		doc:         "With routing, instead of demands: time per visit.",
		perResource: func(w *Workload) *map[string]float64 { return &w.Service },
	},
	{
		field: Variability, most: maxVariability, fallback: Value{Number: 1},
		doc:      "Coefficient of variation of service times.",
		workload: func(w *Workload) cell { return optionalCell{&w.Variability} },
	},
	{
		field: CostPerMPL, dimension: money, kinds: replicable,
		doc:      "The price of memory, paid for each of max_mpl, or of jobs.",
		resource: func(r *Resource) cell { return floatCell{&r.Price.PerMPL} },
		workload: func(w *Workload) cell { return floatCell{&w.PricePerMPL} },
	},

	{field: Machine, of: ofSite, dimension: word},

	{field: Throughput, role: measureRole, of: ofWorkload | ofSite, dimension: frequency},
	{field: Response, role: measureRole, of: ofWorkload | ofSite, dimension: duration},
	{field: P50, role: measureRole, of: ofWorkload, dimension: duration},
	{field: P90, role: measureRole, of: ofWorkload, dimension: duration},
	{field: P95, role: measureRole, of: ofWorkload, dimension: duration},
	{field: P99, role: measureRole, of: ofWorkload, dimension: duration},
	{field: P999, role: measureRole, of: ofWorkload, dimension: duration},
	{field: Active, role: measureRole, of: ofWorkload | ofResource},
	{field: Waiting, role: measureRole, of: ofWorkload | ofResource},
	{field: Utilization, role: measureRole, of: ofResource, dimension: share},
	{field: Useful, role: measureRole, of: ofResource, dimension: share},
	{field: Queue, role: measureRole, of: ofResource},
	{field: Busy, role: measureRole, of: ofResource},
	{field: Throttled, role: measureRole, of: ofResource, dimension: share},
	{field: Cost, role: measureRole, of: ofSite, dimension: money},
	{field: ThroughputPerCost, role: measureRole, of: ofSite},

	{field: Failures, role: factRole, of: ofWorkload | ofSite, dimension: frequency},
	{field: Shed, role: factRole, of: ofWorkload | ofSite, dimension: frequency},
	{field: ResponseCV, role: factRole, of: ofWorkload | ofSite},
	{field: Rho, role: factRole, of: ofWorkload},
	{field: Stolen, role: factRole, of: ofResource, dimension: share},
	{field: BusiestCore, role: factRole, of: ofResource, dimension: share},
	{field: BusiestHost, role: factRole, of: ofResource, dimension: share},

	{field: TimeDelay, role: noRole, dimension: duration},
})

// IsPercentile reports whether f is a percentile of the response time.
func (f Field) IsPercentile() bool {
	fields := percentileFields()
	return slices.Contains(fields[:], f)
}

// Level is the share of the jobs that stay within a percentile, and 0 for any other field.
func (f Field) Level() float64 {
	fields, levels := percentileFields(), network.Levels()
	if i := slices.Index(fields[:], f); i >= 0 {
		return levels[i]
	}
	return 0
}

// percentileFields is in the order of network.Levels.
func percentileFields() [5]Field { return [...]Field{P50, P90, P95, P99, P999} }
