// Package tally adds up requests by time and class, in bounded memory.
//
// Time is cut into slots of one second. Whenever the slots outgrow a budget
// they are merged into wider ones, so a longer log costs resolution, not memory.
package tally

import (
	"maps"
	"math"
	"slices"
)

const (
	budget    = 14 << 20 // bytes
	slotBytes = 130      // of a slot, with its entry in the map
	cellBytes = 96
)

// Counts describe a set of requests. They are fractional where a slot was split.
type Counts struct {
	Completions, Errors float64
	Shed                float64 // errors that were turned away or timed out
	Timed               float64 // completions whose response time is known
	Sum, SumOfSquares   float64 // of those response times, in seconds
}

// Add adds a share of other to c.
func (c *Counts) Add(other Counts, share float64) {
	c.Completions += share * other.Completions
	c.Errors += share * other.Errors
	c.Shed += share * other.Shed
	c.Timed += share * other.Timed
	c.Sum += share * other.Sum
	c.SumOfSquares += share * other.SumOfSquares
}

// Requests is the number of requests, failed or not.
func (c Counts) Requests() float64 { return c.Completions + c.Errors }

// Mean is the mean response time, or NaN.
func (c Counts) Mean() float64 { return c.Sum / c.Timed }

// Deviation is the standard deviation of the response times, or NaN.
func (c Counts) Deviation() float64 {
	if c.Timed < 2 {
		return math.NaN()
	}
	return math.Sqrt(max(0, c.SumOfSquares-c.Sum*c.Mean()) / (c.Timed - 1))
}

type cell struct {
	Counts
	spread
}

type slot struct {
	from, to      int64 // the seconds in which it has requests, as Unix times; to is exclusive
	users, counts float64
	cells         []cell // by class
}

// A Tally is the requests of one or more logs. The zero value is empty.
type Tally struct {
	width int64 // of a slot, in seconds
	slots map[int64]*slot
	bytes int
	span  Span

	recent     *slot // logs are nearly in order, so this saves most look-ups
	recentFrom int64

	classes  int
	sketcher *sketcher
}

// Add counts a request that ended in the given second. Its response time may be NaN.
func (t *Tally) Add(second int64, class int, response float64, failed bool, users float64) {
	c := t.cell(second, class, users)
	switch {
	case failed:
		c.Errors++
	case response >= 0:
		c.Add(Counts{Completions: 1, Timed: 1, Sum: response, SumOfSquares: response * response}, 1)
		t.bytes -= c.bytes()
		if c.loose = append(c.loose, t.sketcher.bin(response)); len(c.loose) >= 4*maxLoose {
			t.sketcher.pack(&c.spread)
		}
		t.bytes += c.bytes()
	default:
		c.Completions++
	}
	if t.bytes > budget {
		t.shrink()
	}
}

// Scale multiplies all counts, and leaves the response times as they are.
func (t *Tally) Scale(factor float64) {
	for _, s := range t.slots {
		for i := range s.cells {
			s.cells[i].Add(s.cells[i].Counts, factor-1)
		}
	}
}

// Spread counts requests that ended evenly over the seconds from..to, to excluded.
func (t *Tally) Spread(from, to int64, class int, counts Counts, users float64) {
	const mostParts = 3600
	length := max(to-from, 1)
	step := (length + mostParts - 1) / mostParts
	for done := int64(0); done < length; done += step {
		t.cell(from+done, class, users).Add(counts, float64(min(step, length-done))/float64(length))
	}
	if t.bytes > budget {
		t.shrink()
	}
}

func (t *Tally) cell(second int64, class int, users float64) *cell {
	if t.recent == nil || second < t.recentFrom || second >= t.recentFrom+t.width {
		t.recent = t.slot(second)
		t.recentFrom = floorDiv(second, t.width) * t.width
	}
	s := t.recent
	if second < s.from || second >= s.to || len(s.cells) == 0 {
		s.from, s.to = min(s.from, second), max(s.to, second+1)
		t.cover(s.from, s.to)
	}
	if users > 0 {
		s.users += users
		s.counts++
	}
	t.grow(s, class+1)
	return &s.cells[class]
}

