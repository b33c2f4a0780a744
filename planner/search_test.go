package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/headroom/headroom/models"
)

// tiers is a site of four processors in a row, and tierCounts a million ways to size it.
func tiers(workloads ...models.Workload) *models.Site {
	return &models.Site{
		Resources: []models.Resource{processor("front", 54), processor("app", 85), processor("db", 57), processor("disk", 86)},
		Workloads: workloads,
	}
}

func tierCounts(top int, lines ...string) Question {
	for _, name := range []string{"front", "app", "db", "disk"} {
		lines = append(lines, fmt.Sprintf("%s.count=1..%d", name, top))
	}
	return ask(lines...)
}

func heavy() demands { return demands{"front": 0.0202, "app": 0.0235, "db": 0.0158, "disk": 0.0305} }
func light() demands { return demands{"front": 0.01, "app": 0.004, "db": 0.03, "disk": 0.012} }

func TestMillionConfigurationsAgainstErlang(t *testing.T) {
	const rate, limit = 208, 0.1035
	site := tiers(stream("web", rate, heavy()))
	var times [4][33]float64
	for k, r := range site.Resources {
		for m := 1; m <= 32; m++ {
			times[k][m] = erlangResponse(rate, heavy()[r.Name], m)
		}
	}
	cheapest := math.Inf(1)
	for n := range 1 << 20 {
		var response, cost float64
		for k, r := range site.Resources {
			m := 1 + n>>(5*k)&31
			response, cost = response+times[k][m], cost+float64(m)*r.Price.PerUnit
		}
		if response <= limit {
			cheapest = min(cheapest, cost)
		}
	}
	plan := planFor(t, site, tierCounts(32, fmt.Sprint("response <= ", limit)))
	if plan.Best.Cost != cheapest || plan.Space != 1<<20 || !plan.Proven {
		t.Errorf("cost %v in a space of %d, proven %v; want %v in %d", plan.Best.Cost, plan.Space, plan.Proven, cheapest, 1<<20)
	}
}

type largeQuestion struct {
	name     string
	site     *models.Site
	question Question
}

func largeQuestions() []largeQuestion {
	open, closed := tiers(stream("web", 208, heavy())), tiers(terminals("web", 230, 1, heavy()))
	speeds := ask("app.count=1..32", "disk.count=1..32", "app.speed=0.25..8:0.25", "disk.speed=0.25..8:0.25", "response <= 80ms")
	paidBySpeed := tiers(stream("web", 208, heavy()))
	for k := range paidBySpeed.Resources {
		paidBySpeed.Resources[k].Count, paidBySpeed.Resources[k].Price.PerSpeed = 8, 40
	}
	return []largeQuestion{
		{"open", open, tierCounts(32, "response <= 103.5ms")},
		{"near the floor", open, tierCounts(32, "response <= 90.1ms")},
		{"out of reach", open, tierCounts(32, "response <= 80ms")},
		{"percentile", open, tierCounts(32, "web.p95 <= 200ms")},
		{"utilization", open, tierCounts(32, "db.utilization <= 40%", "app.utilization <= 60%", "response <= 120ms")},
		{"scenarios", open, tierCounts(32, "response <= 110ms", "sale: rate=x2", "loss: db.count=minus 1")},
		{"speeds", paidBySpeed, speeds},
		{"quickest in a budget", open, tierCounts(32, "minimize response", "cost <= 2500")},
		{"two streams", tiers(stream("web", 150, heavy()), stream("api", 120, light())), tierCounts(32, "web.response <= 100ms", "api.response <= 60ms")},
		{"closed", closed, tierCounts(32, "response <= 103.5ms")},
		{"closed, utilization", closed, tierCounts(32, "response <= 120ms", "db.utilization <= 40%")},
		{"closed, percentile", closed, tierCounts(32, "web.p95 <= 200ms")},
		{"most in a budget", tiers(terminals("web", 300, 0.5, heavy())), tierCounts(32, "maximize throughput", "cost <= 3000")},
		{"most for the money", closed, tierCounts(32, "maximize throughput_per_cost")},
		{"two closed", tiers(terminals("web", 20, 0.05, heavy()), terminals("api", 12, 0.05, light())), tierCounts(32, "web.response <= 100ms", "api.response <= 62ms")},
		{"mixed", tiers(terminals("web", 100, 0.5, heavy()), stream("api", 120, light())), tierCounts(32, "web.response <= 100ms", "api.response <= 62ms")},
	}
}

