package ingest

import (
	"slices"

	"github.com/headroom/headroom/ingest/internal/accesslog"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A log is the requests of the files that were run alike.
type log struct {
	timeline
	files     []File
	entry     *entry
	ownName   ownName  // of the first file
	isTest    bool     // of one load test, with its numbers of users
	isTraced  bool     // of the roots of traces
	unmatched []string // labels of some requests that fit no workload
	tally     *tally.Tally
	series    *tally.Series // once all files are read
	streams   []stream      // once workloads are assigned
}

// A stream is one class of a log's requests, and the workload that it is.
type stream struct {
	class int
	owner string
}

func (l *log) total(class int) tally.Counts { return l.series.Count(l.tally.Span(), class) }

// putRequests gives a row of f the measures of each stream over a span.
func (l *log) putRequests(f *frame, row *Observation, span tally.Span) {
	row.log, row.span = l, span
	for _, s := range l.streams {
		counts, t := l.series.Count(span, s.class), record.NoTotals()
		t.Completions, t.Errors, t.Response, t.Deviation = counts.Completions, counts.Errors, counts.Mean(), counts.Deviation()
		p := l.series.Percentiles(span, s.class)
		t.P50, t.P90, t.P95, t.P99, t.P999 = p[0], p[1], p[2], p[3], p[4]
		f.putTotals(row, s.owner, t, span.Length())
		f.put(row, s.owner, models.Shed, counts.Shed/span.Length())
	}
}

// assignWorkloads divides each log into streams, and lists the routes among them.
func assignWorkloads(data dataset, sorter *route.Sorter) (_ dataset, ds models.Diagnostics) {
	data.logs = slices.Clone(data.logs)
	for i := range data.logs {
		l := &data.logs[i]
		l.streams = streamsOf(l, sorter)
		for _, s := range l.streams {
			data.routes = union(data.routes, routeOf(s.class, sorter)...)
		}
		ds = append(ds, slices.Concat(checkOverlap(l.files), checkMatches(l, sorter))...)
	}
	return data, ds
}

// streamsOf lists the classes that get columns. Without a site, a load test is one
// stream of requests, and so is a log without routes.
func streamsOf(l *log, sorter *route.Sorter) (streams []stream) {
	classes := sorter.Classes()
	if !sorter.Fixed() && (l.isTest || l.series.Classes == 1) {
		return []stream{{class: tally.All}}
	}
	for i := range classes {
		class := (i + 1) % len(classes) // the rest comes last
		c := classes[class]
		if c.Name != "" && (l.total(class).Requests() > 0 || sorter.Fixed() && c.Match != "") {
			streams = append(streams, stream{class, c.Name})
		}
	}
	return streams
}

// routeOf is the route of a class of requests, or none for a site's workload or a whole log.
func routeOf(class int, sorter *route.Sorter) []Route {
	if sorter.Fixed() || class == tally.All {
		return nil
	}
	c := sorter.Classes()[class]
	return []Route{{c.Name, c.Match}}
}

// checkMatches tells where a log's requests and the site's workloads fail to meet.
func checkMatches(l *log, sorter *route.Sorter) (ds models.Diagnostics) {
	if !sorter.Fixed() {
		return nil
	}
	classes, origins := sorter.Classes(), namesOf(l.files)
	for _, s := range l.streams {
		at := models.Address{Owner: s.owner, Field: models.Throughput}
		switch requests := l.total(s.class).Requests(); {
		case requests == 0:
			ds = append(ds, models.Warnf("unmatched-requests", "no request fits the match of %s, %s; it is tried on text such as GET /path, without host or query string",
				s.owner, classes[s.class].Match).At(at).From(origins...))
		case s.class == route.Rest && len(classes) > 1:
			ds = append(ds, models.Notef("assumed-layout", "%s has no match, so it takes the %s requests that fit no other", s.owner, count(requests)).At(at).From(origins...))
		}
	}
	if rest := l.total(route.Rest).Requests(); rest > 0 && classes[route.Rest].Name == "" {
		ds = append(ds, unmatchedRequests(rest, l.unmatched).From(origins...))
	}
	return ds
}

func unmatchedRequests(requests float64, labels []string) models.Diagnostic {
	examples := ""
	if routes := route.Examples(labels); len(routes) > 0 {
		examples = ", such as " + list(routes) + ","
	}
	return models.Warnf("unmatched-requests", "%s requests%s fit no workload's match, so what they used counts as other work; add a workload for them",
		count(requests), examples)
}

// checkOverlap warns of access logs that cover the same time. They may be copies
// of each other, or come from machines whose utilization was not recorded.
func checkOverlap(files []File) models.Diagnostics {
	const least, share = 10, 0.01 // seconds, and of the shorter log, by judgement: rotated logs overlap a little
	format := accesslog.Format().Name
	logs := slices.DeleteFunc(slices.Clone(files), func(f File) bool { return f.Format != format })
	for i, a := range logs {
		for _, b := range logs[:i] {
			if a.span().Overlap(b.span()) > max(least, share*min(a.span().Length(), b.span().Length())) {
				return models.Diagnostics{models.Warnf("overlapping-logs", "cover the same time, wholly or in part, and their requests were added up; "+
					"that is right if no request is in both, and the utilization is that of every machine that served them").From(b.Name, a.Name)}
			}
		}
	}
	return nil
}
