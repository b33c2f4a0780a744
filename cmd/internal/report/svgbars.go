package report

import "slices"

// drawnSideways reports whether the chart is a few named bars. Lying down, they
// leave room for their names on any screen.
func drawnSideways(c *Chart) bool {
	const mostBars = 48
	return len(c.X.Categories) > 0 && len(c.X.Categories)*len(c.Series) <= mostBars &&
		!slices.ContainsFunc(c.Series, func(s Series) bool { return s.Style != Bars })
}

func (f *figure) drawSideways(c *Chart, classes []string) {
	const nameRow, gap, thinnest, thickest = 22, 10, 19, 40 // pixels
	const roomy = 30                                        // percent of the plot: a bar this long holds its value
	barRow := min(max((plotHeight/len(c.X.Categories)-nameRow-gap)/len(c.Series), thinnest), thickest)
	group := nameRow + barRow*len(c.Series) + gap
	f.Sideways, f.Height, f.XLabel, f.YLabel = true, group*len(c.X.Categories), c.Y.Label, ""
	down := func(pixels int) float64 { return 100 * float64(pixels) / float64(f.Height) }
	along := upScale(c)
	for _, t := range along.ticks() {
		f.Segments = append(f.Segments, segment{"grid", t.at, 0, t.at, 100})
		f.Labels = append(f.Labels, label{"tick below middle", t.text, t.at, 100})
	}
	for _, rule := range c.Rules {
		x := along.place(rule.Y)
		f.addRule(segment{"rule", x, 0, x, 100}, label{"rule above " + anchor(x), shortened(rule.Label, 36), x, 0}, len(c.Rules) == 1)
	}
	for i, name := range c.X.Categories {
		f.Labels = append(f.Labels, label{"name start", shortened(name, 44), 0, down(i*group + nameRow/2)})
	}
	for i, s := range c.Series {
		for _, point := range s.Points {
			if !point.drawable() || point.X < 0 || int(point.X) >= len(c.X.Categories) {
				continue
			}
			top := int(point.X)*group + nameRow + i*barRow
			length, middle := onPlot(along.place(point.Y)), down(top+barRow/2-1)
			f.Boxes = append(f.Boxes, box{"bar " + classes[i], 0, down(top), length, down(barRow - 3)})
			low, high := point.interval()
			start, end := onPlot(along.place(low)), onPlot(along.place(high))
			if point.uncertain() {
				f.Segments = append(f.Segments, segment{"whisker plain", start, middle, end, middle})
				f.addKey("whisker plain", "90% interval")
			}
			value := label{"value right start", c.Y.format(point.Y), end, middle}
			if start > roomy {
				value.Class, value.X = "inside right start", 0
			}
			f.Labels = append(f.Labels, value)
			f.Tips = append(f.Tips, tip{box{"row", 0, down(top), 100, down(barRow)}, c.X.describe(point.X) + "\n" + c.Y.reading(s, point)})
		}
	}
}

// addColumns draws the bars of one series upright, beside those of the others.
func (f *figure) addColumns(c *Chart, series int, class string, p plane) {
	var position, count float64
	for i, s := range c.Series {
		if i == series {
			position = count
		}
		if s.Style == Bars {
			count++
		}
	}
	const filled = 0.8
	width := filled * (p.across.place(p.across.low+1) - p.across.place(p.across.low)) / count
	for _, point := range c.Series[series].Points {
		if point.drawable() {
			x, y := p.at(point.X, point.Y)
			x += (position - count/2) * width
			f.Boxes = append(f.Boxes, box{"bar " + class, x, onPlot(y), width, 100 - onPlot(y)})
			f.addWhisker(point, "plain", x+width/2, p.up)
		}
	}
}
