// Package grafana reads the CSV that Grafana's panels export.
package grafana

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/ingest/internal/timeseries"
)

// Format is a column for each series or, from old releases, a row for each value.
func Format() record.Format { return record.Format{Name: "grafana", Detect: detect, Read: read} }

// asExported is how Grafana starts a file: with a quoted header above rows that are not, or in old releases with semicolons.
var asExported = regexp.MustCompile(`\A\s*(?:sep=.\s+)?(?:"Time"(?:[,;\t]"(?:[^"\n]|"")*")+\s+\d|"?Time"?;.*\s+"?(?:\d{13};|[\d-]{10}T))`)

// detect leaves to the native table a file whose series are named like its columns.
func detect(head string) bool {
	return columns.Test(func(cells []string) bool {
		return isLong(cells) || isWide(cells) && (hasModes(cells) || slices.ContainsFunc(cells, hasLabels) || asExported.MatchString(head)) &&
			!slices.ContainsFunc(cells, isHeading)
	}).Detect(head)
}

func isLong(cells []string) bool { return columns.Has("Series", "Time", "Value")(cells) }

func isWide(cells []string) bool { return columns.Index(cells, "Time") >= 0 }

func hasLabels(name string) bool { return strings.Contains(name, `="`) && strings.HasSuffix(name, "}") }

func isHeading(name string) bool {
	_, _, err := table.Heading(name)
	return err == nil && mode(name) == "" && !hasLabels(name)
}

// maxValues is how many one file may hold, since all are kept in memory; by judgement.
const maxValues = 5_000_000

type reader struct {
	out    *record.File
	header []string
	series []*timeseries.Series
	byName map[name]*timeseries.Series
	values int
	marks  marks
}

// A name tells series apart. Those with one legend differ in their columns.
type name struct {
	legend string
	column int
}

func read(in *record.Input, out *record.File) error {
	r := &reader{out: out, byName: map[name]*timeseries.Series{}}
	isHeader := columns.Test(func(cells []string) bool { return isLong(cells) || isWide(cells) })
	err := isHeader.Read(in, func(line int, cells []string) error {
		if isHeader(cells) {
			r.header = slices.Clone(cells)
			return nil
		}
		return r.row(line, cells)
	})
	if err != nil {
		return err
	}
	if len(r.series) == 0 && out.Skipped > 0 {
		return record.Errorf(out.FirstSkipped, "no row has a time and a number; export again with Formatted data turned off, and do not save the file in a spreadsheet")
	}
	if err := r.marks.settle(); err != nil {
		return err
	}
	var steps []time.Duration
	var legends []string
	for _, s := range r.series {
		steps, legends = append(steps, s.Steps()...), append(legends, s.Name)
	}
	if hasModes(legends) {
		return addSamples(r.series, record.Median(steps), out)
	}
	if err := timeseries.Assign(r.series, in.Address); err != nil {
		return err
	}
	return timeseries.Tabulate(r.series, record.Median(steps), out)
}

func (r *reader) row(line int, cells []string) error {
	timeAt := columns.Index(r.header, "Time")
	end, ok, err := r.time(line, columns.Cell(cells, timeAt))
	switch {
	case err != nil:
		return err
	case !ok || len(cells) != len(r.header):
		r.out.Skip(line)
		return nil
	case isLong(r.header):
		ok = r.add(name{legend: cells[columns.Index(r.header, "Series")]}, end, cells[columns.Index(r.header, "Value")])
	default:
		for i, cell := range cells {
			ok = (i == timeAt || r.add(name{r.header[i], i}, end, cell)) && ok
		}
	}
	if !ok {
		r.out.Skip(line)
	}
	if r.values > maxValues {
		return record.Errorf(line, "an export may hold at most %d values; use a longer interval, or fewer series", maxValues)
	}
	return nil
}

// add reports whether the cell made sense.
func (r *reader) add(n name, end time.Time, cell string) bool {
	if isMissing(cell) {
		return true
	}
	x, unit, ok := value(cell)
	if !ok {
		return false
	}
	s := r.byName[n]
	if s == nil {
		n.legend = strings.Clone(n.legend)
		s = &timeseries.Series{Name: strings.TrimSpace(n.legend), Unit: unit}
		r.byName[n], r.series = s, append(r.series, s)
	}
	if unit != s.Unit {
		return false
	}
	r.marks.watch(cell, s)
	s.Points = append(s.Points, timeseries.Point{End: end, Value: x})
	r.values++
	return true
}

// time reads a Unix time, or a date and a time, which is in the viewer's zone if it names none.
func (r *reader) time(line int, cell string) (_ time.Time, ok bool, _ error) {
	if t, ok := clock.Epoch(cell); ok {
		return t, true, nil
	}
	stamp, ok := clock.Exact(cell)
	switch {
	case !ok || stamp.Date.IsZero():
		return time.Time{}, false, nil
	case stamp.Date.Ambiguous():
		return time.Time{}, false, record.Errorf(line, "the date in %.40q could have the day or the month first; export again with Formatted data turned off", cell)
	case !stamp.Zoned:
		r.out.Clock = record.Local
	}
	return stamp.Instant(stamp.Date.OnlyDayFirst()), true, nil
}
