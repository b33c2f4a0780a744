package papers

import (
	"strings"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func TestRefusalsNameTheCause(t *testing.T) {
	type net = *network.Network
	finite := func() (solver, net) { return FiniteRoom, room(3, 2, 1) }
	serial := func() (solver, net) { return serialPrograms, king{3, 2, 1, 1, 1, 1, 0.5, network.Switch}.network() }
	composed := func() (solver, net) {
		return ClassComposition, centralServer(transaction("tp", 1, 2, 0.1, 0.1), timesharing("ts", 4, 1, 2, 0.1, 0.1))
	}
	mix := func() (solver, net) { return JobMix, dualProcessor(1, 1) }
	for _, tc := range []struct {
		paper  func() (solver, net)
		change func(net)
		want   string
	}{
		{finite, func(n net) { n.Classes[0].Think = 1 }, "batch.think"},
		{finite, func(n net) { n.Classes[0].Open = true }, "batch.rate"},
		{finite, func(n net) { n.Classes[0].Limit = 2 }, "batch.max_mpl"},
		{finite, func(n net) { n.Classes[0].Population = 2.5 }, "fractional"},
		{finite, func(n net) { n.Classes[0].Population = 1e12 }, "too many jobs"},
		{finite, func(n net) { n.Classes = append(n.Classes, batch("more", 1, 1, 1)) }, "further workload more"},
		{finite, func(n net) { n.Classes[0].Demands[1] = 0 }, "no demand at a channel"},
		{finite, func(n net) { n.Stations[1].Separate = true }, "io.pooled=false"},
		{finite, func(n net) { n.Stations[0].Thrashing, n.Stations[1].Background = 0.1, 0.1 }, "cpu.thrashing, nor io.background"},
		{serial, func(n net) { n.Stations[1].Strategy = network.Spin }, "latch.strategy=spin"},
		{serial, func(n net) { n.Stations[1].SwitchCost = 0.1 }, "latch.switch_cost"},
		{serial, func(n net) { n.Stations[1].Host = network.NoHost }, "latch, which does not run"},
		{serial, func(n net) { n.Stations[2].Units = 2 }, "io.count=2"},
		{serial, func(n net) { n.Classes[0].Visits[1] = 0.5 }, "batch.visits.latch"},
		{serial, func(n net) { n.Classes[0].Population = 1000 }, "too many jobs"},
		{composed, func(n net) { n.Classes[0].Limit = 0 }, "tp without a max_mpl"},
		{composed, func(n net) { n.Classes[1].CV = 2 }, "ts.variability"},
		{composed, func(n net) { n.Stations[0].Units = 4 }, "cpu.count=4"},
		{composed, func(n net) { n.Stations[1].Discipline = network.Delay }, "the delay io"},
		{composed, func(n net) { n.Classes[0].Limit = 1e9 }, "too many"},
		{composed, func(n net) { n.Classes[1].Population = 1e15 }, "too many"},
		{mix, func(n net) { n.Classes[1] = batch("b", 2, 0, 1, 1) }, "b beside a"},
		{mix, func(n net) { n.Classes[0].Limit = 9 }, "a.max_mpl"},
		{mix, func(n net) { n.Stations[2].Rates = []float64{1, 2} }, "io.rates"},
	} {
		solve, n := tc.paper()
		solve.must(t, n)
		tc.change(n)
		if _, err := solve(n); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("error = %v, want one that says %q", err, tc.want)
		}
	}
}

func TestUnvisitedStationsAreIgnored(t *testing.T) {
	net := room(1, 1, 1)
	net.Stations = append(net.Stations, network.Station{Name: "spare", Discipline: network.Lock, Units: 2, Thrashing: 1})
	net.Classes[0].Demands = append(net.Classes[0].Demands, 0)
	checkClose(t, "α", alpha(t, net), 0.5, 1e-12)
}
