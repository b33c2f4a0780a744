package spans

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/headroom/headroom/ingest/internal/decode"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
)

// OTLP is OpenTelemetry's protocol as JSON or protobuf: one message, or many as the Collector's file exporter writes them.
func OTLP() record.Format {
	detect := func(head string) bool { return isFramed(head) || isProtobuf(head) || isOTLPJSON(head) }
	return record.Format{Name: "otlp", Detect: detect, Read: func(in *record.Input, out *record.File) error {
		return collect(out, func(c *collector) error { return readOTLP(in, c) })
	}}
}

// isGroup reports whether a key is that of the spans of one resource. Tempo calls them batches.
// The Collector may write its metrics and logs into the same file.
func isGroup(key string) bool {
	return key == "resourceSpans" || key == "batches" || key == "resourceMetrics" || key == "resourceLogs"
}

func isOTLPJSON(head string) bool {
	marks := []string{"resourceSpans", "scopeSpans", "instrumentationLibrarySpans", "resourceMetrics", "resourceLogs"}
	return slices.ContainsFunc(marks, func(key string) bool { return startsJSON(head, key) })
}

func readOTLP(in io.Reader, c *collector) error {
	in, head, err := record.Peek(in)
	if err != nil {
		return err
	}
	if isFramed(head) {
		text, err := decode.Open(&frames{from: in})
		if err != nil {
			return err
		}
		defer text.Close()
		in, head = text, text.Head
	}
	if isProtobuf(head) {
		return readProtobuf(in, c)
	}
	r := &otlpReader{collector: c}
	return (&walker{topKey: "resourceSpans", wanted: []string{"resource", "spans"}, object: r.object, closed: r.closed}).walk(in, c.out)
}

const serviceKey = "service.name"

type otlpAttribute struct {
	Key   string
	Value struct{ StringValue string }
}

type otlpSpan struct {
	TraceID, SpanID, ParentSpanID      string
	Name                               string
	Kind                               scalar
	StartTimeUnixNano, EndTimeUnixNano scalar
	Status                             struct{ Code scalar }
	Attributes                         []otlpAttribute
}

// An otlpReader holds spans back until it knows their resource, which may come after them.
type otlpReader struct {
	*collector
	service     string
	hasResource bool
	held        []found
}

func (r *otlpReader) object(line int, key string, text []byte) error {
	var s otlpSpan // a resource has attributes too
	if err := json.Unmarshal(text, &s); err != nil {
		r.out.Skip(line)
		return nil //nolint:nilerr // it is counted
	}
	var tags tags
	for _, a := range s.Attributes {
		if tags.set(a.Key, a.Value.StringValue); key == "resource" && a.Key == serviceKey {
			r.service = a.Value.StringValue
		}
	}
	if key == "resource" {
		r.hasResource = true
	} else {
		r.held = append(r.held, newFound(line, trace.Span{
			Trace: trace.NewID(s.TraceID), ID: trace.NewID(s.SpanID), Parent: trace.NewID(s.ParentSpanID),
			Interval: otlpInterval(s.StartTimeUnixNano.nanoseconds(1), s.EndTimeUnixNano.nanoseconds(1)),
			Kind:     kindOf(string(s.Kind)), Failed: s.Status.Code == "2" || s.Status.Code == "STATUS_CODE_ERROR",
		}, s.Name, &tags))
	}
	switch {
	case r.hasResource:
		return r.release()
	case len(r.held) > trace.MaxSpans:
		return record.Errorf(line, "at most %d spans may come before their resource; export smaller batches", trace.MaxSpans)
	}
	return nil
}

// otlpInterval starts at -1, for which its span is skipped, unless both times are there.
func otlpInterval(start, end int64) trace.Interval {
	if start <= 0 || end <= 0 {
		start = -1
	}
	return trace.Interval{Start: start, End: end}
}

func (r *otlpReader) release() error {
	for _, f := range r.held {
		if err := r.add(f, r.service); err != nil {
			return err
		}
	}
	r.held = r.held[:0]
	return nil
}

func (r *otlpReader) closed(key string) error {
	if !isGroup(key) && key != "" {
		return nil
	}
	err := r.release()
	r.service, r.hasResource = "", false
	return err
}
