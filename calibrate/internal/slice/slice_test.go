package slice

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func TestDrawsHaveTheMomentsOfTheDensity(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		density         Density
		mean, deviation float64 // of the first coordinate
	}{
		"correlated normal": {Density{
			Mode: []float64{3, 0}, Lower: []float64{-inf, -inf}, Upper: []float64{inf, inf},
			Gradient: []float64{0, 0}, Curvature: mat.NewSymDense(2, []float64{5, 4, 4, 5}),
		}, 3, math.Sqrt(5. / 9)},
		"half normal in a corner": {Density{
			Mode: []float64{0, 0}, Lower: []float64{0, 0}, Upper: []float64{inf, inf},
			Gradient: []float64{0, 0}, Curvature: mat.NewSymDense(2, []float64{1, 0, 0, 1}),
		}, math.Sqrt(2 / math.Pi), math.Sqrt(1 - 2/math.Pi)},
		"exponential against a bound": {Density{
			Mode: []float64{0}, Lower: []float64{0}, Upper: []float64{inf},
			Gradient: []float64{2}, Curvature: mat.NewSymDense(1, []float64{1e-6}),
		}, 0.5, 0.5},
		"Laplace, far narrower than its quadratic": {Density{
			Mode: []float64{0}, Lower: []float64{-inf}, Upper: []float64{inf},
			Gradient: []float64{0}, Curvature: mat.NewSymDense(1, []float64{0.01}),
			Cost: func(x []float64) float64 { return math.Abs(x[0]) },
		}, 0, math.Sqrt2},
	} {
		draws, err := c.density.Draw(t.Context(), 20_000, rand.New(rand.NewPCG(1, 2)))
		if err != nil {
			t.Fatal(err)
		}
		first := make([]float64, len(draws))
		for i, x := range draws {
			first[i] = x[0]
		}
		mean, deviation := stat.MeanStdDev(first, nil)
		if math.Abs(mean-c.mean) > 0.05*c.deviation || math.Abs(deviation/c.deviation-1) > 0.05 {
			t.Errorf("%s: got %.3f ± %.3f, want %.3f ± %.3f", name, mean, deviation, c.mean, c.deviation)
		}
	}
}
