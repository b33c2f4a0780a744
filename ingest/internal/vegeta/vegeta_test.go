package vegeta

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func textCases() []readertest.Case {
	return []readertest.Case{{
		Name: "the statuses are finer than the ratio",
		Text: `Requests      [total, rate, throughput]         120000, 1000.01, 999.97
Duration      [total, attack, wait]             2m0s, 2m0s, 2.1ms
Latencies     [min, mean, 50, 90, 95, 99, max]  310µs, 2.5ms, 900.5µs, 4ms, 6ms, 1.2s, 3s
Bytes In      [total, mean]                     240000, 2.00
Success       [ratio]                           100.00%
Status Codes  [code:count]                      0:1  200:119990  302:7  503:2
Error Set:
503 Service Unavailable
`,
		Want: "run rate 1000.01 good 119997 failed 3 throughput 999.97 response 0.0025 p50 0.0009005 p90 0.004 p95 0.006 p99 1.2",
	}, {
		Name: "an old release, overloaded, and then cut short",
		Text: `Requests      [total, rate]            1000, 100.00
Duration      [total, attack, wait]    20s, 10s, 10s
Latencies     [mean, 50, 95, 99, max]  5s, 4s, 9s, 10s, 11s
Success       [ratio]                  80.00%
Status Codes  [code:count]             0:200
Requests      [total, rate]            2000, 200.00
`,
		Want:  "run rate 100 good 800 failed 200 throughput 40 response 5 p50 4 p95 9 p99 10",
		Warns: "incomplete-run: line 6",
	}, {
		Name: "a release that prints no rate",
		Text: "Requests\t[total]\t500\nDuration\t[total, attack, wait]\t12.5s, 10s, 2.5s\nSuccess\t[ratio]\t100.00%\n",
		Want: "run rate 50 good 500 throughput 40",
	}}
}

func jsonCases() []readertest.Case {
	report := func(earliest, figures string) string {
		return `{"latencies":{"total":1,"mean":2500000,"50th":2000000,"99th":9000000},"bytes_out":{"total":0},"earliest":"` + earliest + `",` +
			figures + `,"wait":0,"status_codes":{},"errors":[]}` + "\n"
	}
	return []readertest.Case{{
		Name: "an interim report, the final one, and another attack",
		Text: report("2024-03-25T12:00:00+02:00", `"duration":5000000000,"requests":500,"rate":100,"throughput":100,"success":1`) +
			report("2024-03-25T12:00:00+02:00", `"duration":10000000000,"requests":1000,"rate":100,"throughput":100,"success":1`) +
			report("2024-03-25T12:01:00+02:00", `"duration":10000000000,"requests":2000,"rate":200,"success":0.75`),
		Want: `run from 10:00:00Z rate 100 good 1000 throughput 100 response 0.0025 p50 0.002 p99 0.009
			run from 10:01:00Z rate 200 good 1500 failed 500 throughput 150 response 0.0025 p50 0.002 p99 0.009`,
		Warns: "biased-response: failed requests",
		Notes: "rows-left-out: only the last",
	}}
}

func TestText(t *testing.T) { readertest.Run(t, Text(), textCases()) }

func TestJSON(t *testing.T) { readertest.Run(t, JSON(), jsonCases()) }

func FuzzText(f *testing.F) { readertest.Fuzz(f, Text(), textCases()) }

func FuzzJSON(f *testing.F) { readertest.Fuzz(f, JSON(), jsonCases()) }
