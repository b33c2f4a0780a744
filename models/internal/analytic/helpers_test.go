package analytic

import (
	"math"
	"slices"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func station(name string, discipline network.Discipline, units int) network.Station {
	return network.Station{Name: name, Discipline: discipline, Units: units, Host: network.NoHost, Separate: discipline == network.Lock}
}

func processor(units int) network.Station { return station("cpu", network.Shared, units) }
func channel(units int) network.Station   { return station("disk", network.FCFS, units) }
func delay() network.Station              { return station("remote", network.Delay, 1) }

// latch runs on station 0.
func latch(units int, strategy network.Strategy) network.Station {
	s := station("latch", network.Lock, units)
	s.Host, s.Strategy = 0, strategy
	return s
}

func closed(population, think float64, demands ...float64) network.Class {
	return network.Class{
		Name: "users", Population: population, Think: think, CV: 1,
		Demands: demands, Visits: slices.Repeat([]float64{1}, len(demands)),
	}
}

func open(rate float64, demands ...float64) network.Class {
	c := closed(0, 0, demands...)
	c.Name, c.Open, c.Rate = "web", true, rate
	return c
}

func limited(c network.Class, limit int) network.Class {
	c.Limit = limit
	return c
}

func networkOf(stations []network.Station, classes ...network.Class) *network.Network {
	return &network.Network{Stations: stations, Classes: classes}
}

func mustSolve(t *testing.T, net *network.Network, effort Effort) *network.Solution {
	t.Helper()
	solution, err := Solve(t.Context(), net, effort)
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

func checkNear(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within*math.Abs(want)+1e-12) {
		t.Errorf("%s is %.10g, want %.10g within %g", what, got, want, within)
	}
}

// erlangC is the chance of a wait at an M/M/units queue.
func erlangC(units int, work float64) float64 {
	blocked := 1.0
	for n := 1; n <= units; n++ {
		blocked = work * blocked / (float64(n) + work*blocked)
	}
	return blocked / (1 - work/float64(units)*(1-blocked))
}

// A state holds the counts of a Markov chain.
type state [8]int8

func (s state) moved(from, to int) state {
	if from >= 0 {
		s[from]--
	}
	if to >= 0 {
		s[to]++
	}
	return s
}

// steadyMeans explores a chain from one state, solves it by Gauss and Seidel,
// and returns a function that averages over it. It shares nothing with the solvers.
func steadyMeans(start state, moves func(s state, move func(to state, rate float64))) func(func(state) float64) float64 {
	type inflow struct {
		from int
		rate float64
	}
	states, index := []state{start}, map[state]int{start: 0}
	inflows, outflow := [][]inflow{nil}, []float64{0}
	for i := 0; i < len(states); i++ {
		moves(states[i], func(to state, rate float64) {
			if !(rate > 0) || to == states[i] {
				return
			}
			if _, known := index[to]; !known {
				index[to], states, inflows, outflow = len(states), append(states, to), append(inflows, nil), append(outflow, 0)
			}
			inflows[index[to]] = append(inflows[index[to]], inflow{i, rate})
			outflow[i] += rate
		})
	}
	p, total := slices.Repeat([]float64{1}, len(states)), 0.0
	for change := math.Inf(1); change > 1e-13*total; {
		change, total = 0, 0
		for i := range p {
			var in float64
			for _, flow := range inflows[i] {
				in += p[flow.from] * flow.rate
			}
			step := 0.95 * (in/outflow[i] - p[i])
			p[i] += step
			change, total = change+math.Abs(step), total+p[i]
		}
	}
	return func(f func(state) float64) (mean float64) {
		for i, s := range states {
			mean += p[i] / total * f(s)
		}
		return mean
	}
}
