package models_test

import (
	"fmt"
	"testing"

	"github.com/headroom/headroom/models"
)

// queues is a site of single processors, at which class c has the demand(c, k) at the k-th.
func queues(resources int, users float64, thinks []float64, demand func(c, k int) float64) *models.Site {
	site := &models.Site{}
	for k := 1; k <= resources; k++ {
		site.Resources = append(site.Resources, models.Resource{Name: fmt.Sprint("q", k), Kind: models.Processor})
	}
	for c, think := range thinks {
		w := models.Workload{Name: fmt.Sprint("c", c+1), Class: models.Timesharing, Users: users, Think: think, Demands: map[string]float64{}}
		for k, r := range site.Resources {
			w.Demands[r.Name] = demand(c+1, k+1)
		}
		site.Workloads = append(site.Workloads, w)
	}
	return site
}

func scattered(c, k int) float64 { return float64((3*c+5*k)%11+1) / 1000 }

func twentyClasses() *models.Site {
	thinks := make([]float64, 20)
	for c := range thinks {
		thinks[c] = 1
	}
	return queues(50, 50, thinks, scattered)
}

func manyServers() *models.Site {
	return &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 64}, {Name: "disk", Kind: models.Channel, Count: 8}},
		Workloads: []models.Workload{{Name: "web", Class: models.Timesharing, Users: 500, Think: 1, Demands: map[string]float64{"cpu": 0.2, "disk": 0.02}}},
	}
}

// BenchmarkSolve has the cases that .ci/bench-engine also gives to Octave.
func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name   string
		site   *models.Site
		method models.Method
	}{
		{"one-class", queues(10, 1000, []float64{10}, func(_, k int) float64 { return float64(k) / 1000 }), models.Exact},
		{"three-classes", queues(10, 40, []float64{1, 2, 3}, scattered), models.Exact},
		{"many-servers", manyServers(), models.Exact},
		{"twenty-classes", twentyClasses(), models.Auto},
	} {
		b.Run(c.name, func(b *testing.B) {
			var result models.Result
			for b.Loop() {
				var err error
				if result, err = models.Solve(b.Context(), c.site, models.Options{Method: c.method}); err != nil {
					b.Fatal(err)
				}
			}
			throughput, _ := result.Measure(models.Address{Field: models.Throughput})
			b.ReportMetric(throughput.Value, "throughput")
		})
	}
}

// BenchmarkLoadCurve solves the twelve points of a load test, as a fit does for each guess.
func BenchmarkLoadCurve(b *testing.B) {
	var sweep [][]models.Setting
	for users := 1; users <= 2048; users *= 2 {
		sweep = append(sweep, []models.Setting{{Address: models.Address{Owner: "web", Field: models.Users}, Value: models.Value{Number: float64(users)}}})
	}
	for _, c := range []struct {
		name   string
		change func(*models.Site)
	}{
		{"thrashing", func(*models.Site) {}},
		{"limit", func(s *models.Site) { s.Workloads[0].MaxMPL = 200 }},
		{"lock", func(s *models.Site) {
			s.Resources = append(s.Resources, models.Resource{Name: "latch", Kind: models.Lock, Processor: "cpu"})
			s.Workloads[0].Demands["latch"] = 0.001
		}},
	} {
		site := &models.Site{
			Resources: []models.Resource{
				{Name: "cpu", Kind: models.Processor, Count: 16, Contention: 0.02, Thrashing: 0.001}, {Name: "net", Kind: models.Delay},
			},
			Workloads: []models.Workload{{Name: "web", Class: models.Timesharing, Think: 0.5, Demands: map[string]float64{"cpu": 0.01, "net": 0.02}}},
		}
		c.change(site)
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := models.SolveEach(b.Context(), site, sweep, models.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkIntervals solves a tiny site at the loads of twelve intervals, as a fit does for each guess.
func BenchmarkIntervals(b *testing.B) {
	var loads [][]models.Setting
	for i := range 12 {
		loads = append(loads, []models.Setting{models.Address{Owner: "web", Field: models.Rate}.Set(float64(10 + 5*i))})
	}
	for _, c := range []struct {
		name   string
		change func(*models.Site)
	}{
		{"plain", func(*models.Site) {}},
		{"overloaded", func(s *models.Site) { s.Workloads[0].Demands["cpu"] = 1 }},
		{"uneven", func(s *models.Site) { s.Workloads[0].Variability = new(0.5) }},
		{"limit", func(s *models.Site) { s.Workloads[0].MaxMPL = 4 }},
		{"lock", func(s *models.Site) {
			s.Resources = append(s.Resources, models.Resource{Name: "latch", Kind: models.Lock, Processor: "cpu", Strategy: models.Wait})
			s.Workloads[0].Demands["latch"], s.Resources[0].Background = 0.002, new(0.1)
		}},
	} {
		site := &models.Site{
			Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: 2}, {Name: "disk", Kind: models.Channel}},
			Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Demands: map[string]float64{"cpu": 0.01, "disk": 0.005}}},
		}
		c.change(site)
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := models.SolveEach(b.Context(), site, loads, models.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// twentyServices is a tree in which each service calls three others, two of them side by side.
func twentyServices() *models.Site {
	const services = 20
	site := &models.Site{Workloads: []models.Workload{
		{Name: "read", Class: models.Transaction, Rate: 100, Demands: map[string]float64{}},
		{Name: "write", Class: models.Transaction, Rate: 30, Demands: map[string]float64{}},
	}}
	name := func(k int) string { return fmt.Sprint("s", k) }
	for k := range services {
		r := models.Resource{Name: name(k), Kind: models.Processor, Count: 4, Replicas: 3, Quota: 0.8}
		r.Balancer = []models.Balancer{models.RoundRobin, models.Random, models.LeastBusy}[k%3]
		for _, group := range [][]int{{3*k + 1, 3*k + 2}, {3*k + 3}} {
			var names []string
			for _, callee := range group {
				if callee < services {
					names = append(names, name(callee))
				}
			}
			if names != nil {
				r.Calls, r.MaxMPL = append(r.Calls, names), 16
			}
		}
		site.Resources = append(site.Resources, r)
		for c := range site.Workloads {
			site.Workloads[c].Demands[r.Name] = 0.004 + scattered(c, k)
		}
	}
	return site
}

// BenchmarkServices solves twenty services with replicas, quotas and pools.
func BenchmarkServices(b *testing.B) {
	for _, c := range []struct {
		name   string
		change func(*models.Workload, *models.Options)
	}{
		{"means", func(*models.Workload, *models.Options) {}},
		{"percentiles", func(_ *models.Workload, o *models.Options) { o.Percentiles = true }},
		{"bursts", func(w *models.Workload, _ *models.Options) {
			w.Bursts = models.Bursts{Factor: 2, Share: 0.1, Length: 1}
		}},
		{"users", func(w *models.Workload, _ *models.Options) { w.Class, w.Users, w.Think = models.Timesharing, 120, 1 }},
	} {
		site, opts := twentyServices(), models.Options{}
		c.change(&site.Workloads[0], &opts)
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if r, err := models.Solve(b.Context(), site, opts); err != nil || !r.Stable() {
					b.Fatal(err, r.Overloaded)
				}
			}
		})
	}
}
