package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/cmd/internal/cli"
)

// The fleet is two hosts of two cores. Its history has more seconds than the
// server gives points in one reply.
const (
	historyStart, historyHours = 1_772_323_200, 4 // 2026-03-01
	browseDemand, searchDemand = 0.010, 0.040
)

// history is the fleet's counters in the OpenMetrics format, scraped every 15 s.
func history() string {
	var b strings.Builder
	counter := func(series string, rate func(browse, search float64) float64) {
		total := 0.0
		for at := 0; at <= historyHours*3600; at += 15 {
			fmt.Fprintf(&b, "%s %.6f %d\n", series, total, historyStart+at)
			total += 15 * rate(80+50*math.Sin(float64(at)/900), 20+15*math.Sin(float64(at)/370))
		}
	}
	busy := func(browse, search float64) float64 { return (browseDemand*browse + searchDemand*search) / 4 }
	// The stretch of a response at four shared processors, by Erlang's C formula.
	stretch := func(browse, search float64) float64 {
		u := busy(browse, search)
		a := 4 * u
		queued := math.Pow(a, 4) / 24 / (1 - u)
		return 1 + queued/(1+a+a*a/2+a*a*a/6+queued)/(4*(1-u))
	}
	for core := range 4 {
		series := fmt.Sprintf(`node_cpu_seconds_total{job="shop",instance="web%d",cpu="%d",mode=`, core/2, core%2)
		counter(series+`"user"}`, busy)
		counter(series+`"idle"}`, func(browse, search float64) float64 { return 1 - busy(browse, search) })
	}
	counter(`node_cpu_seconds_total{job="other",cpu="0",mode="user"}`, func(_, _ float64) float64 { return 1 })
	const histogram, browse, search = "http_request_duration_seconds", `{job="shop",method="GET",handler="/browse/:id",code="200"}`, `{job="shop",method="GET",handler="/search",code="200"}`
	counter(histogram+"_count"+browse, func(b, _ float64) float64 { return b })
	counter(histogram+"_count"+search, func(_, s float64) float64 { return s })
	counter(histogram+`_count{job="shop",method="GET",handler="/search",code="503"}`, func(_, _ float64) float64 { return 0.01 })
	counter(histogram+"_sum"+browse, func(b, s float64) float64 { return b * browseDemand * stretch(b, s) })
	counter(histogram+"_sum"+search, func(b, s float64) float64 { return s * searchDemand * stretch(b, s) })
	// Each of these jobs completes 10 requests a second in 50 ms, and fails 1.
	for _, s := range []struct {
		histogram, labels string
		rate, each        float64
	}{
		{"caddy_http_request_duration_seconds", `job="caddy",handler="headers",code="200"`, 20, 0.06},
		{"caddy_http_request_duration_seconds", `job="caddy",handler="reverse_proxy",code="200"`, 6, 0.05},
		{"caddy_http_request_duration_seconds", `job="caddy",handler="file_server",code="200"`, 4, 0.05},
		{"caddy_http_request_duration_seconds", `job="caddy",handler="file_server",code="404"`, 1, 0.01},
		{"traefik_service_request_duration_seconds", `job="traefik",protocol="http",code="200"`, 10, 0.05},
		{"traefik_service_request_duration_seconds", `job="traefik",protocol="http",code="502"`, 1, 0.01},
		{"traefik_service_request_duration_seconds", `job="traefik",protocol="websocket",code="0"`, 1, 600},
		{"traefik_service_request_duration_seconds", `job="traefik",protocol="sse",code="200"`, 1, 600},
		{"nginx_ingress_controller_request_duration_seconds", `job="nginx",status="200"`, 10, 0.05},
		{"nginx_ingress_controller_request_duration_seconds", `job="nginx",status="499"`, 1, 0.01},
		{"nginx_ingress_controller_request_duration_seconds", `job="nginx",status="101"`, 1, 600},
		{"istio_request_duration_milliseconds", `job="istio",reporter="destination",response_code="200"`, 10, 50},
		{"istio_request_duration_milliseconds", `job="istio",reporter="source",response_code="200"`, 10, 53},
		{"istio_request_duration_milliseconds", `job="istio",reporter="destination",response_code="200",grpc_response_status="14"`, 1, 1},
		{"span_microseconds", `job="spans",span_kind="SPAN_KIND_SERVER",status_code="STATUS_CODE_UNSET"`, 10, 50_000},
		{"span_microseconds", `job="spans",span_kind="SPAN_KIND_CLIENT",status_code="STATUS_CODE_UNSET"`, 30, 9_000},
		{"span_microseconds", `job="spans",span_kind="SPAN_KIND_SERVER",status_code="STATUS_CODE_ERROR"`, 1, 1_000},
	} {
		counter(s.histogram+"_count{"+s.labels+"}", func(_, _ float64) float64 { return s.rate })
		counter(s.histogram+"_sum{"+s.labels+"}", func(_, _ float64) float64 { return s.rate * s.each })
	}
	return b.String() + "# EOF\n"
}

