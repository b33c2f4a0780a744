package papers

import (
	"context"
	"errors"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/headroom/headroom/models/internal/network"
)

// king holds the paper's parameters, under its names.
type king struct {
	N, M, K      int
	A, B, C, pIO float64
	strategy     network.Strategy
}

func (k king) network() *network.Network {
	m := float64(k.M)
	class := batch("batch", float64(k.N), k.A*m/k.pIO, k.B*m/k.pIO, k.C)
	class.Visits = []float64{1, 1 / k.pIO, 1}
	latch := network.Station{Name: "latch", Discipline: network.Lock, Units: k.K, Separate: true, Host: 0, Strategy: k.strategy}
	return &network.Network{Stations: []network.Station{processor("cpu", k.M), latch, channel("io")}, Classes: []network.Class{class}}
}

func serialPrograms(net *network.Network) (*network.Solution, error) {
	return SerialPrograms(context.Background(), net)
}

func (k king) solve(t reporter) *network.Solution {
	t.Helper()
	return solver(serialPrograms).must(t, k.network())
}

// throughput is the paper's T, the share of the processors that does useful work.
func (k king) throughput(t reporter) float64 {
	t.Helper()
	return k.solve(t).Classes[0].Throughput * (k.A + k.B) / k.pIO
}

func (k king) with(strategy network.Strategy) king {
	k.strategy = strategy
	return k
}

// bound is (14), and with 1 it is (15).
func (k king) bound() float64 { return min(1, float64(k.K)/float64(k.M)*(1+k.A/k.B)) }

func TestSerialProgramsSolvedFigures(t *testing.T) {
	for want, k := range map[float64]king{
		0.9702868721:   {9, 4, 4, 0.0197, 0.00682, 0.0151, 0.25, network.Wait},
		0.523968861254: {8, 3, 1, 0.00568, 0.0094, 0.0052, 0.5, network.Wait},
		0.750549802238: {4, 4, 3, 0.00521, 0.0109, 0.0117, 0.1, network.Switch},
		0.531499119657: {6, 4, 1, 0.00653, 0.00576, 0.00686, 0.25, network.Switch},
	} {
		checkClose(t, "T", k.throughput(t), want, 1e-9)
	}
}

func TestSerialProgramsLaws(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		time := func(name string) float64 { return math.Exp(rapid.Float64Range(-4, 4).Draw(t, name)) }
		k := king{
			N: rapid.IntRange(1, 20).Draw(t, "N"), M: rapid.IntRange(1, 8).Draw(t, "M"), K: rapid.IntRange(1, 6).Draw(t, "K"),
			A: time("A"), B: time("B"), C: time("C"), pIO: rapid.Float64Range(0.01, 1).Draw(t, "p_io"),
		}
		switching, waiting := k.throughput(t), k.with(network.Wait).throughput(t)
		if max(switching, waiting) > k.bound()+1e-9 {
			t.Errorf("T is %v and %v, above the bound (14) of %v", switching, waiting, k.bound())
		}
		if k.N <= k.M {
			checkClose(t, "T with a processor for each job", waiting, switching, 1e-9)
		}
		solution := k.solve(t)
		checkClose(t, "jobs", solution.Classes[0].Active, float64(k.N), 1e-9)
		checkClose(t, "busy processors, which (6) counts", solution.Stations[0].Utilization, switching, 1e-9)
	})
}

func TestWaitApproachesEquation9(t *testing.T) {
	for _, k := range []king{{M: 4, K: 1}, {M: 6, K: 2}, {M: 3, K: 5}} {
		k.N, k.A, k.B, k.C, k.pIO, k.strategy = 400, 2, 1, 1, 0.1, network.Wait
		// With work always at hand, n₂ is a birth and death process.
		free := func(n int) float64 { return math.Pow(float64(k.K-1)/float64(k.K), float64(n)) }
		weight, total, idle := 1.0, 1.0, 1.0
		for n := 1; n <= k.M; n++ {
			weight *= float64(k.M-n+1) / k.A / (float64(k.K) * (1 - free(n)) / k.B)
			total += weight
			idle += weight * free(n)
		}
		checkClose(t, "T", k.throughput(t), float64(k.K)/float64(k.M)*(1+k.A/k.B)*(1-idle/total), 1e-9)
		checkClose(t, "utilization, with the waiting", k.solve(t).Stations[0].Utilization, 1, 1e-9)
	}
}

func TestSwitchApproachesEquation15(t *testing.T) {
	for _, k := range []king{{M: 4, K: 1}, {M: 8, K: 2}, {M: 2, K: 1}, {M: 4, K: 3}} {
		k.N, k.A, k.B, k.C, k.pIO = 80, 2, 1, 1, 0.1
		checkClose(t, "T", k.throughput(t), k.bound(), 1e-6)
		if waiting := k.with(network.Wait).throughput(t); waiting >= k.bound()-1e-3 {
			t.Errorf("%+v: wait reaches %v, which should stay below %v", k, waiting, k.bound())
		}
	}
}

// Figure 3: where the serial program limits throughput, further jobs gather in
// stage 2 under switch and in stage 1 under wait.
func TestStagePopulations(t *testing.T) {
	for strategy, gathers := range map[network.Strategy]int{network.Switch: 1, network.Wait: 0} {
		k := king{40, 4, 1, 1, 1, 1, 0.1, strategy}
		before := k.solve(t)
		k.N += 10
		after := k.solve(t)
		checkClose(t, "growth of the stage that gathers", after.Stations[gathers].Queue-before.Stations[gathers].Queue, 10, 1e-6)
		checkClose(t, "the other stage", after.Stations[1-gathers].Queue, before.Stations[1-gathers].Queue, 1e-6)
	}
}

func TestSerialProgramsWithRatesFarApart(t *testing.T) {
	k := king{5000, 2, 1, 1e3, 1e-3, 1e-6, 0.5, network.Wait}
	checkClose(t, "T", k.throughput(t), 1, 1e-9)
}

func TestSerialProgramsStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := SerialPrograms(ctx, king{9, 2, 1, 1, 1, 1, 1, network.Switch}.network()); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want that of the context", err)
	}
}
