package accesslog

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

const (
	common   = `192.0.2.1 - - [10/Mar/2026:10:00:00 +0100] "GET /a/1?b=c HTTP/1.1" 200 512`
	combined = common + ` "https://example.org/ 0.999" "Agent \"9.999\" rt=9"`
	nine     = 1773133200 // that time, in Unix seconds
)

type sample struct {
	name, line  string
	field, unit string
	response    float64
	says        string
}

func envoy(request string, status, millis int, cluster string) string {
	return fmt.Sprintf(`[2026-03-10T09:00:00.310Z] %q %d - via_upstream - "-" 0 135 %d 9 "-" "curl" "id" "web" "192.0.2.5:80" %s - default`, request, status, millis, cluster)
}

func caddy(method, path string, status int, duration, headers string) string {
	return fmt.Sprintf(`{"ts":1773133200.5,"logger":"http.log.access.log0","request":{"method":%q,"uri":%q,"headers":{%s}},"duration":%s,"status":%d}`,
		method, path, headers, duration, status)
}

func samples() []sample {
	nan := math.NaN()
	return []sample{
		{"common", common, "", "", nan, "missing-field: no response times"},
		{"nginx", combined + " 0.250", "", "", 0.25, "assumed-layout: $request_time"},
		{"nginx, a real zero", combined + " 0.000 0.250", "", "", 0, ""},
		{"nginx with $msec and $gzip_ratio", combined + ` 1773133200.123 2.75 "0.250"`, "", "", 0.25, ""},
		{"labelled", combined + ` uct="0.001" rt=0.250`, "", "", 0.25, "assumed-layout: field rt"},
		{"several upstreams", combined + ` urt="0.100, 0.100 : 0.050" rt=0.3`, "urt", "", 0.25, ""},
		{"ingress-nginx", combined + ` 89 0.250 [web-80] [] 192.0.2.5:80 59 0.249 200 ab12`, "", "", 0.25, ""},
		{"Apache %D", combined + " 250000", "", "", 0.25, "guessed-unit: microseconds"},
		{"Apache %D on common", common + " 250000", "", "", 0.25, "guessed-unit: microseconds"},
		{"Apache combinedio", combined + " 412 9000", "", "", nan, "missing-field: no response times"},
		{"bytes sent", strings.Replace(combined, "512", "51200", 1) + " 51480", "", "", nan, "missing-field: no response times"},
		{"by position", combined + " 250 7", "10", "ms", 0.25, ""},
		{"from the end", combined + " 250 7", "-2", "ms", 0.25, ""},
		{"unit alone", combined + " 25", "", "ms", 0.025, "guessed-unit: milliseconds"},
		{"Traefik", combined + ` 7 "web@docker" "http://192.0.2.5:80" 250ms`, "", "", 0.25, ""},
		{"labelled with a colon", combined + ` 0.001 request_time:0.25`, "", "", 0.25, "assumed-layout: field request_time"},
		{"a label in quotes", combined + ` "rt=0.250"`, "", "", 0.25, "assumed-layout: field rt"},
		{"Apache %T %D", combined + " 0 250000", "", "", 0.25, "guessed-unit: microseconds"},
		{"Apache %T/%D", combined + " **0/250000**", "", "", 0.25, "guessed-unit: microseconds"},
		{"the status first", `[10/Mar/2026:10:00:00 +0100] 200 "GET /a/1 HTTP/1.1" 5120 0.250`, "", "", 0.25, ""},
		{"a port and the time first", `[10/Mar/2026:10:00:00 +0100] 0.250 443 "GET /a/1 HTTP/1.1" 200 5120`, "", "", 0.25, ""},
		{"the host first, the status later", `[10/Mar/2026:10:00:00 +0100] "example.org" "GET /a/1 HTTP/1.1" 0.250 200 5120`, "", "", 0.25, ""},
		{"Express", combined + " - 250.000 ms", "", "", 0.25, ""},
		{"a unit apart", common + " 250 ms 0.100", "", "", 0.25, ""},
		{"LTSV", "time:[10/Mar/2026:10:00:00 +0100]\treq:GET /a/{1} HTTP/1.1\tstatus:200\tapptime:0.100\treqtime:0.250", "", "", 0.25, "assumed-layout: reqtime"},
		{"Apache JSON", `{"time":"[10\/Mar\/2026:10:00:00 +0100]","method":"GET","url":"/a/1","status":"200","duration":250000}`, "", "", 0.25, "guessed-unit: microseconds"},
		{"another name for the stamp", `{"time":0.25,"time_ngx":"10/Mar/2026:10:00:00 +0100","request":"GET /a/1","status":200,"req_time":0.250}`, "", "", 0.25, ""},
		{"a spelled date", `{"date":"Tue, 10 Mar 2026 09:00:00 GMT","method":"GET","url":"/a/1","status":200,"latency":"250ms"}`, "", "", 0.25, ""},
		{"syslog prefix", "Mar 10 10:00:00 web nginx[812]: " + combined + " 0.250", "", "", 0.25, ""},
		{"Envoy", `[2026-03-10T09:00:00.310Z] "GET /a/1 HTTP/2" 200 - 154 0 250 100 "192.0.2.1" "nsq"`, "", "", 0.25, "assumed-layout: Envoy"},
		{"Envoy behind containerd", "2026-03-10T09:00:00.5Z stdout F " + envoy("GET /a/1 HTTP/2", 200, 250, "inbound|80||"), "", "", 0.25, "assumed-layout: Envoy"},
		{"Envoy behind kubectl", "[pod/web-1/istio-proxy] " + envoy("GET /a/1 HTTP/2", 200, 250, "inbound|80||"), "", "", 0.25, "assumed-layout: Envoy"},
		{"Envoy behind Compose", "front-1  | " + envoy("GET /a/1 HTTP/2", 200, 250, "web"), "", "", 0.25, "assumed-layout: Envoy"},
		{"Envoy JSON", `{"start_time":"2026-03-10T09:00:00.1Z","method":"GET","path":"/a/1","response_code":200,"response_flags":"-","duration":2500}`, "", "", 2.5, "assumed-layout: duration"},
		{"Tomcat 9 %D", common + " 250", "", "", 0.25, "guessed-unit: milliseconds"},
		{"Tomcat 9 %D on combined", combined + " 25", "", "", 0.025, "guessed-unit: milliseconds"},
		{"Apache %D of a static file", combined + " 250", "", "", 0.00025, "guessed-unit: microseconds"},
		{"a port", common + " 80", "", "", nan, "missing-field: no response times"},
		{"Tomcat 9 JSON", `{"time":"[10/Mar/2026:10:00:00 +0100]","request":"GET /a/1 HTTP/1.1","statusCode":"200","elapsedTime":"250"}`, "", "", 0.25, "guessed-unit: milliseconds"},
		{"Tomcat 10 JSON", `{"time":"[10/Mar/2026:10:00:00 +0100]","request":"GET /a/1 HTTP/1.1","statusCode":"200","elapsedTime":"1500"}`, "", "", 0.0015, "guessed-unit: microseconds"},
		{"Caddy in ms", caddy("GET", "/a/1", 200, "2500", ""), "", "", 2.5, "assumed-layout: duration"},
		{"Caddy in ns", caddy("GET", "/a/1", 200, "56000", ""), "", "", 56e-6, ""},
		{"Caddy with strings", caddy("GET", "/a/1", 200, `"250ms"`, ""), "", "", 0.25, ""},
		{"vegeta", `{"attack":"","seq":0,"code":200,"timestamp":"2026-03-10T09:00:00.1Z","latency":750000,"bytes_out":0,"method":"GET","url":"http://example.org/a/1"}`, "", "", 0.00075, "assumed-layout: latency"},
		{"nginx JSON", `{"time_local":"10/Mar/2026:10:00:00 +0100","request":"GET \/a\/1 HTTP\/1.1","status":"200","upstream_response_time":"0.1","request_time":"0.250"}`, "", "", 0.25, ""},
		{"Caddy", `{"ts":1773133200.5,"logger":"http.log.access","request":{"method":"GET","uri":"/a/1","headers":{"Path":"x"}},"duration":0.25,"status":200}`, "", "", 0.25, ""},
		{"Traefik JSON", `{"DownstreamStatus":200,"Duration":250000000,"RequestMethod":"GET","RequestPath":"/a/1","StartUTC":"2026-03-10T09:00:00.1Z"}`, "", "", 0.25, ""},
		{"pino", `{"time":1773133200123,"req":{"method":"get","url":"/a/1"},"res":{"statusCode":200},"responseTime":250}`, "", "", 0.25, "guessed-unit: milliseconds"},
		{"unit in the key", `{"@timestamp":"2026-03-10 09:00:00Z","method":"GET","path":"/a/1","code":200,"duration_us":250000}`, "", "", 0.25, ""},
		{"named key", `{"time":1773133200,"method":"GET","path":"/a/1","status":200,"duration":9,"app":{"spent":250}}`, "app.spent", "ms", 0.25, ""},
		{"Google Cloud", "[\n  {\n" + `"httpRequest": {"latency": "0.25s", "requestMethod": "GET",` + "\n" + `"requestUrl": "https://example.org/a/1?q=\"},", "status": 200},` +
			"\n" + `"timestamp": "2026-03-10T09:00:00Z"}` + "\n]", "", "", 0.25, ""},
	}
}

