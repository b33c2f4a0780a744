// Package sketch lays observations out against a site. Where none is given, it
// sketches one from their columns, for package structure to complete.
package sketch

import (
	"errors"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// Processor is the name of the processor that every sketch has.
const Processor = "cpu"

// A Draft is a table, and where its site came from.
type Draft struct {
	*table.Table
	Source Source
	Graph  *ingest.Graph // may be nil

	// IsComplete says that its resources are known to account for the response times.
	IsComplete bool

	// Think is the think time or the pace of a load test that states neither, if its responses show one.
	Think *models.Estimate

	Diagnostics models.Diagnostics // of what was left out or assumed
}

// A Source says where a site came from.
type Source uint8

// The sources.
const (
	Given    Source = iota
	Columns         // the processor, a channel for each other resource, and a workload for each class
	LoadTest        // the processor and one closed workload, from throughput against users or jobs
)

// New takes a nil site for none.
func New(site *models.Site, seen *ingest.Observations) (*Draft, error) {
	seen, diagnostics := withPacedRates(withStolenTime(seen))
	d, err := layOut(site, seen)
	if err != nil {
		return nil, err
	}
	d.Graph, d.Diagnostics = seen.Graph, append(diagnostics, d.Diagnostics...)
	return d, nil
}

func layOut(site *models.Site, seen *ingest.Observations) (*Draft, error) {
	if site != nil {
		return draftWithRoom(Given, withGraph(site, seen.Graph), seen)
	}
	if population, ok := populationOf(seen); ok && !hasServices(seen) {
		return fromLoadTest(population, seen)
	}
	seen = withDistinctNames(seen)
	site, unmetered := withUnmetered(fromColumns(seen), seen.Graph)
	d, err := draftWithRoom(Columns, withGraph(site, seen.Graph), withProcessor(seen))
	if err != nil {
		return nil, err
	}
	d.Diagnostics = append(d.Diagnostics, unmetered...)
	if w := &d.Site.Workloads[0]; w.Class == models.Transaction && !d.Has(w.Name, models.Rate) &&
		!d.Measured(func(f models.Field) bool { return f != models.Throughput && f.IsMeasure() }) {
		return nil, errors.New("the measurements say how many requests there were, but not what they took; add a column cpu.utilization or response")
	}
	return d, nil
}

func draft(source Source, site *models.Site, seen *ingest.Observations) (*Draft, error) {
	if err := site.Validate(); err != nil {
		return nil, err
	}
	t, err := table.New(site, seen)
	return &Draft{Table: t, Source: source}, err
}

// UnusedName is like the wanted one, but nothing in the site has it.
func UnusedName(site *models.Site, wanted string) string {
	for site.Resource(wanted) != nil || site.Workload(wanted) != nil {
		wanted += "_"
	}
	return wanted
}

func fromColumns(seen *ingest.Observations) *models.Site {
	site := &models.Site{}
	addResource(site, Processor)
	for _, route := range seen.Routes {
		addWorkload(site, route.Workload).Match = route.Match
	}
	named := addresses(seen)
	for _, a := range named {
		addNamed(site, a)
	}
	if hasServices(seen) {
		markProcessors(site, named)
	}
	if len(site.Workloads) == 0 {
		addWorkload(site, UnusedName(site, "main"))
	}
	// Each workload has the class that the first row implies, and its load is taken from the rows.
	for i := range site.Workloads {
		w := &site.Workloads[i]
		for _, setting := range seen.Rows[0].Settings {
			if a := setting.Address; addr.IsPopulation(a.Field) && (a.Owner == "" || strings.EqualFold(a.Owner, w.Name)) {
				w.Class = classOf(a.Field)
			}
		}
		site.Unknown = append(site.Unknown, addr.Load(w))
	}
	for _, setting := range seen.Rows[len(seen.Rows)-1].Settings {
		if setting.Address = ofProcessor(setting.Address); setting.Address.Field == models.Think || !addr.IsLoad(setting.Address.Field) {
			if changed, err := site.With(setting); err == nil { // the table reports a fault, with its row
				site = changed
			}
		}
	}
	return site
}

func classOf(population models.Field) models.Class {
	if population == models.Jobs {
		return models.Batch
	}
	return models.Timesharing
}

func addResource(site *models.Site, name string) *models.Resource {
	if site.Resource(name) == nil {
		kind := models.Channel
		if strings.Contains(strings.ToLower(name), Processor) {
			kind = models.Processor
		}
		site.Resources = append(site.Resources, models.Resource{Name: name, Kind: kind})
	}
	return site.Resource(name)
}

func addWorkload(site *models.Site, name string) *models.Workload {
	if site.Workload(name) == nil {
		site.Workloads = append(site.Workloads, models.Workload{Name: name, Class: models.Transaction})
	}
	return site.Workload(name)
}

// addNamed adds whatever an address names.
func addNamed(site *models.Site, a models.Address) {
	if a.At != "" {
		addResource(site, a.At)
	}
	switch {
	case a.Owner == "":
	case a.Field == models.LockStrategy || a.Field == models.SwitchCost:
		r := addResource(site, a.Owner)
		r.Kind, r.Processor = models.Lock, Processor
	case onlyOfResource(a.Field), a.Field.Info().OfResource && site.Resource(a.Owner) != nil:
		addResource(site, a.Owner)
	default:
		addWorkload(site, a.Owner)
	}
}

// onlyOfResource is false of a field such as max_mpl, which is a workload's unless a resource is named.
func onlyOfResource(f models.Field) bool { return f.Info().OfResource && !f.Info().OfWorkload }

// ofProcessor takes a resource's field that names none as the processor's.
func ofProcessor(a models.Address) models.Address {
	if a.Owner == "" && onlyOfResource(a.Field) || strings.EqualFold(a.Owner, Processor) {
		a.Owner = Processor
	}
	return a
}

func withProcessor(seen *ingest.Observations) *ingest.Observations {
	named := *seen
	named.Measures = slices.Clone(seen.Measures)
	for j, a := range named.Measures {
		named.Measures[j] = ofProcessor(a)
	}
	return &named
}
