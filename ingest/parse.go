package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/accesslog"
	"github.com/headroom/headroom/ingest/internal/decode"
	"github.com/headroom/headroom/ingest/internal/grafana"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/ingest/internal/trace"
	"github.com/headroom/headroom/models"
)

// A document is what was found in one file or server, under the names that it has there.
type document struct {
	*record.File
	summary File
	routes  []Route     // of a server, which sorts the requests as it is asked
	flows   trace.Flows // likewise
	ownName ownName
}

// lacksLoad reports whether the document is of a load test, and does not say what load was run.
func (doc *document) lacksLoad() bool {
	setsLoad := func(row record.Row) bool {
		return slices.ContainsFunc(row.Settings, func(s models.Setting) bool { return isLoadSetting(s.Address) })
	}
	switch {
	case len(doc.Runs) > 0:
		return !slices.ContainsFunc(doc.Runs, func(run record.Run) bool { return run.Users > 0 || run.Rate > 0 })
	case len(doc.Table.Rows) > 0:
		return slices.ContainsFunc(doc.Table.Measures, isLoad) && !slices.ContainsFunc(doc.Table.Rows, setsLoad)
	}
	return doc.isLog() && !doc.Requests.IsTest() && doc.summary.Format != accesslog.Format().Name
}

func (doc *document) isLog() bool { return !doc.Requests.Empty() }

// parseFile reads an input through m.
func parseFile(in input, m *meter, e *entry, sorter *route.Sorter) (*document, error) {
	if m.from = m.stdin; in.path != stdin {
		f, err := os.Open(in.path)
		if err != nil {
			return nil, err
		}
		defer f.Close() //nolint:errcheck // it was only read
		m.from = f
	}
	if m.from == nil {
		return nil, errEmpty
	}
	return parse(in.name(), m, record.Hints{TimeField: e.TimeField, TimeUnit: e.TimeUnit, Address: e.Address, Columns: e.columns}, sorter)
}

// parse decodes a file, and hands it to the reader of its format.
func parse(name string, r io.Reader, hints record.Hints, sorter *route.Sorter) (*document, error) {
	text, err := decode.Open(r)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	format, err := detect(text.Head)
	if (err != nil || format.Name == grafana.Format().Name) && table.HasStated(text.Head, hints.Columns) { // Grafana's exports are tables too
		format, err = table.Text(), nil
	}
	if err != nil {
		return nil, err
	}
	file := &record.File{Requests: record.Requests{Sorter: sorter}}
	if text.CodePage != "" {
		file.Notef("assumed-layout", "the text is not UTF-8, and was read as %s", text.CodePage)
	}
	if err := format.Read(&record.Input{Reader: text, Hints: hints}, file); err != nil {
		return nil, err
	}
	file.Samples = mergeSamples(file.Samples)
	return &document{File: file, summary: summarize(name, format.Name, file)}, nil
}

// locate puts the file, and the line if there is one, before an error.
func locate(name string, err error) error {
	origin, cause := splitLocation(name, err)
	return fmt.Errorf("%s: %w", origin, cause)
}

func splitLocation(name string, err error) (origin string, cause error) {
	if at, ok := errors.AsType[*record.LineError](err); ok {
		return fmt.Sprintf("%s:%d", name, at.Line), at.Err
	}
	if path, ok := errors.AsType[*os.PathError](err); ok {
		return name, path.Err
	}
	return name, err
}

func detect(head string) (record.Format, error) {
	if strings.TrimSpace(head) == "" {
		return record.Format{}, errEmpty
	}
	for _, format := range formats() {
		if format.Detect(head) {
			return format, nil
		}
	}
	remedy := "it reads sar, sadf, iostat, vmstat, mpstat, top, nmon, perfmon, access logs, JMeter, k6, Locust, Gatling, pgbench, sysbench, " +
		"wrk, ab, hey, oha, vegeta, traces of OTLP, Jaeger and Zipkin, " +
		"exports of Prometheus, Grafana and CloudWatch, and tables with a header such as users,throughput,response"
	switch {
	case strings.HasPrefix(head, "\xd0\xcf\x11\xe0"):
		remedy = "save an old or password-protected Excel file as a plain .xlsx or as CSV"
	case table.IsLikely(head) && strings.Contains(head, "\x00"):
		remedy = "it looks like a table, but has NUL bytes; take them out"
	case table.IsLikely(head):
		return record.Format{}, record.Foreign(fmt.Errorf("it looks like a table, but no column is known; %s", table.HowToState))
	case len(head) > 262 && head[257:262] == "ustar":
		remedy = "unpack the tar archive, and name its folder"
	}
	return record.Format{}, fmt.Errorf("%w; %s", errUnknown, remedy)
}

// A meter reports the progress through the files, and ends the reading when the context is done.
type meter struct {
	ctx         context.Context
	stdin       io.Reader // may be nil
	from        io.Reader // the file that is being read
	tell        func(done, total int64)
	done, total int64
}

func (m *meter) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.from.Read(p)
	if m.done += int64(n); m.tell != nil && n > 0 {
		m.tell(m.done, m.total)
	}
	return n, err
}

// totalSize is 0 if a pipe is among the inputs.
func totalSize(sources [][]input) (total int64) {
	for _, inputs := range sources {
		for _, in := range inputs {
			if in.info == nil || !in.info.Mode().IsRegular() {
				return 0
			}
			total += in.info.Size()
		}
	}
	return total
}
