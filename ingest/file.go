package ingest

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// A File sums up one file, or one Prometheus server, as it was before joining.
// A number that it does not hold is NaN.
type File struct {
	Name, Format string

	Start, End time.Time // zero if it has no times
	Zoned      bool      // the times are instants; otherwise they are a local clock's, held as UTC
	Dated      bool      // otherwise only the time of day is the file's

	Intervals   int // with a value for the whole processor, or the timed rows of a table
	Runs        int
	Skipped     int     // lines that could not be read
	CPUCount    int     // 0 if not stated
	Utilization float64 // of the processor, weighted by the intervals' lengths
	Devices     []Device

	Completions float64 // successful requests
	Errors      float64 // failed ones, with those that a load test could not send
	Response    float64 // the mean, in seconds
	Throughput  float64 // where the file states a rate or a duration
	Users       float64 // where it states one constant number

	Services []Service // of a file of traces, by its own spans alone
}

// A Device is a disk, and the mean share of the time in which it had work.
type Device struct {
	Name        string
	Utilization float64
}

func summarize(name, format string, in *record.File) File {
	nan := math.NaN()
	f := File{
		Name: name, Format: format, Zoned: in.Clock == record.Zoned, Dated: in.Clock <= record.Local,
		Skipped: in.Skipped, CPUCount: in.CPUCount,
		Utilization: nan, Completions: nan, Errors: nan, Response: nan, Throughput: nan, Users: nan,
	}
	f.addSamples(in.Samples)
	f.addRuns(in.Runs)
	if t := in.Requests.Totals(); t.Completions+t.Errors > 0 {
		f.Completions, f.Errors, f.Response, f.Users = t.Completions, t.Errors, t.Response, cmp.Or(in.Requests.Users(), nan)
		if span := in.Requests.Tally().Span(); in.Clock != record.NoClock {
			f.cover(instant(span.To), span.Length())
		}
	}
	if in.Spans != nil {
		f.Services = profileOf("", in.Spans.Profile(func(service string) string { return service })).Services
	}
	if in.Unserved > 0 {
		f.Errors = known(f.Errors, 0) + in.Unserved
	}
	for _, row := range in.Table.Rows {
		if f.cover(row.End, row.Duration); row.End.IsZero() {
			f.Runs++
		} else {
			f.Intervals++
		}
	}
	return f
}

func (f File) span() tally.Span { return tally.Span{From: unix(f.Start), To: unix(f.End)} }

// isCopyOf reports whether two logs have the same requests, as far as their sums tell.
func (f File) isCopyOf(other File) bool {
	return f.Format == other.Format && f.Start.Equal(other.Start) && f.End.Equal(other.End) &&
		f.Completions == other.Completions && f.Errors == other.Errors && known(f.Response, 0) == known(other.Response, 0)
}

func namesOf(files []File) []string {
	names := make([]string, len(files))
	for i, f := range files {
		names[i] = f.Name
	}
	return names
}

func (f *File) cover(end time.Time, duration float64) {
	if end.IsZero() {
		return
	}
	if start := end.Add(-record.Duration(duration)); f.Start.IsZero() || start.Before(f.Start) {
		f.Start = start.UTC()
	}
	if end.After(f.End) {
		f.End = end.UTC()
	}
}

func (f *File) addSamples(samples []record.Sample) {
	var cpu mean
	var devices []mean
	index := map[string]int{}
	timed := !slices.ContainsFunc(samples, func(s record.Sample) bool { return s.Duration == 0 })
	for _, s := range samples {
		weight := 1.0
		if timed {
			weight = s.Duration
		}
		f.cover(s.End, s.Duration)
		if cpu.add(s.CPU, weight); !math.IsNaN(s.CPU) {
			f.Intervals++
		}
		for _, d := range s.Devices {
			if math.IsNaN(d.Utilization) {
				continue
			}
			if _, ok := index[d.Name]; !ok {
				index[d.Name], devices, f.Devices = len(devices), append(devices, mean{}), append(f.Devices, Device{Name: d.Name})
			}
			devices[index[d.Name]].add(d.Utilization, weight)
		}
	}
	f.Utilization = cpu.value()
	for i, m := range devices {
		f.Devices[i].Utilization = m.value()
	}
}

func (f *File) addRuns(runs []record.Run) {
	if f.Runs = len(runs); f.Runs == 0 {
		return
	}
	totals := make([]record.Totals, len(runs))
	f.Users = cmp.Or(runs[0].Users, math.NaN())
	for i, run := range runs {
		f.cover(runSpan(run))
		if totals[i] = run.Totals; run.Users != f.Users {
			f.Users = math.NaN()
		}
	}
	all := sum(totals)
	if f.Completions, f.Errors, f.Response = all.Completions, all.Errors, all.Response; len(runs) == 1 {
		f.Throughput = all.Throughput
	}
}

// runSpan works out a run's end and duration from any two of those and its start.
func runSpan(run record.Run) (end time.Time, duration float64) {
	switch {
	case run.Start.IsZero():
		return run.End, run.Duration
	case run.End.IsZero():
		return run.Start.Add(record.Duration(run.Duration)), run.Duration
	}
	return run.End, cmp.Or(run.Duration, run.End.Sub(run.Start).Seconds())
}

func unix(t time.Time) float64 { return float64(t.UnixMicro()) / 1e6 }

func instant(unix float64) time.Time { return time.UnixMicro(int64(math.Round(unix * 1e6))).UTC() }

// Span says for people what time the file covers. It is "" if it has no times.
func (f File) Span() string {
	from, to, zone := time.DateTime, time.DateTime, " UTC"
	switch {
	case f.End.IsZero():
		return ""
	case f.Zoned && f.End.Year() < 1973: // under 1e8 seconds, which a table takes to count from its start
		return models.Think.Format(unix(f.End) - unix(f.Start))
	case !f.Dated:
		from, to = time.TimeOnly, time.TimeOnly
	case f.Start.Format(time.DateOnly) == f.End.Format(time.DateOnly):
		to = time.TimeOnly
	}
	if !f.Zoned {
		zone = " local time"
	}
	return f.Start.Format(from) + " to " + f.End.Format(to) + zone
}
