package report

import (
	"io"
	"regexp"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
)

// WriteMarkdown renders the document, without its charts, as GitHub's Markdown.
func WriteMarkdown(w io.Writer, d *Document) error {
	blocks := []string{"# " + markdownText(d.Title)}
	if alert := d.Diagnostics.Alert(); alert != nil {
		blocks = append(blocks, "**"+markdownText(strings.Join(alert, " "))+"**")
	}
	blocks = append(blocks, markdownText(d.Lead))
	for i := range d.Sections {
		blocks = append(blocks, markdownSection(&d.Sections[i]))
	}
	blocks = append(blocks,
		markdownSection(&Section{Title: "Warnings", Notes: d.Diagnostics.listed()}),
		markdownSection(&Section{Title: "Notes", Notes: d.Diagnostics.Notes}),
		markdownSection(&Section{Title: "Assumptions", Notes: d.Assumptions}),
		markdownSection(&Section{Title: "Inputs", Notes: d.Inputs}))
	if d.Command != "" {
		blocks = append(blocks, "Made by:\n\n    "+Printable(d.Command))
	}
	_, err := io.WriteString(w, joinFilled(blocks, "\n\n")+"\n")
	return err
}

func markdownSection(s *Section) string {
	var blocks, notes []string
	for _, paragraph := range s.Text {
		blocks = append(blocks, markdownText(paragraph))
	}
	if s.Table != nil {
		blocks = append(blocks, markdownTable(s.Table))
	}
	for _, note := range s.Notes {
		notes = append(notes, "- "+markdownText(note))
	}
	body := joinFilled(append(blocks, strings.Join(notes, "\n")), "\n\n")
	if body == "" || s.Title == "" {
		return body
	}
	return "## " + markdownText(s.Title) + "\n\n" + body
}

func markdownTable(source *Table) string {
	writer := table.NewWriter()
	var header table.Row
	var configs []table.ColumnConfig
	for i, column := range source.Columns {
		header = append(header, markdownText(column.Name))
		if column.Numeric {
			configs = append(configs, table.ColumnConfig{Number: i + 1, Align: text.AlignRight})
		}
	}
	writer.AppendHeader(header)
	writer.SetColumnConfigs(configs)
	for _, row := range source.Rows {
		var cells table.Row
		for i := range source.Columns {
			cells = append(cells, markdownText(row.cell(i)))
		}
		writer.AppendRow(cells)
	}
	return writer.RenderMarkdown()
}

var (
	// An underscore inside a word, as in max_mpl, has no meaning and stays readable.
	markdownInline = regexp.MustCompile("[\\\\`*\\[\\]~$@]|\\b_+|_+\\b|://")
	markdownBlock  = regexp.MustCompile(`^(\d*)([#+=.)-])(\s|$|[#=-])`)
)

// markdownText makes s stand for itself. The table writer escapes the pipes.
func markdownText(s string) string {
	s = markdownInline.ReplaceAllStringFunc(strings.TrimSpace(Printable(s)), func(mark string) string {
		return `\` + strings.Join(strings.Split(mark, ""), `\`)
	})
	s = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(s)
	return markdownBlock.ReplaceAllString(s, `$1\$2$3`)
}