func (t *Tally) slot(second int64) *slot {
	if t.slots == nil {
		t.width, t.slots, t.sketcher = max(t.width, 1), map[int64]*slot{}, newSketcher()
	}
	key := floorDiv(second, t.width)
	s := t.slots[key]
	if s == nil {
		s = &slot{from: second, to: second + 1}
		t.slots[key] = s
		t.bytes += slotBytes
	}
	return s
}

func (t *Tally) grow(s *slot, classes int) {
	if classes > len(s.cells) {
		t.classes = max(t.classes, classes)
		t.bytes += (t.classes - len(s.cells)) * cellBytes
		s.cells = append(make([]cell, 0, t.classes), s.cells...)[:t.classes]
	}
}

// shrink brings the tally well within its budget.
func (t *Tally) shrink() {
	for _, s := range t.slots {
		for i := range s.cells {
			if c := &s.cells[i]; len(c.loose) > maxLoose {
				t.bytes -= c.bytes()
				t.sketcher.pack(&c.spread)
				t.bytes += c.bytes()
			}
		}
	}
	for t.bytes > budget*7/8 && len(t.slots) > 2 {
		t.widen(wider(t.width))
	}
}

// wider is the next width. Each divides the next, and they suit the usual
// periods of sampling.
func wider(width int64) int64 {
	switch width {
	case 1, 60:
		return width * 5
	case 10, 600:
		return width * 3
	}
	return width * 2
}

func (t *Tally) widen(width int64) {
	narrow := t.sorted()
	t.width, t.slots, t.bytes, t.recent = width, nil, 0, nil
	t.absorb(narrow)
}

// absorb takes slots that are no wider than t's.
func (t *Tally) absorb(slots []*slot) {
	for i, from := range slots {
		into := t.slot(from.from)
		into.from, into.to = min(into.from, from.from), max(into.to, from.to)
		t.cover(into.from, into.to)
		into.users += from.users
		into.counts += from.counts
		t.grow(into, len(from.cells))
		for class := range from.cells {
			t.absorbCell(&into.cells[class], &from.cells[class])
		}
		slots[i] = nil // let it be collected as the new slots grow
	}
}

func (t *Tally) absorbCell(into, from *cell) {
	into.Add(from.Counts, 1)
	t.bytes -= into.bytes()
	if into.bytes() == 0 {
		into.spread = from.spread
	} else {
		several := len(into.encoded) > 0 && len(from.encoded) > 0
		into.encoded, into.loose = append(into.encoded, from.encoded...), append(into.loose, from.loose...)
		if several || len(into.loose) > maxLoose {
			t.sketcher.pack(&into.spread)
		}
	}
	t.bytes += into.bytes()
}

// Merge moves the requests of other into t, after shift has changed their times.
func (t *Tally) Merge(other *Tally, shift func(second int64) int64) {
	if other.width > t.width {
		t.widen(other.width)
	}
	slots := other.sorted()
	*other = Tally{}
	for _, s := range slots {
		by := shift(s.from) - s.from
		s.from, s.to = s.from+by, s.to+by
	}
	if t.absorb(slots); t.bytes > budget {
		t.shrink()
	}
}

// Span is from the first request to the last.
func (t *Tally) Span() Span { return t.span }

func (t *Tally) cover(from, to int64) {
	if t.span.Length() == 0 {
		t.span = Span{float64(from), float64(to)}
	}
	t.span = Span{min(t.span.From, float64(from)), max(t.span.To, float64(to))}
}

// sorted also fixes the order of sums, so that they round alike in every run.
func (t *Tally) sorted() []*slot {
	slots := make([]*slot, 0, len(t.slots))
	for _, key := range slices.Sorted(maps.Keys(t.slots)) {
		slots = append(slots, t.slots[key])
	}
	return slots
}

func floorDiv(a, b int64) int64 {
	if a < 0 {
		a -= b - 1
	}
	return a / b
}
