package sketch

import (
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// This file gives a site the calls and the visits of a call graph.

// graphDigits is the precision of what a site takes from it; more would only clutter a saved one.
const graphDigits = 3

// ProfileOf is a workload's way through the services, or nil. The graph may be nil.
func ProfileOf(g *ingest.Graph, site *models.Site, workload string) *ingest.Profile {
	if g == nil {
		return nil
	}
	if i := slices.IndexFunc(g.Workloads, func(p ingest.Profile) bool { return strings.EqualFold(p.Workload, workload) }); i >= 0 {
		return &g.Workloads[i]
	}
	if len(site.Workloads) == 1 {
		return &g.All
	}
	return nil
}

// ServiceIn is the zero value for one that the profile does not visit.
func ServiceIn(p *ingest.Profile, name string) ingest.Service {
	if i := slices.IndexFunc(p.Services, func(s ingest.Service) bool { return strings.EqualFold(s.Name, name) }); i >= 0 {
		return p.Services[i]
	}
	return ingest.Service{}
}

// withUnmetered adds a delay for each service that only the graph knows. It takes each workload as long as it did.
func withUnmetered(site *models.Site, g *ingest.Graph) (*models.Site, models.Diagnostics) {
	if g == nil {
		return site, nil
	}
	site = site.Clone()
	var names []string
	for _, s := range g.All.Services {
		if r := site.Resource(s.Name); r != nil && r.Kind == models.Channel {
			r.Kind = models.Processor
		} else if r == nil && s.Visits > 0 && site.Workload(s.Name) == nil {
			site.Resources, names = append(site.Resources, models.Resource{Name: s.Name, Kind: models.Delay}), append(names, s.Name)
		}
	}
	if names == nil {
		return site, nil
	}
	return site, models.Diagnostics{models.Warnf("unmetered-service", "nothing says how busy %s was, so each is taken to answer as quickly at any load; add its CPU use, as a column %s.busy",
		wording.List(names), names[0])}
}

// withGraph fills in what the site leaves open: its calls if it has none, a workload's
// visits where it states none, and which services a workload of unknown demands does without.
func withGraph(site *models.Site, g *ingest.Graph) *models.Site {
	if g == nil || slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.Routing != nil }) {
		return site
	}
	site = site.Clone()
	if !slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return len(r.Calls) > 0 }) {
		for _, s := range g.All.Services {
			if r := site.Resource(s.Name); r != nil && r.Kind != models.Lock {
				r.Calls = callsWithin(site, s.Calls)
			}
		}
	}
	for i := range site.Workloads {
		if p := ProfileOf(g, site, site.Workloads[i].Name); p != nil {
			follow(site, &site.Workloads[i], p, &g.All)
		}
	}
	return site
}

func callsWithin(site *models.Site, calls [][]string) (kept [][]string) {
	for _, group := range calls {
		known := stats.Filter(group, func(name string) bool { return site.Resource(name) != nil })
		if len(known) > 0 {
			kept = append(kept, stats.Map(known, func(name string) string { return site.Resource(name).Name }))
		}
	}
	return kept
}

func follow(site *models.Site, w *models.Workload, own, all *ingest.Profile) {
	open := w.Demands == nil
	if open {
		w.Demands = map[string]float64{}
	}
	if w.Visits == nil {
		w.Visits = map[string]float64{}
	}
	for _, r := range site.Resources {
		s, isTraced := ServiceIn(own, r.Name), ServiceIn(all, r.Name).Visits != 0
		visits := stats.Round(s.Visits, graphDigits)
		if _, stated := w.Visits[r.Name]; !stated && visits > 0 && visits != 1 && !slices.Contains(site.Unknown, models.Address{Owner: w.Name, Field: models.Visits, At: r.Name}) {
			w.Visits[r.Name] = visits
		}
		switch {
		case !open:
		case isTraced && s.Visits == 0:
			w.Demands[r.Name] = 0 // a job may still pass through it
		case isTraced && r.Kind == models.Delay && !math.IsNaN(s.Self):
			w.Demands[r.Name] = stats.Round(s.Self+stats.Or(s.Transit, 0), graphDigits)
		default:
			site.Unknown = append(site.Unknown, addr.Work(w, r.Name))
		}
	}
}

// withDistinctNames renames a workload that has the name of a service.
func withDistinctNames(seen *ingest.Observations) *ingest.Observations {
	named := addresses(seen)
	rename := func(a models.Address) models.Address {
		isService := func(b models.Address) bool { return onlyOfResource(b.Field) && strings.EqualFold(b.Owner, a.Owner) }
		if info := a.Field.Info(); a.Owner != "" && info.OfWorkload && !info.OfResource && slices.ContainsFunc(named, isService) {
			a.Owner += "-requests"
		}
		return a
	}
	if slices.Equal(named, stats.Map(named, rename)) {
		return seen
	}
	changed := *seen
	changed.Measures = stats.Map(seen.Measures, rename)
	changed.Rows = stats.Map(seen.Rows, func(row ingest.Observation) ingest.Observation {
		row.Settings = stats.Map(row.Settings, func(s models.Setting) models.Setting { s.Address = rename(s.Address); return s })
		return row
	})
	return &changed
}
