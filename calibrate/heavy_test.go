package calibrate_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// waitChance is Erlang's C formula, for a load in units.
func waitChance(units int, load float64) float64 {
	blocked := 1.0
	for n := 1; n <= units; n++ {
		blocked = load * blocked / (float64(n) + load*blocked)
	}
	return blocked / (1 - load/float64(units)*(1-blocked))
}

// pooledResponse is that of 8 workers who take 100 ms a request, and so at most 80 a second.
func pooledResponse(rate float64) float64 { return 0.1 + waitChance(8, 0.1*rate)/(80-rate) }

const poolHeader = "cpu.count throughput response cpu.utilization"

func poolRow(rate float64) []float64 {
	return []float64{4, rate, pooledResponse(rate), rate * 0.01 / 4}
}

func poolRuns() *ingest.Observations {
	return runsAt(poolHeader, []float64{10, 20, 40, 50, 60, 70, 75}, poolRow)
}

func TestALimitThatWasNotWatchedIsFound(t *testing.T) {
	for name, seen := range map[string]*ingest.Observations{
		"runs":      poolRuns(),
		"intervals": intervals(poolHeader, 120, time.Minute, func(i int) []float64 { return poolRow(44 - 30*math.Cos(float64(i)/10)) }),
		"overloaded runs": runsAt("rate "+poolHeader, []float64{10, 20, 40, 60, 90, 100}, func(rate float64) []float64 {
			if rate > 80 {
				return []float64{rate, 4, 80, 10, 0.2}
			}
			return append([]float64{rate}, poolRow(rate)...)
		}),
	} {
		t.Run(name, func(t *testing.T) {
			f := fit(t, nil, seen)
			f.warns("something else fills up")
			f.predicts("response", pooledResponse(65), 0.15, at("rate").Set(65))
			if r := f.predict(at("rate").Set(100), at("cpu.count").Set(64)); r.Stable() {
				t.Errorf("100/s pass a pool that serves 80/s: %v", r.Measures)
			}
		})
	}
}

func TestAGivenSiteThatLacksTheLimitWarns(t *testing.T) {
	f := fit(t, with(openSite(4, "web"), "other", models.Delay), poolRuns())
	f.warns(`web.response was 261 ms, but the model gives 1\d\d ms.*too hopeful`)
	if slices.ContainsFunc(f.Warnings, func(w string) bool { return strings.Contains(w, "no limit has shown") }) {
		t.Errorf("the warnings are %q", f.Warnings)
	}
}

func TestAnOverloadedRunCountsWithTheRateThatWasOffered(t *testing.T) {
	f := fit(t, nil, runs("rate throughput cpu.utilization",
		[]float64{20, 20, 0.2}, []float64{60, 60, 0.6}, []float64{130, 99, 1}, []float64{115, 100, 1}))
	f.near("main.rate", 130, 1e-9)
}

// At one first-come queue with exponential service, the response is exponential too.
func TestPercentilesAtARateTellAQueueFromSharedTime(t *testing.T) {
	mean := func(rate float64) float64 { return 1 / (100 - rate) }
	seen := runsAt("cpu.count rate response p99 cpu.utilization", []float64{10, 25, 50, 70, 80, 90}, func(rate float64) []float64 {
		return []float64{1, rate, mean(rate), math.Log(100) * mean(rate), rate / 100}
	})
	results, err := fit(t, nil, seen).Ensemble.Predict(t.Context(), [][]models.Setting{{at("rate").Set(85)}}, models.Options{Percentiles: true})
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := results[0].Measure(at("main.p99")); math.Abs(got.Value/(math.Log(100)*mean(85))-1) > 0.05 {
		t.Errorf("p99 is %+v, want %.3g", got, math.Log(100)*mean(85))
	}
	fit(t, openSite(1, "web"), seen).warns("may buy too much.*make that resource a channel")
}
