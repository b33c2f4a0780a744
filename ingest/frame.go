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

// A timeline says how much a file's times tell.
type timeline struct {
	clock  record.Clock
	offset int // seconds east of UTC at which instants were written
}

func (t timeline) isDated() bool { return t.clock <= record.Local }

// A frame is rows under columns: those of one file, or of a join. A row's Values
// may be short of the later columns. Until the rows are assembled, a setting that
// the file itself states, such as cpu.count, is a column too.
type frame struct {
	columns []models.Address
	rows    []Observation

	timeline
	file       File
	ownName    ownName
	labels     map[string][]record.Label // by the rows' origins
	recordings []string                  // the files whose means it was given
	entry      *entry
	host       string
	processor  string        // the resource that a utilization tool's CPU figures are of; "" for other frames
	isTier     bool          // the host is a resource of its own, or a replica
	otherDate  time.Duration // see [record.File]
	isTest     bool          // the rows are runs, which are never cut or merged
	lacksLoad  bool          // one of them has neither users nor a rate, from the file or its entry
}

func (f *frame) label(row *Observation, labels []record.Label) {
	if len(labels) == 0 {
		return
	}
	if f.labels == nil {
		f.labels = map[string][]record.Label{}
	}
	f.labels[row.Origin] = labels
}

func (f *frame) newRow(line int, end time.Time, duration float64) Observation {
	row := Observation{Origin: f.file.Name, Time: end, Duration: duration}
	if line > 0 {
		row.Origin = fmt.Sprintf("%s:%d", f.file.Name, line)
	}
	return row
}

// column is the index of an address in the rows' Values, or -1.
func (f *frame) column(owner string, field models.Field) int {
	return slices.Index(f.columns, models.Address{Owner: owner, Field: field})
}

func (f *frame) put(row *Observation, owner string, field models.Field, x float64) {
	f.putAt(row, models.Address{Owner: owner, Field: field}, x)
}

// putAt gives a row a value, if it is finite.
func (f *frame) putAt(row *Observation, a models.Address, x float64) {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return
	}
	column := slices.Index(f.columns, a)
	if column < 0 {
		column, f.columns = len(f.columns), append(f.columns, a)
	}
	for len(row.Values) <= column {
		row.Values = append(row.Values, math.NaN())
	}
	row.Values[column] = x
}

// putMissing is putAt, unless the row has a value there.
func (f *frame) putMissing(row *Observation, a models.Address, x float64) {
	if math.IsNaN(value(row, slices.Index(f.columns, a))) {
		f.putAt(row, a, x)
	}
}

// putTotals gives a row the measures of a workload's requests. Duration is 0 if it is not known.
func (f *frame) putTotals(row *Observation, owner string, t record.Totals, duration float64) {
	if duration == 0 {
		duration = t.Completions / t.Throughput
	}
	f.put(row, owner, models.Throughput, known(t.Throughput, t.Completions/duration))
	f.put(row, owner, models.Failures, t.Errors/duration)
	f.put(row, owner, models.Response, t.Response)
	f.put(row, owner, models.ResponseCV, t.Deviation/t.Response)
	f.put(row, owner, models.P50, t.P50)
	f.put(row, owner, models.P90, t.P90)
	f.put(row, owner, models.P95, t.P95)
	f.put(row, owner, models.P99, t.P99)
	f.put(row, owner, models.P999, t.P999)
}

// shifted is the frame with all its times later. The two share their Values.
func (f *frame) shifted(by time.Duration) *frame {
	if by == 0 {
		return f
	}
	g := *f
	g.rows = slices.Clone(f.rows)
	for i := range g.rows {
		g.rows[i].Time = g.rows[i].Time.Add(by)
	}
	return &g
}

// clone is a copy that can be given values.
func (f *frame) clone() *frame {
	g := *f
	g.columns, g.rows = slices.Clone(f.columns), slices.Clone(f.rows)
	for i := range g.rows {
		g.rows[i].Values = slices.Clone(g.rows[i].Values)
	}
	return &g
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
	settings = slices.Clip(settings)
	for _, s := range more {
		if !slices.ContainsFunc(first, func(other models.Setting) bool { return other.Address == s.Address }) {
			settings = append(settings, s)
		}
	}
	return settings
}

func spanOf(row *Observation) tally.Span {
	return tally.Span{From: unix(row.Time) - row.Duration, To: unix(row.Time)}
}

func filesOf(frames []*frame) []File {
	files := make([]File, len(frames))
	for i, f := range frames {
		files[i] = f.file
	}
	return files
}
