package configs

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/models"
)

func mustStudy(t *testing.T, site, table string) *Study {
	t.Helper()
	folder := t.TempDir()
	config, err := Gather(write(t, folder, "measured.csv", table), write(t, folder, "site.yaml", site))
	if err != nil {
		t.Fatal(err)
	}
	study, err := config.Study(t.Context(), nil, calibrate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return study
}

func TestSavedProportionsDoNotBecomeTimes(t *testing.T) {
	for _, timeless := range []bool{false, true} {
		study := mustStudy(t, fmt.Sprintf(`resources: [{name: cpu, kind: processor}, {name: io, kind: channel}]
workloads: [{name: batch, jobs: 1, demands: {cpu: 1, io: 1}}]
calibrated: {timeless: %t}`, timeless), "jobs,cpu.utilization\n1,0.5\n")
		if study.Calibration == nil || study.Ensemble.Timeless != timeless {
			t.Errorf("saved as timeless: %t, but studied as %+v", timeless, study.Ensemble)
		}
	}
}

func TestALoadCatchesUpOnce(t *testing.T) {
	const days = 41
	rate := func(day int) float64 { return 10 * math.Pow(1.05, float64(day)) }
	table := "time,throughput,cpu.utilization\n"
	for day := range days {
		table += fmt.Sprintf("%s,%g,%g\n", time.Date(2026, time.March, 1+day, 0, 0, 0, 0, time.UTC).Format(time.RFC3339), rate(day), 0.01*rate(day))
	}
	first := mustStudy(t, "resources: [{name: cpu, kind: processor}]\nworkloads: [{name: web, rate: fit}]", table)
	load := func(s *Study) float64 {
		return s.Ensemble.Site.Value(models.Address{Owner: "web", Field: models.Rate}).Number
	}
	study, calibrated := first, load(first)
	for range 2 {
		var err error
		if study, _, err = study.FitGrowth(12); err != nil {
			t.Fatal(err)
		}
		if last := rate(days - 1); math.Abs(load(study)/last-1) > 0.01 || load(first) != calibrated {
			t.Errorf("the load is %g, want the last day's %g; the first study's went from %g to %g", load(study), last, calibrated, load(first))
		}
	}
}
