package sim

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/headroom/headroom/models/internal/network"
)

func processor(units int) network.Station {
	return network.Station{Name: "cpu", Discipline: network.Shared, Units: units, Host: network.NoHost}
}

func channel(units int) network.Station {
	return network.Station{Name: "disk", Discipline: network.FCFS, Units: units, Host: network.NoHost}
}

func delay() network.Station {
	return network.Station{Name: "remote", Discipline: network.Delay, Units: 1, Host: network.NoHost}
}

func lock(units, host int, strategy network.Strategy) network.Station {
	return network.Station{Name: "latch", Discipline: network.Lock, Units: units, Separate: true, Host: host, Strategy: strategy}
}

func users(population, think float64, demands ...float64) network.Class {
	visits := slices.Repeat([]float64{1}, len(demands))
	return network.Class{Name: "jobs", Population: population, Think: think, Demands: demands, Visits: visits, CV: 1}
}

func open(rate float64, demands ...float64) network.Class {
	class := users(0, 0, demands...)
	class.Name, class.Open, class.Rate = "web", true, rate
	return class
}

func site(station network.Station, classes ...network.Class) *network.Network {
	return &network.Network{Stations: []network.Station{station}, Classes: classes}
}

func tiers(class network.Class, stations ...network.Station) *network.Network {
	return &network.Network{Stations: stations, Classes: []network.Class{class}}
}

func with[T any](value T, change func(*T)) T {
	change(&value)
	return value
}

func varied(class network.Class, cv float64) network.Class {
	class.CV = cv
	return class
}

func limited(class network.Class, limit int) network.Class {
	class.Limit = limit
	return class
}

func simulate(t *testing.T, net *network.Network, options Options) *Outcome {
	t.Helper()
	if options.Budget == 0 {
		options.Budget = 1 << 22
	}
	outcome, err := Run(t.Context(), net, options)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func checkClose(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within*want) {
		t.Errorf("%s = %.5g, want %.5g within %g%%", what, got, want, 100*within)
	}
}

func response(c *network.ClassSolution) float64 { return c.Response }

func TestResponseHasItsClosedForm(t *testing.T) {
	type station = network.Station
	feedback := with(open(0.1, 2, 5), func(c *network.Class) {
		c.Visits = []float64{5, 4}
		c.Routing = &network.Routing{Start: []float64{1, 0}, Next: [][]float64{{0, 0.8}, {1, 0}}}
	})
	for _, tc := range []struct {
		name string
		net  *network.Network
		want float64 // of the first class
	}{
		{"M/M/1: D/(1−U)", site(channel(1), open(0.7, 1)), 1 / 0.3},
		{"M/M/2: D/(1−U²)", site(channel(2), open(1.4, 1)), 1 / 0.51},
		{"M/D/1, by Pollaczek-Khinchine", site(channel(1), varied(open(0.6, 1), 0)), 1 + 0.6/0.8},
		{"M/G/1, by Pollaczek-Khinchine", site(channel(1), varied(open(0.5, 1), 1.5)), 1 + 0.5*3.25},
		{"sharing ignores variability", site(processor(1), varied(open(0.6, 1), 0.3)), 2.5},
		{"jobs of one size do not march in step: (N+1)·D", tiers(varied(users(6, 0, 1, 1), 0), processor(1), processor(1)), 7},
		{"separate units are M/M/1", site(with(channel(3), func(s *station) { s.Separate = true }), open(1.5, 1)), 2},
		{"visits of one length share a channel", site(channel(1), open(0.1, 3), open(0.3, 1)), 3 / 0.4},
		{"a lock is first come, first served", site(lock(1, network.NoHost, network.Switch), open(0.1, 3), open(0.3, 1)), 3 + 1.2/0.4},
		{"background", site(with(processor(1), func(s *station) { s.Background = 0.3 }), open(0.3, 1)), 2.5},
		{"rates of 1 and 2 are two units", site(with(channel(1), func(s *station) { s.Rates = []float64{1, 2} }), open(1.4, 1)), 1 / 0.51},
		{"full contention is one unit", site(with(processor(4), func(s *station) { s.Contention = 1 }), open(0.5, 1)), 2},
		{"thrashing, with 5 jobs always present", site(with(processor(1), func(s *station) { s.Thrashing = 0.1 }), users(5, 0, 1)), 5 * 1.4},
		{"a limit on a delay is M/M/2", site(delay(), limited(open(1.4, 1), 2)), 1 / 0.51},
		{"two users: D·(1 + D/(Z+D))", site(channel(1), users(2, 3, 1)), 1.25},
		{"1.5 jobs: the mean of throughputs 1/2 and 2/3", tiers(users(1.5, 0, 1, 1), processor(1), channel(1)), 1.5 / (7.0 / 12)},
		{"routing, by Jackson's theorem", tiers(feedback, processor(1), channel(1)), 2/0.8 + 5/0.5},
		{"a rare visit", site(channel(1), with(open(0.5, 1), func(c *network.Class) { c.Visits[0] = 0.25 })), 2},
		{"no arrivals of its own", site(processor(1), open(0, 2), open(0.5, 1)), 4},
		{"no users", site(processor(1), users(0, 5, 2)), 2},
		{"one arrival a year", site(processor(1), open(3e-8, 2), open(0.5, 1)), 4},
		{"a lock with rates of 1 and 2", tiers(open(1.4, 0, 1), processor(1), with(lock(1, 0, network.Switch), func(s *station) { s.Rates = []float64{1, 2} })), 1 / 0.51},
		{"every job but the holder blocks, and pays", tiers(users(50, 0, 0, 1), processor(50), with(lock(1, 0, network.Switch), func(s *station) { s.SwitchCost = 2 })), 50},
	} {
		t.Run(tc.name, func(t *testing.T) {
			outcome := simulate(t, tc.net, Options{})
			checkClose(t, "response", outcome.Classes[0].Response, tc.want, 0.025)
		})
	}
}

