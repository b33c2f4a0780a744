package papers

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

func processor(name string, units int) network.Station {
	return network.Station{Name: name, Discipline: network.Shared, Units: units, Host: network.NoHost}
}

func channel(name string) network.Station {
	return network.Station{Name: name, Discipline: network.FCFS, Units: 1, Host: network.NoHost}
}

func batch(name string, jobs float64, demands ...float64) network.Class {
	return network.Class{Name: name, Population: jobs, Demands: demands, CV: 1}
}

func timesharing(name string, users, think float64, limit int, demands ...float64) network.Class {
	return network.Class{Name: name, Population: users, Think: think, Limit: limit, Demands: demands, CV: 1}
}

func transaction(name string, rate float64, limit int, demands ...float64) network.Class {
	return network.Class{Name: name, Open: true, Rate: rate, Limit: limit, Demands: demands, CV: 1}
}

// centralServer is one processor and one channel.
func centralServer(classes ...network.Class) *network.Network {
	return &network.Network{Stations: []network.Station{processor("cpu", 1), channel("io")}, Classes: classes}
}

type solver func(*network.Network) (*network.Solution, error)

// reporter is what testing.T and rapid.T have in common.
type reporter interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

func (solve solver) must(t reporter, net *network.Network) *network.Solution {
	t.Helper()
	solution, err := solve(net)
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
	return solution
}

func checkClose(t reporter, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)+1e-12) {
		t.Errorf("%s = %.12g, want %.12g within %g", what, got, want, tolerance)
	}
}
