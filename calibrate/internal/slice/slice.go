// Package slice draws points from a density that is known near its mode.
package slice

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/lsq"
)

// A Density is proportional to exp(−cost) inside a box.
type Density struct {
	Mode         []float64
	Lower, Upper []float64

	// The cost near Mode is Gradient·d + dᵀ·Curvature·d/2 at Mode + d. The gradient
	// is not 0 where the mode lies on a bound. Curvature is positive definite.
	Gradient  []float64
	Curvature *mat.SymDense

	// Cost is the true cost, up to a constant, or nil to take the quadratic for it.
	// It is called about 1.5 times for each coordinate of each draw.
	Cost func(x []float64) float64
}

// Draw returns n points of a slice sampler. It takes the slice of the quadratic
// in closed form, and shrinks it only for what Cost adds, so a density that is
// nearly normal needs one call for each move. Source: Neal (2003).
func (d *Density) Draw(ctx context.Context, n int, random *rand.Rand) ([][]float64, error) {
	c := &chain{Density: d, random: random, x: slices.Clone(d.Mode), slope: slices.Clone(d.Gradient)}
	c.excess = c.excessAt(c.x, 0)
	axes, coordinates := d.directions()
	warmUp := 5 // sweeps; the chain starts at the mode
	if d.Cost != nil {
		warmUp = 2 // each move is dear
	}
	draws := make([][]float64, 0, n)
	for sweep := range n + warmUp {
		for j := range axes {
			c.move(axes[j])
			// In a corner of the box no axis may lead anywhere, but a coordinate does.
			if d.Cost == nil || sweep < warmUp || c.cornered(j) {
				c.move(coordinates[j])
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if sweep >= warmUp {
			draws = append(draws, slices.Clone(c.x))
		}
	}
	return draws, nil
}

// Spike allows for a coordinate that is often exactly at its lower bound, which
// a density gives no chance. Up to half of the draws slide there, the fewer the
// farther the mode is from it, and the other coordinates follow as they should.
func (d *Density) Spike(draws [][]float64, j int, random *rand.Rand) {
	root := lsq.Root(d.Curvature, math.MaxFloat32)
	var covariances mat.VecDense
	covariances.MulVec(root, root.RowView(j))
	distance, variance := d.Mode[j]-d.Lower[j], covariances.AtVec(j)
	for _, x := range draws {
		if random.Float64() < math.Exp(-distance*distance/variance/2)/2 {
			floats.AddScaled(x, (d.Lower[j]-x[j])/variance, covariances.RawVector().Data)
			for k := range x {
				x[k] = min(max(x[k], d.Lower[k]), d.Upper[k])
			}
		}
	}
}

// A direction comes with its product with the curvature.
type direction struct{ step, bend []float64 }

// directions gives the axes, along which the quadratic separates, and the coordinates.
func (d *Density) directions() (axes, coordinates []direction) {
	n := len(d.Mode)
	root := lsq.Root(d.Curvature, math.MaxFloat32)
	along := func(step []float64) direction {
		bend := mat.NewVecDense(n, nil)
		bend.MulVec(d.Curvature, mat.NewVecDense(n, step))
		return direction{step, bend.RawVector().Data}
	}
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		axes, coordinates = append(axes, along(mat.Col(nil, j, root))), append(coordinates, along(unit))
	}
	return axes, coordinates
}

type chain struct {
	*Density
	random *rand.Rand

	x, slope          []float64 // slope is the quadratic's gradient at x
	quadratic, excess float64   // the two parts of the cost at x
}

// cornered reports whether the mode's coordinate lies on a bound.
func (c *chain) cornered(j int) bool { return c.Mode[j] <= c.Lower[j] || c.Mode[j] >= c.Upper[j] }

func (c *chain) excessAt(x []float64, quadratic float64) float64 {
	if c.Cost == nil {
		return 0
	}
	return c.Cost(x) - quadratic
}

func (c *chain) move(d direction) {
	a, b := floats.Dot(c.slope, d.step), floats.Dot(d.step, d.bend)
	if !(b > 0) {
		return
	}
	reach := math.Sqrt(a*a + 2*b*c.random.ExpFloat64())
	low, high := c.clip(d.step, (-a-reach)/b, (-a+reach)/b)
	level, moved := c.excess+c.random.ExpFloat64(), make([]float64, len(c.x))
	const mostTries = 12
	for try := 0; try < mostTries && low < high; try++ {
		t := low + (high-low)*c.random.Float64()
		for j, step := range d.step {
			moved[j] = min(max(c.x[j]+t*step, c.Lower[j]), c.Upper[j])
		}
		quadratic := c.quadratic + a*t + b*t*t/2
		switch excess := c.excessAt(moved, quadratic); {
		case excess <= level:
			c.x, c.quadratic, c.excess = moved, quadratic, excess
			floats.AddScaled(c.slope, t, d.bend)
			return
		case t < 0:
			low = t
		default:
			high = t
		}
	}
}

// clip narrows the range of t so that x + t·step stays in the box.
func (c *chain) clip(step []float64, low, high float64) (float64, float64) {
	for j, s := range step {
		if s != 0 {
			toLower, toUpper := (c.Lower[j]-c.x[j])/s, (c.Upper[j]-c.x[j])/s
			low, high = max(low, min(toLower, toUpper)), min(high, max(toLower, toUpper))
		}
	}
	return low, high
}
