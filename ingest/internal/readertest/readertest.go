// Package readertest runs the tests and fuzz targets of the readers of tools' output.
package readertest

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
	"github.com/headroom/headroom/models"
)

// A Case is a file and what must be found in it.
type Case struct {
	Name  string
	Text  string
	Hints record.Hints
	Want  string // as describe spells it, with any indentation
	Warns string // a warning, as [WantDiagnostic] takes it; if "", there must be none
	Fails string // a part of the error, if the file must be refused
	Notes string // a note, likewise; if "", there may be any
}

// Run checks each case as it is, with Windows' line ends, and without a final one.
func Run(t *testing.T, format record.Format, cases []Case) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			for _, text := range []string{c.Text, strings.ReplaceAll(c.Text, "\n", "\r\n"), strings.TrimRight(c.Text, "\n")} {
				if c.check(t, format, text); t.Failed() {
					return
				}
			}
		})
	}
}

// RunBinary checks each case only as it is.
func RunBinary(t *testing.T, format record.Format, cases []Case) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) { c.check(t, format, c.Text) })
	}
}

func (c *Case) check(t *testing.T, format record.Format, text string) {
	if !format.Detect(text[:min(len(text), record.HeadSize)]) {
		t.Error("the format is not recognised")
	}
	var file record.File
	err := format.Read(&record.Input{Reader: iotest.HalfReader(strings.NewReader(text)), Hints: c.Hints}, &file)
	if (err != nil) != (c.Fails != "") || !strings.Contains(fmt.Sprint(err), c.Fails) {
		t.Fatalf("the error is %v, want %q", err, c.Fails)
	}
	if err != nil {
		return
	}
	var want []string
	for line := range strings.Lines(strings.TrimSpace(c.Want)) {
		want = append(want, strings.TrimSpace(line))
	}
	if diff := cmp.Diff(want, describe(&file)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if c.Warns != "" {
		WantDiagnostic(t, file.Diagnostics, c.Warns, models.Warning, models.Serious)
	} else if warnings := file.Diagnostics.Warnings(); len(warnings) > 0 {
		t.Errorf("warnings are %q, want none", warnings)
	}
	if c.Notes != "" {
		WantDiagnostic(t, file.Diagnostics, c.Notes, models.Note)
	}
	checkRanges(t, &file)
}

// WantDiagnostic checks for a diagnostic with one of the severities. Want is its
// code and a part of its text, as in "skipped-lines: line 7".
func WantDiagnostic(t *testing.T, ds models.Diagnostics, want string, severities ...models.Severity) {
	t.Helper()
	code, phrase, _ := strings.Cut(want, ": ")
	var got []string
	for _, d := range ds {
		if d.Code == models.Code(code) && slices.Contains(severities, d.Severity) && strings.Contains(d.String(), phrase) {
			return
		}
		got = append(got, fmt.Sprintf("%s %s: %s", d.Severity, d.Code, d))
	}
	t.Errorf("diagnostics are %q, want %s %q", got, severities, want)
}

// describe spells a file with a line for each sample, row, run, part and service, and one for
// all its requests. Figures have six digits, and are left out if not known.
func describe(f *record.File) (lines []string) {
	for _, s := range f.Samples {
		when := s.End.Format([...]string{
			record.Zoned: "2006-01-02 15:04:05.9Z", record.Local: "2006-01-02 15:04:05.9",
			record.TimeOfDay: "day 2 15:04:05.9", record.NoClock: "untimed",
		}[f.Clock])
		line := when + setting("for", s.Duration) + figure("cpu", s.CPU) + setting("of", float64(s.CPUCount))
		for _, d := range s.Devices {
			line += figure(d.Name, d.Utilization)
		}
		lines = append(lines, line)
	}
	for _, row := range f.Table.Rows {
		line := "row " + row.End.UTC().Format(time.TimeOnly) + setting("for", row.Duration)
		for i, a := range f.Table.Measures {
			line += figure(a.String(), row.Values[i])
		}
		lines = append(lines, line)
	}
	for _, r := range f.Runs {
		start := ""
		if !r.Start.IsZero() {
			start = r.Start.UTC().Format(" from 15:04:05Z")
		}
		lines = append(lines, "run"+start+setting("users", r.Users)+setting("rate", r.Rate)+totals(r.Totals))
		for _, p := range r.Parts {
			lines = append(lines, "part "+p.Label+totals(p.Totals))
		}
	}
	if all := f.Requests.Totals(); all.Completions+all.Errors > 0 {
		lines = append(lines, "requests"+setting("users", f.Requests.Users())+totals(all))
	}
	for _, s := range services(f) {
		lines = append(lines, "service "+s.Name+figure("visits", s.Visits)+figure("self", s.Self)+setting("async", s.Async))
	}
	if f.Unserved > 0 {
		lines = append(lines, fmt.Sprint("unserved ", f.Unserved))
	}
	if f.Skipped > 0 {
		lines = append(lines, fmt.Sprintf("skipped %d from line %d", f.Skipped, f.FirstSkipped))
	}
	return lines
}

func services(f *record.File) []trace.Service {
	if f.Spans == nil {
		return nil
	}
	return f.Spans.Profile(strings.Clone).Services
}

func totals(t record.Totals) string {
	return figure("good", t.Completions) + setting("failed", t.Errors) + figure("throughput", t.Throughput) +
		figure("response", t.Response) + figure("p50", t.P50) + figure("p90", t.P90) + figure("p95", t.P95) + figure("p99", t.P99) + figure("p999", t.P999)
}

func figure(name string, x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return fmt.Sprintf(" %s %.6g", name, x)
}

func setting(name string, x float64) string {
	if x == 0 {
		return ""
	}
	return figure(name, x)
}

// Fuzz checks that whatever a reader makes of a text is possible. The cases are the seeds.
func Fuzz(f *testing.F, format record.Format, cases []Case) {
	f.Helper()
	hints := []record.Hints{{}}
	for _, c := range cases {
		if !slices.ContainsFunc(hints, func(h record.Hints) bool { return reflect.DeepEqual(h, c.Hints) }) {
			hints = append(hints, c.Hints)
		}
		f.Add(c.Text)
		f.Add(c.Text[:len(c.Text)*2/3])
	}
	f.Fuzz(func(t *testing.T, text string) {
		format.Detect(text)
		for _, h := range hints {
			var file record.File
			if format.Read(&record.Input{Reader: strings.NewReader(text), Hints: h}, &file) == nil {
				checkRanges(t, &file)
			}
		}
	})
}

func checkRanges(t *testing.T, f *record.File) {
	check := func(most float64, figures ...float64) {
		if slices.ContainsFunc(figures, func(x float64) bool { return x < 0 || x > most }) {
			t.Errorf("%v is outside 0 to %g in %q", figures, most, describe(f))
		}
	}
	for _, s := range f.Samples {
		check(1, s.CPU, s.Useful)
		check(math.MaxFloat64, s.Duration)
		for _, d := range s.Devices {
			check(1, d.Utilization)
		}
	}
	for _, s := range services(f) {
		check(math.MaxFloat64, s.Visits, s.Self, s.External, s.Transit, s.Response, s.SelfCV, s.Concurrency)
		check(s.Visits, s.Direct, s.Async)
	}
	for _, r := range append([]record.Run{{Totals: f.Requests.Totals()}}, f.Runs...) {
		check(math.MaxFloat64, r.Users, r.Rate, r.Duration, r.Completions, r.Errors, r.Throughput, r.Response, r.P50, r.P90, r.P95, r.P99, r.P999)
		if math.IsNaN(r.Users + r.Rate + r.Duration) {
			t.Errorf("a setting is NaN in %+v", r)
		}
	}
}
