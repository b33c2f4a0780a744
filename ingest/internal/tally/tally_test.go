package tally

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func unchanged(second int64) int64 { return second }

func TestLongLogStaysWithinBudget(t *testing.T) {
	const seconds, classes = 400_000, 4
	var tally Tally
	random := rand.New(rand.NewPCG(1, 2))
	for second := range int64(seconds) {
		tally.Add(second, int(second%classes), random.ExpFloat64(), false, 0)
		if tally.bytes > budget {
			t.Fatalf("%d bytes after %d s", tally.bytes, second)
		}
	}
	s := tally.Series()
	if got := s.Count(Span{3600, 7200}, 1).Completions; got != 3600/classes || s.Width == 1 {
		t.Errorf("%v completions in an hour, in slots of %v s", got, s.Width)
	}
	for i, got := range s.Percentiles(tally.Span(), All) {
		if want := -math.Log(1 - [...]float64{0.5, 0.9, 0.95, 0.99, 0.999}[i]); math.Abs(got/want-1) > accuracy+0.01 {
			t.Errorf("percentile %d of an exponential is %v, want %v", i, got, want)
		}
	}
}

func TestWideningAndMergingLoseNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var a, b Tally
		times := rapid.SliceOfN(rapid.Float64Range(1e-4, 100), 3, 2000).Draw(t, "times")
		var sum float64
		for i, x := range times {
			[]*Tally{&a, &b}[i%2].Add(int64(i*7%23-9), i%3, x, false, 0)
			sum += x
		}
		for range rapid.IntRange(0, 4).Draw(t, "widenings") {
			b.widen(wider(b.width))
		}
		a.Merge(&b, unchanged)
		s, cut := a.Series(), rapid.Float64Range(-9, 14).Draw(t, "cut")
		c := s.Count(Span{-9, cut}, All)
		c.Add(s.Count(Span{cut, 14}, All), 1)
		if math.Abs(c.Completions-float64(len(times))) > 1e-9 || math.Abs(c.Sum/sum-1) > 1e-9 {
			t.Fatalf("%+v, want %d requests and %v s", c, len(times), sum)
		}
		slices.Sort(times)
		if got, want := s.Percentiles(a.Span(), All)[0], times[len(times)/2]; math.Abs(got/want-1) > accuracy*1.001 {
			t.Fatalf("median %v, want %v", got, want)
		}
	})
}

func TestTooFewRequestsHaveNoTail(t *testing.T) {
	var tally Tally
	for range 20 {
		tally.Add(0, 0, 0, false, 0)
	}
	if p := tally.Series().Percentiles(Span{0, 1}, 0); p[2] != 0 || !math.IsNaN(p[3]) {
		t.Errorf("percentiles %v, want a p95 of 0 and no p99", p)
	}
}

func TestSpread(t *testing.T) {
	var tally Tally
	tally.Spread(100, 110, 0, Counts{Completions: 50}, 8)
	if s := tally.Series(); s.Count(Span{106, 200}, 0).Completions != 20 || s.Users(Span{0, 200}) != 8 {
		t.Errorf("%+v with %v users in the last 4 s of 10", s.Count(Span{106, 200}, 0), s.Users(Span{0, 200}))
	}
}
