package models

import (
	"fmt"
	"slices"
	"strings"
)

// A Diagnostic is a doubt about an answer, or something that the answer assumes.
type Diagnostic struct {
	Code     Code
	Severity Severity
	Text     string   // what is the matter and what to do about it, without the origins
	Address  Address  // the setting or measure that it is about; may be zero
	Origins  []string // the files or rows that it is about; may be nil
}

// A Code names a kind of diagnostic, as in littles-law. Programs may rely on
// codes, but not on texts. docs/diagnostics.md lists them.
type Code string

// Severity says how much a diagnostic bears on the answer.
type Severity string

// The severities, from the least.
const (
	Note    Severity = "note"    // what was assumed, or is to be expected
	Warning Severity = "warning" // may move the answer
	Serious Severity = "serious" // the answer may be plainly wrong
)

// Notef makes a diagnostic of severity [Note].
func Notef(code Code, format string, args ...any) Diagnostic {
	return Diagnostic{Code: code, Severity: Note, Text: fmt.Sprintf(format, args...)}
}

// Warnf makes a diagnostic of severity [Warning].
func Warnf(code Code, format string, args ...any) Diagnostic {
	return Diagnostic{Code: code, Severity: Warning, Text: fmt.Sprintf(format, args...)}
}

// Seriousf makes a diagnostic of severity [Serious].
func Seriousf(code Code, format string, args ...any) Diagnostic {
	return Diagnostic{Code: code, Severity: Serious, Text: fmt.Sprintf(format, args...)}
}

// At returns d as being about an address.
func (d Diagnostic) At(a Address) Diagnostic {
	d.Address = a
	return d
}

// From returns d with more origins, each once.
func (d Diagnostic) From(origins ...string) Diagnostic {
	all, seen := slices.Concat(d.Origins, origins), map[string]bool{"": true}
	d.Origins = nil
	for _, origin := range all {
		if !seen[origin] {
			d.Origins, seen[origin] = append(d.Origins, origin), true
		}
	}
	return d
}

// String is the text, after the first few origins.
func (d Diagnostic) String() string {
	const most, long = 3, 48 // origins, and bytes of one
	switch n := len(d.Origins); {
	case n == 0:
		return d.Text
	case n > 2 && len(d.Origins[0]) > long:
		return fmt.Sprintf("%s and %d more: %s", d.Origins[0], n-1, d.Text)
	case n > most:
		return fmt.Sprintf("%s and %d more: %s", strings.Join(d.Origins[:most-1], ", "), n-most+1, d.Text)
	}
	return strings.Join(d.Origins, ", ") + ": " + d.Text
}

// Diagnostics are in the order in which they were found.
type Diagnostics []Diagnostic

// With returns the list with more diagnostics, and leaves ds as it is. One that
// differs from an earlier one only in its origins adds those to it. Each call
// copies the list, so add many at once.
func (ds Diagnostics) With(more ...Diagnostic) Diagnostics {
	if len(more) == 0 {
		return ds
	}
	type statement struct {
		code     Code
		severity Severity
		text     string
		address  Address
	}
	var all Diagnostics
	places, origins := map[statement]int{}, map[int][]string{}
	for _, d := range slices.Concat(ds, more) {
		said := statement{d.Code, d.Severity, d.Text, d.Address}
		if i, ok := places[said]; ok {
			origins[i] = append(origins[i], d.Origins...)
		} else {
			places[said], all = len(all), append(all, d)
		}
	}
	for i := range origins {
		all[i] = all[i].From(origins[i]...)
	}
	return all
}

// Warnings gives a line for each diagnostic that is more than a note.
func (ds Diagnostics) Warnings() []string { return ds.lines(Warning, Serious) }

// Notes gives a line for each note.
func (ds Diagnostics) Notes() []string { return ds.lines(Note) }

func (ds Diagnostics) lines(severities ...Severity) []string {
	var lines []string
	for _, d := range ds {
		if slices.Contains(severities, d.Severity) {
			lines = append(lines, d.String())
		}
	}
	return lines
}
