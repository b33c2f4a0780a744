// Package ab reads what ApacheBench prints.
package ab

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Format is the output of one run or many, with or without the banner.
func Format() record.Format { return record.Format{Name: "ab", Detect: detect, Read: read} }

var (
	firstLine      = regexp.MustCompile(`Server Software:|Document Path:|Concurrency Level:\s+\d`)
	targetLine     = regexp.MustCompile(`(?:Server Hostname|Server Port|Document Path):\s+(\S+)`)
	totalRow       = regexp.MustCompile(`Total:\s+\d+\s+\d+\s+([\d.,]+)\s+\d+\s+\d+`)
	percentileLine = regexp.MustCompile(`(?:^|\s)(\d+)%\s+(\d+)\s*$`)
)

func detect(head string) bool {
	has := func(text string) bool { return strings.Contains(head, text) }
	return has("This is ApacheBench, Version") || has("Concurrency Level:") && has("Complete requests:")
}

func read(in *record.Input, out *record.File) error {
	err := loadtest.ReadReports(in, out, func(line string) loadtest.Report {
		if !firstLine.MatchString(line) {
			return nil
		}
		return &report{times: record.NoTotals(), requests: math.NaN(), perSecond: math.NaN()}
	})
	if len(out.Runs) == 0 {
		out.Warnf("incomplete-run", "no run has its totals; ab gives up at the first broken connection unless it is run with -r")
	}
	return err
}

// A report is the figures of one run, as printed.
type report struct {
	users, seconds, requests, perSecond float64
	millisEach                          float64 // the first "Time per request"
	times                               record.Totals
	target                              string // host, port and path

	failed, non2xx                       float64
	connect, receive, length, exceptions float64 // the kinds of failed
	hasKinds, keepsAlive                 bool
}

func (r *report) Read(line string) bool {
	if r.users > 0 && firstLine.MatchString(line) {
		return false
	}
	if match := targetLine.FindStringSubmatch(line); match != nil {
		r.target += "/" + match[1]
	}
	r.keepsAlive = r.keepsAlive || strings.Contains(line, "Keep-Alive requests:")
	if match := totalRow.FindStringSubmatch(line); match != nil {
		r.times.Deviation = loadtest.Resolved(record.Number(match[1])/1e3, 1e-4)
	}
	if match := percentileLine.FindStringSubmatch(line); match != nil {
		loadtest.SetPercentile(&r.times, record.Number(match[1]), loadtest.Resolved(record.Number(match[2])/1e3, 1e-3))
	}
	if strings.Contains(line, "(Connect:") {
		r.hasKinds = true
		for _, kind := range []loadtest.Figure{
			{Label: "Connect:", Value: &r.connect}, {Label: "Receive:", Value: &r.receive},
			{Label: "Length:", Value: &r.length}, {Label: "Exceptions:", Value: &r.exceptions},
		} {
			loadtest.Take(line, kind)
		}
	}
	if !strings.Contains(line, "across all") {
		loadtest.Take(line,
			loadtest.Figure{Label: "Concurrency Level:", Value: &r.users},
			loadtest.Figure{Label: "Time taken for tests:", Value: &r.seconds},
			loadtest.Figure{Label: "Complete requests:", Value: &r.requests},
			loadtest.Figure{Label: "Failed requests:", Value: &r.failed},
			loadtest.Figure{Label: "Non-2xx responses:", Value: &r.non2xx},
			loadtest.Figure{Label: "Requests per second:", Value: &r.perSecond},
			loadtest.Figure{Label: "Time per request:", Value: &r.millisEach})
	}
	return true
}

func (r *report) Finish(run *record.Run, out *record.File) bool {
	if math.IsNaN(r.requests + r.perSecond) {
		return false
	}
	// A connection that breaks is counted up to three times: under Receive, Exceptions and Length.
	broken := max(r.receive, r.exceptions)
	if !r.hasKinds {
		broken = r.failed
	}
	run.Totals, run.Users, run.Response = r.times, r.users, loadtest.Measured(r.millisEach/1e3)
	if run.Labels = loadtest.Target(r.target); r.keepsAlive {
		run.Labels = append(run.Labels, record.Label{Name: "option", Text: "keepalive"})
	}
	run.Duration = cmp.Or(loadtest.Stated(r.requests/r.perSecond), r.seconds) // the printed one is rounded
	loadtest.SetCounts(&run.Totals, r.requests, min(r.non2xx+broken, r.requests), r.perSecond)
	loadtest.WarnOfMixedMean(run, out)
	out.Unserved += r.connect
	if r.length > r.non2xx+broken {
		out.Notef("assumed-layout", "replies that ab counts as failed only because their length differs from the first one's are taken for successes; -l stops it from counting them")
	}
	return true
}
