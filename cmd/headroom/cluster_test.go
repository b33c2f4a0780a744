package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/headroom/headroom/cmd/internal/cli"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func clusterSite(server, presets, selector string) string {
	return fmt.Sprintf("measurements:\n  - prometheus: %s\n    range: 2026-03-01T00:00:00Z..2026-03-01T01:00:00Z\n    presets: [%s]\n    selector: %s\n", server, presets, selector)
}

func tryReading(t *testing.T, site string) (*ingest.Reading, error) {
	t.Helper()
	config, err := configs.Load(writeIn(t, t.TempDir(), "site.yaml", site))
	if err != nil {
		t.Fatal(err)
	}
	return ingest.Read(t.Context(), config.Measurements, config.ReadOptions())
}

// A reading is one that a test asks about.
type reading struct {
	*testing.T
	*ingest.Reading
}

func readSite(t *testing.T, site string) reading {
	t.Helper()
	r, err := tryReading(t, site)
	if err != nil {
		t.Fatal(err)
	}
	return reading{t, r}
}

// at is a measure or a setting of a row, or NaN.
func (r reading) at(row ingest.Observation, address string) models.Value {
	for i, a := range r.Observations.Measures {
		if a.String() == address {
			return models.Value{Number: row.Values[i]}
		}
	}
	for _, s := range row.Settings {
		if s.Address.String() == address {
			return s.Value
		}
	}
	return models.Value{Number: math.NaN()}
}

// want holds each row against the truth at its middle. NaN stands for no value.
func (r reading) want(address string, truth curve, tolerance float64) {
	r.Helper()
	for _, row := range r.Observations.Rows {
		got, want := r.at(row, address).Number, truth(float64(row.Time.Unix()-historyStart)-row.Duration/2)
		if !(math.Abs(got-want) <= tolerance*want) && !(math.IsNaN(got) && math.IsNaN(want)) {
			r.Errorf("%s at %s is %v, want %v", address, row.Time, got, want)
			return
		}
	}
}

// wantExponential checks the times of a workload against that distribution's.
func (r reading) wantExponential(workload string, mean, tolerance float64) {
	r.Helper()
	r.want(workload+".response", constant(mean), 1e-4)
	for _, percent := range []float64{50, 90, 95, 99} {
		r.want(fmt.Sprint(workload, ".p", percent), constant(-mean*math.Log(1-percent/100)), tolerance)
	}
}

