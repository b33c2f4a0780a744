package planner

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/headroom/headroom/models"
)

var trials = flag.Int("trials", 140, "random questions to hold against brute force")

// TestSearchEqualsBruteForce compares the first few configurations of the
// ranking, on random sites, with a loop that shares no code with the search.
func TestSearchEqualsBruteForce(t *testing.T) {
	holdAgainstBruteForce(t, *trials, models.Auto, dice.site)
}

func holdAgainstBruteForce(t *testing.T, trials int, method models.Method, draw func(dice) *models.Site) {
	var answered, spared int
	for seed := range trials {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			d := dice{rand.New(rand.NewPCG(uint64(seed), 6))}
			site := draw(d)
			q := d.space(site)
			e := &models.Ensemble{Site: site}
			if seed%3 == 0 {
				e.Evidence = dice{rand.New(rand.NewPCG(uint64(seed), 7))}.evidence(t, site, q)
			}
			all := solveEvery(t, e, q, method)
			for range 4 {
				q.Targets, q.Objective = d.aims(all)
				want := bruteForce(all, q)
				got, s := leaders(t, e, q, method)
				if !slices.Equal(got, want) {
					t.Fatalf("ranked %q, want %q\nsite %+v\nquestion %+v", got, want, *site, q)
				}
				answered += min(len(want), 1)
				if 2*s.evaluator.evaluated < s.space.Size() {
					spared++
				}
			}
		})
	}
	t.Logf("of %d questions %d had an answer, and %d took under half the space", 4*trials, answered, spared)
	if answered < trials || spared < trials {
		t.Error("the questions are too easy to test the bounds")
	}
}

const compared = 3

func leaders(t *testing.T, e *models.Ensemble, q Question, method models.Method) (names []string, s *search) {
	t.Helper()
	s = must(newSearch(problem{question: must(q.resolved(e)), ensemble: e}, Options{Method: method, Progress: func(Progress) {}}))
	for o, err := range s.optimizer.tree(s.goal).rank(t.Context(), mainEffort) {
		if err != nil {
			t.Fatal(err)
		}
		if names = append(names, fmt.Sprint(s.space.machine(o.point).Name, s.space.settings(o.choice))); len(names) == compared {
			break
		}
	}
	return names, s
}

// A solved is one configuration with its result in each case, or with none if it fails in any.
type solved struct {
	name    string
	results []models.Result
}

func (s solved) value(c int, a models.Address) float64 {
	if e, ok := s.results[c].Measure(a); ok {
		return e.Value
	}
	return math.NaN()
}

// solveEvery lists the configurations that keep up, from the smallest settings to the largest.
func solveEvery(t *testing.T, e *models.Ensemble, q Question, method models.Method) (all []solved) {
	t.Helper()
	site := e.Site
	opts := models.Options{Method: method, Percentiles: site.Workloads[0].Name == "tail"}
	var visit func(m Machine, chosen []models.Setting, ranges []models.Range)
	visit = func(m Machine, chosen []models.Setting, ranges []models.Range) {
		if len(ranges) > 0 {
			for _, v := range must(ranges[0].Values()) {
				visit(m, append(slices.Clip(chosen), models.Setting{Address: ranges[0].Address, Value: v}), ranges[1:])
			}
			return
		}
		s, base := solved{name: fmt.Sprint(m.Name, chosen)}, must(site.With(chosen...))
		for _, scenario := range append([]Scenario{{}}, q.Scenarios...) {
			changed, err := base.With(scenario.Set...)
			if err != nil {
				return
			}
			r := must(models.Solve(t.Context(), changed, opts))
			if e.Evidence.Apply(changed, &r); !r.Stable() {
				return
			}
			r.SetCost(base.Cost() + m.Cost)
			s.results = append(s.results, r)
		}
		all = append(all, s)
	}
	for _, m := range append(q.Machines, make([]Machine, 1-min(len(q.Machines), 1))...) {
		visit(m, m.Set, q.Search)
	}
	return all
}

