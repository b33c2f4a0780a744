package planner

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/headroom/headroom/models"
)

var monday = time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)

// cycles is days of a load that swings between 0.4 and 1.6 times web's rate of 1, in intervals of some minutes.
func cycles(days float64, minutes int) *models.History {
	random, load := rand.New(rand.NewPCG(1, 2)), models.Load{Workload: "web", Rate: 1}
	for at := 0; float64(at) < days*1440; at += minutes {
		from := monday.Add(time.Duration(at) * time.Minute)
		rate := (1 - 0.6*math.Cos(2*math.Pi*float64(at)/1440)) * math.Exp(0.1*random.NormFloat64())
		load.Intervals = append(load.Intervals, models.Interval{From: from, To: from.Add(time.Duration(minutes) * time.Minute), Rate: rate})
	}
	return must(models.NewHistory(load))
}

// autoscaled keeps 10 cores busy on average.
func autoscaled(h *models.History, rate float64) *models.Ensemble {
	app := processor("app", 1)
	app.Balancer, app.Autoscale = models.Random, models.Autoscale{Min: 2, Max: 40, Target: 0.7, Startup: new(60.0)}
	return &models.Ensemble{History: h, Site: &models.Site{Resources: []models.Resource{app}, Workloads: []models.Workload{stream("web", rate, demands{"app": 10 / rate})}}}
}

func TestAnAutoscalersSearchIsAsGoodAsBruteForce(t *testing.T) {
	e, q := autoscaled(cycles(0.125, 10), 100), ask("app.autoscale.min=1..13:3", "app.autoscale.max=10..30:5", "app.autoscale.target=0.3..0.8:0.1", "p95 <= 0.7")
	plan, all := must(Search(t.Context(), e, q, Options{})), must(Search(t.Context(), e, q, Options{Exhaustive: true}))
	if !plan.Proven || !plan.Best.Meets() || plan.Best.Cost > (1+costTolerance)*all.Best.Cost || 3*plan.Evaluated > 2*plan.Space {
		t.Errorf("%s costs %g after %d replays, and %s costs %g", chosen(plan.Best), plan.Best.Cost, plan.Evaluated, chosen(all.Best), all.Best.Cost)
	}
	if len(plan.Best.Result.Series) == 0 {
		t.Error("the plan has no series")
	}
}

func TestTheSavingIsAgainstTheCheapestFixedSize(t *testing.T) {
	h := cycles(1, 60)
	plan := must(Search(t.Context(), autoscaled(h, 100), ask("app.autoscale.target=0.3..0.8:0.1", "response <= 0.25"), Options{}))
	// Each replica is M/M/1, and each hour long enough to be steady.
	hours := must(models.Solve(t.Context(), plan.Fixed.Cases[0].Site, models.Options{History: h, Series: true})).Series
	response := func(replicas float64) float64 {
		var sum, requests float64
		for _, p := range hours {
			rate, _ := p.Measure(models.Address{Field: models.Throughput})
			sum, requests = sum+rate.Value*0.1/max(1-0.1*rate.Value/replicas, 0), requests+rate.Value
		}
		return sum / requests
	}
	if n := plan.Fixed.Cost; response(n) > 0.25 || response(n-1) <= 0.25 || plan.Fixed.Cases[0].Site.IsAutoscaled() || plan.Best.Cost >= n {
		t.Errorf("%s gives %.3f s, and one less %.3f s; the plan costs %g", chosen(plan.Fixed), response(n), response(n-1), plan.Best.Cost)
	}
}

func TestGrowthTellsWhenTheMaxRunsOut(t *testing.T) {
	steady := must(models.NewHistory(models.Load{Workload: "web", Rate: 1, Intervals: []models.Interval{{From: monday, To: monday.Add(time.Hour), Rate: 1}}}))
	q := ask("app.autoscale.max=40,80", "response <= 1", "double: rate=x2")
	q.Growth = &Growth{Rate: 0.5, Period: "month", Horizon: 3}
	// The autoscaler needs 10/0.7 replicas: 21, 32 and then 48. Twice the load of month 1 is 30 cores, and of month 2 too much for 40.
	timeline := must(Search(t.Context(), autoscaled(steady, 10_000), q, Options{})).Timeline
	if timeline.FirstCapped != 3 || timeline.FirstMiss != 2 {
		t.Errorf("the max runs out in month %d, and a target is missed in month %d; want 3 and 2", timeline.FirstCapped, timeline.FirstMiss)
	}
	checkChosen(t, timeline.Stages[2].Best, "app.autoscale.max=80")
}