func TestLargeSpacesArePruned(t *testing.T) {
	for _, tt := range largeQuestions() {
		t.Run(tt.name, func(t *testing.T) {
			plan := planFor(t, tt.site, tt.question)
			t.Logf("solved %d: %s", plan.Evaluated, chosen(plan.Best))
			if plan.Space != 1<<20 || plan.Evaluated > plan.Space/100 || !plan.Proven {
				t.Errorf("solved %d of %d, proven %v; want at most 1%% of a million", plan.Evaluated, plan.Space, plan.Proven)
			}
		})
	}
}

func TestSameOnAnyNumberOfCores(t *testing.T) {
	site, q := tiers(stream("web", 208, heavy())), tierCounts(32, "response <= 103.5ms")
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := planFor(t, site, q)
	runtime.GOMAXPROCS(7)
	if diff := cmp.Diff(alone, planFor(t, site, q), cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}

func TestExhaustiveSolvesAllAndAgrees(t *testing.T) {
	e, q := &models.Ensemble{Site: tiers(stream("web", 100, heavy()))}, tierCounts(10, "response <= 100ms")
	all := must(Search(t.Context(), e, q, Options{Exhaustive: true}))
	if checkChosen(t, planFor(t, e.Site, q).Best, chosen(all.Best)); all.Evaluated != 10_000 {
		t.Errorf("solved %d, want all 10,000", all.Evaluated)
	}
}

func TestTiesGoToCostThenToSmallerSettings(t *testing.T) {
	site := &models.Site{
		Resources: []models.Resource{processor("a", 0.1), processor("b", 0.1)},
		Workloads: []models.Workload{stream("web", 5, demands{"a": 0.1, "b": 0.1})},
	}
	// With one unit a job takes 200 ms at a resource, and with two 107 ms.
	checkChosen(t, planFor(t, site, ask("a.count=1..9", "b.count=9,2,1", "response <= 310ms")).Best, "a.count=1 b.count=2")
	checkChosen(t, planFor(t, site, ask("a.count=1..9", "b.count=1..9", "maximize throughput")).Best, "a.count=1 b.count=1")
	checkChosen(t, planFor(t, site, ask("a.count=1..9", "response <= 400ms")).Best, "a.count=1")
}

func TestLosingTheOnlyUnitFailsThatConfiguration(t *testing.T) {
	plan := planFor(t, webSite(1), ask("cpu.count=1..4", "response <= 1s", "outage: cpu.count=minus 1"))
	checkChosen(t, plan.Best, "cpu.count=2")
	if failed := plan.Today.Failed(); failed == nil || failed.Scenario != "outage" {
		t.Errorf("today fails in %+v, want in the outage", failed)
	}
}

func TestCatalogueAddsItsPrice(t *testing.T) {
	q := ask("response <= 120ms")
	q.Machines = []Machine{
		{"large", 250, settings("cpu.count=8")}, {"quick", 90, settings("cpu.speed=3")}, {"small", 70, settings("cpu.count=2")},
	}
	site := webSite(15)
	site.Resources[0].Count = 1
	plan := planFor(t, site, q)
	checkChosen(t, plan.Best, "machine=quick cpu.speed=3")
	cost, _ := plan.Best.Result.Measure(models.Address{Field: models.Cost})
	checkClose(t, "cost", cost.Value, 90+30, 0)
}

func TestContinuousSpeed(t *testing.T) {
	site := webSite(20)
	site.Resources[0].Price = models.Price{PerUnit: 5, PerSpeed: 10}
	// One unit needs 1/(10·speed − 20) ≤ 0.07, and further units only add their price.
	plan := planFor(t, site, ask("cpu.count=1..4", "cpu.speed=0.5..8", "response <= 70ms"))
	checkClose(t, "cost", plan.Best.Cost, 5+20+1/0.07, 1e-5)

	// No point of the grid lies in so narrow a window.
	plan = planFor(t, site, ask("cpu.speed=0.5..8", "response <= 70ms", "cost <= 39.3"))
	checkClose(t, "cost", plan.Best.Cost, 5+20+1/0.07, 1e-5)
}

func TestMostLoad(t *testing.T) {
	plan := planFor(t, webSite(1), ask("rate=1..1000", "response <= 400ms"))
	checkClose(t, "rate", plan.Best.Result.Settings[0].Value.Number, 10-1/0.4, 1e-5)

	// At saturation each further user adds 100 ms.
	site := webSite(0)
	site.Workloads[0] = terminals("web", 1, 1, demands{"cpu": 0.1})
	checkChosen(t, planFor(t, site, ask("users=1..500", "response <= 9.05s")).Best, "web.users=100")
}

// The optimum gives each machine spare capacity in proportion to the root of its speed.
func TestBalanceFollowsTheSquareRootRule(t *testing.T) {
	speeds := []float64{40, 25, 9}
	for _, total := range []float64{45, 73} { // an even division of either overloads the slowest
		site, q := &models.Site{}, ask("minimize response")
		q.Balance = [][]string{nil}
		for i, speed := range speeds {
			name := fmt.Sprint("m", i)
			site.Resources = append(site.Resources, models.Resource{Name: name, Kind: models.Processor, Speed: speed})
			site.Workloads = append(site.Workloads, stream("to_"+name, total/3, demands{name: 1}))
			q.Balance[0] = append(q.Balance[0], "to_"+name)
		}
		for i, rate := range planFor(t, site, q).Best.Result.Settings {
			checkClose(t, rate.Address.String(), rate.Value.Number, speeds[i]-(74-total)*math.Sqrt(speeds[i])/(math.Sqrt(40)+5+3), 1e-4)
		}
	}
}

func thrashingSite() *models.Site {
	return &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 4, Thrashing: 0.05}},
		Workloads: []models.Workload{{Name: "batch", Class: models.Batch, Jobs: 10, Demands: demands{"cpu": 1}}},
	}
}

