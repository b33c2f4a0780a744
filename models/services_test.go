package models_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/models"
)

func service(r models.Resource, rate, demand float64) *models.Site {
	r.Name = "app"
	return &models.Site{
		Resources: []models.Resource{r},
		Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Rate: rate, Demands: map[string]float64{"app": demand}}},
	}
}

// calling adds delays of one second, which app calls.
func calling(site *models.Site, calls ...[]string) *models.Site {
	site.Resources[0].Calls = calls
	for _, name := range slices.Concat(calls...) {
		site.Resources, site.Workloads[0].Demands[name] = append(site.Resources, models.Resource{Name: name, Kind: models.Delay}), 1
	}
	return site
}

func predicted(t *testing.T, site *models.Site, method models.Method, owner string, f models.Field) float64 {
	t.Helper()
	r, err := models.Solve(t.Context(), site, models.Options{Method: method, Percentiles: f.IsPercentile()})
	e, ok := r.Measure(models.Address{Owner: owner, Field: f})
	if err != nil || !ok {
		t.Fatalf("no %s.%s: %v, %q", owner, f, err, r.Warnings)
	}
	return e.Value
}

// burstyQueue is the mean response of one exponential server under bursts, from its Markov chain cut off at 300 jobs.
func burstyQueue(t *testing.T, rate, demand float64, b models.Bursts) float64 {
	const levels = 300
	arrivals := [2]float64{rate * (1 - b.Factor*b.Share) / (1 - b.Share), rate * b.Factor}
	ends := [2]float64{b.Share / (1 - b.Share) / b.Length, 1 / b.Length}
	flows := mat.NewDense(2*levels, 2*levels, nil)
	for from := range 2 * levels {
		for to, speed := range map[int]float64{from + 2: arrivals[from%2], from - 2: 1 / demand, from ^ 1: ends[from%2]} {
			if to >= 0 && to < 2*levels {
				flows.Set(to, from, speed)
				flows.Set(from, from, flows.At(from, from)-speed)
			}
		}
	}
	flows.SetRow(0, slices.Repeat([]float64{1}, 2*levels))
	var p mat.VecDense
	if err := p.SolveVec(flows, mat.NewVecDense(2*levels, append([]float64{1}, make([]float64, 2*levels-1)...))); err != nil {
		t.Fatal(err)
	}
	var jobs float64
	for state := range 2 * levels {
		jobs += float64(state/2) * p.AtVec(state)
	}
	return jobs / rate
}

func TestServicesAgainstFormulas(t *testing.T) {
	cpu, pool := models.Resource{Kind: models.Processor}, models.Resource{Kind: models.Delay, MaxMPL: 2}
	random := models.Resource{Kind: models.Processor, Replicas: 4, Balancer: models.Random}
	requested := models.Resource{Kind: models.Processor, Request: 0.8}
	bursty := service(cpu, 5, 0.1)
	bursty.Workloads[0].Bursts = models.Bursts{Factor: 3, Share: 0.1, Length: 1}
	lone := service(models.Resource{Kind: models.Processor, Count: 4, Quota: 0.25}, 0, 0.01)
	lone.Workloads[0].Class, lone.Workloads[0].Jobs = models.Batch, 1
	besideUnlimited := service(models.Resource{Kind: models.Processor, Count: 2, Quota: 0.5, Background: new(0.3)}, 1e-3, 0.05)
	beside := besideUnlimited.Clone()
	beside.Resources[0].MaxMPL = 2
	turns := service(models.Resource{Kind: models.Processor, Count: 2, Quota: 1, MaxMPL: 4}, 0, 0.1)
	turns.Workloads[0].Class, turns.Workloads[0].Jobs, turns.Workloads[0].MaxMPL = models.Batch, 5, 1
	for _, c := range []struct {
		name, owner  string
		site         *models.Site
		field        models.Field
		want, within float64
	}{
		{"random replicas are M/M/1 queues", "web", service(random, 32, 0.1), models.Response, 0.1 / (1 - 0.8), 1e-9},
		{"and all count as busy", "app", service(random, 32, 0.1), models.Busy, 3.2, 1e-9},
		{"a pool is M/M/2", "web", service(pool, 15, 0.1), models.Response, 0.1 / (1 - 0.75*0.75), 1e-9},
		{"with so many waiting", "app", service(pool, 15, 0.1), models.Waiting, 1.5/(1-0.75*0.75) - 1.5, 1e-9},
		{"and so many admitted", "app", service(pool, 15, 0.1), models.Active, 1.5, 1e-9},
		{"a place is held during a call", "web", calling(service(pool, 1.5, 0), []string{"db"}), models.Response, 1 / (1 - 0.75*0.75), 1e-9},
		{"a request makes nobody wait", "web", service(requested, 6, 0.1), models.Response, 0.1 / (1 - 0.6), 1e-9},
		{"but is what utilization is a share of", "app", service(requested, 6, 0.1), models.Utilization, 0.75, 1e-9},
		{"the longer of two exponential calls", "web", calling(service(cpu, 1, 0), []string{"a", "b"}), models.Response, 1.5, 1e-9},
		{"its p95", "web", calling(service(cpu, 1, 0), []string{"a", "b"}), models.P95, -math.Log(1 - math.Sqrt(0.95)), 0.02},
		{"the longest of three", "web", calling(service(cpu, 1, 0), []string{"a", "b", "c"}), models.Response, 1 + 1.0/2 + 1.0/3, 0.01},
		{"background jobs take no places", "web", beside, models.Response, predicted(t, besideUnlimited, models.Auto, "web", models.Response), 0.01},
		{"bursts", "web", bursty, models.Response, burstyQueue(t, 5, 0.1, bursty.Workloads[0].Bursts), 1e-6},
		{"five jobs take turns at one place", "web", turns, models.Response, 5 * 0.1, 0.1},
		{"one busy job gets its quota", "web", lone, models.Throughput, 25, 1e-9},
		{"and runs out of it in every period", "app", lone, models.Throttled, 1, 0.05},
	} {
		if got := predicted(t, c.site, models.Auto, c.owner, c.field); !(math.Abs(got/c.want-1) <= c.within) {
			t.Errorf("%s: %s.%s is %.9g, want %.9g", c.name, c.owner, c.field, got, c.want)
		}
	}
}

