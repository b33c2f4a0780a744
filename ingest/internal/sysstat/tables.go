package sysstat

import (
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// tablesOf names the tool, sar or mpstat, whose tables head holds, or is "".
func tablesOf(head string) string {
	var banner bool
	var tool string
	for line := range strings.Lines(record.Plain(head)) {
		banner = banner || linuxBanner.MatchString(line)
		_, rest, ok := clock.CutTime(line)
		if !ok {
			continue
		}
		fields := strings.Fields(rest)
		has := func(column string) bool { return slices.Contains(fields, column) }
		switch {
		case has("%irq") && slices.Index(fields, "%irq") == slices.Index(fields, "%iowait")+1,
			has("intr/s") && has("CPU"):
			return "mpstat"
		case has("%idle") && isHeader(fields), has("%util") && has("DEV"):
			return "sar"
		case has("PID"): // pidstat
			return ""
		case banner && (has("RESTART") || len(fields) > 1 && isHeader(fields)):
			tool = "sar" // of other activities, so far
		}
	}
	return tool
}

// A series is the rows of one activity. Each follows the clock by itself,
// because sar replays the day for every activity.
type series struct {
	hand       clock.Hand
	start, end time.Time // of the interval being read; start is zero if not known
	latest     time.Time
	report     usage.Report
}

func (s *series) nextDay() series {
	s.hand.Rewind()
	return series{hand: s.hand}
}

// tables reads the text of sar and mpstat, in which headers and rows start with a time.
type tables struct {
	log        usage.Log
	cpu, disks series

	series  *series // that of the current table; nil for a table of no interest
	columns []string
	stamp   *clock.Stamp // of the last row; on AIX and HP-UX the further processors' rows have none
}

func readTables(in *record.Input, out *record.File, advice string) error {
	t := &tables{log: usage.Log{File: out}}
	for n, line := range in.Lines() {
		if err := t.read(n, record.Plain(line)); err != nil {
			return err
		}
	}
	if err := t.flush(); err != nil {
		return err
	}
	t.log.Close(advice)
	return in.Err()
}

func (t *tables) read(n int, line string) error {
	stamp, rest, timed := clock.CutTime(line)
	fields := strings.Fields(rest)
	switch {
	case len(fields) == 0 || timed && fields[0] == "COM":
		return nil
	case timed && !isHeader(fields) && !strings.Contains(rest, "RESTART"):
		t.stamp = &stamp
		return t.row(n, stamp, fields)
	case !timed && t.stamp != nil && len(fields) == len(t.columns) && t.columns[0] == "cpu":
		return t.row(n, *t.stamp, fields)
	}
	t.stamp = nil
	if err := t.flush(); err != nil {
		return err
	}
	switch {
	case !timed: // a banner, or averages in any language
		if date, ok := readBanner(line, &t.log); ok && !date.IsZero() {
			t.log.Calendar.Turn(date, len(t.log.Samples))
			t.cpu, t.disks, t.series = t.cpu.nextDay(), t.disks.nextDay(), nil
		}
		readPartition(line, &t.log)
	case strings.Contains(rest, "RESTART"):
		readCPUCount(rest, &t.log)
		t.cpu.end, t.disks.end = time.Time{}, time.Time{}
	default:
		t.header(stamp, fields)
	}
	return nil
}

// header starts a table, at the time when its first interval starts.
func (t *tables) header(stamp clock.Stamp, columns []string) {
	has := func(column string) bool { return slices.Contains(columns, column) }
	t.series, t.columns = nil, columns
	switch {
	case has("%idle") && (has("CPU") || !has("NODE")):
		t.series = &t.cpu
	case has("%util") && has("DEV"):
		t.series = &t.disks
	default:
		return
	}
	s := t.series
	start := t.log.Place(stamp, &s.hand)
	if !start.Equal(s.end) { // else the header is only repeated
		s.end, s.latest = start, start
	}
	s.start = start
}

func (t *tables) row(n int, stamp clock.Stamp, fields []string) error {
	s := t.series
	if s == nil {
		return nil
	}
	columns := t.columns
	if len(fields) < len(columns) && slices.Contains(fields, "all") {
		columns = slices.DeleteFunc(slices.Clone(columns), isTopology)
	}
	if len(fields) != len(columns) {
		t.log.Skip(n)
		return nil
	}
	if end := t.log.Place(stamp, &s.hand); !end.Equal(s.end) {
		if err := t.flush(); err != nil {
			return err
		}
		s.start, s.end = s.end, end
	}
	if s.report.Empty() {
		s.report.Line = n
	}
	if !addRow(&s.report, columns, fields) {
		t.log.Skip(n)
	}
	return nil
}

// isTopology knows the columns of mpstat -T, which are blank in the row "all".
func isTopology(column string) bool { return column == "CORE" || column == "SOCK" || column == "NODE" }

// addRow takes in a row of processors or of disks, and reports whether it made sense.
func addRow(r *usage.Report, columns, fields []string) bool {
	if name, busy := slices.Index(columns, "DEV"), slices.Index(columns, "%util"); name >= 0 && busy >= 0 {
		return r.AddDevice(fields[name], usage.Percent(fields[busy]))
	}
	name := "all"
	if i := max(slices.Index(columns, "CPU"), slices.Index(columns, "cpu")); i >= 0 {
		name = fields[i]
	}
	return name == "U" || r.AddCPU(name, usage.NewCPU(columns, fields)) // U is what a partition of AIX left unused
}

// flush makes a sample of the rows that share a time.
func (t *tables) flush() error {
	s := t.series
	if s == nil || s.report.Empty() {
		return nil
	}
	report := s.report
	s.report = usage.Report{}
	switch {
	case s.end.Equal(s.start):
		t.log.Notef("rows-left-out", "a report with the same time as its header is left out, as it covers the time since boot")
	case !s.end.After(s.latest), s.end.Before(s.start):
		t.log.Warnf("doubtful-clock", "the clock was set back, and the reports of the repeated time are left out")
	case s.start.IsZero():
		s.latest = s.end
		return t.log.Add(&report, s.end, 0)
	default:
		s.latest = s.end
		return t.log.Add(&report, s.end, s.end.Sub(s.start).Seconds())
	}
	return nil
}