func readText(text, field, unit string) (*record.File, error) {
	out := &record.File{}
	return out, read(&record.Input{Reader: strings.NewReader(text), Hints: record.Hints{TimeField: field, TimeUnit: unit}}, out)
}

func TestFormats(t *testing.T) {
	for _, s := range samples() {
		t.Run(s.name, func(t *testing.T) {
			out, err := readText(s.line+"\r\n", s.field, s.unit)
			if err != nil || !detect(s.line) || out.Skipped > 0 {
				t.Fatalf("detected %v, skipped %d: %v", detect(s.line), out.Skipped, err)
			}
			got := out.Requests.Totals()
			if got.Completions != 1 || math.Abs(got.Response-s.response) > 1e-12 || math.IsNaN(got.Response) != math.IsNaN(s.response) {
				t.Errorf("%v completions in %v s, want 1 in %v s", got.Completions, got.Response, s.response)
			}
			if at := out.Requests.Tally().Span().From; at != nine || out.Clock != record.Zoned {
				t.Errorf("logged at %.0f, want %d", at, nine)
			}
			if classes := out.Requests.Sorter.Classes(); len(classes) != 2 || classes[1].Match != "^GET /a(/|$)" {
				t.Errorf("routes %v", classes)
			}
			if s.says != "" {
				readertest.WantDiagnostic(t, out.Diagnostics, s.says, models.Warning, models.Note)
			}
		})
	}
}

