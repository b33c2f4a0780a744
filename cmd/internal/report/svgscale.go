package report

import (
	"math"
	"slices"
	"strings"
	"time"
)

// A scale maps the values of an axis onto 0 to 100.
type scale struct {
	Axis
	low, high float64
	margin    float64 // percent left free at each end
	whole     bool    // all values are whole numbers, so the ticks are too
}

const (
	edgeMargin = 2.5
	mostTicks  = 6
)

func (s scale) place(v float64) float64 {
	share := (v - s.low) / (s.high - s.low)
	if s.Log {
		share = math.Log(max(v, 0)/s.low) / math.Log(s.high/s.low)
	}
	if math.IsNaN(share) {
		return 0
	}
	const far = 10 // off the plot, but finite
	return s.margin + (100-2*s.margin)*min(max(share, -far), far)
}

func newScale(axis Axis, values []float64) scale {
	s := scale{Axis: axis, low: slices.Min(values), high: slices.Max(values)}
	s.whole = !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) }) && !strings.ContainsAny(axis.Field.Format(1), "%s")
	s.Log = s.Log && s.low > 0 && s.high > s.low
	return s
}

func acrossScale(c *Chart) scale {
	var values []float64
	for _, series := range c.Series {
		for _, p := range series.Points {
			if (Point{X: p.X}).drawable() { // a gap too, which shows where a line ends
				values = append(values, p.X)
			}
		}
	}
	s := newScale(c.X, values)
	switch {
	case len(c.X.Categories) > 0 || slices.ContainsFunc(c.Series, func(s Series) bool { return s.Style == Bars }):
		s.low, s.high, s.Log = s.low-0.5, s.high+0.5, false
	case s.low == s.high:
		s.low, s.high = min(s.low, 0), max(2*s.high, 0)
		if s.low == s.high {
			s.high = 1
		}
	default:
		s.margin = edgeMargin
	}
	return s
}

// upScale starts at 0. A line that soars towards overload, or a wide band, is cut
// off, so that it does not flatten the part near the target.
func upScale(c *Chart) scale {
	const aboveRule, aboveLine = 2.5, 1.5
	var values, lines []float64 // those that must show, and those that may be cut
	var band, rule float64
	for _, series := range c.Series {
		lowest := math.Inf(1)
		for _, p := range series.Points {
			if !p.drawable() {
				continue
			}
			if _, high := p.interval(); high > band {
				band = high
			}
			if lowest = min(lowest, p.Y); series.Style == Line && !p.Marked {
				lines = append(lines, p.Y)
			} else {
				values = append(values, p.Y)
			}
		}
		values = append(values, lowest)
	}
	for _, r := range c.Rules {
		values, rule = append(values, r.Y), max(rule, r.Y)
	}
	s := newScale(c.Y, append(lines, values...))
	if s.Log {
		s.margin = edgeMargin
		return s
	}
	s.high = max(s.high, min(band, aboveLine*s.high))
	if rule > 0 && len(lines) > 0 {
		s.high = min(s.high, max(aboveRule*rule, 1.2*slices.Max(values)))
	}
	if s.low = min(s.low, 0); s.high <= s.low {
		s.high = s.low + 1
	}
	step := s.step()
	s.low, s.high = math.Floor(s.low/step)*step, math.Ceil(s.high/step-1e-9)*step
	return s
}

// step is a round distance between ticks, in the unit in which the highest value is written.
func (s scale) step() float64 {
	unit, written := 1.0, s.Field.Format(s.high)
	for suffix, size := range map[string]float64{" min": 60, " h": 3600, "/h": 1.0 / 3600} {
		if strings.HasSuffix(written, suffix) {
			unit = size
		}
	}
	least := (s.high - s.low) / unit / mostTicks * (1 - 1e-9)
	if s.whole {
		least = max(least, 1)
	}
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power * unit
		}
	}
	return 10 * power * unit
}

type tick struct {
	at   float64
	text string
}

func (s scale) ticks() []tick {
	var values []float64
	write := s.format
	switch {
	case len(s.Categories) > 0:
		values = s.multiples(1)
		write = func(v float64) string { return shortened(s.format(v), max(60/len(values), 6)) }
	case s.Time:
		step, layout := s.timeStep()
		values = s.multiples(step)
		write = func(v float64) string { return time.Unix(int64(v), 0).UTC().Format(layout) }
	case s.Log:
		values = s.powers()
	default:
		values = s.multiples(s.step())
	}
	var ticks []tick
	for _, v := range values {
		ticks = append(ticks, tick{s.place(v), write(v)})
	}
	return slices.CompactFunc(ticks, func(a, b tick) bool { return a.text == b.text })
}

// multiples skips some where there would be too many.
func (s scale) multiples(step float64) []float64 {
	var values []float64
	first := math.Ceil(s.low/step - 1e-9)
	count := math.Floor(s.high/step+1e-9) - first + 1
	for i := 0.0; i < count; i += math.Ceil(count / (mostTicks + 2)) {
		values = append(values, (first+i)*step)
	}
	return values
}

// powers are those of two for counts, as sweeps double them, else of ten and their round multiples.
func (s scale) powers() []float64 {
	base, factors := 10.0, []float64{1, 2, 5}
	switch {
	case s.whole && s.high <= 4096 && math.Log2(s.low) == math.Trunc(math.Log2(s.low)):
		base, factors = 2, factors[:1]
	case s.high/s.low > 200:
		factors = factors[:1]
	}
	var values []float64
	for power := math.Pow(base, math.Floor(math.Log(s.low)/math.Log(base))); power > 0 && power <= s.high; power *= base {
		for _, factor := range factors {
			if v := factor * power; v >= s.low && v <= s.high {
				values = append(values, v)
			}
		}
	}
	if len(values) < 2 {
		return []float64{s.low, s.high}
	}
	return evenly(values, mostTicks+2)
}

func (s scale) timeStep() (seconds float64, layout string) {
	const minute, hour, day = 60, 3600, 86400
	least := (s.high - s.low) / mostTicks
	for _, step := range []float64{1, 5, 15, 30} {
		if step >= least {
			return step, "15:04:05"
		}
	}
	for _, step := range []float64{minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute, hour, 2 * hour, 4 * hour} {
		if step >= least {
			return step, "15:04"
		}
	}
	if least <= 12*hour {
		return 12 * hour, "Mon 15h"
	}
	return math.Ceil(least/day) * day, "2 Jan"
}
