// Package regress fits y = X·β with β ≥ 0 to a time series in which y is
// sometimes raised by causes that X does not hold. With busy units for y and
// throughputs for X, that is the utilization law.
package regress

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/calibrate/internal/lsq"
	"github.com/headroom/headroom/calibrate/internal/stats"
)

// A Fit is the outcome of a regression.
type Fit struct {
	Coefficients []float64
	Fitted       []float64 // by row
	Outlier      []bool    // by row
	Merged       int       // rows that were averaged into one, against errors in X

	// Constraints are all that the rows say about β: each misses its Value by an
	// independent error of variance 1. Columns that move together give fewer.
	Constraints []Constraint
}

// A Constraint says that Weights·β is near Value.
type Constraint struct {
	Weights []float64
	Value   float64
}

// Robust fits rows that are in order of time. Errors in y below resolution are
// never taken for outliers.
func Robust(ctx context.Context, x *mat.Dense, y []float64, resolution float64) (*Fit, error) {
	s := &sample{x: x, y: y, weights: slices.Repeat([]float64{1}, len(y))}
	if _, columns := x.Dims(); len(y) >= 3*columns {
		if err := s.reject(ctx, resolution); err != nil {
			return nil, err
		}
	}
	fit := &Fit{Merged: 1, Outlier: make([]bool, len(y))}
	for i, w := range s.weights {
		fit.Outlier[i] = w == 0
	}
	best := s.summarize(resolution)
	for _, size := range [...]int{4, 16} {
		if coarse := s.merge(size); coarse != nil {
			if other := coarse.summarize(resolution); other.contradicts(best) {
				best, fit.Merged = other, size
			}
		}
	}
	fit.Coefficients, fit.Constraints, fit.Fitted = best.coefficients, best.constraints, s.predict(best.coefficients)
	return fit, ctx.Err()
}

type sample struct {
	x          *mat.Dense
	y, weights []float64
}

func (s *sample) solve() []float64 { return lsq.NonNegative(lsq.Normal(s.x, s.y, s.weights)) }

func (s *sample) predict(coefficients []float64) []float64 {
	fitted := make([]float64, len(s.y))
	for i := range fitted {
		fitted[i] = floats.Dot(s.x.RawRowView(i), coefficients)
	}
	return fitted
}

// reject sets the weights by Tukey's biweight. It starts from the lower quartile
// line, which foreign work cannot lift unless it runs most of the time.
func (s *sample) reject(ctx context.Context, resolution float64) error {
	const quartile, rounds, cutoff = 0.25, 10, 4.685
	for range rounds {
		for i, fitted := range s.predict(s.solve()) {
			r := s.y[i] - fitted
			s.weights[i] = max(quartile*r, (quartile-1)*r, resolution/10) / max(r*r, resolution*resolution/100)
		}
	}
	loss := lsq.Tukey(cutoff)
	for range rounds {
		fitted := s.predict(s.solve())
		scale := s.scatter(fitted, resolution)
		for i := range fitted {
			_, s.weights[i] = loss((s.y[i] - fitted[i]) / scale(fitted[i]))
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// scatter gives the residuals' scale as a function of the fitted value: busy
// intervals scatter more, and must not pass for outliers because of it.
func (s *sample) scatter(fitted []float64, resolution float64) func(float64) float64 {
	const fewest, most = 40, 4000 // rows for two scales; rows worth sorting
	var levels, residuals []float64
	for i := 0; i < len(fitted); i += 1 + len(fitted)/most {
		if s.weights[i] > 0 {
			levels, residuals = append(levels, fitted[i]), append(residuals, s.y[i]-fitted[i])
		}
	}
	overall := resolution
	if len(residuals) > 0 {
		_, columns := s.x.Dims()
		overall = max(stats.Scale(residuals)*(1+float64(columns)/float64(len(residuals))), resolution)
	}
	flat := func(float64) float64 { return overall }
	if len(levels) < fewest {
		return flat
	}
	order := make([]int, len(levels))
	floats.Argsort(levels, order)
	sorted, half := make([]float64, len(order)), len(order)/2
	for rank, i := range order {
		sorted[rank] = residuals[i]
	}
	lowLevel, highLevel := levels[half/2], levels[half+half/2]
	low, high := max(stats.Scale(sorted[:half]), resolution), stats.Scale(sorted[half:])
	if high <= low || highLevel <= lowLevel {
		return flat
	}
	slope := min((high-low)/(highLevel-lowLevel), high/highLevel)
	return func(level float64) float64 { return max(high+slope*(level-highLevel), low) }
}

// merge averages neighbouring rows, or returns nil if too few would remain. An
// error in X flattens a regression; averaging shrinks it faster than the signal.
func (s *sample) merge(size int) *sample {
	const rowsPerColumn = 6
	rows, columns := s.x.Dims()
	if rows /= size; rows < rowsPerColumn*columns {
		return nil
	}
	merged := &sample{x: mat.NewDense(rows, columns, nil), y: make([]float64, rows), weights: make([]float64, rows)}
	for i := range rows {
		weights := s.weights[i*size : (i+1)*size]
		total := floats.Sum(weights)
		if total == 0 {
			continue
		}
		merged.weights[i] = total / float64(size)
		for k, w := range weights {
			floats.AddScaled(merged.x.RawRowView(i), w/total, s.x.RawRowView(i*size+k))
			merged.y[i] += w / total * s.y[i*size+k]
		}
	}
	return merged
}

// contradicts reports whether a summary of merged rows differs from a finer one by
// more than chance. The variance of the difference is the difference of their
// variances. Source: Hausman (1978).
func (s *summary) contradicts(fine *summary) bool {
	const leastVariance, falseAlarms = 0.1, 0.05
	n := len(s.coefficients)
	information := mat.NewSymDense(n, nil)
	for _, c := range fine.constraints {
		information.SymRankOne(information, 1, mat.NewVecDense(n, c.Weights))
	}
	root := lsq.Root(information, math.MaxFloat32)
	threshold := math.Sqrt(2 * math.Log(float64(n)/falseAlarms))
	return slices.ContainsFunc(s.constraints, func(c Constraint) bool {
		var spread mat.VecDense
		spread.MulVec(root.T(), mat.NewVecDense(n, c.Weights))
		difference := floats.Dot(c.Weights, fine.coefficients) - floats.Dot(c.Weights, s.coefficients)
		return math.Abs(difference) > threshold*math.Sqrt(max(1-mat.Dot(&spread, &spread), leastVariance))
	})
}
