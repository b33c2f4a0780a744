package table

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

func TestHeadersAreKnownByTheirWords(t *testing.T) {
	for want, names := range map[string][]string{
		"users 1":              {"Number_of_threads", "numClients", "nclients", "Concurrent Users", "max_concurrency", "queue_depth", "client_count"},
		"throughput 1":         {"throughput_rps", "req_per_sec", "sql_transactions_per_sec", "Hits/s", "ops_sec", "http_reqs_rate", "Throughput (records/s)", "median_rps"},
		"throughput 1000":      {"kops", "ktps", "Throughput (k/s)", "throughput_kops", "Throughput (x1000 req/s)", "TPS (thousands)"},
		"throughput 1e+06":     {"Mops/s"},
		"throughput 0.01667":   {"tpmC", "req/min"},
		"rate 1":               {"target_rps", "offered rate"},
		"response 0.001":       {"latency_ms_avg", "avgResponseTimeMs", "Avg. Latency (ms)", "mean_ms", "client_latency_ms", "top k latency (ms)"},
		"response 1e-06":       {"lat_mean_us"},
		"p95 0.001":            {"p95Ms", "lat_95_ms", "Response Time p95 (ms)"},
		"cpu.utilization 0.01": {"cpu_percent", "CPUUtil (%)", "server_cpu_pct"},
	} {
		for _, name := range names {
			if a, scale, err := Heading(name); err != nil || fmt.Sprintf("%s %.4g", a, scale) != want {
				t.Errorf("%q is %v times %v, want %s: %v", name, a, scale, want, err)
			}
		}
	}
	for _, name := range []string{
		"Max. latency", "latency_stddev_ms", "Throughput (MB/s)", "throughput_gbps", "tokens_per_sec", "files_per_sec",
		"requests_per_client", "mean_ttft_ms", "client_cpu_percent", "cpu_max", "error_rate", "98% Latency",
	} {
		if a, _, err := Heading(name); err == nil {
			t.Errorf("%q is read as %s", name, a)
		}
	}
}

func TestLittlesLawChoosesColumns(t *testing.T) {
	const want = "[users=1] [response=0.01 throughput=100] [users=4] [response=0.02 throughput=200] [users=10] [response=0.04 throughput=250]"
	for _, text := range []string{
		"threads,qps,tps,lat_ms\n1,2000,100,10\n4,4000,200,20\n10,5000,250,40\n",
		"threads,connections,rps,lat_ms\n1,1,100,10\n2,4,200,20\n4,10,250,40\n",
		"size,load,rps,lat_ms\n64,1,100,10\n64,4,200,20\n64,10,250,40\n",
		"users,bytes_per_sec,orders_per_sec,lat_ms\n1,100,100,10\n4,200,200,20\n10,250,250,40\n",
		"users,tps,Min,Average\n1,100,9,10\n4,200,19,20\n10,250,39,40\n",
		"Usuarios,Rendimiento (req/s),Tiempo de respuesta (ms)\n1,100,10\n4,200,20\n10,250,40\n",
		"users,tps,latency\n1,100,1e7\n4,200,2e7\n10,250,4e7\n",
	} {
		out, err := readAs(Text(), text)
		if err != nil || spell(out.Table) != want {
			t.Errorf("%q: %s, %v", text, spell(out.Table), err)
		}
		readertest.WantDiagnostic(t, out.Diagnostics, "read-columns: fits Little's law", models.Note)
	}
}

func TestTheReadingIsHeldAgainstLittlesLaw(t *testing.T) {
	for row, says := range map[string]string{"50,40,20": "is 1.6% of the users, so", "2,40,100": "breaks Little's law"} {
		out, _ := readAs(Text(), "concurrency,avg_latency_ms,throughput_rps\n"+row+"\n")
		readertest.WantDiagnostic(t, out.Diagnostics, "read-columns: "+says, models.Note)
	}
}

