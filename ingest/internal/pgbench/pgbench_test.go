package pgbench

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func reportCases() []readertest.Case {
	return []readertest.Case{{
		Name: "an old run and a new one",
		Text: `transaction type: TPC-B (sort of)
number of clients: 2
number of transactions actually processed: 1000/1000
latency average: 0.000 ms
tps = 190.000000 (including connections establishing)
tps = 200.000000 (excluding connections establishing)
pgbench (17.2)
transaction type: <builtin: TPC-B (sort of)>
number of clients: 8
duration: 10 s
number of transactions actually processed: 4000
number of failed transactions: 5 (0.125%)
latency average = 19.975 ms (including failures)
tps = 400.000000 (without initial connection time)
`,
		Want: `run users 2 good 1000 throughput 200
			run users 8 good 4000 failed 5 throughput 400 response 0.019975`,
		Notes: "limited-recording: did not time",
	}, {
		Name: "two scripts",
		Text: `transaction type: multiple scripts
number of clients: 4
number of transactions actually processed: 1000
latency average = 40.000 ms
latency stddev = 3.000 ms
tps = 100.000000 (without initial connection time)
SQL script 1: read.sql
 - weight: 3 (targets 75.0% of total)
 - 750 transactions (75.0% of total, tps = 75.000000)
 - latency average = 20.000 ms
SQL script 2: write.sql
 - 250 transactions (25.0% of total, tps = 25.000000)
 - number of failed transactions: 0 (0.000%)
 - latency average = 100.000 ms
`,
		Want: `run users 4 good 1000 throughput 100 response 0.04
			part read.sql good 750 throughput 75 response 0.02
			part write.sql good 250 throughput 25 response 0.1`,
	}, {
		Name: "a fixed rate",
		Text: `transaction type: a.sql
number of clients: 4
duration: 10 s
number of transactions actually processed: 900
number of transactions skipped: 100 (10.000%)
latency average = 5.000 ms
latency stddev = 1.000 ms
rate limit schedule lag: avg 0.500 (max 9.000) ms
tps = 90.000000 (without initial connection time)
`,
		Want: `run users 4 rate 100 good 900 throughput 90 response 0.005
			unserved 100`,
		Warns: "load-not-reached: skipped",
	}, {
		Name: "not steady",
		Text: `progress: 1.0 s, 100.0 tps, lat 10.000 ms stddev 1.000
progress: 2.0 s, 100.0 tps, lat 10.000 ms stddev 1.000
progress: 3.0 s, 50.0 tps, lat 20.000 ms stddev 1.000
progress: 4.0 s, 50.0 tps, lat 20.000 ms stddev 1.000
transaction type: a.sql
number of clients: 1
number of transactions actually processed: 300
tps = 75.000000 (without initial connection time)
`,
		Want:  "run users 1 good 300 throughput 75",
		Warns: "unsteady-run: 100/s in the first half and 50/s",
	}, {
		Name: "interrupted",
		Text: `progress: 1.0 s, 100.0 tps, lat 10.000 ms stddev 1.000
`,
		Warns: "incomplete-run: let pgbench finish",
	}, {
		Name: "times from date and from progress lines",
		Text: `2024-03-25T11:00:00+01:00
transaction type: a.sql
number of clients: 1
duration: 10 s
tps = 75.000000 (without initial connection time)
1711360815
progress: 1711360825.000 s, 90.0 tps, lat 22.000 ms stddev 1.000
progress: 1711360830.000 s, 90.0 tps, lat 22.000 ms stddev 1.000
transaction type: a.sql
number of clients: 2
duration: 10 s
tps = 90.000000 (without initial connection time)
`,
		Want: `run from 10:00:00Z users 1 throughput 75
			run from 10:00:20Z users 2 throughput 90`,
	}}
}

func TestReport(t *testing.T) { readertest.Run(t, Report(), reportCases()) }

func FuzzReport(f *testing.F) { readertest.Fuzz(f, Report(), reportCases()) }

func transactionLogCases() []readertest.Case {
	return []readertest.Case{{
		Name: "words for a latency",
		Text: `0 1 2000 0 1711360800 1000 15
1 1 4000 0 1711360800 3000 20
0 2 serialization 0 1711360800 5000 10
1 2 skipped 0 1711360800 6000 9000
0 3 20
`,
		Want: `requests good 2 failed 1 response 0.003
			unserved 1
			skipped 1 from line 5`,
		Warns: "load-not-reached: skipped",
	}, {
		Name: "sampled",
		Text: `0 7 2000 0 1711360800 1000
0 19 2000 0 1711360801 1000
`,
		Want:  "requests good 2 response 0.002",
		Warns: "sampled-log: --sampling-rate",
	}}
}

func TestTransactionLog(t *testing.T) { readertest.Run(t, TransactionLog(), transactionLogCases()) }

func FuzzTransactionLog(f *testing.F) { readertest.Fuzz(f, TransactionLog(), transactionLogCases()) }

func aggregateLogCases() []readertest.Case {
	return []readertest.Case{{
		Name: "with failures",
		Text: `1711360800 100 500000 2600000000 4000 9000 0 0 0 0 0 3 3 2 1
1711360805 300 300000 310000000 900 1200 0 0 0 0 0 0 0 0 0
`,
		Want:  "requests good 400 failed 3 response 0.002",
		Notes: "limited-recording: each thread",
	}, {
		Name: "old, where the later columns are lag and skipped",
		Text: `1711360800 100 500000 2600000000 4000 9000 800 7000 1 20 4
`,
		Want: `requests good 100 response 0.005
			unserved 4`,
		Warns: "load-not-reached: skipped",
	}}
}

func TestAggregateLog(t *testing.T) { readertest.Run(t, AggregateLog(), aggregateLogCases()) }

func FuzzAggregateLog(f *testing.F) { readertest.Fuzz(f, AggregateLog(), aggregateLogCases()) }
