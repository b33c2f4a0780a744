package spans

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
)

// Zipkin is the JSON of its second API: an array of spans, an array of such arrays, or a span on each line.
func Zipkin() record.Format {
	detect := func(head string) bool { return startsJSON(head, "traceId", "id", "localEndpoint") }
	return record.Format{Name: "zipkin", Detect: detect, Read: func(in *record.Input, out *record.File) error {
		return collect(out, func(c *collector) error {
			return (&walker{wanted: []string{""}, object: c.addZipkin}).walk(in, out)
		})
	}}
}

type zipkinSpan struct {
	TraceID, ID, ParentID string
	Name, Kind            string
	Timestamp, Duration   scalar // may be absent
	Shared                bool
	LocalEndpoint         struct{ ServiceName string }
	Tags                  map[string]scalar
}

func (c *collector) addZipkin(line int, _ string, text []byte) error {
	var s zipkinSpan
	if err := json.Unmarshal(text, &s); err != nil {
		c.out.Skip(line)
		return nil //nolint:nilerr // it is counted
	}
	var tags tags
	for _, key := range slices.Sorted(maps.Keys(s.Tags)) {
		tags.set(key, string(s.Tags[key]))
	}
	span := trace.Span{
		Trace: trace.NewID(s.TraceID), ID: trace.NewID(s.ID), Interval: microseconds(s.Timestamp, s.Duration),
		Kind: kindOf(s.Kind), Shared: s.Shared,
	}
	if s.ParentID != s.ID { // some tracers make a root its own parent
		span.Parent = trace.NewID(s.ParentID)
	}
	_, span.Failed = s.Tags["error"]
	return c.add(newFound(line, span, s.Name, &tags), s.LocalEndpoint.ServiceName)
}
