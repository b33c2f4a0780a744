package curve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// No structure has quite the shape of a real system. The log of a measurement is taken
// to be the structure's, plus a stray that nearby configurations share, plus noise.
// Source: Kennedy and O'Hagan, JRSS B 63(3), 2001. Dense measurements then count for no
// more than they are worth, and a prediction leans on the measurements nearest to it.

// usualStray is the standard deviation of the stray, before any measurement.
const usualStray = 0.11

// likeness is the correlation of the strays at two configurations.
func likeness(a, b coordinates) float64 {
	// On another machine, a stray recurs mostly at the same load per core, and else at the same load.
	const perCore, machineReach = 0.7, 3
	load, cores := a[0]-b[0], a[1]-b[1]
	along := perCore*alongLoad(load-cores) + (1-perCore)*alongLoad(load)
	return along * math.Exp(-floats.Distance(a[1:], b[1:], 2)/machineReach)
}

// alongLoad is mostly smooth (Matérn 3/2), so a trend carries on for a while, and partly
// rough (Ornstein-Uhlenbeck), for kinks.
func alongLoad(logRatio float64) float64 {
	const rough, reach = 0.15, 3
	d := math.Abs(logRatio) / reach
	return (1 + (1-rough)*d) * math.Exp(-d)
}

// A field is the covariance of the levels' errors, for one ratio of noise to stray and
// a stray of size 1.
type field struct {
	root           [][]float64 // the rows of its Cholesky factor, to the diagonal
	logDeterminant float64     // of root
}

func newField(levels []level, noise float64) field {
	places := placesOf(levels)
	covariance := mat.NewSymDense(len(levels), nil)
	for i, l := range levels {
		for j := range i {
			covariance.SetSym(i, j, likeness(places[i], places[j]))
		}
		const lasting = 0.25 // the share of the noise that repeating a run does not average out
		doubt := l.doubt / usualStray
		covariance.SetSym(i, i, 1+noise*noise*(lasting+(1-lasting)/float64(l.runs))+doubt*doubt)
	}
	var cholesky mat.Cholesky
	var root mat.TriDense
	cholesky.Factorize(covariance) // the noise keeps it positive definite
	cholesky.LTo(&root)
	f := field{logDeterminant: cholesky.LogDet() / 2}
	for i := range levels {
		f.root = append(f.root, mat.Row(nil, i, &root)[:i+1])
	}
	return f
}

func placesOf(levels []level) []coordinates {
	places := make([]coordinates, len(levels))
	for i, l := range levels {
		places[i] = l.coordinates()
	}
	return places
}

// whiten turns each error into its surprise, given those before it.
func (f *field) whiten(errors []float64) {
	for i, row := range f.root {
		errors[i] = (errors[i] - floats.Dot(row[:i], errors[:i])) / row[i]
	}
}

// freedom is that of the Student's t that surprises follow.
const freedom = 4.0

// logDensity has heavy tails, so that one jump in the
// measurements does not bend the whole fit.
func (f *field) logDensity(surprises []float64, size float64) float64 {
	sum, product, scale := 0.0, 1.0, 1/(freedom*size*size)
	for _, z := range surprises {
		if product *= 1 + z*z*scale; product > 1e200 {
			sum, product = sum+math.Log(product), 1
		}
	}
	return -(freedom+1)/2*(sum+math.Log(product)) - f.logDeterminant - float64(len(surprises))*math.Log(size)
}

// A bearing says what the levels' surprises mean for the stray at another configuration.
type bearing struct {
	weights []float64 // the stray's mean is their product with the surprises
	doubt   float64   // its standard deviation
}

// bearing takes the likeness of the configuration to each level.
func (f *field) bearing(likenesses []float64) bearing {
	weights := slices.Clone(likenesses)
	f.whiten(weights)
	return bearing{weights, math.Sqrt(max(1-floats.Dot(weights, weights), 0))}
}