func bruteForce(all []solved, q Question) (names []string) {
	qualified := slices.DeleteFunc(slices.Clone(all), func(s solved) bool {
		for c := range s.results {
			for _, t := range q.Targets {
				if x := s.value(c, t.Measure); t.AtLeast && x < t.Limit*(1-1e-9) || !t.AtLeast && x > t.Limit*(1+1e-9) {
					return true
				}
			}
		}
		return false
	})
	key := func(s solved, a models.Address) float64 {
		return must(strconv.ParseFloat(fmt.Sprintf("%.8e", s.value(0, a)), 64))
	}
	slices.SortStableFunc(qualified, func(a, b solved) int {
		order := cmp.Compare(key(a, q.Objective.Measure), key(b, q.Objective.Measure))
		if q.Objective.Maximize {
			order = -order
		}
		return cmp.Or(order, cmp.Compare(key(a, models.Address{Field: models.Cost}), key(b, models.Address{Field: models.Cost})))
	})
	for _, s := range qualified[:min(len(qualified), compared)] {
		names = append(names, s.name)
	}
	return names
}

type dice struct{ *rand.Rand }

func (d dice) one(in int) bool                   { return d.IntN(in) == 0 }
func (d dice) between(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

// site is plain half of the time, since plain sites are pruned the hardest.
func (d dice) site() *models.Site {
	site, odd := &models.Site{}, d.one(2)
	for k := range 1 + d.IntN(3) {
		r := models.Resource{
			Name: fmt.Sprint("r", k), Kind: pick(d, models.Processor, models.Channel), Count: 1 + d.IntN(3), Unpooled: k > 0 && d.one(6),
			Price: models.Price{Fixed: 1, PerUnit: float64(d.IntN(4)), PerSpeed: float64(d.IntN(2))}, // small, so that ties are common
		}
		if k == 0 {
			r.Kind = models.Processor
		}
		d.quirk(&r, odd)
		site.Resources = append(site.Resources, r)
	}
	if odd && d.one(3) {
		site.Resources = append(site.Resources, models.Resource{
			Name: "latch", Kind: models.Lock, Processor: "r0", Strategy: pick(d, models.Switch, models.Wait, models.Spin), Price: models.Price{PerUnit: 1},
		})
	}
	if d.one(3) {
		site.Resources = append(site.Resources, models.Resource{Name: "net", Kind: models.Delay})
	}
	for c := range pick(d, 1, 1, 2) {
		site.Workloads = append(site.Workloads, d.workload(site, fmt.Sprint("w", c), odd))
	}
	if d.one(6) {
		site.Workloads[0].Name = "tail"
	}
	return site
}

// evidence is of a few configurations of the space, with corrections that rise and fall at random.
func (d dice) evidence(t *testing.T, site *models.Site, q Question) *models.Evidence {
	w := site.Workloads[0].Name
	e := &models.Evidence{Site: site, Floors: []models.Floor{{Address: models.Address{Owner: w, Field: models.Response}}}}
	for _, a := range []models.Address{e.Floors[0].Address, {Owner: w, Field: models.Throughput}, {Owner: site.Resources[0].Name, Field: models.Utilization}} {
		e.Corrections = append(e.Corrections, models.Correction{Address: a, Trend: pick(d, 0, -0.2, 0.2)})
	}
	for range 4 {
		var settings []models.Setting
		for _, r := range q.Search {
			settings = append(settings, models.Setting{Address: r.Address, Value: pick(d, must(r.Values())...)})
		}
		measured, err := site.With(settings...)
		if err != nil {
			continue
		}
		r := must(models.Solve(t.Context(), measured, models.Options{}))
		if !r.Stable() {
			continue
		}
		e.Points = append(e.Points, models.MeasuredPoint{Settings: measured.Assigned(settings), Strain: measured.Strain(&r), Overloaded: d.one(8)})
		for i := range e.Corrections {
			c := &e.Corrections[i]
			m, _ := r.Measure(c.Address)
			c.Fitted, c.Factors = append(c.Fitted, m.Value), append(c.Factors, d.between(0.7, 1.4))
		}
		e.Floors[0].Values = append(e.Floors[0].Values, e.Corrections[0].Fitted[len(e.Points)-1]*d.between(0.5, 2))
	}
	if len(e.Points) == 0 {
		return nil
	}
	return e
}

func (d dice) quirk(r *models.Resource, odd bool) {
	switch n := d.IntN(10); {
	case n == 0:
		r.Background = new(d.between(0.05, 1.2))
	case n == 1:
		r.Contention, r.Crowding = d.between(0.02, 0.5), pick(d, 0, 0.3, 0.9)
	case n == 2:
		r.TotalSpeed = d.between(1, 4)
	case odd && n <= 5:
		r.Thrashing = d.between(0.005, 0.3)
	case odd && n == 6 && d.one(2):
		r.Rates = []float64{1, d.between(0.5, 3), d.between(0.5, 3)}
	}
}

func (d dice) workload(site *models.Site, name string, odd bool) models.Workload {
	w := models.Workload{Name: name, Class: pick(d, models.Transaction, models.Timesharing, models.Batch), Demands: demands{}}
	w.Rate, w.Users, w.Think, w.Jobs = d.between(2, 20), float64(1+d.IntN(8)), d.between(0.02, 0.5), float64(1+d.IntN(5))
	for k := range site.Resources {
		if k == 0 || !d.one(5) {
			w.Demands[site.Resources[k].Name] = d.between(0.01, 0.15)
		}
	}
	if odd && d.one(2) {
		w.MaxMPL, w.PricePerMPL = 1+d.IntN(5), float64(d.IntN(2))
	}
	if d.one(10) {
		w.Variability = new(pick(d, 0.3, 2))
	}
	return w
}

func (d dice) space(site *models.Site) Question {
	var ranges, changes []string
	for _, r := range site.Resources {
		more, cuts := d.serviceSpace(site, &r)
		ranges, changes = append(ranges, more...), append(changes, cuts...)
		switch {
		case r.Kind == models.Lock:
			ranges = append(ranges, "latch.count=1..3", "latch.strategy=wait,switch,spin")
		case r.TotalSpeed > 0:
			ranges = append(ranges, r.Name+".count=1..5", r.Name+".total_speed=1,2,4")
		case r.Kind != models.Delay:
			ranges = append(ranges, r.Name+".count=1..7", pick(d, r.Name+".speed=0.5..2:0.5", r.Name+".pooled=true,false", r.Name+".contention=0,0.1,0.6"))
			if len(r.Rates) > 0 || r.Quota+r.Request > 0 || r.Name == "r0" && site.Resource("latch") != nil {
				ranges[len(ranges)-1] = r.Name + ".speed=1,2"
			}
			changes = append(changes, r.Name+".count=minus 1", r.Name+".speed=x0.7")
		}
	}
	for i := range site.Workloads {
		w := &site.Workloads[i]
		load := loadOf(w).String()
		ranges, changes = append(ranges, load+"=1..7:2"), append(changes, load+"=x2")
		if w.MaxMPL > 0 {
			ranges = append(ranges, w.Name+".max_mpl=1..6")
		}
	}
	d.Shuffle(len(ranges), func(i, j int) { ranges[i], ranges[j] = ranges[j], ranges[i] })
	q := ask(ranges[:min(len(ranges), 3)]...)
	if d.one(3) {
		q.Scenarios = []Scenario{{"bad day", settings(pick(d, changes...))}}
	}
	if count := settings("r0.count=1")[0].Address; !q.searches(count) && d.one(2) {
		for n := 1; n <= 3; n++ {
			q.Machines = append(q.Machines, Machine{fmt.Sprint("m", n), float64(d.IntN(5)), []models.Setting{count.Set(float64(n * n))}})
		}
	}
	return q
}

// aims draws targets near what some configuration achieves, often exactly at it.
func (d dice) aims(all []solved) ([]Target, Objective) {
	objective := Objective{Measure: models.Address{Field: models.Cost}}
	if len(all) == 0 {
		return nil, objective
	}
	sample := pick(d, all...)
	measure := func() (a models.Address, more bool) {
		for {
			a = pick(d, sample.results[0].Measures...).Address
			switch f := a.Field; {
			case f == models.Throughput || f == models.ThroughputPerCost:
				return a, !d.one(20)
			case f == models.Response || f == models.Utilization || f == models.Cost || f.IsPercentile() || d.one(8):
				return a, d.one(20)
			}
		}
	}
	var targets []Target
	for range d.IntN(4) {
		a, more := measure()
		limit := max(0, sample.value(d.IntN(len(sample.results)), a)*pick(d, 1, 1, d.between(0.8, 1.25)))
		if a.Field == models.Utilization || a.Field == models.Useful || a.Field == models.Throttled {
			limit = min(limit, 1)
		}
		targets = append(targets, Target{a, more, limit})
	}
	if d.one(2) {
		objective.Measure, objective.Maximize = measure()
	}
	return targets, objective
}
