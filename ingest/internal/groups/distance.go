package groups

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
)

// distance is how far two sets of runs disagree, in tolerances. It is NaN if they cannot be compared.
func distance(runs []Run, a, b []int) float64 {
	d := math.NaN()
	for _, m := range [...]struct {
		of        func(Run) float64
		tolerance float64
		mayPeak   bool
	}{
		{func(r Run) float64 { return r.Throughput }, throughputTolerance, true},
		{func(r Run) float64 { return r.Response }, responseTolerance, false},
	} {
		tolerance := m.tolerance
		if !slices.ContainsFunc(b, func(i int) bool { return runs[i].Throughput > 0 }) {
			tolerance = throughputTolerance // the response times are all the evidence
		}
		var gaps []point
		theirs := curvesOf(runs, b, m.of)
		for x, first := range curvesOf(runs, a, m.of) {
			for y, second := range theirs {
				if x.settings == y.settings && (x.units == y.units || x.units*y.units == 0) {
					gaps = append(gaps, first.gapsTo(second, m.mayPeak)...)
				}
			}
		}
		if far := usual(gaps) / math.Log(tolerance); far > d || math.IsNaN(d) {
			d = far
		}
	}
	return d
}

// usual is the size of the median gap, or of the mean gap at the higher
// loads if that is more: systems often differ only once they saturate.
func usual(gaps []point) float64 {
	if len(gaps) == 0 {
		return math.NaN()
	}
	slices.SortFunc(gaps, func(a, b point) int { return cmp.Or(cmp.Compare(a.load, b.load), cmp.Compare(a.value, b.value)) })
	var sizes []float64
	var high float64
	upper := gaps[len(gaps)/2:]
	for _, gap := range gaps {
		sizes = append(sizes, math.Abs(gap.value))
	}
	for _, gap := range upper {
		high += gap.value / float64(len(upper))
	}
	return max(record.Median(sizes), math.Abs(high))
}

// A point holds a logarithm at a load.
type point struct{ load, value float64 }

// A curve is the range of a measure's logarithm at each load, in their order.
type curve []band

type band struct{ load, low, high float64 }

type configuration struct {
	settings string
	units    float64
}

// curvesOf makes a band of the repeats at each load, without the outer quarters of many.
func curvesOf(runs []Run, indexes []int, measure func(Run) float64) map[configuration]curve {
	seen := map[configuration]map[float64][]float64{}
	for _, i := range indexes {
		if r := runs[i]; measure(r) > 0 {
			c := configuration{r.Settings, r.Units}
			if seen[c] == nil {
				seen[c] = map[float64][]float64{}
			}
			seen[c][r.Load] = append(seen[c][r.Load], math.Log(measure(r)))
		}
	}
	curves := map[configuration]curve{}
	for c, byLoad := range seen {
		for _, load := range slices.Sorted(maps.Keys(byLoad)) {
			values := slices.Sorted(slices.Values(byLoad[load]))
			curves[c] = append(curves[c], band{load, values[len(values)/4], values[len(values)-1-len(values)/4]})
		}
	}
	return curves
}

// gapsTo says how far other lies above c: at the loads that both have or, with
// fewer than two of those, wherever one lies between two loads of the other.
func (c curve) gapsTo(other curve, mayPeak bool) []point {
	var shared, between []point
	for _, b := range other {
		if own, isExact, ok := c.at(b.load, mayPeak); isExact {
			shared = append(shared, point{b.load, own.gapTo(b)})
		} else if ok {
			between = append(between, point{b.load, own.gapTo(b)})
		}
	}
	if len(shared) > 1 {
		return shared
	}
	for _, own := range c {
		if b, isExact, ok := other.at(own.load, mayPeak); ok && !isExact {
			between = append(between, point{own.load, own.gapTo(b)})
		}
	}
	// To lie between two neighbours is no sign of agreement, as they may be far apart.
	if apart := slices.DeleteFunc(slices.Clone(between), func(p point) bool { return p.value == 0 }); len(shared) > 0 || len(apart) > 1 {
		between = apart
	}
	return append(shared, between...)
}

// at is the band at a load, or the one that spans its two neighbours. A measure that
// may peak between them can have risen in proportion to the load.
func (c curve) at(load float64, mayPeak bool) (_ band, isExact, ok bool) {
	i, isExact := slices.BinarySearchFunc(c, load, func(b band, load float64) int { return cmp.Compare(b.load, load) })
	switch {
	case isExact:
		return c[i], true, true
	case i == 0 || i == len(c):
		return band{}, false, false
	}
	below, above := c[i-1], c[i]
	if mayPeak {
		below.high += math.Log(load / below.load)
	}
	return band{load, min(below.low, above.low), max(below.high, above.high)}, false, true
}

func (b band) gapTo(other band) float64 { return max(other.low-b.high, 0) + min(other.high-b.low, 0) }
