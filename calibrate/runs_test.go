package calibrate_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func ladder() []float64 { return []float64{1, 2, 4, 8, 16, 24, 32, 48, 64} }

// testedUsers think for 100 ms, and need 20 ms of one of 4 units.
func testedUsers(seed uint64, noise float64) *ingest.Observations {
	random := seeded(seed)
	return runsAt("users throughput response", ladder(), func(users float64) []float64 {
		x := repairman(int(users), 4, 0.1, 0.02)
		return []float64{users, jitter(random, x, noise), jitter(random, users/x-0.1, noise)}
	})
}

// Miyazaki: ρ = (1 − α)/α and η = β/α, and with one channel α(2) = (1 + ρ)/(1 + ρ + ρ²).
func TestOneJobAloneGivesRhoAndEta(t *testing.T) {
	site := with(openSite(1), "io", models.Channel)
	site.Workloads = []models.Workload{{Name: "main", Class: models.Batch, Jobs: 1}}
	for _, site := range []*models.Site{site, nil} {
		for _, method := range []models.Method{models.Auto, models.FiniteRoom} {
			f := fitWith(t, site, runs("jobs cpu.utilization cpu.useful", []float64{1, 0.4, 0.3}), calibrate.Options{Method: method})
			f.near("main.rho", 1.5, 1e-6)
			f.near("cpu.eta", 0.75, 1e-6)
			result := f.predict(at("jobs").Set(2))
			if alpha, _ := result.Measure(at("cpu.utilization")); math.Abs(alpha.Value-2.5/4.75) > 1e-6 || !alpha.Uncertain() {
				t.Errorf("with two jobs: got %+v, want %.4f with an interval", alpha, 2.5/4.75)
			}
			if _, ok := result.Measure(at("throughput")); ok {
				t.Error("a throughput is predicted, though no time was measured")
			}
		}
	}
}

func TestAnyFieldCanBeFitted(t *testing.T) {
	for address, truth := range map[string]float64{
		"web.demands.cpu": 0.02, "web.think": 0.1, "cpu.speed": 1, "cpu.total_speed": 4, "cpu.count": 4,
	} {
		t.Run(address, func(t *testing.T) {
			site := closedSite(4, 0.1)
			site.Workloads[0].Demands, site.Unknown = map[string]float64{"cpu": 0.02}, unknown(address)
			f := fit(t, site, testedUsers(1, 0.01))
			f.near(address, truth, 0.02)
			f.isQuiet()
		})
	}
}

func TestCountThinkAndDemandAtOnce(t *testing.T) {
	site := closedSite(1, 0)
	site.Unknown = unknown("cpu.count", "web.think", "web.users")
	f := fit(t, site, testedUsers(2, 0.01))
	f.near("cpu.count", 4, 0)
	f.near("web.think", 0.1, 0.03)
	f.near("web.demands.cpu", 0.02, 0.03)
	f.near("web.users", 64, 0)
}

func TestPopulationAndLimit(t *testing.T) {
	site := closedSite(4, 0.1)
	site.Unknown = unknown("web.users")
	x := repairman(12, 4, 0.1, 0.02)
	fit(t, site, runs("throughput cpu.utilization", []float64{x, x * 0.02 / 4})).near("web.users", 12, 0.01)

	// A limit in front of a delay is a pool of that many units.
	site = closedSite(1, 0.1)
	site.Resources[0].Kind, site.Unknown = models.Delay, unknown("web.max_mpl")
	fit(t, site, testedUsers(3, 0.01)).near("web.max_mpl", 4, 0)
}

// With no think time, the throughput is the resource's working rate over the demand.
func TestContentionAndThrashing(t *testing.T) {
	site := closedSite(16, 0)
	site.Unknown = unknown("cpu.contention", "cpu.thrashing")
	f := fit(t, site, runsAt("users throughput", ladder(), func(n float64) []float64 {
		busy := min(n, 16)
		return []float64{n, busy / (1 + 0.04*(busy-1)) / (1 + 0.01*(n-1)) / 0.005}
	}))
	f.near("cpu.contention", 0.04, 0.05)
	f.near("cpu.thrashing", 0.01, 0.05)
}

func TestFallingThroughputFreesThrashing(t *testing.T) {
	f := fit(t, closedSite(1, 0), runsAt("users throughput", ladder(), func(n float64) []float64 { return []float64{n, 100 / (1 + 0.01*(n-1))} }))
	f.finds("cpu.thrashing was calibrated too")
	f.near("cpu.thrashing", 0.01, 0.05)
	if level := fit(t, closedSite(4, 0.1), testedUsers(1, 0.03)); level.Ensemble.Site.Resources[0].Thrashing != 0 {
		t.Errorf("noise passes for thrashing: %q", level.Findings)
	}
}

