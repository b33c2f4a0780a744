package ingest_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/models"
)

// traces are those of six requests a minute to each of three paths, in a file for each service. Only a search calls the index.
func (s shop) traces(t *testing.T) (web, index ingest.Source) {
	t.Helper()
	var ofWeb, ofIndex strings.Builder
	span := func(to *strings.Builder, service string, trace, id, parent int, name string, start time.Time, millis time.Duration) {
		fmt.Fprintf(to, `{"resourceSpans":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":%q}}]},"scopeSpans":[{"spans":[`+
			`{"traceId":"%032x","spanId":"%016x","parentSpanId":"%016x","name":%q,"kind":2,"startTimeUnixNano":"%d","endTimeUnixNano":"%d"}]}]}]}`+"\n",
			service, trace, id, parent, name, start.UnixNano(), start.Add(millis*time.Millisecond).UnixNano())
	}
	for i := range 6 * len(s.browse) {
		start := s.start.Add(time.Duration(i) * 10 * time.Second)
		span(&ofWeb, "Web", 3*i+1, 1, 0, "GET /browse/{id}", start, 5)
		span(&ofWeb, "Web", 3*i+2, 1, 0, "GET /health", start, 1)
		span(&ofWeb, "Web", 3*i+3, 1, 0, "GET /search", start, 12)
		span(&ofIndex, "index", 3*i+3, 2, 1, "find", start.Add(time.Millisecond), 8)
	}
	return file(t, "web.jsonl", strings.Repeat("\x00", 100_000)+ofWeb.String()), file(t, "index.jsonl", ofIndex.String())
}

func wantProfiles(t *testing.T, r *ingest.Reading, want ...string) {
	t.Helper()
	var got []string
	for _, p := range r.Observations.Graph.Workloads {
		for _, s := range p.Services {
			got = append(got, fmt.Sprintf("%s: %s %.3g visits %.3g s %v", p.Workload, s.Name, s.Visits, s.Self, s.Calls))
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestTracesLeaveTheLoadToLogs(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 10)
	web, index := s.traces(t)
	log, sar := file(t, "access.log", s.log(0, 10)), file(t, "sar.txt", s.sar("web", 0, 0, 10))
	r := read(t, nil, index, web, log, sar)
	wantUtilizationLaw(t, r, 10)
	if diff := cmp.Diff(read(t, nil, log, sar).Observations.Routes, r.Observations.Routes); diff != "" {
		t.Errorf("the traces changed the routes:\n%s", diff)
	}
	wantProfiles(t, r, "browse: Web 1 visits 0.005 s []", "search: Web 1 visits 0.004 s [[index]]", "search: index 1 visits 0.008 s []")
	if wantWarning(t, r, "unmatched-requests", "33.3% of the traced requests"); len(r.Warnings) > 1 {
		t.Errorf("warnings %q", r.Warnings)
	}
	if f := r.Files[1]; f.Completions != 180 || len(f.Services) != 1 || f.Services[0].Visits != 1 {
		t.Errorf("the summary is %+v", f)
	}
}

func TestTracesLeaveTheLoadToTables(t *testing.T) {
	web, index := newShop("2026-03-10T09:00:00Z", 2).traces(t)
	r := read(t, nil, web, index, file(t, "t.csv", "time,throughput,web.utilization\n1773133260,50,0.2\n1773133320,70,0.3\n"))
	wantColumn(t, r, "throughput", 50, 70)
	wantProfiles(t, r, ": web 1 visits 0.00333 s [[index]]", ": index 0.333 visits 0.00267 s []")

	r = read(t, nil, web, index, file(t, "t.csv", "time,Search.throughput,cart.throughput\n1773133260,50,1\n1773133320,70,2\n"))
	wantProfiles(t, r, "Search: Web 1 visits 0.004 s [[index]]", "Search: index 1 visits 0.008 s []")
}

func TestTracesFollowTheSite(t *testing.T) {
	web, index := newShop("2026-03-10T09:00:00Z", 2).traces(t)
	site := openSite(models.Workload{Name: "find", Match: "^GET /search"}, models.Workload{Name: "rest"})
	site.Resources[0].Name = "WEB"
	wantProfiles(t, read(t, site, web, index), "find: WEB 1 visits 0.004 s [[index]]", "find: index 1 visits 0.008 s []", "rest: WEB 1 visits 0.003 s []")
}

func TestTracesAloneGiveADoubtfulLoad(t *testing.T) {
	s := newShop("2026-03-10T09:00:00Z", 3)
	web, index := s.traces(t)
	r := read(t, nil, web, index, file(t, "sar.txt", s.sar("web", 0, 0, 3)))
	wantColumn(t, r, "search.throughput", 0.1, 0.1, 0.1)
	readertest.WantDiagnostic(t, r.Diagnostics, "sampled-log: traced requests", models.Serious)

	r = read(t, nil, file(t, "zipkin.json", `[{"traceId":"1","id":"1","timestamp":1773133200000000,"duration":9,"localEndpoint":{"serviceName":"web"}},
		{"traceId":"2","id":"2","timestamp":1773133900000000,"duration":9,"localEndpoint":{"serviceName":"web"}}]`))
	if wantWarning(t, r, "unknown-load", "a search"); len(r.Observations.Rows) > 0 {
		t.Errorf("a search gave the rows %v", r.Observations.Rows)
	}
}

func TestTracesWithoutRoots(t *testing.T) {
	_, index := newShop("2026-03-10T09:00:00Z", 2).traces(t)
	r := read(t, nil, index)
	if wantWarning(t, r, "incomplete-traces", "100% of the spans"); r.Observations.Graph != nil {
		t.Errorf("got %+v", r.Observations.Graph)
	}
}

func TestProtobufIsNotTakenForOldText(t *testing.T) {
	field := func(tag byte, value string) string { return string([]byte{tag, byte(len(value))}) + value }
	const start, end = "\x39\xff\xff\xff\xff\xff\xff\xff\x17", "\x41\xe7\x03\x01\x01\x01\x01\x01\x18" // no byte is 0
	span := field(0x0a, strings.Repeat("\xe9", 16)) + field(0x12, strings.Repeat("\xe8", 8)) + start + end
	if f := read(t, nil, file(t, "traces.pb", field(0x0a, field(0x12, field(0x12, span))))).Files[0]; f.Format != "otlp" || f.Completions != 1 {
		t.Errorf("the summary is %+v", f)
	}
}
