package tally

import (
	"iter"
	"slices"
	"sort"
)

// A Span is a stretch of time in Unix seconds, To excluded.
type Span struct{ From, To float64 }

// Length is in seconds.
func (s Span) Length() float64 { return s.To - s.From }

// Shift is the span so many seconds later.
func (s Span) Shift(seconds float64) Span { return Span{s.From + seconds, s.To + seconds} }

// Overlap is the time that two spans have in common.
func (s Span) Overlap(other Span) float64 { return max(0, min(s.To, other.To)-max(s.From, other.From)) }

// A Series is a finished tally, to be read by spans of time.
type Series struct {
	Width   float64 // of a slot, in seconds
	Classes int

	slots  []*slot
	sketch *sketcher
}

// Series ends the counting.
func (t *Tally) Series() *Series {
	return &Series{Width: float64(max(t.width, 1)), Classes: t.classes, slots: t.sorted(), sketch: t.sketcher}
}

func (s *slot) span() Span { return Span{float64(s.from), float64(s.to)} }

// Slots yields, in order, each span that has requests, and their number.
func (s *Series) Slots() iter.Seq2[Span, float64] {
	return func(yield func(Span, float64) bool) {
		for _, slot := range s.slots {
			var requests float64
			for _, c := range slot.cells {
				requests += c.Requests()
			}
			if !yield(slot.span(), requests) {
				return
			}
		}
	}
}

// Spacing is the usual time from one slot with requests to the next.
func (s *Series) Spacing() float64 {
	gaps := []float64{s.Width}
	for i := 1; i < len(s.slots); i++ {
		gaps = append(gaps, float64(s.slots[i].from-s.slots[i-1].from))
	}
	slices.Sort(gaps)
	return max(s.Width, gaps[(len(gaps)-1)/2])
}

// Stretches are the spans that the log covers. A silence far longer than its
// usual ones is taken for a missing piece of log, not for an idle system.
func (s *Series) Stretches() []Span {
	silence := max(120, 2*s.Width, 20*(s.Spacing()-s.Width))
	var stretches []Span
	for _, slot := range s.slots {
		if last := len(stretches) - 1; last >= 0 && float64(slot.from)-stretches[last].To <= silence {
			stretches[last].To = float64(slot.to)
		} else {
			stretches = append(stretches, slot.span())
		}
	}
	return stretches
}

// within yields the slots that meet span, and the share of each that lies in it.
func (s *Series) within(span Span) iter.Seq2[*slot, float64] {
	first := sort.Search(len(s.slots), func(i int) bool { return float64(s.slots[i].to) > span.From })
	return func(yield func(*slot, float64) bool) {
		for _, slot := range s.slots[first:] {
			if float64(slot.from) >= span.To || !yield(slot, span.Overlap(slot.span())/slot.span().Length()) {
				return
			}
		}
	}
}

// All stands for every class together.
const All = -1

func (s *slot) of(class int) []cell {
	if class == All {
		return s.cells
	}
	return s.cells[min(class, len(s.cells)):min(class+1, len(s.cells))]
}

// Count adds up a class over a span. A slot at its edge counts in proportion.
func (s *Series) Count(span Span, class int) Counts {
	var sum Counts
	for slot, share := range s.within(span) {
		for _, c := range slot.of(class) {
			sum.Add(c.Counts, share)
		}
	}
	return sum
}

// Percentiles are the 50th, 90th, 95th, 99th and 99.9th of a class's response times
// over a span, or NaN where there are too few.
func (s *Series) Percentiles(span Span, class int) (values [5]float64) {
	pool := Pool{s.sketch}
	pool.Add(s, span, class)
	for i, level := range [...]float64{0.5, 0.9, 0.95, 0.99, 0.999} {
		values[i] = pool.Percentile(level)
	}
	s.sketch.sketch.Clear()
	return values
}

// Users is the mean number of users over a span, or 0 if it is not known.
func (s *Series) Users(span Span) float64 {
	var sum, seconds float64
	for slot, share := range s.within(span) {
		if slot.counts > 0 {
			sum += share * slot.users / slot.counts
			seconds += share
		}
	}
	if seconds == 0 {
		return 0
	}
	return sum / seconds
}
