// Package table reads the native table as people save it: as CSV with any
// separator and decimal mark, or as an Excel workbook.
package table

import (
	"cmp"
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
	for rest := g.lines[at:]; len(rest) > 0; {
		// Appended files repeat the header, perhaps with other columns.
		end := 1 + slices.IndexFunc(rest[1:], g.isHeader)
		if end == 0 {
			end = len(rest)
		}
		if err := g.section(rest[0], rest[1:end], out); err != nil {
			return err
		}
		rest = rest[end:]
	}
	if t := out.Requests.Totals(); len(out.Table.Rows)+len(out.Runs) == 0 && t.Completions+t.Errors == 0 {
		return errNoRows
	}
	return nil
}

var errNoRows = record.Foreign(errors.New("the table has a header but no rows with measurements"))

func (g *grid) isHeader(l line) bool {
	return !slices.ContainsFunc(l.cells, startsWithDigit) && g.stated.named(l.cells) > 1 && !isUnitRow(l.cells)
}

func (g *grid) section(header line, body []line, out *record.File) error {
	var units line
	if len(body) > 0 && isUnitRow(body[0].cells) {
		units, body = body[0], body[1:]
	}
	all := make([]*column, len(header.cells))
	for i, name := range header.cells {
		c := g.stated.column(name)
		c.index, c.unit, all[i] = i, cmp.Or(c.unit, plainUnit(units.cell(i))), c
		if c.rank == statedRank {
			out.Stated = append(out.Stated, name)
		}
	}
	body = slices.DeleteFunc(body, func(l line) bool { return isAside(l, len(header.cells), out) })
	s := section{header: header, body: body, separator: g.separator, out: out, rows: make([]record.Row, len(body))}
	if err := s.choose(all); err != nil {
		return err
	}
	for i, l := range body {
		if s.rows[i].Line = l.number; len(l.cells) > len(header.cells) && startsWithDigit(l.cells[len(header.cells)]) && g.separator != 0 {
			return record.Errorf(l.number, "the row has %d cells but the header has %d; put quotes around a number that holds a %q",
				len(l.cells), len(header.cells), g.separator)
		}
	}
	if s.ofRequests {
		s.reportOthers()
		return s.readRequests()
	}
	if err := s.parse(); err != nil {
		return err
	}
	s.explain()
	s.reportOthers()
	s.appendTo(&out.Table)
	return nil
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
