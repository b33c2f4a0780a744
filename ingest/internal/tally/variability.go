package tally

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// A Variability says how the requests in windows of one length vary about the mean of their span.
type Variability struct {
	Window  float64 // seconds
	Windows float64 // that were counted

	// Mean is that of the requests in a window. Second and Third are their factorial cumulants:
	// what their variance and third central moment have beyond those of Poisson arrivals.
	Mean, Second, Third float64
}

// fewestWindows are needed in a span to tell a third moment.
const fewestWindows = 4

// variabilityIn counts ticks in windows that are so many doublings longer, by k-statistics within each span.
func variabilityIn(all []tick, doublings, longer uint, spans []Span) Variability {
	v := Variability{Window: windowOf(doublings + longer)}
	for _, span := range spans {
		first, end := int64(math.Ceil(span.From/v.Window)), int64(math.Floor(span.To/v.Window))
		if end-first < fewestWindows {
			continue
		}
		var sum, squares, cubes float64
		for i := sort.Search(len(all), func(i int) bool { return all[i].time()>>longer >= first }); i < len(all) && all[i].time()>>longer < end; {
			var requests float64
			for window := all[i].time() >> longer; i < len(all) && all[i].time()>>longer == window; i++ {
				requests += float64(all[i].count())
			}
			sum, squares, cubes = sum+requests, squares+requests*requests, cubes+requests*requests*requests
		}
		n := float64(end - first)
		mean := sum / n
		variance, third := (squares-sum*mean)/(n-1), n*(cubes-3*mean*squares+2*sum*mean*mean)/((n-1)*(n-2))
		v.Windows, v.Mean, v.Second, v.Third = v.Windows+n, v.Mean+sum, v.Second+n*(variance-mean), v.Third+n*(third-3*variance+2*mean)
	}
	if v.Windows > 0 {
		v.Mean, v.Second, v.Third = v.Mean/v.Windows, v.Second/v.Windows, v.Third/v.Windows
	}
	return v
}

// variabilityBelow is that of all ticks in the windows from one length up to another, within spans of two minutes or so.
func variabilityBelow(all []tick, from, to uint) (found []Variability) {
	const spanDoublings = 15
	for doublings := from; doublings < to && len(all) > 0; doublings++ {
		var spans []Span
		longer := max(spanDoublings, to+2) - from
		length, last := windowOf(from+longer), int64(math.MinInt64)
		for _, t := range all {
			if at := t.time() >> longer; at != last {
				spans, last = append(spans, Span{float64(at) * length, float64(at+1) * length}), at
			}
		}
		// The log covers only a part of the first and of the last.
		spans[0].From = float64(all[0].time()) * windowOf(from)
		spans[len(spans)-1].To = float64(all[len(all)-1].time()) * windowOf(from)
		found = append(found, variabilityIn(all, from, doublings-from, spans))
	}
	return found
}

// Variability is that of a class's arrivals within some spans, in windows that double in length. For those
// shorter than a tick, it is what each request had of it in the first part of the log.
func (s *Series) Variability(class int, spans []Span) (found []Variability) {
	all, a := s.arrivals.of(class), &s.arrivals
	for longer := uint(0); ; longer++ {
		v := variabilityIn(all, a.doublings, longer, spans)
		if v.Mean == 0 {
			break
		}
		found = append(found, v)
	}
	var rate, seconds float64
	for _, span := range spans {
		rate, seconds = rate+s.Count(span, class).Completions, seconds+span.Length()
	}
	if rate /= seconds; len(found) > 0 {
		rate = found[0].Mean / found[0].Window
	}
	var finer []Variability
	for _, v := range a.finerOf(class) {
		if factor := rate * v.Window / v.Mean; v.Mean > 0 && factor > 0 {
			finer = append(finer, Variability{v.Window, v.Windows / max(factor, 1), factor * v.Mean, factor * v.Second, factor * v.Third})
		}
	}
	return slices.Concat(finer, found)
}

// finerOf adds up the cumulants for All, as if the classes were independent.
func (a *arrivals) finerOf(class int) (sums []Variability) {
	for i := range a.classes {
		for _, v := range a.classes[i].finer {
			at := slices.IndexFunc(sums, func(sum Variability) bool { return sum.Window == v.Window })
			switch {
			case i != class && class != All:
			case at < 0:
				sums = append(sums, v)
			default:
				sum := &sums[at]
				sum.Mean, sum.Second, sum.Third = sum.Mean+v.Mean, sum.Second+v.Second, sum.Third+v.Third
			}
		}
	}
	slices.SortFunc(sums, func(a, b Variability) int { return cmp.Compare(a.Window, b.Window) })
	return sums
}