func TestNeverPastThePeak(t *testing.T) {
	checkChosen(t, planFor(t, thrashingSite(), ask("jobs=1..40", "maximize active")).Best, "batch.jobs=4")
	checkSays(t, planFor(t, thrashingSite(), ask("jobs=8..40", "maximize throughput")).Warnings, "past the throughput peak")
}

func TestChosenRanges(t *testing.T) {
	want := 1
	for erlangResponse(400*3, 0.1, want) > 0.11 {
		want++
	}
	plan := planFor(t, webSite(400), ask("response <= 110ms", "sale: rate=x3"))
	checkChosen(t, plan.Best, fmt.Sprint("cpu.count=", want))
	checkSays(t, plan.Notes, "cpu.count from 1 to")

	tested := &models.Site{Resources: []models.Resource{processor("cpu", 0)}, Workloads: []models.Workload{terminals("web", 16, 0, demands{"cpu": 0.01})}}
	q := ask("response <= 55ms")
	checkChosen(t, planFor(t, tested, q).Best, "cpu.count=3")
	q.AnyLoad = true
	checkChosen(t, planFor(t, tested, q).Best, "web.users=5")
	q.Targets = append(q.Targets, must(ParseTarget("throughput >= 350")))
	checkChosen(t, planFor(t, tested, q).Best, "cpu.count=4 web.users=4")
}

func TestRateIsSearchedWhereNothingCanBeBought(t *testing.T) {
	site := &models.Site{Resources: []models.Resource{processor("cpu", 0)}, Workloads: []models.Workload{stream("web", 90, demands{"cpu": 0.01})}}
	q := ask("response <= 50ms")
	q.AnyLoad = true
	checkChosen(t, planFor(t, site, q).Best, "cpu.count=2")

	plan, err := Search(t.Context(), &models.Ensemble{Site: site, StandIns: []string{"cpu"}}, q, Options{})
	if err != nil {
		t.Fatal(err)
	}
	const want = 1/0.01 - 1/0.05 // M/M/1
	if got := plan.Best.Result.Settings[0]; got.Address.Field != models.Rate || got.Value.Number > want || got.Value.Number < 0.999*want {
		t.Errorf("chose %v, want a rate of %g", got, want)
	}
}