// startPrometheus serves a history on loopback until the test ends.
func startPrometheus(t *testing.T, history string, flags ...string) (url string) {
	for _, tool := range []string{"prometheus", "promtool"} {
		if _, err := exec.LookPath(tool); err != nil && os.Getenv("HEADROOM_TEST_TOOLS") == "required" {
			t.Fatal(err)
		} else if err != nil {
			t.Skipf("%s is not installed", tool)
		}
	}
	folder := t.TempDir()
	metrics, config, data := writeIn(t, folder, "history.txt", history), writeIn(t, folder, "prometheus.yml", ""), filepath.Join(folder, "data")
	if out, err := exec.CommandContext(t.Context(), "promtool", "tsdb", "create-blocks-from", "openmetrics", metrics, data).CombinedOutput(); err != nil {
		t.Fatalf("promtool: %v\n%s", err, out)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.Addr().String()
	if err := free.Close(); err != nil {
		t.Fatal(err)
	}
	server := exec.CommandContext(t.Context(), "prometheus", append(flags, "--config.file", config, "--web.listen-address", address,
		"--storage.tsdb.path", data, "--storage.tsdb.retention.time", "100y", "--log.level", "warn")...)
	server.Stderr = t.Output()
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() }) // the end of the test's context kills it
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if reply, err := http.Get("http://" + address + "/-/ready"); err == nil {
			if reply.Body.Close(); reply.StatusCode == http.StatusOK {
				return "http://" + address
			}
		}
	}
	t.Fatal("prometheus did not become ready")
	return ""
}

func writeIn(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestLivePrometheus(t *testing.T) {
	url := startPrometheus(t, history())
	run := func(t *testing.T, command, site string, answer any) {
		var stdout, stderr bytes.Buffer
		if cli.Run([]string{command, writeIn(t, t.TempDir(), "site.yaml", site), "--format", "json"}, nil, &stdout, &stderr) != 0 {
			t.Fatal(stderr.String())
		}
		if err := json.Unmarshal(stdout.Bytes(), answer); err != nil {
			t.Fatal(err)
		}
	}
	entry := "measurements:\n  - prometheus: " + url + "\n    range: 2026-03-01T00:00:00Z..2026-03-01T04:00:00Z\n"

	t.Run("plan", func(t *testing.T) {
		var plan struct {
			Recommendation struct{ Settings, Measures map[string]float64 }
		}
		run(t, "plan", entry+`    step: 1m
    presets: [node, http]
    selector: job="shop"
resources: [{name: cpu, kind: processor, count: 4, cost: {per_unit: 30}}]
workloads:
  - {name: browse, rate: 300, match: ^GET /browse}
  - {name: search, rate: 60, match: ^GET /search}
search: {cpu.count: 1..32}
targets: [cpu.utilization <= 75%]
`, &plan)
		// The load keeps 300 × 10 ms + 60 × 40 ms = 5.4 cores busy: 77% of 7, and 67.5% of 8.
		if got := plan.Recommendation; got.Settings["cpu.count"] != 8 || math.Abs(got.Measures["cpu.utilization"]-0.675) > 0.005 {
			t.Errorf("the plan is %+v, want 8 cores at 67.5%%", got)
		}
	})

	for job, preset := range map[string]string{
		"caddy": "http", "traefik": "http", "nginx": "http", "istio": "http:istio_request_duration_milliseconds", "spans": "http:span_microseconds",
	} {
		t.Run(job, func(t *testing.T) {
			var read struct{ Means map[string]float64 }
			run(t, "ingest", entry+fmt.Sprintf("    presets: [%q]\n    selector: job=%q\n", preset, job)+
				"resources: [{name: cpu, kind: processor}]\nworkloads: [{name: web, rate: fit}]\n", &read)
			for address, want := range map[string]float64{"web.throughput": 10, "web.failures": 1, "web.response": 0.05} {
				if !(math.Abs(read.Means[address]/want-1) < 0.001) {
					t.Errorf("%s is %v, want %v", address, read.Means[address], want)
				}
			}
		})
	}

	t.Run("past the limit of points", func(t *testing.T) {
		var read struct {
			Rows  int
			Means map[string]float64
		}
		run(t, "ingest", entry+`    step: 1s
    queries:
      failures: sum(rate(http_request_duration_seconds_count{code="503"}[1m]))
      cpu.count: count(node_cpu_seconds_total{mode="idle"})
`, &read)
		if read.Rows != historyHours*3600 || math.Abs(read.Means["failures"]-0.01) > 1e-4 {
			t.Errorf("read %+v, want a row a second and 0.01 failures in each", read)
		}
	})
}
