// Package report renders a command's answer. A command fills one [Document] with
// plain text, and each renderer makes that text safe for its own format.
package report

import (
	"fmt"
	"slices"

	"github.com/headroom/headroom/models"
)

// A Document is an answer, ready to render.
type Document struct {
	Title    string // what kind of answer this is, such as "Capacity plan"
	Lead     string // the answer in a sentence or two
	Facts    []Fact // the headline figures; a terminal leaves them to the sections
	Sections []Section

	Diagnostics Diagnostics

	// These close a document that is handed on. A terminal leaves them out: it has just seen the command.
	Assumptions []string
	Inputs      []string
	Command     string
}

// Diagnostics are the lines that qualify an answer.
type Diagnostics struct {
	Serious  []string // these make the first sentence
	Warnings []string // a terminal gets them on standard error instead
	More     string   // says how many warnings are not shown, if any
	Notes    []string
}

// Alert is one sentence with all that is serious, in parts that may each start a line.
func (d Diagnostics) Alert() []string {
	const opening = "This answer may be wrong"
	switch len(d.Serious) {
	case 0:
		return nil
	case 1:
		return []string{opening + ": " + d.Serious[0] + "."}
	}
	parts := []string{fmt.Sprintf("%s, for %d reasons:", opening, len(d.Serious))}
	for i, reason := range d.Serious {
		end := ";"
		if i == len(d.Serious)-1 {
			end = "."
		}
		parts = append(parts, fmt.Sprintf("(%d) %s%s", i+1, reason, end))
	}
	return parts
}

// listed are the warnings of a document that is handed on.
func (d Diagnostics) listed() []string {
	if d.More == "" {
		return d.Warnings
	}
	return append(slices.Clip(d.Warnings), d.More)
}

// A Fact is one headline figure.
type Fact struct {
	Label, Value, Note string
	Tone               Tone
}

// A Section is rendered in the order of its fields, except that a page shows
// the graph and the charts before the table. Any of them may be empty.
type Section struct {
	Title  string
	Text   []string // paragraphs
	Table  *Table
	Notes  []string // short lines under the table
	Charts []Chart
	Graph  *Graph
}

// A Table holds cells that are already formatted.
type Table struct {
	Columns []Column
	Rows    []Row
}

// A Column describes one column of a table.
type Column struct {
	Name     string
	Numeric  bool // aligned right
	Optional bool // dropped, last first, when a terminal is too narrow
}

// A Row has one cell for each column.
type Row struct {
	Cells []string
	Tone  Tone
}

// Add appends a row of neutral tone.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, Row{Cells: cells}) }

// A Tone colours a row or a fact. The words must say the same without it.
type Tone uint8

// The tones.
const (
	Neutral Tone = iota
	Good
	Bad
)

// A Chart plots series against shared axes.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Rules  []Rule // horizontal lines, such as targets

	// Measured is the stretch of X that the measurements covered; the rest is shaded.
	Measured *Extent

	InTerminal bool // also drawn, small, in a terminal; otherwise only in HTML
}

// An Axis names a dimension of a chart.
type Axis struct {
	Label      string
	Field      models.Field // formats the values with their unit; "" for plain numbers
	Log        bool
	Time       bool     // the values are Unix seconds
	Categories []string // the values are indexes into these
}

// An Extent is a stretch of an axis.
type Extent struct{ Low, High float64 }

// A Series is a set of points drawn in one style.
type Series struct {
	Name   string
	Style  Style
	Points []Point
	Muted  bool // grey, as what the other series are set against
}

// A Style says how a series is drawn.
type Style uint8

// The styles.
const (
	Line Style = iota
	Dots
	Steps
	Bars // over an X axis of Categories
)

// A Point is one value. One that is not finite leaves a gap.
type Point struct {
	X, Y      float64
	Low, High float64 // an interval, drawn where Low < High
	Label     string  // shown on hover
	Marked    bool    // stands out, with its Label always shown
}

// A Rule is a labelled level of Y.
type Rule struct {
	Label string
	Y     float64
}
