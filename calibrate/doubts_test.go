package calibrate_test

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// oneClass has a demand of 10 ms on one unit.
func oneClass() *ingest.Observations {
	return intervals("cpu.utilization web.throughput", 40, time.Minute, func(i int) []float64 {
		return []float64{0.01 * float64(10+i), float64(10 + i)}
	})
}

func stating(site *models.Site, demands map[string]float64, unknowns ...string) *models.Site {
	site.Workloads[0].Demands, site.Unknown = demands, unknown(unknowns...)
	return site
}

func TestWarnings(t *testing.T) {
	random := seeded(1)
	for pattern, c := range map[string]struct {
		site *models.Site
		seen *ingest.Observations
	}{
		`break Little's law`: {closedSite(1, 0), runs("users throughput response", []float64{4, 100, 40})},
		`load generator seems .* users lost`: {nil, runs("users throughput response",
			[]float64{1, 99, 0.01}, []float64{2, 198, 0.01}, []float64{4, 390, 0.01}, []float64{8, 400, 0.01}, []float64{16, 400, 0.01})},
		`load generator seems .* sent 60/s of the 90/s`: {openSite(1, "web"), runs("rate throughput response",
			[]float64{30, 30, 0.005}, []float64{60, 60, 0.006}, []float64{90, 60, 0.006})},
		`users paused 90 ms longer`:            {closedSite(1, 0), runs("users throughput response", []float64{1, 10, 0.01})},
		`150% busy, which breaks`:              {openSite(2, "web"), runs("throughput cpu.utilization", []float64{10, 1.5})},
		`4 units of cpu were busy with only 1`: {closedSite(8, 0), runs("users throughput cpu.utilization", []float64{1, 10, 0.5})},
		`columns are not swapped`:              {openSite(1, "web"), runs("throughput cpu.utilization cpu.useful", []float64{10, 0.3, 0.5})},
		`site's demands break`:                 {stating(openSite(1, "web"), map[string]float64{"cpu": 0.1}), oneClass()},
		`does not match the measured cpu.utilization: .* 1.8 times`: {
			stating(openSite(1, "web"), map[string]float64{"cpu": 0.018}), oneClass()},
		`test.csv:4: by the utilization law a job took 30 ms`: {openSite(1, "web"), runs("throughput cpu.utilization",
			[]float64{15, 0.15}, []float64{20, 0.2}, []float64{25, 0.75}, []float64{40, 0.4})},
		`time spent at disk, so it is taken as 0.*disk.utilization`: {with(openSite(1, "web"), "disk", models.Channel), oneClass()},
		`have no web.throughput`:                                    {openSite(1, "web"), runs("cpu.utilization", []float64{0.4})},
		`add a resource of kind delay`: {openSite(1, "web"), intervals("cpu.utilization throughput response", 40, time.Minute, func(i int) []float64 {
			return []float64{0.01 * float64(10+i), float64(10 + i), 0.2}
		})},
		`do not pin down web.demands.row.*row.utilization`: {
			with(with(closedSite(1, 0), "row", models.Lock), "other", models.Delay), runs("users throughput cpu.utilization", []float64{1, 10, 0.1})},
		`no limit has shown yet`: {with(closedSite(8, 1), "other", models.Delay), runsAt("users throughput cpu.utilization", []float64{1, 2, 4, 8}, func(n float64) []float64 {
			return []float64{n, n / 1.1, n / 1.1 * 0.05 / 8}
		})},
		`erratic.*web.throughput`: {closedSite(4, 0.1), runsAt("users throughput", ladder(), func(n float64) []float64 {
			return []float64{n, jitter(random, repairman(int(n), 4, 0.1, 0.02), 0.6)}
		})},
		`test.csv:10: the site promises 2\d% more`: {closedSite(4, 0.1), runsAt("users throughput", ladder(), func(n float64) []float64 {
			return []float64{n, repairman(int(n), 4, 0.1, 0.02) / (1 + 0.25*math.Floor(n/64))}
		})},
		`cpu was saturated in the busy period`: {nil, intervals("cpu.utilization web.throughput", 40, time.Minute, func(i int) []float64 {
			return []float64{min(0.03*float64(1+i), 1), min(3*float64(1+i), 100)}
		})},
		`divided among a and b`: {openSite(1, "a", "b"), runs("throughput cpu.utilization", []float64{10, 0.4})},
	} {
		t.Run(pattern, func(t *testing.T) { fit(t, c.site, c.seen).warns(pattern) })
	}
}

