package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"

	"github.com/headroom/headroom/ingest/internal/decode"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/trace"
)

var (
	errEmpty   = errors.New("the file is empty")
	errUnknown = record.ErrUnknown
)

// A document is what was found in one file or server, under the names that it has there.
type document struct {
	*record.File
	summary File
	routes  []Route     // of a server, which sorts the requests as it is asked
	flows   trace.Flows // likewise

	isPassedOver bool // it holds at most a diagnostic that says why
}

// parseAll parses an entry's inputs, each when it is asked for. One that came with a glob
// or a folder is passed over if it is empty or of no known format, unless all are.
func parseAll(inputs []input, m *meter, e *entry, sorter *route.Sorter) iter.Seq2[*document, error] {
	return func(yield func(*document, error) bool) {
		var passed []string
		for _, in := range inputs {
			doc, err := parseFile(in, m, e, sorter)
			if in.found && (errors.Is(err, errEmpty) || errors.Is(err, errUnknown)) {
				doc = &document{File: &record.File{}, summary: File{Name: in.path}, isPassedOver: true}
				if errors.Is(err, errUnknown) {
					doc.Warnf("unknown-format", "passed over, as it is %v", errUnknown)
				}
				passed = append(passed, in.path)
			} else if err != nil {
				yield(nil, locate(in.name(), err))
				return
			}
			if !yield(doc, nil) {
				return
			}
		}
		if len(passed) > 0 && len(passed) == len(inputs) {
			yield(nil, fmt.Errorf("%s: none of the files there holds measurements: %s", e.Path, list(passed)))
		}
	}
}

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
	return parse(in.name(), m, record.Hints{TimeField: e.TimeField, TimeUnit: e.TimeUnit, Address: e.Address}, sorter)
}

// parse decodes a file, and hands it to the reader of its format.
func parse(name string, r io.Reader, hints record.Hints, sorter *route.Sorter) (*document, error) {
	text, err := decode.Open(r)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	format, err := detect(text.Head)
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
	if at, ok := errors.AsType[*record.LineError](err); ok {
		return fmt.Errorf("%s:%d: %w", name, at.Line, at.Err)
	}
	if path, ok := errors.AsType[*os.PathError](err); ok {
		err = path.Err
	}
	return fmt.Errorf("%s: %w", name, err)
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
