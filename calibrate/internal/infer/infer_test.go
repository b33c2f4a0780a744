package infer

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/regress"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

func batch() (site *models.Site, demand models.Address) {
	site = &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor}},
		Workloads: []models.Workload{{Name: "web", Class: models.Batch, Jobs: 1, Demands: map[string]float64{"cpu": 1}}},
	}
	return site, addr.Work(&site.Workloads[0], "cpu")
}

func around(demand models.Address, typical float64) func(*models.Site) (Prior, error) {
	return func(*models.Site) (Prior, error) {
		return Prior{Parameters: []Parameter{NewParameter(demand, typical, 0)}, Starts: [][]models.Setting{nil}}, nil
	}
}

// With n jobs on m units of 10 ms, the throughput is 100·min(n, m).
func TestAWholeNumberIsFoundBetweenThePowersOfTwo(t *testing.T) {
	site, demand := batch()
	count := addr.Of("cpu", models.Count)
	for _, units := range []float64{1, 3, 11, 23} {
		points := stats.Map([]float64{1, 2, 4, 8, 16, 32, 64}, func(n float64) dataset.Point {
			return dataset.Point{
				Settings: []models.Setting{addr.Of("web", models.Jobs).Set(n)},
				Seen:     map[models.Address]float64{addr.Of("web", models.Throughput): 100 * min(n, units)},
			}
		})
		readings, _ := NewReadings(points, addr.Of("web", models.Throughput), models.Address{})
		l := &Likelihood{Configurations: dataset.Configurations(points), Readings: []Readings{readings}}
		modes, err := Modes(t.Context(), l, Model{Site: site, Wholes: []Whole{{count, 1, 64}}, Prior: around(demand, 0.02)})
		if err != nil {
			t.Fatal(err)
		}
		if best := modes[0]; best.Site.Value(count).Number != units || math.Abs(best.Site.Value(demand).Number/0.01-1) > 0.005 || best.Weight < 0.9 {
			t.Errorf("of %g units, got %v and %v with a weight of %.2f", units, best.wholes, best.Settings(), best.Weight)
		}
	}
}

// A law that outweighs the prior makes the posterior normal, and two models that fit alike share it by their odds.
func TestDrawsFollowThePosterior(t *testing.T) {
	const mean, deviation = 0.01, 0.0002
	site, demand := batch()
	other := site.Clone()
	other.Resources[0].Count = 2
	l := &Likelihood{Laws: []dataset.Law{{
		Parameters: []models.Address{demand}, Constraints: []regress.Constraint{{Weights: []float64{1 / deviation}, Value: mean / deviation}},
	}}}
	modes, err := Modes(t.Context(), l, Model{Site: site, Prior: around(demand, mean)}, Model{Site: other, Penalty: math.Log(3), Prior: around(demand, mean)})
	if err != nil {
		t.Fatal(err)
	}
	for _, exact := range []bool{false, true} {
		draws, err := Draw(t.Context(), modes, Sampling{Draws: 2000, Exact: exact})
		if err != nil {
			t.Fatal(err)
		}
		m, s := stat.MeanStdDev(stats.Map(draws, func(s *models.Site) float64 { return s.Value(demand).Number }), nil)
		others := len(stats.Filter(draws, func(s *models.Site) bool { return s.Resources[0].Count == 2 }))
		if math.Abs(m-mean) > deviation/10 || math.Abs(s/deviation-1) > 0.08 || others != 500 {
			t.Errorf("exact %t: got %.5f ± %.5f and %d of the other model, want %g ± %g and 500", exact, m, s, others, mean, deviation)
		}
	}
}
