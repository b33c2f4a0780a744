package analytic

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/network"
)

var sites = flag.Int("sites", 150, "random networks in each property test")

// A drawer makes random networks. Its size is the most units of a station.
type drawer struct {
	*rand.Rand
	size float64
	all  bool // also draw the features that have no product form
}

func (d drawer) between(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }
func (d drawer) oneIn(n int) bool                  { return d.IntN(n) == 0 }

func (d drawer) stations() []network.Station {
	stations := []network.Station{processor(int(d.between(1, d.size+1)))}
	for range d.IntN(4) {
		s := station(fmt.Sprint("s", len(stations)), network.Discipline(d.IntN(4)), int(d.between(1, d.size+1)))
		if s.Discipline == network.Lock && !d.all {
			s.Discipline = network.FCFS
		}
		if s.Discipline == network.Lock && !d.oneIn(4) {
			s.Host, s.Strategy, s.SwitchCost = 0, network.Strategy(d.IntN(3)), 0.01*float64(d.IntN(2))
		}
		stations = append(stations, s)
	}
	for k := range stations {
		switch s := &stations[k]; {
		case s.Discipline == network.Delay:
		case d.oneIn(6):
			s.Contention = d.between(0.01, 0.5) / float64(s.Units)
		case d.all && d.oneIn(8):
			s.Thrashing = d.between(1e-3, 0.1) / float64(s.Units)
		case d.oneIn(8):
			s.Background = 0.2 * float64(s.Units)
		case d.all && d.oneIn(12):
			s.Rates = []float64{1, d.between(0.5, 2), d.between(0.5, 3)}
		}
	}
	return stations
}

func (d drawer) network() *network.Network {
	net := networkOf(d.stations())
	classes := 1 + d.IntN(3)
	for range classes {
		c := closed(math.Round(d.between(1, 4*d.size)), 0, make([]float64, len(net.Stations))...)
		for k, s := range net.Stations {
			if k == 0 || !d.oneIn(5) {
				c.Demands[k], c.Visits[k] = d.between(0.02, 1)*float64(s.Units), float64(1+d.IntN(3))
			}
		}
		switch pace := d.between(0.1, 1.5) / float64(classes); d.IntN(3) {
		case 0:
			c.Open, c.Rate, c.Population = true, pace, 0
		case 1:
			c.Think = c.Population / pace / 2
		}
		if d.all {
			d.complicate(&c)
		}
		net.Classes = append(net.Classes, c)
	}
	return net
}

func (d drawer) complicate(c *network.Class) {
	if d.oneIn(3) {
		c.Limit = int(d.between(1, 4*d.size))
	}
	if d.oneIn(4) {
		c.CV = 3 * d.Float64()
	}
	if d.oneIn(8) {
		c.Population *= d.Float64()
	}
	if d.oneIn(12) {
		c.Population, c.Rate = 0, 0
	}
}

func eachNetwork(t *testing.T, all bool, sizes []float64, test func(*testing.T, *network.Network)) {
	for seed := range *sites {
		net := drawer{rand.New(rand.NewPCG(uint64(seed), 1)), sizes[seed%len(sizes)], all}.network()
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, net) }) {
			t.Logf("network %d: %+v", seed, *net)
		}
	}
}

func TestLawsHold(t *testing.T) {
	eachNetwork(t, true, []float64{3, 3, 8, 8, 60, 3000}, func(t *testing.T, net *network.Network) {
		solution := mustSolve(t, net, Auto)
		for k, solved := range solution.Stations {
			if !(solved.Utilization >= 0 && solved.Utilization <= 1) {
				t.Errorf("utilization %d is %g", k, solved.Utilization)
			}
		}
		if len(solution.Overloads) == 0 {
			for c := range net.Classes {
				checkClassLaws(t, net, &net.Classes[c], &solution.Classes[c])
			}
			checkCapacities(t, net, solution)
		}
	})
}

