package discrepancy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// processOf has residuals at 1 to 32 users, and is also asked about 64 and 4,096.
func processOf(residual func(users float64) float64) (p process, mean []float64) {
	loads := append(stats.Map(stats.Indexes(32), func(i int) float64 { return float64(i + 1) }), 64, 4096)
	kernel := correlations(&models.Site{Resources: []models.Resource{{Name: "cpu"}}}, stats.Map(loads, func(n float64) []models.Setting {
		return []models.Setting{addr.Of("web", models.Users).Set(n)}
	}))
	values := stats.Map(loads[:32], residual)
	p = newProcess(kernel, residuals{at: stats.Indexes(32), values: values, runs: slices.Repeat([]float64{1}, 32), noise: 0.01})
	return p, p.mean(values)
}

func TestASmoothDiscrepancyIsFollowedAndFadesWithDistance(t *testing.T) {
	truth := func(users float64) float64 { return 0.1 * math.Sin(math.Log(users)/2) }
	p, mean := processOf(truth)
	for i := range 32 {
		if want := truth(float64(i + 1)); math.Abs(mean[i]-want) > 0.005 {
			t.Errorf("at %d users the discrepancy is %.3f, want %.3f", i+1, mean[i], want)
		}
	}
	// 4,096 is 1.6 length scales from 32, where the kernel is about a half.
	if near, far := mean[32], mean[33]; near < 0.07 || math.Abs(far) > 0.6*near || !slices.IsSorted(p.deviations[31:]) {
		t.Errorf("beyond the runs it is %.3f and then %.3f, with deviations of %.3f", near, far, p.deviations[31:])
	}
}

func TestNoiseIsNotTakenForADiscrepancy(t *testing.T) {
	const noise = 0.05
	random := rand.New(rand.NewPCG(1, 2))
	p, mean := processOf(func(float64) float64 { return noise * random.NormFloat64() })
	if followed := floats.Norm(mean[:32], 2) / math.Sqrt(32); followed > noise/2 || math.Abs(p.noise/noise-1) > 0.3 {
		t.Errorf("found a discrepancy of %.3f and a noise of %.3f, want none and %g", followed, p.noise, noise)
	}
}
