package prom

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/headroom/headroom/models"
)

// A percentile is given for an interval with at least so many requests, as that of a log is.
type percentile struct {
	field    models.Field
	requests float64
}

func percentiles() []percentile {
	return []percentile{{models.P50, 2}, {models.P90, 10}, {models.P95, 20}, {models.P99, 100}}
}

// putPercentiles reads a workload's percentiles from the buckets of the chosen series.
func (p *Presets) putPercentiles(ctx context.Context, workload string, m meter, s Selector) (err error) {
	w := p.Sheet.window
	var buckets histograms
	if m.kind == classicHistogram {
		if buckets, err = p.buckets(ctx, sumBy([]string{"le"}, s.rate(m.name+"_bucket", w))); err != nil {
			return err
		}
	}
	throughput := p.Sheet.column(models.Address{Owner: workload, Field: models.Throughput})
	for _, pc := range percentiles() {
		values := buckets.quantiles(pc.field.Level())
		if m.kind == nativeHistogram { // whose buckets are a few percent wide
			reply, err := p.query(ctx, fmt.Sprintf("histogram_quantile(%g, sum(%s))", pc.field.Level(), s.rate(m.name, w)))
			if err != nil {
				return err
			}
			for _, series := range reply {
				values = p.Sheet.values(series)
			}
		}
		maps.DeleteFunc(values, func(point int, _ float64) bool { return throughput[point]*w.Step.Seconds() < pc.requests })
		for point := range values {
			values[point] *= m.unit
		}
		p.Sheet.put(models.Address{Owner: workload, Field: pc.field}, values)
	}
	if len(buckets) > 0 {
		p.Client.Notef("limited-recording", "the percentiles are interpolated between the bounds of a histogram's buckets; the mean response times are exact")
	}
	return nil
}

// histograms are the cumulative rates of a classic histogram, by the upper bounds of its buckets.
type histograms map[float64]column

func (p *Presets) buckets(ctx context.Context, promQL string) (histograms, error) {
	reply, err := p.query(ctx, promQL)
	h := histograms{}
	for _, series := range reply {
		if bound, err := strconv.ParseFloat(string(series.Metric["le"]), 64); err == nil && bound > 0 { // Prometheus 3 spells 1 as 1.0
			if h[bound] == nil {
				h[bound] = column{}
			}
			h[bound].add(p.Sheet.values(series))
		}
	}
	return h, err
}

// quantiles has a value for each step in which the buckets tell one.
func (h histograms) quantiles(level float64) column {
	values, bounds := column{}, slices.Sorted(maps.Keys(h))
	for point, all := range h[math.Inf(1)] {
		var below edge
		for _, bound := range bounds {
			rate, ok := h[bound][point]
			if above := (edge{bound, rate / all}); ok && above.share < level {
				below = above
			} else if ok {
				if x := interpolate(below, above, level); x > 0 {
					values[point] = x
				}
				break
			}
		}
	}
	return values
}

// An edge is the bound of a bucket, and the share of the requests that took no longer.
type edge struct{ bound, share float64 }

// interpolate finds a quantile on the Weibull distribution that passes through both edges, or is NaN.
// A straight line, as in histogram_quantile, overstates a tail by up to the bucket's whole width.
func interpolate(low, high edge, level float64) float64 {
	const (
		narrow = 1.25 // of one bound to the next; within that, any curve is near enough. By judgement.
		empty  = 1e-9 // a share that is only rounding
	)
	switch {
	case low.bound == 0 || math.IsInf(high.bound, 1):
	case low.share > empty && high.share < 1-empty:
		scale := func(share float64) float64 { return math.Log(-math.Log1p(-share)) }
		return low.bound * math.Pow(high.bound/low.bound, (scale(level)-scale(low.share))/(scale(high.share)-scale(low.share)))
	case high.bound <= narrow*low.bound:
		return low.bound + (high.bound-low.bound)*(level-low.share)/(high.share-low.share)
	}
	return math.NaN() // it may be anywhere in the first or the last bucket that has requests
}
