package bounds

import (
	"reflect"
	"slices"

	"github.com/headroom/headroom/models"
)

// features is a set of things in a site that break some bound. Each bound names
// those that it allows, so a new feature rules out all until it is added to them.
type features uint16

const (
	locks       features = 1 << iota
	hostedLocks          // they run on a processor
	thrashing
	retrograde // more busy units do less work
	rateTables
	closed // a workload has users or jobs
	limited
	multiclass
	routed
	lowVariability // of service times, against exponential ones
	highVariability
	services // replicas, a quota, a request, a resource's max_mpl or calls
	calls
	bursts
	unknown // a field or word that this package has never heard of
)

func (f features) only(allowed features) bool { return f&^allowed == 0 }

func (f features) when(present bool) features {
	if present {
		return f
	}
	return 0
}

// featuresOf leaves out unknown, which is slow to find.
func featuresOf(site *models.Site) features {
	f := multiclass.when(len(site.Workloads) > 1)
	for k := range site.Resources {
		r := &site.Resources[k]
		f |= locks.when(r.Kind == models.Lock) | hostedLocks.when(r.Processor != "") | thrashing.when(r.Thrashing > 0) |
			retrograde.when(r.Contention+r.Crowding > 1) | rateTables.when(len(r.Rates) > 0) |
			services.when(r.IsService()) | calls.when(len(r.Calls) > 0)
	}
	for c := range site.Workloads {
		w := &site.Workloads[c]
		f |= closed.when(w.Class != models.Transaction) | limited.when(w.MaxMPL > 0) | routed.when(w.Routing != nil) |
			bursts.when(w.Bursts != models.Bursts{})
		if v := w.Variability; v != nil {
			f |= lowVariability.when(*v < 1) | highVariability.when(*v > 1)
		}
	}
	return f
}

// isKnown reports whether a site uses only the fields and words that are listed here.
// List a new one only with its feature in [featuresOf], unless it breaks no bound.
func isKnown(site *models.Site) bool {
	known := setsOnly(site, "Resources", "Workloads", "Unknown")
	for k := range site.Resources {
		r := &site.Resources[k]
		known = known && setsOnly(&r.Price, "Fixed", "PerUnit", "PerSpeed", "PerMPL") &&
			setsOnly(r, "Name", "Kind", "Count", "Speed", "TotalSpeed", "Unpooled", "Eta", "Contention", "Crowding",
				"Thrashing", "Rates", "Background", "Processor", "Strategy", "SwitchCost", "Price",
				"Replicas", "Balancer", "Quota", "Request", "MaxMPL", "Calls") &&
			isOneOf(r.Balancer, "", models.RoundRobin, models.Random, models.LeastBusy) &&
			isOneOf(r.Kind, models.Processor, models.Channel, models.Delay, models.Lock) &&
			isOneOf(r.Strategy, "", models.Switch, models.Wait, models.Spin)
	}
	for c := range site.Workloads {
		w := &site.Workloads[c]
		known = known && isOneOf(w.Class, models.Transaction, models.Timesharing, models.Batch) &&
			setsOnly(w, "Name", "Class", "Rate", "Users", "Think", "Jobs", "MaxMPL", "Demands", "Visits",
				"Service", "Routing", "Variability", "Match", "PricePerMPL", "Bursts")
	}
	return known
}

// setsOnly reports whether all fields of a struct are zero, but for those that are named.
func setsOnly[Struct any](s *Struct, names ...string) bool {
	v := reflect.ValueOf(s).Elem()
	for i := range v.NumField() {
		if !v.Field(i).IsZero() && !slices.Contains(names, v.Type().Field(i).Name) {
			return false
		}
	}
	return true
}

func isOneOf[T comparable](x T, list ...T) bool { return slices.Contains(list, x) }
