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
	Visits   *float64   `json:"visits,omitempty"`
	Self     *float64   `json:"self,omitempty"`
	External float64    `json:"external,omitempty"`
	Transit  float64    `json:"transit,omitempty"`
	Response *float64   `json:"response,omitempty"`
	Calls    [][]string `json:"calls,omitempty"`
}

func graphJSON(graph *ingest.Graph) (profiles []jsonProfile) {
	if graph == nil {
		return nil
	}
	for _, p := range graph.Workloads {
		profiles = append(profiles, jsonProfile{p.Workload, p.Requests, finiteOrNull(p.Response), servicesJSON(p.Services)})
	}
	return profiles
}

func servicesJSON(services []ingest.Service) map[string]jsonService {
	byName := map[string]jsonService{}
	for _, s := range services {
		byName[s.Name] = jsonService{finiteOrNull(s.Visits), finiteOrNull(s.Self), orZero(s.External), orZero(s.Transit), finiteOrNull(s.Response), s.Calls}
	}
	return byName
}

func orZero(x float64) float64 {
	if !finite(x) {
		return 0
	}
	return x
}

func graphSection(graph *ingest.Graph) report.Section {
	t := &report.Table{Columns: []report.Column{
		{Name: "Workload"}, {Name: "Service"}, {Name: "Visits", Numeric: true}, {Name: "Own time", Numeric: true},
		{Name: "Response", Numeric: true, Optional: true}, {Name: "Calls"},
	}}
	cell := func(f models.Field, x float64) string {
		if !finite(x) {
			return ""
		}
		return f.Format(x)
	}
	for _, p := range graph.Workloads {
		workload := cmp.Or(p.Workload, "all")
		for _, s := range p.Services {
			t.Add(workload, s.Name, cell(models.Visits, s.Visits), cell(models.Response, s.Self), cell(models.Response, s.Response), callsText(s.Calls))
			workload = ""
		}
	}
	notes, basis := []string{"Visits and own time are for a request, the response for a visit. Calls joined by + run side by side."}, "traced request"
	if !graph.Traced {
		notes, basis = append(notes, "Metrics give a service's mean over all workloads, and not the order of its calls; traces give both."), "counted request"
	}
	return report.Section{Title: "Services, from " + counted(float64(graph.All.Requests), basis), Table: t, Notes: notes}
}

func callsText(calls [][]string) string {
	groups := make([]string, len(calls))
	for i, group := range calls {
		groups[i] = strings.Join(group, " + ")
	}
	return strings.Join(groups, ", ")
}
