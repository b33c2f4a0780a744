package configs_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

var systems = flag.Int("systems", 20, "random systems that TestPlansHold plans for")

// A knownSystem is measured on a few cores, and then has to take several times the load.
type knownSystem struct {
	site   *models.Site
	random *rand.Rand
}

func (s knownSystem) between(low, high float64) float64 {
	return low * math.Pow(high/low, s.random.Float64())
}

func (s knownSystem) noisy(x, share float64) float64 {
	return x * math.Exp(share*s.random.NormFloat64())
}

func ofWeb(f models.Field) models.Address { return models.Address{Owner: "web", Field: f} }
func ofCPU(f models.Field) models.Address { return models.Address{Owner: "cpu", Field: f} }

func newKnownSystem(seed uint64) knownSystem {
	s := knownSystem{random: rand.New(rand.NewPCG(seed, 11))}
	demand := s.between(0.005, 0.05)
	s.site = &models.Site{
		Resources: []models.Resource{
			{Name: "cpu", Kind: models.Processor, Count: 2 << s.random.IntN(3), Contention: s.between(0.0001, 0.002)},
			{Name: "calls", Kind: models.Delay},
		},
		Workloads: []models.Workload{{
			Name: "web", Class: models.Transaction, Variability: new(s.between(0.5, 1.5)),
			Demands: map[string]float64{"cpu": demand, "calls": demand * s.between(0.2, 4)},
		}},
	}
	return s
}

// truth is +Inf under overload.
func (s knownSystem) truth(t *testing.T, a models.Address, settings ...models.Setting) float64 {
	t.Helper()
	results, err := models.SolveEach(t.Context(), s.site, [][]models.Setting{settings}, models.Options{Percentiles: a.Field.IsPercentile()})
	if err != nil {
		t.Fatal(err)
	}
	if e, ok := results[0].Measure(a); ok {
		return e.Value
	}
	return math.Inf(1)
}

func (s knownSystem) capacity() float64 {
	return float64(s.site.Resources[0].Count) / s.site.Workloads[0].Demands["cpu"]
}

// halfAnHour is at 10% to 55% utilization.
func (s knownSystem) halfAnHour(t *testing.T) *ingest.Observations {
	seen := &ingest.Observations{Measures: []models.Address{ofWeb(models.Throughput), ofCPU(models.Utilization), ofWeb(models.Response), ofWeb(models.P95)}}
	for i := range 30 {
		rate := ofWeb(models.Rate).Set(s.between(0.1, 0.55) * s.capacity())
		row := ingest.Observation{Time: time.Unix(int64(60*(i+1)), 0), Duration: 60, Settings: []models.Setting{ofCPU(models.Count).Set(float64(s.site.Resources[0].Count))}}
		for j, noise := range []float64{0.01, 0.03, 0.04, 0.06} {
			row.Values = append(row.Values, s.noisy(s.truth(t, seen.Measures[j], rate), noise))
		}
		seen.Rows = append(seen.Rows, row)
	}
	return seen
}

// TestPlansHold prints the figures of docs/accuracy.md with -v. By the day of the
// plan, each demand has drifted, and more cores contend more than the few that were measured.
func TestPlansHold(t *testing.T) {
	var held, lean, both int
	for seed := range uint64(*systems) {
		s := newKnownSystem(seed)
		c, err := calibrate.Fit(t.Context(), nil, s.halfAnHour(t), calibrate.Options{})
		if err != nil {
			t.Fatal(err)
		}
		limit := s.between(1.2, 2) * s.truth(t, ofWeb(models.P95), ofWeb(models.Rate).Set(0.1*s.capacity()))
		rate := ofWeb(models.Rate).Set(s.between(1.5, 3) * s.capacity())
		e, err := c.Ensemble.With(rate)
		if err != nil {
			t.Fatal(err)
		}
		plan, err := planner.Search(t.Context(), e, planner.Question{Targets: []planner.Target{{Measure: ofWeb(models.P95), Limit: limit}}, Confidence: 0.9}, planner.Options{})
		if err != nil || plan.Best == nil {
			t.Logf("system %d has no plan (%v)", seed, err)
			continue
		}
		for _, resource := range []string{"cpu", "calls"} {
			s.site.Workloads[0].Demands[resource] = s.noisy(s.site.Workloads[0].Demands[resource], 0.03)
		}
		needed := 1.0
		for needed < 200 && s.truth(t, ofWeb(models.P95), rate, ofCPU(models.Count).Set(needed)) > limit {
			needed++
		}
		bought := plan.Best.Cost
		if bought >= needed {
			held++
		}
		if bought <= 1.15*needed+1 {
			lean++
		}
		if bought >= needed && bought <= 1.15*needed+1 {
			both++
		}
	}
	t.Logf("of %d plans, %d held, %d had at most 15%% and one core to spare, and %d did both", *systems, held, lean, both)
	if 10*both < 9**systems {
		t.Error("want nine in ten to do both")
	}
}