// The figures are from the full Markov chains.
func TestLockStrategies(t *testing.T) {
	for _, tc := range []struct {
		strategy                 network.Strategy
		processors, locks        int
		jobs, visits             float64
		cpu, latch, io, wantFlow float64
	}{
		{network.Wait, 2, 1, 10, 10, 0.0968, 0.0994, 0.00754, 8.1117},
		{network.Wait, 2, 2, 4, 4, 0.0476, 0.03336, 0.00575, 22.757},
		{network.Switch, 3, 2, 9, 5, 0.0245, 0.036, 0.0178, 42.675},
		{network.Spin, 4, 3, 6, 10, 0.0728, 0.11, 0.019, 12.889},
	} {
		class := users(tc.jobs, 0, tc.cpu, tc.latch, tc.io)
		class.Visits[1] = tc.visits
		outcome := simulate(t, tiers(class, processor(tc.processors), lock(tc.locks, 0, tc.strategy), channel(1)), Options{})
		checkClose(t, "throughput", outcome.Classes[0].Throughput, tc.wantFlow, 0.015)
	}
}

func TestBlockingCostsProcessorTime(t *testing.T) {
	latch := lock(1, 0, network.Switch)
	latch.SwitchCost = 2
	// The lock is always held, so one job a second passes, and each has blocked.
	outcome := simulate(t, tiers(users(50, 0, 0, 1), processor(50), latch), Options{})
	checkClose(t, "units busy", 50*outcome.Stations[0].Utilization, 1+2, 0.01)
}

func TestPercentilesOfMM1AreExponential(t *testing.T) {
	outcome := simulate(t, site(channel(1), open(0.5, 1)), Options{Percentiles: true})
	for i, level := range network.Levels() {
		within := 0.03
		if level > highestAwaited { // it must lie within twice its own margin, and that be of use
			within = min(2*outcome.margin(0, func(s *network.ClassSolution) float64 { return s.Percentiles[i] }), 0.08)
		}
		checkClose(t, "percentile", outcome.Classes[0].Percentiles[i], -2*math.Log(1-level), within)
	}
}

func TestJobsPresentAreGeometric(t *testing.T) {
	c := simulate(t, site(processor(1), limited(open(0.5, 1), 2)), Options{}).Classes[0]
	for n, p := range c.Present[:4] {
		checkClose(t, "probability", p, math.Pow(0.5, float64(n+1)), 0.02)
	}
	checkClose(t, "active", c.Active, 0.75, 0.02)
	checkClose(t, "waiting", c.Waiting, 0.25, 0.05)
}

