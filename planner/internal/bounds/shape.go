package bounds

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// A Shape says in which way a site is sure to gain from more capacity or less
// load. Where it is, one corner of a range of configurations bounds them all.
type Shape uint8

const (
	// Unknown sites use something for which no bound has been shown, not even on the cost.
	Unknown Shape = iota

	// Erratic sites keep the operational laws, but a resource may do less with more units or more jobs.
	// So it is with services: more threads or a larger pool spend a quota sooner, and stop longer.
	Erratic

	// Coupled sites can lose from more capacity, through thrashing, spinning or
	// one workload crowding out another. But no workload does better than in [Relax].
	Coupled

	// Open sites have only workloads with a rate and no max_mpl. Each resource is
	// a birth-death queue of its own, which faster service makes shorter.
	Open

	// Single sites have one workload, and resources that never slow down as jobs
	// are added. Its throughput rises with any service rate and with the jobs admitted.
	// Source: Shanthikumar and Yao, Journal of Applied Probability 23(2), 1986.
	Single
)

// The features that each shape allows.
const (
	openFeatures    = locks | routed | lowVariability | highVariability | multiclass
	singleFeatures  = locks | routed | lowVariability | highVariability | closed | limited
	coupledFeatures = locks | routed | multiclass | closed | limited | hostedLocks | thrashing
	erraticFeatures = coupledFeatures | lowVariability | highVariability | retrograde | rateTables | services | calls | bursts
)

func (f features) shape() Shape {
	switch {
	case f.only(openFeatures):
		return Open
	case f.only(singleFeatures):
		return Single
	case f.only(coupledFeatures):
		return Coupled
	case f.only(erraticFeatures):
		return Erratic
	}
	return Unknown
}

// A Family is the sites of a search, and says what holds for all of them.
type Family struct {
	Shape    Shape // at best Erratic, if the sites differ in shape or in the classes of their workloads
	sites    []*models.Site
	features features
}

// FamilyOf takes at least one site. Together they must have both ends of every range, and every word.
func FamilyOf(sites ...*models.Site) Family {
	f := Family{Shape: featuresOf(sites[0]).shape(), sites: sites}
	for _, site := range sites {
		own := featuresOf(site) | unknown.when(!isKnown(site))
		sameClasses := slices.EqualFunc(site.Workloads, sites[0].Workloads, func(v, w models.Workload) bool { return v.Class == w.Class })
		if f.features |= own; own.shape() != f.Shape || !sameClasses {
			f.Shape = min(f.Shape, own.shape(), Erratic)
		}
	}
	return f
}

// Exact reports whether the sites have a product form that solvers never need to approximate.
func (f *Family) Exact() bool {
	return f.features.only(routed|locks|closed) || f.features.only(routed|multiclass)
}

// PassesMean reports whether a measure is a percentile that cannot lie below the mean response.
func (f *Family) PassesMean(measure models.Field) bool {
	return isUpperPercentile(measure) && f.features.only(lightTailed)
}

// lightTailed features make no rare and very long jobs, which could lift the mean above p90.
const lightTailed = closed | multiclass | retrograde | lowVariability

func isUpperPercentile(f models.Field) bool {
	return isOneOf(f, models.P90, models.P95, models.P99, models.P999)
}

// A Role says what is known of the sites between two values of a setting.
type Role uint8

// The roles of a setting.
const (
	Categorical Role = iota // nothing
	Unordered               // the cost never falls as it rises, and [Between] holds
	Ordered                 // also, each measure that the family Covers moves one way with it
)

