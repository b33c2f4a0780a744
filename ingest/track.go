package ingest

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
)

// A piece is one column's value over one interval.
type piece struct {
	tally.Span
	value, weight float64
	row           *Observation
}

// A track is the pieces of one column, in order and without overlaps.
type track []piece

func (t track) tidy() track {
	slices.SortStableFunc(t, func(a, b piece) int { return cmp.Compare(a.To, b.To) })
	kept := t[:0]
	for _, p := range t {
		if len(kept) == 0 || p.Overlap(kept[len(kept)-1].Span) <= min(p.Length(), kept[len(kept)-1].Length())/2 {
			kept = append(kept, p)
		}
	}
	return kept
}

func (t track) usualLength() float64 {
	lengths := make([]float64, len(t))
	for i, p := range t {
		lengths[i] = p.Length()
	}
	return record.Median(lengths)
}

func (t track) within(span tally.Span) track {
	t = t[sort.Search(len(t), func(i int) bool { return t[i].To > span.From }):]
	return t[:sort.Search(len(t), func(i int) bool { return t[i].From >= span.To })]
}

// over is the mean over a span and the row at its middle, or nil if the track
// has a gap there or is too coarse to tell.
func (t track) over(span tally.Span) (float64, *Observation) {
	const covered, coarsest = 0.9, 2.5
	var m mean
	var seconds float64
	var row *Observation
	for _, p := range t.within(span) {
		if overlap := p.Overlap(span); p.Length() <= coarsest*span.Length() {
			m.add(p.value, overlap*p.weight)
			if seconds += overlap; row == nil || p.From < span.From+span.Length()/2 {
				row = p.row
			}
		}
	}
	if seconds < covered*span.Length() {
		return math.NaN(), nil
	}
	return m.value(), row
}

// inside shrinks a run's span to the pieces that lie wholly in it, since those
// at its edges also saw the idle time around it.
func (t track) inside(span tally.Span) tally.Span {
	inner := slices.DeleteFunc(slices.Clone(t.within(span)), func(p piece) bool { return p.From < span.From || p.To > span.To })
	if len(inner) == 0 {
		return span
	}
	return tally.Span{From: inner[0].From, To: inner[len(inner)-1].To}
}

func (t track) span() tally.Span { return tally.Span{From: t[0].From, To: t[len(t)-1].To} }
