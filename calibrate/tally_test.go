package calibrate_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/lsq"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// A tally scores predictions against what then happened, in relative terms.
type tally struct{ errors, widths, covered, uslErrors []float64 }

func (s *tally) add(e models.Estimate, truth float64) {
	covered := 0.0
	if e.Low <= truth && truth <= e.High {
		covered = 1
	}
	s.join(tally{errors: []float64{math.Abs(e.Value/truth - 1)}, widths: []float64{(e.High - e.Low) / e.Value}, covered: []float64{covered}})
}

func (s *tally) addUSL(predicted, truth float64) {
	s.uslErrors = append(s.uslErrors, math.Abs(predicted/truth-1))
}

func (s *tally) join(other tally) {
	s.errors, s.uslErrors = append(s.errors, other.errors...), append(s.uslErrors, other.uslErrors...)
	s.widths, s.covered = append(s.widths, other.widths...), append(s.covered, other.covered...)
}

func (s *tally) log(t *testing.T, name string) {
	t.Helper()
	spread := func(errors []float64) string {
		return fmt.Sprintf("median %.1f%%, 9 in 10 %.0f%%, worst %.0f%%", 100*stats.Median(errors), 100*stats.Quantile(errors, 0.9), 100*slices.Max(errors))
	}
	text := fmt.Sprintf("%s | %d predictions | %s | held %.0f%%, width %.0f%%", name, len(s.errors), spread(s.errors), 100*stat.Mean(s.covered, nil), 100*stats.Median(s.widths))
	if s.uslErrors != nil {
		text += " | USL " + spread(s.uslErrors)
	}
	t.Log(text)
}

func (s *tally) require(t *testing.T, name string, medianError, coverage, medianWidth float64) {
	t.Helper()
	s.log(t, name)
	if stats.Median(s.errors) > medianError || stat.Mean(s.covered, nil) < coverage || stats.Median(s.widths) > medianWidth {
		t.Errorf("%s: want a median error of at most %g, and a coverage of at least %g at a median width of at most %g", name, medianError, coverage, medianWidth)
	}
}

// usl is Gunther's Universal Scalability Law.
func usl(users, alone, contention, coherency float64) float64 {
	return alone * users / (1 + contention*(users-1) + coherency*users*(users-1))
}

// fitUSL fits the law by least squares. It knows only the population.
func fitUSL(t *testing.T, rows []ingest.Observation, column int) func(users float64) float64 {
	t.Helper()
	var alone float64
	for _, row := range rows {
		alone = max(alone, row.Values[column]/ran(row, models.Users).Number)
	}
	law := func(users float64, logs []float64) float64 {
		return usl(users, alone*math.Exp(logs[0]), math.Exp(logs[1]), math.Exp(logs[2]))
	}
	problem := &lsq.Problem{
		Size: len(rows), Lower: []float64{-9, -25, -25}, Upper: []float64{9, 0, 0}, MaxIterations: 300,
		Residuals: func(dst, logs []float64) {
			for i, row := range rows {
				dst[i] = (law(ran(row, models.Users).Number, logs) - row.Values[column]) / alone
			}
		},
	}
	solution := &lsq.Solution{Cost: math.Inf(1)}
	for _, start := range [][]float64{{0, -1, -5}, {0, -3, -8}, {0, -6, -13}} {
		s, err := lsq.Solve(t.Context(), problem, start)
		if err != nil {
			t.Fatal(err)
		}
		if s.Cost < solution.Cost {
			solution = s
		}
	}
	return func(users float64) float64 { return law(users, solution.X) }
}
