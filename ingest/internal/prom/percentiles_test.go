package prom

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

type distribution interface {
	CDF(float64) float64
	Quantile(float64) float64
}

func inIstiosBuckets(d distribution) histograms {
	h := histograms{math.Inf(1): {0: 1}}
	for _, bound := range []float64{0.5, 1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000} {
		h[bound] = column{0: d.CDF(bound)}
	}
	return h
}

// The docs give these bounds.
func TestPercentilesFromWideBuckets(t *testing.T) {
	var worst, worstOfLine float64
	for mean := 10.0; mean < 500; mean *= 1.05 {
		for _, d := range []distribution{
			distuv.Exponential{Rate: 1 / mean}, distuv.Gamma{Alpha: 3, Beta: 3 / mean},
			distuv.LogNormal{Mu: math.Log(mean), Sigma: 0.5}, distuv.LogNormal{Mu: math.Log(mean), Sigma: 1},
		} {
			h := inIstiosBuckets(d)
			for _, p := range percentiles() {
				truth, low, high := d.Quantile(p.field.Level()), 0.0, math.Inf(1)
				for bound := range h {
					if bound < truth {
						low = max(low, bound)
					} else {
						high = min(high, bound)
					}
				}
				line := low + (high-low)*(p.field.Level()-d.CDF(low))/(d.CDF(high)-d.CDF(low))
				worst, worstOfLine = max(worst, math.Abs(h.quantiles(p.field.Level())[0]/truth-1)), max(worstOfLine, math.Abs(line/truth-1))
			}
		}
	}
	if t.Logf("the worst error is %.3f, and that of a straight line %.3f", worst, worstOfLine); worst > 0.08 || worstOfLine < 0.5 {
		t.Fail()
	}
}

func TestBucketsThatTellNoPercentile(t *testing.T) {
	for name, d := range map[string]distribution{
		"all in one": distuv.Uniform{Min: 101, Max: 110}, "in the first": distuv.Uniform{Min: 0, Max: 0.1}, "past the last": distuv.Uniform{Min: 0, Max: 1e5},
	} {
		if got := inIstiosBuckets(d).quantiles(0.95); len(got) > 0 {
			t.Errorf("%s: the p95 is %v", name, got)
		}
	}
	if got := (histograms{100: {0: 0}, 110: {0: 8}, math.Inf(1): {0: 8}}).quantiles(0.5)[0]; got != 105 {
		t.Errorf("the median of a narrow bucket is %v, want 105", got)
	}
}
