package models_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/models"
)

// wantDiagnostics takes the start of each, as "severity code at address: text".
func wantDiagnostics(t *testing.T, r *models.Result, want ...string) {
	t.Helper()
	var got, warnings []string
	for _, d := range r.Diagnostics {
		got = append(got, fmt.Sprintf("%s %s at %s: %s", d.Severity, d.Code, d.Address, d.Text))
		if d.Severity != models.Note {
			warnings = append(warnings, d.Text)
		}
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Errorf("the diagnostics are %q, want %q", got, want)
	}
	if !slices.Equal(r.Warnings, warnings) {
		t.Errorf("the warnings are %q, want %q", r.Warnings, warnings)
	}
}

func TestSolversSayWhenToDoubtThem(t *testing.T) {
	arrivals := func(name string, rate float64, limit int) models.Workload {
		return models.Workload{Name: name, Class: models.Transaction, Rate: rate, MaxMPL: limit, Demands: map[string]float64{"cpu": 0.1}}
	}
	site := func(r models.Resource, workloads ...models.Workload) *models.Site {
		r.Name = "cpu"
		return &models.Site{Resources: []models.Resource{r}, Workloads: workloads}
	}
	one, thrashing := models.Resource{Kind: models.Processor}, models.Resource{Kind: models.Processor, Count: 4, Thrashing: 0.02}
	for _, c := range []struct {
		site   *models.Site
		method models.Method
		want   []string
	}{
		{site(one, arrivals("web", 5, 0)), models.Auto, nil},
		{site(one, arrivals("web", 20, 0)), models.Auto, []string{"warning overloaded at cpu.utilization: cpu is overloaded: it is offered 200%"}},
		{site(models.Resource{Kind: models.Delay}, arrivals("web", 30, 2)), models.Auto,
			[]string{"warning overloaded at web.max_mpl: the max_mpl of web is overloaded: it is offered 150%"}},
		{site(thrashing, arrivals("web", 18, 0)), models.Auto, []string{"warning collapse-risk at cpu.queue"}},
		{site(thrashing, arrivals("web", 32, 0)), models.Auto, []string{"warning queue-collapse at cpu.utilization"}},
		{site(one, arrivals("web", 2, 9), arrivals("api", 6, 1)), models.ClassComposition,
			[]string{"warning workload-order at api.max_mpl: this method needs api", "warning overloaded at api.max_mpl"}},
		{site(one, arrivals("web", 9, 0)), models.Simulate, []string{"warning simulation-imprecise at web.response"}},
	} {
		r, err := models.Solve(t.Context(), c.site, models.Options{Method: c.method, Quick: true})
		if err != nil {
			t.Fatal(err)
		}
		wantDiagnostics(t, &r, c.want...)
	}
}
