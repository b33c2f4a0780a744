package prom

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
)

const token = "s3cret-t0ken"

func dial(t *testing.T, handle http.HandlerFunc) *Client {
	t.Helper()
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	c, err := Dial(Server{URL: server.URL + "/api/v1/", Token: token, Tenant: "shop", Pause: time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func window(points int) Window {
	start := time.Unix(1_700_000_000, 0)
	return Window{Start: start, End: start.Add(time.Duration(points) * time.Second), Step: time.Second}
}

// echo answers with each step's own time, unless more than most are asked for.
func echo(most int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		start, _ := strconv.Atoi(r.FormValue("start"))
		end, _ := strconv.Atoi(r.FormValue("end"))
		if r.URL.Path != "/api/v1/query_range" || r.Header.Get("Authorization") != "Bearer "+token || r.Header.Get("X-Scope-OrgID") != "shop" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		if end-start >= most {
			http.Error(w, `{"status":"error","errorType":"execution","error":"query processing would load too many samples into memory"}`, http.StatusUnprocessableEntity)
			return
		}
		var values []string
		for at := start; at <= end; at++ {
			values = append(values, fmt.Sprintf(`[%d,"%d"]`, at, at))
		}
		_, _ = fmt.Fprintf(w, `{"status":"success","warnings":["store 2 is down"],"data":{"resultType":"matrix","result":[{"metric":{},"values":[%s]}]}}`, strings.Join(values, ","))
	}
}

func TestLongRangesAreSplit(t *testing.T) {
	for _, most := range []int{11_000, 3000} {
		c := dial(t, echo(most))
		reply, err := c.Query(t.Context(), "x", window(25_000))
		if err != nil || len(reply) != 1 || len(reply[0].Values) != 25_000 {
			t.Fatalf("%d series: %v", len(reply), err)
		}
		for i, v := range reply[0].Values {
			if int(v.Value) != 1_700_000_001+i {
				t.Fatalf("value %d is that of %v", i, v.Value)
			}
		}
		if fmt.Sprint(c.Diagnostics.Warnings()) != "[the data may be partial: store 2 is down]" || c.Diagnostics[0].Code != "partial-data" {
			t.Errorf("diagnostics %#v", c.Diagnostics)
		}
	}
}

func TestHeavyQueriesAreSplitAndNotRepeated(t *testing.T) {
	for body, status := range map[string]int{
		`{"status":"error","errorType":"timeout","error":"query timed out in expression evaluation"}`:                 503,
		`{"status":"error","errorType":"422","error":"cannot select more than -search.maxSamplesPerQuery=9 samples"}`: 422,
	} {
		var calls atomic.Int32
		c := dial(t, func(w http.ResponseWriter, r *http.Request) {
			if calls.Add(1) == 1 {
				http.Error(w, body, status)
			} else {
				echo(25)(w, r)
			}
		})
		if reply, err := c.Query(t.Context(), "x", window(100)); err != nil || len(reply[0].Values) != 100 || calls.Load() != 5 {
			t.Errorf("status %d: %d calls, want one and then four: %v", status, calls.Load(), err)
		}
	}
}

func TestPartialReply(t *testing.T) {
	c := dial(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(w, `{"status":"success","isPartial":true,"data":{"resultType":"matrix","result":[]}}`)
	})
	if _, err := c.Query(t.Context(), "x", window(5)); err != nil || len(c.Diagnostics) != 1 || c.Diagnostics[0].Code != "partial-data" {
		t.Errorf("diagnostics %v: %v", c.Diagnostics, err)
	}
}

func TestPassingFailuresAreRetried(t *testing.T) {
	var calls atomic.Int32
	c := dial(t, func(w http.ResponseWriter, r *http.Request) {
		switch calls.Add(1) {
		case 1:
			w.WriteHeader(http.StatusTooManyRequests)
		case 2:
			w.WriteHeader(http.StatusBadGateway)
		case 3:
			w.Header().Set("Content-Length", "100") // and then it breaks off
		default:
			echo(100)(w, r)
		}
	})
	if reply, err := c.Query(t.Context(), "x", window(5)); err != nil || len(reply) != 1 {
		t.Errorf("%d series after %d calls: %v", len(reply), calls.Load(), err)
	}
}

func TestFailuresAreExplained(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") }))
	defer elsewhere.Close()
	for _, c := range []struct {
		status, calls int
		body, says    string
	}{
		{400, 1, `{"status":"error","errorType":"bad_data","error":"parse error; you sent ` + token + `"}`, "refused the query: parse error"},
		{401, 1, "bad token " + token, "token_env"},
		{404, 1, "", "no Prometheus API"},
		{200, 1, "<html>" + token, "no Prometheus API"},
		{503, attempts, "", "503"},
		{503, 1, `{"status":"error","errorType":"timeout","error":"query timed out in query execution"}`, "query timed out"},
		{307, 1, "", "redirects"},
	} {
		var calls atomic.Int32
		client := dial(t, func(w http.ResponseWriter, _ *http.Request) {
			calls.Add(1)
			w.Header().Set("Location", elsewhere.URL)
			w.WriteHeader(c.status)
			_, _ = w.Write([]byte(c.body))
		})
		_, err := client.Query(t.Context(), "x", window(5))
		if text := fmt.Sprint(err); !strings.Contains(text, c.says) || strings.Contains(text, token) || int(calls.Load()) != c.calls {
			t.Errorf("status %d: %d calls, and the error %q", c.status, calls.Load(), text)
		}
	}
	if _, err := Dial(Server{URL: "user:" + token + "@localhost"}); err == nil || strings.Contains(err.Error(), token) {
		t.Errorf("a bad URL gives the error %v", err)
	}
}

func TestParseWindow(t *testing.T) {
	now := time.Date(2026, time.March, 10, 9, 7, 30, 0, time.UTC)
	for _, c := range []struct{ span, step, want string }{
		{"", "", "2026-03-03 09:05:00 to 2026-03-10 09:05:00 UTC 5m"},
		{"1h", "60", "2026-03-10 08:07:00 to 2026-03-10 09:07:00 UTC 1m"},
		{"2026-03-01..2026-03-02T01:00:00+01:00", "", "2026-03-01 00:00:00 to 2026-03-02 00:00:00 UTC 2m"},
		{"2026-03-01T00:00:40Z..2026-03-01T02:00:40Z", "1m", "2026-03-01 00:01:00 to"},
		{"2026-03-01T00:00:40Z..2026-03-01T00:05:40Z", "1m", "2026-03-01 00:00:40 to"},
		{"2026-03-01..2026-03-02", "7m", "2026-03-01 00:06:00 to"}, // 1772323560 is 4219818 times 420
		{"2026-03-02..2026-03-01", "", "not a range"},
		{"a week", "", "not a range"},
		{"1h", "2h", "longer than the range"},
		{"1y", "1s", "the limit is 200000"},
		{"1h", "0", "not a step"},
	} {
		w, err := ParseWindow(c.span, c.step, now)
		got := w.String() + w.Expand(" $step")
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%q by %q gives %q, want %q", c.span, c.step, got, c.want)
		}
	}
}

