package calibrate_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// saturatesAt checks that the site keeps up with 5% less than a rate, and not with 5% more.
func (f fitted) saturatesAt(rate float64) {
	f.t.Helper()
	if below, above := f.predict(at("rate").Set(0.95*rate)), f.predict(at("rate").Set(1.05*rate)); !below.Stable() || above.Stable() {
		f.t.Errorf("stable below %g/s: %t, and above: %t; %q", rate, below.Stable(), above.Stable(), f.Findings)
	}
}

// withColumn has up to 100 requests a second, and a column that follows from the busy cores.
func withColumn(column string, cores, demand float64, of func(busy float64) float64) *ingest.Observations {
	random := seeded(2)
	return intervals("cpu.count cpu.utilization throughput "+column, 60, time.Minute, func(i int) []float64 {
		rate := 100 * wave(i, 60)
		busy := jitter(random, rate*demand, 0.02)
		return []float64{cores, busy / cores, rate, min(jitter(random, of(busy), 0.02), 1)}
	})
}

func TestStolenTimeIsNoSpareTime(t *testing.T) {
	t.Parallel()
	fit(t, nil, withColumn("cpu.stolen", 4, 0.02, func(busy float64) float64 { return 0.6 * busy / 4 })).saturatesAt(4 / 0.02 / 1.6)
	fit(t, nil, withColumn("cpu.stolen", 4, 0.02, func(float64) float64 { return 0.25 })).saturatesAt(3 / 0.02)
}

func TestTheBusiestPartSaturatesFirst(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, column  string
		cores, demand float64
		busiest       func(busy float64) float64
		capacity      float64
		uneven        bool
	}{
		{"one thread", "cpu.busiest_core", 8, 0.007, func(busy float64) float64 { return busy }, 1 / 0.007, true},
		{"one thread on two cores", "cpu.busiest_core", 2, 0.007, func(busy float64) float64 { return busy }, 1 / 0.007, true},
		{"a thread with a third of the work", "cpu.busiest_core", 16, 0.024, func(busy float64) float64 { return busy / 3 }, 125, true},
		{"a host with half of the work", "cpu.busiest_host", 32, 0.12, func(busy float64) float64 { return busy / 2 / 8 }, 16 / 0.12, true},
		{"even cores", "cpu.busiest_core", 8, 0.05, func(busy float64) float64 { return busy/8 + 0.05 }, 160, false},
		{"even hosts", "cpu.busiest_host", 8, 0.05, func(busy float64) float64 { return 1.05 * busy / 8 }, 160, false},
		{"packed under light load", "cpu.busiest_core", 8, 0.003, func(busy float64) float64 { return busy }, 8 / 0.003, false},
		// The first server of Erlang's ordered hunt carries a/(1+a).
		{"the first free core", "cpu.busiest_core", 32, 0.015, func(busy float64) float64 { return busy / (1 + busy) }, 32 / 0.015, false},
		{"one core after another", "cpu.busiest_core", 8, 0.03, func(busy float64) float64 { return min(busy, 1) }, 8 / 0.03, false},
		{"idle hyperthreads", "cpu.busiest_core", 16, 0.06, func(busy float64) float64 { return busy / 8 }, 16 / 0.06, false},
		{"a process that spins", "cpu.busiest_core", 8, 0.03, func(float64) float64 { return 1.1 }, 8 / 0.03, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			f := fit(t, nil, withColumn(c.column, c.cores, c.demand, c.busiest))
			if f.saturatesAt(c.capacity); f.has("uneven-load") != c.uneven {
				t.Errorf("warned %q; want uneven: %t", f.Warnings, c.uneven)
			}
		})
	}
}

func TestOneThreadInASiteThatIsGiven(t *testing.T) {
	t.Parallel()
	seen := withColumn("cpu.busiest_core", 8, 0.007, func(busy float64) float64 { return busy })
	site := openSite(8, "web")
	site.Workloads[0].Demands, site.Unknown = map[string]float64{}, unknown("web.demands.cpu")
	f := fit(t, site, seen)
	f.saturatesAt(1 / 0.007)
	if f.predict(at("rate").Set(160), at("cpu.count").Set(64)).Stable() {
		t.Error("more cores helped one thread")
	}
	if again := fit(t, f.Ensemble.Site, seen); len(again.Ensemble.Site.Resources) != 2 {
		t.Errorf("calibrating the saved site gave it %v", again.Ensemble.Site.Resources)
	}

	site.Workloads[0].Demands["cpu"], site.Unknown = 0.007, nil
	if ds := fit(t, site, seen).Diagnostics; !slices.ContainsFunc(ds, func(d models.Diagnostic) bool {
		return d.Code == "uneven-load-left-out" && d.Severity == models.Serious
	}) {
		t.Errorf("stated demands leave the limit out, but the diagnostics are %q", ds)
	}
}

func TestOneThreadInALoadTest(t *testing.T) {
	t.Parallel()
	const think, demand = 0.1, 0.005
	for _, users := range [][]float64{{1, 2, 4, 8, 14}, {1, 4, 8, 14, 20, 32, 48}} {
		f := fit(t, nil, runsAt("users think cpu.count throughput cpu.utilization cpu.busiest_core", users, func(n float64) []float64 {
			x := repairman(int(n), 1, think, demand)
			return []float64{n, think, 8, x, x * demand / 8, x * demand}
		}))
		f.warns("busiest core")
		if x, _ := f.predict(at("users").Set(60)).Measure(at("throughput")); math.Abs(x.Value*demand-1) > 0.05 {
			t.Errorf("after runs of %v users, 60 get %g/s; want 200/s", users, x.Value)
		}
	}
}
