package prom

import (
	"net/http"
	"testing"

	"github.com/prometheus/common/model"
)

func TestLabel(t *testing.T) {
	for want, series := range map[string]model.Metric{
		"GET /cart":  {"method": "get", "endpoint": "http-metrics", "exported_endpoint": "/cart"},
		"GET":        {"method": "GET", "endpoint": "http"},
		"GET search": {"method": "GET", "endpoint": "search"},
		"PUT /a":     {"http_method": "PUT", "span_name": "PUT /a"},
		"POST /b":    {"http.request.method": "POST", "http.route": "/b"},
	} {
		if got := label(series); got != want {
			t.Errorf("%v gives %q, want %q", series, got, want)
		}
	}
}

func TestNamesWithDots(t *testing.T) {
	const metric = "http.server.request.duration_count"
	got := sumBy(usable([]string{"route", "http.route"}, metric), Selector{}.with("service.name", "=", "a").rate(metric, window(1)))
	if want := `sum by (route, "http.route") (rate({"service.name"="a",__name__="` + metric + `"}[1s]))`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestLabelsWithDotsAreTriedBare(t *testing.T) {
	const want = `sum by (a, b.c) (x{b.c="d.e",f="g.h"})`
	c := dial(t, func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("query") != want {
			http.Error(w, `{"status":"error","errorType":"422","error":"error when executing query: unexpected token"}`, http.StatusUnprocessableEntity)
			return
		}
		echo(10)(w, r)
	})
	p := Presets{Client: c, Sheet: NewSheet(window(5))}
	if reply, err := p.query(t.Context(), `sum by (a, "b.c") (x{"b.c"="d.e",f="g.h"})`); err != nil || len(reply) != 1 {
		t.Errorf("%d series: %v", len(reply), err)
	}
}
