package wrk

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func wrkCases() []readertest.Case {
	return []readertest.Case{{
		Name: "two runs, in any unit",
		Text: `Running 10s test @ http://localhost/
  2 threads and 4 connections
  Thread Stats   Avg      Stdev     Max   +/- Stdev
    Latency   800.00us    0.10ms   2.00ms   90.00%
    Req/Sec     2.50k   100.00     2.70k    70.00%
  Latency Distribution
     50%  750.00us
     75%  900.00us
     90%    1.10ms
     99%    1.80ms
  50000 requests in 10.00s, 1.00MB read
Requests/sec:   5000.00
Transfer/sec:    100.00KB
my script says 50% 9.00s
Running 10m test @ http://localhost/
  2 threads and 900 connections
    Latency     1.50m     2.00s    1.60m   90.00%
  6000 requests in 10.00m, 1.00MB read
Requests/sec:     10.00
`,
		Want: `run users 4 good 50000 throughput 5000 response 0.0008 p50 0.00075 p90 0.0011 p99 0.0018
			run users 900 good 6000 throughput 10 response 90`,
	}, {
		Name: "socket errors are not among the requests",
		Text: `  1 threads and 10 connections
    Latency   100.00ms   10.00ms 200.00ms   90.00%
  1000 requests in 10.00s, 1.00MB read
  Socket errors: connect 1, read 20, write 0, timeout 7
  Non-2xx or 3xx responses: 250
Requests/sec:    100.00
`,
		Want: `run users 10 good 750 failed 250 throughput 75 response 0.1
			unserved 21`,
		Warns: "failed-requests: 21 socket errors",
	}, {
		Name: "connections that the threads do not share out",
		Text: `  4 threads and 10 connections
    Latency     0.00us    0.00us   0.00us    -nan%
  0 requests in 10.00s, 0.00B read
Requests/sec:      0.00
`,
		Want:  "run users 10 good 0 throughput 0",
		Warns: "load-not-reached: opened 8",
	}, {
		Name: "wrk2 behind its schedule",
		Text: `  1 threads and 10 connections
  Thread calibration: mean lat.: 900.000ms, rate sampling interval: 10ms
    Latency     2.00s     1.00s    4.00s    60.00%
  Latency Distribution (HdrHistogram - Recorded Latency)
 50.000%    2.00s 
 99.000%    3.90s 
 99.900%    4.00s 
    3800.000     0.950000         2850        20.00
  Latency Distribution (HdrHistogram - Uncorrected Latency (measured without taking delayed starts into account))
 50.000%  100.00ms
     110.000     0.950000         2850        20.00
  3000 requests in 30.00s, 1.00MB read
Requests/sec:    100.00
`,
		Want:  "run users 10 rate 100 good 3000 throughput 100 response 2 p50 2 p95 3.8 p99 3.9 p999 4",
		Warns: "load-not-reached: fell behind",
	}, {
		Name: "after a date",
		Text: `Mon Mar 25 10:00:00 UTC 2024
  1 threads and 1 connections
  100 requests in 10.00s, 1.00MB read
Requests/sec:     10.00
`,
		Want: "run from 10:00:00Z users 1 good 100 throughput 10",
	}}
}

func TestWrk(t *testing.T) { readertest.Run(t, Format(), wrkCases()) }

func FuzzWrk(f *testing.F) { readertest.Fuzz(f, Format(), wrkCases()) }
