package calibrate_test

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// loggedHour writes an access log of a system without queues, and its utilization for every ten seconds.
func loggedHour(t *testing.T, rate float64, response func() float64) (paths []string) {
	t.Helper()
	const demand, cores, step = 0.001, 8, 10
	var log, cpu strings.Builder
	cpu.WriteString("time,cpu.count,cpu.utilization\n")
	start := time.Date(2026, 3, 2, 10, 0, 0, 0, time.UTC)
	for i := range 3600 / step {
		requests := int(rate * step * 2 * wave(i, 3600/step))
		for n := range requests {
			end := start.Add(time.Duration(i*step+n*step/requests) * time.Second)
			fmt.Fprintf(&log, "[%s] \"GET / HTTP/1.1\" 200 1 %.3f\n", end.Format("02/Jan/2006:15:04:05 -0700"), response())
		}
		fmt.Fprintf(&cpu, "%s,%d,%g\n", start.Add(time.Duration((i+1)*step)*time.Second).Format(time.RFC3339), cores, float64(requests)*demand/step/cores)
	}
	for name, text := range map[string]string{"access.log": log.String(), "cpu.csv": cpu.String()} {
		paths = append(paths, filepath.Join(t.TempDir(), name))
		if err := os.WriteFile(paths[len(paths)-1], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

// No interval has a thousand requests, and in the slower logs none has a hundred.
func TestPercentilesHaveTheShapeOfTheWholeLog(t *testing.T) {
	random := seeded(1)
	for name, c := range map[string]struct {
		rate     float64
		quantile func(p float64) float64
	}{
		"log-normal": {30, distuv.LogNormal{Mu: math.Log(0.2), Sigma: 1}.Quantile},
		"even":       {4, distuv.Uniform{Min: 0.4, Max: 0.5}.Quantile},
		"a slow path": {4, func(p float64) float64 {
			if p < 0.97 {
				return 0.1 + 0.1*p
			}
			return 2 + 10*(p-0.97)
		}},
	} {
		f := fit(t, nil, readFiles(t, nil, loggedHour(t, c.rate, func() float64 { return c.quantile(random.Float64()) })...))
		results, err := f.Ensemble.Predict(t.Context(), [][]models.Setting{{at("rate").Set(5 * c.rate), at("cpu.count").Set(64)}}, models.Options{Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		for _, field := range []models.Field{models.P50, models.P90, models.P95, models.P99, models.P999} {
			e, _ := results[0].Measure(models.Address{Owner: f.Ensemble.Site.Workloads[0].Name, Field: field})
			t.Log(name, field, e, c.quantile(field.Level()))
			if want := c.quantile(field.Level()); math.Abs(e.Value/want-1) > 0.15 || e.Low > want || e.High < want || e.High > 1.8*e.Low {
				t.Errorf("%s: %s is %.3g (%.3g to %.3g), want %.3g", name, field, e.Value, e.Low, e.High, want)
			}
		}
	}
}

// No one variability has both of these percentiles.
func TestEveryPercentileOfALoadTestIsKept(t *testing.T) {
	f := fit(t, nil, runsAt("users throughput p95 p99", ladder(), func(n float64) []float64 {
		mean := n / fourUnits(n)
		return []float64{n, fourUnits(n), 1.2 * mean, 9 * mean}
	}))
	results, err := f.Ensemble.Predict(t.Context(), [][]models.Setting{{at("users").Set(32)}, {at("users").Set(96)}}, models.Options{Percentiles: true})
	if err != nil {
		t.Fatal(err)
	}
	for i, n := range []float64{32, 96} {
		for address, ratio := range map[string]float64{"load.p95": 1.2, "load.p99": 9} {
			e, _ := results[i].Measure(at(address))
			if want := ratio * n / fourUnits(n); math.Abs(e.Value/want-1) > 0.05+0.1*float64(i) || e.High > 2*e.Low {
				t.Errorf("%s of %g users is %+v, want %.3g", address, n, e, want)
			}
		}
	}
}

var tailTests = flag.String("tails", "", "load tests with percentiles that TestTailAccuracy judges by")

// TestTailAccuracy predicts the percentiles of the heaviest third of the runs. With -v it prints the figures of docs/accuracy.md.
func TestTailAccuracy(t *testing.T) {
	files, _ := filepath.Glob(*tailTests)
	if len(files) == 0 {
		t.Skip("no files were given with -tails")
	}
	var all tally
	for _, file := range files {
		seen := readFiles(t, nil, file)
		given := len(seen.Rows) - len(seen.Rows)/3
		f := fit(t, nil, &ingest.Observations{Measures: seen.Measures, Rows: seen.Rows[:given]})
		for _, row := range seen.Rows[given:] {
			for j, a := range seen.Measures {
				if a.Field.IsPercentile() {
					all.add(f.measure(a.String(), row.Settings...), row.Values[j])
				}
			}
		}
	}
	all.require(t, "percentiles", 0.12, 0.75, 0.8)
}
