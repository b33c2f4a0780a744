package calibrate_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func anySite(random *rand.Rand) *models.Site {
	site := with(openSite(pick(random, 1, 4)), "x", pick(random, models.Channel, models.Delay, models.Lock))
	site.Workloads = []models.Workload{pick(random,
		models.Workload{Name: "a", Class: models.Transaction, Rate: 5},
		models.Workload{Name: "a", Class: models.Transaction, Rate: 5, Demands: map[string]float64{"cpu": 0.01}},
		models.Workload{Name: "a", Class: models.Timesharing, Users: 3, Think: 0.1},
		models.Workload{Name: "a", Class: models.Batch, Jobs: 2},
	)}
	if random.IntN(3) == 0 {
		site.Workloads = append(site.Workloads, models.Workload{Name: "b", Class: models.Transaction, Rate: 1})
	}
	if random.IntN(2) == 0 {
		site.Unknown = unknown(pick(random, "cpu.speed", "cpu.contention", "cpu.background", "cpu.eta", "a.variability", "a.visits.x"))
	}
	return site
}

// anyObservations have gaps, zeros and values that obey no law.
func anyObservations(random *rand.Rand) *ingest.Observations {
	columns := slices.DeleteFunc([]string{
		pick(random, "a.users", "a.rate", "a.jobs"), "cpu.count", "cpu.utilization", "cpu.useful", "x.queue",
		"a.throughput", "a.response", "a.response_cv", "a.failures", pick(random, "a.p95", "response", "throughput"),
	}, func(string) bool { return random.IntN(5) < 2 })
	seen := intervals(strings.Join(columns, " "), pick(random, 1, 2, 5, 12), time.Minute, func(int) (row []float64) {
		for _, column := range columns {
			switch x := random.Float64(); {
			case at(column).Field.IsSetting():
				row = append(row, pick(random, 1., 2, 6))
			case at(column).Field == models.Throughput:
				row = append(row, pick(random, 20*x, 20*x, 20*x, 300, 0, math.NaN()))
			default:
				row = append(row, pick(random, x, x, x, x/1e6, 1, 0, math.NaN()))
			}
		}
		return row
	})
	if random.IntN(2) == 0 {
		for i := range seen.Rows {
			seen.Rows[i].Time = time.Time{}
		}
	}
	return seen
}

func TestAnyMeasurementsGiveAUsableSiteOrAnError(t *testing.T) {
	for _, seed := range append(stats.Indexes(60), 772, 2005) {
		random := seeded(uint64(seed))
		site, seen := pick(random, anySite(random), anySite(random), anySite(random), nil), anyObservations(random)
		checkUsable(t, seed, site, seen)
	}
}

// anyObservations seldom makes a load test.
func TestAnyCurveGivesAUsableSiteOrAnError(t *testing.T) {
	for _, seed := range append(stats.Indexes(20), 395) {
		random := seeded(uint64(seed))
		columns := slices.DeleteFunc([]string{"cpu.count", "max_mpl", "think", "row.count", "response", "p95", "cpu.utilization"},
			func(string) bool { return random.IntN(4) > 0 })
		columns = append(columns, pick(random, "users", "users", "jobs"), "throughput")
		seen := runsAt(strings.Join(columns, " "), make([]float64, pick(random, 1, 2, 4, 9)), func(float64) (row []float64) {
			for _, column := range columns {
				switch x := random.Float64(); {
				case column == "users" || column == "jobs":
					row = append(row, pick(random, 0, 0.5, 1, 2, 5, 20, 60))
				case at(column).Field.IsSetting():
					row = append(row, pick(random, 1., 2, 6))
				case column == "throughput":
					row = append(row, pick(random, 100, 100*x, 100*x, x/100, 0, math.NaN()))
				default:
					row = append(row, pick(random, x, x, x/1e3, 0, math.NaN()))
				}
			}
			return row
		})
		checkUsable(t, seed, nil, seen)
	}
}

func checkUsable(t *testing.T, seed int, site *models.Site, seen *ingest.Observations) {
	t.Helper()
	c, err := calibrate.Fit(t.Context(), site, seen, calibrate.Options{Assess: seed%4 == 0})
	if err != nil {
		return
	}
	for _, p := range c.Parameters {
		if !(0 <= p.Low && p.Low <= p.Value && p.Value <= p.High) || math.IsInf(p.Value, 0) {
			t.Errorf("seed %d: %+v", seed, p)
		}
	}
	for _, s := range append(c.Ensemble.Draws, c.Ensemble.Site) {
		if err := s.Validate(); err != nil || len(s.Unknowns()) > 0 {
			t.Fatalf("seed %d: %v, with unknowns %v", seed, err, s.Unknowns())
		}
	}
	if _, err := models.Solve(t.Context(), c.Ensemble.Site, models.Options{}); err != nil {
		t.Errorf("seed %d: %v", seed, err)
	}
	if said := strings.Join(slices.Concat(c.Findings, c.Warnings, []string{c.NextRun}), "\n"); strings.Contains(said, "unknown ") || strings.Contains(said, "%!") {
		t.Errorf("seed %d: a message lacks its number:\n%s", seed, said)
	}
}
