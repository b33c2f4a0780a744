package tails

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom/headroom/models/internal/network"
)

// single is one class at one station.
type single struct {
	discipline          network.Discipline
	units, limit, users int
	rate, think, demand float64
}

// solve gives the exact means, from the birth-death chain.
func (s single) solve(cv float64) (*network.Network, *network.Solution) {
	net := &network.Network{
		Stations: []network.Station{{Discipline: s.discipline, Units: max(s.units, 1), Host: network.NoHost}},
		Classes: []network.Class{{
			Open: s.users == 0, Rate: s.rate, Population: float64(s.users), Think: s.think, Limit: s.limit,
			Demands: []float64{s.demand}, Visits: []float64{1}, CV: cv,
		}},
	}
	admitted := func(n int) int {
		if s.limit > 0 {
			return min(n, s.limit)
		}
		return n
	}
	logs := []float64{0}
	for n := 0; n < s.users || s.users == 0 && n < 3000; n++ {
		arrivals := s.rate
		if s.users > 0 {
			arrivals = float64(s.users-n) / s.think
		}
		logs = append(logs, logs[n]+math.Log(arrivals*s.demand/net.Stations[0].Rate(admitted(n+1))))
	}
	var c network.ClassSolution
	total := floats.LogSumExp(logs)
	for n := range logs {
		p := math.Exp(logs[n] - total)
		c.Present = append(c.Present, p)
		c.Active += p * float64(admitted(n))
		c.Waiting += p * float64(n-admitted(n))
		if n > 0 {
			c.Throughput += p * net.Stations[0].Rate(admitted(n)) / s.demand
		}
	}
	c.Response, c.Residence = (c.Active+c.Waiting)/c.Throughput, []float64{c.Active / c.Throughput}
	station := network.StationSolution{Utilization: c.Throughput * s.demand / float64(net.Stations[0].Units), Queue: c.Active}
	return net, &network.Solution{Classes: []network.ClassSolution{c}, Stations: []network.StationSolution{station}}
}

func percentilesOf(t *testing.T, net *network.Network, solution *network.Solution) []float64 {
	t.Helper()
	if err := Fill(t.Context(), net, solution); err != nil {
		t.Fatal(err)
	}
	return solution.Classes[0].Percentiles
}

func checkClose(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within*want) {
		t.Errorf("%s = %.5g, want %.5g within %g%% (off by %.1f%%)", what, got, want, 100*within, 100*(got/want-1))
	}
}

// The figures are from the absorbing Markov chain of a tagged job.
func TestOneResource(t *testing.T) {
	const shared, fcfs, delay = network.Shared, network.FCFS, network.Delay
	for _, tc := range []struct {
		single
		p50, p95, p99 float64
	}{
		{single{shared, 3, 0, 0, 31.552, 0, 0.0721}, 0.076241, 0.43385, 0.79544},
		{single{shared, 2, 0, 0, 74.692, 0, 0.0192}, 0.022283, 0.13551, 0.25252},
		{single{shared, 7, 0, 84, 0, 4.599, 0.286}, 0.2159, 0.96361, 1.5097},
		{single{shared, 2, 0, 24, 0, 0.948, 0.0792}, 0.1068, 0.5992, 1.008},
		{single{shared, 3, 0, 36, 0, 1.093, 0.0782}, 0.077451, 0.39793, 0.66681},
		{single{fcfs, 7, 0, 84, 0, 0.992, 0.0844}, 0.10959, 0.32984, 0.46688},
		{single{fcfs, 1, 0, 0, 7.078, 0, 0.109}, 0.33065, 1.429, 2.1968},
		{single{fcfs, 2, 0, 0, 9.547, 0, 0.141}, 0.19077, 0.72911, 1.0841},
		{single{fcfs, 8, 0, 0, 21.375, 0, 0.246}, 0.1914, 0.76458, 1.1606},
		{single{delay, 0, 2, 24, 0, 1.977, 0.117}, 0.13626, 0.49496, 0.71446},
		{single{delay, 0, 8, 96, 0, 0.307, 0.0295}, 0.053217, 0.13381, 0.18178},
		{single{delay, 0, 5, 0, 25.102, 0, 0.122}, 0.1011, 0.39325, 0.59059},
	} {
		t.Run(fmt.Sprint(tc.single), func(t *testing.T) {
			net, solution := tc.solve(1)
			got := percentilesOf(t, net, solution)
			checkClose(t, "p50", got[0], tc.p50, 0.03)
			checkClose(t, "p95", got[2], tc.p95, 0.03)
			checkClose(t, "p99", got[3], tc.p99, 0.03)
		})
	}
}

