package ingest

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/tally"
)

// leastSlots is how many of a log's slots an interval spans at least, unless it
// is made of whole ones. In a shorter one, too much work would be on the wrong
// side of an edge. By judgement.
const leastSlots = 5

// coarsen joins neighbouring intervals until they are long enough for a log with
// slots of the given width. It joins none across a gap or a change of settings.
func coarsen(t series, width float64) (grid []tally.Span) {
	const ( // by judgement, for the jitter of a sampler's clock
		offEdge                 = 30        // an edge may be off by a slot over this
		gap                     = 10        // and an interval by its length over this
		nearlyEnough, nearlyOne = 0.95, 0.9 // of leastSlots, and of one slot
	)
	onEdge := func(at float64) bool { return width > 1 && math.Abs(math.Remainder(at, width)) <= width/offEdge }
	var open tally.Span
	for i, p := range t {
		if open.Length() == 0 || p.From-open.To > p.Length()/gap || !slices.Equal(p.row.Settings, t[i-1].row.Settings) {
			open = p.Span
		}
		open.To = p.To
		if open.Length() >= nearlyEnough*leastSlots*width || open.Length() >= nearlyOne*width && onEdge(open.From) && onEdge(open.To) {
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
	const ( // by judgement
		most      = 300  // intervals
		leastBusy = 10   // seconds with requests in each
		fewest    = 3    // intervals; a shorter log is left whole
		covered   = 0.98 // of an interval
	)
	least := max(s.Width, leastBusy*s.Spacing()/s.Width, totalLength(stretches)/most)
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
		case totalLength(stretches) < fewest*step:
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