// Under steep bursts a pool is solved even if it hardly ever fills, and its wait is then lost in rounding.
func TestAPoolThatNeverFillsChangesNothing(t *testing.T) {
	site := calling(service(models.Resource{Kind: models.Processor}, 1e-9, 0), []string{"db"})
	site.Resources[1].Kind, site.Resources[1].Count, site.Workloads[0].Demands["db"] = models.Processor, 3, 1e4
	site.Resources[0].MaxMPL, site.Workloads[0].Bursts = 4, models.Bursts{Factor: 1000, Share: 0.001, Length: 1e-6}
	if got := predicted(t, site, models.Approximate, "web", models.Response); math.Abs(got/1e4-1) > 1e-6 {
		t.Errorf("a job that is alone takes %g s, want its demand", got)
	}
}

func TestServicesThatCannotKeepUp(t *testing.T) {
	for want, site := range map[models.Field]*models.Site{
		models.Utilization: service(models.Resource{Kind: models.Processor, Count: 8, Replicas: 2, Quota: 0.5}, 11, 0.1),
		models.MaxMPL:      calling(service(models.Resource{Kind: models.Processor, Replicas: 2, MaxMPL: 2}, 4.1, 0.001), []string{"db"}),
	} {
		for _, method := range []models.Method{models.Auto, models.Simulate} {
			r, err := models.Solve(t.Context(), site, models.Options{Method: method, Quick: true})
			if err != nil || r.Stable() || r.Diagnostics[0].Address != (models.Address{Owner: "app", Field: want}) {
				t.Errorf("%s blames %v, want app.%s; error %v", method, r.Diagnostics, want, err)
			}
		}
	}
}

// Ten batch jobs leave a request an eleventh of the core, so that one at a time takes 1.1 s.
func TestBatchJobsCanCrowdOutAPool(t *testing.T) {
	site := calling(service(models.Resource{Kind: models.Delay, MaxMPL: 1}, 2, 0), []string{"db"})
	site.Resources[1].Kind, site.Workloads[0].Demands["db"] = models.Processor, 0.1
	site.Resources = append(site.Resources, models.Resource{Name: "loader", Kind: models.Delay, Calls: [][]string{{"db"}}})
	site.Workloads = append(site.Workloads, models.Workload{Name: "batch", Class: models.Batch, Jobs: 10, Demands: map[string]float64{"loader": 0, "db": 0.1}})
	if r, err := models.Solve(t.Context(), site, models.Options{}); err != nil || !slices.Equal(r.Overloaded, []string{"app"}) {
		t.Errorf("overloaded are %q, want app; %q, error %v", r.Overloaded, r.Warnings, err)
	}
}

