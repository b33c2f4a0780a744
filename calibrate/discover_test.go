package calibrate_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func curveOf(loads []float64, throughput func(users float64) float64) *ingest.Observations {
	return runsAt("users throughput", loads, func(n float64) []float64 { return []float64{n, throughput(n)} })
}

func fourUnits(users float64) float64 { return repairman(int(users), 4, 0.03, 0.01) }

func (f fitted) estimate(address string, settings ...models.Setting) models.Estimate {
	f.t.Helper()
	e, ok := f.predict(settings...).Measure(at(address))
	if !ok {
		f.t.Fatalf("%s is not predicted", address)
	}
	return e
}

func (f fitted) predicts(address string, want, within float64, settings ...models.Setting) {
	f.t.Helper()
	if e := f.estimate(address, settings...); !(math.Abs(e.Value/want-1) <= within) || want < e.Low || want > e.High || e.Low < want/2 {
		f.t.Errorf("%s at %v is %.4g (%.4g to %.4g), want %.4g within %g", address, settings, e.Value, e.Low, e.High, want, within)
	}
}

func (f fitted) finds(pattern string) {
	f.t.Helper()
	if !slices.ContainsFunc(f.Findings, regexp.MustCompile(pattern).MatchString) {
		f.t.Errorf("no finding like %q in %q", pattern, f.Findings)
	}
}

func TestACurveAloneGivesAPlainSite(t *testing.T) {
	f := fitWith(t, nil, curveOf(ladder(), fourUnits), calibrate.Options{Assess: true})
	f.isQuiet()
	f.finds(`saturates near (39[6-9]|40[0-4])/s \(3\d\d/s to 4\d\d/s\)`) // within 1% of 4 units at 10 ms
	for _, users := range []float64{3, 12, 20, 128} {
		f.predicts("throughput", fourUnits(users), 0.02, at("users").Set(users))
	}
	if site := f.Ensemble.Site; site.Validate() != nil || site.Resources[0].Rates != nil || site.Workloads[0].Users != 64 {
		t.Errorf("the site is %+v", site)
	}
	if len(f.Points) != len(ladder()) || f.Error > 0.01 || !(f.HeldOutError < 0.02) || !strings.Contains(f.NextRun, "users") {
		t.Errorf("%d points, errors of %g and %g, and the next run %q", len(f.Points), f.Error, f.HeldOutError, f.NextRun)
	}
	if _, ok := f.predict().Measure(at("cpu.utilization")); ok {
		t.Error("predicts a utilization that nothing was measured of")
	}
	if warnings := f.predict(at("cpu.count").Set(99)).Warnings; !strings.Contains(fmt.Sprint(warnings), "guess") {
		t.Errorf("more cores warn %q", warnings)
	}
}

func TestACurveThatFallsPastItsPeak(t *testing.T) {
	truth := func(users float64) float64 { return usl(users, 500, 0.03, 0.002) }
	f := fit(t, nil, curveOf(ladder(), truth))
	f.finds("thrashes badly past about 2")
	for _, users := range []float64{6, 22, 56} {
		f.predicts("throughput", truth(users), 0.03, at("users").Set(users))
	}
	// No contention and thrashing multiply out to this law, so beyond it only the interval can be right.
	if e := f.estimate("throughput", at("users").Set(100)); truth(100) < e.Low || e.Value > 0.8*truth(64) {
		t.Errorf("100 users get %+v, want %.0f", e, truth(100))
	}
	factored := func(users float64) float64 { return 500 * users / (1 + 0.08*(users-1)) / (1 + 0.02*(users-1)) }
	fit(t, nil, curveOf(ladder(), factored)).predicts("throughput", factored(100), 0.03, at("users").Set(100))
}

// The runs are of PostgreSQL, with every transaction after one row. Their knee is sharper than one queue's.
func TestASharpKneeKeepsAPhysicalSite(t *testing.T) {
	f := fit(t, nil, runs("users throughput", []float64{1, 48.5}, []float64{2, 87}, []float64{3, 119}, []float64{4, 147},
		[]float64{6, 160}, []float64{8, 159}, []float64{16, 138}, []float64{32, 145}))
	if site := f.Ensemble.Site; len(site.Resources) > 2 || site.Resources[0].Rates != nil || f.Error > 0.02 {
		t.Errorf("the error is %g, and the findings are %q", f.Error, f.Findings)
	}
	for _, site := range append(f.Ensemble.Draws, f.Ensemble.Site) {
		if c := site.Resources[0].Contention; c > 1 {
			t.Fatalf("with a contention of %g, a second busy unit takes work away", c)
		}
	}
}

