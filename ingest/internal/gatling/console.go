package gatling

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/loadtest"
	"github.com/headroom/headroom/ingest/internal/record"
)

// Console is the block Global Information that ends a run's output, for one run or many.
func Console() record.Format { return record.Format{Name: name, Detect: isConsole, Read: readConsole} }

var (
	// A row is "> name  9 (OK=7  KO=2)" or, in recent releases, "> name | 9 | 7 | 2".
	summaryRow = regexp.MustCompile(`> (\pL.*?)\s+(?:\S+ \(OK=(\S+)\s+KO=([^\s)]+)\s*\)|\|\s*\S+\s*\|\s*(\S+)\s*\|\s*(\S+))`)
	percentile = regexp.MustCompile(`^response time ([\d.]+)th percentile`)
	started    = regexp.MustCompile(`Simulation \S+ started\.\.\.`)
)

const firstRow = "> request count"

// isConsole also knows the progress of a long run, which pushes the summary out of the head.
func isConsole(head string) bool {
	has := func(text string) bool { return strings.Contains(head, text) }
	return has(firstRow) && summaryRow.MatchString(record.Plain(head)) || has("---- Requests ---") && has("> Global ") ||
		has(" started...") && started.MatchString(head)
}

func readConsole(in *record.Input, out *record.File) error {
	err := loadtest.ReadReports(in, out, func(line string) loadtest.Report {
		if !strings.Contains(line, firstRow) {
			return nil
		}
		return &summary{Totals: record.NoTotals()}
	})
	if len(out.Runs) == 0 {
		out.Warnf("incomplete-run", "no run has its Global Information, which Gatling prints when it makes its reports")
	} else {
		out.Notef("limited-recording", "the summary is of the whole simulation, ramps included, and does not state its users")
	}
	return err
}

// A summary is the figures of the successful requests.
type summary struct {
	record.Totals
	begun bool
}

func (s *summary) Read(line string) bool {
	if s.begun && strings.Contains(line, firstRow) {
		return false
	}
	s.begun = true
	match := summaryRow.FindStringSubmatch(line)
	if match == nil || !math.IsNaN(s.Throughput) { // that is the last row
		return true
	}
	good, failed := number(cmp.Or(match[2], match[4])), number(cmp.Or(match[3], match[5]))
	seconds := loadtest.Resolved(good/1e3, 1e-3)
	switch label := strings.TrimSuffix(match[1], " (ms)"); label {
	case "request count":
		s.Completions, s.Errors = good, failed
	case "mean response time":
		s.Response = loadtest.Measured(good / 1e3)
	case "std deviation", "response time std deviation":
		s.Deviation = seconds
	case "mean requests/sec", "mean throughput (rps)":
		s.Throughput = good
	default:
		if level := percentile.FindStringSubmatch(label); level != nil {
			loadtest.SetPercentile(&s.Totals, record.Number(level[1]), seconds)
		}
	}
	return true
}

// number reads a figure with commas between its thousands, or the dash that stands for none.
func number(text string) float64 {
	if text == "-" {
		return 0
	}
	if x := record.Number(strings.ReplaceAll(text, ",", "")); x >= 0 {
		return x
	}
	return math.NaN()
}

func (s *summary) Finish(run *record.Run, out *record.File) bool {
	if math.IsNaN(s.Completions + s.Errors + s.Throughput) {
		return false
	}
	run.Totals, run.Duration = s.Totals, loadtest.Stated(s.Completions/s.Throughput)
	loadtest.WarnOfRoundedMean(s.Response, 1e-3, out)
	return true
}
