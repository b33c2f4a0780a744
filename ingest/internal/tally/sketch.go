package tally

import (
	"math"

	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/DataDog/sketches-go/ddsketch/mapping"
	"github.com/DataDog/sketches-go/ddsketch/store"
)

// Percentiles are off by at most accuracy of their value, between these seconds.
const (
	accuracy          = 0.01
	shortest, longest = 1e-6, 1e6
)

// instant is the bin of a time too short to measure, such as nginx's 0.000.
const instant = math.MinInt16

// A spread is the response times of a cell, as a DDSketch (Masson, Rim and Lee,
// PVLDB 12(12), 2019). A live sketch for each cell would take ten times the memory.
type spread struct {
	encoded []byte  // sketches end to end, which decode as their union
	loose   []int16 // the bins of the times that are in none of them yet
}

// maxLoose is how many loose bins take as much memory as a sketch of them.
const maxLoose = 256

func (s *spread) bytes() int { return cap(s.encoded) + 2*cap(s.loose) }

// A sketcher works on one spread after another.
//
// The library's errors are passed over: it refuses only an accuracy outside
// (0, 1), an empty sketch's quantile, and bytes that it did not write.
type sketcher struct {
	bins    *mapping.CubicallyInterpolatedMapping
	counts  *store.DenseStore
	sketch  *ddsketch.DDSketch
	scratch []byte
}

func newSketcher() *sketcher {
	s := &sketcher{counts: store.NewDenseStore()}
	s.bins, _ = mapping.NewCubicallyInterpolatedMapping(accuracy)
	s.sketch = ddsketch.NewDDSketch(s.bins, s.counts, store.NewDenseStore())
	return s
}

func (s *sketcher) bin(seconds float64) int16 {
	if seconds < shortest {
		return instant
	}
	return int16(s.bins.Index(min(seconds, longest)))
}

func (s *sketcher) merge(from *spread) {
	if len(from.encoded) > 0 {
		_ = s.sketch.DecodeAndMergeWith(from.encoded)
	}
	for _, bin := range from.loose {
		if bin == instant {
			_ = s.sketch.Add(0)
		} else {
			s.counts.Add(int(bin))
		}
	}
}

// pack makes one sketch of all that a spread holds.
func (s *sketcher) pack(sp *spread) {
	s.merge(sp)
	s.scratch = s.scratch[:0]
	s.sketch.Encode(&s.scratch, true)
	s.sketch.Clear()
	*sp = spread{encoded: append([]byte(nil), s.scratch...)}
}

// A Pool gathers response times from any spans of any series.
type Pool struct{ *sketcher }

// NewPool is empty. Several pools may read one series at once.
func NewPool() Pool { return Pool{newSketcher()} }

// Add takes in a class's requests over a span.
func (p Pool) Add(s *Series, span Span, class int) {
	for slot, share := range s.within(span) {
		if share >= 0.5 {
			for _, c := range slot.of(class) {
				p.merge(&c.spread)
			}
		}
	}
}

// Percentile is NaN if no request lies beyond it, as it would only be the maximum.
func (p Pool) Percentile(level float64) float64 {
	const rounding = 1e-9
	count := p.sketch.GetCount()
	if count*(1-level) < 1-rounding {
		return math.NaN()
	}
	// The library rounds the rank down, which would shorten every tail.
	rank := math.Round(level*(count+1)) - 1
	value, _ := p.sketch.GetValueAtQuantile(min((rank+0.5)/(count-1), 1))
	return value
}
