package report

import (
	"fmt"
	"math"
	"slices"
)

// thin shares a budget of points among the series. Extremes, gaps and marked points stay.
func (f *figure) thin(c *Chart, p plane, budget int) {
	var all, kept int
	share := max(budget/len(c.Series), 8)
	for i := range c.Series {
		s := &c.Series[i]
		all += len(s.Points)
		switch {
		case len(s.Points) <= share:
		case s.Style == Dots:
			s.Points = thinDots(s.Points, p, share)
		default:
			s.Points = thinLine(s.Points, share)
		}
		kept += len(s.Points)
	}
	if kept < all {
		f.Notes = append(f.Notes, fmt.Sprintf("Thinned to %d of %d points, keeping the extremes.", kept, all))
	}
}

// thinDots keeps one dot in each cell of the finest grid that leaves few enough.
func thinDots(points []Point, p plane, most int) []Point {
	for size := 0.5; ; size *= 1.25 {
		taken := map[[2]int]bool{}
		var kept []Point
		for _, point := range points {
			if !p.holds(point) {
				continue
			}
			x, y := p.at(point.X, point.Y)
			if cell := [2]int{int(x / size), int(y / size / 2)}; !taken[cell] || point.Marked {
				taken[cell] = true
				kept = append(kept, point)
			}
		}
		if len(taken) <= most {
			return kept
		}
	}
}

// thinLine keeps the lowest and the highest point of each stretch, and its first gap.
func thinLine(points []Point, most int) []Point {
	var kept []Point
	last, size := len(points)-1, int(math.Ceil(2*float64(len(points))/float64(most)))
	for first := 0; first <= last; first += size {
		stretch := points[first:min(first+size, last+1)]
		gap := slices.IndexFunc(stretch, func(p Point) bool { return !p.drawable() })
		low := max(slices.IndexFunc(stretch, Point.drawable), 0)
		high := low
		for i, point := range stretch {
			switch {
			case !point.drawable():
			case point.Y < stretch[low].Y:
				low = i
			case point.Y > stretch[high].Y:
				high = i
			}
		}
		for i, point := range stretch {
			if i == low || i == high || i == gap || point.Marked || first+i == 0 || first+i == last {
				kept = append(kept, point)
			}
		}
	}
	return kept
}

// evenly picks at most so many values at equal steps, beginning with the first.
func evenly(values []float64, most int) []float64 {
	var picked []float64
	for i := 0; i < len(values); i += (len(values) + most - 1) / most {
		picked = append(picked, values[i])
	}
	return picked
}
