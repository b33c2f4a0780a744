package jmeter

import (
	"math"
	"strings"

	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Report is the saved table of an Aggregate Report or a Summary Report.
func Report() record.Format {
	return record.Format{Name: "jmeter", Detect: reportHeader().Detect, Read: readReport}
}

func reportHeader() columns.Test {
	return columns.Has("Label", "# Samples", "Average", "Error %", "Throughput")
}

func readReport(in *record.Input, out *record.File) error {
	const mostLabels = 100_000 // a bound on memory, by judgement
	out.Clock = record.NoClock
	isHeader := reportHeader()
	var rows *columns.Unmarshaller[reportRow]
	var parts []record.Part
	err := isHeader.Read(in, func(line int, cells []string) (err error) {
		if isHeader(cells) {
			rows, err = columns.NewUnmarshaller[reportRow](cells)
			return err
		}
		row, err := rows.Row(cells)
		if err != nil {
			return err
		}
		switch part, ok := row.part(); {
		case !ok:
			out.Skip(line)
		case strings.EqualFold(part.Label, "TOTAL"):
			run := record.Run{Line: line, Totals: part.Totals, Parts: parts, Duration: loadtest.Stated(part.Completions / part.Throughput)}
			loadtest.WarnOfMixedMean(&run, out)
			out.Runs, parts = append(out.Runs, run), nil
		case len(parts) == mostLabels:
			return record.Errorf(line, "a report may have at most %d labels", mostLabels)
		default:
			parts = append(parts, part)
		}
		return nil
	})
	if len(parts) > 0 {
		out.Warnf("incomplete-run", "rows without a row TOTAL after them are left out; use the result file that JMeter writes with -l")
	}
	out.Notef("limited-recording", "TOTAL counts Transaction Controllers along with their requests, and the number of users is not in the file; "+
		"the result file that JMeter writes with -l is better")
	return err
}

// A reportRow is the figures of a label, or of all. Times are in milliseconds.
type reportRow struct {
	Label     columns.Text `csv:"label"`
	Requests  columns.Text `csv:"#samples"`
	Failed    columns.Text `csv:"error%"`
	PerSecond columns.Text `csv:"throughput"`
	Mean      columns.Text `csv:"average"`
	P50       columns.Text `csv:"median"`
	P90       columns.Text `csv:"90%line"`
	P95       columns.Text `csv:"95%line"`
	P99       columns.Text `csv:"99%line"`
	P999      columns.Text `csv:"99.9%line"`
}

func (r *reportRow) part() (part record.Part, ok bool) {
	percent, isPercent := strings.CutSuffix(string(r.Failed), "%")
	failed := record.Number(percent)
	if isPercent {
		failed /= 100
	}
	requests, perSecond := r.Requests.Whole(), r.PerSecond.Number()
	part = record.Part{Label: string(r.Label), Totals: record.NoTotals()}
	loadtest.SetCounts(&part.Totals, requests, math.Round(requests*failed), perSecond)
	part.Response = loadtest.Measured(r.Mean.Whole() / 1e3)
	for level, time := range map[float64]columns.Text{50: r.P50, 90: r.P90, 95: r.P95, 99: r.P99, 99.9: r.P999} {
		loadtest.SetPercentile(&part.Totals, level, time.Whole()/1e3)
	}
	return part, min(requests, perSecond, failed, 1-failed) >= 0
}
