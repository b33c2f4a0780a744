package spans

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
)

// In each format, web takes 10 ms, of which it waits 6 ms for a call that takes stock 4 ms.
const oneRequest = `requests good 1 response 0.01
	service web visits 1 self 0.004
	service stock visits 1 self 0.004
`

// Without stock's span, the call is web's own time.
const webAlone = "requests good 1 response 0.01\nservice web visits 1 self 0.01\n"

const (
	otlpWeb = `{"resourceSpans":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"web"}}]},"scopeSpans":[{"spans":[` +
		`{"traceId":"5b8efff798038103d269b633813fc60c","spanId":"00000000000000a1","parentSpanId":"","name":"GET /cart","kind":2,` +
		`"startTimeUnixNano":"1711360800000000000","endTimeUnixNano":"1711360800010000000","status":{}},` +
		`{"traceId":"5b8efff798038103d269b633813fc60c","spanId":"00000000000000a2","parentSpanId":"00000000000000a1","name":"say \"}\\","kind":3,` +
		`"startTimeUnixNano":"1711360800002000000","endTimeUnixNano":"1711360800008000000"}]}]}]}` + "\n"
	otlpStock = `{"resourceSpans":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"stock"}}]},"scopeSpans":[{"spans":[` +
		`{"traceId":"5B8EFFF798038103D269B633813FC60C","spanId":"00000000000000b1","parentSpanId":"00000000000000a2","kind":2,` +
		`"startTimeUnixNano":"1711360807003000000","endTimeUnixNano":"1711360807007000000"}]}]}]}` + "\n" // its clock is 7 s ahead
)

func otlpCases() []readertest.Case {
	const metrics = `{"resourceMetrics":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"other"}}]},"scopeMetrics":[]}]}` + "\n"
	return []readertest.Case{{
		Name: "a child before its parent", Text: otlpStock + otlpWeb, Want: oneRequest,
	}, {
		Name: "repeated, among metrics and zeros", Text: "\x00\x00" + metrics + otlpWeb + otlpStock + "\x00\n" + otlpWeb, Want: oneRequest,
	}, {
		Name: "indented", Text: strings.NewReplacer(`,"`, ",\n  \"", "[{", "[\n  {").Replace(otlpWeb + otlpStock), Want: oneRequest,
	}, {
		Name: "an orphan", Text: otlpWeb + strings.Replace(otlpStock, "0a2", "0ff", 1), Want: webAlone,
	}, {
		Name: "a failure", Text: strings.Replace(otlpWeb, `"status":{}`, `"status":{"code":2}`, 1) + otlpStock, Want: "requests good 0 failed 1",
	}, {
		Name: "a span without times", Text: otlpWeb + strings.Replace(otlpStock, "1711360807003000000", "0", 1), Want: webAlone + "skipped 1 from line 2",
	}, {
		Name: "the first line is the end of one", Text: otlpStock[140:] + otlpWeb, Want: webAlone + "skipped 1 from line 1",
	}, {
		Name: "Tempo's, with words, base64 and the resource last",
		Text: `{"batches":[{"instrumentationLibrarySpans":[{"spans":[{"traceId":"AAAAAAAAAABguiq7RPE+rg==","spanId":"cmteMBAvwNA=",` +
			`"kind":"SPAN_KIND_SERVER","startTimeUnixNano":1711360800000000000,"endTimeUnixNano":1711360800010000000}]}],` +
			`"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"web"}}]}}]}`,
		Want: webAlone,
	}, {
		Name: "metrics alone", Text: metrics, Fails: "holds no spans",
	}}
}

func TestLinesCutAnywhereLoseOnlyThemselves(t *testing.T) {
	other := strings.ReplaceAll(otlpStock, "5B8E", "1234")
	for cut := 1; cut < len(other)-1; cut++ {
		text := other[:cut] + "\n" + otlpWeb + otlpStock
		var file record.File
		err := OTLP().Read(&record.Input{Reader: strings.NewReader(text)}, &file)
		if err != nil {
			t.Fatal(err)
		}
		if p := file.Spans.Profile(strings.Clone); p.Requests != 1 || len(p.Services) != 2 || p.Services[0].Name != "web" || file.Skipped != 1 {
			t.Errorf("skipped %d lines and found %+v in %s", file.Skipped, p, text)
		}
	}
}