func TestPlanKeepsTheCapacityOfEachDraw(t *testing.T) {
	withUnits := func(n int) *models.Site { // 10 jobs a second in all
		site := &models.Site{Resources: []models.Resource{processor("cpu", 0)}, Workloads: []models.Workload{terminals("web", 50, 0, demands{"cpu": 0.1 * float64(n)})}}
		site.Resources[0].Count = n
		return site
	}
	e := &models.Ensemble{Site: withUnits(1), Draws: []*models.Site{withUnits(1), withUnits(4), withUnits(8)}, StandIns: []string{"cpu"}}
	plan, err := Search(t.Context(), e, ask("throughput >= 25"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	checkChosen(t, plan.Best, "cpu.count=3")
	checkClose(t, "the chance", plan.Best.Chance, 1, 0)
	checkClose(t, "the least throughput", plan.Best.Cases[0].Checks[0].Predicted.Low, 30, 1e-9)
	if !plan.Best.Cases[0].HiddenLimit {
		t.Errorf("the bottleneck is %v, want it hidden", plan.Best.Cases[0].Bottleneck)
	}
}

func TestStoppedSearchGivesTheBestSoFar(t *testing.T) {
	e, q := &models.Ensemble{Site: tiers(stream("web", 208, heavy()))}, tierCounts(32, "response <= 103.5ms")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	plan, err := Search(ctx, e, q, Options{Exhaustive: true, Progress: func(p Progress) {
		if p.Evaluated > 1000 {
			stop()
		}
	}})
	if err != nil || plan.Proven || !plan.Best.Meets() || plan.Evaluated > 2000 {
		t.Fatalf("got %+v, %v; want an unproven plan that meets the target", plan, err)
	}
	checkSays(t, plan.Warnings, "not proven")
	if _, err := Search(ctx, e, q, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("with nothing solved the error is %v", err)
	}
}

func TestBadQuestions(t *testing.T) {
	with := func(q Question, change func(*Question)) Question { change(&q); return q }
	wide := []string{"cpu.count=1..90000", "cpu.speed=1..90000:1", "rate=1..90000:1"}
	for want, q := range map[string]Question{
		`unknown resource "gpu"`:         ask("gpu.count=1..4"),
		"two ranges":                     ask("cpu.count=1..4", "CPU.count=2,3"),
		"stands instead":                 ask("cpu.speed=1,2", "cpu.total_speed=1,2"),
		"at least 1":                     ask("cpu.count=0..4"),
		"locks only":                     ask("cpu.strategy=wait,spin"),
		"too large":                      ask(append(slices.Clone(wide), "max_mpl=1..1000")...),
		"more capacity can do harm":      ask(append(slices.Clone(wide), "cpu.thrashing=0.1")...),
		"at most 100%":                   ask("cpu.utilization <= 75"),
		"negative":                       ask("response <= -1"),
		"scenario slow: web.think":       ask("slow: think=2s"),
		"scenario half: web.max_mpl":     ask("half: max_mpl=x0.5"),
		"two or more":                    {Balance: [][]string{{"web"}}},
		"named twice":                    {Balance: [][]string{{"web", "WEB"}}},
		"a name of its own":              {Machines: []Machine{{Name: "m"}, {Name: "M"}}},
		"also searched":                  with(ask("cpu.count=1..4"), func(q *Question) { q.Machines = []Machine{{"m", 1, settings("cpu.count=2")}} }),
		"confidence":                     {Confidence: 1},
		"horizon":                        {Growth: &Growth{Rate: 0.1}},
		"cannot both grow":               with(ask("rate=1..9"), func(q *Question) { q.Growth = &Growth{0.1, "month", 3} }),
		"throughput_per_cost needs pric": ask("cpu.cost.per_unit=0", "maximize throughput_per_cost"),
	} {
		if _, err := Search(t.Context(), &models.Ensemble{Site: webSite(1)}, q, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one that says %q", err, want)
		}
	}
	_, err := Search(t.Context(), &models.Ensemble{Site: webSite(1), Timeless: true}, ask("response <= 1s"), Options{})
	if err == nil || !strings.Contains(err.Error(), "cannot be predicted") {
		t.Errorf("a time target without times gives %v", err)
	}
	_, err = Search(t.Context(), &models.Ensemble{Site: webSite(1), StandIns: []string{"cpu"}}, ask("cpu.utilization <= 50%"), Options{})
	if err == nil || !strings.Contains(err.Error(), "nothing was measured of cpu") {
		t.Errorf("a target on a stand-in gives %v", err)
	}
}
