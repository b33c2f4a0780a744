package planner

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/headroom/headroom/models"
)

// Auto would simulate some of these sites, which is too slow for brute force.
func TestSearchOfServicesEqualsBruteForce(t *testing.T) {
	holdAgainstBruteForce(t, *trials/4, models.Approximate, dice.services)
}

func (d dice) services() *models.Site {
	site := &models.Site{}
	for k := range 1 + d.IntN(4) {
		r := models.Resource{
			Name: fmt.Sprint("r", k), Kind: models.Processor, Count: 1 + d.IntN(3), Replicas: 1 + d.IntN(3),
			Balancer: pick(d, "", models.Random, models.LeastBusy),
			Price:    models.Price{Fixed: 1, PerUnit: float64(d.IntN(4)), PerSpeed: float64(d.IntN(2)), PerMPL: float64(d.IntN(2))},
		}
		switch d.IntN(5) {
		case 0:
			r.Quota = pick(d, 0.5, 1, 1.5)
		case 1:
			r.Quota, r.Request = 1, 0.5
		case 2:
			r.Request = pick(d, 0.5, 1)
		case 3:
			if k > 0 {
				r.Kind, r.Count = pick(d, models.Channel, models.Delay), 1
			}
		}
		if r.Kind != models.Delay {
			d.quirk(&r, false)
		}
		if d.one(2) {
			r.MaxMPL = 2 + d.IntN(6)
		}
		for i := range k {
			if calls := &site.Resources[i].Calls; d.one(2) && len(*calls) > 0 {
				(*calls)[0] = append((*calls)[0], r.Name)
			} else if !d.one(3) {
				*calls = append(*calls, []string{r.Name})
			}
		}
		site.Resources = append(site.Resources, r)
	}
	for c := range pick(d, 1, 1, 2) {
		w := d.workload(site, fmt.Sprint("w", c), d.one(3))
		w.Visits = demands{}
		for _, r := range site.Resources {
			w.Demands[r.Name] += 0 // stated, so that calls pass through
			w.Visits[r.Name] = pick(d, 1, 1, 0.5, 3)
		}
		site.Workloads = append(site.Workloads, w)
	}
	if w := &site.Workloads[0]; w.Class == models.Transaction && d.one(2) {
		w.Bursts = models.Bursts{Factor: 2, Share: 0.2, Length: 0.5}
	}
	if d.one(6) {
		site.Workloads[0].Name = "tail"
	}
	return site
}

func (d dice) serviceSpace(site *models.Site, r *models.Resource) (ranges, changes []string) {
	if r.Replicas == 0 {
		return nil, nil
	}
	ranges = []string{r.Name + ".replicas=1..6"}
	if d.one(3) {
		ranges = append(ranges, pick(d, r.Name+".balancer=random,least-busy", site.Workloads[0].Name+".visits."+r.Name+"=1,2,6"))
	}
	if r.Quota > 0 {
		ranges = append(ranges, r.Name+".quota=300m,500m,1,1.5,2.5")
	} else if r.Request > 0 {
		ranges = append(ranges, r.Name+".request=200m,500m,1,2")
	}
	if r.MaxMPL > 0 {
		ranges = append(ranges, r.Name+".max_mpl=1..16:x2")
	}
	return ranges, []string{r.Name + ".replicas=minus 1"}
}

// shop is a web service with a pool, which calls a database.
func shop() *models.Site {
	web, db := processor("web", 0), processor("db", 0)
	web.Count, web.Replicas, web.Quota, web.MaxMPL, web.Calls = 2, 2, 0.5, 12, [][]string{{"db"}}
	db.Count = 2
	return &models.Site{Resources: []models.Resource{web, db}, Workloads: []models.Workload{stream("order", 50, demands{"web": 0.01, "db": 0.03})}}
}

func searched(p *Plan) (addresses []string) {
	for _, r := range p.Question.Search {
		addresses = append(addresses, r.Address.String())
	}
	return addresses
}

func TestServicesAreSearchedByWhatTheyState(t *testing.T) {
	for want, change := range map[string]func(*models.Resource){
		"[db.count web.replicas web.quota]":   func(*models.Resource) {},
		"[db.count web.quota]":                func(r *models.Resource) { r.Replicas, r.Quota = 0, 1 },
		"[db.count web.replicas]":             func(r *models.Resource) { r.Quota = 0 },
		"[db.count web.replicas web.request]": func(r *models.Resource) { r.Quota, r.Request = 0, 0.5 },
		"[web.replicas web.max_mpl]":          func(r *models.Resource) { r.Price.PerMPL = 1 },
	} {
		site := shop()
		change(&site.Resources[0])
		if got := fmt.Sprint(searched(planFor(t, site, ask("response <= 200ms")))); got != want {
			t.Errorf("searched %s, want %s", got, want)
		}
	}
}