// logOf has so many requests at the top of each minute, and 600 more at random.
func logOf(herd int) *models.Ensemble {
	random, load := rand.New(rand.NewPCG(1, 2)), models.Load{Workload: "web", Rate: float64(herd+60) / 60, Resolution: 1.0 / 256}
	for minute := range 10 {
		top := float64(monday.Unix()) + 60*float64(minute)
		load.Arrivals = append(load.Arrivals, models.Arrival{Time: top, Requests: herd})
		for range 60 {
			load.Arrivals = append(load.Arrivals, models.Arrival{Time: top + 60*random.Float64(), Requests: 1})
		}
	}
	slices.SortFunc(load.Arrivals, func(a, b models.Arrival) int { return int(math.Copysign(1, a.Time-b.Time)) })
	load.Intervals = []models.Interval{{From: monday, To: monday.Add(10 * time.Minute), Rate: load.Rate}}
	site := &models.Site{Resources: []models.Resource{processor("cpu", 1)}, Workloads: []models.Workload{stream("web", load.Rate, demands{"cpu": 0.1})}}
	return &models.Ensemble{Site: site, History: must(models.NewHistory(load))}
}

func TestLoggedArrivalsDecideThePlan(t *testing.T) {
	// The last of a herd of 240 leave after 24 s over the cores, so p95 is about 22.5 s over them.
	e := logOf(240)
	e.Site.Workloads[0].Bursts, e.LoggedBursts = models.Bursts{Factor: 100, Share: 0.008, Length: 30}, []string{"web"} // far too long, and no part of the answer
	plan := must(Search(t.Context(), e, ask("cpu.count=1..256", "p95 <= 3.5"), Options{}))
	if checkChosen(t, plan.Best, "cpu.count=7"); plan.Binding.Scenario != logName || plan.Headroom.Factor > 1.15 {
		t.Errorf("it binds in %q, with a headroom of %g", plan.Binding.Scenario, plan.Headroom.Factor)
	}
	checkChosen(t, must(Search(t.Context(), e, ask("cpu.count=1..256", "p95 <= 3.5", "sale: rate=x2"), Options{})).Best, "cpu.count=14")
}

func TestASmoothLogCostsNothing(t *testing.T) {
	e, q := logOf(0), ask("cpu.count=1..16", "p95 <= 0.4")
	plan := must(Search(t.Context(), e, q, Options{}))
	checkChosen(t, plan.Best, chosen(planFor(t, e.Site, q).Best))
	checkSays(t, plan.Notes, "also meets the targets in the replay")
}

func TestQuestionsThatCannotBeReplayed(t *testing.T) {
	if _, err := Search(t.Context(), &models.Ensemble{Site: webSite(1)}, Question{Replay: true}, Options{}); !errors.Is(err, models.ErrNoHistory) {
		t.Errorf("without a history: %v", err)
	}
	_, err := Search(t.Context(), autoscaled(cycles(1, 60), 100), ask("app.replicas=1..9", "app.autoscale.min=1..9"), Options{})
	if err == nil {
		t.Fatal("replicas and an autoscaler were searched together")
	}
	checkSays(t, []string{err.Error()}, "fixed size")
}

// BenchmarkAutoscaler has the goal of ten seconds for two weeks of one-minute rates.
func BenchmarkAutoscaler(b *testing.B) {
	e, q := autoscaled(cycles(14, 1), 1000), ask("app.autoscale.min=1..30", "app.autoscale.max=10..100", "app.autoscale.target=0.3..0.9:0.05", "p99 <= 0.15")
	for b.Loop() {
		plan := must(Search(b.Context(), e, q, Options{}))
		if !plan.Proven {
			b.Fatal("the search was cut short")
		}
		b.ReportMetric(float64(plan.Evaluated), "replays")
	}
}
