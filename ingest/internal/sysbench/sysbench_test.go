package sysbench

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func sysbenchCases() []readertest.Case {
	return []readertest.Case{{
		Name: "transactions, then a test without SQL",
		Text: `sysbench 1.0.20 (using system LuaJIT 2.1.0)
Number of threads: 4
[ 5s ] thds: 4 tps: 200.00 qps: 4000.00 (r/w/o: 2800.00/800.00/400.00) lat (ms,99%): 70.00 err/s: 0.00 reconn/s: 0.00
    queries performed:
        total:                40000
    transactions:             2000  (199.90 per sec.)
    queries:                  40000 (3998.00 per sec.)
    ignored errors:           3     (0.30 per sec.)
General statistics:
    total time:               10.0050s
    total number of events:   2000
Latency (ms):
         avg:                 20.00
         99th percentile:     65.00
         sum:                 40000.00
Threads fairness:
    execution time (avg/stddev):   9.9990/0.00
sysbench 1.1.0 (using bundled LuaJIT 2.1.0)
Number of threads: 1
Throughput:
    events/s (eps):           50000.0000
    time elapsed:             10.0000s
    total number of events:   500000
Latency (ms):
         avg:                 0.00
         95th percentile:     0.00
         sum:                 2000.00
`,
		Want: `run users 4 good 2000 failed 3 throughput 199.9 response 0.02 p99 0.065
			run users 1 good 500000 throughput 50000 response 4e-06`,
	}, {
		Name: "release 0.4",
		Text: `sysbench 0.4.12:  multi-threaded system evaluation benchmark
Number of threads: 8
    transactions:                        6000 (100.00 per sec.)
    deadlocks:                           2    (0.03 per sec.)
    total time:                          60.0000s
    total number of events:              6000
    total time taken by event execution: 479.4000
         avg:                                 79.90ms
         approx.  95 percentile:             120.00ms
`,
		Want: "run users 8 good 6000 failed 2 throughput 100 response 0.0799 p95 0.12",
	}, {
		Name: "a target rate, and a run that failed",
		Text: `Running the test with following options:
Number of threads: 8
Target transaction rate: 50/sec
    total time:               10.0000s
    total number of events:   495
         sum:                 990.00
Running the test with following options:
Number of threads: 16
`,
		Want:  "run users 8 rate 50 good 495 throughput 49.5 response 0.002",
		Warns: "incomplete-run: line 8 has no statistics",
	}}
}

func TestSysbench(t *testing.T) { readertest.Run(t, Format(), sysbenchCases()) }

func FuzzSysbench(f *testing.F) { readertest.Fuzz(f, Format(), sysbenchCases()) }