func TestSizesStopAtTheThreads(t *testing.T) {
	r := &models.Resource{Count: 1, Replicas: 2, Quota: 0.6}
	if got := fmt.Sprint(sizes(r, 5)); got != fmt.Sprint(must(models.ParseRange("quota", "200m,300m,500m,600m,750m,1")).List) {
		t.Errorf("a program with one thread is tried at %s", got)
	}
}

func TestEachReplicaPaysForItsRequestAndItsPool(t *testing.T) {
	site := shop()
	site.Resources[0].Request, site.Resources[0].Price = 0.25, models.Price{Fixed: 2, PerUnit: 40, PerMPL: 0.5}
	plan := planFor(t, site, ask("web.replicas=3", "web.quota=1", "response <= 1s"))
	checkClose(t, "the cost", plan.Best.Cost, 3*(2+0.5*40+12*0.5), 1e-12)
}

func TestTheBottleneckIsThePoolOrWhatItWaitsFor(t *testing.T) {
	for _, c := range []struct{ set, bottleneck, failure string }{
		{"web.max_mpl=12", "db", ""},
		{"web.max_mpl=1", "web.max_mpl", "web.max_mpl cannot keep up"}, // two places, each held for over 40 ms
		{"web.quota=200m", "web", "web cannot keep up"},
		{"db.count=1", "db", "db cannot keep up"},
	} {
		plan := planFor(t, must(shop().With(settings(c.set)...)), ask("db.speed=1", "response <= 1s"))
		if got := plan.Today.Cases[0]; got.Bottleneck.Name() != c.bottleneck || got.Failure != c.failure {
			t.Errorf("with %s the bottleneck is %q and the failure %q, want %q and %q", c.set, got.Bottleneck.Name(), got.Failure, c.bottleneck, c.failure)
		}
	}
}

func TestARequestThatIsNearlyUsedIsNoBottleneck(t *testing.T) {
	site := shop()
	site.Resources[0].Quota, site.Resources[0].Request = 0, 0.26
	if got := planFor(t, site, ask("db.speed=1", "response <= 1s")).Today.Cases[0].Bottleneck; got.Name() != "db" {
		t.Errorf("the bottleneck is %v, though web has three threads to spare", got)
	}
}

// chain is so many services, each of which calls the next.
func chain(services int, seed uint64) *models.Site {
	d, site := dice{rand.New(rand.NewPCG(seed, 7))}, &models.Site{Workloads: []models.Workload{stream("order", 100, demands{})}}
	for k := range services {
		r := processor(fmt.Sprint("s", k), float64(1+d.IntN(3)))
		if r.Count, r.Replicas, r.Quota = 2, 2, 0.5; k+1 < services {
			r.Calls = [][]string{{fmt.Sprint("s", k+1)}}
		}
		site.Resources, site.Workloads[0].Demands[r.Name] = append(site.Resources, r), d.between(0.003, 0.015)
	}
	return site
}

func TestDescentComesNearTheProvenPlan(t *testing.T) {
	for seed := range uint64(6) {
		e := &models.Ensemble{Site: chain(3, seed)}
		var service float64
		for _, demand := range e.Site.Workloads[0].Demands {
			service += demand
		}
		s := must(newSearch(complete(e, must(ask(fmt.Sprint("response <= ", 1.5*service)).resolved(e)))[0], Options{Progress: func(Progress) {}}))
		if err := s.warmStart(t.Context()); err != nil {
			t.Fatal(err)
		}
		found, best := s.evaluator.incumbent.cost(), must(s.optimizer.first(t.Context(), s.goal, mainEffort)).cost()
		if found < best || found > 1.06*best {
			t.Errorf("site %d: the descent ends at a cost of %g, and the best is %g", seed, found, best)
		}
	}
}

func TestManyServicesGetACheckedPlanThatSaysWhatIsOpen(t *testing.T) {
	e := &models.Ensemble{Site: chain(9, 1)}
	p := complete(e, must(ask("response <= 150ms").resolved(e)))[0]
	p.effort = 200
	s := must(newSearch(p, Options{Progress: func(Progress) {}}))
	plan := must(s.plan(t.Context(), must(s.run(t.Context()))))
	if plan.Best == nil || !plan.Best.Meets() || plan.Proven {
		t.Fatalf("chose %s, proven: %v", chosen(plan.Best), plan.Proven)
	}
	for k := range 9 {
		if replicas := fmt.Sprintf("s%d.replicas", k); !slices.Contains(searched(plan), replicas) {
			t.Errorf("%s is not searched", replicas)
		}
	}
	checkSays(t, plan.Warnings, "these stay as they are")
	checkSays(t, plan.Warnings, "is not proven")
	checkSays(t, plan.Notes, "also simulated")
}
