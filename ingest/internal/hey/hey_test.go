package hey

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

const plain = `
Summary:
  Total:	10.0000 secs
  Slowest:	0.0900 secs
  Average:	0.0200 secs
  Requests/sec:	400.0000

  Total data:	4000 bytes

Response time histogram:
  0.010 [404]	|■
  0.090 [3596]	|■■■■■■■■■

Latency distribution:
  50% in 0.0180 secs
  95%% in 0.0400 secs

Details (average, fastest, slowest):
  resp wait:	0.0190 secs, 0.0010 secs, 0.0800 secs

Status code distribution:
  [200]	3900 responses
  [302]	100 responses
`

const plainTotals = " good 4000 throughput 400 response 0.02 p50 0.018 p95 0.04"

func heyCases() []readertest.Case {
	return []readertest.Case{{
		Name: "only a command tells the load",
		Text: "$ hey -z 10s -c 8 http://shop/\n" + plain + plain + "+ ./hey -z 10s \\\n -c=16 http://shop/\n" + plain +
			"hey -c 1 http://shop/\nhey -c 2 http://shop/\n" + plain + "hey -c 40 -q 10 http://shop/\n" + plain,
		Want: "run users 8" + plainTotals + "\nrun" + plainTotals + "\nrun users 16" + plainTotals + "\nrun" + plainTotals + "\nrun rate 400" + plainTotals,
	}, {
		Name: "after a date",
		Text: "2024-03-25T10:00:00+00:00" + plain,
		Want: "run from 10:00:00Z" + plainTotals,
	}, {
		Name: "an error's number is a count, not a status",
		Text: `Summary:
  Total:	10.0000 secs
  Slowest:	0.0900 secs
  Average:	0.0200 secs
  Requests/sec:	100.0000
Status code distribution:
  [200]	600 responses
  [503]	100 responses

Error distribution:
  [200]	Get "http://shop/": context deadline exceeded (Client.Timeout exceeded while awaiting headers)
  [100]	Get "http://shop/": dial tcp 192.0.2.1:80: connect: connection refused
`,
		Want:  "run good 600 failed 300 throughput 60 response 0.02\nunserved 100",
		Warns: "biased-response: 300 requests without a reply",
	}, {
		// 50 workers at 50,000 a second take 1 ms each.
		Name: "past a million replies",
		Text: `Summary:
  Total:	60.0000 secs
  Slowest:	0.0900 secs
  Average:	0.0030 secs
  Requests/sec:	50000.0000
Status code distribution:
  [200]	1000000 responses
`,
		Want:  "run good 3e+06 throughput 50000 response 0.001",
		Notes: "limited-recording: first million",
	}, {
		Name:  "cut before the statuses",
		Text:  strings.Split(plain, "Status")[0],
		Want:  "run" + plainTotals,
		Warns: "missing-field: status codes",
	}, {
		Name:  "cut before the throughput",
		Text:  plain + strings.Split(plain, "Requests/sec")[0],
		Want:  "run" + plainTotals,
		Warns: "incomplete-run: line 25",
	}, {
		Name:  "too quick for four decimals",
		Text:  strings.NewReplacer("0.0200", "0.0002", "0.0180", "0.0001").Replace(plain),
		Want:  "run good 4000 throughput 400 response 0.0002 p95 0.04",
		Warns: "biased-response: rounded",
	}}
}

func ohaCases() []readertest.Case {
	return []readertest.Case{{
		Name: "another unit, and requests cut off at the end",
		Text: `oha -z 10s -c 8 --no-tui http://shop/
Summary:
  Success rate:	100.00%
  Total:	10000.0000 ms
  Slowest:	90.0000 ms
  Average:	20.0000 ms
  Requests/sec:	400.8000

Response time distribution:
  50.00% in 18.0000 ms
  99.00% in 60.0000 ms
  99.90% in 80.0000 ms

Status code distribution:
  [200] 3990 responses
  [500] 10 responses

Error distribution:
  [8] aborted due to deadline
`,
		Want: "run users 8 good 3990 failed 10 throughput 399 response 0.02 p50 0.018 p99 0.06 p999 0.08",
	}}
}

func jsonCases() []readertest.Case {
	return []readertest.Case{{
		Name: "two runs, of which one found no server",
		Text: `{"summary": {"successRate": 1.0, "total": 10.0, "average": 0.02, "requestsPerSec": 400.8},
 "latencyPercentiles": {"p50": 0.018, "p99": 0.06, "p99.9": 0.08},
 "statusCodeDistribution": {"200": 3990, "500": 10}, "errorDistribution": {"aborted due to deadline": 8}}
{"summary": {"total": 1.0, "average": null, "requestsPerSec": 50}, "latencyPercentiles": {"p50": null},
 "statusCodeDistribution": {}, "errorDistribution": {"Connection refused (os error 111)": 50}}
`,
		Want:  "run good 3990 failed 10 throughput 399 response 0.02 p50 0.018 p99 0.06 p999 0.08\nrun good 0 throughput 0\nunserved 50",
		Warns: "biased-response: line 4",
	}}
}

func csvCases() []readertest.Case {
	const header = "response-time,DNS+dialup,DNS,Request-write,Response-delay,Response-read,status-code,offset\n"
	return []readertest.Case{{
		Name: "a run under each header",
		Text: header + "0.5000,0,0,0,0,0,200,1.0000\n0.1000,0,0,0,0,0,500,1.5000\n0.5000,0,0,0,0,0,200,2.5000\n" +
			header + "0.2500,0,0,0,0,0,200,0.0000\n0.2500,0,0\n",
		Want: "run good 2 failed 1 throughput 1 response 0.5 p50 0.504989\nrun good 1 throughput 4 response 0.25\nskipped 1 from line 7", // a sketch is within 1%
	}}
}

func TestText(t *testing.T) { readertest.Run(t, Text(), heyCases()) }

func TestOhaText(t *testing.T) { readertest.Run(t, OhaText(), ohaCases()) }

func TestOhaJSON(t *testing.T) { readertest.Run(t, OhaJSON(), jsonCases()) }

func TestCSV(t *testing.T) {
	readertest.Run(t, CSV(), csvCases())
	readertest.Run(t, OhaCSV(), []readertest.Case{{
		Name: "oha",
		Text: "request-start,DNS,DNS+dialup,Response-delay,request-duration,bytes,status\n0.1,0,0,0.2,0.25,12,200\n",
		Want: "run good 1 throughput 4 response 0.25",
	}})
}

func FuzzText(f *testing.F) { readertest.Fuzz(f, Text(), append(heyCases(), ohaCases()...)) }

func FuzzOhaJSON(f *testing.F) { readertest.Fuzz(f, OhaJSON(), jsonCases()) }

func FuzzCSV(f *testing.F) { readertest.Fuzz(f, CSV(), csvCases()) }
