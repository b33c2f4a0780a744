package dataset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// Screened is the points, without those of a load test that no queue explains.
type Screened struct {
	Points    []Point // never empty
	Dips      []Point // far below the loads on both sides
	Collapsed []Point // from where throughput falls to a fraction, far faster than the load rises

	Overrun []Point // the heaviest loads, at which requests failed; their times are only those of the rest

	// Valleys has, for each inner load of a test, the share by which its
	// throughput would have to rise for the curve to have one peak.
	Valleys []float64
}

// Zigzag is the mean of the valleys but the deepest, since one bad run does not make a test erratic.
func (s *Screened) Zigzag() float64 {
	if len(s.Valleys) < 2 {
		return 0
	}
	return (floats.Sum(s.Valleys) - floats.Max(s.Valleys)) / float64(len(s.Valleys)-1)
}

// fewestHeld is how many loads without failures make a curve by themselves, by judgement.
const fewestHeld = 3

func screen(s *Sample, points []Point, fails func(Point) bool) (out Screened) {
	population, ok := s.Tested()
	if !ok {
		return Screened{Points: points}
	}
	for _, curve := range s.Curves(points) {
		held := len(curve)
		for held > 0 && fails(curve[held-1]) {
			held--
		}
		if held >= fewestHeld {
			curve, out.Overrun = curve[:held], append(out.Overrun, curve[held:]...)
		}
		x := stats.Map(curve, func(p Point) float64 { return p.Flow(population.Owner) })
		for i := 1; i < len(x); i++ {
			growth := curve[i].Setting(population) / curve[i-1].Setting(population)
			if x[i]*math.Pow(growth, collapseSlope) < x[i-1] && slices.Max(x[i:]) <= collapseDepth*x[i-1] {
				x, out.Collapsed = x[:i], append(out.Collapsed, curve[i:]...)
			}
		}
		for i := range x {
			inner := i > 0 && i < len(x)-1
			if inner {
				out.Valleys = append(out.Valleys, stats.Or(1-x[i]/min(slices.Max(x[:i+1]), slices.Max(x[i:])), 0))
			}
			if inner && x[i] < dipDepth*min(x[i-1], x[i+1]) {
				out.Dips = append(out.Dips, curve[i])
			} else {
				out.Points = append(out.Points, curve[i])
			}
		}
	}
	return out
}

// Curves gathers the points of a load test that differ only in their population, which rises.
func (s *Sample) Curves(points []Point) (curves [][]Point) {
	think := addr.Of(s.Site.Workloads[0].Name, models.Think)
	for _, p := range points {
		k := slices.IndexFunc(curves, func(c []Point) bool {
			return s.Rows[c[0].Rows[0]].Setup == s.Rows[p.Rows[0]].Setup && c[0].Setting(think) == p.Setting(think)
		})
		if k < 0 {
			k, curves = len(curves), append(curves, nil)
		}
		curves[k] = append(curves[k], p)
	}
	return curves
}
