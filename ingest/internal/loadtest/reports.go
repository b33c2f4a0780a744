package loadtest

import (
	"math"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// A Report reads the text that a tool prints for one run.
type Report interface {
	// Read takes in a line. It reports false, and changes nothing, for one that is not this report's.
	Read(line string) bool
	// Finish fills in the run. It reports false if the text held none.
	Finish(run *record.Run, out *record.File) bool
}

// ReadReports reads a text with the reports of any number of runs, and anything
// between them. Begin returns nil unless a report starts at the line.
func ReadReports(in *record.Input, out *record.File, begin func(line string) Report) error {
	var (
		report Report
		run    record.Run
		starts Starts
	)
	finish := func() {
		if report != nil {
			AddRun(report.Finish, run, out)
		}
	}
	for n, line := range in.Lines() {
		line = record.Plain(line)
		if starts.Watch(line); report != nil && report.Read(line) {
			continue
		}
		if next := begin(line); next != nil {
			finish()
			report, run = next, record.Run{Line: n, Start: starts.Take()}
			report.Read(line)
		}
	}
	finish()
	SetClock(out)
	return in.Err()
}

// AddRun keeps the run that finish fills in, or warns that there is none.
func AddRun(finish func(*record.Run, *record.File) bool, run record.Run, out *record.File) {
	if run.Totals = record.NoTotals(); finish(&run, out) {
		out.Runs = append(out.Runs, run)
	} else {
		out.Warnf("incomplete-run", "the report at line %d lacks its totals, and is left out", run.Line)
	}
}

// Resolved is a time that was printed in whole steps, or NaN if rounding may have changed it by more than a tenth.
func Resolved(seconds, step float64) float64 {
	if seconds < 4.5*step {
		return math.NaN()
	}
	return Measured(seconds)
}

// WarnOfRoundedMean is for a mean that is not [Resolved], which is still the best figure that there is.
func WarnOfRoundedMean(seconds, step float64, out *record.File) {
	if seconds > 0 && math.IsNaN(Resolved(seconds, step)) {
		out.Warnf("biased-response", "the mean response time is rounded to steps of %s, and may be off by more than a tenth", models.Response.Format(step))
	}
}