func TestServiceTimesUnderRouting(t *testing.T) {
	site := with(openSite(1, "web"), "disk", models.Channel)
	w := &site.Workloads[0]
	w.Routing = map[string]map[string]float64{"start": {"cpu": 1}, "cpu": {"disk": 0.8}, "disk": {"cpu": 1}} // 5 and 4 visits
	w.Service, site.Unknown = map[string]float64{"cpu": 0, "disk": 0}, unknown("web.service.cpu", "web.service.disk")
	f := fit(t, site, runsAt("rate cpu.utilization disk.utilization", []float64{10, 30, 50}, func(rate float64) []float64 {
		return []float64{rate, rate * 5 * 0.002, rate * 4 * 0.004}
	}))
	f.near("web.service.cpu", 0.002, 0.01)
	f.near("web.service.disk", 0.004, 0.01)
}

// One queue of 10 ms behind 30 ms of waiting; the last run asks for more than it can do.
func TestRunsAtSetRates(t *testing.T) {
	seen := runsAt("rate throughput response", []float64{10, 30, 50, 70, 85, 150}, func(rate float64) []float64 {
		if rate > 100 {
			return []float64{rate, 100, 9}
		}
		return []float64{rate, rate, 0.03 + 0.01/(1-0.01*rate)}
	})
	f := fit(t, nil, seen)
	f.near("cpu.count", 1, 0)
	f.near("main.demands.cpu", 0.01, 0.02)
	f.near("main.demands.other", 0.03, 0.05)
}

func TestAWildRunDoesNotBendTheFit(t *testing.T) {
	seen := testedUsers(4, 0.01)
	seen.Rows[7].Values[0] /= 2
	seen.Rows[7].Values[1] *= 2.5
	fit(t, closedSite(4, 0.1), seen).near("web.demands.cpu", 0.02, 0.02)
}

// The response at one exponential queue is exponential, so its p95 is 3 times its mean.
func TestVariabilityFromPercentiles(t *testing.T) {
	site := openSite(1, "web")
	site.Resources[0].Kind = models.Channel
	tested := func(ratio float64) fitted {
		return fit(t, site, runsAt("rate response p95 cpu.utilization", []float64{1, 2, 4}, func(rate float64) []float64 {
			response := 0.01 / (1 - 0.01*rate)
			return []float64{rate, response, ratio * response, 0.01 * rate}
		}))
	}
	tested(math.Log(20)).near("web.variability", 1, 0.05)
	tested(1.938).near("web.variability", 0.5, 0.1) // Erlang-4: χ²(8) at 95% over 8
}

func TestTheSiteKeepsItsOwnSettings(t *testing.T) {
	site := closedSite(8, 0.1)
	seen := testedUsers(5, 0.01)
	for i := range seen.Rows {
		seen.Rows[i].Settings = append(seen.Rows[i].Settings, at("cpu.count").Set(4))
	}
	before := site.Clone()
	f := fit(t, site, seen)
	f.near("web.demands.cpu", 0.02, 0.02)
	for _, s := range append(f.Ensemble.Draws, f.Ensemble.Site) {
		if s.Resources[0].Count != 8 || s.Workloads[0].Users != 1 || len(s.Unknowns()) > 0 {
			t.Fatalf("got %+v, want 8 units, 1 user and no unknowns", s)
		}
	}
	if diff := cmp.Diff(before, site); diff != "" {
		t.Errorf("the given site was changed:\n%s", diff)
	}
}

func TestIntervalsOfRunsHoldTheTruth(t *testing.T) {
	const tries = 30
	covered, width := 0, 0.0
	for seed := range uint64(tries) {
		f := fit(t, closedSite(4, 0.1), testedUsers(seed, 0.05))
		if f.covers("web.demands.cpu", 0.02) {
			covered++
		}
		width += (f.parameter("web.demands.cpu").High - f.parameter("web.demands.cpu").Low) / 0.02 / tries
	}
	// Nine responses alone, each good to 5%, give the demand to 5%/3.
	if covered < 24 || width > 2*1.645*0.05/3 {
		t.Errorf("%d of %d intervals hold the truth, at a mean width of %.1f%%", covered, tries, 100*width)
	}
}

func TestAssessing(t *testing.T) {
	assess := func(seed uint64) fitted {
		return fitWith(t, closedSite(4, 0.1), testedUsers(6, 0.05), calibrate.Options{Assess: true, Seed: seed})
	}
	f := assess(1)
	// The median size of a normal error of 5% is 3.4%.
	if f.Error < 0.015 || f.HeldOutError < 0.02 || f.HeldOutError > 0.06 || f.NextRun == "" {
		t.Errorf("got errors of %.3f and %.3f, and the next run %q", f.Error, f.HeldOutError, f.NextRun)
	}
	if diff := cmp.Diff(f.Calibration, assess(1).Calibration); diff != "" {
		t.Errorf("one seed gave two answers:\n%s", diff)
	}
	if cmp.Equal(f.Ensemble.Draws, assess(2).Ensemble.Draws) {
		t.Error("two seeds gave the same draws")
	}
}

func TestFitHonoursItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := calibrate.Fit(ctx, closedSite(4, 0.1), testedUsers(1, 0), calibrate.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
