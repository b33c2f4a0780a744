package bursts

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// measure reads a log of Poisson arrivals whose rate is constant from any time until the one that is given with it.
func measure(t *testing.T, seed uint64, length float64, pace func(now float64, random *rand.Rand) (rate, until float64)) []ingest.Variability {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	var log strings.Builder
	for now := 0.0; now < length; {
		rate, until := pace(now, random)
		for now += random.ExpFloat64() / rate; now < until; now += random.ExpFloat64() / rate {
			stamp := time.UnixMilli(1_772_409_600_000 + int64(1000*now)).UTC().Format("2006-01-02T15:04:05.000Z")
			fmt.Fprintf(&log, "{\"time\":%q,\"path\":\"/\",\"status\":200}\n", stamp)
		}
		now = until
	}
	reading, err := ingest.Read(t.Context(), []ingest.Source{{Path: "-"}}, ingest.Options{Stdin: strings.NewReader(log.String())})
	if err != nil {
		t.Fatal(err)
	}
	rows := make([]int, len(reading.Observations.Rows))
	for i := range rows {
		rows[i] = i
	}
	return reading.Observations.Variability(reading.Observations.Measures[0].Owner, rows)
}

func TestSmoothTrafficHasNone(t *testing.T) {
	for name, c := range map[string]struct {
		length float64
		pace   func(float64, *rand.Rand) (float64, float64)
	}{
		"a trickle": {3600, func(now float64, _ *rand.Rand) (float64, float64) { return 0.1, now + 60 }},
		"steady":    {120, func(now float64, _ *rand.Rand) (float64, float64) { return 50, now + 60 }},
		"a daily cycle": {86400, func(now float64, _ *rand.Rand) (float64, float64) {
			return 0.1 - 0.09*math.Cos(2*math.Pi*now/86400), now + 10
		}},
	} {
		for seed := range uint64(5) {
			variability := measure(t, seed, c.length, c.pace)
			for _, service := range []float64{0.001, 0.1, 10} {
				if b := Fit(variability, service); b != (models.Bursts{}) {
					t.Errorf("%s, seed %d, service %g: %+v", name, seed, service, b)
				}
			}
		}
	}
}

func TestBurstsAreRecovered(t *testing.T) {
	for _, want := range []models.Bursts{{Factor: 4, Share: 0.1, Length: 1}, {Factor: 20, Share: 0.02, Length: 0.2}, {Factor: 2, Share: 0.4, Length: 2}} {
		inBurst := false
		got := Fit(measure(t, 1, 3600, func(now float64, random *rand.Rand) (float64, float64) {
			if inBurst = !inBurst; inBurst {
				return 10 * want.Factor, now + random.ExpFloat64()*want.Length
			}
			return 10 * (1 - want.Factor*want.Share) / (1 - want.Share), now + random.ExpFloat64()*want.Length*(1-want.Share)/want.Share
		}), 0.1)
		near := func(a, b, ratio float64) bool { return a < ratio*b && b < ratio*a }
		if !near(got.Factor, want.Factor, 1.25) || !near(got.Share, want.Share, 1.5) || !near(got.Length, want.Length, 1.5) {
			t.Errorf("fitted %+v, want %+v", got, want)
		}
	}
}

func herds(now float64, _ *rand.Rand) (float64, float64) {
	if math.Mod(now, 60) == 0 {
		return 100, now + 1
	}
	return 0.5, now + 59
}

func TestAHerdIsABurst(t *testing.T) {
	got := Fit(measure(t, 1, 4*3600, herds), 0.1)
	const mean = (100 + 0.5*59) / 60
	// Exponential spells have the same variance over long windows if they are half as long.
	if rate, requests := got.Factor*mean, got.Factor*mean*got.Length; rate < 80 || rate > 160 || requests < 40 || requests > 100 || got.Factor*got.Share > 1 {
		t.Errorf("%+v: %.0f requests at %.0f/s, want 50 to 100 at 100/s", got, requests, rate)
	}
}

func TestOnlyWhatAQueueFeelsCounts(t *testing.T) {
	// Two or three requests come within seconds of each other, as for a page and its parts.
	inBurst := false
	variability := measure(t, 1, 8*3600, func(now float64, random *rand.Rand) (float64, float64) {
		if inBurst = !inBurst; inBurst {
			return 1, now + 3*random.ExpFloat64()
		}
		return 1e-9, now + 9*random.ExpFloat64()
	})
	if fast, slow := Fit(variability, 0.001), Fit(variability, 1); fast != (models.Bursts{}) || slow.Factor < 2 {
		t.Errorf("for 1 ms %+v, for 1 s %+v", fast, slow)
	}
}
