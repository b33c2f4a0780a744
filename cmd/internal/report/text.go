package report

import (
	"cmp"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
)

// A Terminal says what the reader of plain text can show.
type Terminal struct {
	Width  int // columns; 0 if the text is not bound for a screen
	Colour bool
}

const widestProse = 96

// WriteText renders the document for a terminal.
func WriteText(w io.Writer, d *Document, t Terminal) error {
	blocks := []string{t.toned(t.section(&Section{Text: d.Diagnostics.Alert()}), Bad), t.paint(t.wrap(d.Lead), text.Bold)}
	for i := range d.Sections {
		blocks = append(blocks, t.section(&d.Sections[i]))
	}
	blocks = append(blocks, t.list("Notes", d.Diagnostics.Notes))
	_, err := io.WriteString(w, joinFilled(blocks, "\n\n")+"\n")
	return err
}

func (t Terminal) section(s *Section) string {
	var parts []string
	for _, paragraph := range s.Text {
		parts = append(parts, t.wrap(paragraph))
	}
	if s.Table != nil {
		parts = append(parts, t.table(s.Table))
	}
	for _, note := range s.Notes {
		parts = append(parts, t.wrap(note))
	}
	for i := range s.Charts {
		if s.Charts[i].InTerminal {
			parts = append(parts, t.chart(&s.Charts[i]))
		}
	}
	body := joinFilled(parts, "\n")
	if body == "" {
		return ""
	}
	return joinFilled([]string{t.paint(t.wrap(s.Title), text.Bold), body}, "\n")
}

// list is "" without items.
func (t Terminal) list(title string, items []string) string {
	const bullet, indent = "- ", "  "
	if len(items) == 0 {
		return ""
	}
	lines := []string{t.paint(title, text.Bold)}
	for _, item := range items {
		lines = append(lines, bullet+strings.ReplaceAll(wrap(item, t.proseWidth()-len(indent)), "\n", "\n"+indent))
	}
	return strings.Join(lines, "\n")
}

// table fits the terminal by dropping optional columns, then by wrapping the widest.
func (t Terminal) table(source *Table) string {
	const narrowest = 6
	var shown []int
	for i := range source.Columns {
		shown = append(shown, i)
	}
	widths := columnWidths(source)
	for t.Width > 0 && tableWidth(widths, shown) > t.Width {
		if last := lastOptional(source, shown); last >= 0 {
			shown = slices.Delete(shown, last, last+1)
			continue
		}
		widest := slices.MaxFunc(shown, func(a, b int) int { return widths[a] - widths[b] })
		if widths[widest] <= narrowest {
			break
		}
		widths[widest]--
	}

	writer := table.NewWriter()
	writer.SetStyle(table.StyleRounded)
	writer.Style().Format.Header = text.FormatDefault // capitals would turn µs into ΜS
	var header table.Row
	var configs []table.ColumnConfig
	for position, i := range shown {
		header = append(header, Printable(source.Columns[i].Name))
		config := table.ColumnConfig{Number: position + 1, WidthMax: widths[i], WidthMaxEnforcer: text.WrapSoft}
		if source.Columns[i].Numeric {
			config.Align, config.AlignHeader = text.AlignRight, text.AlignRight
		}
		configs = append(configs, config)
	}
	writer.AppendHeader(header)
	writer.SetColumnConfigs(configs)
	for _, row := range source.Rows {
		var cells table.Row
		for _, i := range shown {
			cells = append(cells, t.toned(Printable(row.cell(i)), row.Tone))
		}
		writer.AppendRow(cells)
	}
	return writer.Render()
}

func (r Row) cell(i int) string {
	if i < len(r.Cells) {
		return r.Cells[i]
	}
	return ""
}

func columnWidths(source *Table) []int {
	widths := make([]int, len(source.Columns))
	for i, column := range source.Columns {
		widths[i] = text.StringWidth(Printable(column.Name))
		for _, row := range source.Rows {
			widths[i] = max(widths[i], text.StringWidth(Printable(row.cell(i))))
		}
	}
	return widths
}

func tableWidth(widths, shown []int) int {
	const frame = 3 // a border and two spaces for each column
	total := 1
	for _, i := range shown {
		total += widths[i] + frame
	}
	return total
}

func lastOptional(source *Table, shown []int) int {
	for position, i := range slices.Backward(shown) {
		if source.Columns[i].Optional {
			return position
		}
	}
	return -1
}

func (t Terminal) proseWidth() int { return min(cmp.Or(t.Width, widestProse), widestProse) }

func (t Terminal) wrap(paragraph string) string { return wrap(paragraph, t.proseWidth()) }

func wrap(paragraph string, width int) string {
	var lines []string
	for word := range strings.FieldsSeq(Printable(paragraph)) {
		if last := len(lines) - 1; last >= 0 && text.StringWidth(lines[last])+text.StringWidth(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

func (t Terminal) toned(cell string, tone Tone) string {
	switch tone {
	case Good:
		return t.paint(cell, text.FgGreen)
	case Bad:
		return t.paint(cell, text.FgRed)
	}
	return cell
}

func (t Terminal) paint(s string, colour text.Color) string {
	if !t.Colour || s == "" {
		return s
	}
	return colour.EscapeSeq() + s + text.EscapeReset
}

// Printable keeps users' text on one line, and from steering a terminal.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

func joinFilled(parts []string, separator string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), separator)
}
