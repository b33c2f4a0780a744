package fluid

import "math"

// A curve gives the mean jobs that wait at a steady queue, by the share of its capacity that is
// idle. It is Sakasegawa's approximation of M/M/c (Annals of the Institute of Statistical
// Mathematics 29, 1977), as straight lines between points.
type curve [points]float64

// There are four points in each halving of the idle share, so that a point's number is in the bits of a float.
const (
	points      = 4 * 40
	droppedBits = 52 - 2
	bitsOfOne   = 1023 << 2
)

func idleAt(point int) float64 { return math.Float64frombits(uint64(bitsOfOne-point) << droppedBits) }

// pointAfter is the first point with no more than an idle share.
func pointAfter(idle float64) int {
	return min(max(bitsOfOne-int(math.Float64bits(max(idle, 0))>>droppedBits), 1), points-1)
}

func newCurve(units float64) *curve {
	var c curve
	for i := range c {
		c[i] = math.Pow(1-idleAt(i), math.Sqrt(2*(units+1))) / idleAt(i)
	}
	return &c
}

func (c *curve) waiting(idle float64) float64 {
	i := pointAfter(idle)
	before, after := idleAt(i-1), idleAt(i)
	return c[i-1] + (c[i]-c[i-1])*(before-idle)/(before-after)
}

// solve finds the idle share at which slope × load + scale × waiting is the total, from a guess.
func (c *curve) solve(slope, scale, total, guess float64) (idle float64) {
	at := func(i int) float64 { return slope*(1-idleAt(i)) + scale*c[i] }
	i := pointAfter(guess)
	low, high := at(i-1), at(i)
	for high < total && i < points-1 {
		i++
		low, high = high, at(i)
	}
	for low > total && i > 1 {
		i--
		low, high = at(i-1), low
	}
	before, after := idleAt(i-1), idleAt(i)
	return before - (before-after)*min((total-low)/(high-low), 1)
}
