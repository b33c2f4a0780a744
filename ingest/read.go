package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/headroom/headroom/ingest/internal/decode"
	"github.com/headroom/headroom/ingest/internal/record"
)

var (
	errEmpty   = errors.New("the file is empty")
	errUnknown = errors.New("not a format that headroom reads")
)

func (r *reader) readAll(ctx context.Context, sources []Source) error {
	inputs, err := r.inputs(sources)
	if err != nil {
		return err
	}
	m := &meter{ctx: ctx, tell: r.Progress, total: totalSize(inputs)}
	for i := range sources {
		source, err := r.prepare(&sources[i])
		if err != nil {
			return err
		}
		if source.Prometheus != nil {
			err = r.query(ctx, source)
		} else {
			err = r.readFiles(source, inputs[i], m)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readFiles(source *origin, inputs []input, m *meter) error {
	var passed []string
	for _, in := range inputs {
		name := in.path
		if name == stdin {
			name = "standard input"
		}
		format, file, err := r.readFile(source, in, m)
		switch {
		case in.swept && errors.Is(err, errEmpty):
			passed = append(passed, name)
		case in.swept && errors.Is(err, errUnknown):
			passed = append(passed, name)
			r.warnf(name, "passed over, as it is %v", errUnknown)
		case err != nil:
			return locate(name, err)
		default:
			if err := r.add(source, name, format, file); err != nil {
				return err
			}
		}
	}
	if len(passed) > 0 && len(passed) == len(inputs) {
		return fmt.Errorf("%s: none of the files there holds measurements: %s", source.Path, list(passed))
	}
	return nil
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

func (r *reader) readFile(source *origin, in input, m *meter) (string, *record.File, error) {
	if m.from = r.Stdin; in.path != stdin {
		f, err := os.Open(in.path)
		if err != nil {
			return "", nil, err
		}
		defer f.Close() //nolint:errcheck // it was only read
		m.from = f
	}
	if m.from == nil {
		return "", nil, errEmpty
	}
	text, err := decode.Open(m)
	if err != nil {
		return "", nil, err
	}
	defer text.Close()
	format, err := detect(text.Head)
	if err != nil {
		return "", nil, err
	}
	file := &record.File{Requests: record.Requests{Sorter: r.sorter}}
	if text.CodePage != "" {
		file.Notef("the text is not UTF-8, and was read as %s", text.CodePage)
	}
	hints := record.Hints{TimeField: source.TimeField, TimeUnit: source.TimeUnit, Address: source.Address}
	return format.Name, file, format.Read(&record.Input{Reader: text, Hints: hints}, file)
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
	remedy := "it reads sar, sadf, iostat, vmstat, mpstat, perfmon, access logs, JMeter, k6, Locust, pgbench, sysbench, wrk, " +
		"saved Prometheus replies, and tables with a header such as users,throughput,response"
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
	from        io.Reader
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
