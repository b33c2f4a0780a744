package curve

import (
	"cmp"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/headroom/headroom/models"
)

func siteOf(y System, c Config) *models.Site {
	return &models.Site{
		Resources: []models.Resource{
			{Name: "cpu", Kind: models.Processor, Count: cmp.Or(c.Cores, y.Units), Speed: c.Speed, Contention: y.Contention, Crowding: y.Crowding, Thrashing: y.Thrashing},
			{Name: "lock", Kind: models.Lock, Count: cmp.Or(c.Locks, y.Queues)},
			{Name: "delay", Kind: models.Delay},
		},
		Workloads: []models.Workload{{
			Name: "load", Class: models.Timesharing, Users: c.Users, Think: c.Think + y.Outside, MaxMPL: c.Pool,
			Demands: map[string]float64{"cpu": y.Demand, "lock": y.Serial, "delay": y.Delay},
		}},
	}
}

func TestSolverAgreesWithTheEngine(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		maybe := func(name string, low, high float64) float64 {
			if rapid.Bool().Draw(t, "no "+name) {
				return 0
			}
			return low * math.Pow(high/low, float64(rapid.IntRange(0, 100).Draw(t, name))/100)
		}
		y := System{
			Units: int(maybe("units", 1, 100)) + 1, Demand: 0.01, Contention: maybe("contention", 1e-3, 0.3), Crowding: maybe("crowding", 0.1, 1),
			Thrashing: maybe("thrashing", 1e-4, 0.03), Serial: maybe("serial", 1e-4, 0.02), Queues: int(maybe("queues", 1, 30)), Delay: maybe("delay", 1e-3, 1),
		}
		c := Config{Users: 1 + maybe("users", 0.5, 600), Think: maybe("think", 0.01, 3), Speed: maybe("speed", 0.5, 2), Pool: int(maybe("pool", 1, 60))}
		result, err := models.Solve(t.Context(), siteOf(y, c), models.Options{})
		if err != nil {
			t.Fatal(err)
		}
		tolerance := 1e-5
		if c.Pool > 0 {
			tolerance = 0.05 // both approximate a pool
		}
		got := y.Outcomes(c)[0]
		for a, x := range map[models.Address]float64{
			{Field: models.Throughput}:                got.Throughput,
			{Owner: "cpu", Field: models.Utilization}: got.Utilization,
		} {
			if want, _ := result.Measure(a); math.Abs(x/want.Value-1) > tolerance {
				t.Errorf("%s is %g, but the engine says %g", a, x, want.Value)
			}
		}
	})
}

func TestSolverKeepsNothingFromTheLastConfiguration(t *testing.T) {
	y := System{Units: 4, Demand: 0.01, Serial: 0.002, Delay: 0.02}
	configs := []Config{{Users: 90, Cores: 8}, {Users: 5, Cores: 2}, {Users: 40, Pool: 6, Think: 0.1}, {Users: 3, Pool: 6, Think: 0.1}, {Users: 70, Locks: 3}}
	for i, got := range y.Outcomes(configs...) {
		if want := y.Outcomes(configs[i])[0]; got != want {
			t.Errorf("%+v gives %+v in a series, and %+v alone", configs[i], got, want)
		}
	}
}

func TestSolverTakesAMillionUsers(t *testing.T) {
	y := System{Units: 8, Demand: 0.001}
	for users, want := range map[float64]float64{50_000: 50_000 / 10.001, 1e6: 8000} {
		if got := y.Outcomes(Config{Users: users, Think: 10})[0].Throughput; math.Abs(got/want-1) > 1e-4 {
			t.Errorf("%g users get %g/s, want %g/s", users, got, want)
		}
	}
}
