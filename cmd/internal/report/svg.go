package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A figure is a chart laid out in percent of its plot, from the top left corner.
// The plot stretches with the page, while text and strokes keep their size.
type figure struct {
	Title, XLabel, YLabel string
	Height                int // pixels
	Sideways              bool
	Legend                []key
	Notes                 []string

	// From back to front.
	Boxes    []box
	Segments []segment
	Paths    []path // cut off at the edge of the plot
	Dots     []path
	Labels   []label
	Tips     []tip
}

type (
	key struct{ Class, Name string }
	box struct {
		Class               string
		X, Y, Width, Height float64
	}
	segment struct {
		Class          string
		X1, Y1, X2, Y2 float64
	}
	path  struct{ Class, Data string }
	label struct {
		Class, Text string
		X, Y        float64
	}
)

const (
	plotHeight = 230
	colours    = 8 // the classes s0 to s7 of the style sheet
	mostSeries = 2 * colours
)

// newFigure draws about budget points. It is nil if there is nothing to draw.
func newFigure(c Chart, budget int) *figure {
	f := &figure{Title: c.Title, XLabel: c.X.Label, YLabel: c.Y.Label, Height: plotHeight}
	if len(c.Series) > mostSeries {
		f.Notes = append(f.Notes, fmt.Sprintf("The first %d of %d series are drawn.", mostSeries, len(c.Series)))
		c.Series = c.Series[:mostSeries]
	}
	classes := f.addLegend(c.Series)
	c.Series = slices.DeleteFunc(slices.Clone(c.Series), Series.empty)
	c.Rules = slices.DeleteFunc(slices.Clone(c.Rules), func(r Rule) bool { return !Point{Y: r.Y}.drawable() })
	if len(c.Series) == 0 {
		return nil
	}
	if drawnSideways(&c) {
		f.drawSideways(&c, classes)
		return f
	}

	p := plane{acrossScale(&c), upScale(&c)}
	f.thin(&c, p, budget)
	f.addUnmeasured(c.Measured, p)
	f.addAxes(p)
	for i, s := range c.Series {
		switch s.Style {
		case Line, Steps:
			f.addLine(s, classes[i], p)
		case Dots:
			f.addDots(s.Points, classes[i], p)
		case Bars:
			f.addColumns(&c, i, classes[i], p)
		}
	}
	for _, rule := range c.Rules {
		y := 100 - p.up.place(rule.Y)
		f.addRule(segment{"rule", 0, y, 100, y}, label{"rule above start", shortened(rule.Label, 44), 1, y}, len(c.Rules) == 1)
	}
	f.addMarks(c.Series, classes, p)
	f.addTips(&c, p, budget)
	return f
}

// A plane places points.
type plane struct{ across, up scale }

func (p plane) at(x, y float64) (float64, float64) { return p.across.place(x), 100 - p.up.place(y) }

func (p plane) pair(x, y float64) string {
	x, y = p.at(x, y)
	return coordinate(x) + " " + coordinate(y)
}

func (p plane) holds(point Point) bool {
	x, y := p.at(point.X, point.Y)
	return point.drawable() && min(x, y) > -0.01 && max(x, y) < 100.01
}

func (s Series) empty() bool { return !slices.ContainsFunc(s.Points, Point.drawable) }

// addLegend returns the class of each series that is not empty. Series of one
// name share a colour, and an empty one keeps its colour from the others.
func (f *figure) addLegend(series []Series) []string {
	var names, classes []string
	for _, s := range series {
		if !s.Muted && !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
		if s.empty() {
			continue
		}
		class := "muted"
		if colour := slices.Index(names, s.Name); colour >= colours {
			class = fmt.Sprintf("s%d again", colour-colours)
		} else if colour >= 0 {
			class = fmt.Sprintf("s%d", colour)
		}
		classes = append(classes, class)
		if name := shortened(s.Name, 60); name != "" && !slices.ContainsFunc(f.Legend, func(k key) bool { return k.Name == name }) {
			shape := map[Style]string{Line: "line", Steps: "line", Dots: "dots", Bars: "bar"}[s.Style]
			f.Legend = append(f.Legend, key{shape + " " + class, name})
		}
	}
	if len(f.Legend) == 1 {
		f.Legend = nil
	}
	return classes
}

// addRule names a lone rule in the legend, where no line can cross the name.
func (f *figure) addRule(line segment, name label, alone bool) {
	f.Segments = append(f.Segments, line)
	if alone {
		f.addKey("rule", name.Text)
	} else if !slices.ContainsFunc(f.Labels, name.overlaps) {
		f.Labels = append(f.Labels, name)
	}
}

// Sample is the path that stands for the key in a legend.
func (k key) Sample() string {
	switch shape, _, _ := strings.Cut(k.Class, " "); shape {
	case "line", "whisker", "rule":
		return "M1 6h18"
	case "dots":
		return "M10 6h.001"
	}
	return "M2 0h16v12H2Z"
}

func (f *figure) addKey(class, name string) {
	if k := (key{class, name}); !slices.Contains(f.Legend, k) {
		f.Legend = append(f.Legend, k)
	}
}

func (f *figure) addUnmeasured(measured *Extent, p plane) {
	if measured == nil {
		return
	}
	for _, side := range []Extent{{0, onPlot(p.across.place(measured.Low))}, {onPlot(p.across.place(measured.High)), 100}} {
		if side.High-side.Low > edgeMargin+0.5 {
			f.Boxes = append(f.Boxes, box{"unmeasured", side.Low, 0, side.High - side.Low, 100})
			f.addKey("unmeasured", "not measured")
		}
	}
}

