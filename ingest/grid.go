package ingest

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
)

// leastSlots is how many of a log's slots an interval spans at least, unless it
// is made of whole ones. In a shorter one, too much work would be on the wrong
// side of an edge.
const leastSlots = 5

// merge joins neighbouring intervals until they are long enough for a log with
// slots of the given width. It joins none across a gap or a change of settings.
func merge(t track, width float64) (grid []tally.Span) {
	onEdge := func(at float64) bool { return width > 1 && math.Abs(math.Remainder(at, width)) <= width/30 }
	var open tally.Span
	for i, p := range t {
		if open.Length() == 0 || p.From-open.To > p.Length()/10 || !slices.Equal(p.row.Settings, t[i-1].row.Settings) {
			open = p.Span
		}
		open.To = p.To
		if open.Length() >= 0.95*leastSlots*width || open.Length() >= 0.9*width && onEdge(open.From) && onEdge(open.To) {
			grid, open = append(grid, open), tally.Span{}
		}
	}
	return grid
}

func totalLength(spans []tally.Span) (seconds float64) {
	for _, s := range spans {
		seconds += s.Length()
	}
	return seconds
}

func covers(stretches []tally.Span, span tally.Span, slack float64) bool {
	at, _ := slices.BinarySearchFunc(stretches, span.To-slack, func(s tally.Span, to float64) int { return cmp.Compare(s.To, to) })
	return at < len(stretches) && stretches[at].From <= span.From+slack
}

// ownGrid cuts a log that has no utilization beside it into a few hundred
// intervals at most, each with enough requests for a mean.
func ownGrid(stretches []tally.Span, s *tally.Series) (grid []tally.Span) {
	const most, covered = 300, 0.98
	least := max(s.Width, 10*s.Spacing()/s.Width, totalLength(stretches)/most)
	step := hour * math.Ceil(least/hour)
	for _, round := range [...]float64{1800, 600, 300, 60, 30, 10} {
		if round >= least {
			step = round
		}
	}
	for _, stretch := range stretches {
		// The log starts and ends within a second, whose requests are too few for a whole one.
		whole := tally.Span{From: stretch.From + 1, To: stretch.To - 1}
		switch {
		case whole.Length() <= 0:
		case totalLength(stretches) < 3*step:
			grid = append(grid, whole)
		default:
			for at := step * math.Floor(stretch.From/step); at < stretch.To; at += step {
				if span := (tally.Span{From: at, To: at + step}); span.Overlap(whole) >= covered*step {
					grid = append(grid, span)
				}
			}
		}
	}
	return grid
}
