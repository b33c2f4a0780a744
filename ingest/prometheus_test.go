package ingest_test

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// matrix is a reply with series such as `"code":"200"|1 2 NaN`, a value a minute.
func matrix(series ...string) string {
	for i, s := range series {
		labels, text, _ := strings.Cut(s, "|")
		var values []string
		for minute, value := range strings.Fields(text) {
			if value != "_" {
				values = append(values, fmt.Sprintf(`[%d,%q]`, 1773133260+60*minute, value))
			}
		}
		series[i] = fmt.Sprintf(`{"metric":{%s},"values":[%s]}`, labels, strings.Join(values, ","))
	}
	return `{"status":"success","data":{"resultType":"matrix","result":[` + strings.Join(series, ",") + `]}}`
}

func saved(t *testing.T, address string, series ...string) ingest.Source {
	source := file(t, "reply.json", matrix(series...))
	source.Address = address
	return source
}

func TestSavedReplies(t *testing.T) {
	r := read(t, nil,
		saved(t, "cpu.utilization %", `"instance":"a"|10 20 30 40 50`, `"instance":"b"|30 40 _ NaN 50`),
		saved(t, "web.throughput", `"__name__":"requests_total","code":"200"|0 60 180 30 90`, `"__name__":"requests_total","code":"503"|0 6 6 6 6`),
		saved(t, "web.response (ms)", `|5 6 +Inf 8 9`))
	wantColumn(t, r, "cpu.utilization", 0.3, 0.3, 0.5) // the first step of a counter and its reset are not known
	wantColumn(t, r, "web.throughput", 1, 2, 1)
	wantColumn(t, r, "web.failures", 0.1, 0, 0)
	wantColumn(t, r, "web.response", 0.006, math.NaN(), 0.009)

	wantWarning(t, read(t, nil, saved(t, "", "|1 2")), "unmatched-resource", "address: cpu.utilization")
	for says, source := range map[string]ingest.Source{
		"not a share":    saved(t, "cpu.utilization", "|45 50"),
		"idle share":     saved(t, "cpu.utilization", `"mode":"idle"|0.5 0.5`),
		"is a counter":   saved(t, "cpu.utilization", `"__name__":"node_cpu_seconds_total"|1 2`),
		"2 series":       saved(t, "response", `"a":"1"|1 2`, `"a":"2"|1 2`),
		"no values":      saved(t, "throughput", "|NaN NaN"),
		"is an error: x": file(t, "reply.json", `{"status":"error","errorType":"bad_data","error":"x"}`),
	} {
		wantError(t, nil, []ingest.Source{source}, says)
	}
}

func TestSavedRepliesGoByLabelsAndValues(t *testing.T) {
	r := read(t, nil,
		saved(t, "cpu.count", `"__name__":"system_cpu_count"|4 4 4 4 4`),
		saved(t, "jobs.throughput", `"__name__":"requests_per_second_sum"|5 3 6 2 4`),
		saved(t, "web.throughput", `"response_code":"200","grpc_response_status":"0"|80 80 80 80 80`, `"response_code":"101"|9 9 9 9 9`, `"protocol":"sse"|9 9 9 9 9`,
			`"response_code":"0"|1 1 1 1 1`, `"response_code":"200","grpc_response_status":"14"|2 2 2 2 2`,
			`"status_code":"STATUS_CODE_ERROR"|4 4 4 4 4`, `"http.response.status_code":"503"|8 8 8 8 8`))
	wantColumn(t, r, "cpu.count", 4, 4, 4, 4, 4)
	wantColumn(t, r, "jobs.throughput", 5, 3, 6, 2, 4)
	wantColumn(t, r, "web.throughput", 80, 80, 80, 80, 80)
	wantColumn(t, r, "web.failures", 15, 15, 15, 15, 15)

	partial := file(t, "reply.json", strings.Replace(matrix("|1 2"), `"data"`, `"isPartial":true,"data"`, 1))
	partial.Address = "throughput"
	wantWarning(t, read(t, nil, partial), "partial-data", "storage nodes")
}

// server answers each query with the reply for the first phrase that it holds.
func server(t *testing.T, phrasesAndReplies ...string) *ingest.Prometheus {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reply := matrix()
		for i := len(phrasesAndReplies) - 2; i >= 0; i -= 2 {
			if strings.Contains(r.FormValue("query"), phrasesAndReplies[i]) {
				reply = phrasesAndReplies[i+1]
			}
		}
		_, _ = w.Write([]byte(reply))
	}))
	t.Cleanup(s.Close)
	return &ingest.Prometheus{URL: s.URL, Range: "2026-03-10T09:00:00Z..2026-03-10T09:02:00Z", Step: "1m"}
}

func TestQueries(t *testing.T) {
	p := server(t, "rate(served[1m])", matrix("|5 7"), "cores", matrix("|4 6"))
	p.Queries = []ingest.Query{{Address: "throughput", PromQL: "rate(served[$step])"}, {Address: "cpu.count", PromQL: "cores"}, {Address: "failures", PromQL: "none"}}
	site := openSite(models.Workload{Name: "web"})
	r := read(t, site, ingest.Source{Prometheus: p})
	wantColumn(t, r, "web.throughput", 5, 7)
	wantColumn(t, r, "cpu.count", 4, 6)

	p.Queries = []ingest.Query{{Address: "web.response", PromQL: "none"}}
	wantError(t, site, []ingest.Source{{Prometheus: p}}, "web.response: no values from 2026-03-10 09:00:00 to")
	p.Queries[0].Address = "web.respnse"
	wantError(t, site, []ingest.Source{{Prometheus: p}}, `did you mean "web.response"`)
	p.TokenEnv = "UNSET"
	wantError(t, site, []ingest.Source{{Prometheus: p}}, "token_env")
}

func TestHTTPPresetSortsRoutes(t *testing.T) {
	const browse, health = `"method":"get","uri":"/browse/{id}"|`, `"method":"GET","uri":"/health"|`
	p := server(t,
		"http_server_requests_seconds_sum", matrix(browse+"0.8 _", health+"0 0"),
		"STATUS_CODE_ERROR", matrix(browse+"8 _", health+"1 1"),
		"http_server_requests_seconds_count", matrix(browse+"10 _", health+"1 1"))
	p.Presets = []string{"http"}
	r := read(t, openSite(models.Workload{Name: "web", Match: "^GET /browse"}), ingest.Source{Prometheus: p})
	wantColumn(t, r, "web.throughput", 8, 0)
	wantColumn(t, r, "web.failures", 2, 0)
	wantColumn(t, r, "web.response", 0.1, math.NaN())
	wantWarning(t, r, "unmatched-requests", "120 requests, such as GET /health, fit no workload")

	if r = read(t, nil, ingest.Source{Prometheus: p}); fmt.Sprint(r.Observations.Routes) != "[{browse ^GET /browse(/|$)} {health ^GET /health(/|$)}]" {
		t.Errorf("routes %v", r.Observations.Routes)
	}
	both := server(t, "http_server_requests_seconds", matrix(browse+"1 1"), "traefik", matrix("|1 1"))
	both.Presets = []string{"http"}
	wantWarning(t, read(t, nil, ingest.Source{Prometheus: both}), "several-metrics", "others in traefik_service_request_duration_seconds")

	p.Presets = []string{"nod"}
	wantError(t, nil, []ingest.Source{{Prometheus: p}}, `did you mean "node"`)
}
