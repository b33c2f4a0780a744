// Package bsdiostat reads the iostat of macOS and the BSDs, which prints a line for each report.
package bsdiostat

import (
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// Format is the text of iostat -w SECONDS.
func Format() record.Format { return record.Format{Name: "iostat", Detect: detect, Read: read} }

func detect(head string) bool {
	for line := range strings.Lines(record.Plain(head)) {
		if (strings.Contains(line, " us ") || strings.Contains(line, "KB/t")) && isHeader(strings.Fields(line)) {
			return true
		}
	}
	return false
}

func isHeader(fields []string) bool {
	has := func(column string) bool { return slices.Contains(fields, column) }
	return has("KB/t") && (has("tps") || has("t/s") || has("xfrs")) || has("us") && has("id") && (has("tout") || has("15m"))
}

// processorColumns are those from us to the end, by the names that Linux gives them.
// Rows are read from their end, since the wide figures of a busy disk run together.
func processorColumns(header []string) []string {
	user := slices.Index(header, "us")
	if user < 0 {
		return nil
	}
	return strings.Fields(strings.NewReplacer("ni", "nice", "in", "irq").Replace(strings.Join(header[user:], " ")))
}

func read(in *record.Input, out *record.File) error {
	log := usage.Steady{Log: usage.Log{File: out}, SinceBoot: true, ForTimes: "a time before each line, as ts '%F %T' puts it"}
	var columns []string
	for n, line := range in.Lines() {
		var stamp *clock.Stamp
		line = record.Plain(line)
		if found, rest, ok := clock.Find(line); ok {
			stamp, line = &found, rest
		}
		switch fields := strings.Fields(line); {
		case isHeader(fields): // a repeated one looks like a new run, and leaving out a real row does no harm
			columns = processorColumns(fields)
			log.NewRun()
		case columns == nil || len(fields) == 0 || math.IsNaN(record.Number(fields[len(fields)-1])):
		default:
			report := usage.Report{Line: n}
			if len(fields) < len(columns) || !report.AddCPU("all", usage.NewCPU(columns, fields[len(fields)-len(columns):])) {
				log.Skip(n)
			}
			if err := log.Add(&report, stamp); err != nil {
				return err
			}
		}
	}
	log.Notef("limited-recording", "this iostat does not tell how busy the disks were, so only the processors are read")
	log.Close("record with an interval: iostat -C -w 10")
	return in.Err()
}
