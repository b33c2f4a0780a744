package accesslog

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/readertest"
	"github.com/headroom/headroom/ingest/internal/record"
)

func albCases() []readertest.Case {
	const (
		start = "2024-03-25T10:00:00.123456Z app/shop/0123 192.0.2.1:5000 192.0.2.2:80 "
		end   = ` 10 200 "GET https://shop.example:443/cart?id=1 HTTP/1.1" "agent 1.0" - -` + "\n"
		log   = "https " + start + "0.001 0.020 0.003 200 200" + end + "h2 " + start + "-1 -1 -1 504 -" + end + "http " + start + "-1 -1 -1 301 -" + end +
			"wss " + start + "0.001 600.000 0.000 101 101" + end + "http " + start + "0.001\n"
	)
	return []readertest.Case{{
		Name: "the sum of three times, where a target answered",
		Text: log, Want: "requests good 2 failed 1 response 0.024\nskipped 1 from line 5", Notes: "rows-left-out: WebSockets",
	}, {
		Name: "the target's time", Hints: record.Hints{TimeField: "target_processing_time"},
		Text: log, Want: "requests good 2 failed 1 response 0.02\nskipped 1 from line 5",
	}, {
		Name: "a unit cannot be chosen", Hints: record.Hints{TimeUnit: "ms"}, Text: log, Fails: "no time_unit",
	}, {
		Name: "classic, with a TCP listener",
		Text: start + "0.0001 0.0200 0.0001 200 200" + end + start + `0.001 0.001 0.001 - - 10 20 "- - - " "-" - -` + "\n",
		Want: "requests good 1 response 0.0202", Notes: "rows-left-out: TCP",
	}}
}

func haproxyCases() []readertest.Case {
	line := func(figures string) string {
		return "Mar 25 10:00:01 lb haproxy[7]: [::1]:5000 [25/Mar/2024:10:00:00.900] web~ shop/a " + figures +
			` 512 - - ---- 1/1/0/0/0 0/0 {agent [1.0] x} "GET /cart HTTP/1.1"` + "\n"
	}
	log := "Mar 25 10:00:00 lb haproxy[7]: Proxy web started.\n" + line("0/0/1/20/30 200") + line("shop.example 0/0/1/40/50 304") +
		line("0/0/-1/-1/3000 503") + line("-1/-1/-1/-1/9 -1") + line("0/0/1/2/600000 101") +
		"192.0.2.1:5000 [25/Mar/2024:10:00:00.900] web/1: SSL handshake failure\n" +
		"192.0.2.1:5000 [25/Mar/2024:10:00:00.900] db db/a 1/0/90000 212 -- 1/1/0/0/0 0/0\n" +
		"192.0.2.1:5000 [25/Mar/2024:10:00:00.900] web shop/a 0/0/1/2/3 20\n"
	return []readertest.Case{{
		Name: "among other lines",
		Text: log, Want: "requests good 2 failed 2 response 0.04\nskipped 1 from line 9", Notes: "rows-left-out: messages (2 of the lines)",
	}, {
		Name: "the server's time", Hints: record.Hints{TimeField: "Tr"},
		Text: log, Want: "requests good 2 failed 2 response 0.03\nskipped 1 from line 9",
	}, {
		Name: "a request without its timers is no message",
		Text: line("0/0/1/20/30 200") + line("0/0 200"), Want: "requests good 1 response 0.03\nskipped 1 from line 2",
	}, {
		Name: "logged early",
		Text: line("0/0/1/20/+21 200"), Want: "requests good 1 response 0.021", Warns: "biased-response: logasap",
	}, {
		Name: "an old release counts an idle connection's time",
		Text: line("4000/0/1/20/4021 200"), Want: "requests good 1 response 4.021", Warns: "biased-response: time_field: Tr",
	}}
}

func iisCases() []readertest.Case {
	return []readertest.Case{{
		Name: "the fields change",
		Text: `#Software: Microsoft Internet Information Services 10.0
#Date: 2024-03-25 10:00:00
#Fields: date time cs-method cs-uri-stem cs-uri-query sc-status sc-substatus time-taken
2024-03-25 10:00:00 GET /cart id=1 200 0 20
2024-03-25 10:00:00 GET /gone - 404 0 900
2024-03-25 10:00:00 GET /signalr/connect transport=serverSentEvents 200 0 600000
#Fields: time time-taken sc-status cs-uri-stem
10:00:01 40 200 /cart
10:00:01 40 200
`,
		Want: "requests good 2 failed 1 response 0.03\nskipped 1 from line 9", Notes: "rows-left-out: event streams",
	}, {
		Name: "Advanced Logging",
		Text: "#Fields:  date-local time-local cs-uri-stem cs(User-Agent) sc-status TimeTakenMS\n2024-03-25 10:00:00.500 /cart \"agent 1.0\" 200 25\n",
		Want: "requests good 1 response 0.025",
	}, {
		Name: "seconds, as the W3C has it",
		Text: "#Fields: date time cs-uri-stem sc-status time-taken\n2024-03-25\t10:00:00\t/cart\t200\t0.025\n",
		Want: "requests good 1 response 0.025",
	}, {
		Name: "without times",
		Text: "#Fields: date time cs-uri-stem sc-status\n2024-03-25 10:00:00 /cart 200\n",
		Want: "requests good 1", Warns: "missing-field: time-taken",
	}, {
		Name: "without statuses", Text: "#Fields: date time cs-uri-stem\n", Fails: "sc-status",
	}}
}

func TestALB(t *testing.T) { readertest.Run(t, ALB(), albCases()) }

func TestHAProxy(t *testing.T) { readertest.Run(t, HAProxy(), haproxyCases()) }

func TestIIS(t *testing.T) { readertest.Run(t, IIS(), iisCases()) }

func TestHAProxyStampsAreLocalStarts(t *testing.T) {
	var file record.File
	const log = "Proxy web started.\n" + `[25/Mar/2024:10:00:00.900] web shop/a 0/0/1/20/1200 200 512 "GET / HTTP/1.1"`
	if err := HAProxy().Read(&record.Input{Reader: strings.NewReader(log)}, &file); err != nil {
		t.Fatal(err)
	}
	const want = 1711360802 // 10:00:02
	if got := file.Requests.Tally().Span().From; got != want || file.Clock != record.Local {
		t.Errorf("the request ended at %.0f on clock %d, want %d on a local one", got, file.Clock, want)
	}
}

func FuzzALB(f *testing.F) { readertest.Fuzz(f, ALB(), albCases()) }

func FuzzHAProxy(f *testing.F) { readertest.Fuzz(f, HAProxy(), haproxyCases()) }

func FuzzIIS(f *testing.F) { readertest.Fuzz(f, IIS(), iisCases()) }
