package ingest

import (
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/tally"
)

// dropRepeats counts a load test once if both its report and its log were read,
// as from a folder. It keeps the log, unless only the report knows the load.
func (r *reader) dropRepeats() {
	r.frames = slices.DeleteFunc(r.frames, func(f *frame) bool {
		at := slices.IndexFunc(r.logs, func(l *log) bool { return r.sumsUp(f, l) })
		if at < 0 {
			return false
		}
		l := r.logs[at]
		if l.isTest || f.lacksLoad && !f.source.setsLoad() {
			r.notef(f.name, "left out, as it sums up the same test as %s", list(l.names))
			return true
		}
		r.notef(list(l.names), "of the same test as %s, and read only for its time", f.name)
		span := l.tally.Span()
		f.timeline, f.rows[0].Time, f.rows[0].Duration = l.timeline, instant(span.To), span.Length()
		r.logs = slices.Delete(r.logs, at, at+1)
		return false
	})
}

// sumsUp reports whether a frame is the report of the test that wrote a log.
func (r *reader) sumsUp(f *frame, l *log) bool {
	const tolerance = 0.02 // a log may stop a moment before the report is written
	if !f.isTest || len(f.rows) != 1 {
		return false
	}
	report := r.file(f.name)
	if report.Format != r.file(l.names[0]).Format {
		return false
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= tolerance*a }
	logged := l.series.Count(l.tally.Span(), tally.All)
	return near(report.Completions, logged.Completions) && near(report.Response, logged.Mean()) ||
		l.names[0] == strings.Replace(f.name, "_stats.csv", "_stats_history.csv", 1)
}

func (r *reader) file(name string) File {
	return r.Files[slices.IndexFunc(r.Files, func(f File) bool { return f.Name == name })]
}
