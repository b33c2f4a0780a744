package report

import (
	"math"
	"strings"
	"testing"

	"github.com/jedib0t/go-pretty/v6/text"
)

func tableOf(cells ...string) *Document {
	table := &Table{}
	for range cells {
		table.Columns = append(table.Columns, Column{Name: "µs"})
	}
	table.Add(cells...)
	return &Document{Title: "Title", Sections: []Section{{Table: table}}}
}

func asText(t *testing.T, d *Document, terminal Terminal) string {
	t.Helper()
	var out strings.Builder
	if err := WriteText(&out, d, terminal); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTextCannotSteerATerminal(t *testing.T) {
	const hostile = "a\x1b[2J\x07\u202e\u009b\rb"
	d := tableOf(hostile)
	d.Lead, d.Sections[0].Title, d.Sections[0].Notes = hostile, hostile, []string{hostile}
	d.Diagnostics = Diagnostics{Serious: []string{hostile}, Notes: []string{hostile}}
	if out := asText(t, d, Terminal{}); strings.ContainsAny(out, "\x1b\x07\u202e\u009b\r") || !strings.Contains(out, "µs") {
		t.Errorf("got %q", out)
	}
}

func TestTextOpensWithWhatIsSeriousAndClosesWithNotes(t *testing.T) {
	d := &Document{Lead: "Buy two.", Diagnostics: Diagnostics{
		Serious: []string{"a misfit", "a law is broken"}, Warnings: []string{"noisy"}, Notes: []string{"the clock has no zone, and was taken to be UTC"},
	}}
	const want = `This answer may be wrong, for 2 reasons:
(1) a misfit;
(2) a law is broken.

Buy two.

Notes
- the clock has no zone, and was taken to
  be UTC
`
	if got := asText(t, d, Terminal{Width: 42}); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestTextIsColouredOnlyWhenAsked(t *testing.T) {
	d := tableOf("missed")
	d.Sections[0].Table.Rows[0].Tone = Bad
	if !strings.Contains(asText(t, d, Terminal{Colour: true}), "\x1b[31m") || strings.Contains(asText(t, d, Terminal{}), "\x1b") {
		t.Error("colour does not follow the terminal")
	}
}

func TestTableDropsOptionalColumnsAndThenWraps(t *testing.T) {
	d := tableOf("some words that need more than one line", "kept", "dropped")
	d.Sections[0].Table.Columns[2].Optional = true
	out := asText(t, d, Terminal{Width: 30})
	for line := range strings.SplitSeq(out, "\n") {
		if text.StringWidth(line) > 30 {
			t.Errorf("%q is wider than 30", line)
		}
	}
	if !strings.Contains(out, "kept") || !strings.Contains(out, "line") || strings.Contains(out, "dropped") {
		t.Errorf("got\n%s", out)
	}
}

func TestTerminalChartSpansItsPointsAndSkipsGaps(t *testing.T) {
	chart := Chart{InTerminal: true, Series: []Series{{Points: []Point{{X: 1, Y: 0}, {X: 2, Y: math.NaN()}, {X: 3, Y: 10}}}}}
	lines := strings.Split(asText(t, &Document{Sections: []Section{{Charts: []Chart{chart}}}}, Terminal{Width: 15}), "\n")
	if top, bottom := lines[1], lines[plotRows]; top != "10 │         ●" || bottom != " 0 │●" {
		t.Errorf("top %q, bottom %q", top, bottom)
	}
}

func TestMarkdownKeepsTextAsText(t *testing.T) {
	for typed, want := range map[string]string{
		"<script>&":         "&lt;script&gt;&amp;",
		"[a](https://b)":    `\[a\](https\:\/\/b)`,
		"*a* _b_ `c`":       "\\*a\\* \\_b\\_ \\`c\\`",
		"web.max_mpl":       "web.max_mpl",
		"# title\n1. first": `\# title 1. first`,
		"1. first":          `1\. first`,
		"1.5 ms":            "1.5 ms",
	} {
		if got := markdownText(typed); got != want {
			t.Errorf("%q = %q, want %q", typed, got, want)
		}
	}
	var out strings.Builder
	if err := WriteMarkdown(&out, tableOf("a|b")); err != nil || !strings.Contains(out.String(), `| a\|b |`) {
		t.Errorf("got %q, %v", out.String(), err)
	}
}

func TestCSVHoldsNoFormulas(t *testing.T) {
	var out strings.Builder
	err := WriteCSV(&out, [][]string{{"=1+1", " @a", "-2.5", "-x", "a,b", CSVNumber(math.NaN()), CSVNumber(1700000000)}})
	if want := "'=1+1,' @a,-2.5,'-x,\"a,b\",,1700000000\n"; err != nil || out.String() != want {
		t.Errorf("got %q, %v; want %q", out.String(), err, want)
	}
}
