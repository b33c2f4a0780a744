package calibrate_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// cyclic load swings fourfold in a day, halves at weekends, and strays 3% from day to day.
func cyclic(seed uint64, column string, hours int, perDay float64) *ingest.Observations {
	random, stray := seeded(seed), 1.0
	return intervals(column, hours, time.Hour, func(hour int) []float64 {
		if hour%24 == 0 {
			stray = jitter(random, 1, 0.03)
		}
		load := 0.1 * (2.5 - 1.5*math.Cos(float64(hour)*math.Pi/12)) * math.Pow(perDay, float64(hour)/24) * stray
		if hour/24%7 >= 5 {
			load /= 2
		}
		return []float64{load}
	})
}

func TestGrowthIsNotFooledByCycles(t *testing.T) {
	const tries, hours = 50, 26*24 + 7 // ends on a weekday, part way through
	for column, truth := range map[string]float64{"throughput": 1, "web.throughput": 1.004, "cpu.utilization": 0.99} {
		covered := 0
		for seed := range uint64(tries) {
			trend, err := calibrate.Growth(cyclic(seed, column, hours, truth))
			if err != nil || math.Abs(trend.PerDay-truth) > 0.003 || trend.High-trend.Low > 0.008 {
				t.Fatalf("got %+v, %v, want %g a day", trend, err, truth)
			}
			if trend.Low <= truth && truth <= trend.High {
				covered++
			}
		}
		if covered < 40 {
			t.Errorf("%d of %d intervals hold %g", covered, tries, truth)
		}
	}
}

func TestGrowthOfMonthlyFigures(t *testing.T) {
	trend, err := calibrate.Growth(intervals("throughput", 12, 30*24*time.Hour, func(month int) []float64 {
		return []float64{100 * math.Pow(1.08, float64(month))}
	}))
	if monthly := math.Pow(trend.PerDay, 30); err != nil || math.Abs(monthly-1.08) > 1e-9 {
		t.Errorf("got %g a month, %v; want 1.08", monthly, err)
	}
}

func TestGrowthRefusesWhatIsTooShort(t *testing.T) {
	for name, seen := range map[string]*ingest.Observations{
		"ten days": cyclic(1, "throughput", 240, 1.01),
		"runs":     runs("users throughput", []float64{1, 10}, []float64{2, 20}),
		"no load":  cyclic(1, "response", 1000, 1.01),
	} {
		if trend, err := calibrate.Growth(seen); err == nil {
			t.Errorf("%s: got %+v", name, trend)
		}
	}
}

func TestFitDoubtsALoadThatHasGrown(t *testing.T) {
	for name, c := range map[string]struct {
		perDay  float64
		unknown []models.Address
		says    string
	}{
		// Of 41 days, the 95th percentile is the third highest: two days' growth short of the last.
		"grown":        {1.05, unknown("web.rate"), "was 1.1 times"},
		"hardly grown": {1.02, unknown("web.rate"), ""},
		"shrunk":       {0.95, unknown("web.rate"), ""},
		"stated":       {1.05, nil, ""},
	} {
		site := openSite(1, "web")
		site.Unknown = c.unknown
		f := fit(t, site, intervals("web.throughput cpu.utilization", 41, 24*time.Hour, func(day int) []float64 {
			rate := 10 * math.Pow(c.perDay, float64(day))
			return []float64{rate, 0.01 * rate}
		}))
		i := slices.IndexFunc(f.Diagnostics, func(d models.Diagnostic) bool { return d.Code == "stale-load" })
		if (i >= 0) != (c.says != "") || i >= 0 && !strings.Contains(f.Diagnostics[i].Text, c.says) {
			t.Errorf("%s: got %q, want %q", name, f.Warnings, c.says)
		}
	}
}

// Fit looks for a trend in every series whose load it calibrates, so Growth must cost little beside it.
func BenchmarkTrendOfAMonth(b *testing.B) {
	const minutes = 31 * 24 * 60
	random, site := seeded(1), openSite(1, "web")
	site.Unknown = unknown("web.rate")
	seen := intervals("web.throughput cpu.utilization", minutes, time.Minute, func(minute int) []float64 {
		rate := jitter(random, 30+30*float64(minute)/minutes, 0.05)
		return []float64{rate, jitter(random, 0.01*rate, 0.02)}
	})
	b.Run("Growth", func(b *testing.B) {
		for b.Loop() {
			if _, err := calibrate.Growth(seen); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("Fit", func(b *testing.B) {
		for b.Loop() {
			fit(b, site, seen)
		}
	})
}
