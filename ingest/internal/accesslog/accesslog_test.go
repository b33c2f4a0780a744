package accesslog

import (
	"math"
	"strings"
	"testing"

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
