package tally

import (
	"maps"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const noon = 1_772_452_800

func at(seconds float64) time.Time { return time.UnixMicro(int64(1e6 * (noon + seconds))) }

func TestArrivalsSurviveAnyOrderAndMerging(t *testing.T) {
	random, want := rand.New(rand.NewPCG(1, 2)), map[float64]int{}
	var whole, file Tally
	for i := range 30_000 {
		start := float64(random.IntN(20_000))/ticksPerSecond + 0.001
		file.Arrive(1, time.Time{}, at(start+0.25), 0.25)
		if want[noon+3600+math.Floor(start*ticksPerSecond)/ticksPerSecond]++; i%10_000 == 9999 {
			whole.Merge(&file, func(second int64) int64 { return second + 3600 })
		}
	}
	if got := maps.Collect(whole.Series().Arrivals(1)); !maps.Equal(got, want) {
		t.Errorf("got %d ticks, want %d, or other counts", len(got), len(want))
	}
}

// longLog has Poisson arrivals at 20 a second, and 40 more within 50 ms at the top of each minute.
func longLog(minutes int) *Tally {
	random, log := rand.New(rand.NewPCG(1, 2)), &Tally{}
	for minute := range minutes {
		top := 60 * float64(minute)
		for range 40 {
			log.Arrive(0, at(top+0.05*random.Float64()), time.Time{}, 0)
		}
		for second := random.ExpFloat64() / 20; second < 60; second += random.ExpFloat64() / 20 {
			log.Arrive(0, at(top+second), time.Time{}, 0)
		}
	}
	return log
}

func TestALongLogCostsResolutionButKeepsItsVariability(t *testing.T) {
	const minutes = 2400
	log := longLog(minutes)
	s, requests := log.Series(), 0
	for _, n := range s.Arrivals(All) {
		requests += n
	}
	if log.arrivals.bytes > arrivalBudget || s.Resolution() < 0.0625 || s.Resolution() > 1 || math.Abs(float64(requests)/(minutes*1240)-1) > 0.005 {
		t.Errorf("%d requests take %d bytes in ticks of %g s", requests, log.arrivals.bytes, s.Resolution())
	}
	found := s.Variability(0, []Span{{noon + 120_000, noon + 123_600}})
	for i, v := range found {
		// A window holds a herd, or as much of it as it is long, for a share of the time.
		herd := 40 * min(v.Window/0.05, 1)
		want := herd * 40 * v.Window / 60
		if v.Window != windowOf(uint(i)) || v.Window <= 4 && math.Abs(v.Second/want-1) > 0.3 {
			t.Errorf("in windows of %g s the excess variance is %.3g, want %.3g", v.Window, v.Second, want)
		}
	}
	if len(found) != 18 {
		t.Errorf("%d lengths of window, want 18, up to 512 s", len(found))
	}
}
