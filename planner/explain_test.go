package planner

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/grid"
)

func TestExplanation(t *testing.T) {
	// In the sale 4.5 units are busy: 75% needs six, and the response only five.
	plan := planFor(t, webSite(15), ask("cpu.count=1..16", "response <= 300ms", "cpu.utilization <= 80%", "sale: rate=x3"))
	checkChosen(t, plan.Best, "cpu.count=6")
	checkChosen(t, plan.Cheaper, "cpu.count=5")
	checkChosen(t, plan.Steps[0].Configuration, "cpu.count=5")
	if b := plan.Binding; b.Target.Measure.Field != models.Utilization || b.Scenario != "sale" {
		t.Errorf("the binding target is %+v", b)
	}
	checkClose(t, "margin", plan.Binding.Margin(), 0.05/0.8, 1e-9)
	checkClose(t, "headroom", plan.Headroom.Factor, 0.8/0.75, 1e-3)
	checkClose(t, "bottleneck", plan.Best.Cases[0].Bottleneck.Busy, 0.25, 1e-9)
	if plan.Today.Meets() || plan.Cheaper.Meets() || plan.Headroom.Beyond.Meets() || len(plan.Warnings) > 0 {
		t.Errorf("only the plan should meet the targets, and without warnings: %q", plan.Warnings)
	}
}

func TestFrontierIsEfficient(t *testing.T) {
	site, q := tiers(stream("web", 100, heavy())), tierCounts(8, "response <= 105ms")
	all := solveEvery(t, &models.Ensemble{Site: site}, q, models.Auto)
	plan := planFor(t, site, q)
	var chosen, knees int
	for _, point := range plan.Frontier.Points {
		for _, other := range all {
			if other.value(0, models.Address{Field: models.Cost}) <= point.Configuration.Cost && other.value(0, plan.Frontier.Measure) < point.Value*(1-1e-9) && !point.Chosen {
				t.Errorf("%s beats the frontier's %v", other.name, point.Configuration.Result.Settings)
			}
		}
		if point.Chosen {
			chosen++
		}
		if point.Knee {
			knees++
		}
	}
	if n := len(plan.Frontier.Points); n < 8 || chosen != 1 || knees != 1 {
		t.Errorf("%d points, %d chosen, %d knees", n, chosen, knees)
	}
}

func latchSite() *models.Site {
	return &models.Site{
		Resources: []models.Resource{processor("cpu", 30), {Name: "latch", Kind: models.Lock, Processor: "cpu"}},
		Workloads: []models.Workload{{Name: "batch", Class: models.Batch, Jobs: 12, Demands: demands{"cpu": 0.002, "latch": 0.001}}},
	}
}

func TestAStandInIsNotMistakenForTheProcessor(t *testing.T) {
	site := latchSite()
	site.Resources[0].Count, site.Resources[1].Processor = 4, ""
	e := &models.Ensemble{Site: site, StandIns: []string{"latch"}}
	plan := must(Search(t.Context(), e, ask("cpu.count=1..8", "throughput >= 1500"), Options{}))
	checkSays(t, []string{plan.Obstacles[0].Reason}, "read off the shape of the measured curve")
	plan = must(Search(t.Context(), e, ask("cpu.count=4,5", "throughput >= 500"), Options{}))
	c := plan.Best.Cases[0]
	if _, shown := c.Result.Measure(models.Address{Owner: "latch", Field: models.Utilization}); shown || !c.HiddenLimit || c.Bottleneck != (Usage{}) || len(c.Usage) != 1 {
		t.Errorf("the bottleneck is %+v, of %+v; the latch is shown: %v", c.Bottleneck, c.Usage, shown)
	}
}