func TestAMixThatNeverChanges(t *testing.T) {
	f := fitWith(t, openSite(4, "read", "write"), intervals("cpu.utilization read.throughput write.throughput", 40, time.Minute, func(i int) []float64 {
		writes := float64(5 + i)
		return []float64{0.015 * writes, 3 * writes, writes}
	}), calibrate.Options{Assess: true})
	f.warns("cannot tell read and write apart")
	if !strings.Contains(f.NextRun, "alone") {
		t.Errorf("the next run is %q, want one workload alone", f.NextRun)
	}
	// A write takes from nothing to all of the 60 ms that it shares with three reads.
	// For the measured mix only drift is left: 4% of 0.45, over 3.3 standard deviations.
	same, _ := f.predict(at("read.rate").Set(90), at("write.rate").Set(30)).Measure(at("cpu.utilization"))
	other, _ := f.predict(at("read.rate").Set(0), at("write.rate").Set(30)).Measure(at("cpu.utilization"))
	if math.Abs(same.Value-0.45) > 0.005 || same.High-same.Low > 0.07 || other.Low > 0.08 || other.High < 0.3 {
		t.Errorf("got %+v for the measured mix, and %+v for writes alone", same, other)
	}
}

func TestJobsThatKeepAProcessorSaturated(t *testing.T) {
	site := openSite(2)
	site.Workloads = []models.Workload{{Name: "web", Class: models.Batch, Jobs: 8}}
	f := fit(t, site, intervals("cpu.utilization web.throughput", 20, time.Minute, func(i int) []float64 { return []float64{1, float64(99 + i%3)} }))
	f.warns("all its work is charged")
	f.near("web.demands.cpu", 0.02, 0.01)
}

func TestOneRateShowsNoCapacity(t *testing.T) {
	f := fitWith(t, nil, runs("throughput response", []float64{600, 5}), calibrate.Options{Assess: true})
	f.finds("do not show how much it can serve")
	f.warns("only one load")
	if !strings.Contains(f.NextRun, "to overload") {
		t.Errorf("the next run is %q, want a heavier one", f.NextRun)
	}
}

func TestAnOverloadedRunShowsTheCapacity(t *testing.T) {
	f := fitWith(t, openSite(1, "web"), runsAt("rate throughput response", []float64{20, 50, 80, 120}, func(rate float64) []float64 {
		return []float64{rate, min(rate, 100), 1 / max(100-rate, 0.1)}
	}), calibrate.Options{Assess: true})
	f.finds(`can serve about (99\.\d|100)/s \(9\d.*/s to 1\d\d/s\)`)
	if !strings.Contains(f.NextRun, "web.rate=") {
		t.Errorf("the next run is %q, want one at a rate", f.NextRun)
	}
}

func TestAPredictionFarOutsideIsWarnedOf(t *testing.T) {
	f := fit(t, openSite(1, "web"), oneClass())
	for rate, want := range map[float64]bool{30: false, 90: true} {
		if got := slices.ContainsFunc(f.predict(at("rate").Set(rate)).Diagnostics.Notes(), regexp.MustCompile("extrapolation").MatchString); got != want {
			t.Errorf("at %g/s: warned is %t", rate, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	for pattern, c := range map[string]struct {
		site *models.Site
		seen *ingest.Observations
	}{
		`cpu was saturated in nearly every interval`: {nil, intervals("cpu.utilization web.throughput", 20, time.Minute, func(i int) []float64 {
			return []float64{1, float64(20 + i)}
		})},
		`no run or interval`: {openSite(1, "web"), &ingest.Observations{}},
		`depends on web.demands.disk; add a column disk.utilization or web.response`: {
			stating(with(openSite(1, "web"), "disk", models.Channel), map[string]float64{"cpu": 0.01}, "web.demands.disk"), oneClass()},
		`add a column cpu.utilization`:              {openSite(1, "web"), runs("throughput", []float64{10})},
		`not what they took`:                        {nil, runs("throughput", []float64{10})},
		`have no main.throughput`:                   {nil, runs("cpu.utilization", []float64{0.5})},
		`no request of web was measured`:            {openSite(1, "web"), runs("throughput cpu.utilization", []float64{0, 0.1})},
		`cpu.cost.fixed cannot be found`:            {stating(openSite(1, "web"), nil, "cpu.cost.fixed"), oneClass()},
		`do not match the site: .*disk`:             {openSite(1, "web"), runs("disk.utilization", []float64{0.1})},
		`test.csv:2: .*count: must be a whole`:      {openSite(1, "web"), runs("cpu.count cpu.utilization", []float64{0, 0.1})},
		`hold nothing that was seen|depends on web`: {closedSite(1, 0), runs("users", []float64{1})},
	} {
		_, err := calibrate.Fit(t.Context(), c.site, c.seen, calibrate.Options{})
		if err == nil || !regexp.MustCompile(pattern).MatchString(err.Error()) {
			t.Errorf("got %v, want an error like %q", err, pattern)
		}
	}
}
