package referee

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/headroom/headroom/models"
)

// tolerances are the errors that auto may make on the family's sites, in the
// means and in the percentiles.
func (f family) tolerances() (means, percentiles float64) {
	switch f.features {
	case alone:
		return 0.01, 0.05
	case 0, paths, loadDependence:
		return 0.01, 0.1
	}
	return 0.1, 0.15
}

func TestAutoAgreesWithTheSimulator(t *testing.T) {
	const sites = 4
	for _, f := range slices.DeleteFunc(families(), family.ofServices) {
		t.Run(f.name, func(t *testing.T) {
			means, percentiles := f.tolerances()
			for number := range sites {
				tr := runTrial(t, f.site(number), number, true)
				if tr.solved.Stable() != tr.simulated.Stable() {
					t.Errorf("overloaded by auto %q, by simulation %q\n%s", tr.solved.Overloaded, tr.simulated.Overloaded, describe(tr.site))
				}
				checkMisses(t, tr.misses(models.Response, models.Throughput, models.Utilization), means)
				checkMisses(t, tr.misses(models.P50, models.P90, models.P95, models.P99), percentiles)
				judged{t, tr.site, tr.simulated, 0.03}.checkLaws()
			}
		})
	}
}

// Real services have even service times, thread pools and several tiers.
func TestPercentilesOfEvenService(t *testing.T) {
	for _, tc := range []struct {
		name           string
		units, limit   int
		rate, cv, next float64 // the demand at the first processor is 1, and next is that at a second
	}{
		{"a tight pool", 1, 2, 0.65, 0.1, 0},
		{"a pool that is often full", 4, 7, 2.9, 0.3, 0},
		{"a pool that is seldom full", 8, 18, 5.9, 0.1, 0},
		{"two tiers", 1, 0, 0.5, 0.3, 1},
	} {
		t.Run(tc.name, func(t *testing.T) {
			site := &models.Site{
				Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: tc.units}, {Name: "db", Kind: models.Processor}},
				Workloads: []models.Workload{{
					Name: "web", Class: models.Transaction, Rate: tc.rate, MaxMPL: tc.limit, Variability: &tc.cv,
					Demands: map[string]float64{"cpu": 1, "db": tc.next},
				}},
			}
			tr := runTrial(t, site, 0, true)
			checkMisses(t, tr.misses(models.P50, models.P90, models.P95, models.P99), 0.07)
		})
	}
}

// The figures are those of the M/D/1 and M/D/2 queues, by the formulas of Erlang (1909) and Crommelin (1932). With
// cores to spare a lock is such a queue, whatever its strategy, and adds its wait to a constant time.
func TestPercentilesOfConstantService(t *testing.T) {
	lock := func(s models.Strategy) models.Resource {
		return models.Resource{Name: "queue", Kind: models.Lock, Processor: "cpu", Strategy: s}
	}
	one := map[float64][5]float64{0.3: {0, 0.838, 1.07, 1.89, 3.02}, 0.6: {0.372, 2.1, 2.83, 4.53, 6.96}, 0.8: {1.28, 5.01, 6.62, 10.4, 15.7}}
	two := map[float64][5]float64{0.3: {0, 0.174, 0.476, 0.856, 1.43}, 0.6: {0, 0.928, 1.31, 2.16, 3.37}, 0.8: {0.544, 2.4, 3.2, 5.07, 7.74}}
	for _, tc := range []struct {
		queue models.Resource
		waits map[float64][5]float64 // by utilization
	}{
		{models.Resource{Name: "queue", Kind: models.Channel}, one},
		{models.Resource{Name: "queue", Kind: models.Channel, Count: 2}, two},
		{models.Resource{Name: "queue", Kind: models.Lock}, one},
		{lock(models.Switch), one},
		{lock(models.Wait), one},
		{lock(models.Spin), one},
	} {
		for busy, waits := range tc.waits {
			site := &models.Site{
				Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 256}, tc.queue},
				Workloads: []models.Workload{{
					Name: "web", Class: models.Transaction, Rate: busy * float64(tc.queue.Units()), Variability: new(0.0),
					Demands: map[string]float64{"cpu": 1, "queue": 1},
				}},
			}
			j := judged{t, site, solve(t, site, models.Options{Percentiles: true}), 0.08}
			for i, f := range percentiles() {
				j.equal(string(f), j.value("web", f), 2+waits[i])
			}
		}
	}
}

func percentiles() []models.Field {
	return []models.Field{models.P50, models.P90, models.P95, models.P99, models.P999}
}

