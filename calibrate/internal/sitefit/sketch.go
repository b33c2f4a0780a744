package sitefit

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// The names that a sketch gives to what the measurements do not name.
const (
	processorName = "cpu"
	channelName   = "io"
	delayName     = "other"
	limitName     = "hidden_limit"
	workloadName  = "main"
)

// Sketch lays the observations out against a site made from their columns: the
// processor cpu, a channel for each other resource, and a workload for each class.
func Sketch(seen *ingest.Observations) (*table.Table, error) {
	s := sketch{site: &models.Site{}}
	s.resource(processorName)
	for _, route := range seen.Routes {
		s.workload(route.Workload).Match = route.Match
	}
	for _, a := range seen.Measures {
		s.note(a)
	}
	for i := range seen.Rows {
		for _, setting := range seen.Rows[i].Settings {
			s.note(setting.Address)
		}
	}
	if len(s.site.Workloads) == 0 {
		s.workload(s.unusedName(workloadName))
	}
	s.setLoads(seen)
	if err := s.site.Validate(); err != nil {
		return nil, err
	}
	return table.New(s.site, withProcessor(seen))
}

type sketch struct{ site *models.Site }

func (s sketch) resource(name string) *models.Resource {
	if s.site.Resource(name) == nil {
		kind := models.Channel
		if strings.Contains(strings.ToLower(name), processorName) {
			kind = models.Processor
		}
		s.site.Resources = append(s.site.Resources, models.Resource{Name: name, Kind: kind})
	}
	return s.site.Resource(name)
}

func (s sketch) workload(name string) *models.Workload {
	if s.site.Workload(name) == nil {
		s.site.Workloads = append(s.site.Workloads, models.Workload{Name: name, Class: models.Transaction})
	}
	return s.site.Workload(name)
}

func (s sketch) unusedName(name string) string {
	for s.site.Resource(name) != nil || s.site.Workload(name) != nil {
		name += "_"
	}
	return name
}

// note adds whatever an address names.
func (s sketch) note(a models.Address) {
	if a.At != "" {
		s.resource(a.At)
	}
	switch {
	case a.Owner == "":
	case a.Field == models.LockStrategy || a.Field == models.SwitchCost:
		r := s.resource(a.Owner)
		r.Kind, r.Processor = models.Lock, processorName
	case ofResource(a.Field):
		s.resource(a.Owner)
	default:
		s.workload(a.Owner)
	}
}

func ofResource(field models.Field) bool {
	probe := models.Site{Resources: []models.Resource{{Name: processorName}}}
	_, err := probe.Resolve(address(processorName, field))
	return err == nil
}

// setLoads gives each workload the class that the first row implies, and leaves
// its load, and every setting of the last row, to be taken from the rows.
func (s sketch) setLoads(seen *ingest.Observations) {
	for i := range s.site.Workloads {
		w := &s.site.Workloads[i]
		for _, setting := range seen.Rows[0].Settings {
			if a := setting.Address; a.Owner == "" || strings.EqualFold(a.Owner, w.Name) {
				switch a.Field {
				case models.Users:
					w.Class = models.Timesharing
				case models.Jobs:
					w.Class = models.Batch
				}
			}
		}
		s.site.Unknown = append(s.site.Unknown, address(w.Name, loadField(w)))
	}
	for _, setting := range seen.Rows[len(seen.Rows)-1].Settings {
		if setting.Address = ofProcessor(setting.Address); !slices.Contains([]models.Field{models.Rate, models.Users, models.Jobs}, setting.Address.Field) {
			if changed, err := s.site.With(setting); err == nil { // the table reports a fault, with its row
				*s.site = *changed
			}
		}
	}
}

// ofProcessor takes a resource's field that names none as the processor's.
func ofProcessor(a models.Address) models.Address {
	if a.Owner == "" && ofResource(a.Field) {
		a.Owner = processorName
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

// FitSketch completes a site from [Sketch] and calibrates it. Time that no watched
// resource explains goes to a delay, or to a channel if no time was measured.
func FitSketch(ctx context.Context, t *table.Table, opts Options) (*Outcome, error) {
	if !slices.ContainsFunc(t.Measures, func(a models.Address) bool { return a.Field != models.Throughput && a.Field.IsMeasure() }) &&
		t.Site.Workloads[0].Class == models.Transaction && !t.Has(t.Site.Workloads[0].Name, models.Rate) {
		return nil, errors.New("the measurements say how many requests there were, but not what they took; add a column cpu.utilization or response")
	}
	counted := slices.ContainsFunc(t.Setups, func(s table.Setup) bool { return sets(s.Settings, address(processorName, models.Count)) })
	const enoughRuns = 4
	searched := !counted && !t.Has(processorName, models.Utilization) && !t.IsSeries() && len(t.Rows) >= enoughRuns
	if searched {
		t = t.Changed(func(s *models.Site) { s.Unknown = append(s.Unknown, address(processorName, models.Count)) })
	}
	f, err := estimateSketch(ctx, t, opts)
	if err != nil {
		return nil, err
	}
	if f, err = f.forHeavyLoad(ctx); err != nil {
		return nil, err
	}
	switch {
	case !f.isWatched(processorName):
		f.standIns = append(f.standIns, processorName)
		f.warn("the measurements have no %s, so %s stands for whatever requests queue for, and its size is a guess; add that column, or the output of sar for the same period",
			address(processorName, models.Utilization), processorName)
	case !counted:
		f.warn("the measurements do not say how many processors there were, so %s stands for the whole machine, as 1 unit; add a column %s, or give a site",
			processorName, address(processorName, models.Count))
	}
	return f.conclude(ctx)
}
