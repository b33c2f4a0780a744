package spans

import (
	"cmp"
	"encoding/json"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
)

// Jaeger is the JSON that its UI downloads and its query service replies with.
func Jaeger() record.Format {
	detect := func(head string) bool { return startsJSON(head, "traceID", "spans", "spanID", "operationName") }
	return record.Format{Name: "jaeger", Detect: detect, Read: func(in *record.Input, out *record.File) error {
		return collect(out, func(c *collector) error {
			r := &jaegerReader{collector: c}
			return (&walker{topKey: "data", wanted: []string{"spans", "processes"}, object: r.object, closed: r.closed}).walk(in, out)
		})
	}}
}

type jaegerProcess struct{ ServiceName string }

type jaegerSpan struct {
	TraceID, SpanID, ParentSpanID string
	OperationName, ProcessID      string
	Process                       jaegerProcess
	StartTime, Duration           scalar
	References                    []struct{ RefType, TraceID, SpanID string }
	Tags                          []struct {
		Key   string
		Value scalar
	}
}

// A jaegerReader holds a trace's spans back until its end, since its processes come last.
type jaegerReader struct {
	*collector
	processes map[string]jaegerProcess
	held      []jaegerFound
}

type jaegerFound struct {
	found
	processID, service string
}

func (r *jaegerReader) object(line int, key string, text []byte) error {
	var s jaegerSpan
	switch {
	case key == "processes":
		if json.Unmarshal(text, &r.processes) != nil {
			r.out.Skip(line)
		}
	case json.Unmarshal(text, &s) != nil || s.StartTime == "":
		r.out.Skip(line)
	case len(r.held) == trace.MaxSpans:
		return record.Errorf(line, "one trace may have at most %d spans; search again without it", trace.MaxSpans)
	default:
		r.held = append(r.held, jaegerFound{s.convert(line), s.ProcessID, s.Process.ServiceName})
	}
	return nil
}

func (s *jaegerSpan) convert(line int) found {
	span := trace.Span{
		Trace: trace.NewID(s.TraceID), ID: trace.NewID(s.SpanID), Parent: trace.NewID(s.ParentSpanID),
		Interval: microseconds(s.StartTime, s.Duration),
	}
	for _, ref := range s.References {
		follows := ref.RefType == "FOLLOWS_FROM"
		// A reference into another trace is a link, and no parent.
		if trace.NewID(cmp.Or(ref.TraceID, s.TraceID)) == span.Trace && (span.Parent == 0 || span.Follows && !follows) {
			span.Parent, span.Follows = trace.NewID(ref.SpanID), follows
		}
	}
	var tags tags
	for _, tag := range s.Tags {
		switch value := string(tag.Value); tag.Key {
		case "span.kind":
			span.Kind = kindOf(value)
		case "error":
			span.Failed = value == "true"
		default:
			tags.set(tag.Key, value)
		}
	}
	return newFound(line, span, s.OperationName, &tags)
}

// closed may end a trace. One that was cut off before its processes is left out.
func (r *jaegerReader) closed(key string) error {
	if key != "data" && key != "" && (r.processes == nil || len(r.held) == 0) {
		return nil
	}
	held, processes := r.held, r.processes
	r.held, r.processes = r.held[:0], nil
	for _, f := range held {
		if process, ok := processes[f.processID]; !ok && f.service == "" {
			r.out.Skip(f.line)
		} else if err := r.add(f.found, cmp.Or(f.service, process.ServiceName)); err != nil {
			return err
		}
	}
	return nil
}