func TestOnlyRequestsAreCounted(t *testing.T) {
	nginx := func(request string, status int, seconds string) string {
		return fmt.Sprintf(`192.0.2.1 - - [10/Mar/2026:10:00:00 +0100] "%s HTTP/1.1" %d 512 %s`, request, status, seconds)
	}
	istio := func(path string, status int, cluster string) string {
		return fmt.Sprintf(`{"start_time":"2026-03-10T09:00:00Z","path":%s,"response_code":%d,"duration":50,"upstream_cluster":%q}`, path, status, cluster)
	}
	lines := func(lines ...string) string { return strings.Join(lines, "\n") + "\n" }
	const accept, get = `"Accept":["text/event-stream"]`, "GET /a HTTP/1.1"
	readertest.Run(t, Format(), []readertest.Case{{
		Name: "nginx",
		Text: lines(nginx("GET /events", 200, "0.050"), nginx("GET /chat", 101, "0.500"), nginx("GET /api/events?since=1", 200, "300.000"),
			nginx("GET /pods?watch=true", 200, "45.000"), nginx("CONNECT example.org:443", 200, "9.000"), nginx("GET /events", 504, "60.000")),
		Want: "requests good 1 failed 1 response 0.05", Notes: "rows-left-out: lifetimes (4 of",
	}, {
		Name: "Caddy",
		Text: lines(caddy("POST", "/chat", 200, "4.5", accept), caddy("GET", "/news", 200, "4.5", accept), caddy("GET", "/chat", 0, "70.5", `"Upgrade":["websocket"]`)),
		Want: "requests good 1 response 4.5", Notes: "rows-left-out: lifetimes (2 of",
	}, {
		Name: "a stream that nothing marks",
		Text: strings.Repeat(lines(nginx("GET /a", 200, "0.100")), 9) + lines(nginx("GET /b", 200, "99.100")),
		Want: "requests good 10 response 10", Warns: "biased-response: 99% of the mean",
	}, {
		Name: "a sidecar",
		Text: lines(envoy("- - -", 0, 30000, "outbound|5432||db"), envoy(get, 200, 50, "inbound|80||"), envoy(get, 0, 900, "inbound|80||"),
			envoy(get, 200, 20, "outbound|80||cart"), envoy(get, 503, 20, "PassthroughCluster")),
		Want: "requests good 1 failed 1 response 0.05", Notes: "rows-left-out: requests (2 of",
	}, {
		Name: "a sidecar in JSON",
		Text: lines(istio("null", 0, "inbound|5432||"), istio(`"/a"`, 200, "inbound|80||"), istio(`"/b"`, 200, "outbound|80||cart")),
		Want: "requests good 1 response 0.05", Notes: "rows-left-out: TCP",
	}, {
		Name: "a gateway",
		Text: lines(envoy(get, 200, 20, "outbound|80||cart")),
		Want: "requests good 1 response 0.02",
	}, {
		Name:  "a database's sidecar",
		Text:  lines(envoy("- - -", 0, 30000, "inbound|5432||")),
		Warns: "no-measurements: no line is a request",
	}})
}

