// Package spans reads distributed traces: OTLP, and the JSON of Jaeger and Zipkin.
package spans

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unique"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/trace"
)

// Bounds on memory and work, by judgement.
const (
	maxServices = 1000
	maxName     = 200    // bytes that are kept of a service's name or a label
	maxRoots    = 40_000 // that wait, in case they are repeated
)

// A collector gives a file its spans and, as its requests, their roots.
type collector struct {
	out      *record.File
	services map[unique.Handle[string]]bool
	roots    []trace.Span
	latest   int64 // the end of any span, which stands in for that of a root without times
}

// collect runs the reader of a format.
func collect(out *record.File, read func(*collector) error) error {
	out.Spans, out.Requests.Sorter = &trace.Sample{}, out.Requests.Sorter.Aside()
	c := &collector{out: out, services: map[unique.Handle[string]]bool{}}
	switch err := read(c); {
	case err != nil:
		return err
	case len(c.services) == 0 && out.Skipped > 0:
		return record.Errorf(out.FirstSkipped, "no span has ids and times that can be read; use the file as the tool wrote it")
	case len(c.services) == 0:
		return fmt.Errorf("%w, as it holds no spans; export traces, and read metrics through Prometheus", record.ErrUnknown)
	}
	c.countRoots(0)
	return nil
}

// intern keeps a name once, cut to length and without control characters.
func intern(text string) unique.Handle[string] {
	return unique.Make(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text[:min(len(text), maxName)]))
}

// A found span is one that has been read, but for its service.
type found struct {
	trace.Span
	line int
}

// newFound labels a span if it may be a root.
func newFound(line int, s trace.Span, name string, tags *tags) found {
	if s.End = max(s.End, s.Start); s.Parent == 0 { // the clock may have been set back during the span
		s.Label = intern(route.Clean(tags.label(name)))
	}
	return found{s, line}
}

func (c *collector) add(f found, service string) error {
	if f.Trace == 0 || f.ID == 0 || f.Start < 0 {
		c.out.Skip(f.line)
		return nil
	}
	f.Service = intern(cmp.Or(service, "unknown_service")) // as OpenTelemetry calls it
	if c.services[f.Service] = true; len(c.services) > maxServices {
		return record.Errorf(f.line, "traces may name at most %d services; give the replicas of a service one name", maxServices)
	}
	c.out.Spans.Add(f.Span)
	if c.latest = max(c.latest, f.End); f.Parent != 0 {
		return nil
	}
	if c.roots = append(c.roots, f.Span); len(c.roots) == maxRoots {
		c.countRoots(maxRoots / 2)
	}
	return nil
}

// countRoots makes requests of all but the latest roots. A repeat comes of a retried export, soon after the first.
func (c *collector) countRoots(keep int) {
	c.roots = slices.CompactFunc(trace.Distinct(c.roots), func(a, b trace.Span) bool { return a.Trace == b.Trace && a.ID == b.ID })
	slices.SortStableFunc(c.roots, func(a, b trace.Span) int { return cmp.Compare(a.End, b.End) })
	done := max(len(c.roots)-keep, 0)
	for _, root := range c.roots[:done] {
		if root.Start == 0 {
			root.Start, root.End = c.latest-root.End, c.latest
		}
		c.out.Requests.Add(record.Request{
			Label: root.Label.Value(), End: time.Unix(0, root.End), Response: cmp.Or(root.Seconds(), math.NaN()), Failed: root.Failed,
		})
	}
	c.roots = slices.Delete(c.roots, 0, done)
}