func jaegerCases() []readertest.Case {
	traceOf := func(id, web, stock string) string {
		return fmt.Sprintf(`{"traceID":"%[1]s","spans":[
			{"traceID":"%[1]s","spanID":"b1","operationName":"get","references":[{"refType":"CHILD_OF","traceID":"00%[1]s","spanID":"a2"}],
				"startTime":1711360799000000,"duration":4000,"tags":[{"key":"span.kind","value":"server"}],"processID":"%[3]s"},
			{"traceID":"%[1]s","spanID":"a1","operationName":"GET /cart","references":[{"refType":"FOLLOWS_FROM","traceID":"99","spanID":"1"}],
				"startTime":1711360800000000,"duration":10000,"tags":[{"key":"error","value":false}],"processID":"%[2]s"},
			{"traceID":"%[1]s","spanID":"a2","operationName":"get","references":[{"refType":"CHILD_OF","traceID":"%[1]s","spanID":"a1"}],
				"startTime":1711360800002000,"duration":6000,"tags":[{"key":"span.kind","value":"client"}],"processID":"%[2]s"}],
			"processes":{"%[2]s":{"serviceName":"web"},"%[3]s":{"serviceName":"stock"}}}`, id, web, stock)
	}
	one := traceOf("1", "p1", "p2")
	return []readertest.Case{{
		Name: "processes are each trace's own",
		Text: `{"data":[` + one + "," + traceOf("2", "p2", "p1") + `],"errors":null}`,
		Want: strings.Replace(oneRequest, "good 1", "good 2", 1),
	}, {
		Name: "a single trace", Text: `{"data":` + one + "}", Want: oneRequest,
	}, {
		Name: "a bare trace", Text: one, Want: oneRequest,
	}, {
		Name: "a failure", Text: strings.Replace(one, "false", "true", 1), Want: "requests good 0 failed 1",
	}, {
		Name: "not waited for", Text: strings.Replace(one, "CHILD_OF", "FOLLOWS_FROM", 1),
		Want: "requests good 1 response 0.01\nservice stock visits 1 self 0.004 async 1\nservice web visits 1 self 0.004",
	}, {
		Name: "cut before the processes",
		Text: `{"data":[` + one + "," + strings.Split(traceOf("2", "p1", "p2"), `"processes"`)[0],
		Want: oneRequest + "skipped 4 from line 15",
	}}
}

func zipkinCases() []readertest.Case {
	const (
		root   = `{"traceId":"1","id":"a1","kind":"SERVER","name":"get /cart","timestamp":1711360800000000,"duration":10000,"localEndpoint":{"serviceName":"web"}}`
		client = `{"traceId":"1","id":"a2","parentId":"a1","kind":"CLIENT","timestamp":1711360800002000,"duration":6000,"localEndpoint":{"serviceName":"web"}}`
		server = `{"traceId":"1","id":"a2","parentId":"a1","kind":"SERVER","shared":true,"timestamp":1711360800003000,"duration":4000,"localEndpoint":{"serviceName":"stock"}}`
		query  = `{"traceId":"1","id":"b1","parentId":"a2","kind":"CLIENT","timestamp":1711360800004000,"duration":1000,"localEndpoint":{"serviceName":"stock"},"tags":{"error":""}}`
	)
	array := func(spans ...string) string { return "[" + strings.Join(spans, ",\n") + "]" }
	return []readertest.Case{{
		Name: "shared halves", Text: array(query, server, client, root), Want: oneRequest,
	}, {
		Name: "a search", Text: array(array(root, client, server), array(root)), Want: oneRequest,
	}, {
		Name: "a span on each line", Text: root + "\n" + client + "\n" + server + "\n", Want: oneRequest,
	}, {
		Name: "a shared root",
		Text: strings.ReplaceAll(array(server, client), `"parentId":"a1",`, ""),
		Want: "requests good 1 response 0.006\nservice stock visits 1 self 0.004",
	}, {
		Name: "a failure", Text: array(strings.Replace(root, "}}", `},"tags":{"error":""}}`, 1)), Want: "requests good 0 failed 1",
	}, {
		Name: "a root without times",
		Text: array(strings.Replace(root, `"timestamp":1711360800000000,"duration":10000,`, "", 1), client, server),
		Want: "requests good 1\nservice web visits 1 self 0\nservice stock visits 1 self 0.004",
	}}
}

