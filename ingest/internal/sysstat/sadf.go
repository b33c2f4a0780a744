package sysstat

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

const (
	sadfAdvice  = "convert with: sadf -d FILE -- -u -d"
	restartMark = "LINUX-RESTART"
)

var (
	sadfPlain = regexp.MustCompile(`^\S+\t-?\d+\t\d{4}-\d\d-\d\d [\d:]{8}( \w+)?\t(all\t%|LINUX-RESTART)|^[\d:]{8}( \w+)?; CPU; -?\d`)
	diskName  = regexp.MustCompile(`^(dev\d+-\d+|(sd|hd|vd|xvd|dasd)[a-z]+\d*|(nvme|dm-|md|loop|sr|fd|mmcblk|z?ram|rbd|nbd|drbd|bcache|pmem|zd|cciss/c)\d.*)$`)
)

// Sadf is the output of sadf -d and sadf -dh.
func Sadf() record.Format {
	return record.Format{Name: "sadf", Detect: columns.Test(startsSadf).Detect, Read: readSadf}
}

func startsSadf(cells []string) bool {
	isEvent := columns.Cell(cells, 1) == "-1" && (strings.HasPrefix(columns.Cell(cells, 3), restartMark) || strings.HasPrefix(columns.Cell(cells, 3), "COM "))
	return isEvent || len(cells) > 3 && columns.Index(cells, "interval") == 1 && columns.Index(cells, "timestamp") == 2
}

// SadfOther is the default output of sadf, its raw counters, and its XML. Reading fails with the command to use instead.
func SadfOther() record.Format {
	return record.Format{
		Name: "sadf",
		Detect: func(head string) bool {
			first, _, _ := strings.Cut(head, "\n")
			return sadfPlain.MatchString(first) || strings.HasPrefix(head, "<?xml") && strings.Contains(head, "<sysdata-version>")
		},
		Read: func(*record.Input, *record.File) error {
			return errors.New("only the -d and -j layouts of sadf are read; " + sadfAdvice)
		},
	}
}

// sadf reads rows of host;interval;time;values.
type sadf struct {
	log     usage.Log
	columns []string
	hand    clock.Hand

	when   string // the interval and time of the report being read
	report usage.Report
}

func readSadf(in *record.Input, out *record.File) error {
	r := &sadf{log: usage.Log{File: out}}
	if err := columns.Test(startsSadf).Read(in, r.read); err != nil {
		return err
	}
	if err := r.flush(); err != nil {
		return err
	}
	r.log.Close(sadfAdvice)
	return nil
}

func (r *sadf) read(n int, fields []string) error {
	for i := range fields {
		fields[i] = strings.TrimSuffix(strings.TrimSpace(fields[i]), "[...]")
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	switch {
	case len(fields) < 4:
		if r.columns != nil && len(fields) > 0 && !strings.HasPrefix(fields[0], "#") {
			r.log.Skip(n)
		}
		return nil
	case strings.EqualFold(fields[1], "interval"):
		r.columns = slices.Clone(fields[3:])
		if !slices.Contains(r.columns, "%idle") && !slices.Contains(r.columns, "%util") {
			r.columns = nil
		}
		err := r.flush()
		r.hand = clock.Hand{} // each activity replays the time
		return err
	case fields[1] == "-1":
		err := r.flush()
		if strings.HasPrefix(fields[3], restartMark) {
			readCPUCount(strings.Join(fields[3:], " "), &r.log)
		}
		return err
	case r.columns == nil:
		return nil
	}
	if when := fields[1] + ";" + fields[2]; when != r.when {
		if err := r.flush(); err != nil {
			return err
		}
		r.when, r.report.Line = when, n
	}
	r.log.SetHost(fields[0])
	if !r.row(fields[3:]) {
		r.log.Skip(n)
	}
	return nil
}

// row takes in one activity, or with -h all of them, each repeated for its
// processors or disks. The processors always come first.
func (r *sadf) row(values []string) bool {
	ok := true
	if idle := slices.Index(r.columns, "%idle"); idle >= 0 {
		ok = r.processors(r.columns[:idle+1], values)
	}
	if name, busy := slices.Index(r.columns, "DEV"), slices.Index(r.columns, "%util"); name >= 0 && busy > name {
		ok = r.disks(name, busy+1, values) && ok
	}
	return ok
}

func (r *sadf) processors(group, values []string) bool {
	if len(values) < len(group) || !addRow(&r.report, group, values) {
		return false
	}
	// Further groups matter only where no row stands for all the processors.
	for rest := values[len(group):]; len(rest) >= len(group) && values[0] != "-1"; rest = rest[len(group):] {
		if strings.ContainsAny(rest[0], ".,") || !addRow(&r.report, group, rest) {
			break
		}
	}
	return true
}

// disks finds the groups of the columns from..to. Nothing says how often the
// groups before them repeat, so the disks are known by their names.
func (r *sadf) disks(from, to int, values []string) bool {
	group := r.columns[from:to]
	named := func(column string) bool { return column == "INTR" || column == "IFACE" || column == "FILESYSTEM" }
	isDisk := func(value string) bool { return isHeader([]string{value}) && value != "-1" && value != "all" }
	if slices.ContainsFunc(r.columns, named) {
		isDisk = diskName.MatchString
		r.log.Notef("limited-recording", "among the activities on one line, only disks with the kernel's usual names are found; sadf -d without -h shows all")
	}
	found := false
	for i := from; i+len(group) <= len(values); i++ {
		if isDisk(values[i]) {
			if !addRow(&r.report, group, values[i:]) {
				return false
			}
			found = true
			i += len(group) - 1
		}
	}
	return found || len(group) < len(r.columns)
}

func (r *sadf) flush() error {
	report, when := r.report, r.when
	r.report, r.when = usage.Report{}, ""
	interval, text, _ := strings.Cut(when, ";")
	return addSadfReport(&r.log, &r.hand, &report, text, interval)
}

// addSadfReport adds a report whose time and length in seconds are stated.
func addSadfReport(log *usage.Log, hand *clock.Hand, report *usage.Report, timestamp, interval string) error {
	if report.Empty() {
		return nil
	}
	stamp, ok := clock.Parse(timestamp)
	seconds := record.Number(interval)
	if !ok || stamp.Date.IsZero() || !(seconds > 0 && seconds < 1e8) {
		log.Skip(report.Line)
		return nil
	}
	return log.Add(report, log.Place(stamp, hand), seconds)
}
