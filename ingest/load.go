package ingest

import (
	"context"
	"slices"
	"strings"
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
//
// A file that cannot be read is passed over, unless no other holds measurements.
func load(ctx context.Context, sources []Source, inputs [][]input, sorter *route.Sorter, opts Options) (dataset, models.Diagnostics, error) {
	l := loader{
		names: newResolver(opts.Site), sorter: sorter, ownNames: ownNames(inputs), isAlone: len(slices.Concat(inputs...)) == 1,
		meter: &meter{ctx: ctx, stdin: opts.Stdin, tell: opts.Progress, total: totalSize(inputs)},
	}
	for i, source := range sources {
		e, err := newEntry(source, l.names)
		if err == nil && e.Prometheus != nil {
			var doc *document
			if doc, err = query(ctx, e, opts.Getenv, l.names, sorter); err == nil {
				if err = l.take(doc, e); err != nil {
					err = locate(doc.summary.Name, err)
				}
			}
		}
		if err != nil {
			return dataset{}, nil, err
		}
		for _, in := range inputs[i] {
			if err := l.read(in, e); ctx.Err() != nil {
				return dataset{}, nil, locate(in.name(), ctx.Err())
			} else if err != nil {
				l.refusals = append(l.refusals, refusal{in.name(), err})
			}
		}
	}
	if len(l.data.frames)+len(l.data.logs) == 0 && len(l.refusals) > 0 {
		return dataset{}, nil, nothingRead(l.refusals)
	}
	for i, log := range l.data.logs {
		l.data.logs[i].series = log.tally.Series()
	}
	return l.data, slices.Concat(explainRefusals(l.refusals), checkStated(sources, l.stated), l.diagnostics), nil
}

// A loader gathers the documents of all sources.
type loader struct {
	names    *resolver
	sorter   *route.Sorter
	meter    *meter
	ownNames map[string]ownName // by path
	isAlone  bool               // there is but one file

	data        dataset
	diagnostics models.Diagnostics
	refusals    []refusal
	stated      []string // the sources' Columns that some file has
}

func (l *loader) read(in input, e *entry) error {
	if !l.isAlone && isCompanion(in.path) {
		return errByName
	}
	doc, err := parseFile(in, l.meter, e, l.sorter)
	if err != nil {
		return err
	}
	doc.ownName = l.ownNames[in.path]
	return l.take(doc, e)
}

func (l *loader) take(doc *document, e *entry) error {
	if at := slices.IndexFunc(l.data.files, doc.summary.isCopyOf); at >= 0 && doc.isLog() {
		l.diagnostics = append(l.diagnostics, models.Notef("duplicate-input", "left out, as it has the same requests as %s", l.data.files[at].Name).From(doc.summary.Name))
		return nil
	}
	e, ofName := e.withNamedLoad(doc, l.names)
	f, ofFile, err := newFrame(doc, e, l.names, l.sorter)
	if err != nil {
		return err
	}
	l.data.add(doc, f)
	l.diagnostics, l.stated = append(append(l.diagnostics, ofFile...), ofName...), append(l.stated, doc.Stated...)
	return nil
}

// checkStated warns of columns whose meaning was stated, and that no file has.
func checkStated(sources []Source, found []string) (ds models.Diagnostics) {
	for _, source := range sources {
		for _, c := range source.Columns {
			if !slices.ContainsFunc(found, func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(c.Name)) }) {
				ds = append(ds, models.Warnf("unknown-column", "no table has a column %.60q, whose meaning was stated", c.Name))
			}
		}
	}
	return ds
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
	if !doc.isLog() {
		return
	}
	at := slices.IndexFunc(d.logs, func(l log) bool {
		return !requests.IsTest() && !l.isTest && l.isTraced == isTraced && l.clock == f.clock && slices.Equal(l.entry.set, f.entry.set) &&
			(!f.entry.setsLoad() || f.ownName.family() == l.ownName.family())
	})
	if at < 0 {
		at, d.logs = len(d.logs), append(d.logs, log{timeline: f.timeline, entry: f.entry, ownName: f.ownName, isTest: requests.IsTest(), isTraced: isTraced, tally: &tally.Tally{}})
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
