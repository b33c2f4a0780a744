package spans

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/trace"
)

// tags are those of a span that say what was requested.
type tags struct {
	method, path, url, route string
	isGRPC                   bool
}

// set knows the keys of OpenTelemetry, old and new, and of OpenTracing and Zipkin.
func (t *tags) set(key, value string) {
	switch key {
	case "http.request.method", "http.method":
		t.method = strings.ToUpper(value)
	case "url.path", "http.target", "http.path":
		t.path = value
	case "url.full", "http.url":
		t.url = value
	case "http.route":
		t.route = value
	case "rpc.system", "rpc.system.name":
		t.isGRPC = value == "grpc"
	}
}

var httpName = regexp.MustCompile(`(?i)^(?:HTTP )?(?:(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) )?(/.*)`)

// label spells a request as an access log would, so that one match finds it in both.
func (t *tags) label(name string) string {
	if t.isGRPC {
		return "POST /" + strings.TrimPrefix(name, "/")
	}
	method, path := t.method, cmp.Or(t.path, t.url, t.route)
	if match := httpName.FindStringSubmatch(name); match != nil {
		method, path = cmp.Or(method, strings.ToUpper(match[1])), cmp.Or(path, match[2])
	}
	if path == "" {
		return name
	}
	return strings.TrimSpace(method + " " + path)
}

// kindOf reads any format's word for a kind, and OTLP's number.
func kindOf(word string) trace.Kind {
	switch strings.TrimPrefix(strings.ToUpper(word), "SPAN_KIND_") {
	case "SERVER", "2":
		return trace.Server
	case "CLIENT", "3":
		return trace.Client
	case "PRODUCER", "4":
		return trace.Producer
	case "CONSUMER", "5":
		return trace.Consumer
	}
	return trace.Internal
}
