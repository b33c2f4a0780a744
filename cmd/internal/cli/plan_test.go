package cli

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

const contradiction = "110 users were measured at 1.08 s"

// contradictedStudy has two cores that are 90% busy, and overloaded in half of the draws.
func contradictedStudy(t *testing.T, confidence float64) *study {
	t.Helper()
	site := func(demand float64) *models.Site {
		return &models.Site{
			Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 2, Speed: 1}},
			Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Rate: 18, Demands: map[string]float64{"cpu": demand}}},
		}
	}
	target, err := planner.ParseTarget("cpu.utilization <= 95%")
	if err != nil {
		t.Fatal(err)
	}
	s := &study{config: &configs.Config{
		Site:        site(0.1),
		Ensemble:    &models.Ensemble{Site: site(0.1), Draws: []*models.Site{site(0.08), site(0.12)}, Contradicted: true},
		Question:    planner.Question{Targets: []planner.Target{target}, Confidence: confidence},
		Diagnostics: models.Diagnostics{models.Seriousf("misfit", contradiction)},
	}}
	found, err := s.config.Study(t.Context(), nil, calibrate.Options{})
	if err == nil {
		err = s.adopt(found)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestContradictedPlanClaimsNoChance(t *testing.T) {
	claim := regexp.MustCompile(`chance\s+of|probability|safer|riskier`)
	for _, c := range []struct {
		inFile, typed float64
		status        int
	}{{0, 0, 0}, {0.9, 0, 3}, {0, 0.9, 3}} {
		s := contradictedStudy(t, c.inFile)
		plan, err := new(app).search(t.Context(), s, planner.Question{Confidence: c.typed}, &planFlags{})
		if err != nil {
			t.Fatal(err)
		}
		p := &proposal{study: s, Plan: plan}
		if got := exitStatus(p.failure()); got != c.status {
			t.Errorf("%+v: the exit status is %d", c, got)
		}
		for _, f := range formatNames() {
			var stdout, stderr strings.Builder
			if err := (&app{stdout: &stdout, stderr: &stderr}).print(t.Context(), p, format(f)); err != nil {
				t.Fatal(err)
			}
			if got := opening(t, format(f), stdout.String(), stderr.String()); !strings.Contains(got, contradiction) {
				t.Errorf("%+v: %s opens with %q", c, f, got)
			}
			if got := claim.FindString(stdout.String() + stderr.String()); got != "" {
				t.Errorf("%+v: %s says %q", c, f, got)
			}
		}
	}
}

// opening is what is read before the advice.
func opening(t *testing.T, f format, stdout, stderr string) string {
	t.Helper()
	switch f {
	case csvFormat:
		first, _, _ := strings.Cut(stderr, "\n")
		return first
	case jsonFormat:
		var said jsonDiagnostics
		if err := json.Unmarshal([]byte(stdout), &said); err != nil {
			t.Fatal(err)
		}
		return said.Diagnostics[0].Text
	}
	before, _, found := strings.Cut(stdout, "Nothing needs to change")
	if !found {
		t.Errorf("%s has no advice:\n%s", f, stdout)
	}
	return strings.Join(strings.Fields(before), " ")
}
