// Package perfmon reads the counter logs of Windows' Performance Monitor, typeperf and relog.
package perfmon

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// Format is a counter log with commas or tabs.
func Format() record.Format {
	return record.Format{Name: "perfmon", Detect: columns.Test(isHeader).Detect, Read: read}
}

func isHeader(cells []string) bool {
	first := strings.ToUpper(columns.Cell(cells, 0))
	// With the wrong delimiter, the first cell runs on into the counters' names.
	return (strings.HasPrefix(first, "(PDH-CSV") || strings.HasPrefix(first, "(PDH-TSV")) && !strings.Contains(first, `\`)
}

// bias is the minutes to add to the local time to get UTC.
var bias = regexp.MustCompile(`\((-?\d{1,3})\)\s*$`)

type reader struct {
	log    usage.Log
	layout layout
	width  int
	zone   clock.Stamp // of which Zoned and Offset are set

	hand     clock.Hand
	previous *clock.Stamp // of the row before, which is when an interval starts
	start    time.Time    // the same, as the log placed it
}

func read(in *record.Input, out *record.File) error {
	r := &reader{log: usage.Log{File: out, Calendar: clock.Calendar{MonthFirst: true, StaleZone: true}}}
	if err := columns.Test(isHeader).Read(in, r.row); err != nil {
		return err
	}
	r.log.Close(`record \Processor(*)\% Processor Time and \PhysicalDisk(*)\% Idle Time`)
	return nil
}

func (r *reader) row(line int, cells []string) error {
	if isHeader(cells) {
		r.layout, r.width, r.previous, r.zone = newLayout(cells, &r.log), len(cells), nil, clock.Stamp{}
		if match := bias.FindStringSubmatch(cells[0]); match != nil {
			r.zone = clock.Stamp{Zoned: true, Offset: -time.Duration(record.Number(match[1])) * time.Minute}
		}
		return nil
	}
	stamp, _, ok := clock.Find(cells[0])
	if !ok { // a spreadsheet drops the seconds
		stamp, ok = clock.Exact(cells[0])
		ok = ok && !stamp.Date.IsZero()
	}
	if !ok || len(cells) < r.width-1 { // the last header cell may be a description
		if ok || len(cells) > 2 || columns.Number(cells, 1) >= 0 { // else it is typeperf's farewell
			r.log.Skip(line)
		}
		return nil
	}
	stamp.Zoned, stamp.Offset = r.zone.Zoned, r.zone.Offset
	previous, start, end := r.previous, r.start, r.log.Place(stamp, &r.hand)
	r.previous, r.start = &stamp, end
	if previous == nil {
		// A collector set starts with a row whose rates are blank, or else are not to be trusted.
		if slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) == "" }) {
			return nil
		}
		return r.log.Add(r.layout.report(line, cells), end, 0)
	}
	length := end.Sub(start)
	if stamp.Date != previous.Date { // each date counts from its own midnight
		length = (length + 24*time.Hour) % (24 * time.Hour)
	} else if length <= 0 {
		r.log.Warnf("doubtful-clock", "rows whose time repeats are left out; the clock was set back, or a spreadsheet rounded the times")
		return nil
	}
	if n := len(r.log.Samples); n > 0 && r.log.Samples[n-1].Duration == 0 { // the first, taken to be as long as the second
		r.log.Samples[n-1].Duration = length.Seconds()
	}
	return r.log.Add(r.layout.report(line, cells), end, length.Seconds())
}
