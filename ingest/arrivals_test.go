package ingest_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
)

var tenOClock = time.Date(2026, 3, 4, 10, 0, 0, 0, time.UTC)

// readLog writes a line for each arrival, at so many seconds past ten.
func readLog(t *testing.T, arrivals []float64, line func(start time.Time) string) *ingest.Observations {
	t.Helper()
	var log strings.Builder
	for _, seconds := range arrivals {
		log.WriteString(line(tenOClock.Add(time.Duration(seconds*float64(time.Second)))) + "\n")
	}
	reading, err := ingest.Read(t.Context(), []ingest.Source{file(t, "access.log", log.String())}, ingest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &reading.Observations
}

func TestAnArrivalIsTheLoggedStartOrTheEndLessTheResponse(t *testing.T) {
	const millis, common = "2006-01-02T15:04:05.000Z", "02/Jan/2006:15:04:05 -0700"
	var arrivals []float64
	for i := range 60 {
		arrivals = append(arrivals, 5*float64(i)+0.25)
	}
	for name, c := range map[string]struct {
		line     func(time.Time) string
		from, to float64 // seconds after each arrival, within which it is put
	}{
		"the end": {func(s time.Time) string {
			return fmt.Sprintf(`{"time":%q,"path":"/","status":200,"request_time":2.4}`, s.Add(2400*time.Millisecond).Format(millis))
		}, -0.005, 0},
		"the start": {func(s time.Time) string {
			return fmt.Sprintf(`{"start_time":%q,"path":"/","status":200,"duration_ms":2400}`, s.Format(millis))
		}, -0.005, 0},
		"Envoy": {func(s time.Time) string {
			return fmt.Sprintf(`[%s] "GET / HTTP/1.1" 200 - 0 512 2400 2399 "-" "curl"`, s.Format(millis))
		}, -0.005, 0},
		"Apache, in whole seconds": {func(s time.Time) string {
			return fmt.Sprintf(`192.0.2.1 - - [%s] "GET / HTTP/1.1" 200 512 2400123`, s.Format(common))
		}, -0.25, 0.75},
		"nginx, in whole seconds": {func(s time.Time) string {
			return fmt.Sprintf(`192.0.2.1 - - [%s] "GET / HTTP/1.1" 200 512 2.400`, s.Add(2400*time.Millisecond).Format(common))
		}, -0.655, 0.35},
	} {
		seen := readLog(t, arrivals, c.line)
		load := seen.Arrivals(seen.Measures[0].Owner)
		if len(load.Arrivals) != len(arrivals) {
			t.Fatalf("%s: %d arrivals", name, len(load.Arrivals))
		}
		low, high := math.Inf(1), math.Inf(-1)
		for i, a := range load.Arrivals {
			off := a.Time - float64(tenOClock.Unix()) - arrivals[i]
			low, high = min(low, off), max(high, off)
		}
		if low < c.from || high > c.to || high-low < 0.8*(c.to-c.from)-0.005 {
			t.Errorf("%s: arrivals are off by %.3f to %.3f s, want %g to %g", name, low, high, c.from, c.to)
		}
	}
}

func wholeSeconds(start time.Time) string {
	return fmt.Sprintf(`{"time":%q,"path":"/","status":200}`, start.Format(time.RFC3339))
}

func TestWholeSecondsAreNoBursts(t *testing.T) {
	random, arrivals := rand.New(rand.NewPCG(1, 2)), []float64{0}
	for len(arrivals) < 20_000 {
		arrivals = append(arrivals, arrivals[len(arrivals)-1]+random.ExpFloat64()/50)
	}
	seen := readLog(t, arrivals, wholeSeconds)
	var rows []int
	for i := range seen.Rows {
		rows = append(rows, i)
	}
	found := seen.Variability(seen.Measures[0].Owner, rows)
	for _, v := range found {
		if excess := v.Variance * v.Requests; math.Abs(excess) > 4*math.Sqrt(2/v.Windows) {
			t.Errorf("in windows of %g s, the variance is %.2f times that of Poisson arrivals", v.Window, 1+excess)
		}
	}
	if len(found) < 8 {
		t.Errorf("only %d lengths of window", len(found))
	}
}

func TestSilencesBetweenHerdsAreReplayed(t *testing.T) {
	var arrivals []float64
	for _, start := range []float64{0, 1800, 3600, 3 * 86400} {
		for i := range 600 {
			arrivals = append(arrivals, start+float64(i)/10)
		}
	}
	seen := readLog(t, arrivals, wholeSeconds)
	var seconds, requests float64
	for _, v := range seen.Arrivals(seen.Measures[0].Owner).Intervals {
		seconds, requests = seconds+v.To.Sub(v.From).Seconds(), requests+v.Rate*v.To.Sub(v.From).Seconds()
	}
	if seconds != 3660+3660 || math.Abs(requests-2400) > 1e-6 {
		t.Errorf("%g requests in %g s, want 2400 in the first hour, and the last", requests, seconds)
	}
}
