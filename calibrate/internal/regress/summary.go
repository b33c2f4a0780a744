package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/lsq"
)

// A summary is a weighted regression with its uncertainty.
type summary struct {
	coefficients []float64
	constraints  []Constraint
}

// summarize works in coordinates γ = Bᵀ·XᵀWX·β, in which XᵀWX is the identity.
// There the estimate is Bᵀ·XᵀWy, and its covariance that of the summed scores.
func (s *sample) summarize(resolution float64) *summary {
	left, right := lsq.Normal(s.x, s.y, s.weights)
	result := &summary{coefficients: lsq.NonNegative(left, right)}
	basis := whiten(left)
	if basis == nil {
		return result
	}
	_, rank := basis.Dims()
	var estimate, unconstrained mat.VecDense
	estimate.MulVec(basis.T(), mat.NewVecDense(len(right), right))
	unconstrained.MulVec(basis, &estimate)
	residuals := floats.SubTo(make([]float64, len(s.y)), s.y, s.predict(unconstrained.RawVector().Data))

	var scores, covariance, toGamma mat.Dense
	scores.Mul(basis.T(), s.scoreCovariance(residuals))
	covariance.Mul(&scores, basis)
	toGamma.Mul(basis.T(), left)
	variances, axes := decompose(mat.NewSymDense(rank, covariance.RawMatrix().Data))
	plain, inflation := s.variance(residuals, rank, resolution)
	for k, variance := range variances {
		// The window, and the fit itself, hide more of a drift the slower it is.
		drift := max(variance/plain, 1)
		hidden := (drift - 1) * (1/float64(s.window()) + float64(rank)/float64(len(s.y)))
		deviation := math.Sqrt(plain * drift * (1 + hidden) * inflation)
		var weights mat.VecDense
		weights.MulVec(toGamma.T(), axes.ColView(k))
		weights.ScaleVec(1/deviation, &weights)
		result.constraints = append(result.constraints, Constraint{weights.RawVector().Data, mat.Dot(&estimate, axes.ColView(k)) / deviation})
	}
	return result
}

// variance is that of independent residuals. The inflation makes up for the
// fitted coefficients, for how unsure a variance from few rows is, and for the
// biweight, whose slope 5w − 4√w is less than its weight.
func (s *sample) variance(residuals []float64, rank int, resolution float64) (plain, inflation float64) {
	var squares, slopes float64
	for i, r := range residuals {
		w := s.weights[i]
		squares, slopes = squares+w*r*r, slopes+5*w-4*math.Sqrt(w)
	}
	rows := floats.Sum(s.weights)
	freedom := rows - float64(rank)
	if freedom < 1 {
		return 100 * resolution * resolution, 1
	}
	robustness := rows / max(slopes, 0.8*rows)
	return max(squares/rows, resolution*resolution/400), rows / freedom * (1 + 4/freedom) * robustness * robustness
}

func (s *sample) window() int { return max(int(math.Sqrt(float64(len(s.y)))), 1) }

// scoreCovariance allows for residuals that differ in size and that drift.
// Source: Newey and West (1987), as sums over a sliding window.
func (s *sample) scoreCovariance(residuals []float64) *mat.SymDense {
	rows, columns := s.x.Dims()
	window := s.window()
	sums, sum := mat.NewDense(rows+window, columns, nil), make([]float64, columns)
	for i := range rows + window {
		if i < rows {
			floats.AddScaled(sum, s.weights[i]*residuals[i], s.x.RawRowView(i))
		}
		if old := i - window; old >= 0 {
			floats.AddScaled(sum, -s.weights[old]*residuals[old], s.x.RawRowView(old))
		}
		sums.SetRow(i, sum)
	}
	covariance, _ := lsq.Normal(sums, make([]float64, rows+window), slices.Repeat([]float64{1 / float64(window)}, rows+window))
	return covariance
}

// whiten returns B such that Bᵀ·a·B is the identity, without the directions in
// which a is singular; nil if that leaves none.
func whiten(a *mat.SymDense) *mat.Dense {
	n := a.SymmetricDim()
	scale, scaled := make([]float64, n), mat.NewSymDense(n, nil)
	for j := range n {
		if a.At(j, j) > 0 {
			scale[j] = 1 / math.Sqrt(a.At(j, j))
		}
		for k := range j + 1 {
			scaled.SetSym(k, j, a.At(k, j)*scale[k]*scale[j])
		}
	}
	values, vectors := decompose(scaled)
	// Below this, columns differ by no more than the rounding of their digits.
	const singular = 1e-7
	first := slices.IndexFunc(values, func(x float64) bool { return x > singular })
	if first < 0 {
		return nil
	}
	basis := mat.NewDense(n, n-first, nil)
	basis.Apply(func(j, k int, x float64) float64 { return x * scale[j] / math.Sqrt(values[first+k]) }, vectors.Slice(0, n, first, n))
	return basis
}

// decompose gives the eigenvalues in rising order; none if a is not finite.
func decompose(a *mat.SymDense) ([]float64, *mat.Dense) {
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(a, true) {
		return nil, nil
	}
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}
