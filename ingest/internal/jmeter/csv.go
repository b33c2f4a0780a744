package jmeter

import (
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
)

// CSV is a result file with any delimiter and columns, and with or without a header.
func CSV() record.Format {
	return record.Format{Name: "jmeter", Detect: columns.Test(startsTable).Detect, Read: readCSV}
}

func startsTable(cells []string) bool { return isHeader(cells) || defaultHeader(cells) != nil }

func isHeader(cells []string) bool {
	return columns.Index(cells, "elapsed") >= 0 && columns.Index(cells, "timeStamp") >= 0 &&
		columns.Index(cells, "label", "success", "responseCode", "threadName") >= 0
}

func isVerdict(cell string) bool {
	return strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false")
}

// defaultHeader names the columns of a row that has no header, or is nil if
// the row is not JMeter's. Their order is fixed, but any may be turned off.
func defaultHeader(cells []string) []string {
	if len(cells) < 4 || !(columns.Number(cells, 1) >= 0) {
		return nil
	}
	success := slices.IndexFunc(cells, isVerdict)
	if _, ok := clock.Parse(cells[0]); !ok || success < 3 || success > 7 {
		return nil
	}
	header := make([]string, len(cells))
	copy(header, []string{"timeStamp", "elapsed", "label"})
	if success == 7 {
		copy(header[3:], []string{"responseCode", "responseMessage", "threadName", "dataType"})
		// The default columns of releases 2.13, 3.0, and 3.1 and later.
		if at, ok := map[int]int{12: 10, 14: 11, 16: 12, 17: 12}[len(cells)]; ok &&
			columns.Number(cells, at) >= columns.Number(cells, at-1) && columns.Number(cells, at-1) >= 1 {
			header[at] = "allThreads"
		}
	}
	header[success] = "success"
	return header
}

// A layout is where a header puts the columns that are read; -1 if nowhere.
type layout struct {
	stamp, elapsed, label, code, message, thread, dataType, success int
	threads, count, errors, host                                    int
	width                                                           int
}

func newLayout(header []string, out *record.File) *layout {
	at := func(name string) int { return columns.Index(header, name) }
	l := &layout{
		stamp: at("timeStamp"), elapsed: at("elapsed"), label: at("label"), code: at("responseCode"),
		message: at("responseMessage"), thread: at("threadName"), dataType: at("dataType"), success: at("success"),
		threads: at("allThreads"), count: at("SampleCount"), errors: at("ErrorCount"), host: at("Hostname"),
	}
	l.width = 1 + max(l.stamp, l.elapsed, l.label, l.success, l.threads, l.count, l.errors)
	if l.success < 0 {
		out.Warnf("missing-field", "there is no column success, so only requests with a response code outside 100 to 399 count as failed")
	}
	if l.message < 0 {
		out.Notef("limited-recording", "there is no column responseMessage, by which the rows of Transaction Controllers are told from requests")
	}
	return l
}

func (l *layout) sample(line int, cells []string) (s sample, ok bool) {
	cell := func(i int) string { return columns.Cell(cells, i) }
	number := func(i int) float64 { return columns.Whole(cells, i) }
	s = sample{
		line: line, stamp: cell(l.stamp), elapsed: number(l.elapsed),
		label: cell(l.label), thread: cell(l.thread), host: cell(l.host),
		failed:      strings.EqualFold(cell(l.success), "false"),
		transaction: strings.HasPrefix(cell(l.message), transactionMessage),
		threads:     number(l.threads), count: number(l.count), errors: number(l.errors),
	}
	if l.success < 0 && l.code >= 0 {
		s.failed = !(number(l.code) >= 100 && number(l.code) < 400)
	}
	if l.message < 0 && l.dataType >= 0 {
		s.transaction = cell(l.dataType) == "" && !s.failed
	}
	return s, len(cells) >= l.width && (l.success < 0 || isVerdict(cell(l.success)))
}

func readCSV(in *record.Input, out *record.File) error {
	c := newCollector(out)
	var l *layout
	err := columns.Test(startsTable).Read(in, func(line int, cells []string) error {
		if l != nil {
			if s, ok := l.sample(line, cells); ok && s.elapsed >= 0 {
				c.add(s)
				return nil
			}
		}
		switch {
		case isHeader(cells):
			l = newLayout(cells, out)
		case l == nil && defaultHeader(cells) != nil:
			out.Notef("assumed-layout", "there is no header, so the columns are taken to be JMeter's default ones")
			l = newLayout(defaultHeader(cells), out)
			s, _ := l.sample(line, cells)
			c.add(s)
		default:
			out.Skip(line)
		}
		return nil
	})
	c.close()
	return err
}
