package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/cmd/internal/cli"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// A planSummary has the keys of the command's JSON.
type planSummary struct {
	Recommendation struct {
		Measures    map[string]float64
		Probability float64
	}
	Evaluated   int64
	Diagnostics []diagnosticSummary
}

type diagnosticSummary struct {
	Code, Severity, Text, Address string
	Origins                       []string
}

// A planRequest is one question, for the command and for the libraries.
type planRequest struct {
	files       []string
	target, set string // set may be ""
	months      int    // of fitted growth; 0 for none
}

func TestAProgramGetsTheCommandsPlan(t *testing.T) {
	examples, grown := filepath.Join(repository(t), "configs"), writeGrowingLoad(t)
	for name, c := range map[string]struct {
		planRequest
		has, lacks string // codes
	}{
		"site and logs": {planRequest{[]string{examples + "/shop/headroom.yaml"}, "cpu.utilization <= 60%", "search.rate=x2", 0}, "busy-load", "default-ranges"},
		"load test":     {planRequest{[]string{examples + "/database-pool/pool.csv"}, "response <= 20ms", "", 0}, "default-objective", "default-prices"},
		"saved site":    {planRequest{[]string{examples + "/testdata/released/1/rates.json"}, "response <= 10s", "", 0}, "saved-warning", "busy-load"},
		"grown load":    {planRequest{[]string{grown}, "cpu.utilization <= 60%", "", 0}, "stale-load", "caught-up-load"},
		"fitted growth": {planRequest{[]string{grown}, "cpu.utilization <= 60%", "", 1}, "caught-up-load", "stale-load"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := c.askLibraries(t)
			anyOrder := cmpopts.SortSlices(func(a, b diagnosticSummary) bool { return a.Text < b.Text })
			if diff := cmp.Diff(c.askCommand(t), got, anyOrder, cmpopts.EquateEmpty()); diff != "" {
				t.Errorf("-command +program:\n%s", diff)
			}
			has := func(code string) bool {
				return slices.ContainsFunc(got.Diagnostics, func(d diagnosticSummary) bool { return d.Code == code })
			}
			if !has(c.has) || has(c.lacks) {
				t.Errorf("want %s and no %s in %v", c.has, c.lacks, got.Diagnostics)
			}
		})
	}
}

func (r planRequest) askCommand(t *testing.T) (summary planSummary) {
	args := append([]string{"plan", "--format", "json", "--target", r.target}, r.files...)
	if r.set != "" {
		args = append(args, "--set", r.set)
	}
	if r.months > 0 {
		args = append(args, "--growth", "fit", "--horizon", fmt.Sprint(r.months))
	}
	var stdout, stderr bytes.Buffer
	if status := cli.Run(args, nil, &stdout, &stderr); status != 0 {
		t.Fatalf("exit status %d: %s", status, &stderr)
	}
	succeed(t, json.Unmarshal(stdout.Bytes(), &summary))
	return summary
}

func (r planRequest) askLibraries(t *testing.T) (summary planSummary) {
	const seed = 1 // the command's default
	target, err := planner.ParseTarget(r.target)
	succeed(t, err)
	question := planner.Question{Targets: []planner.Target{target}}
	var set []models.Setting
	if address, value, ok := strings.Cut(r.set, "="); ok {
		setting, err := models.ParseSetting(address, value)
		succeed(t, err)
		set = append(set, setting)
	}

	config, err := configs.Gather(r.files...)
	succeed(t, err)
	study, err := config.Study(t.Context(), nil, calibrate.Options{Seed: seed})
	succeed(t, err)
	if r.months > 0 {
		study, question.Growth, err = study.FitGrowth(r.months)
		succeed(t, err)
	}
	plan, err := study.Plan(t.Context(), set, question, planner.Options{Seed: seed})
	if err != nil || plan.Best == nil {
		t.Fatalf("no plan: %v", err)
	}

	summary.Evaluated, summary.Recommendation.Probability = plan.Evaluated, plan.Best.Chance
	summary.Recommendation.Measures = map[string]float64{}
	for _, m := range plan.Best.Result.Measures {
		summary.Recommendation.Measures[m.Address.String()] = m.Value
	}
	for _, d := range plan.Diagnostics {
		summary.Diagnostics = append(summary.Diagnostics, diagnosticSummary{string(d.Code), string(d.Severity), d.Text, d.Address.String(), d.Origins})
	}
	return summary
}

// writeGrowingLoad makes up 41 days of a load that grows by 5% a day.
func writeGrowingLoad(t *testing.T) string {
	table := "time,cpu.count,web.throughput,cpu.utilization\n"
	for day := range 41 {
		rate := 10 * math.Pow(1.05, float64(day))
		table += fmt.Sprintf("%s,2,%.3f,%.5f\n", time.Date(2026, time.March, 1+day, 0, 0, 0, 0, time.UTC).Format(time.RFC3339), rate, 0.005*rate)
	}
	file := filepath.Join(t.TempDir(), "grown.csv")
	succeed(t, os.WriteFile(file, []byte(table), 0o600))
	return file
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
