package calibrate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A mixedDay has reads of 5 ms and writes of 20 ms on 2 units, of which other
// work keeps 0.2 busy. Spoil changes a row of utilization, reads and writes.
func mixedDay(random *rand.Rand, spoil func(i int, row []float64)) *ingest.Observations {
	return intervals("cpu.utilization read.throughput write.throughput", 200, time.Minute, func(i int) []float64 {
		reads, writes := 20+100*random.Float64(), 5+30*random.Float64()
		row := []float64{(0.2+0.005*reads+0.02*writes)/2 + 0.015*random.NormFloat64(), reads, writes}
		if spoil != nil {
			spoil(i, row)
		}
		return row
	})
}

func TestDemandsFromIntervals(t *testing.T) {
	for name, spoil := range map[string]func(int, []float64){
		"as they are": nil,
		"with a backup": func(i int, row []float64) {
			if i < 40 {
				row[0] = min(row[0]+0.3, 1)
			}
		},
		"with arrivals counted while saturated": func(i int, row []float64) {
			if i%3 == 0 {
				row[0], row[1] = 1, 400+row[1]
			}
		},
		"with gaps": func(i int, row []float64) {
			if i%10 < 3 {
				row[i%10] = math.NaN()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := fit(t, openSite(2, "read", "write"), mixedDay(seeded(1), spoil))
			f.near("read.demands.cpu", 0.005, 0.05)
			f.near("write.demands.cpu", 0.02, 0.05)
			f.near("cpu.background", 0.2, 0.15)
		})
	}
}

func TestIntervalsOfDemandsHoldTheTruthNineTimesInTen(t *testing.T) {
	const tries = 100
	var covered, width float64
	for seed := range uint64(tries) {
		f := fit(t, openSite(2, "read", "write"), mixedDay(seeded(seed), nil))
		for address, truth := range map[string]float64{"read.demands.cpu": 0.005, "write.demands.cpu": 0.02} {
			if f.covers(address, truth) {
				covered += 0.5 / tries
			}
			width += (f.parameter(address).High - f.parameter(address).Low) / truth / 2 / tries
		}
	}
	// Least squares has standard errors of 0.03/(σ·√200), for flows that vary by σ = 28.9 and 8.66 a second.
	const ideal = 2 * 1.645 * (0.03/28.9/0.005 + 0.03/8.66/0.02) / 2 / 14.14
	if covered < 0.85 || covered > 0.97 || width > 1.4*ideal {
		t.Errorf("%.0f%% of the intervals hold the truth, at a mean width of %.1f%%", 100*covered, 100*width)
	}
}

func TestStatedValuesAreKept(t *testing.T) {
	site := openSite(2, "read", "write")
	site.Resources[0].Background, site.Workloads[0].Demands = new(0.2), map[string]float64{"cpu": 0.005}
	f := fit(t, site, mixedDay(seeded(2), nil))
	f.near("write.demands.cpu", 0.02, 0.02)
	if len(f.Parameters) != 1 {
		t.Errorf("got %v, want the one unknown", f.Parameters)
	}
	f.isQuiet()
}

func TestFailingIntervalsAreLeftOut(t *testing.T) {
	random := seeded(3)
	seen := intervals("cpu.utilization throughput failures", 100, time.Minute, func(i int) []float64 {
		rate, failed := 10+60*random.Float64(), 0.0
		if i%5 < 2 {
			failed = 0.1 * rate
		}
		return []float64{jitter(random, 0.01*rate, 0.03), rate - failed, failed}
	})
	f := fit(t, openSite(1, "web"), seen)
	f.near("web.demands.cpu", 0.01, 0.025)
	f.warns("of the requests of web failed")
}

// At one shared processor a job of demand D takes D/(1 − U).
func TestResponseTimesSeparateASteadyMix(t *testing.T) {
	random := seeded(4)
	seen := intervals("cpu.utilization read.throughput write.throughput read.response write.response", 100, time.Minute, func(int) []float64 {
		writes := 2 + 18*random.Float64()
		u := 0.005*3*writes + 0.02*writes
		return []float64{jitter(random, u, 0.02), 3 * writes, writes, jitter(random, 0.005/(1-u), 0.1), jitter(random, 0.02/(1-u), 0.1)}
	})
	for _, site := range []*models.Site{openSite(1, "read", "write"), nil} {
		f := fit(t, site, seen)
		f.near("read.demands.cpu", 0.005, 0.05)
		f.near("write.demands.cpu", 0.02, 0.05)
		if n := len(f.Ensemble.Site.Resources); n != 1 {
			t.Errorf("got %d resources, but the processor explains all", n)
		}
	}
}

