// Package wrk reads what wrk and wrk2 print.
package wrk

import (
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Format is the output of one run or many.
func Format() record.Format { return record.Format{Name: "wrk", Detect: detect, Read: read} }

var (
	loadLine       = regexp.MustCompile(`(\d+) threads and (\d+) connections`)
	latencyLine    = regexp.MustCompile(`Latency\s+(\S+)\s+(\S+)\s+\S+\s+\S+%`)
	percentileLine = regexp.MustCompile(`(?:^|\s)([\d.]+)%\s+(\S+)\s*$`)
	spectrumLine   = regexp.MustCompile(`([\d.]+)\s+0\.950000\s+\d+\s`)
	totalLine      = regexp.MustCompile(`(\d+) requests in (\S+),`)
)

func detect(head string) bool {
	return strings.Contains(head, " threads and ") && loadLine.MatchString(head)
}

// A report is the output of one run.
type report struct {
	record.Run
	threads                       float64
	requests, failures, perSecond float64
	socketErrors, timeouts        float64
	fixedRate                     bool // it is wrk2's
	distributions                 int  // the second has wrk2's uncorrected times
}

func read(in *record.Input, out *record.File) error {
	var r *report
	var starts loadtest.Starts
	var labels []record.Label
	for n, line := range in.Lines() {
		line = record.Plain(line)
		starts.Watch(line)
		if _, url, ok := strings.Cut(line, " test @ "); ok {
			labels = loadtest.Target(url)
		}
		if match := loadLine.FindStringSubmatch(line); match != nil {
			r.finish(out)
			r = &report{threads: record.Number(match[1]), requests: math.NaN(), perSecond: math.NaN()}
			r.Run = record.Run{Line: n, Labels: labels, Start: starts.Take(), Users: loadtest.Stated(record.Number(match[2])), Totals: record.NoTotals()}
		} else if r != nil && math.IsNaN(r.perSecond) { // what follows the last figure is a script's
			r.read(line)
		}
	}
	r.finish(out)
	loadtest.SetClock(out)
	return in.Err()
}

func (r *report) read(line string) {
	has := func(text string) bool { return strings.Contains(line, text) }
	r.fixedRate = r.fixedRate || has("Thread calibration") || has("HdrHistogram")
	if has("Latency Distribution") {
		r.distributions++
	}
	if match := latencyLine.FindStringSubmatch(line); match != nil {
		r.Response, r.Deviation = loadtest.Measured(loadtest.Seconds(match[1])), loadtest.Measured(loadtest.Seconds(match[2]))
	}
	if match := totalLine.FindStringSubmatch(line); match != nil {
		r.requests, r.Duration = record.Number(match[1]), loadtest.Stated(loadtest.Seconds(match[2]))
	}
	if r.distributions == 1 {
		if match := percentileLine.FindStringSubmatch(line); match != nil {
			loadtest.SetPercentile(&r.Totals, record.Number(match[1]), loadtest.Seconds(match[2]))
		}
		if match := spectrumLine.FindStringSubmatch(line); match != nil {
			loadtest.SetPercentile(&r.Totals, 95, record.Number(match[1])/1e3)
		}
	}
	if has("Socket errors") {
		for _, kind := range []string{"connect", "read", "write"} {
			count, _ := loadtest.After(line, kind)
			r.socketErrors += loadtest.Stated(count)
		}
	}
	loadtest.Take(line,
		loadtest.Figure{Label: ", timeout", Value: &r.timeouts},
		loadtest.Figure{Label: "Non-2xx or 3xx responses:", Value: &r.failures},
		loadtest.Figure{Label: "Requests/sec:", Value: &r.perSecond})
}

// Both are shares of the connections, by judgement.
const (
	mostInFlight = 1.1 // Little's law allows 1; the rest is for rounding
	mostUnopened = 0.02
)

// mostTimeouts is the share of the requests that may be missing from the times, by judgement.
const mostTimeouts = 0.01

func (r *report) finish(out *record.File) {
	if r == nil {
		return
	}
	if math.IsNaN(r.perSecond) {
		out.Warnf("incomplete-run", "the run at line %d has no line Requests/sec, and is left out", r.Line)
		return
	}
	run := r.Run
	loadtest.SetCounts(&run.Totals, r.requests, r.failures, r.perSecond)
	loadtest.WarnOfMixedMean(&run, out)
	if exact := loadtest.Stated(r.requests / r.perSecond); exact > 0 { // the printed duration is rounded
		run.Duration = exact
	}
	if r.fixedRate {
		loadtest.SetOpen(&run, r.perSecond, out)
	}
	r.checkTimes(&run, out)
	if unused := math.Mod(run.Users, r.threads); unused > mostUnopened*run.Users {
		out.Warnf("load-not-reached", "wrk gives every thread the same number of connections, so it opened %.0f, not %.0f; say so with set: {users: %.0f}",
			run.Users-unused, run.Users, run.Users-unused)
	}
	if out.Unserved += r.socketErrors; r.socketErrors > 0 {
		out.Warnf("failed-requests", "the run at line %d had %.0f socket errors, which count as failed but not as work; fewer connections may have been at work", run.Line, r.socketErrors)
	}
	out.Runs = append(out.Runs, run)
}

// checkTimes takes the mean from Little's law where wrk's own is known to be wrong. That is the
// longest that it can be: a script's delay, and connections that failed, make it shorter.
func (r *report) checkTimes(run *record.Run, out *record.File) {
	const remedy = "; its mean is taken to be the connections over the throughput"
	amended := run.Totals
	amended.Response, amended.Deviation = loadtest.Measured(run.Users/r.perSecond), math.NaN()
	var lacking string
	switch {
	case r.fixedRate:
	case r.timeouts > mostTimeouts*r.requests:
		nan := math.NaN()
		amended.P50, amended.P90, amended.P95, amended.P99, amended.P999 = nan, nan, nan, nan, nan
		run.Amended, lacking = &amended, remedy+", and its percentiles are left out"
	case r.perSecond*run.Response > mostInFlight*run.Users:
		run.Amended = &amended
		out.Warnf("biased-response", "a run has a longer mean latency than its connections allow, because wrk adds made-up samples after a slow reply"+
			remedy+", and its percentiles are too high")
	}
	if r.timeouts > 0 {
		out.Warnf("biased-response", "the run at line %d had %.0f timeouts, which are missing from its response times%s; raise --timeout", run.Line, r.timeouts, lacking)
	}
}
