package planner

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// made is an outcome with a cost and a response.
func made(p grid.Point, cost, response float64) *outcome {
	return &outcome{choice: choice{point: p}, values: table{[]float64{cost, response}, 2}, viable: true}
}

// withinASecond is a constraint on what [made] gives.
func withinASecond() []constraint { return []constraint{{must(ParseTarget("response <= 1s")), 1}} }

// evaluatorOf seeks the least cost within a second, by a formula.
func evaluatorOf(g grid.Grid, formula func(grid.Point) *outcome) *evaluator {
	return &evaluator{
		grid: &g, progress: func(Progress) {},
		goal:  &goal{box: g.Whole(), constraints: withinASecond(), objective: must(ParseObjective("minimize cost")), digits: tieDigits},
		solve: func(_ context.Context, p probe) *outcome { return formula(p.point) },
	}
}

func TestEvaluatorSolvesEachProbeOnce(t *testing.T) {
	var calls atomic.Int64
	e := evaluatorOf(grid.New([]int{10}), func(p grid.Point) *outcome {
		calls.Add(1)
		return made(p, float64(p), 3/float64(p))
	})
	must(e.evaluate(t.Context(), []probe{{point: 5}, {point: 2}, {point: 5}, {point: 3, relaxed: true}}))
	must(e.evaluate(t.Context(), []probe{{point: 2}, {point: 4}, {point: 4, relaxed: true}}))
	if calls.Load() != 5 || e.evaluated != 4 {
		t.Errorf("solved %d probes and counted %d points, want 5 and 4", calls.Load(), e.evaluated)
	}
	if e.incumbent.point != 4 { // 2 is too slow, and 3 was only relaxed
		t.Errorf("the incumbent is %d, want 4", e.incumbent.point)
	}
	if solved := e.solvedIn(grid.Box{Low: 3, High: 4}); len(solved) != 1 || solved[0].point != 4 {
		t.Errorf("from 3 to 4 it has solved %v, want only 4", solved)
	}
}

func TestBruteForceKeepsTheBestInOrder(t *testing.T) {
	const size, most = 5003, 300 // a prime, so that the costs are a permutation
	e := evaluatorOf(grid.New([]int{size}), func(p grid.Point) *outcome {
		cost := int(p) * 1237 % size
		return made(p, float64(cost), float64(2*(cost%2)))
	})
	n := 0
	for o, err := range rankAll(t.Context(), e, e.goal, most) {
		if err != nil || o.cost() != float64(2*n) {
			t.Fatalf("entry %d is %v, %v; want the cost %d", n, o, err, 2*n)
		}
		n++
	}
	if n != most {
		t.Errorf("ranked %d, want %d", n, most)
	}
}

func TestWarmStartComesNearTheBest(t *testing.T) {
	s := must(newSpace(tiers(stream("web", 1, heavy())), ask("app.count=1..1000", "db.count=1..1000").Search, nil))
	e := evaluatorOf(s.Grid, func(p grid.Point) *outcome {
		app, db := float64(s.At(p, 0)+1), float64(s.At(p, 1)+1)
		return made(p, app+db, max(400/app, 50/db))
	})
	must(sampleDiagonal(t.Context(), s, e))
	if err := compassSearch(t.Context(), s, e); err != nil || e.incumbent.cost() > 1.1*450 || e.evaluated > 40 {
		t.Errorf("it costs %v after %d solutions, %v; the best costs 450", e.incumbent.cost(), e.evaluated, err)
	}
}

func TestAnUnknownSiteIsNotPruned(t *testing.T) {
	q := ask("cpu.count=1..4", "response <= 1s", "minimize cost") // five units are needed
	s := &solver{site: webSite(45), space: must(newSpace(webSite(45), q.Search, nil)), cases: []situation{{}}, columns: columnsFor(webSite(45), &q)}
	g := newGoal(&q, s.columns, s.space.Whole(), false)
	targets := []bounds.Target{bounds.Target(q.Targets[0])}
	if _, possible := newBounder(s, false).enclose(g.box, targets); possible {
		t.Error("the utilization law does not rule out four units")
	}
	s.site.Resources[0].Kind = "accelerator"
	b := newBounder(s, false)
	for _, box := range []grid.Box{g.box, {Low: 2, High: 2}} {
		if e, possible := b.enclose(box, targets); !possible || e.low.at(0, 1) > 0 || !box.Single() && e.low.at(0, costColumn) > 0 {
			t.Errorf("%v is possible: %v, with at least %v", box, possible, e.low.cells)
		}
	}
	if corners := b.corners(g); len(corners) > 0 {
		t.Errorf("it goes by the corners %v", corners)
	}
}

