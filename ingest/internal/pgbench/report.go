// Package pgbench reads what PostgreSQL's pgbench prints, and its logs.
package pgbench

import (
	"math"
	"path"
	"regexp"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Report is what pgbench prints, for one run or many.
func Report() record.Format {
	return record.Format{Name: "pgbench", Detect: isReport, Read: readReports}
}

var (
	progressLine = regexp.MustCompile(`progress: ([\d.]+) s, ([\d.]+) tps`)
	settingLine  = regexp.MustCompile(`(transaction type|scaling factor|query mode): (.+)`)
	scriptLine   = regexp.MustCompile(`SQL script \d+: (.*)`)
	scriptTotals = regexp.MustCompile(`- (\d+) transactions \(`)
)

func isReport(head string) bool {
	has := func(text string) bool { return strings.Contains(head, text) }
	return has("number of clients:") && has("transaction type:") ||
		has("tps = ") && (has("number of clients:") || has("transaction type:")) ||
		has("progress: ") && progressLine.MatchString(head)
}

// A report is the summary of one run, with its times in milliseconds.
type report struct {
	record.Run
	skipped, lag float64
	reconnects   bool
}

type reader struct {
	out      *record.File
	report   *report // nil between runs
	progress loadtest.Progress
	starts   loadtest.Starts
	stamps   []time.Time // of the first two progress lines, with --progress-timestamp
}

func readReports(in *record.Input, out *record.File) error {
	r := reader{out: out}
	for n, line := range in.Lines() {
		r.read(n, record.Plain(line))
	}
	if r.finish(); len(out.Runs) == 0 {
		out.Warnf("incomplete-run", "no run has its summary, with the line tps = …; let pgbench finish, and keep its standard output")
	}
	loadtest.SetClock(out)
	return in.Err()
}

func (r *reader) read(n int, line string) {
	has := func(text string) bool { return strings.Contains(line, text) }
	r.starts.Watch(line)
	switch {
	case has("progress: "):
		if match := progressLine.FindStringSubmatch(line); match != nil {
			r.progress.Add(record.Number(match[2]))
			r.noteStamp(match[1])
		}
		return
	case has("Run was aborted"):
		r.out.Warnf("incomplete-run", "pgbench aborted a run, so not all of its clients ran to the end")
	case has("transaction type:"), has("number of clients:") && (r.report == nil || r.report.Users > 0):
		r.finish()
		r.progress.Check(r.out)
		r.report = &report{Run: record.Run{Line: n, Start: r.start(), Totals: record.NoTotals()}, lag: math.NaN()}
	}
	if r.report != nil {
		r.report.read(line)
	}
}

func (r *reader) noteStamp(text string) {
	if t, ok := clock.Epoch(text); ok && len(r.stamps) < 2 {
		r.stamps = append(r.stamps, t)
	}
}

// start prefers the progress lines, the first of which comes one period after
// the clients start, to a date, which comes before the vacuum.
func (r *reader) start() time.Time {
	start := r.starts.Take()
	if len(r.stamps) == 2 {
		start = r.stamps[0].Add(-r.stamps[1].Sub(r.stamps[0]))
	}
	r.stamps = nil
	return start
}

func (r *report) read(line string) {
	if match := scriptLine.FindStringSubmatch(line); match != nil {
		r.Parts = append(r.Parts, record.Part{Label: strings.TrimSpace(match[1]), Totals: record.NoTotals()})
		return
	}
	if match := settingLine.FindStringSubmatch(line); match != nil {
		r.Labels = append(r.Labels, record.Label{Name: match[1], Text: strings.TrimPrefix(path.Base(match[2]), "<builtin:")})
	}
	totals := &r.Totals
	if len(r.Parts) > 0 {
		totals = &r.Parts[len(r.Parts)-1].Totals
		if match := scriptTotals.FindStringSubmatch(line); match != nil {
			totals.Completions = record.Number(match[1])
		}
	} else {
		loadtest.Take(line,
			loadtest.Figure{Label: "number of clients", Value: &r.Users},
			loadtest.Figure{Label: "duration:", Value: &r.Duration},
			loadtest.Figure{Label: "transactions skipped", Value: &r.skipped},
			loadtest.Figure{Label: "schedule lag: avg", Value: &r.lag})
		r.reconnects = r.reconnects || strings.Contains(line, "reconnection times")
	}
	loadtest.Take(line,
		loadtest.Figure{Label: "actually processed", Value: &totals.Completions},
		loadtest.Figure{Label: "failed transactions", Value: &totals.Errors},
		loadtest.Figure{Label: "latency average", Value: &totals.Response},
		loadtest.Figure{Label: "latency stddev", Value: &totals.Deviation},
		// Of two such lines the later one, without the time to connect, stands.
		loadtest.Figure{Label: "tps =", Value: &totals.Throughput})
}

func (r *reader) finish() {
	report := r.report
	if r.report = nil; report == nil {
		return
	}
	run := report.Run
	if math.IsNaN(run.Throughput) {
		r.out.Warnf("incomplete-run", "the run at line %d has no line tps = …, and is left out", run.Line)
		return
	}
	inSeconds(&run.Totals)
	for i := range run.Parts {
		inSeconds(&run.Parts[i].Totals)
	}
	if run.Duration == 0 {
		run.Duration = loadtest.Stated(run.Completions / run.Throughput)
	}
	if !math.IsNaN(report.lag) {
		loadtest.SetOpen(&run, run.Throughput+loadtest.Stated((run.Errors+report.skipped)/run.Duration), r.out)
	}
	if math.IsNaN(run.Deviation) && !math.IsNaN(run.Response) {
		r.out.Notef("limited-recording", "pgbench did not time the transactions: its mean latency is the clients over the throughput; --progress makes it measure")
	}
	addSkipped(report.skipped, r.out)
	if report.reconnects {
		r.out.Notef("assumed-layout", "every transaction made a new connection, which is part of its time")
	}
	r.out.Runs = append(r.out.Runs, run)
}

func inSeconds(t *record.Totals) {
	t.Response, t.Deviation = loadtest.Measured(t.Response/1e3), t.Deviation/1e3
	t.Errors = loadtest.Stated(t.Errors) // before release 15 a failure ends the client
}

func addSkipped(transactions float64, out *record.File) {
	if out.Unserved += transactions; transactions > 0 {
		out.Warnf("load-not-reached", "pgbench skipped transactions that were past --latency-limit; "+
			"they count as failed but not as work, and the response times look better than they were")
	}
}
