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

func (f fitted) has(code models.Code) bool {
	return slices.ContainsFunc(f.Diagnostics, func(d models.Diagnostic) bool { return d.Code == code })
}

const tenMinutesADay = 144

// days has 100 requests a second of 20 ms each, and 250 in the intervals of a peak.
// The first interval ends at 22:13:20 UTC on 2023-11-14.
func days(n int, isPeak func(day, interval int) bool) *ingest.Observations {
	random := seeded(1)
	return intervals("cpu.count cpu.utilization throughput", n*tenMinutesADay, 10*time.Minute, func(i int) []float64 {
		rate := 100.0
		if isPeak(i/tenMinutesADay, i%tenMinutesADay) {
			rate = 250
		}
		rate = jitter(random, rate, 0.005)
		return []float64{8, jitter(random, rate*0.02/8, 0.01), rate}
	})
}

func TestBusyPeriod(t *testing.T) {
	t.Parallel()
	daily := func(_, i int) bool { return i >= 60 && i < 64 } // 08:03 to 08:43
	once := func(day, i int) bool { return day == 1 && daily(day, i) }
	for _, c := range []struct {
		name, choice string
		seen         *ingest.Observations
		rate         float64
		period       string
		spike        bool
	}{
		{"daily", "", days(3, daily), 250, "the daily peak", false},
		{"at another time each day", "", days(3, func(day, i int) bool { return daily(day, i-7*day) }), 250, "the daily peak", false},
		{"on working days", "", days(7, func(day, i int) bool { return day < 5 && daily(day, i) }), 250, "the daily peak", false},
		{"weekly", "", days(15, func(day, i int) bool { return day%7 == 2 && daily(day, i) }), 250, "the weekly peak", false},
		{"once", "", days(3, once), 100, "the 95th percentile", true},
		{"once, over midnight", "", days(2, func(day, i int) bool { return day == 1 && i >= 9 && i < 14 }), 100, "the 95th percentile", true},
		{"twice, on other weekdays", "", days(15, func(day, i int) bool { return day%8 == 2 && daily(day, i) }), 100, "the 95th percentile", true},
		{"never", "", days(3, func(int, int) bool { return false }), 100, "the 95th percentile", false},
		{"the one-off chosen", "peak", days(3, once), 250, "the highest peak", false},
		{"a percentile", "p95", days(3, daily), 100, "the percentile p95", false},
		{"a time of day", "09:05..09:40 Europe/Oslo", days(3, daily), 250, "the time 09:05..09:40 Europe/Oslo", false},
		{"over midnight", "23:00..01:00", days(3, daily), 100, "the time 23:00..01:00", false},
		{"two times", "2023-11-16T08:05:00Z..2023-11-16T08:40:00Z", days(3, once), 250, "the time 2023", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			choice, err := calibrate.ParseBusyPeriod(c.choice)
			if err != nil {
				t.Fatal(err)
			}
			f := fitWith(t, nil, c.seen, calibrate.Options{BusyPeriod: choice})
			f.near("main.rate", c.rate, 0.02)
			if !strings.HasPrefix(f.BusyPeriod, c.period) || f.has("one-off-peak") != c.spike {
				t.Errorf("took %q, with %q; want %q, and a spike: %t", f.BusyPeriod, f.Diagnostics.Notes(), c.period, c.spike)
			}
		})
	}
}

func TestBusyPeriodsThatCannotBe(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"busy", "p0", "p101", "pNaN", "99", "9..11", "09:00..09:00", "09:00..11:00 Mars", "2026-03-02T00:00:00Z..2026-03-01T00:00:00Z"} {
		if _, err := calibrate.ParseBusyPeriod(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	choice, _ := calibrate.ParseBusyPeriod("2020-01-01T00:00:00Z..2020-01-02T00:00:00Z")
	opts, seen := calibrate.Options{BusyPeriod: choice}, days(1, func(int, int) bool { return false })
	if _, err := calibrate.Fit(t.Context(), nil, seen, opts); err == nil || !strings.Contains(err.Error(), "run from 2023-11-14") {
		t.Errorf("got %v, want an error with the time that was measured", err)
	}
	fitWith(t, openSite(8, "web"), seen, opts).warns("has no effect")
}

// wave rises from a fifth to 1 and falls again over n intervals.
func wave(i, n int) float64 { return 0.6 - 0.4*math.Cos(2*math.Pi*float64(i)/float64(n)) }

func TestOfferedLoad(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, column      string
		demand, limit     float64 // on one core; completions per second
		share, atLowLoads float64 // of failures whatever the load; failures per second of a fault at night
		rate              float64
	}{
		{"a full processor", "failures", 0.016, 60, 0, 0, 100},
		{"and a fault at night", "failures", 0.016, 60, 0, 500, 100},
		{"a pool that nothing measures", "failures", 0.005, 60, 0, 0, 100},
		{"beside the usual failures", "failures", 0.016, 60, 0.04, 0, 100},
		{"shed", "shed", 0.005, 60, 0, 0, 100},
		{"only the usual failures", "failures", 0.009, 200, 0.1, 0, 100},
		{"only a fault at night", "failures", 0.005, 200, 0, 500, 100},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			f := fit(t, nil, intervals("cpu.count cpu.utilization throughput "+c.column, 120, time.Minute, func(i int) []float64 {
				offered := 100 * wave(i, 120)
				served := min(offered, c.limit)
				failures := offered - served + c.share*served
				if i < 8 {
					failures += c.atLowLoads
				}
				return []float64{1, served * c.demand, served, failures}
			}))
			f.near("main.rate", c.rate, 0.015)
			f.near("main.demands.cpu", c.demand, 0.02)
			if want := c.limit < c.rate; f.has("unserved-load") != want {
				t.Errorf("warned %q; want unserved load: %t", f.Warnings, want)
			}
		})
	}
}
