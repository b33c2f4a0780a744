// Package sysbench reads what sysbench prints, from release 0.4 on.
package sysbench

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Format is the output of one run or many.
func Format() record.Format { return record.Format{Name: "sysbench", Detect: detect, Read: read} }

var (
	banner       = regexp.MustCompile(`(?m)^sysbench v?\d+\.\d+\S*(\s*$| \(using|:\s+multi-threaded)`)
	progressLine = regexp.MustCompile(`\[ *[\d.]+s ?\] (?:thds|threads): \d+,? [te]ps: ([\d.]+)`)
	transactions = regexp.MustCompile(`transactions:\s+(\d+)\s+\(([\d.,]+) per sec`)
	percentile   = regexp.MustCompile(`([\d.]+)(?:th|st|nd|rd)? percentile:\s+([\d.,]+)`)
)

func detect(head string) bool {
	has := func(text string) bool { return strings.Contains(head, text) }
	return has("Running the test with following options") || has("total number of events:") ||
		has("sysbench ") && banner.MatchString(head)
}

// A report is the statistics of a run, with its times as printed.
type report struct {
	record.Run
	events                  float64
	sumMillis, sumInSeconds float64
}

type reader struct {
	out           *record.File
	threads, rate float64 // hold for all reports of a run: --report-checkpoints gives several
	started       int     // the line of a run that has no report yet
	labels        []record.Label
	report        *report
	progress      loadtest.Progress
	starts        loadtest.Starts
}

func read(in *record.Input, out *record.File) error {
	r := reader{out: out}
	for n, line := range in.Lines() {
		r.read(n, record.Plain(line))
	}
	if r.endRun(); len(out.Runs) == 0 {
		out.Warnf("incomplete-run", "no run has its statistics; keep the whole output of sysbench … run")
	}
	loadtest.SetClock(out)
	return in.Err()
}

func (r *reader) read(n int, line string) {
	r.starts.Watch(line)
	if threads, ok := loadtest.After(line, "Number of threads:"); ok {
		r.endRun()
		r.threads, r.rate, r.started, r.labels = threads, 0, n, nil
		return
	}
	if match := progressLine.FindStringSubmatch(line); match != nil {
		r.progress.Add(record.Number(match[1]))
		return
	}
	for _, kind := range [...]string{"read", "write"} {
		if queries, ok := loadtest.After(line, " "+kind+":"); ok && queries > 0 {
			r.labels = append(r.labels, record.Label{Name: "queries", Text: kind})
		}
	}
	has := func(text string) bool { return strings.Contains(line, text) }
	switch {
	case loadtest.Take(line, loadtest.Figure{Label: "Target transaction rate:", Value: &r.rate}):
	case has("FATAL:"):
		r.out.Warnf("incomplete-run", "sysbench reported a fatal error, so a run may have been cut short")
	case has("Threads fairness"):
		r.finish()
	case r.report == nil && (has("transactions:") || has("total time:") || has("time elapsed:")):
		r.report = &report{Run: record.Run{Line: cmp.Or(r.started, n), Start: r.starts.Take(), Totals: record.NoTotals()}}
		fallthrough
	case r.report != nil:
		r.report.read(line)
	}
}

func (r *report) read(line string) {
	if match := transactions.FindStringSubmatch(line); match != nil {
		r.Completions, r.Throughput = record.Number(match[1]), record.Number(match[2])
	}
	if match := percentile.FindStringSubmatch(line); match != nil {
		loadtest.SetPercentile(&r.Totals, record.Number(match[1]), record.Number(match[2])/1e3)
	}
	loadtest.Take(line,
		loadtest.Figure{Label: "ignored errors:", Value: &r.Errors},
		loadtest.Figure{Label: "deadlocks:", Value: &r.Errors},
		loadtest.Figure{Label: "total time:", Value: &r.Duration},
		loadtest.Figure{Label: "time elapsed:", Value: &r.Duration},
		loadtest.Figure{Label: "total number of events:", Value: &r.events},
		loadtest.Figure{Label: "by event execution:", Value: &r.sumInSeconds},
		loadtest.Figure{Label: "sum:", Value: &r.sumMillis},
		loadtest.Figure{Label: "avg:", Value: &r.Response})
}

func (r *reader) endRun() {
	r.finish()
	if r.started > 0 {
		r.out.Warnf("incomplete-run", "the run at line %d has no statistics, and is left out", r.started)
	}
	r.progress = loadtest.Progress{}
}

func (r *reader) finish() {
	report := r.report
	if r.report = nil; report == nil {
		return
	}
	run := report.Run
	run.Users, run.Rate, run.Errors = r.threads, r.rate, loadtest.Stated(run.Errors)
	run.Labels, r.labels = r.labels, nil
	if math.IsNaN(run.Completions) {
		run.Completions, run.Throughput = report.events, loadtest.Measured(report.events/run.Duration)
	}
	if math.IsNaN(run.Throughput) {
		return
	}
	// The sum is finer than the mean, which has two decimals.
	sum := cmp.Or(report.sumMillis/1e3, report.sumInSeconds)
	run.Response = loadtest.Measured(cmp.Or(loadtest.Stated(sum/report.events), run.Response/1e3))
	const keptUp = 0.9 // of the target rate, by judgement
	if run.Throughput < keptUp*run.Rate {
		r.out.Warnf("load-not-reached", "the run at line %d fell behind its target rate", run.Line)
	}
	r.progress.Check(r.out)
	r.out.Runs, r.started = append(r.out.Runs, run), 0
}