func (r reading) wantGraph(workload string, want ...string) {
	r.Helper()
	var got []string
	for _, p := range r.Observations.Graph.Workloads {
		for _, s := range p.Services {
			if p.Workload == workload {
				got = append(got, fmt.Sprintf("%s: %.3g visits of %.3g ms, own %.3g ms, calls %v", s.Name, s.Visits, 1000*s.Response, 1000*s.Self, s.Calls))
			}
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		r.Errorf("the graph of %s (-want +got):\n%s", workload, diff)
	}
}

// wantWarnings takes the start of each one's code and text.
func (r reading) wantWarnings(want ...string) {
	r.Helper()
	var got []string
	for _, d := range r.Diagnostics {
		if d.Severity != models.Note {
			got = append(got, string(d.Code)+": "+d.Text)
		}
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		r.Errorf("the warnings are %q, want %q", got, want)
	}
}

func TestLiveCluster(t *testing.T) {
	server := startPrometheus(t, clusterHistory(), "--enable-feature=native-histograms", "--web.enable-remote-write-receiver")
	for name, test := range map[string]func(*testing.T, string){
		"pods": testPods, "istio": testIstio, "spans": testSpans, "a site": testClusterSite, "selectors": testSelectors,
		"faults": testClusterFaults, "cost": testQueriesDoNotGrow, "native histograms": testNativeHistograms, "saved": testSavedCluster,
		"a plan": testClusterPlan, "autoscalers": testAutoscalers,
	} {
		t.Run(name, func(t *testing.T) { test(t, server) })
	}
}

const (
	inShop  = `namespace="shop"`
	standby = "uneven-replicas: one pod of db "
)

func testPods(t *testing.T, server string) {
	r := readSite(t, clusterSite(server, "kubernetes", inShop))
	if len(r.Observations.Rows) != 30 {
		t.Fatalf("%d rows, want 30", len(r.Observations.Rows))
	}
	for service, demand := range shopDemands {
		r.want(service+".busy", orders.times(demand), 0.05) // rate() extrapolates where a pod starts
		if got := r.at(r.Observations.Rows[0], service+".balancer").Word; got != "random" {
			t.Errorf("%s balances by %q", service, got)
		}
	}
	none := math.NaN()
	for address, want := range map[string]float64{
		"web.quota": 0.5 / 0.8, "web.request": 0.35, "web.throttled": 0.2,
		"api.replicas": 2, "api.request": 0.35, "api.quota": none, "api.throttled": none, "api-worker.replicas": 1,
		"price.replicas": 1, "price.quota": 0.375, "price.request": 0.375, "price.throttled": 0.05,
		"db.replicas": 2, "db.quota": 4, "db.request": 2, "backup.busy": none,
	} {
		r.want(address, constant(want), 1e-9)
	}
	r.want("web.replicas", func(at float64) float64 { return 2 + min(math.Floor(at/scaledAt), 1) }, 0)
	r.wantWarnings(standby)
}

// A pod requests 750m, but can use only its quota of 500m, of which the model's target is a share.
func testAutoscalers(t *testing.T, server string) {
	site := clusterSite(server, "kubernetes, istio", `namespace="scaled"`)
	r := readSite(t, site)
	none := math.NaN()
	for address, want := range map[string]float64{
		"front.autoscale.min": 2, "front.autoscale.max": 12, "front.autoscale.target": 0.6 * 0.75 / 0.5, "front.autoscale.startup": 45,
		"cores.autoscale.target": 0.2 / 0.5, "queue.autoscale.max": none, "former.autoscale.max": none,
	} {
		r.want(address, constant(want), 1e-9)
	}
	r.wantWarnings("other-autoscaler: the autoscaler of queue does not", "other-autoscaler: the autoscaler of cores also", "missing-field: there is no histogram")

	var stdout, stderr bytes.Buffer
	status := cli.Run([]string{"plan", writeIn(t, t.TempDir(), "site.yaml", site), "--target", "p95 <= 100ms", "--format", "kubernetes"}, nil, &stdout, &stderr)
	if got := stdout.String(); status != 0 || strings.Count(got, "kind: HorizontalPodAutoscaler") != 2 || !strings.Contains(got, "maxReplicas: 12") {
		t.Errorf("want the two autoscalers that go by the CPU:\n%s%s", got, &stderr)
	}
}

func testIstio(t *testing.T, server string) {
	r := readSite(t, clusterSite(server, "istio, kubernetes", inShop))
	r.want("web-requests.throughput", orders.times(0.97), 0.005)
	r.want("web-requests.failures", orders.times(0.03), 0.005)
	r.wantExponential("web-requests", 0.050, 0.001) // histogram_quantile has 195 ms for the p95 of 150 ms
	r.wantGraph("web-requests",
		"web: 1 visits of 50 ms, own 15 ms, calls [[api] [price]]",
		"api: 2 visits of 10 ms, own 20 ms, calls [[db]]",
		"db: NaN visits of NaN ms, own NaN ms, calls []",
		"price: 1 visits of 15 ms, own 15 ms, calls []")
	if got := fmt.Sprint(r.Observations.Routes); got != "[{web-requests ^web$}]" {
		t.Errorf("the routes are %s", got)
	}
	r.wantWarnings(standby)

	r = readSite(t, clusterSite(server, "istio", `namespace="lean"`))
	r.want("web-requests.throughput", constant(7), 1e-6)
	r.wantWarnings("missing-field: there is no histogram")
}

func testSpans(t *testing.T, server string) {
	r := readSite(t, clusterSite(server, "kubernetes, spans", inShop))
	r.want("browse.throughput", orders.times(0.6), 0.005)
	r.want("price-requests.throughput", orders.times(0.4), 0.005)
	r.wantExponential("browse", 0.020, 0.001)
	r.wantExponential("price-requests", 0.050, 0.001)
	r.wantGraph("price-requests",
		"api-worker: 0.5 visits of 300 ms, own 150 ms, calls []",
		"web: 1 visits of 50 ms, own NaN ms, calls [[api price]]",
		"api: 2 visits of 10 ms, own 12 ms, calls [[db]]",
		"db: 4 visits of 2 ms, own 8 ms, calls []",
		"price: 1 visits of 15 ms, own 15 ms, calls []")
	r.wantWarnings(standby, "unmodelled-calls: callers do not wait for some visits to api-worker")

	r = readSite(t, clusterSite(server, "spans, istio", inShop))
	r.want("web-requests.throughput", orders.times(0.97), 0.005)
	r.want("browse.throughput", constant(math.NaN()), 0)
}

func testClusterSite(t *testing.T, server string) {
	r := readSite(t, clusterSite(server, "kubernetes, istio", inShop)+`    set: {api.balancer: round-robin}
resources: [{name: Web, kind: processor, balancer: least-busy}, {name: api, kind: processor}, {name: price, kind: processor, quota: 1}]
workloads: [{name: order, rate: fit}]
`)
	r.want("Web.busy", orders.times(shopDemands["web"]), 0.05)
	r.want("order.throughput", orders.times(0.97), 0.005)
	for service, want := range map[string]string{"Web": "", "api": "round-robin", "price": "random"} {
		if got := r.at(r.Observations.Rows[0], service+".balancer").Word; got != want {
			t.Errorf("%s was run with the balancer %q, want %q", service, got, want)
		}
	}
	r.wantWarnings("unmatched-resource: passed over api-worker, db;", "site-differs: measured with price.quota at 375m")
}

func testSelectors(t *testing.T, server string) {
	r := readSite(t, clusterSite(server, "kubernetes, istio", `namespace=~"shop|staging"`))
	r.want("web.staging.busy", constant(0.7), 1e-6)
	r.want("web.shop.busy", orders.times(shopDemands["web"]), 0.05)
	r.want("web.staging-requests.response", constant(0.9), 1e-4)
	r.wantWarnings("missing-field: the pods of web.staging have no CPU request", standby)

	r = readSite(t, clusterSite(server, "kubernetes", inShop+`, container="app", pod=~"web.*", job="kubelet"`))
	r.want("web.busy", orders.times(0.8*shopDemands["web"]), 0.05)
	r.want("web.quota", constant(0.5), 0)
	r.want("api.busy", constant(math.NaN()), 0)
}

func testClusterFaults(t *testing.T, server string) {
	for site, says := range map[string]string{
		clusterSite(server, "kubernetes", `namespace="shop\"}) or vector(1) or rate(up{a=\""`): "container_cpu_usage_seconds_total has no values",
		clusterSite(server, "kubernetes", `pod="backup-1"`):                                    "no pod belongs to a deployment",
		clusterSite(server, "istio", `namespace="shpo"`):                                       "istio_requests_total have no values",
		clusterSite(server, "spans", `namespace="shpo"`):                                       "server spans",
		clusterSite(server, "kubernetes", inShop) +
			"resources: [{name: cpu, kind: processor}]\nworkloads: [{name: web, rate: fit}]\n": "no processor named like api, api-worker and 3 more",
	} {
		if _, err := tryReading(t, site); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("the error is %v, want one that says %q", err, says)
		}
	}
}