func TestAShapeThatNoStructureHasBecomesATable(t *testing.T) {
	stepped := func(users float64) float64 { return 100*min(users, 4) + 20*min(max(users-16, 0), 16) }
	f := fit(t, nil, curveOf([]float64{1, 2, 4, 6, 10, 16, 20, 26, 32, 40, 50}, stepped))
	f.finds("table of rates")
	for _, users := range []float64{8, 23, 45} {
		f.predicts("throughput", stepped(users), 0.03, at("users").Set(users))
	}
}

func TestResponsesShowTheThinkTime(t *testing.T) {
	response := func(users float64) float64 { return users/repairman(int(users), 2, 1, 0.02) - 1 }
	f := fit(t, nil, runsAt("web.users web.throughput web.response", []float64{1, 20, 40, 60, 80, 100, 130, 200}, func(n float64) []float64 {
		return []float64{n, n / (1 + response(n)), response(n)}
	}))
	f.isQuiet()
	f.near("web.think", 1, 0.001)
	for _, users := range []float64{10, 90, 300} {
		f.predicts("web.response", response(users), 0.06, at("users").Set(users))
	}
}

func TestACurveOfResponsesAlone(t *testing.T) {
	f := fit(t, nil, runsAt("jobs response", ladder(), func(n float64) []float64 { return []float64{n, n / fourUnits(n)} }))
	f.predicts("throughput", fourUnits(12), 0.02, at("jobs").Set(12))
}

func gridOf(header string, sizes []float64, row func(size, users float64) []float64) *ingest.Observations {
	var rows [][]float64
	for _, size := range sizes {
		for _, users := range ladder() {
			rows = append(rows, append([]float64{size, users}, row(size, users)...))
		}
	}
	return runs(header, rows...)
}

func TestAGridPredictsAnotherMachineAndItsUtilization(t *testing.T) {
	truth := func(cores, users float64) float64 { return repairman(int(users), int(cores), 0.02, 0.01) }
	f := fit(t, nil, gridOf("cpu.count users throughput cpu.utilization cpu.useful", []float64{1, 2, 4}, func(cores, users float64) []float64 {
		busy := truth(cores, users) * 0.01 / cores
		return []float64{truth(cores, users), busy, 0.8 * busy}
	}))
	f.near("load.demands.cpu", 0.01, 0.02)
	f.near("cpu.eta", 0.8, 0.001)
	f.predicts("throughput", truth(8, 40), 0.03, at("cpu.count").Set(8), at("users").Set(40))
	f.predicts("cpu.utilization", truth(8, 12)*0.01/8, 0.03, at("cpu.count").Set(8), at("users").Set(12))
}

func TestAGridOfPoolsFindsTheTimeOutsideThem(t *testing.T) {
	truth := func(pool, users float64) float64 { return repairman(int(users), int(pool), 0.03, 0.01) }
	f := fit(t, nil, gridOf("max_mpl users throughput", []float64{2, 4, 12}, func(pool, users float64) []float64 { return []float64{truth(pool, users)} }))
	f.near("load.think", 0.03, 0.05)
	f.predicts("throughput", truth(7, 30), 0.03, at("max_mpl").Set(7), at("users").Set(30))
}

