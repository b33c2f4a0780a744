package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/jedib0t/go-pretty/v6/text"
)

const (
	plotRows    = 9
	plotColumns = 56
)

// A plot is a grid of characters over the extent of a chart's points.
type plot struct {
	cells [][]rune
	x, y  Extent
	logX  bool
}

// chart draws the points of each series with a mark of its own.
func (t Terminal) chart(c *Chart) string {
	marks := []rune("●○◆◇■□▲△")
	p := newPlot(c)
	if !(p.x.Low < p.x.High && p.y.Low < p.y.High) {
		return ""
	}
	top, bottom := c.Y.Field.Format(p.y.High), c.Y.Field.Format(p.y.Low)
	margin := max(text.StringWidth(top), text.StringWidth(bottom))
	columns := plotColumns
	if t.Width > 0 {
		columns = max(10, min(columns, t.Width-margin-3))
	}
	for range plotRows {
		p.cells = append(p.cells, []rune(strings.Repeat(" ", columns)))
	}
	var legend []string
	for i, series := range c.Series[:min(len(c.Series), len(marks))] {
		for _, point := range series.Points {
			p.mark(point, marks[i])
		}
		legend = append(legend, fmt.Sprintf("%c %s", marks[i], series.Name))
	}

	lines := []string{t.wrap(c.Title)}
	labels := [plotRows]string{0: top, plotRows - 1: bottom}
	for i, row := range p.cells {
		lines = append(lines, text.AlignRight.Apply(labels[i], margin)+" │"+strings.TrimRight(string(row), " "))
	}
	indent, left := strings.Repeat(" ", margin+1), c.X.Field.Format(p.x.Low)
	lines = append(lines, indent+"└"+strings.Repeat("─", columns),
		indent+" "+left+text.AlignRight.Apply(c.X.Field.Format(p.x.High), columns-text.StringWidth(left)))
	if len(legend) > 1 {
		lines = append(lines, t.wrap(strings.Join(legend, ", ")))
	}
	return strings.Join(lines, "\n")
}

func newPlot(c *Chart) *plot {
	p := &plot{x: Extent{math.Inf(1), math.Inf(-1)}}
	for _, series := range c.Series {
		for _, point := range series.Points {
			if point.drawable() {
				p.x = Extent{min(p.x.Low, point.X), max(p.x.High, point.X)}
				p.y = Extent{min(p.y.Low, point.Y), max(p.y.High, point.Y)}
			}
		}
	}
	p.logX = c.X.Log && p.x.Low > 0
	return p
}

func (p *plot) mark(point Point, mark rune) {
	if !point.drawable() {
		return
	}
	across := (point.X - p.x.Low) / (p.x.High - p.x.Low)
	if p.logX {
		across = math.Log(point.X/p.x.Low) / math.Log(p.x.High/p.x.Low)
	}
	down := (p.y.High - point.Y) / (p.y.High - p.y.Low)
	row := p.cells[int(math.Round(down*(plotRows-1)))]
	row[int(math.Round(across*float64(len(row)-1)))] = mark
}

func (p Point) drawable() bool {
	sum := p.X + p.Y
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}
