package ingest

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
)

// An interval is one column's value over a span.
type interval struct {
	tally.Span
	value  float64
	weight float64 // in a mean over time
	units  float64 // of the resource, by which hosts are weighted
	row    *Observation
}

// A series is the intervals of one column, in order and without overlaps.
type series []interval

func (s series) tidy() series {
	slices.SortStableFunc(s, func(a, b interval) int { return cmp.Compare(a.To, b.To) })
	kept := s[:0]
	for _, v := range s {
		if len(kept) == 0 || v.Overlap(kept[len(kept)-1].Span) <= min(v.Length(), kept[len(kept)-1].Length())/2 {
			kept = append(kept, v)
		}
	}
	return kept
}

func (s series) usualLength() float64 {
	lengths := make([]float64, len(s))
	for i, v := range s {
		lengths[i] = v.Length()
	}
	return record.Median(lengths)
}

func (s series) within(span tally.Span) series {
	s = s[sort.Search(len(s), func(i int) bool { return s[i].To > span.From }):]
	return s[:sort.Search(len(s), func(i int) bool { return s[i].From >= span.To })]
}

// over is the mean over a span and the interval at its middle, or nil if the series
// has a gap there or is too coarse to tell.
func (s series) over(span tally.Span) (float64, *interval) {
	const covered, coarsest = 0.9, 2.5 // times the span's length, by judgement
	var m mean
	var seconds float64
	var middle *interval
	s = s.within(span)
	for i, v := range s {
		if overlap := v.Overlap(span); v.Length() <= coarsest*span.Length() {
			m.add(v.value, overlap*v.weight)
			if seconds += overlap; middle == nil || v.From < span.From+span.Length()/2 {
				middle = &s[i]
			}
		}
	}
	if seconds < covered*span.Length() {
		return math.NaN(), nil
	}
	return m.value(), middle
}

// inside shrinks a run's span to the intervals that lie wholly in it, since those
// at its edges also saw the idle time around it.
func (s series) inside(span tally.Span) tally.Span {
	inner := slices.DeleteFunc(slices.Clone(s.within(span)), func(v interval) bool { return v.From < span.From || v.To > span.To })
	if len(inner) == 0 {
		return span
	}
	return tally.Span{From: inner[0].From, To: inner[len(inner)-1].To}
}

func (s series) span() tally.Span { return tally.Span{From: s[0].From, To: s[len(s)-1].To} }
