package record

import (
	"math"
	"time"

	"github.com/headroom/headroom/ingest/internal/trace"
)

// A File is what a reader found. Times are in seconds, rates per second and
// shares of 1. A value that the file does not hold is NaN, unless said otherwise.
type File struct {
	Clock  Clock // of every time in the file
	Offset int   // seconds east of UTC at which a Zoned file wrote its times
	// OtherDate is how far all times move if day and month were the other way round; 0 if that cannot be.
	OtherDate time.Duration
	// OneOffset says that a change to or from summer time was undone: all times are as the first.
	OneOffset bool

	Host     string
	CPUCount int // 0 if not stated

	// A file has only one of these.
	Samples  []Sample // from a utilization tool
	Requests Requests // from a log of single requests, or of their sums by interval
	Runs     []Run    // from a load test's report
	Table    Table    // from the native table, or Prometheus

	Spans *trace.Sample // of a file of traces, whose Requests are the roots; otherwise nil

	// Unserved counts the requests that failed without giving the system work, such
	// as those that were never sent. They are in no run's or interval's Errors.
	Unserved float64

	Stated []string // the names in [Hints].Columns that the file has

	Skipped      int // lines that should have held data and could not be read
	FirstSkipped int // the number of the first of them

	Reporter
}

// A Clock says how much a file tells of when something happened.
type Clock uint8

// The kinds of clock. Times without a zone are held as if they were in UTC.
const (
	Zoned     Clock = iota // instants: an epoch, UTC, or a stated offset
	Local                  // a date and a time in an unknown zone
	TimeOfDay              // a time in an unknown zone, counted on from [FirstDay]
	NoClock                // no times: they are all zero
)

// FirstDay is the date on which a file without dates is taken to start.
func FirstDay() time.Time { return time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC) }

// A Sample is one interval of a utilization tool. Samples need not be in order,
// and those with the same End are merged, so that each table may give its own.
type Sample struct {
	Line     int
	End      time.Time
	Duration float64 // 0 if not known

	CPU      float64 // busy share of the whole machine
	Useful   float64 // the share spent in user mode, nice and guests included
	Stolen   float64 // the share that a hypervisor withheld, which is no part of CPU
	Busiest  float64 // the share in which the busiest of several processors was busy or stolen
	CPUCount int     // 0 selects the file's

	Devices []Device
}

// NewSample returns a sample in which nothing is measured yet.
func NewSample(line int, end time.Time, duration float64) Sample {
	return Sample{Line: line, End: end, Duration: duration, CPU: math.NaN(), Useful: math.NaN(), Stolen: math.NaN(), Busiest: math.NaN()}
}

// A Device is a disk, and the share of an interval in which it had work.
type Device struct {
	Name        string
	Utilization float64
}

// A Run is one load test at one level of load.
type Run struct {
	Line       int
	Start, End time.Time // zero if not stated
	Duration   float64   // 0 if not known

	Users float64 // of a closed test; 0 if not known, or not constant
	Rate  float64 // offered by an open test; 0 if not known, or closed

	Labels []Label

	Totals        // of all requests
	Parts  []Part // the same by label, where the report has that

	// Amended stands in for Totals in the run's row, if the times that the tool states are known to be wrong.
	Amended *Totals
}

// A Part is the requests of a run that bear one label.
type Part struct {
	Label string // a name, or METHOD /path
	Totals
}

// Totals describe a set of requests.
type Totals struct {
	Completions float64 // successful requests
	Errors      float64 // failed ones
	Throughput  float64 // successful requests per second

	Response                 float64 // the mean
	Deviation                float64 // the standard deviation of the response times
	P50, P90, P95, P99, P999 float64
}

// NoTotals returns totals in which nothing is measured yet.
func NoTotals() Totals {
	nan := math.NaN()
	return Totals{nan, nan, nan, nan, nan, nan, nan, nan, nan, nan}
}

// Skip counts a line that could not be read.
func (f *File) Skip(line int) {
	if f.Skipped++; f.Skipped == 1 {
		f.FirstSkipped = line
	}
}
