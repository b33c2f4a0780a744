package stats_test

import (
	"math"
	"slices"
	"testing"

	"github.com/headroom/headroom/calibrate/internal/stats"
)

func TestQuantilesInterpolate(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		values  []float64
		p, want float64
	}{{[]float64{4, 1, 3, 2}, 0.5, 2.5}, {[]float64{7}, 0.9, 7}, {[]float64{0, 10}, 0.25, 2.5}, {[]float64{1, inf, inf}, 0.75, inf}} {
		if got := stats.Quantile(c.values, c.p); got != c.want {
			t.Errorf("quantile %g of %v is %g, want %g", c.p, c.values, got, c.want)
		}
	}
}

func TestAnIntervalHoldsItsValue(t *testing.T) {
	if low, high := stats.Interval(200, []float64{0, 100}); low != 5 || high != 200 {
		t.Errorf("got %g to %g, want 5 to 200", low, high)
	}
}

func TestThinKeepsBothEnds(t *testing.T) {
	if got := stats.Thin(stats.Indexes(9), 3); !slices.Equal(got, []int{0, 4, 8}) {
		t.Errorf("got %v", got)
	}
}
