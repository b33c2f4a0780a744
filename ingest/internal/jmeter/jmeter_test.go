package jmeter

import (
	"strconv"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
)

func csvCases() []readertest.Case {
	return []readertest.Case{{
		Name: "rows that repeat others",
		Text: `timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success,allThreads
1711360800000,300,home,200,OK,T 1-1,text,true,2
1711360800010,100,"a, ""quoted""
label",Non HTTP response code: timeout,,T 1-2,text,false,2
1711360800000,200,home-0,302,Found,T 1-1,text,true,2
1711360800200,100,home-1,200,OK,T 1-1,text,true,2
1711360800200,50,home-1-0,200,OK,T 1-1,text,true,2
1711360800000,300,visit,200,"Number of samples in transaction : 1, number of failing samples : 0",T 1-1,,true,2
1711360800400,100,step,404,Not Found,T 1-2,text,true,2
1711360800500,50,step-1,200,OK,T 1-2,text,true,2
1711360800600,50,ste
`,
		Want: `requests users 2 good 3 failed 1 response 0.15
			skipped 1 from line 11`,
		Notes: "rows-left-out: sub-results",
	}, {
		Name: "semicolons, dates, and a second header",
		Text: `timeStamp;elapsed;label;success
2024/03/25 10:00:00.123;100;a;true
success;label;elapsed;timeStamp
TRUE;a;300;25/03/2024 10:00:01
`,
		Want: "requests good 2 response 0.2",
	}, {
		Name: "no header",
		Text: `1711360800000,100,a,200,OK,T 1-1,text,true,,900,120,3,5,http://h/a,90,0,2
1711360800100,200,a,500,No,T 1-2,text,false,,900,120,3,5,http://h/a,90,0,2
`,
		Want:  "requests users 5 good 1 failed 1 response 0.1",
		Notes: "assumed-layout: no header",
	}, {
		Name: "a row for many requests",
		Text: `timeStamp,elapsed,label,success,SampleCount,ErrorCount
1711360800000,5000,a,false,100,10
1711360801000,500,a,true,10,0
`,
		Want: "requests good 100 failed 10 response 0.05",
	}, {
		Name: "transactions only",
		Text: `timeStamp,elapsed,label,responseMessage,success
1711360800000,400,visit,"Number of samples in transaction : 3, number of failing samples : 0",true
`,
		Want:  "requests good 1 response 0.4",
		Notes: "assumed-layout: each transaction counts",
	}, {
		Name: "times rounded by a spreadsheet",
		Text: `timeStamp,elapsed,label,success
1.71136E+12,400,a,true
`,
		Want:  "skipped 1 from line 2",
		Warns: "doubtful-clock: spreadsheet",
	}, {
		Name: "times that count from the start",
		Text: `timeStamp,elapsed,label,success
0,400,a,true
1500,200,a,true
`,
		Want: "requests good 2 response 0.3",
	}}
}

func TestCSV(t *testing.T) { readertest.Run(t, CSV(), csvCases()) }

func FuzzCSV(f *testing.F) { readertest.Fuzz(f, CSV(), csvCases()) }

func xmlCases() []readertest.Case {
	return []readertest.Case{{
		Name: "nested, with a control character, and still open",
		Text: `<?xml version="1.0" encoding="UTF-8"?>
<testResults version="1.2">
<sample t="500" ts="1711360800000" s="true" lb="visit" rm="Number of samples in transaction : 2, number of failing samples : 0" na="3">
  <httpSample t="300" ts="1711360800000" s="true" lb="a &gt; b" na="3">
    <httpSample t="200" ts="1711360800000" s="true" lb="http://h/style.css" na="3"/>
    <responseData class="java.lang.String">&lt;httpSample t="1"&gt;&#x1b;</responseData>
  </httpSample>
  <httpSample t="100" ts="1711360800300" s="true" lb="c" na="3"/>
</sample>
<httpSample t="900" ts="1711360801000" s="false" lb="c" na="3"/>
<httpSample t="9
`,
		Want: "requests users 3 good 2 failed 1 response 0.2",
	}}
}

func TestXML(t *testing.T) { readertest.Run(t, XML(), xmlCases()) }

func FuzzXML(f *testing.F) { readertest.Fuzz(f, XML(), xmlCases()) }

func TestStampsThatAreEnds(t *testing.T) {
	for _, stampsAreEnds := range []bool{false, true} {
		var out record.File
		c := newCollector(&out)
		for i := range 200 { // a request ends every 10 ms, and every second one is slow
			elapsed, stamp := 5+i%2*300, 1711360800000+10*i
			if !stampsAreEnds {
				stamp -= elapsed
			}
			c.add(sample{stamp: strconv.Itoa(stamp), elapsed: float64(elapsed)})
		}
		if c.close(); c.stampsAreEnds != stampsAreEnds {
			t.Errorf("stamps taken as ends: %v, want %v", c.stampsAreEnds, stampsAreEnds)
		}
	}
}

func TestThreadsOfLoadGeneratorsAddUp(t *testing.T) {
	c := newCollector(&record.File{})
	c.users(&sample{thread: "192.0.2.1:1099-Group 1-1", threads: 10})
	c.users(&sample{thread: "192.0.2.2:1099-Group 1-1", threads: 20})
	if got := c.users(&sample{thread: "192.0.2.1:1099-Group 1-2", threads: 15}); got != 35 {
		t.Errorf("got %g users, want 35", got)
	}
}

func reportCases() []readertest.Case {
	return []readertest.Case{{
		Name: "an Aggregate Report",
		Text: `Label,# Samples,Average,Median,90% Line,95% Line,99% Line,Min,Max,Error %,Throughput
home,600,10,9,15,20,30,1,40,0.000%,60.00000
pay,400,35,30,50,60,90,2,99,1.000%,40.00000
TOTAL,1000,20,15,40,50,80,1,99,0.400%,100.00000
`,
		Want: `run good 996 failed 4 throughput 99.6 response 0.02 p50 0.015 p90 0.04 p95 0.05 p99 0.08
			part home good 600 throughput 60 response 0.01 p50 0.009 p90 0.015 p95 0.02 p99 0.03
			part pay good 396 failed 4 throughput 39.6 response 0.035 p50 0.03 p90 0.05 p95 0.06 p99 0.09`,
	}}
}

func TestReport(t *testing.T) { readertest.Run(t, Report(), reportCases()) }

func FuzzReport(f *testing.F) { readertest.Fuzz(f, Report(), reportCases()) }