func TestParseSelector(t *testing.T) {
	for text, want := range map[string]string{
		`{job="shop", instance=~'web\d+'}`:  `job="shop",instance=~"web\\d+"`,
		`service.name=a, "http.route"!="/"`: `"service.name"="a","http.route"!="/"`,
		`job=shop`:                          `job="shop"`,
		`job="a\"}) or vector(1) #"`:        `job="a\"}) or vector(1) #"`,
		`job="a"}) or vector(1) #`:          "",
		`job`:                               "",
	} {
		if s, err := ParseSelector(text); strings.Join(s, ",") != want || (err != nil) != (want == "") {
			t.Errorf("%s gives %q, %v; want %s", text, s, err, cmp.Or(want, "an error"))
		}
	}
}

func FuzzSelector(f *testing.F) {
	f.Add(`job="shop", a!~'x', b=c`)
	f.Fuzz(func(t *testing.T, text string) {
		s, _ := ParseSelector(text)
		for _, m := range s {
			if _, err := strconv.Unquote(strings.TrimLeft(m[strings.IndexAny(m, "=!"):], "=!~")); err != nil {
				t.Errorf("the value of %s is not one string", m)
			}
		}
	})
}

func FuzzSaved(f *testing.F) {
	f.Add(`[{"metric":{"__name__":"a_total"},"values":[[1.5,"1"],[2.5,"3"]]},null]`)
	f.Add(`{"data":{"resultType":"matrix","result":[{"metric":{},"values":[[1,"NaN"],[2,"1"]]}]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		var out record.File
		_ = readSaved(&record.Input{Reader: strings.NewReader(text), Hints: record.Hints{Address: "throughput"}}, &out)
		for _, row := range out.Table.Rows {
			if row.Values[0] < 0 || row.Duration <= 0 {
				t.Errorf("row %+v", row)
			}
		}
	})
}
