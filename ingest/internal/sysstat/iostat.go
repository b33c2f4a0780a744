package sysstat

import (
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

const (
	iostatAdvice = "record with an interval: iostat -x -t 10"
	noUtil       = "the disks have no %%util, and are left out; iostat prints it with -x"
)

// Iostat is the text that iostat prints.
func Iostat() record.Format {
	return record.Format{Name: "iostat", Detect: isIostat, Read: readIostat}
}

// IostatJSON is the output of iostat -o JSON.
func IostatJSON() record.Format {
	return record.Format{
		Name:   "iostat",
		Detect: func(head string) bool { return jsonOf(head) == "iostat" },
		Read: func(in *record.Input, out *record.File) error {
			log := &usage.Steady{Log: usage.Log{File: out}, SinceBoot: true}
			err := readSteadyJSON(in, log)
			log.Close(iostatAdvice)
			return err
		},
	}
}

func isIostat(head string) bool {
	for line := range strings.Lines(record.Plain(head)) {
		if !strings.Contains(line, "avg-cpu:") && !strings.Contains(line, "Device") {
			continue
		}
		if columns := iostatHeader(strings.Fields(line)); slices.ContainsFunc(columns, func(column string) bool {
			return column == "%idle" || column == "%util" || column == "tps" || column == "r/s"
		}) {
			return true
		}
	}
	return false
}

// iostatHeader returns the columns of the rows under a header, or nil for any
// other line. The column of the disks' names is called DEV, as in sar.
func iostatHeader(fields []string) []string {
	if len(fields) < 2 {
		return nil
	}
	if fields[0] == "avg-cpu:" {
		return fields[1:]
	}
	for _, i := range []int{0, len(fields) - 1} {
		if strings.TrimSuffix(fields[i], ":") == "Device" {
			return slices.Replace(slices.Clone(fields), i, i+1, "DEV")
		}
	}
	return nil
}

// iostat reads reports, each made of an optional time and of tables.
type iostat struct {
	log usage.Steady

	stamp   *clock.Stamp
	report  usage.Report
	opening string // a report may have several tables, and ends when this header returns

	columns []string
	wrapped string // a long name, which old releases put on a line of its own
}

func readIostat(in *record.Input, out *record.File) error {
	r := &iostat{log: usage.Steady{Log: usage.Log{File: out}, SinceBoot: true}}
	for n, line := range in.Lines() {
		if err := r.read(n, record.Plain(line)); err != nil {
			return err
		}
	}
	if err := r.flush(); err != nil {
		return err
	}
	r.log.Close(iostatAdvice)
	return in.Err()
}

func (r *iostat) read(n int, line string) (err error) {
	fields := strings.Fields(line)
	if columns := iostatHeader(fields); columns != nil {
		header := strings.Join(columns, " ")
		if header == r.opening {
			err = r.flush()
		}
		if r.columns = columns; r.opening == "" {
			r.opening, r.report.Line = header, n
		}
		return err
	}
	switch {
	case len(fields) == 0:
	case fields[0] == "Linux":
		err = r.flush()
		if date, ok := readBanner(line, &r.log.Log); ok {
			r.stamp = nil
			r.log.NewDay(date)
		}
	case len(fields) != len(r.columns) && r.wrapped == "" || strings.Contains(line, ":"):
		if stamp, ok := stampLine(line); ok {
			err = r.flush()
			r.stamp = &stamp
			break
		}
		fallthrough
	default:
		r.row(n, fields)
	}
	return err
}

// stampLine reads a line that holds little but a time.
func stampLine(line string) (clock.Stamp, bool) {
	if len(strings.Fields(line)) > 7 {
		return clock.Stamp{}, false
	}
	return clock.Parse(line)
}

func (r *iostat) row(n int, fields []string) {
	if r.wrapped != "" && len(fields) == len(r.columns)-1 {
		fields = slices.Insert(fields, 0, r.wrapped)
	}
	r.wrapped = ""
	switch {
	case r.columns == nil:
	case len(fields) == 1:
		r.wrapped = fields[0]
	case isHeader(fields): // of file systems, or of another tool
		r.columns = nil
	case !slices.Contains(r.columns, "%idle") && !slices.Contains(r.columns, "%util"):
		if slices.Contains(r.columns, "tps") {
			r.log.Notef("limited-recording", noUtil)
		}
	case len(fields) != len(r.columns) || !addRow(&r.report, r.columns, fields):
		r.log.Skip(n)
	default:
		r.log.ListsIdleDisks = r.log.ListsIdleDisks || allZero(fields)
	}
}

func allZero(values []string) bool {
	return !slices.ContainsFunc(values, func(value string) bool { return usage.Percent(value) > 0 })
}

func (r *iostat) flush() error {
	if r.opening == "" {
		return nil
	}
	report, stamp := r.report, r.stamp
	*r = iostat{log: r.log}
	return r.log.Add(&report, stamp)
}