// A server stamps a request's start and writes its line at the end, so the order tells the unit.
func TestUnitOfPercentDFollowsFromTheOrder(t *testing.T) {
	for _, unit := range []time.Duration{time.Millisecond, time.Microsecond} {
		var text strings.Builder
		for i := range 100 {
			took := []int{200, 300, 400, 5100}[i%4]
			start := time.Unix(nine+int64(i), 0).Add(-time.Duration(took) * unit)
			fmt.Fprintf(&text, "192.0.2.1 - - [%s] \"GET /a HTTP/1.1\" 200 9000 %d\n", start.UTC().Format("02/Jan/2006:15:04:05 -0700"), took)
		}
		out, err := readText(text.String(), "", "")
		if got, want := out.Requests.Totals().Response, 1500*unit.Seconds(); err != nil || math.Abs(got/want-1) > 1e-9 {
			t.Errorf("the mean is %v s, want %v s: %v", got, want, err)
		}
	}
}

func TestApacheStampsTheArrival(t *testing.T) {
	if out, _ := readText(common+" 30000000\n", "", ""); out.Requests.Tally().Span().From != nine+30 {
		t.Errorf("a request of 30 s ended at %.0f, want %d", out.Requests.Tally().Span().From, nine+30)
	}
}

func TestSkippedLinesAreCountedAcrossBlocks(t *testing.T) {
	many := strings.Repeat(combined+" 0.250\n", 5000)
	long := strings.Replace(combined, "Agent", strings.Repeat("x", 3*blockSize), 1) + " 0.250\n"
	out, err := readText(many+"\n"+long+"junk\n"+many+common[:50], "", "")
	if got := out.Requests.Totals().Completions; err != nil || got != 10_001 || out.Skipped != 2 || out.FirstSkipped != 5003 {
		t.Errorf("%v completions, %d skipped from line %d: %v", got, out.Skipped, out.FirstSkipped, err)
	}
}

func TestBadHints(t *testing.T) {
	for says, hints := range map[string][2]string{"check time_field": {"spent", ""}, "unknown time_unit": {"", "days"}} {
		if _, err := readText(combined+" 0.250\n", hints[0], hints[1]); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q gives the error %v", hints, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, s := range samples() {
		f.Add(s.line, s.field)
	}
	f.Fuzz(func(t *testing.T, text, field string) {
		detect(text)
		out, _ := readText(text, field, "")
		if got := out.Requests.Totals(); got.Response < 0 || math.IsInf(got.Response, 0) {
			t.Errorf("response %v", got.Response)
		}
	})
}

func BenchmarkRead(b *testing.B) {
	for _, s := range samples() {
		if s.name == "nginx" || s.name == "nginx JSON" {
			text := strings.Repeat(s.line+"\n", 200_000)
			b.Run(s.name, func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					if _, err := readText(text, "", ""); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
