package referee

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/models/internal/analytic"
	"github.com/headroom/headroom/models/internal/layered"
	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/papers"
	"github.com/headroom/headroom/models/internal/sim"
	"github.com/headroom/headroom/models/internal/tails"
)

// Each solver gets a network that it covers, and then a station that none has heard of.
func TestEverySolverRefusesWhatItDoesNotKnow(t *testing.T) {
	type net = *network.Network
	ctx := t.Context()
	errorOf := func(_ *network.Solution, err error) error { return err }
	solvers := map[string]func(net) error{
		"auto":  func(n net) error { return errorOf(analytic.Solve(ctx, n, analytic.Auto)) },
		"exact": func(n net) error { return errorOf(analytic.Solve(ctx, n, analytic.Exact)) },
		"sweep": func(n net) error {
			_, err := analytic.Sweep(ctx, n, 0, []float64{1, 2}, analytic.Auto)
			return err
		},
		"percentiles": func(n net) error {
			solved := network.ClassSolution{Throughput: 0.5, Response: 2, Active: 1, Residence: []float64{1, 1, 0}}
			return tails.Fill(ctx, n, &network.Solution{Classes: []network.ClassSolution{solved}, Stations: make([]network.StationSolution, 3)})
		},
		"layered": func(n net) error { return errorOf(layered.Solve(ctx, n, true)) },
		"simulate": func(n net) error {
			_, err := sim.Run(ctx, n, sim.Options{})
			return err
		},
		"finite-room":       func(n net) error { return errorOf(papers.FiniteRoom(n)) },
		"class-composition": func(n net) error { return errorOf(papers.ClassComposition(n)) },
		"job-mix":           func(n net) error { return errorOf(papers.JobMix(n)) },
		"serial-programs": func(n net) error {
			n.Classes[0].Demands[2] = 1
			return errorOf(papers.SerialPrograms(ctx, n))
		},
		"three-systems": func(n net) error {
			c := &n.Classes[0]
			c.Open, c.Rate, c.Population, c.Demands[1] = true, 0.5, 0, 0
			_, err := papers.NewThreeSystems(n)
			return err
		},
	}
	known := func() net {
		return &network.Network{
			Stations: []network.Station{
				{Name: "cpu", Discipline: network.Shared, Units: 1, Host: network.NoHost},
				{Name: "disk", Discipline: network.FCFS, Units: 1, Host: network.NoHost},
				{Name: "latch", Discipline: network.Lock, Units: 1, Separate: true, Host: 0},
			},
			Classes: []network.Class{{Name: "web", Population: 1, CV: 1, Demands: []float64{1, 1, 0}, Visits: []float64{1, 1, 1}}},
		}
	}
	for name, solve := range solvers {
		if err := solve(known()); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for want, change := range map[string]func(net){
			"the resource disk":  func(n net) { n.Stations[1].Discipline = 200 },
			"a setting of latch": func(n net) { n.Stations[2].Strategy = 200 },
		} {
			n := known()
			change(n)
			if err := solve(n); err == nil || !strings.Contains(err.Error(), "not cover "+want) {
				t.Errorf("%s: error = %v, want one that names %s", name, err, want)
			}
		}
	}
}