func TestLabels(t *testing.T) {
	for _, c := range []struct {
		name, want string
		tags       []string
	}{
		{"GET /cart/{id}", "GET /cart/7", []string{"http.request.method", "GET", "http.route", "/cart/{id}", "url.path", "/cart/7"}},
		{"GET", "GET /cart", []string{"http.method", "get", "http.url", "https://ann:secret@shop/cart?key=1"}},
		{"HTTP GET /hotels", "GET /hotels", nil},
		{"post /cart", "POST /cart", nil},
		{"shop.Cart/Add", "POST /shop.Cart/Add", []string{"rpc.system", "grpc"}},
		{"poll", "poll", nil},
	} {
		var tags tags
		for i := 0; i < len(c.tags); i += 2 {
			tags.set(c.tags[i], c.tags[i+1])
		}
		if got := newFound(1, trace.Span{}, c.name, &tags).Label.Value(); got != c.want {
			t.Errorf("the label of %q is %q, want %q", c.name, got, c.want)
		}
	}
}

func TestRootsOfALongFileAreCountedOnce(t *testing.T) {
	const requests = 2*maxRoots + 17
	var file record.File
	err := collect(&file, func(c *collector) error {
		for i := range requests + 500 {
			for _, n := range [...]int{i, i - 500} { // each is exported again a while later
				if n < 0 || n >= requests {
					continue
				}
				f := found{}
				f.Trace, f.ID, f.Start, f.Label = trace.ID(n+1), 1, 1711360800e9+int64(n)*1e6, intern("job")
				if f.End = f.Start + 1e6; c.add(f, "web") != nil {
					t.Fatal("a span is refused")
				}
			}
		}
		return nil
	})
	if got := file.Requests.Totals().Completions; err != nil || got != requests {
		t.Errorf("%v requests, want %d: %v", got, requests, err)
	}
}

func TestTooManyServices(t *testing.T) {
	var text strings.Builder
	for i := range maxServices + 1 {
		text.WriteString(strings.Replace(otlpStock, "stock", fmt.Sprint("stock-", i), 1))
	}
	readertest.Run(t, OTLP(), []readertest.Case{{Text: text.String(), Fails: "line 1001: traces may name at most 1000 services"}})
}

func TestOTLP(t *testing.T) { readertest.Run(t, OTLP(), otlpCases()) }

func TestJaeger(t *testing.T) { readertest.Run(t, Jaeger(), jaegerCases()) }

func TestZipkin(t *testing.T) { readertest.Run(t, Zipkin(), zipkinCases()) }

func FuzzOTLP(f *testing.F) { readertest.Fuzz(f, OTLP(), otlpCases()) }

func FuzzJaeger(f *testing.F) { readertest.Fuzz(f, Jaeger(), jaegerCases()) }

func FuzzZipkin(f *testing.F) { readertest.Fuzz(f, Zipkin(), zipkinCases()) }

// BenchmarkOTLP compares the reader with encoding/json merely checking the same lines.
func BenchmarkOTLP(b *testing.B) {
	var lines strings.Builder
	for i := range 10_000 {
		lines.WriteString(strings.NewReplacer("5b8efff7", fmt.Sprint(i), "5B8EFFF7", fmt.Sprint(i)).Replace(otlpWeb + otlpStock))
	}
	text := lines.String()
	var ours, peer time.Duration
	for b.Loop() {
		start := time.Now()
		if err := OTLP().Read(&record.Input{Reader: strings.NewReader(text)}, &record.File{}); err != nil {
			b.Fatal(err)
		}
		ours, start = ours+time.Since(start), time.Now()
		for line := range strings.Lines(text) {
			json.Valid([]byte(line))
		}
		peer += time.Since(start)
	}
	b.ReportMetric(float64(ours)/float64(peer), "x-json.Valid")
}