func onPlot(percent float64) float64 { return min(max(percent, 0), 100) }

func (f *figure) addAxes(p plane) {
	for _, t := range p.up.ticks() {
		f.Segments = append(f.Segments, segment{"grid", 0, 100 - t.at, 100, 100 - t.at})
		f.Labels = append(f.Labels, label{"tick left end", t.text, 0, 100 - t.at})
	}
	for _, t := range p.across.ticks() {
		f.Segments = append(f.Segments, segment{"axis", t.at, 100, t.at, 102})
		f.Labels = append(f.Labels, label{"tick below middle", t.text, t.at, 100})
	}
	f.Segments = append(f.Segments, segment{"axis", 0, 100, 100, 100})
}

func (f *figure) addLine(s Series, class string, p plane) {
	var line, band strings.Builder
	for _, run := range unbroken(s.Points) {
		if len(run) == 1 {
			f.addDots(run, class, p)
			continue
		}
		if s.Style == Steps {
			run = withCorners(run)
		}
		var middle, upper, lower []string
		for _, point := range run {
			low, high := point.interval()
			middle = append(middle, p.pair(point.X, point.Y))
			upper, lower = append(upper, p.pair(point.X, high)), append(lower, p.pair(point.X, low))
		}
		line.WriteString("M" + strings.Join(middle, " "))
		if slices.ContainsFunc(run, Point.uncertain) {
			slices.Reverse(lower)
			band.WriteString("M" + strings.Join(append(upper, lower...), " ") + "Z")
		}
	}
	if band.Len() > 0 {
		f.Paths = slices.Insert(f.Paths, 0, path{"band " + class, band.String()})
		f.addKey("band plain", "90% interval")
	}
	if line.Len() > 0 {
		f.Paths = append(f.Paths, path{"line " + class, line.String()})
	}
}

func (p Point) uncertain() bool { return p.Low < p.High }

func (p Point) interval() (low, high float64) {
	if p.uncertain() {
		return p.Low, p.High
	}
	return p.Y, p.Y
}

// unbroken splits points at their gaps.
func unbroken(points []Point) [][]Point {
	var runs [][]Point
	for len(points) > 0 {
		end := slices.IndexFunc(points, func(p Point) bool { return !p.drawable() })
		if end < 0 {
			return append(runs, points)
		}
		if end > 0 {
			runs = append(runs, points[:end])
		}
		points = points[end+1:]
	}
	return runs
}

// withCorners holds each value until the next.
func withCorners(points []Point) []Point {
	stepped := []Point{points[0]}
	for i, next := range points[1:] {
		corner := points[i]
		corner.X = next.X
		stepped = append(stepped, corner, next)
	}
	return stepped
}

func (f *figure) addDots(points []Point, class string, p plane) {
	const crowd = 60
	var dots strings.Builder
	for _, point := range points {
		if !p.holds(point) {
			continue
		}
		dots.WriteString(dot(point, p))
		f.addWhisker(point, class, p.across.place(point.X), p.up)
	}
	if len(points) > crowd {
		class += " crowd"
	}
	f.Dots = append(f.Dots, path{"dots " + class, dots.String()})
}

// dot is a stroke with round ends and no length, which stays round when the plot stretches.
func dot(point Point, p plane) string { return "M" + p.pair(point.X, point.Y) + "h.001" }

func (f *figure) addWhisker(point Point, class string, x float64, up scale) {
	if point.uncertain() {
		f.Segments = append(f.Segments, segment{"whisker " + class, x, 100 - onPlot(up.place(point.Low)), x, 100 - onPlot(up.place(point.High))})
	}
}

// addMarks labels the marked points, each above or below so as not to hide another label.
func (f *figure) addMarks(series []Series, classes []string, p plane) {
	for i, s := range series {
		for _, point := range s.Points {
			if !point.Marked || !p.holds(point) {
				continue
			}
			f.Dots = append(f.Dots, path{"ring", dot(point, p)}, path{"mark " + classes[i], dot(point, p)})
			x, y := p.at(point.X, point.Y)
			for _, side := range []string{"above", "below"} {
				l := label{"note " + side + " " + anchor(x), shortened(cmp.Or(point.Label, s.Name), 32), x, y}
				if (side == "above" || y < 92) && !slices.ContainsFunc(f.Labels, l.overlaps) {
					f.Labels = append(f.Labels, l)
					break
				}
			}
		}
	}
}

// anchor turns a label towards the middle of the plot.
func anchor(x float64) string {
	switch {
	case x < 25:
		return "start"
	case x > 75:
		return "end"
	}
	return "middle"
}

func (l label) overlaps(other label) bool {
	if strings.HasPrefix(other.Class, "tick") {
		return false
	}
	const lineHeight = 6
	x1, y1, width1 := l.centre()
	x2, y2, width2 := other.centre()
	return math.Abs(y1-y2) < lineHeight && math.Abs(x1-x2) < (width1+width2)/2
}

// centre estimates where the text lies on a narrow plot.
func (l label) centre() (x, y, width float64) {
	const characterWidth, lift = 2, 6
	x, y, width = l.X, l.Y+lift, characterWidth*float64(len([]rune(l.Text)))
	if strings.Contains(l.Class, "above") {
		y = l.Y - lift
	}
	switch {
	case strings.HasSuffix(l.Class, "start"):
		x += width / 2
	case strings.HasSuffix(l.Class, "end"):
		x -= width / 2
	}
	return x, y, width
}
