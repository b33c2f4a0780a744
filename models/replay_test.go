package models_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/models"
)

var monday = time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)

// rates is a load of web in intervals of so many seconds, which is replayed as it is at a rate of 1.
func rates(seconds float64, each ...float64) models.Load {
	load := models.Load{Workload: "web", Rate: 1}
	length := time.Duration(seconds * float64(time.Second))
	for i, rate := range each {
		from := monday.Add(time.Duration(i) * length)
		load.Intervals = append(load.Intervals, models.Interval{From: from, To: from.Add(length), Rate: rate})
	}
	return load
}

// logged is a load of arrivals at some seconds from its start.
func logged(length float64, times []float64) models.Load {
	load := rates(length, float64(len(times))/length)
	load.Resolution = 1.0 / 256
	for _, at := range slices.Sorted(slices.Values(times)) {
		load.Arrivals = append(load.Arrivals, models.Arrival{Time: float64(monday.Unix()) + math.Floor(at*256)/256, Requests: 1})
	}
	return load
}

func historyOf(t testing.TB, loads ...models.Load) *models.History {
	t.Helper()
	h, err := models.NewHistory(loads...)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// replayed holds one result against what it should be.
type replayed struct {
	*testing.T
	models.Result
}

// bothWays replays a site request by request, and by the quick method.
func bothWays(t *testing.T, site *models.Site, h *models.History, check func(replayed)) {
	t.Helper()
	for _, method := range []models.Method{models.Simulate, models.Approximate} {
		t.Run(string(method), func(t *testing.T) {
			r, err := models.Solve(t.Context(), site, models.Options{Method: method, History: h, Percentiles: true, Series: true, Quick: true})
			if err != nil {
				t.Fatal(err)
			}
			check(replayed{t, r})
		})
	}
}

func (r replayed) near(address string, want, share float64) {
	r.Helper()
	a, _ := models.ParseAddress(address)
	if got, ok := r.Measure(a); !ok || !(math.Abs(got.Value-want) <= (share+1e-9)*want) {
		r.Errorf("%s = %.4g, want %.4g within %.0f%%; %q", address, got.Value, want, 100*share, r.Warnings)
	}
}

func TestAReplayOfLongIntervalsIsTheMeanOverTheirRequests(t *testing.T) {
	// M/M/1 at 20% and at 60%. The responses are exponential, with means of 12.5 ms and 25 ms.
	site := service(models.Resource{Kind: models.Channel}, 1, 0.01)
	bothWays(t, site, historyOf(t, rates(600, 20, 60)), func(r replayed) {
		r.near("web.throughput", 40, 0.01)
		r.near("app.utilization", 0.4, 0.02)
		r.near("web.response", 0.25*0.0125+0.75*0.025, 0.03)
		r.near("web.p95", 0.06824, 0.04) // where 0.25·exp(−t/0.0125) + 0.75·exp(−t/0.025) is 0.05
		r.near("app.queue", (0.25+1.5)/2, 0.04)
	})
}

func TestABacklogIsCarriedAlong(t *testing.T) {
	// 100 s at twice the capacity leave 10,000 jobs, which take 200 s to clear at half of it.
	site := service(models.Resource{Kind: models.Channel}, 1, 0.01)
	bothWays(t, site, historyOf(t, rates(100, 200, 50, 50, 50)), func(r replayed) {
		r.near("web.response", 10_000*300/2/35_000.0, 0.03)
		r.near("web.p95", 100*(1-0.05*35_000/30_000), 0.03) // the waits of the 30,000 are uniform up to 100 s
	})
}

func TestAHerdSharesTheProcessor(t *testing.T) {
	// Of 200 exponential jobs that share 2 units, one leaves every 50 ms, whichever it is.
	var times []float64
	for minute := range 10 {
		times = append(times, slices.Repeat([]float64{60 * float64(minute)}, 200)...)
	}
	h := historyOf(t, logged(600, times))
	for _, factor := range []float64{0.5, 1, 2} {
		bothWays(t, service(models.Resource{Kind: models.Processor, Count: 2}, factor, 0.1), h, func(r replayed) {
			r.near("web.throughput", factor*200/60, 0.02)
			r.near("web.response", factor*5, 0.05)
			r.near("web.p95", factor*9.5, map[models.Method]float64{models.Simulate: 0.1, models.Approximate: 0.2}[r.Method])
		})
	}
}

// Were each logged request simply repeated, the ten would come at once.
func TestMoreLoadDoesNotMakeASmoothLogBursty(t *testing.T) {
	random, times := rand.New(rand.NewPCG(1, 2)), make([]float64, 5000)
	for i := range times {
		times[i] = 1000 * random.Float64()
	}
	bothWays(t, service(models.Resource{Kind: models.Processor}, 10, 0.01), historyOf(t, logged(1000, times)), func(r replayed) {
		r.near("web.response", 0.02, 0.04)
	})
}

func autoscaled(rate, demand float64, a models.Autoscale) *models.Site {
	return service(models.Resource{Kind: models.Processor, Balancer: models.Random, Autoscale: a, Price: models.Price{PerUnit: 1}}, rate, demand)
}

func TestOldReplicasKeepTheirBacklog(t *testing.T) {
	// The load goes from 50% to 150% of 4 replicas, and 4 more serve from 75 s later. Each of the first
	// then has 37.5 s of work and 75% load, and takes 150 s to clear it. Shared by all 8, it would take 75 s.
	site := autoscaled(1, 0.01, models.Autoscale{Min: 4, Max: 8, Target: 0.5, Startup: new(60.0)})
	bothWays(t, site, historyOf(t, rates(150, 200, 600, 600)), func(r replayed) {
		r.near("web.response", 4*3750*(75+150)/2/210_000.0, 0.06)
		r.near("cost", (4*165+8*285)/450.0, 0.01)
		r.near("app.peak_replicas", 8, 0)
		r.near("app.utilization", 2100/(4*225+8*225.0), 0.01)
	})
}

func TestChanceVariationKeepsMoreReplicasRunning(t *testing.T) {
	// The mean needs 16 replicas, and the need of 15 s has a deviation of 8%.
	site, h := autoscaled(1, 0.4, models.Autoscale{Target: 0.5, Startup: new(30.0)}), historyOf(t, rates(4*3600, 20))
	var replicas []float64
	bothWays(t, site, h, func(r replayed) {
		r.near("app.mean_replicas", 1.12*16, 0.05)
		e, _ := r.Measure(models.Address{Owner: "app", Field: models.MeanReplicas})
		replicas = append(replicas, e.Value)
	})
	if math.Abs(replicas[1]/replicas[0]-1) > 0.02 {
		t.Errorf("the methods keep %.2f replicas", replicas)
	}
}

func TestTheTargetIsAShareOfTheRequest(t *testing.T) {
	// 4 units of work, and each replica has 0.05 of other work: 4/(0.25 − 0.05) replicas. They start so, and stay.
	site := autoscaled(1, 0.004, models.Autoscale{Target: 0.5, Startup: new(0.0)})
	site.Resources[0].Quota, site.Resources[0].Request, site.Resources[0].Background = 1, 0.5, new(0.05)
	bothWays(t, site, historyOf(t, rates(120, 1000)), func(r replayed) {
		r.near("app.mean_replicas", 20, 0)
		r.near("cost", 10, 0)
		r.near("app.busy", 5, 0.01)
		r.near("app.utilization", 0.25, 0.01)
	})
}

func TestASeriesFollowsTheClockAcrossGaps(t *testing.T) {
	load := rates(200, 10, 0, 30, 0)
	load.Intervals = slices.Delete(load.Intervals, 1, 2)
	bothWays(t, service(models.Resource{Kind: models.Processor}, 2, 0.005), historyOf(t, load), func(r replayed) {
		r.near("web.throughput", 2*40/3.0, 0.02)
		if len(r.Series) != 120 || !r.Series[39].End.Equal(monday.Add(200*time.Second)) || !r.Series[40].End.Equal(monday.Add(405*time.Second)) {
			r.Fatalf("%d periods, of which the 40th and 41st end at %v and %v", len(r.Series), r.Series[39].End, r.Series[40].End)
		}
		busy := replayed{r.T, models.Result{Measures: r.Series[60].Measures}}
		busy.near("web.throughput", 60, 0.12)
		busy.near("app.utilization", 0.3, 0.15)
		busy.near("web.response", 0.005/0.7, 0.2)
		if _, ok := r.Series[100].Measure(models.Address{Owner: "web", Field: models.P95}); ok {
			r.Error("a period without requests has a p95")
		}
	})
}

func TestABacklogThatNeverDrainsIsAnOverload(t *testing.T) {
	bothWays(t, autoscaled(1, 1, models.Autoscale{Max: 3}), historyOf(t, rates(60, 1, 6)), func(r replayed) {
		if r.near("cost", 3, 0); r.Stable() {
			r.Error("3.5 units of work fit on 3")
		}
	})
}

func TestWorkloadsWithoutAHistoryRunAlongside(t *testing.T) {
	site := service(models.Resource{Kind: models.Processor}, 1, 0.01)
	site.Workloads = append(site.Workloads,
		models.Workload{Name: "api", Class: models.Transaction, Rate: 10, Demands: map[string]float64{"app": 0.02}},
		models.Workload{Name: "never", Class: models.Transaction, Demands: map[string]float64{"app": 1}})
	bothWays(t, site, historyOf(t, rates(600, 30)), func(r replayed) {
		r.near("api.response", 0.04, 0.04)
		r.near("never.response", 2, 0.04)
	})
}

func TestToSetReplicasIsToAskAboutAFixedSize(t *testing.T) {
	site := autoscaled(1, 0.1, models.Autoscale{Max: 9})
	replicas, target := models.Address{Field: models.Replicas}.Set(3), models.Address{Field: models.AutoscaleTarget}.Set(0.5)
	fixed, _ := site.With(replicas)
	started, _ := site.With(replicas, target)
	if fixed.IsAutoscaled() || started.Resources[0].Autoscale.Max != 9 || !site.IsAutoscaled() {
		t.Errorf("with replicas %+v, with a target too %+v", fixed.Resources[0].Autoscale, started.Resources[0].Autoscale)
	}
}

func TestAnAutoscalerWithoutAHistorySaysSo(t *testing.T) {
	r, err := models.Solve(t.Context(), autoscaled(1000, 0.01, models.Autoscale{Target: 0.5}), models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	replayed{t, r}.near("app.mean_replicas", 20, 0.01)
	if text := strings.Join(r.Warnings, "\n"); !strings.Contains(text, "no history") || !strings.Contains(text, "app.autoscale.startup is not stated") {
		t.Errorf("warned only %q", r.Warnings)
	}
}

func TestBadReplaysAreRefused(t *testing.T) {
	unsorted := logged(10, []float64{1, 2})
	slices.Reverse(unsorted.Arrivals)
	for want, loads := range map[string][]models.Load{
		"at least one interval": nil, "negative": {rates(1, -1)}, "no number": {rates(1, math.NaN())}, "does not end": {rates(0, 1)},
		"not in order": {unsorted}, "two loads": {rates(1, 1), rates(1, 1)}, "five years": {rates(2e8, 1)},
	} {
		if _, err := models.NewHistory(loads...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	for want, c := range map[string]struct {
		rule   models.Autoscale
		method models.Method
	}{
		"above the max": {models.Autoscale{Min: 5, Max: 4}, models.Auto}, "cannot replay": {models.Autoscale{Max: 4}, models.Exact},
		"too many requests": {models.Autoscale{Max: 4}, models.Simulate},
	} {
		if _, err := models.Solve(t.Context(), autoscaled(1e4, 1e-5, c.rule), models.Options{Method: c.method}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

// fortnight is two weeks of one-minute rates about a mean of 1, with a daily cycle and noise.
func fortnight() models.Load {
	random, each := rand.New(rand.NewPCG(1, 2)), make([]float64, 14*24*60)
	for i := range each {
		each[i] = (1 - 0.6*math.Cos(2*math.Pi*float64(i)/(24*60))) * math.Exp(0.1*random.NormFloat64())
	}
	return rates(60, each...)
}

// BenchmarkReplay has the goal of a second for two weeks, at any rate of requests.
func BenchmarkReplay(b *testing.B) {
	rule := models.Autoscale{Min: 2, Target: 0.6, Startup: new(60.0)}
	services, loads := twentyServices(), []models.Load{}
	for k := range services.Resources {
		services.Resources[k].Autoscale = rule
	}
	for _, w := range services.Workloads {
		load := fortnight()
		load.Workload = w.Name
		loads = append(loads, load)
	}
	for _, c := range []struct {
		name  string
		site  *models.Site
		loads []models.Load
	}{
		{"one-a-minute", autoscaled(1.0/60, 100, rule), []models.Load{fortnight()}},
		{"one-a-second", autoscaled(1, 2, rule), []models.Load{fortnight()}},
		{"thousand-a-second", autoscaled(1e3, 0.02, rule), []models.Load{fortnight()}},
		{"million-a-second", autoscaled(1e6, 2e-4, rule), []models.Load{fortnight()}},
		{"twenty-services", services, loads},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			opts := models.Options{History: historyOf(b, c.loads...), Percentiles: true}
			for b.Loop() {
				if r, err := models.Solve(b.Context(), c.site, opts); err != nil || !r.Stable() {
					b.Fatal(err, r.Overloaded)
				}
			}
		})
	}
}