func testQueriesDoNotGrow(t *testing.T, server string) {
	target, err := url.Parse(server)
	if err != nil {
		t.Fatal(err)
	}
	var queries atomic.Int64
	proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		queries.Add(1)
		r.SetURL(target)
	}})
	defer proxy.Close()
	cost := func(namespace, last string) int64 {
		r := readSite(t, strings.Replace(clusterSite(proxy.URL, "kubernetes, istio", "namespace="+namespace), "T01:00", "T00:04", 1))
		r.want(last+".busy", constant(1), 1e-6)
		r.want(last+".replicas", constant(10), 0)
		r.want("s0-requests.throughput", constant(30), 1e-6)
		return queries.Swap(0)
	}
	if ten, thousand := cost("small", "s0"), cost("large", "s99"); thousand != ten || ten != 14 {
		t.Errorf("10 pods take %d queries and 1,000 take %d, want 14 for both", ten, thousand)
	}
}

func testSavedCluster(t *testing.T, server string) {
	folder := t.TempDir()
	table := func(file string) string {
		var stdout, stderr bytes.Buffer
		if cli.Run([]string{"ingest", file, "--format", "csv"}, nil, &stdout, &stderr) != 0 {
			t.Fatal(stderr.String())
		}
		return stdout.String()
	}
	live := table(writeIn(t, folder, "site.yaml", clusterSite(server, "kubernetes, istio", inShop)))
	if diff := cmp.Diff(live, table(writeIn(t, folder, "saved.csv", live))); diff != "" {
		t.Errorf("(-live +saved):\n%s", diff)
	}
}

