package grafana

import (
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
)

func cases() []readertest.Case {
	at := func(address string) record.Hints { return record.Hints{Address: address} }
	return []readertest.Case{{
		Name: "the processors' modes",
		Text: `"Time","Busy System","Busy User","Busy Iowait","Busy Other","Idle"
1711360800000,0.1,0.3,0.05,0,0.54
1711360830000,NaN,NaN,NaN,NaN,NaN
1711360860000,0.01,0.01,0,0,0.3
1711360890000,0,0,0,0,1
`,
		Want:  "2024-03-25 10:00:00Z for 30 cpu 0.41\n2024-03-25 10:01:30Z for 30 cpu 0",
		Notes: "rows-left-out: do not add up",
	}, {
		Name: "formatted for Excel",
		Text: "sep=;\n\"Time\";\"System - in the kernel\";\"User - in programs\";\"Idle - waiting\"\n" +
			"2024-03-25 11:00:00;10%;30.5%;59.5%\n2024-03-25 11:01:00;5%;5%;90%\n",
		Want: "2024-03-25 11:00:00 for 60 cpu 0.405\n2024-03-25 11:01:00 for 60 cpu 0.1",
	}, {
		Name:  "modes in cores",
		Text:  "\"Time\",\"idle\",\"user\",\"system\"\n1711360800000,6,1,1\n",
		Fails: "add up to 8",
	}, {
		Name:  "a query is not in the file",
		Text:  "\"Time\",\"Requests\"\n1711360800000,5\n1711360860000,6\n",
		Warns: "unmatched-resource: address: throughput",
	}, {
		Name:  "units that change from row to row overrule the address's",
		Text:  "\"Time\",\"shop\"\n2024-03-25 10:00:00,980 ms\n2024-03-25 10:01:00,1.20 s\n2024-03-25 10:02:00,850 µs\n2024-03-25 10:03:00,soon\n",
		Hints: at("response (ms)"),
		Want:  "row 10:00:00 for 60 response 0.98\nrow 10:01:00 for 60 response 1.2\nrow 10:02:00 for 60 response 0.00085\nskipped 1 from line 5",
	}, {
		Name:  "rates by status, of pods that come and go",
		Text:  `"Time","{code=""200"",pod=""a""}","{code=""200"",pod=""b""}","5xx"` + "\n1711360800000,1.20K req/s,,3 req/s\n1711360860000,900 req/s,400 req/s,null\n",
		Hints: at("web.throughput"),
		Want:  "row 10:00:00 for 60 web.throughput 1200 web.failures 3\nrow 10:01:00 for 60 web.throughput 1300",
		Notes: "assumed-layout: sum of 3 series",
	}, {
		Name:  "a total beside its parts",
		Text:  "\"Time\",\"cart\",\"search\",\"Total\"\n1711360800000,1,2,3\n1711360860000,2,2,4\n",
		Hints: at("throughput"),
		Want:  "row 10:00:00 for 60 throughput 3\nrow 10:01:00 for 60 throughput 4",
	}, {
		Name: "the old layout",
		Text: "Series;Time;Value\ncpu(host=a,);2024-03-25T10:00:00.000Z;40\ncpu(host=a,);2024-03-25T10:01:00.000Z;50\n" +
			"cpu(host=b,);2024-03-25T10:00:00.000Z;60\ncpu(host=b,);2024-03-25T10:01:00.000Z;null\n",
		Hints: at("cpu.utilization %"),
		Want:  "row 10:00:00 for 60 cpu.utilization 0.5\nrow 10:01:00 for 60 cpu.utilization 0.5",
		Warns: "several-hosts: mean of 2 series",
	}, {
		Name:  "the old layout, with a separator after each row",
		Text:  "Series;Time;Value;\nshop;2024-03-25T10:00:00.000Z;40;\nshop;2024-03-25T10:01:00.000Z;50;\n",
		Hints: at("throughput"),
		Want:  "row 10:00:00 for 60 throughput 40\nrow 10:01:00 for 60 throughput 50",
	}, {
		Name:  "grouped thousands",
		Text:  "Time;shop\n2024-03-25T11:00:00+01:00;1,200\n2024-03-25T11:01:00+01:00;1,300.5\n",
		Hints: at("throughput"),
		Want:  "row 10:00:00 for 60 throughput 1200\nrow 10:01:00 for 60 throughput 1300.5",
	}, {
		Name:  "thousands or decimals",
		Text:  "Time;shop\n2024-03-25T11:00:00+01:00;1,200\n",
		Fails: "decimals or thousands",
	}, {
		Name:  "another unit than the address has",
		Text:  "\"Time\",\"shop\"\n1711360800000,40%\n1711360860000,50%\n",
		Hints: at("response"),
		Fails: "holds percentages",
	}, {
		Name:  "bytes",
		Text:  "\"Time\",\"shop\"\n1711360800000,40 MiB\n1711360860000,50 MiB\n",
		Hints: at("throughput"),
		Fails: "such as bytes",
	}}
}

func TestTablesAreLeftAlone(t *testing.T) {
	for _, text := range []string{
		"\"Time\",\"throughput\",\"note\"\n1711360800000,5,a\n",
		"time,throughput,user,system,idle\n1711360800,5,10,10,80\n",
		"Time,Temperature\n2024-03-25 10:00:00,21\n",
	} {
		if detect(text) {
			t.Errorf("took %q for an export", text)
		}
	}
}

func TestRead(t *testing.T) { readertest.Run(t, Format(), cases()) }

func FuzzRead(f *testing.F) { readertest.Fuzz(f, Format(), cases()) }
