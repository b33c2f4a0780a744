package ingest

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A timeline says what a file's times are worth.
type timeline struct {
	clock  record.Clock
	offset int // seconds east of UTC at which instants were written
}

// A frame is the rows of one file, in the columns of the whole reading. Until the
// end, a setting that the file itself states, such as cpu.count, is a column too.
type frame struct {
	timeline
	name, host string
	source     *origin
	rows       []Observation
	otherDate  time.Duration // see [record.File]
	isTest     bool          // the rows are runs, which are never cut or merged
	lacksLoad  bool          // one of them states neither its users nor its rate
}

// A log is the requests of the files that were run alike.
type log struct {
	timeline
	names  []string
	source *origin
	isTest bool // of one load test, with its numbers of users
	strays []string
	tally  tally.Tally
	series *tally.Series // once all files are read
}

// add keeps what a file holds.
func (r *reader) add(source *origin, name, format string, file *record.File) error {
	file.Samples = mergeSamples(file.Samples)
	summary := describe(name, format, file)
	r.Files = append(r.Files, summary)
	r.report(summary, file)

	f := &frame{timeline: timeline{file.Clock, file.Offset}, name: name, source: source, isTest: len(file.Runs) > 0}
	r.addSamples(f, file, summary.Devices)
	for _, run := range file.Runs {
		r.addRun(f, run)
	}
	if err := r.addTable(f, file.Table); err != nil {
		return locate(name, err)
	}
	toInstant := func(t time.Time) time.Time { return t }
	if file.Clock == record.Local && source.zone != nil {
		f.clock, toInstant = record.Zoned, source.instant
		if file.OneOffset {
			shift := source.instant(summary.Start).Sub(summary.Start)
			toInstant = func(t time.Time) time.Time { return t.Add(shift) }
		}
	}
	for i := range f.rows {
		f.rows[i].Time = toInstant(f.rows[i].Time).UTC()
		f.rows[i].Settings = overlay(f.rows[i].Settings, source.set)
	}
	if len(f.rows) > 0 {
		r.frames = append(r.frames, f)
	}
	if t := file.Requests.Totals(); t.Completions+t.Errors > 0 {
		l := r.logFor(f, file.Requests.IsTest())
		l.names, l.strays = append(l.names, name), append(l.strays, file.Requests.Strays()...)
		l.strays = l.strays[:min(len(l.strays), 1000)]
		l.tally.Merge(file.Requests.Tally(), func(second int64) int64 { return toInstant(time.Unix(second, 0)).Unix() })
	}
	return nil
}

func (r *reader) logFor(f *frame, isTest bool) *log {
	for _, l := range r.logs {
		if !isTest && !l.isTest && l.clock == f.clock && slices.Equal(l.source.set, f.source.set) {
			return l
		}
	}
	l := &log{timeline: f.timeline, source: f.source, isTest: isTest}
	r.logs = append(r.logs, l)
	return l
}

func (r *reader) report(f File, file *record.File) {
	for _, warning := range file.Warnings {
		r.warnings.add(f.Name, warning)
	}
	for _, note := range file.Notes {
		r.notes.add(f.Name, note)
	}
	switch {
	case f.Skipped == 1:
		r.warnf(f.Name, "skipped line %d, which could not be read", file.FirstSkipped)
	case f.Skipped > 1:
		r.warnf(f.Name, "skipped %s lines that could not be read, the first at line %d", count(float64(f.Skipped)), file.FirstSkipped)
	}
	const notable = 0.01
	if served := f.Errors - file.Unserved; served > notable*(served+f.Completions) {
		r.warnf(f.Name, "%s of the requests failed; they used resources, but do not count as throughput",
			models.Utilization.Format(served/(served+f.Completions)))
	}
}

func count(n float64) string { return models.Count.Format(n) }

func (f *frame) newRow(line int, end time.Time, duration float64) Observation {
	row := Observation{Origin: f.name, Time: end, Duration: duration}
	if line > 0 {
		row.Origin = fmt.Sprintf("%s:%d", f.name, line)
	}
	return row
}

func (r *reader) addTable(f *frame, t record.Table) error {
	addresses, err := r.resolveColumns(f, t.Measures)
	if err != nil {
		return err
	}
	resolved := map[models.Address]models.Address{}
	for _, in := range t.Rows {
		row := f.newRow(in.Line, in.End, in.Duration)
		for i, a := range addresses {
			if a.Field != "" {
				r.putAt(&row, a, in.Values[i])
			}
		}
		for _, s := range in.Settings {
			if _, ok := resolved[s.Address]; !ok {
				if resolved[s.Address], err = r.resolve(s.Address); err != nil {
					return err
				}
			}
			s.Address = resolved[s.Address]
			row.Settings = append(row.Settings, s)
		}
		if len(row.Values) > 0 {
			f.rows = append(f.rows, row)
		}
	}
	return nil
}

func (r *reader) put(row *Observation, owner string, field models.Field, x float64) {
	r.putAt(row, models.Address{Owner: owner, Field: field}, x)
}

// putAt gives a row a value, if it is one. Values are short of the later columns until the end.
func (r *reader) putAt(row *Observation, a models.Address, x float64) {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return
	}
	column := r.Observations.Column(a)
	if column < 0 {
		column, r.Observations.Measures = len(r.Observations.Measures), append(r.Observations.Measures, a)
	}
	for len(row.Values) <= column {
		row.Values = append(row.Values, math.NaN())
	}
	row.Values[column] = x
}

func value(row *Observation, column int) float64 {
	if column < 0 || column >= len(row.Values) {
		return math.NaN()
	}
	return row.Values[column]
}

// overlay adds to settings those of more that are for other addresses.
func overlay(settings, more []models.Setting) []models.Setting {
	if len(settings) == 0 {
		return more
	}
	first := settings
	for _, s := range more {
		if !slices.ContainsFunc(first, func(other models.Setting) bool { return other.Address == s.Address }) {
			settings = append(slices.Clip(settings), s)
		}
	}
	return settings
}

func spanOf(row *Observation) tally.Span {
	return tally.Span{From: unix(row.Time) - row.Duration, To: unix(row.Time)}
}

func (t timeline) isDated() bool { return t.clock <= record.Local }

func names(frames []*frame) []string {
	names := make([]string, len(frames))
	for i, f := range frames {
		names[i] = f.name
	}
	return names
}
