package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

//go:embed report.html.tmpl report.css
var htmlFiles embed.FS

// What one page shows at most. Together these keep it under a megabyte.
const (
	pagePoints = 3000
	pageCells  = 9000
	pageCharts = 40
	listItems  = 100
	mostNodes  = 60
	mostEdges  = 180
)

// A page is a document cut down to size, with its charts laid out.
type page struct {
	Document
	Headline string // the first sentence of the lead, which keeps the rest
	Parts    []pagePart

	Alert, Warnings, Notes []string
}

type pagePart struct {
	Section
	Figures []*figure
	Drawn   *drawnGraph
}

// WriteHTML renders the document as one file that needs no script and no network.
func WriteHTML(w io.Writer, d *Document) error {
	t, err := template.New("report.html.tmpl").Funcs(template.FuncMap{
		"text":    Printable,
		"percent": func(x float64) string { return coordinate(x) + "%" },
		"tone":    func(t Tone) string { return map[Tone]string{Good: "good", Bad: "bad"}[t] },
		"cell":    Row.cell,
	}).ParseFS(htmlFiles, "*")
	if err != nil {
		return err
	}
	return t.Execute(w, newPage(d))
}

func newPage(d *Document) *page {
	p := &page{Document: *d}
	sentences := append(strings.SplitAfterN(d.Lead, ". ", 2), "")
	p.Headline, p.Lead = sentences[0], sentences[1]
	p.Alert, p.Warnings, p.Notes = firstItems(d.Diagnostics.Alert()), firstItems(d.Diagnostics.listed()), firstItems(d.Diagnostics.Notes)
	p.Assumptions, p.Inputs = firstItems(d.Assumptions), firstItems(d.Inputs)
	var charts, cells int
	for _, s := range d.Sections {
		charts += len(s.Charts)
		if s.Table != nil {
			cells += len(s.Table.Rows) * len(s.Table.Columns)
		}
	}
	points, room := pagePoints/max(min(charts, pageCharts), 3), pageCharts
	for _, s := range d.Sections {
		part := pagePart{Section: s}
		part.Notes = firstItems(s.Notes)
		if s.Table != nil && cells > pageCells {
			part.cutTable(max(len(s.Table.Rows)*pageCells/cells, 20))
		}
		shown := s.Charts[:min(len(s.Charts), room)]
		room -= len(shown)
		if len(shown) < len(s.Charts) {
			part.Notes = append(part.Notes, fmt.Sprintf("%d more charts are left out.", len(s.Charts)-len(shown)))
		}
		for i := range shown {
			if f := newFigure(shown[i], points); f != nil {
				part.Figures = append(part.Figures, f)
			}
		}
		if g := s.Graph; g != nil && (len(g.Nodes) > mostNodes || len(g.Edges) > mostEdges) {
			part.Notes = append(part.Notes, fmt.Sprintf("The graph is left out, since it has more than %d resources or %d calls.", mostNodes, mostEdges))
		} else if g != nil {
			part.Drawn = drawGraph(g)
		}
		if len(part.Text)+len(part.Notes)+len(part.Figures) > 0 || part.Table != nil || part.Drawn != nil {
			p.Parts = append(p.Parts, part)
		}
	}
	return p
}

func (p *pagePart) cutTable(rows int) {
	if all := len(p.Table.Rows); all > rows {
		p.Table = &Table{p.Table.Columns, p.Table.Rows[:rows]}
		p.Notes = append(p.Notes, fmt.Sprintf("These are the first %d of %d rows; --format csv gives them all.", rows, all))
	}
}

func firstItems(items []string) []string {
	if len(items) <= listItems {
		return slices.Clip(items)
	}
	return append(items[:listItems:listItems], fmt.Sprintf("… and %d more.", len(items)-listItems))
}

// shortened is users' text where a chart has room for only so many characters.
func shortened(s string, most int) string {
	if runes := []rune(s); len(runes) > most {
		s = string(runes[:most-1]) + "…"
	}
	return Printable(s)
}

func coordinate(x float64) string { return strconv.FormatFloat(math.Round(100*x)/100, 'f', -1, 64) }
