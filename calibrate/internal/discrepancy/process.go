package discrepancy

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A process is the Gaussian process of one measure's discrepancy, given its residuals.
// Source: Rasmussen and Williams, Gaussian Processes for Machine Learning, 2006, chapters 2 and 5.
type process struct {
	smoother   *mat.Dense // from the residuals to the discrepancy's mean at each configuration
	deviations []float64  // its standard deviation there
	noise      float64    // the standard deviation of one run
}

// residuals are the logarithms of measured over predicted, at some of the configurations.
type residuals struct {
	at     []int
	values []float64
	runs   []float64 // that each value stands for
	noise  float64   // expected of one run
}

// newProcess takes the likeliest size of the discrepancy, and ratio of the noise to it.
func newProcess(kernel *mat.SymDense, r residuals) process {
	n, values := len(r.at), mat.NewVecDense(len(r.at), r.values)
	var best *mat.Cholesky
	var size, noise float64
	least := math.Inf(1)
	for ratio := 1.0 / 32; ratio < 10; ratio *= math.Sqrt2 {
		covariance, cholesky := mat.NewSymDense(n, nil), &mat.Cholesky{}
		for i := range n {
			for j := range i {
				covariance.SetSym(j, i, kernel.At(r.at[i], r.at[j]))
			}
			covariance.SetSym(i, i, 1+ratio*ratio*(lastingNoise+(1-lastingNoise)/r.runs[i]))
		}
		var solved mat.VecDense
		if !cholesky.Factorize(covariance) || cholesky.SolveVecTo(&solved, values) != nil {
			continue // the largest ratio always succeeds
		}
		squares, logDeterminant := mat.Dot(&solved, values), cholesky.LogDet()
		for s := 0.002; s < 4; s *= 1.2 {
			a, b := math.Log(s/usualDiscrepancy)/discrepancyWidth, math.Log(ratio*s/r.noise)/noiseWidth
			if cost := (squares/(s*s)+logDeterminant+a*a+b*b)/2 + float64(n)*math.Log(s); cost < least {
				least, best, size, noise = cost, cholesky, s, ratio*s
			}
		}
	}
	var inverse mat.SymDense
	_ = best.InverseTo(&inverse) // it has just been solved with
	cross := mat.NewDense(kernel.SymmetricDim(), n, nil)
	cross.Apply(func(i, j int, _ float64) float64 { return kernel.At(i, r.at[j]) }, cross)
	p := process{smoother: &mat.Dense{}, noise: noise}
	p.smoother.Mul(cross, &inverse)
	for i := range kernel.SymmetricDim() {
		p.deviations = append(p.deviations, size*math.Sqrt(max(1-floats.Dot(p.smoother.RawRowView(i), cross.RawRowView(i)), 0)))
	}
	return p
}

// mean is the discrepancy at each configuration, for these or for other residuals.
func (p *process) mean(values []float64) []float64 {
	var mean mat.VecDense
	mean.MulVec(p.smoother, mat.NewVecDense(len(values), values))
	return mean.RawVector().Data
}