func TestServiceAloneIsGamma(t *testing.T) {
	for _, cv := range []float64{0.05, 0.3, 1, 1.4, 2} {
		net, solution := single{discipline: network.Delay, rate: 1, demand: 2}.solve(cv)
		want := distuv.Gamma{Alpha: 1 / (cv * cv), Beta: 1 / (2 * cv * cv)}
		for i, got := range percentilesOf(t, net, solution) {
			level := network.Levels()[i]
			checkClose(t, fmt.Sprintf("variability %g, level %g", cv, level), got, want.Quantile(level), 0.03)
		}
	}
}

// A geometric number of exponential visits takes an exponential time, however short each is.
func TestCountlessVisits(t *testing.T) {
	for _, visits := range []float64{2, 1e3, 1e7} {
		net, solution := single{discipline: network.Delay, rate: 1, demand: 2}.solve(1)
		net.Classes[0].Visits[0] = visits
		for i, got := range percentilesOf(t, net, solution) {
			checkClose(t, fmt.Sprint(visits, " visits"), got, -2*math.Log(1-network.Levels()[i]), 0.03)
		}
	}
}

// In heavy traffic the response of M/M/1 with sharing is the product of two
// exponential variables, whose tail is 2√t·K₁(2√t).
func TestHeavyTraffic(t *testing.T) {
	net, solution := single{discipline: network.Shared, units: 1, rate: 0.995, demand: 1}.solve(1)
	for i, got := range percentilesOf(t, net, solution) {
		checkClose(t, "percentile", got, 200*[]float64{0.3951, 2.5830, 3.9970, 8.3150, 16.935}[i], 0.03)
	}
}

func TestGammaQuantile(t *testing.T) {
	for _, shape := range []float64{0.01, 0.1, 0.25, 0.6, 0.999} {
		for _, score := range scores {
			if x := gammaQuantile(shape, score); x > 1e-300 {
				checkClose(t, fmt.Sprint("probability at shape ", shape), mathext.GammaIncReg(shape, x), distuv.UnitNormal.CDF(score), 1e-5)
			}
		}
	}
}

func TestNoWorkTakesNoTime(t *testing.T) {
	net, solution := single{discipline: network.Shared, units: 1, rate: 0.5, demand: 1}.solve(1)
	net.Classes[0].Demands[0], solution.Classes[0].Residence[0], solution.Classes[0].Response = 0, 0, 0
	if got := percentilesOf(t, net, solution); !slices.Equal(got, []float64{0, 0, 0, 0, 0}) {
		t.Errorf("percentiles = %v, want all 0", got)
	}
}

func TestLimitWithoutItsDistribution(t *testing.T) {
	net, solution := single{network.Delay, 0, 8, 96, 0, 0.307, 0.0295}.solve(1)
	solution.Classes[0].Present = nil
	checkClose(t, "p95", percentilesOf(t, net, solution)[2], 0.13381, 0.03)
}

func BenchmarkFill(b *testing.B) {
	for name, s := range map[string]single{
		"processor":   {discipline: network.Shared, units: 4, rate: 3.2, demand: 1},
		"channel":     {discipline: network.FCFS, units: 4, rate: 3.2, demand: 1},
		"limit":       {discipline: network.Shared, units: 4, limit: 8, rate: 3.2, demand: 1},
		"20000-users": {discipline: network.Shared, units: 64, users: 20000, think: 300, demand: 1},
	} {
		net, solution := s.solve(1.2)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := Fill(b.Context(), net, solution); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
