package ab

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func abCases() []readertest.Case {
	return []readertest.Case{{
		Name: "two runs, with prose between",
		Text: `This is ApacheBench, Version 2.3 <$Revision: 1903618 $>

Server Software:        shop
Document Path:          /cart
Document Length:        512 bytes

Concurrency Level:      8
Time taken for tests:   10.000 seconds
Complete requests:      4000
Failed requests:        0
Requests per second:    400.00 [#/sec] (mean)
Time per request:       20.000 [ms] (mean)
Time per request:       2.500 [ms] (mean, across all concurrent requests)

Connection Times (ms)
              min  mean[+/-sd] median   max
Total:          9   20   4.2     19      61

Percentage of the requests served within a certain time (ms)
  50%     19
  66%     21
  90%     26
  95%     30
  99%     44
 100%     61 (longest request)

And with the cache on, where whole milliseconds say too little:
Concurrency Level:      2
Complete requests:      4000
Failed requests:        0
Requests per second:    2500.00 [#/sec] (mean)
Time per request:       0.800 [ms] (mean)
  50%      1
  99%      6
`,
		Want: `run users 8 good 4000 throughput 400 response 0.02 p50 0.019 p90 0.026 p95 0.03 p99 0.044
			run users 2 good 4000 throughput 2500 response 0.0008 p99 0.006`,
	}, {
		Name: "pages of varying length are no failures",
		Text: `Concurrency Level:      4
Complete requests:      1000
Failed requests:        950
   (Connect: 0, Receive: 0, Length: 950, Exceptions: 0)
Requests per second:    100.00 [#/sec] (mean)
Time per request:       40.000 [ms] (mean)
`,
		Want:  "run users 4 good 1000 throughput 100 response 0.04",
		Notes: "assumed-layout: length differs",
	}, {
		Name: "a broken connection counts once, and other statuses count too",
		Text: `Concurrency Level:      4
Complete requests:      1000
Failed requests:        303
   (Connect: 3, Receive: 50, Length: 200, Exceptions: 50)
Non-2xx responses:      150
Requests per second:    100.00 [#/sec] (mean)
Time per request:       40.000 [ms] (mean)
`,
		Want: `run users 4 good 800 failed 200 throughput 80 response 0.04
			unserved 3`,
		Warns: "biased-response: failed requests",
	}, {
		Name: "after a date, and then cut short",
		Text: `2024-03-25T10:00:00+00:00
Concurrency Level:      1
Complete requests:      100
Requests per second:    10.00 [#/sec] (mean)
Server Software:        shop
Concurrency Level:      2
`,
		Want:  "run from 10:00:00Z users 1 good 100 throughput 10",
		Warns: "incomplete-run: line 5",
	}, {
		Name:  "given up",
		Text:  "This is ApacheBench, Version 2.3\napr_socket_recv: Connection reset by peer (104)\nTotal of 12 requests completed\n",
		Warns: "incomplete-run: -r",
	}}
}

func TestAb(t *testing.T) { readertest.Run(t, Format(), abCases()) }

func FuzzAb(f *testing.F) { readertest.Fuzz(f, Format(), abCases()) }