// An interval of 90% reaches 1.645 standard deviations to each side, and the
// spread of the answers between seeds gives that deviation without the jackknife.
func TestIntervalsHoldTheTruthNineTimesInTen(t *testing.T) {
	const seeds = 60
	var held int
	var squares, margins float64
	for seed := range uint64(seeds) {
		outcome := simulate(t, site(channel(1), open(0.6, 1)), Options{Seed: seed})
		got := outcome.Classes[0].Response
		margin := got * outcome.margin(0, response)
		if math.Abs(got-2.5) <= margin {
			held++
		}
		squares, margins = squares+(got-2.5)*(got-2.5), margins+margin
	}
	if held < 48 || held == seeds { // each has a chance below 1 in 100
		t.Errorf("%d of %d intervals hold the truth, want about 54", held, seeds)
	}
	checkClose(t, "mean margin", margins/seeds, 1.645*math.Sqrt(squares/seeds), 0.3) // three standard errors
}

func TestOverloadIsFound(t *testing.T) {
	twice := with(open(0.6, 1, 1), func(c *network.Class) { c.Visits[1] = 2 })
	for _, tc := range []struct {
		name string
		net  *network.Network
		want network.Overload
	}{
		{"exactly full", site(channel(2), open(2, 1)), network.Overload{Name: "disk", Load: 1}},
		{"far beyond", site(processor(1), open(100, 1)), network.Overload{Name: "cpu", Load: 100}},
		{"by a lock's work", tiers(twice, processor(1), lock(1, 0, network.Switch)), network.Overload{Name: "cpu", Load: 1.2}},
		{"a limit", site(delay(), limited(open(3.3, 1), 3)), network.Overload{Name: "web", IsLimit: true, Load: 1.1}},
		{"a limit, barely", site(delay(), limited(open(3.06, 1), 3)), network.Overload{Name: "web", IsLimit: true, Load: 1.02}},
		// Two pinned jobs, each as long on a processor as in the lock, finish 0.8 a second.
		{"by waiting for a lock", tiers(open(0.9, 1, 1), processor(2), lock(1, 0, network.Wait)), network.Overload{Name: "cpu", Load: 0.9 / 0.8}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got := simulate(t, tc.net, Options{}).Overloads
			if len(got) != 1 || got[0].Name != tc.want.Name || got[0].IsLimit != tc.want.IsLimit {
				t.Fatalf("overloads = %+v, want %+v", got, tc.want)
			}
			checkClose(t, "load", got[0].Load, tc.want.Load, 0.015)
		})
	}
}

func TestNearlyFullIsDoubtfulButStable(t *testing.T) {
	for _, net := range []*network.Network{
		site(channel(1), open(0.995, 1)),
		site(delay(), limited(varied(open(2.97, 1), 3), 3)),
	} {
		if outcome := simulate(t, net, Options{}); len(outcome.Overloads) > 0 || len(outcome.Doubts) != 1 {
			t.Errorf("overloads = %+v and doubts = %+v, want one doubt alone", outcome.Overloads, outcome.Doubts)
		}
	}
}

// Users start out thinking, and these take long to pile up at the processor.
func TestWarmUpIsDropped(t *testing.T) {
	outcome := simulate(t, site(processor(1), users(5000, 4000, 1)), Options{Budget: 1 << 23})
	checkClose(t, "response", outcome.Classes[0].Response, 5000-4000, 0.015)
}

func TestAnswerDependsOnTheSeedAlone(t *testing.T) {
	net := tiers(limited(users(7.5, 2, 0.3, 0.2), 3), processor(2), channel(1))
	answer := func(cores int, seed uint64) *Outcome {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		return simulate(t, net, Options{Seed: seed, Percentiles: true})
	}
	first := answer(1, 7)
	if diff := cmp.Diff(first, answer(5, 7)); diff != "" {
		t.Errorf("one core and five differ:\n%s", diff)
	}
	if first.Classes[0].Response == answer(1, 8).Classes[0].Response {
		t.Error("two seeds give the same response")
	}
}

func TestWhatCannotBeSimulatedIsRefused(t *testing.T) {
	for want, net := range map[string]*network.Network{
		"at most 100000 users":   site(processor(1), users(1e6, 1, 1)),
		"at most 6 workloads":    site(processor(1), slices.Repeat([]network.Class{users(1.5, 0, 1)}, 7)...),
		"separate queues":        site(lock(1e6, network.NoHost, network.Switch), open(1, 1)),
		"remote holds more jobs": site(delay(), open(1e6, 1e3)),
		"too few jobs of jobs":   site(delay(), open(1e3, 1e-3), users(1, 0, 1e4)),
	} {
		if _, err := Run(t.Context(), net, Options{Budget: 1 << 22}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, site(channel(1), open(0.99, 1)), Options{Budget: 1 << 40}); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want context.Canceled", err)
	}
}
