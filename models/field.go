package models

import "slices"

// A Field is the part of an address that says which setting or measure is meant.
type Field string

// Settings of a resource.
const (
	Count        Field = "count"
	Speed        Field = "speed"
	TotalSpeed   Field = "total_speed"
	Pooled       Field = "pooled"
	Eta          Field = "eta"
	Contention   Field = "contention"
	Crowding     Field = "crowding"
	Thrashing    Field = "thrashing"
	Background   Field = "background"
	LockStrategy Field = "strategy"
	SwitchCost   Field = "switch_cost"
	CostFixed    Field = "cost.fixed"
	CostPerUnit  Field = "cost.per_unit"
	CostPerSpeed Field = "cost.per_speed"
)

// Settings of a workload. Demands, Visits and Service are at a resource.
const (
	Rate        Field = "rate"
	Users       Field = "users"
	Think       Field = "think"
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
	Active     Field = "active"
	Waiting    Field = "waiting"
)

// Measures of a resource.
const (
	Utilization Field = "utilization"
	Useful      Field = "useful"
	Queue       Field = "queue"
)

// Measures of the site.
const (
	Cost              Field = "cost"
	ThroughputPerCost Field = "throughput_per_cost"
)

// Facts about a workload that are measured or calibrated, but not predicted.
const (
	Failures   Field = "failures"    // failed requests per second
	ResponseCV Field = "response_cv" // coefficient of variation of the response times
	Rho        Field = "rho"         // channel demand over processor demand
)

// Measures of the systems that [Compare] sets side by side, which also have a Cost.
const (
	TimeDelay Field = "delay"    // the mean response time
	PerCost   Field = "per_cost" // 1/(delay·cost)
	Alpha     Field = "alpha"    // the multiple system's delay over K times the single system's
	Beta      Field = "beta"     // likewise for the time-shared system
)

// owners is the set of things that can have a field.
type owners uint8

const (
	ofResource owners = 1 << iota
	ofWorkload
	ofSite
)

type role uint8

const (
	settingRole role = iota + 1
	measureRole
	factRole
)

type fieldSpec struct {
	field     Field
	of        owners
	role      role
	dimension dimension
}

// vocabulary is the one table of fields.
func vocabulary() [41]fieldSpec {
	return [...]fieldSpec{
		{Count, ofResource, settingRole, whole},
		{Speed, ofResource, settingRole, plain},
		{TotalSpeed, ofResource, settingRole, plain},
		{Pooled, ofResource, settingRole, word},
		{Eta, ofResource, settingRole, share},
		{Contention, ofResource, settingRole, ratio},
		{Crowding, ofResource, settingRole, ratio},
		{Thrashing, ofResource, settingRole, ratio},
		{Background, ofResource, settingRole, plain},
		{LockStrategy, ofResource, settingRole, word},
		{SwitchCost, ofResource, settingRole, duration},
		{CostFixed, ofResource, settingRole, money},
		{CostPerUnit, ofResource, settingRole, money},
		{CostPerSpeed, ofResource, settingRole, money},
		{Rate, ofWorkload, settingRole, frequency},
		{Users, ofWorkload, settingRole, population},
		{Think, ofWorkload, settingRole, duration},
		{Jobs, ofWorkload, settingRole, population},
		{MaxMPL, ofWorkload, settingRole, whole},
		{Demands, ofWorkload, settingRole, duration},
		{Visits, ofWorkload, settingRole, plain},
		{Service, ofWorkload, settingRole, duration},
		{Variability, ofWorkload, settingRole, plain},
		{CostPerMPL, ofWorkload, settingRole, money},
		{Machine, ofSite, settingRole, word},
		{Throughput, ofWorkload | ofSite, measureRole, frequency},
		{Response, ofWorkload | ofSite, measureRole, duration},
		{P50, ofWorkload, measureRole, duration},
		{P90, ofWorkload, measureRole, duration},
		{P95, ofWorkload, measureRole, duration},
		{P99, ofWorkload, measureRole, duration},
		{Active, ofWorkload, measureRole, plain},
		{Waiting, ofWorkload, measureRole, plain},
		{Utilization, ofResource, measureRole, share},
		{Useful, ofResource, measureRole, share},
		{Queue, ofResource, measureRole, plain},
		{Cost, ofSite, measureRole, money},
		{ThroughputPerCost, ofSite, measureRole, plain},
		{Failures, ofWorkload | ofSite, factRole, frequency},
		{ResponseCV, ofWorkload | ofSite, factRole, plain},
		{Rho, ofWorkload, factRole, plain},
	}
}

// spec is the zero fieldSpec for a field that does not exist.
func (f Field) spec() fieldSpec {
	for _, spec := range vocabulary() {
		if spec.field == f {
			return spec
		}
	}
	if f == TimeDelay { // has a unit, but no address in a site
		return fieldSpec{dimension: duration}
	}
	return fieldSpec{}
}

// IsSetting reports whether f says what is run.
func (f Field) IsSetting() bool { return f.spec().role == settingRole }

// IsMeasure reports whether f is something that [Solve] predicts.
func (f Field) IsMeasure() bool { return f.spec().role == measureRole }

// IsPercentile reports whether f is a percentile of the response time.
func (f Field) IsPercentile() bool {
	fields := percentileFields()
	return slices.Contains(fields[:], f)
}

// percentileFields is in the order of network.Levels.
func percentileFields() [4]Field { return [...]Field{P50, P90, P95, P99} }

// takesResource reports whether f is followed by the name of a resource.
func (f Field) takesResource() bool { return f == Demands || f == Visits || f == Service }

// words lists the values of a field whose values are a fixed set of words.
func (f Field) words() []string {
	switch f {
	case LockStrategy:
		return []string{string(Switch), string(Wait), string(Spin)}
	case Pooled:
		return []string{"true", "false"}
	}
	return nil
}
