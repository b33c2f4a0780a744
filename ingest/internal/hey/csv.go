package hey

import (
	"math"
	"time"

	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
)

// CSV is hey's row for each reply.
func CSV() record.Format { return header{"offset", "response-time", "status-code"}.format("hey") }

// OhaCSV is oha's.
func OhaCSV() record.Format {
	return header{"request-start", "request-duration", "status"}.format("oha")
}

// A header names the columns that are read. Times are in seconds, from the start of the tool.
type header struct{ start, response, status string }

func (h header) format(name string) record.Format {
	return record.Format{Name: name, Detect: h.test().Detect, Read: h.read}
}

func (h header) test() columns.Test { return columns.Has(h.start, h.response, h.status) }

// read makes a run of the rows under each header: without a clock, they cannot be joined as a log.
func (h header) read(in *record.Input, out *record.File) error {
	const longest = 1e7 // seconds, by judgement: four months
	var (
		run                           replies
		startAt, responseAt, statusAt int
	)
	out.Clock = record.NoClock
	isHeader := h.test()
	err := isHeader.Read(in, func(line int, cells []string) error {
		start, response, status := columns.Number(cells, startAt), columns.Number(cells, responseAt), columns.Number(cells, statusAt)
		switch {
		case start >= 0 && response >= 0 && start+response < longest && status >= 100 && run.line > 0:
			run.add(start, response, status >= 400)
		case isHeader(cells):
			run.finish(out)
			run = replies{line: line, from: math.Inf(1)}
			startAt, responseAt, statusAt = columns.Index(cells, h.start), columns.Index(cells, h.response), columns.Index(cells, h.status)
		default:
			out.Skip(line)
		}
		return nil
	})
	if run.finish(out); len(out.Runs) == 0 {
		out.Warnf("no-measurements", "there are no requests in the file")
	}
	out.Notef("limited-recording", "requests without a reply are not in the CSV; the summary has them")
	return err
}

// replies are the rows of one run.
type replies struct {
	line     int
	from, to float64
	requests record.Requests
}

func (r *replies) add(start, response float64, failed bool) {
	r.from, r.to = min(r.from, start), max(r.to, start+response)
	r.requests.Add(record.Request{End: time.Unix(int64(start+response), 0), Response: response, Failed: failed})
}

func (r *replies) finish(out *record.File) {
	const shortest = 1e-4 // seconds: the tools' last decimal
	if r.to-r.from < shortest {
		return
	}
	run := record.Run{Line: r.line, Duration: r.to - r.from, Totals: r.requests.Totals()}
	span, series := r.requests.Tally().Span(), r.requests.Tally().Series()
	p := series.Percentiles(span, tally.All)
	run.P50, run.P90, run.P95, run.P99, run.P999 = p[0], p[1], p[2], p[3], p[4]
	run.Throughput, run.Deviation = run.Completions/run.Duration, series.Count(span, tally.All).Deviation()
	out.Runs = append(out.Runs, run)
}