func TestObstacles(t *testing.T) {
	for _, tt := range []struct {
		site    *models.Site
		q       Question
		closest string
		reason  string
	}{
		{webSite(5), ask("cpu.count=1..16", "response <= 90ms"), "cpu.count=3", "a job takes 100 ms on average, most of it at cpu"},
		{webSite(50), ask("cpu.count=1..4", "response <= 1s"), "cpu.count=4", "cpu cannot keep up; widen the range of cpu.count"},
		{webSite(50), ask("cpu.count=1..6", "cpu.utilization <= 50%"), "cpu.count=6", "the best is 83.3%"},
		{webSite(50), ask("cpu.count=1..16", "cpu.utilization <= 50%", "cost <= 220"), "cpu.count=7", "not all together"},
		{webSite(5), ask("cpu.count=1..4", "throughput >= 6"), "cpu.count=1", "no more than that arrives"},
		{webSite(5), ask("cpu.speed=1,2", "outage: cpu.count=minus 1"), "cpu.speed=2", "nothing is left of cpu.count in outage"},
		{tiers(terminals("web", 1, 1, heavy())), ask("users=1..1000", "throughput >= 150"), "", "disk alone caps throughput at 32.8/s"},
		{latchSite(), ask("cpu.count=1..8", "throughput >= 1500"), "", "latch alone caps throughput at 1,000/s, so more cpu cannot help"},
	} {
		plan := planFor(t, tt.site, tt.q)
		if plan.Best != nil || len(plan.Obstacles) != 1 {
			t.Fatalf("%v: chose %s, with obstacles %v", tt.q.Targets, chosen(plan.Best), plan.Obstacles)
		}
		if checkSays(t, []string{plan.Obstacles[0].Reason}, tt.reason); tt.closest != "" {
			checkChosen(t, plan.Closest, tt.closest)
		}
	}
}

func TestWarnings(t *testing.T) {
	checkSays(t, planFor(t, webSite(15), ask("cpu.count=1..2", "response <= 1s")).Warnings, "cpu.count=2 is at the top edge")
	checkSays(t, planFor(t, webSite(15), ask("cpu.count=4..8", "response <= 1s")).Warnings, "cpu.count=4 is at the bottom edge")
	checkSays(t, planFor(t, webSite(15), ask("cpu.count=1..8")).Warnings, "no targets")
	checkSays(t, planFor(t, latchSite(), ask("cpu.count=1..8", "latch.strategy=wait", "throughput >= 500")).Warnings, "cannot be preempted")
	pooled := webSite(45) // 4.5 requests are in service on average
	pooled.Resources[0].Count = 16
	checkSays(t, planFor(t, pooled, ask("max_mpl=1..16", "response <= 1s")).Warnings, "web.max_mpl=5 is 90% full")
}

// uncertain has 100 requests a second, and a demand of 100 ms with a standard deviation of 10 ms.
func uncertain() *models.Ensemble {
	const rate, draws = 100, 100
	e := &models.Ensemble{Site: webSite(rate)}
	for i := range draws {
		draw := webSite(rate)
		draw.Workloads[0].Demands["cpu"] = distuv.Normal{Mu: 0.1, Sigma: 0.01}.Quantile((float64(i) + 0.5) / draws)
		e.Draws = append(e.Draws, draw)
	}
	return e
}

func TestConfidence(t *testing.T) {
	q := ask("cpu.count=1..40", "cpu.utilization <= 50%")
	plan := must(Search(t.Context(), uncertain(), q, Options{}))
	checkChosen(t, plan.Best, "cpu.count=20")
	checkClose(t, "chance", plan.Best.Chance, 0.5, 0)

	// Nine times in ten the demand is below 112.8 ms.
	checkChosen(t, plan.Safer, "cpu.count=23")
	if !plan.IsRisky() || !plan.SaferProven || plan.Riskier != nil {
		t.Errorf("at an even chance: risky %t, safer proven %t, riskier %v", plan.IsRisky(), plan.SaferProven, plan.Riskier)
	}
	q.Confidence = 0.9
	plan = must(Search(t.Context(), uncertain(), q, Options{}))
	checkChosen(t, plan.Best, "cpu.count=23")
	checkClose(t, "chance", plan.Best.Chance, distuv.UnitNormal.CDF(1.5), 0.01)
	checkChosen(t, plan.Riskier, "cpu.count=20")
	checkClose(t, "chance of the cheapest", plan.Riskier.Chance, 0.5, 0)

	q.Search = ask("cpu.speed=1..40").Search
	priced := uncertain()
	priced.Site.Resources[0].Price.PerSpeed = 1
	plan = must(Search(t.Context(), priced, q, Options{}))
	checkClose(t, "speed", plan.Best.Result.Settings[0].Value.Number, 22.56, 0.005)
	checkClose(t, "speed by the best estimate", plan.Riskier.Result.Settings[0].Value.Number, 20, 0.005)

	q.Search = ask("cpu.count=1..22").Search
	plan = must(Search(t.Context(), uncertain(), q, Options{}))
	checkChosen(t, plan.Closest, "cpu.count=22")
	checkSays(t, []string{plan.Obstacles[0].Reason}, "the likeliest has 84%")

	q.Confidence = 0
	if plan = must(Search(t.Context(), uncertain(), q, Options{})); plan.Safer != nil || !plan.SaferProven {
		t.Errorf("with too few units to be safe: safer %v, proven %t", plan.Safer, plan.SaferProven)
	}
}

