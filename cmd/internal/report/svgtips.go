package report

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

// A tip is a part of the plot that shows its text on hover, or on a tap.
type tip struct {
	Area box
	Text string
}

// addTips gives each dot a tip, and each X of the other series an upright strip
// that lists all their values.
func (f *figure) addTips(c *Chart, p plane, budget int) {
	const mostLines = 10
	readings := map[float64][]string{}
	var spots []tip
	for _, s := range c.Series {
		for _, point := range s.Points {
			switch {
			case s.Style != Dots && point.drawable() && len(readings[point.X]) < mostLines:
				readings[point.X] = append(readings[point.X], c.Y.reading(s, point))
			case s.Style == Dots && p.holds(point):
				x, y := p.at(point.X, point.Y)
				spots = append(spots, tip{box{Class: "spot " + anchor(x), X: x, Y: y}, c.X.describe(point.X) + "\n" + c.Y.reading(s, point)})
			}
		}
	}
	xs := slices.Sorted(maps.Keys(readings))
	xs = evenly(xs, min(budget/2, 160))
	for i, x := range xs {
		at, left, right := p.across.place(x), 0.0, 100.0
		if i > 0 {
			left = (p.across.place(xs[i-1]) + at) / 2
		}
		if i+1 < len(xs) {
			right = (p.across.place(xs[i+1]) + at) / 2
		}
		area := box{"strip " + anchor(at), left, 0, right - left, 100}
		f.Tips = append(f.Tips, tip{area, c.X.describe(x) + "\n" + strings.Join(readings[x], "\n")})
	}
	f.Tips = append(f.Tips, spots...)
}

// format writes a value in full, with its unit.
func (a Axis) format(v float64) string {
	switch {
	case len(a.Categories) > 0:
		if i := math.Round(v); i >= 0 && i < float64(len(a.Categories)) {
			return shortened(a.Categories[int(i)], 60)
		}
		return ""
	case a.Time:
		return time.Unix(int64(v), 0).UTC().Format("2 Jan 2006 15:04 UTC")
	}
	return a.Field.Format(v)
}

func (a Axis) describe(v float64) string {
	if a.Label == "" || a.Time || len(a.Categories) > 0 {
		return a.format(v)
	}
	return shortened(a.Label, 40) + ": " + a.format(v)
}

func (a Axis) reading(s Series, p Point) string {
	text := a.describe(p.Y)
	if s.Name != "" {
		text = shortened(s.Name, 40) + ": " + a.format(p.Y)
	}
	if p.uncertain() {
		text += " (" + a.format(p.Low) + " to " + a.format(p.High) + ")"
	}
	if p.Label != "" {
		text += " · " + shortened(p.Label, 100)
	}
	return text
}
