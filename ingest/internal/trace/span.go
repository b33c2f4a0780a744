// Package trace puts spans together into traces, and tells what those say of each service.
package trace

import (
	"cmp"
	"hash/fnv"
	"slices"
	"strings"
	"unique"
)

// An ID stands for the id of a trace or a span. The zero ID is none.
type ID uint64

// NewID hashes an id, so that IDs are spread evenly even if ids are counted up.
// Some writers drop leading zeros, and some write capitals.
func NewID(text string) ID {
	if text = strings.TrimLeft(text, "0"); text == "" {
		return 0
	}
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(strings.ToLower(text))) // a hash never fails
	// The finalizer of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014): FNV's last byte hardly reaches the high bits.
	x := hash.Sum64()
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return ID(x ^ x>>31)
}

// A Kind is a span's part in a call.
type Kind uint8

// The kinds of span. One that states none is Internal.
const (
	Internal Kind = iota
	Server
	Client
	Producer
	Consumer
)

// A Span is one timed piece of a request's work.
type Span struct {
	Trace, ID, Parent ID
	Interval
	Service unique.Handle[string]
	Label   unique.Handle[string] // of a root: a name, or METHOD /path

	Kind    Kind
	Failed  bool
	Shared  bool // it is the server's half of the span with its ID, as in Zipkin
	Follows bool // its parent does not wait for it
}

// Distinct sorts spans by trace and ID, and keeps the longest of each that is repeated.
// The client's half of a shared span comes first.
func Distinct(spans []Span) []Span {
	half := func(s Span) int {
		if s.Shared {
			return 1
		}
		return 0
	}
	slices.SortFunc(spans, func(a, b Span) int {
		if a.Trace != b.Trace {
			return cmp.Compare(a.Trace, b.Trace)
		}
		return cmp.Or(cmp.Compare(a.ID, b.ID), half(a)-half(b), cmp.Compare(b.Seconds(), a.Seconds()))
	})
	return slices.CompactFunc(spans, func(a, b Span) bool { return a.Trace == b.Trace && a.ID == b.ID && a.Shared == b.Shared })
}

// An Interval is in nanoseconds since 1970, on the clock of one machine.
type Interval struct{ Start, End int64 }

// Seconds is the length.
func (i Interval) Seconds() float64 { return float64(i.End-i.Start) / 1e9 }

// within is the part of i that lies in bounds, which may have no length.
func (i Interval) within(bounds Interval) Interval {
	clip := func(t int64) int64 { return min(max(t, bounds.Start), bounds.End) }
	return Interval{clip(i.Start), clip(i.End)}
}

// covered is the length in seconds of the union of intervals. It sorts them.
func covered(intervals []Interval) float64 {
	slices.SortFunc(intervals, func(a, b Interval) int { return cmp.Compare(a.Start, b.Start) })
	var length, reached int64
	for _, i := range intervals {
		if i.End > reached {
			length, reached = length+i.End-max(i.Start, reached), i.End
		}
	}
	return float64(length) / 1e9
}