func TestContradictedEnsembleGivesNoChance(t *testing.T) {
	e, q := uncertain(), ask("cpu.count=1..22", "cpu.utilization <= 50%")
	e.Contradicted = true
	for _, q.Confidence = range []float64{0, 0.9} {
		plan := must(Search(t.Context(), e, q, Options{}))
		checkChosen(t, plan.Best, "cpu.count=20")
		if !plan.Contradicted || !math.IsNaN(plan.Best.Chance) || plan.Safer != nil || plan.SaferProven || plan.Riskier != nil {
			t.Errorf("at a confidence of %g, a chance is claimed: %+v", q.Confidence, plan)
		}
	}
}

func TestSimulatorTurnsDownAnOptimisticFinalist(t *testing.T) {
	e := &models.Ensemble{Site: webSite(15)}
	s := must(newSearch(complete(e, must(ask("cpu.count=1..8", "response <= 150ms").resolved(e)))[0], Options{Progress: func(Progress) {}}))
	// Two units really take 229 ms, and three 116 ms.
	for point, response := range map[grid.Point]float64{1: 0.14, 2: 0.11} {
		o := must(s.evaluator.evaluateOne(t.Context(), point))
		o.approximate, o.values.row(0)[s.goal.constraints[0].column] = true, response
	}
	plan := must(s.plan(t.Context(), must(s.run(t.Context()))))
	checkChosen(t, plan.Best, "cpu.count=3")
	checkSays(t, plan.Notes, "met its targets there")
	checkSays(t, plan.Notes, "turned down 1")
}

func TestTimeline(t *testing.T) {
	site := webSite(30)
	site.Resources[0].Count = 8
	q := ask("cpu.count=1..14", "response <= 120ms")
	q.Growth = new(must(ParseGrowth("10% per Month")))
	q.Growth.Horizon = 18
	timeline := planFor(t, site, q).Timeline

	firstMiss, total := -1, 0.0
	for k, stage := range timeline.Stages {
		needed := 1
		for erlangResponse(30*math.Pow(1.1, float64(k)), 0.1, needed) > 0.12 {
			needed++
		}
		if needed > 8 && firstMiss < 0 {
			firstMiss = k
		}
		want := "nothing"
		if needed <= 14 {
			want, total = fmt.Sprint("cpu.count=", needed), total+30*float64(needed)
		}
		checkChosen(t, stage.Best, want)
	}
	if len(timeline.Stages) != 19 || timeline.FirstMiss != firstMiss || timeline.TotalCost != total {
		t.Errorf("%d stages, first miss %d, total %v; want 19, %d, %v", len(timeline.Stages), timeline.FirstMiss, timeline.TotalCost, firstMiss, total)
	}
}

func TestBatchGrowsByItsTarget(t *testing.T) {
	site := thrashingSite()
	site.Resources[0] = processor("cpu", 1)
	q := ask("cpu.count=1..10", "throughput >= 2")
	q.Growth = &Growth{Rate: 1, Period: "year", Horizon: 2}
	checkChosen(t, planFor(t, site, q).Timeline.Stages[2].Best, "cpu.count=8")
}

func TestTargetsReadAsTyped(t *testing.T) {
	for _, text := range []string{
		"web.p95 <= 103.5 ms", "throughput >= 40/h", "throughput >= 1234.5/s", "cpu.utilization <= 75%", "cost <= 1,234,000", "response <= 0 s",
	} {
		if got := must(ParseTarget(text)).String(); got != text {
			t.Errorf("%q reads back as %q", text, got)
		}
	}
}

func TestBadGrowth(t *testing.T) {
	for _, text := range []string{"", "8%", "8/month", "fast/month", "8%/fortnight"} {
		if g, err := ParseGrowth(text); err == nil {
			t.Errorf("%q was read as %v", text, g)
		}
	}
}
