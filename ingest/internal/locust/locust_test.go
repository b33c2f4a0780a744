package locust

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

func statsCases() []readertest.Case {
	return []readertest.Case{{
		Name: "failures are among the requests",
		Text: `Type,Name,Request Count,Failure Count,Median Response Time,Average Response Time,Requests/s,50%,95%
GET,/a,600,0,9,10,60,9,20
POST,/a,400,100,30,35,40,30,N/A
,Aggregated,1000,100,15,20,100,15,60
`,
		Want: `run good 900 failed 100 throughput 90 response 0.02 p50 0.015 p95 0.06
			part GET /a good 600 throughput 60 response 0.01 p50 0.009 p95 0.02
			part POST /a good 300 failed 100 throughput 30 response 0.035 p50 0.03`,
		Warns: "biased-response: include those of the failed",
	}, {
		Name: "an early release, in which they are not",
		Text: `"Method","Name","# requests","# failures","Median response time","Average response time","Requests/s"
"GET","/a",50,0,4,5,2.50
"GET","/b",0,30,0,0,0.00
"None","Total",50,30,4,5,2.50
`,
		Want: `run good 50 failed 30 throughput 2.5 response 0.005 p50 0.004
			part GET /a good 50 throughput 2.5 response 0.005 p50 0.004
			part GET /b good 0 failed 30`,
	}, {
		Name: "no row for all",
		Text: `Type,Name,Request Count,Failure Count,Average Response Time,Requests/s
GET,/a,300,0,10,30
GET,Total,100,0,50,10
`,
		Want: `run good 400 throughput 40 response 0.02
			part GET /a good 300 throughput 30 response 0.01
			part GET Total good 100 throughput 10 response 0.05`,
		Notes: "limited-recording: _stats_history.csv",
	}}
}

func TestStats(t *testing.T) { readertest.Run(t, Stats(), statsCases()) }

func FuzzStats(f *testing.F) { readertest.Fuzz(f, Stats(), statsCases()) }

func historyCases() []readertest.Case {
	return []readertest.Case{{
		Name: "running totals that start again",
		Text: `Timestamp,User Count,Type,Name,Requests/s,Total Request Count,Total Failure Count,Total Average Response Time
1711360800,0,,Aggregated,0,0,0,0.0
1711360801,5,,Aggregated,0,100,0,10
1711360802,5,,Aggregated,99,200,0,20
1711360803,5,,Aggregated,99,200,0,20
1711360811,5,,Aggregated,99,100,0,50
`,
		Want:  "requests users 5 good 300 response 0.03",
		Notes: "assumed-layout: start again",
	}, {
		Name: "endpoints are not counted twice",
		Text: `Timestamp,User Count,Type,Name,Total Request Count,Total Failure Count,Total Average Response Time
1711360800,0,,Aggregated,0,0,0
1711360801,5,GET,/a,30,0,10
1711360801,5,GET,/b,10,0,50
1711360801,5,,Aggregated,40,0,20
1711360802,5,GET,/a,60,0,10
1711360802,5,GET,/b,20,0,50
1711360802,5,,Aggregated,80,0,20
`,
		Want: "requests users 5 good 80 response 0.02",
	}, {
		Name: "the mean is Locust's own, over failures too",
		Text: `Timestamp,User Count,Type,Name,Total Request Count,Total Failure Count,Total Average Response Time
1711360800,5,,Aggregated,0,0,0
1711360801,5,,Aggregated,100,0,10
1711360802,5,,Aggregated,200,100,30
`,
		Want:  "requests users 5 good 100 failed 100 response 0.03",
		Warns: "biased-response: include those of the failed",
	}}
}

func TestHistory(t *testing.T) { readertest.Run(t, History(), historyCases()) }

func FuzzHistory(f *testing.F) { readertest.Fuzz(f, History(), historyCases()) }