func TestPercentilesOfALoadTest(t *testing.T) {
	loads := []float64{1, 2, 3, 4}
	width := func(f fitted) float64 {
		results, err := f.Ensemble.Predict(t.Context(), [][]models.Setting{{at("users").Set(2)}}, models.Options{Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		p95, _ := results[0].Measure(at("load.p95"))
		if p95.Low > 0.015 || p95.High < 0.015 {
			t.Errorf("p95 is %+v, want 15 ms", p95)
		}
		return p95.High / p95.Low
	}
	measured := fit(t, nil, runsAt("users throughput p95", loads, func(n float64) []float64 { return []float64{n, 100 * n, 0.015} }))
	if with, without := width(measured), width(fit(t, nil, curveOf(loads, func(n float64) float64 { return 100 * n }))); with > 1.6 || without < 3 {
		t.Errorf("the interval spans a factor of %.2g with a measured p95, and %.2g without", with, without)
	}
	measured.predicts("throughput", 300, 0.01, at("users").Set(3))
}

// Users who never pause, at one first-come queue, wait for an Erlang time. Sharing the
// time gives the same means, and a much longer tail.
func TestPercentilesTellAQueueFromSharedTime(t *testing.T) {
	const demand = 0.01
	p95 := func(users float64) float64 { return distuv.Gamma{Alpha: users, Beta: 1 / demand}.Quantile(0.95) }
	for header, row := range map[string]func(n float64) []float64{
		"users throughput p95":                           func(n float64) []float64 { return []float64{n, 1 / demand, p95(n)} },
		"users throughput p95 cpu.count cpu.utilization": func(n float64) []float64 { return []float64{n, 1 / demand, p95(n), 2, 0.02} },
	} {
		f := fit(t, nil, runsAt(header, []float64{1, 2, 4, 8, 16}, row))
		results, err := f.Ensemble.Predict(t.Context(), [][]models.Setting{{at("users").Set(32)}}, models.Options{Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := results[0].Measure(at("load.p95")); math.Abs(got.Value/p95(32)-1) > 0.08 {
			t.Errorf("from %s, p95 is %+v, want %.3g", header, got, p95(32))
		}
	}
}

// The runs are of a query in PostgreSQL that takes no lock, on two cores.
func TestFullCoresNeedNoSecondLimit(t *testing.T) {
	const header = "cpu.count users throughput cpu.utilization"
	f := fit(t, nil, runs(header, []float64{2, 1, 58, 0.213}, []float64{2, 2, 109, 0.369}, []float64{2, 4, 181, 0.611},
		[]float64{2, 8, 266, 0.843}, []float64{2, 12, 259, 0.898}, []float64{2, 20, 269, 0.978}))
	if strings.Contains(fmt.Sprint(f.Findings), "allows at most") {
		t.Errorf("the findings are %q", f.Findings)
	}
	if e := f.estimate("throughput", at("cpu.count").Set(4), at("users").Set(40)); e.Value < 1.5*269 || e.High < 2*269 {
		t.Errorf("twice the cores give %+v, want nearly twice the throughput", e)
	}
	idle := runsAt(header, ladder(), func(n float64) []float64 { return []float64{2, n, fourUnits(n), fourUnits(n) * 0.0005} })
	fit(t, nil, idle).finds(`besides the cores .* allows at most (39|40)\d/s`)
}

func TestLoadTestsSayWhatTheyCannotTell(t *testing.T) {
	random := seeded(1)
	spoilt := func(from, to float64) *ingest.Observations {
		return curveOf(ladder(), func(n float64) float64 {
			if n >= from && n <= to {
				return 20
			}
			return fourUnits(n)
		})
	}
	for pattern, seen := range map[string]*ingest.Observations{
		"no limit has shown yet.*16 users":       curveOf([]float64{1, 2, 4, 8}, func(n float64) float64 { return 100 * n }),
		"only one load":                          curveOf([]float64{8}, fourUnits),
		"only 3 loads":                           curveOf([]float64{1, 32, 64}, fourUnits),
		"already saturated.*users=1":             curveOf([]float64{30, 40, 50, 60}, fourUnits),
		"erratic":                                curveOf(slices.Repeat(ladder(), 3), func(n float64) float64 { return jitter(random, fourUnits(n), 0.25) }),
		"erratic: they scatter by about [23]":    curveOf(ladder(), func(n float64) float64 { return 800 - 400*float64(slices.Index(ladder(), n)%2) }),
		"far below.*24 users":                    spoilt(24, 24),
		"collapses to 20/s at 48 users":          spoilt(48, 64),
		"test.csv:5: nothing completed in 1 row": runs("users throughput", []float64{1, 25}, []float64{2, 50}, []float64{4, 90}, []float64{8, 0}),
		"test.csv:2: left out 1 row":             curveOf([]float64{0, 1, 8, 32, 64}, fourUnits),
		"disk.speed is not used.*site file":      runsAt("users disk.speed throughput", ladder(), func(n float64) []float64 { return []float64{n, 2, fourUnits(n)} }),
	} {
		fit(t, nil, seen).warns(pattern)
	}
}

func TestLoadTestRefusals(t *testing.T) {
	varied := runsAt("users disk.speed throughput", ladder(), func(n float64) []float64 { return []float64{n, n, fourUnits(n)} })
	if _, err := calibrate.Fit(t.Context(), nil, varied, calibrate.Options{}); err == nil || !strings.Contains(err.Error(), "test.csv:3: disk.speed differs") {
		t.Errorf("with a setting that needs a site: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := calibrate.Fit(ctx, nil, curveOf(ladder(), fourUnits), calibrate.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}

func TestIntervalsOfCurvesHoldTheNextRun(t *testing.T) {
	random := seeded(2)
	var runs tally
	for range 12 {
		units, think := 1+random.IntN(12), 0.03*random.Float64()
		run := func(n float64) float64 {
			return jitter(random, repairman(int(n), units, think+1e-6, 0.01)/(1+0.002*n), 0.03)
		}
		f := fit(t, nil, curveOf(ladder(), run))
		for _, users := range []float64{3, 6, 12, 28, 56, 70} {
			runs.add(f.estimate("throughput", at("users").Set(users)), run(users))
		}
	}
	// The noise of 3% alone needs a width of 10%.
	runs.require(t, "throughput", 0.03, 0.8, 0.2)
	if share := stat.Mean(runs.covered, nil); share > 0.99 {
		t.Errorf("the intervals hold %.0f%% of the runs", 100*share)
	}
}

// The runs show a limit of 2 cores at 10 ms, so a site that says the same can add little.
func TestTheSameRunsGiveLikeIntervalsWithAndWithoutASite(t *testing.T) {
	random := seeded(4)
	seen := runsAt("cpu.count users throughput cpu.utilization", ladder()[:6], func(n float64) []float64 {
		x := repairman(int(n), 2, 0.03, 0.01)
		return []float64{2, n, jitter(random, x, 0.02), jitter(random, x*0.01/2, 0.02)}
	})
	alone, given := fit(t, nil, seen), fit(t, with(closedSite(2, 0), "other", models.Delay), seen)
	for _, users := range []float64{3, 12, 40} {
		a, b := alone.estimate("throughput", at("users").Set(users)), given.estimate("throughput", at("users").Set(users))
		if math.Abs(a.Low/b.Low-1) > 0.06 || math.Abs(a.High/b.High-1) > 0.06 || b.High > 1.25*b.Low {
			t.Errorf("%g users get %+v with no site, and %+v with one", users, a, b)
		}
	}
}

func TestACurveGivesTheSameSiteOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := fit(t, nil, curveOf(ladder(), fourUnits))
	runtime.GOMAXPROCS(8)
	if !reflect.DeepEqual(one.Ensemble, fit(t, nil, curveOf(ladder(), fourUnits)).Ensemble) {
		t.Error("the ensembles differ")
	}
}

// BenchmarkLoadTests calibrates, and predicts one load with its intervals.
func BenchmarkLoadTests(b *testing.B) {
	random := seeded(3)
	observed := func(rows int) *ingest.Observations {
		loads := make([]float64, rows)
		for i := range loads {
			loads[i] = 1 + 290*float64(i)/float64(rows-1)
		}
		return curveOf(loads, func(n float64) float64 { return jitter(random, usl(n, 500, 0.03, 1e-4), 0.02) })
	}
	grid := gridOf("cpu.count users throughput", []float64{1, 2, 4, 8, 16, 32}, func(cores, users float64) []float64 {
		return []float64{jitter(random, repairman(int(users), int(cores), 0.005, 0.01), 0.03)}
	})
	for _, seen := range []*ingest.Observations{observed(30), observed(3000), observed(30_000), grid} {
		b.Run(fmt.Sprintf("settings=%d/rows=%d", len(seen.Rows[0].Settings), len(seen.Rows)), func(b *testing.B) {
			for b.Loop() {
				fit(b, nil, seen).predict(at("users").Set(100))
			}
		})
	}
}