// Role classifies a setting.
func (f *Family) Role(setting models.Address) Role {
	// Under a total_speed, more units are slower units.
	dividesSpeed := func(s *models.Site) bool { return s.Resource(setting.Owner).TotalSpeed > 0 }
	capacityAndLoad := []models.Field{models.Count, models.Speed, models.TotalSpeed, models.Rate, models.Users, models.Jobs, models.Think}
	switch field := setting.Field; {
	case f.Shape == Unknown, isOneOf(field, models.Count, models.Quota, models.Request) && slices.ContainsFunc(f.sites, dividesSpeed):
	case f.features&calls != 0 && isOneOf(field, models.Demands, models.Visits): // they decide who makes a call, and so what it overlaps
	case isOneOf(field, models.Replicas, models.Quota, models.Request), f.features&services != 0 && isOneOf(field, capacityAndLoad...):
		return Unordered
	case isOneOf(field, capacityAndLoad...),
		field == models.MaxMPL && f.features.only(coupledFeatures|retrograde|rateTables): // with even service times, taking turns can beat sharing
		return Ordered
	case isOneOf(field, models.MaxMPL, models.Eta, models.Contention, models.Crowding, models.Thrashing, models.Background,
		models.SwitchCost, models.Demands, models.Visits, models.Service, models.Variability,
		models.CostFixed, models.CostPerUnit, models.CostPerSpeed, models.CostPerMPL):
		return Unordered
	}
	return Categorical
}

// Covers reports whether a corner gives the measure's highest value, or else its lowest.
func (f *Family) Covers(measure models.Address, highest bool) bool {
	return isOneOf(f.Shape, Coupled, Open, Single) &&
		!slices.ContainsFunc(f.sites, func(site *models.Site) bool { return !f.Shape.covers(site, measure, highest) })
}

func (s Shape) covers(site *models.Site, measure models.Address, highest bool) bool {
	w, r := WorkloadOf(site, measure), site.Resource(measure.Owner)
	switch f := measure.Field; {
	case highest:
		return f == models.Throughput && w != nil && w.Class != models.Transaction
	case f == models.Response:
		return w != nil || s == Open && measure.Owner == ""
	case s == Open && w != nil:
		return isOneOf(f, models.P50, models.P90, models.P95, models.P99, models.P999, models.Active, models.Waiting)
	case s == Open && r != nil:
		return isOneOf(f, models.Utilization, models.Queue)
	case s == Single && r != nil:
		return f == models.Utilization && site.Workloads[0].Class != models.Transaction && r.Contention+r.Crowding == 0
	}
	return false
}

// WorkloadOf is the one workload that a measure is of, or nil.
func WorkloadOf(site *models.Site, measure models.Address) *models.Workload {
	if measure.Owner == "" && len(site.Workloads) == 1 {
		return &site.Workloads[0]
	}
	return site.Workload(measure.Owner)
}

// Favours reports whether a covered measure is best at the high end of an ordered setting.
func (s Shape) Favours(measure, setting models.Address) bool {
	load := isOneOf(setting.Field, models.Rate, models.Users, models.Jobs)
	own := measure.Owner == "" || measure.Owner == setting.Owner
	switch {
	case measure.Field == models.Throughput && load:
		return own
	case measure.Field == models.Throughput && setting.Field == models.Think:
		return !own
	case s == Single && measure.Field == models.Utilization: // whatever else is slow starves the resource
		return own || setting.Field == models.Think
	}
	return !load
}

// Relax returns a site of the shape Open or Single on which the workload does
// at least as well as on a Coupled site: nothing thrashes, a lock needs no
// processor, all its jobs are admitted, and its rivals are gone, but for plain streams.
func Relax(site *models.Site, workload string) *models.Site {
	relaxed := &models.Site{Resources: slices.Clone(site.Resources)}
	for k := range relaxed.Resources {
		r := &relaxed.Resources[k]
		r.Speed, r.TotalSpeed = speedAt(site, r), 0
		r.Thrashing, r.Processor, r.Strategy, r.SwitchCost = 0, "", "", 0
		if hostsLock(site, r) {
			r.Contention, r.Crowding = 0, 0
		}
	}
	own := *site.Workload(workload)
	keepStreams := own.MaxMPL == 0 && featuresOf(site)&locks == 0
	own.MaxMPL = 0
	relaxed.Workloads = []models.Workload{own}
	for _, w := range site.Workloads {
		if keepStreams && w.Name != own.Name && w.Class == models.Transaction && w.MaxMPL == 0 {
			relaxed.Workloads = append(relaxed.Workloads, w)
		}
	}
	return relaxed
}