func TestASiteFromIntervalsAlone(t *testing.T) {
	random := seeded(5)
	seen := intervals("cpu.count cpu.utilization cpu.useful sda.utilization pay.throughput pay.response", 200, time.Minute, func(int) []float64 {
		rate := 5 + 55*random.Float64()
		cpu, disk := 0.01*rate, 0.004*rate
		return []float64{1, jitter(random, cpu, 0.02), jitter(random, 0.8*cpu, 0.02), jitter(random, disk, 0.02), rate, jitter(random, 0.04+0.01/(1-cpu)+0.004/(1-disk), 0.05)}
	})
	seen.Routes = []ingest.Route{{Workload: "pay", Match: "^POST /pay"}}
	f := fit(t, nil, seen)
	f.near("pay.demands.cpu", 0.01, 0.02)
	f.near("pay.demands.sda", 0.004, 0.02)
	f.near("pay.demands.other", 0.04, 0.03)
	f.near("pay.rho", 0.4, 0.03)
	f.near("cpu.eta", 0.8, 0.02)
	f.near("pay.rate", 5+55*0.95, 0.03)
	f.isQuiet()
	if site := f.Ensemble.Site; site.Workloads[0].Match != "^POST /pay" || site.Resource("sda").Kind != models.Channel {
		t.Errorf("got %+v", site)
	}
}

// Cheap reads peak at one time, and the dear writes that load the processor at another.
func TestTheBusyPeriodIsTheBottlenecks(t *testing.T) {
	site := openSite(2, "read", "write")
	site.Unknown = unknown("read.rate", "write.rate")
	f := fit(t, site, intervals("cpu.utilization read.throughput write.throughput", 201, time.Minute, func(i int) []float64 {
		reads, writes, backup := 300-float64(i)+float64(i%2), float64(i*i)/1000, 0.0
		if i < 20 {
			backup = 0.6
		}
		return []float64{backup + (0.001*reads+0.03*writes)/2, reads, writes}
	}))
	f.near("read.rate", 110, 0.01)
	f.near("write.rate", 36.1, 0.01)
}

func TestARateFromUtilizationAlone(t *testing.T) {
	site := openSite(2, "web")
	site.Workloads[0].Demands, site.Unknown = map[string]float64{"cpu": 0.01}, unknown("web.rate")
	fit(t, site, intervals("cpu.utilization", 101, time.Minute, func(i int) []float64 { return []float64{0.008 * float64(i)} })).near("web.rate", 152, 0.01)
}

func TestUsersFromIntervals(t *testing.T) {
	site := closedSite(4, 1)
	site.Unknown = unknown("web.users")
	f := fit(t, site, intervals("cpu.utilization throughput response", 101, time.Minute, func(i int) []float64 {
		users := 20 + i
		x := repairman(users, 4, 1, 0.02)
		return []float64{x * 0.02 / 4, x, float64(users)/x - 1}
	}))
	f.near("web.users", 115, 0.01)
	f.near("web.demands.cpu", 0.02, 0.01)
}

// In an idle system the response varies as the service does.
func TestVariabilityFromTheSpreadOfResponses(t *testing.T) {
	for _, cv := range []float64{0.3, 1, 2} {
		fit(t, openSite(8, "web"), intervals("cpu.utilization throughput response response_cv", 50, time.Minute, func(i int) []float64 {
			rate := 20 + float64(i)
			return []float64{rate * 0.01 / 8, rate, 0.01, cv}
		})).near("web.variability", cv, 0.05)
	}
}

func month(days, classes int) (*models.Site, *ingest.Observations) {
	random, site, header := seeded(6), with(openSite(16), "other", models.Delay), []string{"cpu.utilization"}
	for c := range classes {
		name := fmt.Sprint("class", c)
		site.Workloads = append(site.Workloads, models.Workload{Name: name, Class: models.Transaction})
		site.Unknown = append(site.Unknown, at(name+".rate"))
		header = append(header, name+".throughput", name+".response", name+".response_cv")
	}
	return site, intervals(strings.Join(header, " "), days*24*60, time.Minute, func(i int) []float64 {
		row := []float64{0.05 + 0.01*random.NormFloat64()}
		for c := range classes {
			rate, demand := jitter(random, 20-15*math.Cos(float64(i)*2*math.Pi/1440), 0.3), 0.001*float64(c+1)
			row[0] += rate * demand / 16
			row = append(row, rate, jitter(random, demand+0.01, 0.1), 0.7)
		}
		return row
	})
}

func TestTwentyClasses(t *testing.T) {
	site, seen := month(3, 20)
	f := fit(t, site, seen)
	for _, c := range []int{4, 9, 19} {
		f.near(fmt.Sprintf("class%d.demands.cpu", c), 0.001*float64(c+1), 0.15)
	}
}

// The time for each row should stay level, or fall, as the days grow.
func BenchmarkIntervals(b *testing.B) {
	for _, days := range []int{3, 30} {
		b.Run(fmt.Sprint(days, "days"), func(b *testing.B) {
			site, seen := month(days, 20)
			for b.Loop() {
				fitWith(b, site, seen, calibrate.Options{Assess: true})
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(seen.Rows)), "ns/row")
		})
	}
}

func BenchmarkRuns(b *testing.B) {
	users := make([]float64, 30)
	for i := range users {
		users[i] = float64(1 + 2*i)
	}
	random := seeded(7)
	seen := runsAt("users throughput", users, func(n float64) []float64 {
		return []float64{n, jitter(random, repairman(int(n), 4, 0.11, 0.02), 0.02)}
	})
	for b.Loop() {
		fitWith(b, with(with(closedSite(4, 0.1), "row", models.Lock), "other", models.Delay), seen, calibrate.Options{Assess: true})
	}
}
