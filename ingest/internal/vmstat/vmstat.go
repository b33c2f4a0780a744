// Package vmstat reads the output of vmstat.
package vmstat

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// Format is the text that vmstat prints.
func Format() record.Format { return record.Format{Name: "vmstat", Detect: detect, Read: read} }

func detect(head string) bool {
	for line := range strings.Lines(record.Plain(head)) {
		switch {
		case strings.Contains(line, "sy") && header(strings.Fields(line)) != nil,
			strings.HasPrefix(line, "disk- ---") && strings.Contains(line, "reads"), // -d
			strings.HasSuffix(strings.TrimSpace(line), " non-nice user cpu ticks"):  // -s
			return true
		}
	}
	return false
}

// header returns the columns from the first, r, to the last of the processors',
// or nil for any other line.
func header(fields []string) []string {
	if slices.Contains(fields, "uż") || slices.Contains(fields, "ia") {
		fields = inEnglish(fields)
	}
	first, idle := slices.Index(fields, "r"), slices.Index(fields, "id")
	if first < 0 || idle < first+4 || fields[first+1] != "b" || !slices.Contains(fields[first:idle], "us") {
		return nil
	}
	last := idle
	for last+1 < len(fields) && slices.Contains([]string{"wa", "st", "gu"}, fields[last+1]) {
		last++
	}
	return fields[first : last+1]
}

// inEnglish translates the columns that are read from Polish and Swedish, the
// languages that rename them.
func inEnglish(fields []string) []string {
	english := map[string]string{
		"dz": "r", "bl": "b", "uż": "us", "be": "id", "io": "wa", "sk": "st", "go": "gu",
		"k": "r", "an": "us", "ia": "id", "vä": "wa", "gä": "gu",
	}
	translated := make([]string, len(fields))
	for i, field := range fields {
		translated[i] = cmp.Or(english[field], field)
	}
	return translated
}

type reader struct {
	log     usage.Steady
	columns []string
	extra   int  // how many more fields a row may have, such as a zone's name
	utc     bool // the header names that zone

	afterHeader bool
	afterText   bool // such as the output of date, between two runs
	rows, page  int  // since the last header, and between the two before it
	bootRow     []string
}

func read(in *record.Input, out *record.File) error {
	r := &reader{log: usage.Steady{Log: usage.Log{File: out}, SinceBoot: true}}
	for n, line := range in.Lines() {
		if err := r.read(n, record.Plain(line)); err != nil {
			return err
		}
	}
	r.log.Close("record with an interval: vmstat -t 10")
	return in.Err()
}

func (r *reader) read(n int, line string) error {
	var stamp *clock.Stamp
	if strings.Contains(line, ":") {
		if found, rest, ok := clock.Find(line); ok {
			found.Zoned = found.Zoned || r.utc
			stamp, line = &found, rest
		}
	}
	fields := strings.Fields(line)
	switch columns := header(fields); {
	case columns != nil:
		r.columns, r.afterHeader = columns, true
		r.extra = max(len(fields)-len(columns), 1)
		r.utc = slices.Contains(fields, "UTC") || slices.Contains(fields, "GMT")
	case len(fields) == 0 && stamp == nil, strings.Contains(line, "memory"), len(fields) > 3 && strings.Contains(line, "--"):
	case len(fields) < 3 || math.IsNaN(record.Number(fields[0])+record.Number(fields[1])):
		r.afterText = true
	case r.columns == nil:
	case len(fields) < len(r.columns) || len(fields) > len(r.columns)+r.extra:
		r.log.Skip(n)
	default:
		return r.row(n, fields, stamp)
	}
	return nil
}

func (r *reader) row(n int, fields []string, stamp *clock.Stamp) error {
	if r.afterHeader {
		if r.startsRun(fields, stamp) {
			r.log.NewRun()
			r.bootRow, r.page = fields, 0
		} else {
			r.page = r.rows
		}
		r.rows = 0
	}
	r.afterHeader, r.afterText = false, false
	r.rows++
	// On other systems an earlier column is called sy too.
	user := slices.Index(r.columns, "us")
	report := usage.Report{Line: n}
	if !report.AddCPU("all", usage.NewCPU(r.columns[user:], fields[user:])) {
		r.log.Skip(n)
	}
	return r.log.Add(&report, stamp)
}

// startsRun tells a new run from a header that is only repeated, as it is
// after every screenful. Nothing in the file says which, so any sign will do:
// leaving out a real row does no harm.
func (r *reader) startsRun(fields []string, stamp *clock.Stamp) bool {
	const smallestScreen = 10
	return r.rows < smallestScreen || r.afterText || r.page != 0 && r.rows != r.page ||
		stamp != nil && r.log.OffBeat(*stamp) || r.likeBootRow(fields)
}

// likeBootRow relies on averages since boot changing slowly.
func (r *reader) likeBootRow(fields []string) bool {
	from := slices.Index(r.columns, "bi")
	if from < 0 || len(r.bootRow) != len(fields) {
		return false
	}
	for i := from; i < len(r.columns); i++ {
		before := record.Number(r.bootRow[i])
		if !(math.Abs(record.Number(fields[i])-before) <= 1+0.02*before) {
			return false
		}
	}
	return true
}
