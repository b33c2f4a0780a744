package smc

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func problem(likelihood func([]float64) float64) Problem {
	return Problem{Dimensions: 2, NewLikelihood: func() func([]float64) float64 { return likelihood }, Particles: 2000, Moves: 8, Seed: 1}
}

func bell(x, mean, deviation float64) float64 {
	z := (x - mean) / deviation
	return -z*z/2 - math.Log(deviation)
}

func firsts(t *testing.T, p Problem) []float64 {
	t.Helper()
	points, err := Sample(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, len(points))
	for i, point := range points {
		values[i] = point[0]
	}
	return values
}

func TestFollowsANarrowRidge(t *testing.T) {
	values := firsts(t, problem(func(p []float64) float64 { return bell(p[0], 0.4, 0.05) + bell(p[1], p[0], 0.001) }))
	if mean, deviation := stat.MeanStdDev(values, nil); math.Abs(mean-0.4) > 0.005 || math.Abs(deviation-0.05) > 0.005 {
		t.Errorf("mean %.4f and deviation %.4f, want 0.4 and 0.05", mean, deviation)
	}
}

// The narrow mode is the higher one, but holds a quarter of the evidence.
func TestWeighsModesByEvidence(t *testing.T) {
	values := firsts(t, problem(func(p []float64) float64 {
		return math.Log(0.25*math.Exp(bell(p[0], 0.2, 0.003)) + 0.75*math.Exp(bell(p[0], 0.7, 0.04)))
	}))
	var narrow float64
	for _, x := range values {
		if x < 0.4 {
			narrow += 1 / float64(len(values))
		}
	}
	if math.Abs(narrow-0.25) > 0.06 {
		t.Errorf("the narrow mode has %.2f of the draws, want 0.25", narrow)
	}
}

func TestSameDrawsOnAnyNumberOfCores(t *testing.T) {
	p := problem(func(p []float64) float64 { return bell(p[0], 0.5, 0.01) })
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := firsts(t, p)
	runtime.GOMAXPROCS(8)
	if !reflect.DeepEqual(one, firsts(t, p)) {
		t.Error("the draws differ")
	}
}

func TestRefusals(t *testing.T) {
	if _, err := Sample(t.Context(), problem(func([]float64) float64 { return math.NaN() })); !errors.Is(err, ErrImpossible) {
		t.Errorf("with no finite likelihood: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Sample(ctx, problem(func([]float64) float64 { return 0 })); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}
