package ingest

import (
	"context"
	"slices"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/ingest/internal/trace"
	"github.com/headroom/headroom/models"
)

// A dataset is what the sources hold, before it is joined.
type dataset struct {
	files   []File
	frames  []*frame
	logs    []log
	columns []models.Address // of all frames, in the order in which they were read, which breaks ties
	routes  []Route
	traces  tracing
	flows   trace.Flows // the call graph that metrics give
}

// load parses each input and resolves its names. It adds a file's requests to their
// log before it opens the next, so that memory does not grow with their number.
// Without a site, sorter learns the routes as they come.
func load(ctx context.Context, sources []Source, inputs [][]input, sorter *route.Sorter, opts Options) (data dataset, ds models.Diagnostics, _ error) {
	names := newResolver(opts.Site)
	m := &meter{ctx: ctx, stdin: opts.Stdin, tell: opts.Progress, total: totalSize(inputs)}
	for i, source := range sources {
		e, err := newEntry(source, names)
		if err != nil {
			return dataset{}, nil, err
		}
		docs := parseAll(inputs[i], m, e, sorter)
		if e.Prometheus != nil {
			docs = func(yield func(*document, error) bool) { yield(query(ctx, e, opts.Getenv, names, sorter)) }
		}
		for doc, err := range docs {
			if err != nil {
				return dataset{}, nil, err
			}
			f, ofFile, err := newFrame(doc, e, names, sorter)
			if err != nil {
				return dataset{}, nil, locate(doc.summary.Name, err)
			}
			if ds = append(ds, ofFile...); !doc.isPassedOver {
				data.add(doc, f)
			}
		}
	}
	for i, l := range data.logs {
		data.logs[i].series = l.tally.Series()
	}
	return data, ds, nil
}

// add keeps a document's frame, and moves its requests to the log of the files that were run alike.
func (d *dataset) add(doc *document, f *frame) {
	d.files, d.routes = append(d.files, doc.summary), union(d.routes, doc.routes...)
	if len(f.rows) > 0 {
		d.frames, d.columns = append(d.frames, f), union(d.columns, f.columns...)
	}
	d.traces.add(doc)
	d.flows = append(d.flows, doc.flows...)
	requests, isTraced := &doc.Requests, doc.Spans != nil
	if t := requests.Totals(); t.Completions+t.Errors == 0 {
		return
	}
	at := slices.IndexFunc(d.logs, func(l log) bool {
		return !requests.IsTest() && !l.isTest && l.isTraced == isTraced && l.clock == f.clock && slices.Equal(l.entry.set, f.entry.set)
	})
	if at < 0 {
		at, d.logs = len(d.logs), append(d.logs, log{timeline: f.timeline, entry: f.entry, isTest: requests.IsTest(), isTraced: isTraced, tally: &tally.Tally{}})
	}
	l := &d.logs[at]
	l.files, l.unmatched = append(l.files, doc.summary), append(l.unmatched, requests.Unmatched()...)
	l.unmatched = l.unmatched[:min(len(l.unmatched), record.MaxUnmatched)]
	_, inZone := f.entry.timeline(doc)
	l.tally.Merge(requests.Tally(), func(second int64) int64 { return inZone(time.Unix(second, 0)).Unix() })
}

// union returns set with those of more that it lacks, and leaves set as it is.
func union[T comparable](set []T, more ...T) []T {
	set = slices.Clip(set)
	for _, x := range more {
		if !slices.Contains(set, x) {
			set = append(set, x)
		}
	}
	return set
}
