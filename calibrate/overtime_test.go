package calibrate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func fitFiles(t *testing.T, site *models.Site, files map[string]string) *calibrate.Calibration {
	t.Helper()
	folder := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	reading, err := ingest.Read(t.Context(), []ingest.Source{{Path: folder}}, ingest.Options{Site: site})
	if err != nil {
		t.Fatal(err)
	}
	c, err := calibrate.Fit(t.Context(), site, &reading.Observations, calibrate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func replayOf(t *testing.T, e *models.Ensemble, owner string, f models.Field, settings ...models.Setting) float64 {
	t.Helper()
	results, err := e.Predict(t.Context(), [][]models.Setting{settings}, models.Options{History: e.History, Percentiles: true})
	if err != nil {
		t.Fatal(err)
	}
	m, _ := results[0].Measure(models.Address{Owner: owner, Field: f})
	return m.Value
}

func minutesIn(minutes float64) string {
	return time.Date(2026, 3, 2, 10, 0, 0, 0, time.UTC).Add(time.Duration(minutes * float64(time.Minute))).Format("2006-01-02T15:04:05.000Z")
}

// herdFiles is half an hour of two cores, on which 30 to 70 requests of 200 ms come at the top of each minute.
// Of exponential jobs that share the cores, one leaves every 100 ms, whichever it is.
func herdFiles() (files map[string]string, responses []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	var log strings.Builder
	usage := "time,cpu.count,cpu.utilization\n"
	for minute := range 30 {
		var now, work float64
		for left := 30 + random.IntN(41); left > 0; left-- {
			busy := float64(min(left, 2))
			step := 0.2 / busy * random.ExpFloat64()
			now, work = now+step, work+busy*step
			responses = append(responses, now)
			fmt.Fprintf(&log, "{\"time\":%q,\"path\":\"/\",\"status\":200,\"request_time\":%.3f}\n", minutesIn(float64(minute)+(now+0.5)/60), now)
		}
		usage += fmt.Sprintf("%s,2,%.4f\n", minutesIn(float64(minute+1)), work/120)
	}
	return map[string]string{"access.log": log.String(), "cpu.csv": usage}, responses
}

func TestTheWaitsOfAHerdAreNoDelay(t *testing.T) {
	files, responses := herdFiles()
	c := fitFiles(t, nil, files)
	e, w := c.Ensemble, c.Ensemble.Site.Workloads[0]
	if len(e.Site.Resources) != 1 || math.Abs(w.Demands["cpu"]/0.2-1) > 0.15 || w.Bursts.Factor < 20 || !slices.Equal(e.LoggedBursts, []string{w.Name}) {
		t.Fatalf("calibrated %+v on %d resources", w, len(e.Site.Resources))
	}
	slices.Sort(responses)
	for cores, want := range map[float64]float64{2: responses[len(responses)*95/100], 4: responses[len(responses)*95/100] / 2} {
		if got := replayOf(t, e, w.Name, models.P95, models.Address{Owner: "cpu", Field: models.Count}.Set(cores)); math.Abs(got/want-1) > 0.1 {
			t.Errorf("on %g cores p95 is %.3g s, want %.3g", cores, got, want)
		}
	}
}

func loggedSite(r models.Resource, unknown ...models.Address) *models.Site {
	r.Name, r.Kind = "cpu", models.Processor
	return &models.Site{
		Resources: []models.Resource{r}, Unknown: append(unknown, models.Address{Owner: "web", Field: models.Rate}),
		Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Demands: map[string]float64{"cpu": 0.2}}},
	}
}

func TestStatedBurstsStay(t *testing.T) {
	files, _ := herdFiles()
	site := loggedSite(models.Resource{Count: 2})
	site.Workloads[0].Bursts.Factor = 1
	if e := fitFiles(t, site, files).Ensemble; e.Site.Workloads[0].Bursts != (models.Bursts{Factor: 1}) || e.LoggedBursts != nil || !e.History.IsLogged() {
		t.Errorf("the bursts became %+v", e.Site.Workloads[0].Bursts)
	}
}

func TestRatesAreReplayedAboutTheirBusyPeriod(t *testing.T) {
	table := "time,throughput,cpu.autoscale.max\n"
	for i := range 40 {
		table += fmt.Sprintf("%s,%d,%d\n", minutesIn(float64(10*i)), []int{10, 40}[i/20], 20+i)
	}
	site := loggedSite(models.Resource{Replicas: 3, Autoscale: models.Autoscale{Min: 2, Max: 1, Target: 0.5}}, models.Address{Owner: "cpu", Field: models.AutoscaleMax})
	c := fitFiles(t, site, map[string]string{"day.csv": table})
	e := c.Ensemble
	if r := e.Site.Resources[0]; r.Autoscale != (models.Autoscale{Min: 2, Max: 59, Target: 0.5}) || r.Replicas != 3 || e.Site.Workloads[0].Rate != 40 || len(c.Warnings) > 0 {
		t.Fatalf("calibrated %+v at %g/s; %q", r, e.Site.Workloads[0].Rate, c.Warnings)
	}
	rate := models.Address{Field: models.Rate}
	if asMeasured, doubled := replayOf(t, e, "web", models.Throughput), replayOf(t, e, "web", models.Throughput, rate.Set(80)); math.Abs(asMeasured-25) > 0.01 || math.Abs(doubled-50) > 0.01 {
		t.Errorf("the mean rate is %g, and with a busy period of 80/s %g; want 25 and 50", asMeasured, doubled)
	}
}
