package cli

import (
	"cmp"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

type jsonProfile struct {
	Workload string                 `json:"workload"`
	Requests int                    `json:"requests"`
	Response *float64               `json:"response,omitempty"`
	Services map[string]jsonService `json:"services"`
}

type jsonService struct {
	Visits   float64    `json:"visits"`
	Self     float64    `json:"self"`
	External float64    `json:"external,omitempty"`
	Transit  float64    `json:"transit,omitempty"`
	Response *float64   `json:"response,omitempty"`
	Calls    [][]string `json:"calls,omitempty"`
}

func tracesJSON(traces *ingest.Traces) (profiles []jsonProfile) {
	if traces == nil {
		return nil
	}
	for _, p := range traces.Workloads {
		profiles = append(profiles, jsonProfile{p.Workload, p.Requests, ifFinite(p.Response), servicesJSON(p.Services)})
	}
	return profiles
}

func servicesJSON(services []ingest.Service) map[string]jsonService {
	byName := map[string]jsonService{}
	for _, s := range services {
		byName[s.Name] = jsonService{s.Visits, s.Self, s.External, s.Transit, ifFinite(s.Response), s.Calls}
	}
	return byName
}

func tracesSection(traces *ingest.Traces) report.Section {
	t := &report.Table{Columns: []report.Column{
		{Name: "Workload"}, {Name: "Service"}, {Name: "Visits", Numeric: true}, {Name: "Own time", Numeric: true},
		{Name: "Response", Numeric: true, Optional: true}, {Name: "Calls"},
	}}
	for _, p := range traces.Workloads {
		workload := cmp.Or(p.Workload, "all")
		for _, s := range p.Services {
			response := ""
			if finite(s.Response) {
				response = models.Response.Format(s.Response)
			}
			t.Add(workload, s.Name, models.Visits.Format(s.Visits), models.Response.Format(s.Self), response, callsText(s.Calls))
			workload = ""
		}
	}
	return report.Section{Title: "Services, from " + counted(float64(traces.All.Requests), "traced request"), Table: t, Notes: []string{
		"Visits and own time are for a request, the response for a visit. Calls joined by + run side by side.",
	}}
}

func callsText(calls [][]string) string {
	groups := make([]string, len(calls))
	for i, group := range calls {
		groups[i] = strings.Join(group, " + ")
	}
	return strings.Join(groups, ", ")
}
