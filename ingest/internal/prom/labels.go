package prom

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/route"
)

// A mark is a pattern of values in any of some labels. Names with dots are those
// of OpenTelemetry, where the server does not turn them into underscores.
type mark struct {
	labels  []string
	values  string
	pattern *regexp.Regexp // of the values, anchored as PromQL does it
}

func newMark(pattern string, labels ...string) mark {
	return mark{labels, pattern, regexp.MustCompile("^(?:" + pattern + ")$")}
}

type marks []mark

// statusLabels are what the usual libraries and proxies call the status of a request.
func statusLabels() []string {
	return []string{"code", "status", "status_code", "response_code", "http_status_code", "http_response_status_code", "http.status_code", "http.response.status_code"}
}

var (
	failureMarks = marks{
		newMark("[45]..|STATUS_CODE_ERROR", append(statusLabels(), "status.code")...),
		newMark("0", "response_code"), // Istio's for no reply; elsewhere it may be gRPC's for success
		newMark("[1-9][0-9]?", "grpc_response_status", "rpc_grpc_status_code", "rpc.grpc.status_code"),
	}
	// The duration of a WebSocket or an event stream is its lifetime.
	streamMarks = marks{newMark("101", statusLabels()...), newMark("websocket|sse", "protocol")}
	// Istio and span metrics report a request at both of its ends.
	callerMarks = marks{newMark("source", "reporter"), newMark("SPAN_KIND_(CLIENT|INTERNAL|PRODUCER)", "span_kind", "span.kind")}
)

func (ms marks) fit(series model.Metric) bool {
	return slices.ContainsFunc(ms, func(m mark) bool {
		return slices.ContainsFunc(m.labels, func(label string) bool { return m.pattern.MatchString(string(series[model.LabelName(label)])) })
	})
}

// without leaves out the series of a metric that have a mark.
func (s Selector) without(ms marks, metric string) Selector {
	for _, m := range ms {
		for _, label := range usable(m.labels, metric) {
			s = s.with(label, "!~", m.values)
		}
	}
	return s
}

// usable drops labels with dots, which servers before Prometheus 3 refuse, unless the metric has dots too.
func usable(labels []string, metric string) []string {
	return slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return strings.Contains(label, ".") && !strings.Contains(metric, ".") })
}

func methodLabels() []string {
	return []string{"method", "http_request_method", "http_method", "http.request.method", "http.method"}
}

// routeLabels are in order of preference. The Prometheus operator puts the name of
// a port into endpoint, and moves an application's own to exported_endpoint.
func routeLabels() []string {
	return []string{"http_route", "http.route", "route", "uri", "handler", "path", "url", "span_name", "span.name", "exported_endpoint", "endpoint"}
}

var portName = regexp.MustCompile(`^(\d+|web|(https?|metrics|prometheus)([-_]\w+)?|\w+-(https?|metrics))$`)

// label spells a series as a log would, METHOD /path.
func label(m model.Metric) string {
	first := func(names []string) (value string) {
		for _, name := range names {
			if text := string(m[model.LabelName(name)]); name != "endpoint" || !portName.MatchString(text) {
				value = cmp.Or(value, text)
			}
		}
		return value
	}
	method, path := strings.ToUpper(first(methodLabels())), first(routeLabels())
	if !strings.HasPrefix(path, method+" ") { // as a span's name has
		path = method + " " + path
	}
	return route.Clean(strings.TrimSpace(path))
}
