package k6

import (
	"fmt"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func summaryCases() []readertest.Case {
	return []readertest.Case{{
		Name: "exported, where failures pass",
		Text: `{"setup_data": {"token": "secret"}, "config": "staging", "metrics": {
  "http_reqs": {"count": 1000, "rate": 100}, "http_reqs{name:a}": {"count": 400, "rate": 40},
  "http_req_failed": {"passes": 200, "fails": 800, "value": 0.2},
  "http_req_duration": {"avg": 41, "thresholds": {"p(95)<50": true}},
  "http_req_duration{expected_response:true}": {"avg": 50, "med": 45, "p(90)": 70, "p(95)": 80},
  "vus": {"value": 5, "min": 5, "max": 5}, "vus_max": {"value": 5, "min": 5, "max": 5}}}
`,
		Want: "run users 5 good 800 failed 200 throughput 80 response 0.05 p50 0.045 p90 0.07 p95 0.08",
	}, {
		Name: "handleSummary of an open test",
		Text: `{"metrics": {
  "http_reqs": {"type": "counter", "values": {"count": 1800, "rate": 180}},
  "iterations": {"values": {"count": 900}}, "dropped_iterations": {"values": {"count": 100}},
  "http_req_failed": {"values": {"rate": 0, "passes": 0, "fails": 1800}},
  "http_req_duration": {"values": {"avg": 20, "p(99)": 90, "p(99.9)": 150}}, "vus": {"values": {"value": 3, "min": 1, "max": 40}}}}
`,
		Want:  "run rate 200 good 1800 throughput 180 response 0.02 p99 0.09 p999 0.15",
		Warns: "load-not-reached: dropped 100",
	}, {
		Name: "a ramp, from an old release",
		Text: `{"metrics": {"http_reqs": {"count": 10, "rate": 1}, "http_req_duration": {"avg": 20}, "vus": {"value": 1, "min": 1, "max": 40}}}
`,
		Want:  "run good 10 throughput 1 response 0.02",
		Warns: "unknown-load: varied from 1 to 40",
	}, {
		Name: "machine-readable",
		Text: `{"version": "1.0.0", "config": {"duration": 10}, "results": {"metrics": [
  {"name": "http_reqs", "type": "counter", "values": {"count": 1000}},
  {"name": "http_req_failed", "type": "rate", "values": {"matches": 5, "rate": 0.005, "total": 1000}},
  {"name": "http_req_duration", "type": "trend", "values": {"avg": 20, "p95": 60}},
  {"name": "vus", "type": "gauge", "values": {"value": 2, "min": 2, "max": 2}}]}}
`,
		Want: "run users 2 good 995 failed 5 throughput 99.5 response 0.02 p95 0.06",
	}}
}

func TestSummary(t *testing.T) { readertest.Run(t, Summary(), summaryCases()) }

func FuzzSummary(f *testing.F) { readertest.Fuzz(f, Summary(), summaryCases()) }

func textCases() []readertest.Case {
	return []readertest.Case{{
		Name: "old and new layouts",
		Text: `     http_req_duration..............: avg=41ms min=0s med=40ms max=1m2s p(90)=60ms p(95)=70ms
       { expected_response:true }...: avg=50ms min=900µs med=45ms max=1m2s p(90)=70ms p(95)=1.2s
     http_req_failed................: 20.00%  ✓ 200      ✗ 800
     http_reqs......................: 1000    100/s
     vus............................: 5       min=5      max=5

  █ TOTAL RESULTS
    http_req_duration..............: avg=500µs
    http_req_failed................: 0.00%  0 out of 3000
    http_reqs......................: 3000   299.5/s
    vus............................: 20     min=20 max=20
  █ SCENARIO: browse
    http_reqs......................: 1000   99.5/s
`,
		Want: `run users 5 good 800 failed 200 throughput 80 response 0.05 p50 0.045 p90 0.07 p95 1.2
			run users 20 good 3000 throughput 299.5 response 0.0005`,
	}, {
		Name: "saved by PowerShell",
		Text: `     http_req_duration..............: avg=500┬╡s
     http_req_failed................: 0.00%  Γ£ô 1      Γ£ù 99999
     http_reqs......................: 100000 1000/s
`,
		Want: "run good 99999 failed 1 throughput 999.99 response 0.0005",
	}}
}

func TestText(t *testing.T) { readertest.Run(t, Text(), textCases()) }

func FuzzText(f *testing.F) { readertest.Fuzz(f, Text(), textCases()) }

func jsonCases() []readertest.Case {
	return []readertest.Case{{
		Name: "one metric counts",
		Text: `{"type":"Metric","data":{"name":"http_req_duration","type":"trend"},"metric":"http_req_duration"}
{"type":"Point","data":{"time":"2024-03-25T10:00:00.5+01:00","value":4,"tags":null},"metric":"vus"}
{"metric":"http_reqs","type":"Point","data":{"time":"2024-03-25T10:00:01+01:00","value":1}}
{"metric":"http_req_duration","type":"Point","data":{"time":"2024-03-25T10:00:01+01:00","value":30,"tags":{"status":"200"}}}
{"metric":"http_req_duration","type":"Point","data":{"time":"2024-03-25T10:00:01+01:00","value":10,"tags":{"status":"404","expected_response":"true"}}}
{"metric":"http_req_duration","type":"Point","data":{"time":"2024-03-25T10:00:01+01:00","value":0,"tags":{"status":"0"}}}
{"metric":"http_req_duration","type":"Point","data":{"time":"2024-03-25T10:00:01+01:00","value":1
`,
		Want: `requests users 4 good 2 failed 1 response 0.02
			skipped 1 from line 7`,
	}}
}

func TestJSON(t *testing.T) { readertest.Run(t, JSON(), jsonCases()) }

func FuzzJSON(f *testing.F) { readertest.Fuzz(f, JSON(), jsonCases()) }

func csvCases() []readertest.Case {
	return []readertest.Case{{
		Name: "two runs with other columns and times",
		Text: `metric_name,timestamp,metric_value,name,status
vus,1711360800,2.000000,,
http_reqs,1711360800,1.000000,/a,200
http_req_duration,1711360800,30.000000,/a,200
http_req_duration,1711360800,5.000000,/a,503
metric_name,timestamp,metric_value,expected_response,status,name
http_req_duration,1711360900250,50.000000,true,404,/a
dropped_iterations,2024-03-25T10:01:41Z,1.000000,,,
dropped_iterations,2024-03-25T10:01:41Z,1.000000,,,
dropped_iterations,2024-03-25T10:01:41Z,1.000000,,,
`,
		Want:  "requests users 2 good 2 failed 1 response 0.04",
		Warns: "load-not-reached: dropped 3",
	}, {
		Name: "a set rate that keeps one user busy",
		Text: `metric_name,timestamp,metric_value,status
vus,1711360800,1,
vus_max,1711360800,20,
http_req_duration,1711360800,30,200
`,
		Want:  "requests good 1 response 0.03",
		Notes: "throughput-as-load: 1 of the 20",
	}, {
		Name: "iterations left at maxDuration",
		Text: `metric_name,timestamp,metric_value,status
vus,1711360800,2,
vus_max,1711360800,2,
http_req_duration,1711360800,30,200
dropped_iterations,1711360801,44,
`,
		Want: "requests users 2 good 1 response 0.03",
	}}
}

func TestCSV(t *testing.T) { readertest.Run(t, CSV(), csvCases()) }

func FuzzCSV(f *testing.F) { readertest.Fuzz(f, CSV(), csvCases()) }

// TestLoad has 600 iterations of two requests each in 60 s, under each executor.
func TestLoad(t *testing.T) {
	const fixed, ramp = "8 looping VUs for 1m0s (gracefulStop: 30s)", "Up to 8 looping VUs for 1m0s over 3 stages (gracefulRampDown: 30s)"
	var cases []readertest.Case
	for _, c := range []struct {
		name, scenario, vus string
		pool, dropped       int
		iteration           string
		load, warns         string
	}{
		{"a stated rate", "10.00 iterations/s for 1m0s (maxVUs: 1)", "1 min=1 max=1", 1, 0, "avg=60ms max=90ms", "rate 20 ", ""},
		{"a stated rate that was missed", "15.00 iterations/s for 1m0s (maxVUs: 8)", "8 min=8 max=8", 8, 300, "avg=800ms max=1s", "rate 30 ", "load-not-reached: 300"},
		{"a steady part of the pool", "", "1 min=1 max=1", 20, 0, "avg=60ms max=90ms", "rate 20 ", ""},
		{"stated users", fixed, "1 min=1 max=8", 8, 0, "avg=780ms max=2s", "users 8 ", ""},
		{"users that were held", "", "1 min=1 max=8", 8, 0, "avg=780ms max=2s", "users 8 ", ""},
		{"a long graceful stop", "", "1 min=1 max=8", 8, 0, "avg=600ms max=25s", "users 8 ", "unsteady-run: only 6 were"},
		{"a ramp up and down", "", "1 min=1 max=8", 8, 0, "avg=600ms max=2s", "", "unknown-load: varied from 1 to 8"},
		{"a ramp up", "", "8 min=1 max=8", 8, 0, "avg=600ms max=25s", "", "unknown-load: varied from 1 to 8"},
		{"a stated ramp", ramp, "1 min=1 max=8", 8, 0, "avg=600ms max=25s", "", "unknown-load: stages"},
		{"a stated ramp of rates", "Up to 20.00 iterations/s for 1m0s over 1 stages (maxVUs: 8)", "1 min=1 max=1", 8, 0, "avg=60ms max=90ms", "", "unknown-load: stages"},
		{"one scenario after another", fixed + "\n * b: 2 looping VUs for 9s (startTime: 51s)", "2 min=2 max=8", 8, 0, "avg=600ms max=2s", "", "unknown-load: scenarios"},
		{"stated iterations", "9000 iterations shared among 8 VUs (maxDuration: 1m0s)", "2 min=2 max=8", 8, 8400, "avg=780ms max=2s", "users 8 ", ""},
		{"iterations", "", "2 min=2 max=8", 8, 8400, "avg=780ms max=2s", "users 8 ", "load-not-reached: 8400"},
	} {
		text := fmt.Sprintf(`scenarios: (100.00%%) 1 scenario
 * default: %s
http_req_duration....: avg=30ms
http_req_failed......: 0.00%% 0 out of 1200
http_reqs............: 1200 20/s
dropped_iterations...: %d 1/s
iteration_duration...: %s
iterations...........: 600 10/s
vus..................: %s
vus_max..............: %[5]d min=%[5]d max=%[5]d
`, c.scenario, c.dropped, c.iteration, c.vus, c.pool)
		want := "run " + c.load + "good 1200 throughput 20 response 0.03\n"
		cases = append(cases, readertest.Case{Name: c.name, Text: text + text, Want: want + want, Warns: c.warns})
	}
	readertest.Run(t, Text(), cases)
}