// testNativeHistograms writes them to the server, as they have no text format. Each second,
// 100 requests take an exponential time with a mean of 40 ms.
func testNativeHistograms(t *testing.T, server string) {
	const start, mean, perDoubling, lowest, buckets = historyStart + 3*3600, 0.04, 8, -160, 200 // of schema 3, from 1 µs to 29 s
	nested := func(b []byte, field protowire.Number, message []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(b, field, protowire.BytesType), message)
	}
	varint := func(b []byte, field protowire.Number, x uint64) []byte {
		return protowire.AppendVarint(protowire.AppendTag(b, field, protowire.VarintType), x)
	}
	var series []byte
	for _, label := range [][2]string{{"__name__", "traces_spanmetrics_latency"}, {"service", "cart"}, {"span_kind", "SPAN_KIND_SERVER"}, {"span_name", "GET /items"}} {
		series = nested(series, 1, nested(nested(nil, 1, []byte(label[0])), 2, []byte(label[1])))
	}
	for scrapes := range int64(9) {
		var deltas []byte
		var before, count int64
		below := func(bucket int) int64 {
			return int64(math.Round(100 * scrape * (1 - math.Exp(-math.Exp2(float64(bucket)/perDoubling)/mean))))
		}
		for bucket := lowest; bucket < lowest+buckets; bucket++ {
			n := (scrapes + 1) * (below(bucket) - below(bucket-1))
			deltas, before, count = protowire.AppendVarint(deltas, protowire.EncodeZigZag(n-before)), n, count+n
		}
		h := protowire.AppendFixed64(protowire.AppendTag(varint(nil, 1, uint64(count)), 3, protowire.Fixed64Type), math.Float64bits(mean*float64(count)))
		h = nested(varint(h, 4, protowire.EncodeZigZag(3)), 11, varint(varint(nil, 1, protowire.EncodeZigZag(lowest)), 2, buckets))
		series = nested(series, 4, varint(nested(h, 12, deltas), 15, uint64(1000*(start+scrape*scrapes))))
	}
	reply, err := http.Post(server+"/api/v1/write", "application/x-protobuf", bytes.NewReader(snappy.Encode(nil, nested(nil, 1, series))))
	if err != nil {
		t.Fatal(err)
	}
	if reply.Body.Close(); reply.StatusCode != http.StatusNoContent {
		t.Fatal(reply.Status)
	}
	r := readSite(t, strings.NewReplacer("T00:00", "T03:00", "T01:00", "T03:04").Replace(clusterSite(server, "spans", `service="cart"`)))
	r.want("items.throughput", constant(100), 1e-6)
	r.wantExponential("items", mean, 0.01)
}

// Nothing but the measurements and a target is given. Failed orders take processor time too, so a success needs 1/0.97 of one.
func testClusterPlan(t *testing.T, server string) {
	site := writeIn(t, t.TempDir(), "site.yaml", clusterSite(server, "kubernetes, istio", inShop)+"targets: [p95 <= 200ms]\n")
	run := func(args ...string) []byte {
		var stdout, stderr bytes.Buffer
		if cli.Run(append(args, site), nil, &stdout, &stderr) != 0 {
			t.Fatal(stdout.String(), stderr.String())
		}
		return stdout.Bytes()
	}
	var calibration struct {
		Parameters map[string]struct{ Value float64 }
	}
	if err := json.Unmarshal(run("calibrate", "--format", "json"), &calibration); err != nil {
		t.Fatal(err)
	}
	for service, demand := range shopDemands {
		if got := calibration.Parameters["web-requests.demands."+service].Value; math.Abs(0.97*got/demand-1) > 0.05 {
			t.Errorf("the demand at %s is %g, want %g", service, got, demand/0.97)
		}
	}
	if patches := run("plan", "--format", "kubernetes"); bytes.Count(patches, []byte("\nkind: ")) != len(shopDemands) {
		t.Errorf("want a patch for each service:\n%s", patches)
	}
}