func TestColumnsAreChosen(t *testing.T) {
	for text, want := range map[string]string{
		"size,tps,lat_ms\n7,100,10\n5,200,20\n6,250,40\n":                  "[] [response=0.01 throughput=100] [] [response=0.02 throughput=200] [] [response=0.04 throughput=250]",
		"users,requests,completed,req_per_sec\n1,200,200,10\n":             "[users=1] [throughput=10]",
		"users,total_rps,success_rps\n1,10,9\n":                            "[users=1] [throughput=9]",
		"qps,actual_qps\n10,9\n":                                           "[rate=10/s] [throughput=9]",
		"request_rate,request_throughput\n10,9\n":                          "[rate=10/s] [throughput=9]",
		"threads,active,cpu %\n20,41000,50\n":                              "[] [cpu.utilization=0.5]",
		"Reads\nclients,tps\n,1/s\n1,9\nWrites\nclients,tps\n,1/min\n1,60": "[users=1] [throughput=9] [users=1] [throughput=1]",
	} {
		if out, err := readAs(Text(), text); err != nil || spell(out.Table) != want {
			t.Errorf("%q: %s, want %s: %v", text, spell(out.Table), want, err)
		}
	}
}

// requests are 200 in 20 seconds, at uneven times, that take 30 and 50 ms in turn. Every tenth pair fails.
func requests(header string, row func(at float64, ms, status int) string) string {
	text := header + "\n"
	for i := range 200 {
		status := 200
		if i%20 < 2 {
			status = 503
		}
		text += row(1772445600+float64(i)/10+float64(i%3)/50, 30+i%2*20, status) + "\n"
	}
	return text
}

func TestRowsOfSingleRequests(t *testing.T) {
	plain := func(at float64, ms, status int) string { return fmt.Sprintf("%.2f,%d,%d", at, ms, status) }
	for _, text := range []string{
		requests("Start Time,Latency (ms),Response Code", plain),
		requests("timestamp,elapsed,status", plain),
		requests("timestamp,latency_ms,error", func(at float64, ms, status int) string {
			if status != 200 {
				return fmt.Sprintf("%.2f,-1,connection reset", at)
			}
			return fmt.Sprintf("%.2f,%d,", at, ms)
		}),
		requests("timestamp,latency_ms,error,status", func(at float64, ms, status int) string { return fmt.Sprintf("%.2f,%d,,%d", at, ms, status) }),
		strings.Replace(requests("start,latency_ms,code,,Mean,99th Percentile", plain), ",503\n", ",503,,40,50\n", 1),
		requests("ts,thread,duration_ms,success", func(at float64, ms, status int) string {
			return fmt.Sprintf("%.2f,%d,%d,%t", at, ms%7, ms, status == 200)
		}),
	} {
		out, err := readAs(Text(), text)
		if got := out.Requests.Totals(); err != nil || got.Completions != 180 || got.Errors != 20 || math.Abs(got.Response-0.04) > 1e-9 {
			t.Errorf("%.60q: %+v, %v", text, got, err)
		}
	}
	out, err := readAs(Text(), requests("time,latency_ms,status,concurrency", func(at float64, ms, status int) string { return plain(at, ms, status) + ",4" }))
	if err != nil || len(out.Runs) != 1 || out.Runs[0].Users != 4 || math.Abs(out.Runs[0].Throughput-9) > 0.05 {
		t.Errorf("runs %+v, want 9/s by 4 users: %v", out.Runs, err)
	}
}

func TestStatedColumns(t *testing.T) {
	out := &record.File{}
	hints := record.Hints{Columns: []record.Column{{Name: "last", Meaning: "users"}, {Name: "Zeit (ms)", Meaning: "response"}, {Name: "tps", Meaning: "ignore"}}}
	err := Text().Read(&record.Input{Reader: strings.NewReader("Last;clients;Zeit (ms);tps\n3;1;2,5;9\n"), Hints: hints}, out)
	if want := "[users=3] [response=0.0025]"; err != nil || spell(out.Table) != want {
		t.Errorf("%s, want %s: %v", spell(out.Table), want, err)
	}
	for _, meaning := range []string{"banana", "response (kg)", ""} {
		if CheckMeaning(meaning) == nil {
			t.Errorf("%q passes for a meaning", meaning)
		}
	}
}