func checkClassLaws(t *testing.T, net *network.Network, class *network.Class, solved *network.ClassSolution) {
	t.Helper()
	checkNear(t, "jobs present", solved.Throughput*solved.Response, solved.Active+solved.Waiting, 1e-9)
	if class.Open {
		checkNear(t, "throughput", solved.Throughput, class.Rate, 2e-3)
	} else {
		checkNear(t, "population", solved.Throughput*(solved.Response+class.Think), class.Population, 0.01)
	}
	if class.Limit > 0 && solved.Active > 1.03*float64(class.Limit) {
		t.Errorf("%g jobs are admitted under a limit of %d", solved.Active, class.Limit)
	}
	if solved.Present != nil {
		checkNear(t, "sum of the chances", floats.Sum(solved.Present), 1, 1e-6)
	}
	for k, residence := range solved.Residence {
		least := class.Demands[k]
		if len(net.Stations[k].Rates)+len(net.Stations[0].Rates) > 0 {
			least /= 3
		}
		if !(residence >= 0.97*least) || math.IsInf(residence, 0) {
			t.Errorf("the time at station %d is %g, for a demand of %g", k, residence, class.Demands[k])
		}
	}
}

func checkCapacities(t *testing.T, net *network.Network, solution *network.Solution) {
	t.Helper()
	work := make([]float64, len(net.Stations))
	for c, class := range net.Classes {
		floats.AddScaled(work, solution.Classes[c].Throughput, class.Demands)
	}
	for k, station := range net.Stations {
		if station.Discipline == network.Delay || len(station.Rates)+len(net.Stations[0].Rates) > 0 {
			continue
		}
		if work[k] > 1.03*solution.Stations[k].Utilization*float64(station.Units) {
			t.Errorf("station %d does %g of work, but is %g busy", k, work[k], solution.Stations[k].Utilization)
		}
	}
}

func TestApproximationIsNearExact(t *testing.T) {
	var errs []float64
	eachNetwork(t, false, []float64{3, 8}, func(t *testing.T, net *network.Network) {
		exact, approximate := mustSolve(t, net, Exact), mustSolve(t, net, Approximate)
		for c, want := range exact.Classes {
			checkNear(t, "throughput", approximate.Classes[c].Throughput, want.Throughput, 0.03)
			checkNear(t, "response", approximate.Classes[c].Response, want.Response, 0.06)
			if !approximate.Exact {
				errs = append(errs, math.Abs(approximate.Classes[c].Response/want.Response-1))
			}
		}
	})
	slices.Sort(errs)
	t.Logf("errors in response: median %.2f%%, worst %.2f%%", 100*errs[len(errs)/2], 100*errs[len(errs)-1])
}

func TestOrderOfClassesDoesNotMatter(t *testing.T) {
	eachNetwork(t, true, []float64{3}, func(t *testing.T, net *network.Network) {
		forth := mustSolve(t, net, Auto)
		slices.Reverse(net.Classes)
		back := mustSolve(t, net, Auto)
		if len(forth.Overloads) != len(back.Overloads) {
			t.Fatalf("overloads are %v one way, and %v the other", forth.Overloads, back.Overloads)
		}
		for c := 0; c < len(forth.Classes) && len(forth.Overloads) == 0; c++ {
			checkNear(t, "response", back.Classes[len(net.Classes)-1-c].Response, forth.Classes[c].Response, 1e-5)
		}
	})
}

func TestSweepGivesTheAnswersOfSolve(t *testing.T) {
	eachNetwork(t, true, []float64{3}, func(t *testing.T, net *network.Network) {
		if net.Classes[0].Open {
			return
		}
		populations := []float64{9, 0, 1, 2.5, 14}
		swept, err := Sweep(t.Context(), net, 0, populations, Auto)
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range swept {
			net.Classes[0].Population = populations[i]
			want := mustSolve(t, net, Auto)
			if got.Exact != want.Exact || len(got.Overloads) != len(want.Overloads) {
				t.Fatalf("at %g got %+v, want %+v", populations[i], got, want)
			}
			for c := range want.Classes {
				checkNear(t, "throughput", got.Classes[c].Throughput, want.Classes[c].Throughput, 1e-7)
				checkNear(t, "response", got.Classes[c].Response, want.Classes[c].Response, 1e-7)
			}
		}
	})
}
