package trace

import (
	"iter"
	"math"
	"slices"
	"unique"
)

// Bounds on memory, by judgement. A span takes 64 bytes.
const (
	MaxSpans        = 250_000
	MaxSpansOfTrace = 10_000
)

// A Sample holds whole traces, whose spans may come in any order and more than once.
//
// Past [MaxSpans] it keeps the traces with the lowest IDs. As those are hashes, that is a
// random choice (bottom-k sampling), and one on which the files of all services agree.
// The zero value is ready for use.
type Sample struct {
	spans    []Span
	limit    ID          // the least trace that is left out; 0 if none is
	oversize map[ID]bool // the traces past MaxSpansOfTrace
}

// Add offers a span.
func (s *Sample) Add(span Span) {
	if s.leavesOut(span.Trace) {
		return
	}
	if s.spans = append(s.spans, span); len(s.spans) > MaxSpans {
		const kept = MaxSpans * 3 / 4
		if s.tidy(); len(s.spans) > kept {
			s.limit = s.spans[kept].Trace
			s.prune()
		}
	}
}

// Merge moves all of other's traces to s.
func (s *Sample) Merge(other *Sample) {
	if other.limit != 0 && (s.limit == 0 || other.limit < s.limit) {
		s.limit = other.limit
	}
	for id := range other.oversize {
		s.markOversize(id)
	}
	for _, span := range other.spans {
		s.Add(span)
	}
	*other = Sample{}
}

// Share is that of all traces which the sample holds.
func (s *Sample) Share() float64 {
	if s.limit == 0 {
		return 1
	}
	return float64(s.limit) / math.MaxUint64
}

func (s *Sample) leavesOut(trace ID) bool {
	return s.limit != 0 && trace >= s.limit || s.oversize[trace]
}

func (s *Sample) markOversize(trace ID) {
	if s.oversize == nil {
		s.oversize = map[ID]bool{}
	}
	s.oversize[trace] = true
}

// tidy sorts the spans, and drops those that do not belong.
func (s *Sample) tidy() {
	s.spans = Distinct(s.spans)
	for spans := range s.traces() {
		if len(spans) > MaxSpansOfTrace {
			s.markOversize(spans[0].Trace)
		}
	}
	s.prune()
}

func (s *Sample) prune() {
	s.spans = slices.DeleteFunc(s.spans, func(span Span) bool { return s.leavesOut(span.Trace) })
}

// traces yields the spans of each trace, once they are sorted.
func (s *Sample) traces() iter.Seq[[]Span] {
	return func(yield func([]Span) bool) {
		for rest := s.spans; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Trace == rest[0].Trace {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// Services names those that have spans, in no order.
func (s *Sample) Services() (names []string) {
	seen := map[unique.Handle[string]]bool{}
	for _, span := range s.spans {
		if !seen[span.Service] {
			seen[span.Service], names = true, append(names, span.Service.Value())
		}
	}
	return names
}
