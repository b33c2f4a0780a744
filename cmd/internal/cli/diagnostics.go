package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// This file shows the diagnostics of every command, in every format.

// What is read at a glance, by judgement.
const (
	mostWarnings = 5 // lines
	mostNotes    = 8 // more are merged by code
)

// digest puts diagnostics into lines for people. A warning names its code, by which the docs list it.
func (a *app) digest(ds models.Diagnostics) (said report.Diagnostics) {
	serious, warnings, notes := ofSeverity(ds, models.Serious), ofSeverity(ds, models.Warning), ofSeverity(ds, models.Note)
	warned := len(serious) + len(warnings)
	if !a.flags.verbose {
		serious, warnings = byCode(serious), byCode(warnings)
		warnings = warnings[:min(len(warnings), mostWarnings)]
		if len(notes) > mostNotes {
			notes = byCode(notes)
		}
	}
	said.Serious, said.Warnings = withCodes(serious), withCodes(warnings)
	if hidden := warned - len(serious) - len(warnings); hidden > 0 {
		said.More = fmt.Sprintf("… and %s; --verbose shows all.", counted(float64(hidden), "more warning"))
	}
	for _, note := range notes.Notes() {
		said.Notes = append(said.Notes, strings.TrimSuffix(note, ".")+".")
	}
	return said
}

func withCodes(ds models.Diagnostics) (lines []string) {
	for _, d := range ds {
		lines = append(lines, fmt.Sprintf("%s [%s]", d, d.Code))
	}
	return lines
}

// beside is what standard error must say beside an answer in a format.
func (a *app) beside(f format, said report.Diagnostics) report.Diagnostics {
	if f != csvFormat { // which has no place for them
		said.Notes = nil
	}
	if f != csvFormat && f != jsonFormat && a.toStdout() && sameFile(a.stdout, a.stderr) {
		said.Serious = nil
	}
	return said
}

func (a *app) warn(said report.Diagnostics) {
	for _, line := range said.Serious {
		a.tell("serious warning: " + line)
	}
	for _, line := range said.Warnings {
		a.tell("warning: " + line)
	}
	if said.More != "" {
		a.tell(said.More)
	}
	for _, line := range said.Notes {
		a.tell("note: " + line)
	}
}

func ofSeverity(ds models.Diagnostics, severity models.Severity) models.Diagnostics {
	return slices.DeleteFunc(slices.Clone(ds), func(d models.Diagnostic) bool { return d.Severity != severity })
}

func gravestFirst(ds models.Diagnostics) models.Diagnostics {
	return slices.Concat(ofSeverity(ds, models.Serious), ofSeverity(ds, models.Warning), ofSeverity(ds, models.Note))
}

// byCode keeps the first diagnostic of each code, which then says how many others it stands for.
func byCode(ds models.Diagnostics) (firsts models.Diagnostics) {
	const uncoded = "saved-warning" // plain texts of a site file, which have nothing in common
	counts := map[models.Code]int{}
	for _, d := range ds {
		if counts[d.Code]++; counts[d.Code] == 1 || d.Code == uncoded {
			firsts = append(firsts, d)
		}
	}
	for i, d := range firsts {
		if others := counts[d.Code] - 1; others > 0 && d.Code != uncoded {
			firsts[i].Text = fmt.Sprintf("%s (and %s more of this kind)", strings.TrimSuffix(d.Text, "."), models.Count.Format(float64(others)))
		}
	}
	return firsts
}

// ofResults gives each of the results' diagnostics once, and says where it holds unless that is everywhere.
func ofResults(results []models.Result) (all models.Diagnostics) {
	holders := map[string][]*models.Result{}
	for i := range results {
		for _, d := range results[i].Diagnostics {
			if holders[d.Text] = append(holders[d.Text], &results[i]); len(holders[d.Text]) == 1 {
				all = append(all, d)
			}
		}
	}
	for i, d := range all {
		switch at := holders[d.Text]; {
		case len(at) >= len(results):
		case len(at) == 1:
			all[i].Text = fmt.Sprintf("at %s: %s", settingsText(at[0].Settings), d.Text)
		default:
			all[i].Text = fmt.Sprintf("at %s and %d more: %s", settingsText(at[0].Settings), len(at)-1, d.Text)
		}
	}
	return all
}

// jsonDiagnostics is part of every command's JSON.
type jsonDiagnostics struct {
	Diagnostics []jsonDiagnostic `json:"diagnostics"`
	Warnings    []string         `json:"warnings"`
	Notes       []string         `json:"notes"`
}

type jsonDiagnostic struct {
	Code     models.Code     `json:"code"`
	Severity models.Severity `json:"severity"`
	Text     string          `json:"text"`
	Address  string          `json:"address"`
	Origins  []string        `json:"origins"`
}

func diagnosticsJSON(ds models.Diagnostics) jsonDiagnostics {
	warnings := slices.Concat(byCode(ofSeverity(ds, models.Serious)), byCode(ofSeverity(ds, models.Warning)))
	return jsonDiagnostics{listJSON(ds), neverNil(warnings.Warnings()), neverNil(ds.Notes())}
}

func listJSON(ds models.Diagnostics) []jsonDiagnostic {
	list := []jsonDiagnostic{}
	for _, d := range gravestFirst(ds) {
		list = append(list, jsonDiagnostic{d.Code, d.Severity, d.Text, d.Address.String(), neverNil(d.Origins)})
	}
	return list
}