// Jobs that wait for a lock keep their core, so with few cores its queue spills over to the processor's.
func TestPercentilesAtARunningLock(t *testing.T) {
	for _, tc := range []struct {
		strategy                models.Strategy
		cores                   int
		busy, cv, visits, users float64
	}{
		{models.Wait, 16, 0.5, 0, 1, 0},
		{models.Wait, 16, 0.7, 0.3, 1, 0},
		{models.Wait, 16, 0.6, 0, 4, 0},
		{models.Wait, 16, 0.4, 1.5, 1, 0},
		{models.Wait, 4, 0.7, 0, 1, 0},
		{models.Wait, 4, 0.7, 1, 1, 0},
		{models.Wait, 8, 0.8, 0.3, 1, 20},
		{models.Spin, 16, 0.8, 0, 1, 20},
	} {
		t.Run(fmt.Sprint(tc), func(t *testing.T) {
			web := models.Workload{
				Name: "web", Class: models.Transaction, Rate: tc.busy, Variability: &tc.cv,
				Demands: map[string]float64{"cpu": 1.2, "latch": 1}, Visits: map[string]float64{"latch": tc.visits},
			}
			if tc.users > 0 {
				web.Class, web.Rate, web.Users, web.Think = models.Timesharing, 0, tc.users, tc.users/tc.busy
			}
			tr := runTrial(t, &models.Site{Workloads: []models.Workload{web}, Resources: []models.Resource{
				{Name: "cpu", Kind: models.Processor, Count: tc.cores}, {Name: "latch", Kind: models.Lock, Processor: "cpu", Strategy: tc.strategy},
			}}, 0, true)
			checkMisses(t, tr.misses(models.Response, models.Utilization), 0.08)
			checkMisses(t, tr.misses(percentiles()...), 0.15)
		})
	}
}

// The factor on a wait is made up for by more jobs, or fewer. That must not bring on a collapse at a spin lock, or shrink a pool.
func TestUnevenHoldsLeaveTheCapacity(t *testing.T) {
	site := func(strategy models.Strategy, cores int, cv float64, w models.Workload) *models.Site {
		w.Name, w.Variability, w.Demands = "web", &cv, map[string]float64{"cpu": 1.2, "latch": 1}
		return &models.Site{Workloads: []models.Workload{w}, Resources: []models.Resource{
			{Name: "cpu", Kind: models.Processor, Count: cores}, {Name: "latch", Kind: models.Lock, Processor: "cpu", Strategy: strategy},
		}}
	}
	users := runTrial(t, site(models.Spin, 16, 0, models.Workload{Class: models.Timesharing, Users: 40, Think: 31}), 0, true)
	checkMisses(t, users.misses(models.Throughput), 0.06)

	pool := trial{solved: solve(t, site(models.Wait, 16, 2, models.Workload{Class: models.Transaction, Rate: 0.6, MaxMPL: 2}), models.Options{})}
	if !pool.solved.Stable() || !pool.doubted() {
		t.Errorf("a tight pool is overloaded at %q, with the warnings %q; want it stable, but doubted", pool.solved.Overloaded, pool.solved.Warnings)
	}
}

// Uneven service fills a pool more often. Were its queue only made longer, p99 would be half as high again.
func TestPercentilesOfAPoolWithUnevenService(t *testing.T) {
	tr := runTrial(t, family{features: limits | variability}.site(1053), 0, true)
	checkMisses(t, tr.misses(models.P50, models.P90, models.P95, models.P99), 0.1)
}

// The users of this site can get stuck at a spin lock, and the guesses for its mix swing between the two states.
func TestAnUnsettledAnswerIsDoubted(t *testing.T) {
	site := family{features: combined}.site(5061)
	if tr := (trial{solved: solve(t, site, models.Options{})}); !tr.doubted() {
		t.Errorf("warned only %q\n%s", tr.solved.Warnings, describe(site))
	}
}

// widestMargin keeps a wide interval from excusing any error. It is a share of the measure.
const widestMargin = 0.1

// checkMisses allows for the simulator's own error, at about four standard errors.
func checkMisses(t *testing.T, misses []miss, tolerance float64) {
	t.Helper()
	for _, m := range misses {
		if math.Abs(m.error) > tolerance+2.5*m.margin {
			t.Error(m)
		}
		if m.margin > widestMargin {
			t.Errorf("the simulation is too vague to judge: %s", m)
		}
	}
}

func TestAutoKeepsTheLaws(t *testing.T) {
	const sites = 25
	for _, f := range families() {
		t.Run(f.name, func(t *testing.T) {
			for number := range sites {
				site := f.site(number)
				result := solve(t, site, models.Options{Percentiles: true})
				judged{t, site, result, 0.002}.checkLaws()

				reversed := site.Clone()
				slices.Reverse(reversed.Workloads)
				other := judged{t, reversed, solve(t, reversed, models.Options{Percentiles: true}), 1e-4}
				for _, e := range result.Measures {
					other.equal(e.Address.String()+" in the reverse order", other.value(e.Address.Owner, e.Address.Field), e.Value)
				}
			}
		})
	}
}

