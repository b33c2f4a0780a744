package calibrate_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// Replicas follow the load, and each idles at 20 millicores.
func TestDemandsOfServicesWhoseSizesVary(t *testing.T) {
	random := seeded(1)
	f := fit(t, nil, intervals("web.replicas web.quota db.quota shop.throughput web.busy db.utilization", 60, time.Minute, func(i int) []float64 {
		x, quota := jitter(random, 200*wave(i, 60), 0.15), 1.5+float64(i/30)
		replicas := math.Ceil(x / 30)
		return []float64{replicas, 0.5, quota, x, jitter(random, 0.008*x+0.02*replicas, 0.01), jitter(random, 0.003*x/quota, 0.01)}
	}))
	f.near("shop.demands.web", 0.008, 0.03)
	f.near("shop.demands.db", 0.003, 0.02)
	f.near("web.background", 0.02, 0.3)
	f.predicts("web.busy", 0.008*400+0.02*10, 0.03, at("rate").Set(400), at("web.replicas").Set(10))
	if site := f.Ensemble.Site; site.Resource("cpu") != nil || site.Resource("db").Kind != models.Processor {
		t.Errorf("the resources are %+v, want two processors", site.Resources)
	}
}

func TestALoadTestOfSeveralServicesNeedsNoSite(t *testing.T) {
	f := fit(t, nil, runsAt("users think web.quota db.quota throughput web.busy db.busy", []float64{1, 2, 4, 8, 16}, func(n float64) []float64 {
		x := repairman(int(n), 1, 0.205, 0.05)
		return []float64{n, 0.2, 1, 2, x, 0.05 * x, 0.005 * x}
	}))
	f.near("main.demands.web", 0.05, 0.02)
	f.predicts("throughput", 60, 0.05, at("users").Set(100), at("web.replicas").Set(3), models.Setting{Address: at("web.balancer"), Value: models.Value{Word: "least-busy"}})
}

func TestBusyCoresOfUnknownSize(t *testing.T) {
	f := fit(t, nil, intervals("throughput api.busy", 30, time.Minute, func(i int) []float64 { return []float64{500 * wave(i, 30), 5 * wave(i, 30)} }))
	f.near("main.demands.api", 0.01, 0.01)
	f.warns("how many cores api used, but not how many it had")
}

// Pods with a request and no limit borrow from their node.
func TestUseAboveTheRequest(t *testing.T) {
	f := fit(t, nil, intervals("api.replicas api.request throughput api.busy", 30, time.Minute, func(i int) []float64 {
		return []float64{2, 0.25, 300 * wave(i, 30), 3 * wave(i, 30)}
	}))
	f.near("main.demands.api", 0.01, 0.01)
	f.warns("api used up to 1.5 a replica")
	if f.Ensemble.Contradicted || f.Ensemble.Site.Resource("api").Request != 0.25 || f.predict().Stable() {
		t.Errorf("want today's request of 0.25 to be too small, with no serious doubt: %+v, %q", f.Ensemble.Site.Resources, f.Warnings)
	}
	f.predicts("api.utilization", 0.5, 0.02, at("rate").Set(300), at("api.replicas").Set(6), at("api.request").Set(1))
}

// The measurements come from the simulator, which shares no formula with the fit.
func TestThreadsAreReadOffThrottling(t *testing.T) {
	for _, threads := range []int{1, 8} {
		truth := &models.Site{
			Resources: []models.Resource{{Name: "api", Kind: models.Processor, Count: threads, Quota: 0.9}},
			Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Demands: map[string]float64{"api": 0.02}}},
		}
		f := fit(t, nil, runsAt("rate api.quota api.utilization api.throttled response", []float64{10, 20, 30, 36}, func(rate float64) []float64 {
			truth.Workloads[0].Rate = rate
			r, err := models.Solve(t.Context(), truth, models.Options{Method: models.Simulate, Quick: true})
			if err != nil {
				t.Fatal(err)
			}
			value := func(address string) float64 { e, _ := r.Measure(at(address)); return e.Value }
			return []float64{rate, 0.9, value("api.utilization"), value("api.throttled"), value("response")}
		}))
		if got := f.Ensemble.Site.Resources[0].Units(); (got > 1) != (threads > 1) {
			t.Errorf("%d threads are read as %d", threads, got)
		}
	}
}

// An order has web call stock twice and price beside it; a ping stops at web. Price waits 30 ms for something untraced.
func tracedShop() *ingest.Observations {
	random := seeded(1)
	seen := intervals("web.quota stock.quota price.quota order.throughput ping.throughput web.busy stock.busy price.busy", 40, time.Minute, func(i int) []float64 {
		orders, pings := 20*wave(i, 40), 30*random.Float64()
		return []float64{2, 2, 2, orders, pings, 0.004*orders + 0.001*pings, 0.006 * orders, 0.002 * orders}
	})
	web := ingest.Service{Name: "web", Visits: 1, Direct: 1, Self: 0.004, Calls: [][]string{{"stock", "price"}, {"mail"}}}
	order := ingest.Profile{Workload: "order", Response: 0.04, Services: []ingest.Service{
		web, {Name: "stock", Visits: 2, Self: 0.006}, {Name: "price", Visits: 1, Self: 0.032}, {Name: "mail", Visits: 0.1, Self: 0.005},
	}}
	seen.Graph = &ingest.Graph{Traced: true, All: order, Workloads: []ingest.Profile{
		order, {Workload: "ping", Response: 0.001, Services: []ingest.Service{{Name: "web", Visits: 1, Direct: 1, Self: 0.001}}},
	}}
	return seen
}

func TestTheGraphGivesCallsVisitsAndWaits(t *testing.T) {
	f := fit(t, nil, tracedShop())
	site := f.Ensemble.Site
	if calls := site.Resource("web").Calls; !slices.EqualFunc(calls, [][]string{{"stock", "price"}, {"mail"}}, slices.Equal) {
		t.Errorf("web calls %v", calls)
	}
	for address, want := range map[string]float64{"order.visits.stock": 2, "order.demands.mail": 0.005, "order.demands.price_wait": 0.03, "ping.demands.stock": 0} {
		if got := site.Value(at(address)).Number; math.Abs(got-want) > 0.01*want {
			t.Errorf("%s is %g, want %g", address, got, want)
		}
	}
	f.warns("nothing says how busy mail was")
	f.gives("ping.response", 0.001, 0.05)
	f.gives("order.response", 0.004+0.033+0.005, 0.05)
}

func TestASiteKeepsItsOwnCallsAndVisits(t *testing.T) {
	site := &models.Site{
		Resources: []models.Resource{
			{Name: "web", Kind: models.Processor, Calls: [][]string{{"stock"}, {"price"}}}, {Name: "stock", Kind: models.Processor}, {Name: "price", Kind: models.Processor},
		},
		Workloads: []models.Workload{
			{Name: "order", Class: models.Transaction, Rate: 10, Visits: map[string]float64{"stock": 3}}, {Name: "ping", Class: models.Transaction, Rate: 10},
		},
	}
	got := fit(t, site, tracedShop()).Ensemble.Site
	if len(got.Resources) != 3 || len(got.Resources[0].Calls) != 2 || got.Workloads[0].Visits["stock"] != 3 {
		t.Errorf("the site became %+v", got)
	}
}

func TestAWorkloadMayHaveTheNameOfAService(t *testing.T) {
	f := fit(t, nil, intervals("api.quota api.throughput api.busy", 20, time.Minute, func(i int) []float64 { return []float64{2, 100 * wave(i, 20), wave(i, 20)} }))
	f.near("api-requests.demands.api", 0.01, 0.01)
}
