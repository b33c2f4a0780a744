package regress

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A day is made as y = 0.01·a + 0.03·b + 0.1, and then spoilt.
type day struct {
	x *mat.Dense
	y []float64
}

func truth() []float64 { return []float64{0.01, 0.03, 0.1} }

func newDay(rows int, random *rand.Rand) day {
	d := day{mat.NewDense(rows, 3, nil), make([]float64, rows)}
	for i := range rows {
		phase := 2 * math.Pi * float64(i) / float64(rows)
		d.x.SetRow(i, []float64{20 - 15*math.Cos(phase), 8 - 3*math.Cos(phase) + 4*math.Sin(3*phase), 1})
		d.y[i] = floats.Dot(d.x.RawRowView(i), truth()) + 0.01*random.NormFloat64()
	}
	return d
}

func (d day) fit(t *testing.T) *Fit {
	t.Helper()
	fit, err := Robust(t.Context(), d.x, d.y, 0.002)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func checkSlopes(t *testing.T, fit *Fit, within float64) {
	t.Helper()
	for j, want := range truth()[:2] {
		if got := fit.Coefficients[j]; math.Abs(got/want-1) > within {
			t.Errorf("coefficient %d is %.4f, want %.4f", j, got, want)
		}
	}
}

func TestABackupInTheQuietHoursIsLeftOut(t *testing.T) {
	d := newDay(480, rand.New(rand.NewPCG(1, 1)))
	const backup = 96
	floats.AddConst(0.3, d.y[:backup])
	fit := d.fit(t)
	checkSlopes(t, fit, 0.03)
	for i, odd := range fit.Outlier {
		if odd != (i < backup) {
			t.Fatalf("row %d: outlier is %t", i, odd)
		}
	}
}

func TestARareHeavyClassIsNoOutlier(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	d := newDay(300, random)
	for i := range d.y {
		if i%15 != 0 {
			d.y[i] -= truth()[1] * d.x.At(i, 1)
			d.x.Set(i, 1, 0)
		}
	}
	checkSlopes(t, d.fit(t), 0.04)
}

func TestErrorsInTheColumnsDoNotFlattenTheFit(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	d := newDay(2000, random)
	for i := range d.y {
		d.x.Set(i, 0, d.x.At(i, 0)+3*random.NormFloat64())
		d.x.Set(i, 1, d.x.At(i, 1)+2*random.NormFloat64()) // unmerged, this would cost a third of the slope
	}
	checkSlopes(t, d.fit(t), 0.08)
}

func TestColumnsThatMoveTogetherGiveOneConstraint(t *testing.T) {
	d := day{mat.NewDense(30, 2, nil), make([]float64, 30)}
	for i := range d.y {
		d.x.SetRow(i, []float64{3 * float64(i+1), float64(i + 1)})
		d.y[i] = 0.02 * float64(i+1)
	}
	constraints := d.fit(t).Constraints
	if len(constraints) != 1 {
		t.Fatalf("got %d constraints, want 1", len(constraints))
	}
	for _, beta := range [][]float64{{0, 0.02}, {0.005, 0.005}} {
		if miss := floats.Dot(constraints[0].Weights, beta) - constraints[0].Value; math.Abs(miss) > 1e-3 {
			t.Errorf("%v misses by %g, but explains every row", beta, miss)
		}
	}
}

// The truth should miss each constraint by about 1, even when the noise drifts.
func TestConstraintsAllowForDrift(t *testing.T) {
	const days, memory = 60, 0.8
	var squares, n float64
	for seed := range uint64(days) {
		random := rand.New(rand.NewPCG(seed, 4))
		d, drift := newDay(600, random), 0.0
		for i := range d.y {
			drift = memory*drift + 0.01*random.NormFloat64()
			d.y[i] += drift
		}
		for _, c := range d.fit(t).Constraints {
			miss := floats.Dot(c.Weights, truth()) - c.Value
			squares, n = squares+miss*miss, n+1
		}
	}
	if size := math.Sqrt(squares / n); size < 0.7 || size > 1.3 {
		t.Errorf("the truth misses by %.2f standard errors, want about 1; ignoring the drift gives 2.6", size)
	}
}