func TestAutoSimulatesOrWarnsBeyondItsFormulas(t *testing.T) {
	users := models.Workload{Name: "users", Class: models.Timesharing, Users: 2, Think: 0.02, Demands: map[string]float64{"app": 0.004}}
	for _, c := range []struct {
		name   string
		change func(*models.Site)
		method models.Method
		rough  string
	}{
		{"nothing", func(*models.Site) {}, models.Approximate, ""},
		{"variability", func(s *models.Site) { s.Workloads[0].Variability = new(4.0) }, models.Approximate, "web.variability"},
		{"steep bursts", func(s *models.Site) { s.Workloads[0].Bursts = models.Bursts{Factor: 9, Share: 0.02, Length: 1} }, models.Approximate, "web.bursts.factor"},
		{"throttled users", func(s *models.Site) { s.Workloads = append(s.Workloads, users) }, models.Approximate, "app.throttled"},
		{"a tight pool", func(s *models.Site) {
			s.Resources[0].MaxMPL, calling(s, []string{"a", "b"}).Workloads[0].Rate = 2, 1.2
		}, models.Approximate, "app.max_mpl"},
		{"routing", func(s *models.Site) {
			w := &s.Workloads[0]
			w.Service, w.Demands, w.Routing = w.Demands, nil, map[string]map[string]float64{models.Start: {"app": 1}}
		}, models.Approximate, "web.p95"},
		{"thrashing", func(s *models.Site) { s.Resources[0].Thrashing = 1e-4 }, models.Simulate, ""},
		{"users in bursts", func(s *models.Site) {
			users.Think, s.Workloads[0].Bursts = 1, models.Bursts{Factor: 4, Share: 0.1, Length: 1}
			s.Workloads = append(s.Workloads, users)
		}, models.Simulate, ""},
	} {
		site := service(models.Resource{Kind: models.Processor, Count: 2, Quota: 0.5}, 30, 0.01)
		c.change(site)
		r, err := models.Solve(t.Context(), site, models.Options{Percentiles: true})
		var rough string
		for _, d := range r.Diagnostics {
			if d.Code == "rough-approximation" {
				rough += d.Address.String()
			}
		}
		if err != nil || r.Method != c.method || rough != c.rough {
			t.Errorf("%s: the method is %s and %q is doubted, want %s and %q; error %v", c.name, r.Method, rough, c.method, c.rough, err)
		}
	}
}

// A fit follows slopes, so a small step must change them little. With bursts
// the slope turns where another service becomes the narrowest, but nothing jumps.
func TestServicesAreSmoothInADemand(t *testing.T) {
	for name, change := range map[string]func(*models.Workload){
		"arrivals": func(*models.Workload) {},
		"bursts":   func(w *models.Workload) { w.Bursts = models.Bursts{Factor: 2, Share: 0.1, Length: 1} },
		"users":    func(w *models.Workload) { w.Class, w.Users, w.Think = models.Timesharing, 120, 1 },
	} {
		site := twentyServices()
		change(&site.Workloads[0])
		var responses []float64
		for range 40 {
			site.Workloads[0].Demands["s1"] *= 1.002
			responses = append(responses, predicted(t, site, models.Auto, "read", models.Response))
		}
		for i := 2; i < len(responses); i++ {
			before, after := responses[i-1]-responses[i-2], responses[i]-responses[i-1]
			if !(after > 0 && after < 0.002*responses[i]) || name != "bursts" && math.Abs(after/before-1) > 0.1 {
				t.Errorf("%s: the step in the response goes from %g to %g", name, before, after)
			}
		}
	}
}

func TestServicesOfAnySizeGiveNumbers(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		of := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		site := calling(service(models.Resource{Kind: models.Processor}, 0, 0), []string{"a", "b"})
		site.Resources[1].Kind, site.Resources[1].Calls, site.Resources[2].Kind = models.Channel, [][]string{{"b"}}, models.Processor
		w := &site.Workloads[0]
		w.Visits, w.Variability = map[string]float64{}, new(of(0, 1, 100))
		for k := range site.Resources {
			r := &site.Resources[k]
			r.Count, r.Replicas, r.MaxMPL = int(of(1, 3, 200)), int(of(1, 2, 50)), int(of(0, 0, 1, 4, 500))
			r.Balancer = []models.Balancer{models.RoundRobin, models.Random, models.LeastBusy}[random.IntN(3)]
			if r.Kind == models.Processor {
				r.Quota = of(0, 0.001, 0.5, 100)
			}
			w.Demands[r.Name], w.Visits[r.Name] = of(0, 1e-9, 0.01, 1e4), of(1, 1e-6, 1e4)
		}
		switch load := of(0, 1e-9, 0.5, 20, 1e6); random.IntN(3) {
		case 0:
			w.Rate = load
		case 1:
			w.Rate, w.Bursts = load, models.Bursts{Factor: of(1.001, 1000), Share: 0.001, Length: of(1e-6, 1e6)}
		case 2:
			w.Class, w.Users, w.Think = models.Timesharing, load, of(1e-9, 1)
		}
		r, err := models.Solve(t.Context(), site, models.Options{Method: models.Approximate, Percentiles: true})
		if err != nil {
			t.Errorf("seed %d: %v\n%+v", seed, err, *site)
		}
		if i := slices.IndexFunc(r.Measures, func(e models.Estimate) bool { return !(e.Value >= 0) || math.IsInf(e.Value, 0) }); i >= 0 {
			t.Errorf("seed %d: %v\n%+v", seed, r.Measures[i], *site)
		}
	}
}
