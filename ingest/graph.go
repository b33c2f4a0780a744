package ingest

import (
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/trace"
	"github.com/headroom/headroom/models"
)

// A Graph is the way of requests through the services, over all the time that was measured. It has the
// figures of an average request, and no rates.
type Graph struct {
	// Traced says that it comes from the traces of successful requests, and not from the metrics of Istio or
	// a service graph. Metrics give the calls and times of a mean visit to a service, whichever workload makes
	// it. They give no order of calls, and show calls side by side only if they would not fit in turn.
	Traced bool

	All       Profile   // of all requests; its Calls suit resources, which workloads share
	Workloads []Profile // by name
}

// A Profile is the way of a workload's requests through the services.
type Profile struct {
	Workload string    // the owner of its measures in the observations, which may be ""
	Requests int       // that the figures rest on
	Response float64   // the mean, in seconds, of a request
	Services []Service // each before those that it calls
}

// A Service is one service's part in a request. Times are in seconds. They are elapsed
// times, with all waiting for processors and workers, and so no demands.
// A figure that there is nothing to tell from is NaN.
type Service struct {
	Name string

	// Totals for one request, as a workload's visits and demands are.
	Visits   float64 // 0 for a client that sends the requests; NaN for one seen only by its connections
	Direct   float64 // the Visits with which a request enters the system
	Async    float64 // the Visits that their caller does not wait for; they are in no Calls
	Self     float64 // its own time: that of its visits, less their calls to the other services
	External float64 // the part of Self in calls to what is not traced, such as a database
	Transit  float64 // the time by which calls to it took longer than the visits; it is in no Self

	// Of one visit.
	Response    float64 // the mean time, with its calls
	SelfCV      float64 // the standard deviation of its own time, over the mean
	Concurrency float64 // how many calls to it a caller has under way while it has any; 1 if they go in turn

	// Calls names what a visit calls, group after group. The members of a group are
	// called side by side. The calls of a profile form no cycle.
	Calls [][]string
}

func profileOf(workload string, p trace.Profile) Profile {
	profile := Profile{Workload: workload, Requests: p.Requests, Response: p.Response}
	for _, s := range p.Services {
		profile.Services = append(profile.Services, Service(s))
	}
	return profile
}

// findGraph prefers traces to metrics. It is nil if there are neither. Site may be nil.
func findGraph(data dataset, seen *Observations, sorter *route.Sorter, site *models.Site) (*Graph, models.Diagnostics) {
	graph, ds := profileTraces(data.traces, seen, sorter, site)
	if graph != nil || len(data.flows) == 0 {
		return graph, ds
	}
	name, classes := speller(seen, site), sorter.Classes()
	all := data.flows.Profile(func(int) bool { return true }, name)
	graph = &Graph{All: profileOf("", all)}
	for _, a := range seen.Measures {
		if a.Field != models.Throughput {
			continue
		}
		p := data.flows.Profile(func(class int) bool { return class >= 0 && strings.EqualFold(classes[class].Name, a.Owner) }, name)
		if p.Requests == 0 { // another source tells the workloads apart
			p = all
		}
		graph.Workloads = append(graph.Workloads, profileOf(a.Owner, p))
	}
	slices.SortFunc(graph.Workloads, func(a, b Profile) int { return strings.Compare(a.Workload, b.Workload) })
	return graph, append(ds, checkCalls(all)...)
}

// speller spells a service as the site or the columns do, since names are alike in any letter case.
func speller(seen *Observations, site *models.Site) func(string) string {
	spellings := map[string]string{}
	for _, a := range seen.Measures {
		spellings[strings.ToLower(a.Owner)] = a.Owner
	}
	if site != nil {
		for _, r := range site.Resources {
			spellings[strings.ToLower(r.Name)] = r.Name
		}
	}
	return func(service string) string {
		key := strings.ToLower(service)
		if spellings[key] == "" {
			spellings[key] = service
		}
		return spellings[key]
	}
}

// checkCalls tells of the visits that are in no service's Calls.
func checkCalls(all trace.Profile) (ds models.Diagnostics) {
	var cycles, async []string
	for _, e := range all.Cycles {
		cycles = append(cycles, e.From+" to "+e.To)
	}
	for _, s := range all.Services {
		if s.Async > 0 {
			async = append(async, s.Name)
		}
	}
	if len(cycles) > 0 {
		ds = append(ds, models.Warnf("unmodelled-calls", "the calls from %s lead back to a caller; they count as visits, but are left out of the call graph", list(cycles)))
	}
	if len(async) > 0 {
		ds = append(ds, models.Warnf("unmodelled-calls", "callers do not wait for some visits to %s; they count as visits, but are left out of the call graph", list(async)))
	}
	return ds
}
