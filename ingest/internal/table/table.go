// Package table reads the native table as people save it: as CSV with any
// separator and decimal mark, or as an Excel workbook.
package table

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// Limits, by judgement.
const (
	maxRows    = 1_000_000
	maxColumns = 1000
	maxTitle   = 50 // rows above the header
)

// Text is the native table as CSV or TSV.
func Text() record.Format { return record.Format{Name: "table", Detect: detectText, Read: readText} }

// A line is one row of cells, trimmed.
type line struct {
	number int
	cells  []string
}

func (l line) cell(i int) string {
	if i < len(l.cells) {
		return l.cells[i]
	}
	return ""
}

// A grid is the rows of a file that are not empty.
type grid struct {
	lines     []line
	separator rune // 0 in a workbook
	stated    glossary
}

func (g *grid) add(number int, cells []string) error {
	for i, cell := range cells {
		cells[i] = clean(cell)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	switch {
	case len(cells) == 0, strings.HasPrefix(cells[0], "```"):
	case len(cells) > maxColumns:
		g.lines = append(g.lines, line{number, cells[:maxColumns]}) // by which the file is still known for a table
		return record.Errorf(number, "a table may have at most %d columns; keep those that matter", maxColumns)
	case len(g.lines) == maxRows:
		return record.Errorf(number, "a table may have at most %d rows; use longer intervals", maxRows)
	default:
		g.lines = append(g.lines, line{number, cells})
	}
	return nil
}

// header is the index of the line near the top that names the most columns,
// and how many it names.
func (g *grid) header() (index, known int) {
	for i, l := range g.lines[:min(len(g.lines), maxTitle)] {
		if n := g.stated.named(l.cells); n > known {
			index, known = i, n
		} else if known > 1 && slices.ContainsFunc(l.cells, startsWithDigit) && i > index+2 {
			break // the rows have begun
		}
	}
	return index, known
}

// read turns the grid into measurements.
func (g *grid) read(out *record.File) error {
	at, _ := g.header()
	for at < len(g.lines) {
		s := &section{title: g.title(at), header: g.lines[at], separator: g.separator, out: out}
		if at++; at < len(g.lines) && isUnitRow(g.lines[at].cells) {
			s.units, at = g.lines[at], at+1
		}
		// Appended files repeat the header, perhaps with other columns, or under a title.
		s.body = g.lines[at:]
		if next := slices.IndexFunc(s.body, g.isHeader); next >= 0 {
			s.body = s.body[:next]
		}
		if at += len(s.body); at < len(g.lines) && len(s.body) > 0 && g.title(at) != "" {
			s.body = s.body[:len(s.body)-1]
		}
		if err := s.read(g.stated); err != nil {
			return err
		}
	}
	if len(out.Table.Rows)+len(out.Runs) == 0 && out.Requests.Empty() {
		return errNoRows
	}
	return nil
}

var errNoRows = record.Foreign(errors.New("the table has a header but no rows with measurements"))

func (g *grid) isHeader(l line) bool {
	return !slices.ContainsFunc(l.cells, startsWithDigit) && g.stated.named(l.cells) > 1
}

// title is the text that stands alone above a header, or "".
func (g *grid) title(header int) string {
	if header == 0 || len(g.lines[header-1].cells) != 1 || startsWithDigit(g.lines[header-1].cells[0]) {
		return ""
	}
	return g.lines[header-1].cells[0]
}

// isAside reports whether a line is a comment, a rule, or the totals under a table.
func isAside(l line, width int, out *record.File) bool {
	first := strings.ToLower(l.cells[slices.IndexFunc(l.cells, func(cell string) bool { return cell != "" })])
	switch strings.TrimSuffix(first, ":") {
	case "total", "totals", "sum", "average", "avg", "mean", "grand total":
		out.Notef("rows-left-out", "left out the row of totals at line %d", l.number)
		return true
	}
	if len(l.cells) == 1 && width > 1 && !startsWithDigit(first) && strings.Contains(first, " ") {
		out.Notef("rows-left-out", "left out the text at line %d", l.number)
		return true
	}
	return strings.HasPrefix(first, "# ") || first == "#" || strings.Trim(strings.Join(l.cells, ""), "-=: ") == ""
}

func (c *column) errorAt(l line, err error) error {
	return record.Errorf(l.number, "%s: %w", c.name, err)
}

func isNumber(x float64) bool { return !math.IsNaN(x) }
