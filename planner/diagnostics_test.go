package planner

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/models"
)

// codes writes each diagnostic's code, with its address if it has one.
func codes(ds models.Diagnostics) string {
	var all []string
	for _, d := range ds {
		all = append(all, strings.TrimSpace(fmt.Sprint(d.Code, " ", d.Address)))
	}
	return strings.Join(all, ", ")
}

func TestPlansHaveTheirCodes(t *testing.T) {
	shared, free := webSite(15), webSite(15)
	shared.Resources[0].TotalSpeed, free.Resources[0].Price = 4, models.Price{}
	grown, machines, sure, fixed := ask("cpu.count=1..9", "response <= 1s", "sale: rate=30"), ask("response <= 1s"), ask("cpu.count=1..9", "response <= 1s"), ask("response <= 1s")
	grown.Growth, sure.Confidence = &Growth{0.1, "month", 2}, 0.9
	machines.Machines = []Machine{{"quick", 1, settings("cpu.speed=3")}, {"wide", 9, settings("cpu.count=8")}}
	fixed.Fixed = []models.Address{{Owner: "cpu", Field: models.Count}}
	for _, tt := range []struct {
		site *models.Site
		q    Question
		want string
	}{
		{webSite(15), ask("cpu.count=1..9", "response <= 1s"), ""},
		{free, ask("response <= 1s"), "default-ranges, default-prices"},
		{webSite(5), fixed, "nothing-to-search"},
		{webSite(5), ask("rate=1..20", "response <= 1s"), "default-objective"},
		{webSite(15), ask("cpu.count=1..2"), "no-targets, range-edge cpu.count"},
		{webSite(5), ask("rate=1,2", "minimize cost", "response <= 1s"), "least-load-wins, range-edge web.rate"},
		{shared, ask("cpu.count=1..9", "response <= 1s", "loss: cpu.count=minus 1"), "scenario-keeps-speed cpu.count"},
		{webSite(15), grown, "scenario-not-grown web.rate"},
		{webSite(15), machines, "machine-keeps-setting cpu.count"},
		{webSite(15), sure, "confidence-unused"},
	} {
		plan := planFor(t, tt.site, tt.q)
		if got := codes(plan.Diagnostics); got != tt.want {
			t.Errorf("the codes are %q, want %q", got, tt.want)
		}
		if !slices.Equal(plan.Warnings, plan.Diagnostics.Warnings()) || !slices.Equal(plan.Notes, plan.Diagnostics.Notes()) {
			t.Errorf("%q and %q are not %v", plan.Warnings, plan.Notes, plan.Diagnostics)
		}
	}
}

func TestChecksOfAnUnfinishedSearch(t *testing.T) {
	stop := checkStop(selection{chosen: &outcome{}, stopped: errTurnedDown, lowerBound: -40}, must(ParseObjective("maximize throughput")))
	checkSays(t, stop.Warnings(), "reached its limit of effort, so this is the best so far and is not proven; no plan has a better throughput than 40/s")
	all := slices.Concat(stop, checkRisk(planAt(0.9, 0.8), true), checkRisk(planAt(0.9, 0.9), false), checkExplained(true, context.Canceled), checkExplained(false, context.Canceled))
	if got, want := codes(all), "not-proven, confidence-missed, not-simulated, not-explained"; got != want {
		t.Errorf("the codes are %q, want %q", got, want)
	}
}

func TestResultsSayWhereTheirDiagnosticsHold(t *testing.T) {
	always, busy, far := models.Diagnostic{Code: "a", Severity: models.Warning, Text: "always"},
		models.Diagnostic{Code: "b", Severity: models.Warning, Text: "busy"}, models.Diagnostic{Code: "c", Severity: models.Note, Text: "far"}
	with := func(base, sale models.Diagnostics) *Configuration {
		r := models.Result{Diagnostics: base}
		return &Configuration{Result: r, Cases: []Case{{Result: r}, {Scenario: "sale", Result: models.Result{Diagnostics: sale}}}}
	}
	first := with(models.Diagnostics{always}, models.Diagnostics{always, far})
	second := with(models.Diagnostics{always}, models.Diagnostics{always, far, busy})
	third := with(models.Diagnostics{always, far}, models.Diagnostics{always, far, busy})
	plan := &Plan{Question: Question{Growth: &Growth{Period: "month"}}, Best: first}
	plan.Timeline = &Timeline{Stages: []Stage{{Best: first}, {Best: second}, {Best: third}, {Best: third}, {}}}

	got := gather(plan, nil, nil)
	if diff := cmp.Diff([]string{"always", "from month 1: in sale: busy"}, got.Warnings()); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]string{"in sale: far", "from month 2: far"}, got.Notes()); diff != "" {
		t.Error(diff)
	}
	if got := codes(gather(&Plan{Closest: second}, nil, nil)); got != "a, c, b" {
		t.Errorf("the closest configuration gives %q", got)
	}
}

func planAt(confidence, chance float64) *Plan {
	return &Plan{Question: Question{Confidence: confidence}, Best: &Configuration{Chance: chance}}
}