// A judged result is held to laws, within a relative slack.
type judged struct {
	t      *testing.T
	site   *models.Site
	result models.Result
	slack  float64
}

func (j judged) value(owner string, f models.Field) float64 {
	e, ok := j.result.Measure(models.Address{Owner: owner, Field: f})
	if !ok {
		j.t.Fatalf("%s.%s is missing\n%s", owner, f, describe(j.site))
	}
	return e.Value
}

func (j judged) check(holds bool, law string, left float64, relation string, right float64) {
	if !holds {
		j.t.Errorf("%s, by the method %s: want %.6g %s %.6g\n%s", law, j.result.Method, left, relation, right, describe(j.site))
	}
}

func (j judged) equal(law string, left, right float64) {
	j.check(math.Abs(left-right) <= j.slack*right+1e-7, law, left, "=", right)
}

func (j judged) atMost(law string, left, right float64) {
	j.check(left <= right*(1+j.slack), law, left, "≤", right)
}

func (j judged) checkLaws() {
	if !j.result.Stable() {
		return
	}
	var active, queued float64
	work := map[string]float64{}
	for i := range j.site.Workloads {
		w := &j.site.Workloads[i]
		j.checkWorkload(w)
		active += j.value(w.Name, models.Active)
		for name, demand := range demands(w) {
			work[name] += j.value(w.Name, models.Throughput) * demand
		}
	}
	for i := range j.site.Resources {
		r := &j.site.Resources[i]
		queued += j.value(r.Name, models.Queue)
		if r.Kind != models.Delay {
			j.checkUtilization(r, work)
		}
		if r.MaxMPL > 0 {
			j.atMost("the limit of "+r.Name, j.value(r.Name, models.Active), float64(r.Copies()*r.MaxMPL))
		}
	}
	if hasCallsSideBySide(j.site) {
		j.atMost("active jobs are at some resources", active, queued)
	} else {
		j.equal("active jobs are at some resource", queued, active)
	}
}

func (j judged) checkWorkload(w *models.Workload) {
	flow, response := j.value(w.Name, models.Throughput), j.value(w.Name, models.Response)
	active := j.value(w.Name, models.Active)
	j.equal("Little's law", active+j.value(w.Name, models.Waiting), flow*response)
	if w.Class == models.Transaction {
		j.equal("flow balance", flow, w.Rate)
	} else {
		j.equal("the response time law", flow*(response+w.Think), w.Users+w.Jobs)
	}
	if w.MaxMPL > 0 {
		j.atMost("the limit", active, float64(w.MaxMPL))
	}
	var service float64
	for name, demand := range demands(w) {
		service += demand / slices.Max(append([]float64{1}, j.site.Resource(name).Rates...))
	}
	if !hasCallsSideBySide(j.site) && !slices.ContainsFunc(j.site.Resources, func(r models.Resource) bool { return r.Processor != "" && j.site.Resource(r.Processor).Rates != nil }) {
		j.atMost("no job is faster than its service", service, response)
	}
	var below float64
	for i, f := range []models.Field{models.P50, models.P90, models.P95, models.P99} {
		p := j.value(w.Name, f)
		j.atMost("percentiles are in order", below, p)
		j.atMost(fmt.Sprintf("Markov's inequality for %s", f), p, response/[]float64{0.5, 0.1, 0.05, 0.01}[i])
		below = p
	}
}

func (j judged) checkUtilization(r *models.Resource, work map[string]float64) {
	busy, wasteful := work[r.Name], r.Contention > 0 || r.Thrashing > 0 || r.Processor != ""
	if r.Background != nil {
		busy += float64(r.Copies()) * *r.Background
	}
	for _, lock := range j.site.Resources {
		if lock.Processor == r.Name {
			busy += work[lock.Name]
			wasteful = wasteful || lock.Strategy != models.Switch || lock.SwitchCost > 0
		}
	}
	utilization, units := j.value(r.Name, models.Utilization), float64(r.Copies())*r.OwnUnits()
	j.atMost("utilization is a share", utilization, 1)
	switch {
	case r.Rates != nil || r.Processor != "" && j.site.Resource(r.Processor).Rates != nil:
	case wasteful:
		j.atMost("the utilization law, with waste", busy/units, utilization)
	default:
		j.equal("the utilization law", utilization, busy/units)
	}
}

// demands follows a routing hop by hop, until hardly a job is left.
func demands(w *models.Workload) map[string]float64 {
	if w.Routing == nil {
		return w.Demands
	}
	total, here := map[string]float64{}, w.Routing[models.Start]
	for range 500 {
		next := map[string]float64{}
		for from, jobs := range here {
			total[from] += jobs * w.Service[from]
			for to, p := range w.Routing[from] {
				next[to] += jobs * p
			}
		}
		here = next
	}
	return total
}
