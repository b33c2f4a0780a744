package calibrate_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func verify(t *testing.T, e *models.Ensemble, seen *ingest.Observations) *calibrate.Verification {
	t.Helper()
	v, err := calibrate.Verify(t.Context(), e, seen, calibrate.VerifyOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func changed(v *calibrate.Verification) string {
	var names []string
	for _, c := range v.Changes {
		names = append(names, c.After.Address.String())
	}
	return strings.Join(names, " ")
}

func stated(site *models.Site, demands ...float64) *models.Ensemble {
	for i, demand := range demands {
		site.Workloads[i].Demands = map[string]float64{"cpu": demand}
	}
	return &models.Ensemble{Site: site}
}

// sharedHour is two workloads on one shared processor, whose response is the demand over the idle share.
func sharedHour(random *rand.Rand, a, b, background float64) *ingest.Observations {
	return intervals("a.throughput b.throughput cpu.utilization a.response b.response", 60, time.Minute, func(int) []float64 {
		x, y := 2+13*random.Float64(), 1+5*random.Float64()
		busy := background + a*x + b*y
		return []float64{x, y, jitter(random, busy, 0.04), jitter(random, a/(1-busy), 0.08), jitter(random, b/(1-busy), 0.08)}
	})
}

func loadTest(random *rand.Rand, demand float64) *ingest.Observations {
	return runsAt("users think throughput response", []float64{1, 2, 4, 8, 12, 16, 24, 32}, func(users float64) []float64 {
		x := repairman(int(users), 2, 0.1, jitter(random, demand, 0.03))
		return []float64{users, 0.1, x, users/x - 0.1}
	})
}

// A demand that wanders by 2% is no change, and one that grows by 40% is named, with its new value.
func TestVerifySeldomErrs(t *testing.T) {
	const trials = 20
	series := func(random *rand.Rand, demand float64) *ingest.Observations {
		return sharedHour(random, demand, 0.03, 0.02)
	}
	for name, c := range map[string]struct {
		address string
		measure func(random *rand.Rand, demand float64) *ingest.Observations
		stated  *models.Ensemble
		open    *models.Site
	}{
		"series, stated":        {"a.demands.cpu", series, stated(openSite(1, "a", "b"), 0.02, 0.03), nil},
		"series, calibrated":    {"a.demands.cpu", series, nil, openSite(1, "a", "b")},
		"load test, stated":     {"web.demands.cpu", loadTest, stated(closedSite(2, 0.1), 0.02), nil},
		"load test, calibrated": {"web.demands.cpu", loadTest, nil, closedSite(2, 0.1)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var alarms, misses int
			for seed := range uint64(trials) {
				random, e := seeded(seed), c.stated
				if e == nil {
					e = fit(t, c.open, c.measure(random, 0.02)).Ensemble
				}
				if !verify(t, e, c.measure(random, jitter(random, 0.02, 0.02))).Agrees() {
					alarms++
				}
				v := verify(t, e, c.measure(random, 0.028))
				if changed(v) != c.address {
					misses++
				} else if after := v.Changes[0].After; math.Abs(after.Value/0.028-1) > 0.08 || after.High > 1.25*after.Low {
					t.Errorf("seed %d: the demand is %+v, want 0.028", seed, after)
				}
			}
			if alarms > 1 || misses > 1 {
				t.Errorf("%d false alarms and %d misses in %d trials, want at most 1 of each", alarms, misses, trials)
			}
		})
	}
}

func TestVerifyAtOtherLoadsAndSettings(t *testing.T) {
	seen := runsAt("cpu.count users throughput", []float64{10, 20, 40, 80}, func(users float64) []float64 {
		return []float64{8, users, repairman(int(users), 8, 0.1, 0.02)}
	})
	if v := verify(t, stated(closedSite(2, 0.1), 0.02), seen); !v.Agrees() || len(v.Diagnostics) > 0 {
		t.Errorf("more cores and users are no change: %+v", v)
	}
}

func TestVerifyToleratesADemandNearSaturation(t *testing.T) {
	seen := runsAt("rate response", []float64{40, 42, 44}, func(rate float64) []float64 { return []float64{rate, 0.0212 / (1 - rate*0.0212)} })
	e := stated(openSite(1, "web"), 0.02)
	if v := verify(t, e, seen); !v.Agrees() || v.Measures[0].Error < 0.4 {
		t.Errorf("6%% more work, and so half as much time again, should agree: %+v", v.Measures)
	}
	if v, err := calibrate.Verify(t.Context(), e, seen, calibrate.VerifyOptions{Tolerance: 0.02}); err != nil || changed(v) != "web.demands.cpu" {
		t.Errorf("a tolerance of 2%% gives %+v, %v", v, err)
	}
}

func TestVerifySeesALimitUnderTheHeaviestLoadAlone(t *testing.T) {
	seen := runsAt("rate cpu.utilization response", []float64{5, 10, 15, 20, 25, 30}, func(rate float64) []float64 {
		if rate == 30 {
			return []float64{rate, 0.02 * rate, 0.2}
		}
		return []float64{rate, 0.02 * rate, 0.02 / (1 - 0.02*rate)}
	})
	v := verify(t, stated(openSite(1, "web"), 0.02), seen)
	if response := v.Measures[1]; changed(v) != "" || v.Measures[0].Disagrees || !response.Disagrees || math.Abs(response.Predicted.Value-0.05) > 1e-9 {
		t.Errorf("only the response should disagree, at 50 ms predicted: %+v, changes %q", v.Measures, changed(v))
	}
}

func TestVerifyNamesOtherWorkOnlyIfItIsMuch(t *testing.T) {
	for background, want := range map[float64]string{0.06: "", 0.25: "cpu.background"} {
		v := verify(t, stated(openSite(1, "a", "b"), 0.02, 0.03), sharedHour(seeded(1), 0.02, 0.03, background))
		if changed(v) != want || v.Agrees() != (want == "") {
			t.Errorf("a background of %g: changes %q, measures %+v", background, changed(v), v.Measures)
		}
	}
}

func TestVerifySaysWhatItCannotTell(t *testing.T) {
	vague := stated(closedSite(2, 0.1), 0.02)
	for _, demand := range []float64{0.01, 0.015, 0.03, 0.04} {
		vague.Draws = append(vague.Draws, stated(closedSite(2, 0.1), demand).Site)
	}
	for code, v := range map[models.Code]*calibrate.Verification{
		"weak-verification": verify(t, vague, loadTest(seeded(1), 0.02)),
		"unmeasured-load":   verify(t, stated(closedSite(2, 0.1), 0.02), runs("throughput", []float64{8.3})),
	} {
		if !slices.ContainsFunc(v.Diagnostics, func(d models.Diagnostic) bool { return d.Code == code }) {
			t.Errorf("no %s in %v", code, v.Diagnostics)
		}
	}
	for want, seen := range map[string]*ingest.Observations{
		"do not say what the load was":   runs("cpu.utilization", []float64{0.5}),
		"nothing that the site predicts": runs("throughput", []float64{10}),
	} {
		if _, err := calibrate.Verify(t.Context(), stated(openSite(1, "web"), 0.02), seen, calibrate.VerifyOptions{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