func TestBoundsSeeEveryWord(t *testing.T) {
	s := &solver{site: latchSite(), space: must(newSpace(latchSite(), ask("latch.strategy=wait,spin,switch").Search, nil)), cases: []situation{{}}}
	if !slices.ContainsFunc(extremes(s), func(site *models.Site) bool { return site.Resource("latch").Strategy == models.Spin }) {
		t.Error("the word between the ends is left out")
	}
}

func TestChanceConstraintKeepsTheLikeliest(t *testing.T) {
	chances := []float64{0.5, 0.8, 0.7, 0.9}
	c := chanceConstraint{confidence: 0.9, chance: func(_ context.Context, c choice, _, _ float64) (float64, error) { return chances[c.point], nil }}
	for p, chance := range chances {
		if admitted := must(c.admits(t.Context(), made(grid.Point(p), 1, 1))); admitted != (chance == 0.9) {
			t.Errorf("a chance of %v is admitted: %v", chance, admitted)
		}
	}
	if l := c.likeliest; l.outcome.point != 1 || l.chance != 0.8 {
		t.Errorf("the likeliest is %d, with %v", l.outcome.point, l.chance)
	}
}

func TestSimulationPassesOverTheHopeless(t *testing.T) {
	// The simulator finds twice what was solved, within 1%.
	solved := []float64{0.99, 0.9, 0.8, 0.7, 0.6, 0.55, 0.502}
	var runs []depth
	s := simulationCheck{constraints: withinASecond(), analytic: true}
	s.assess = func(_ context.Context, c choice, d depth) (*Configuration, error) {
		x := 2 * solved[c.point]
		runs = append(runs, d)
		check := Check{Target: s.constraints[0].Target, Predicted: models.Estimate{Value: x, Low: 0.99 * x, High: 1.01 * x}}
		return &Configuration{Cases: []Case{{Result: models.Result{Method: models.Simulate}, Checks: []Check{check}}}}, nil
	}
	admits := func(p int, response float64) bool {
		o := made(grid.Point(p), 1, response)
		o.approximate = true
		return must(s.admits(t.Context(), o))
	}
	for p, response := range solved[:6] {
		if admits(p, response) {
			t.Errorf("%v is admitted", response)
		}
	}
	if len(runs) != strictSimulations || slices.Contains(runs, bySimulation) {
		t.Errorf("the runs were %v, want %d quick ones", runs, strictSimulations)
	}
	// A miss that lies within the interval takes a long run, and is no refutation.
	if !admits(6, 0.49) || !s.tooClose || runs[len(runs)-1] != bySimulation {
		t.Errorf("after the runs %v it has %+v", runs, s.simulations)
	}
}

func TestAStoppedTimelineKeepsItsStages(t *testing.T) {
	var explained []bool
	plan := func(_ context.Context, load float64, explain bool) (Stage, models.Diagnostics, error) {
		explained = append(explained, explain)
		switch {
		case load > 8:
			return Stage{}, nil, context.Canceled
		case load > 2:
			return Stage{Load: load}, nil, nil
		}
		return Stage{Load: load, Best: &Configuration{Cost: 10 * load}}, checkRisk(planAt(0, 1), true), nil
	}
	got, doubts, err := timeline(t.Context(), &Growth{1, "year", 9}, Stage{Load: 1, Best: &Configuration{Cost: 10}}, plan)
	if !errors.Is(err, context.Canceled) || len(got.Stages) != 4 || got.TotalCost != 10+20 || len(doubts) != 1 {
		t.Errorf("got %+v, %v, %v", got, doubts, err)
	}
	if !slices.Equal(explained, []bool{true, true, false, false}) {
		t.Errorf("it asked for explanations %v, want none after the first stage without a plan", explained)
	}
}

func TestKnee(t *testing.T) {
	costs := []float64{1, 2, 3, 4, 5}
	if i := knee(costs, []float64{100, 12, 11, 10.5, 10}); i != 1 {
		t.Errorf("the knee is at %d, want 1", i)
	}
	if i := knee(costs, []float64{16, 8, 4, 2, 1}); i != -1 {
		t.Errorf("where each step halves the value, the knee is at %d", i)
	}
}

func TestRoundingIsTowardSafety(t *testing.T) {
	for text, want := range map[string]float64{"cpu.speed=1.2341": 1.24, "cpu.speed=1.23": 1.23, "rate=56.789": 56.7, "rate=56.71": 56.7} {
		checkClose(t, text, roundSafely(settings(text)[0], 3), want, 0)
	}
}

func TestNoChanceIsAPlainZero(t *testing.T) {
	plan := must(Search(t.Context(), uncertain(), ask("cpu.count=1..4", "cpu.utilization <= 50%"), Options{}))
	if chance := plan.Closest.Chance; chance != 0 || math.Signbit(chance) {
		t.Errorf("the chance is %v", chance)
	}
}
