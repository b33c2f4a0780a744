package analytic

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func TestResponsesMatchClosedForms(t *testing.T) {
	with := func(s network.Station, change func(*network.Station)) []network.Station {
		change(&s)
		return []network.Station{s}
	}
	varied := func(c network.Class, cv float64) network.Class {
		c.CV = cv
		return c
	}
	one := func(s network.Station) []network.Station { return []network.Station{s} }
	for _, c := range []struct {
		name  string
		net   *network.Network
		want  float64
		exact bool
	}{
		{"M/M/1", networkOf(one(processor(1)), open(8, 0.1)), 0.5, true},
		{"M/M/5000", networkOf(one(channel(5000)), open(4990, 1)), 1 + erlangC(5000, 4990)/10, true},
		{"a pool before a delay", networkOf(one(delay()), limited(open(6000, 0.006), 41)), 0.006 * (1 + erlangC(41, 36)/5), true},
		{"separate queues", networkOf(with(channel(9000), func(s *network.Station) { s.Separate = true }), open(6000, 1)), 3, true},
		{"jobs over separate queues", networkOf(one(station("rows", network.Lock, 4000)), closed(1001, 0, 1)), 1.25, true},
		{"background", networkOf(with(processor(1), func(s *network.Station) { s.Background = 0.3 }), open(2, 0.1)), 0.2, true},
		{"a lone arrival", networkOf(one(processor(1)), open(0, 0.1), closed(3, 0, 1)), 0.4, true},
		{"no users", networkOf(one(processor(1)), closed(0, 1, 0.1), open(5, 0.1)), 0.2, true},
		// Two balanced queues complete n/(n+1) jobs a second.
		{"fractional jobs", networkOf([]network.Station{processor(1), channel(1)}, closed(2.5, 0, 1, 1)), 2.5 / (1.0/3 + 3.0/8), true},
		{"a batch past its limit", networkOf([]network.Station{processor(1), channel(1)}, limited(closed(10, 0, 1, 1), 3)), 10 / 0.75, true},
		// Pollaczek and Khinchine: R = D + λ·E[S²]/(2·(1 − ρ)).
		{"M/D/1", networkOf(one(channel(1)), varied(open(8, 0.1), 0)), 0.3, false},
		{"M/G/1", networkOf(one(channel(1)), varied(open(8, 0.1), 2)), 1.1, false},
		{"M/G/1 behind a limit", networkOf(one(channel(1)), limited(varied(open(8, 0.1), 2), 3)), 1.1, false},
		{"M/G/1 with sharing", networkOf(one(processor(1)), varied(open(8, 0.1), 2)), 0.5, true},
		{"one at a time", networkOf([]network.Station{processor(1), delay()}, limited(open(4, 0.1, 0.1), 1)), 0.2 + 4*0.06/0.4, false},
		{"two holding times", networkOf(one(station("row", network.Lock, 1)), open(4, 0.1), open(0.4, 1)), 0.1 + (4*0.02+0.4*2)/0.4, false},
		{"a saturated queue ignores variability", networkOf(one(channel(1)), varied(closed(6, 0, 0.1), 0)), 0.6, false},
		// All 32 share two processors, and the holder needs 1 ms of its share.
		{"spinning threads", networkOf([]network.Station{processor(2), latch(1, network.Spin)}, closed(32, 0, 0.009, 0.001)), 32 / 62.5, false},
		{"switching threads", networkOf([]network.Station{processor(2), latch(1, network.Switch)}, closed(32, 0, 0.009, 0.001)), 32 / 200.0, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			solution := mustSolve(t, c.net, Auto)
			checkNear(t, "response", solution.Classes[0].Response, c.want, 1e-5)
			if solution.Exact != c.exact {
				t.Errorf("exact is %v", solution.Exact)
			}
			if _, err := Solve(t.Context(), c.net, Exact); (err == nil) != c.exact {
				t.Errorf("the method exact says %v", err)
			}
		})
	}
}

// The figures are from convolution in 60-digit arithmetic. Mean value analysis loses all its digits here.
func TestManyUnitsKeepTheirDigits(t *testing.T) {
	stations := []network.Station{processor(256), channel(8)}
	whole := mustSolve(t, networkOf(stations, closed(809, 1, 0.4949, 0.0087)), Exact).Classes[0]
	checkNear(t, "response", whole.Response, 0.56719, 1e-5)

	// Two classes that are alike behave as one.
	split := mustSolve(t, networkOf(stations, closed(9, 1, 0.4949, 0.0087), closed(800, 1, 0.4949, 0.0087)), Exact)
	for _, class := range split.Classes {
		checkNear(t, "response of a part", class.Response, whole.Response, 1e-10)
	}
}

// The weights of a thrashing processor have two peaks, and the second takes over as users are added.
func TestThrashingMatchesDirectSummation(t *testing.T) {
	cpu := processor(16)
	cpu.Thrashing = 0.004
	for users := 2000; users <= 3000; users += 25 {
		logs := []float64{0}
		for n := 1; n <= users; n++ {
			logs = append(logs, logs[n-1]+math.Log(float64(users-n+1)/2*0.005/cpu.Rate(n)))
		}
		var total, jobs float64
		highest := slices.Max(logs)
		for n, log := range logs {
			total, jobs = total+math.Exp(log-highest), jobs+float64(n)*math.Exp(log-highest)
		}
		solution := mustSolve(t, networkOf([]network.Station{cpu}, closed(float64(users), 2, 0.005)), Exact)
		checkNear(t, "jobs present", solution.Stations[0].Queue, jobs/total, 1e-8)
	}
}

// Separate queues that thrash are the same as that many resources.
func TestSeparateQueuesThatSlowDown(t *testing.T) {
	each, all := processor(1), processor(3)
	each.Thrashing, all.Thrashing, all.Separate = 0.1, 0.1, true
	for _, others := range []float64{0, 3} {
		want := mustSolve(t, networkOf([]network.Station{each, each, each}, closed(7, 1, 0.2, 0.2, 0.2), closed(others, 0, 0.1, 0.1, 0.1)), Exact)
		got := mustSolve(t, networkOf([]network.Station{all}, closed(7, 1, 0.6), closed(others, 0, 0.3)), Exact)
		checkNear(t, "response", got.Classes[0].Response, want.Classes[0].Response, 1e-10)
		checkNear(t, "utilization", got.Stations[0].Utilization, want.Stations[0].Utilization, 1e-10)
	}
}

func TestOverloadNamesItsCause(t *testing.T) {
	thrashing := processor(4)
	thrashing.Thrashing = 0.02
	waiting := []network.Station{processor(2), latch(1, network.Wait)}
	for _, c := range []struct {
		name string
		net  *network.Network
		want string // empty if stable
	}{
		{"exactly 100%", networkOf([]network.Station{channel(3)}, open(10, 0.1), open(10, 0.2)), "disk"},
		{"100% rounded down", networkOf([]network.Station{channel(1)}, open(1, 0.7), open(1, 0.1), open(1, 0.2)), "disk"},
		{"99.99%", networkOf([]network.Station{channel(3)}, open(29.997, 0.1)), ""},
		{"a limit", networkOf([]network.Station{delay()}, limited(open(50, 0.1), 5)), "web"},
		{"one of two limits", networkOf([]network.Station{processor(1), delay()}, limited(closed(9, 1, 0.05, 0), 2), limited(open(5, 0.05, 0.5), 2)), "web"},
		// The first class gets its share only because the second needs less than its own.
		{"two limits at 97%", networkOf([]network.Station{processor(1)}, limited(open(8, 0.1), 1), limited(open(1.7, 0.1), 4)), ""},
		{"the work under a lock", networkOf(waiting, open(10, 0.15, 0.05)), "cpu"},
		// Two processors that wait for one lock do 6/5 of one's work, at equal demands.
		{"waiting for a lock", networkOf(waiting, open(8.1, 0.1, 0.1)), "latch"},
		{"just enough beside the waiting", networkOf(waiting, open(7.9, 0.1, 0.1)), ""},
		{"a remote collapse", networkOf([]network.Station{thrashing}, open(15, 0.1)), ""},
		{"a near collapse", networkOf([]network.Station{thrashing}, open(32, 0.1)), "cpu"},
		{"a limit that prevents it", networkOf([]network.Station{thrashing}, limited(open(32, 0.1), 4)), ""},
	} {
		var got string
		for _, o := range mustSolve(t, c.net, Auto).Overloads {
			got += o.Name
		}
		if got != c.want {
			t.Errorf("%s: overloaded %q, want %q", c.name, got, c.want)
		}
	}
	solution := mustSolve(t, networkOf([]network.Station{thrashing}, open(18, 0.1)), Auto)
	if solution.Exact || len(solution.Overloads) > 0 || !slices.Equal(solution.Doubts, doubt(network.StationMayCollapse, 0)) {
		t.Errorf("a collapse that is rare gives %+v, want an approximation with a warning", solution)
	}
}

// Menascé and Almeida's algorithm calls this site overloaded in one order of the classes.
// The responses are those of its full Markov chain.
func TestOrderOfLimitsDoesNotMatter(t *testing.T) {
	stations := []network.Station{processor(1), processor(1)}
	web, users := limited(open(3, 0.12, 0.1), 3), limited(closed(10, 8, 0.4, 0.3), 5)
	forth, back := mustSolve(t, networkOf(stations, web, users), Auto), mustSolve(t, networkOf(stations, users, web), Auto)
	for c, want := range []float64{0.881, 1.913} {
		checkNear(t, "response", forth.Classes[c].Response, want, 0.04)
		checkNear(t, "response in the other order", back.Classes[1-c].Response, forth.Classes[c].Response, 1e-9)
	}
}

// Pools that are seldom full leave a processor the M/M/1 queue that it would be without them.
func TestManyLimitsMeetEachOthersBursts(t *testing.T) {
	net := networkOf([]network.Station{processor(1)}, slices.Repeat([]network.Class{limited(open(1.6, 0.1), 7)}, 5)...)
	for _, solved := range mustSolve(t, net, Auto).Classes {
		checkNear(t, "response", solved.Response, 0.1/(1-0.8), 0.05)
	}
}

func TestALimitJustPastAWholeNumberChangesLittle(t *testing.T) {
	waiting := func(cv float64) float64 {
		pooled, other := limited(open(3, 0.05, 0.03), 1), open(5, 0.02, 0.06)
		other.CV = cv
		return mustSolve(t, networkOf([]network.Station{processor(2), channel(1)}, pooled, other), Auto).Classes[0].Waiting
	}
	checkNear(t, "jobs waiting", waiting(0.99), waiting(1), 0.02)
}

func doubt(kind network.DoubtKind, index int) []network.Doubt {
	return []network.Doubt{{Kind: kind, Index: index}}
}

func TestDoubtfulAnswersSaySo(t *testing.T) {
	locked, spinning := []network.Station{processor(2), latch(1, network.Wait)}, []network.Station{processor(2), latch(1, network.Spin)}
	even := open(5, 0.08)
	even.CV = 0.2
	for _, c := range []struct {
		name string
		net  *network.Network
		want []network.Doubt
	}{
		{"a busy lock of one class", networkOf(locked, open(5, 0.1, 0.08)), nil},
		{"a quiet lock of two", networkOf(locked, open(5, 0.1, 0.01), open(5, 0.05, 0)), nil},
		{"a busy lock of two", networkOf(locked, open(5, 0.1, 0.08), open(5, 0.05, 0)), doubt(network.SharedLock, 1)},
		{"a lock that two hold alike", networkOf(locked, open(2, 0.1, 0.04), open(2, 0.05, 0.04)), nil},
		{"a lock that one holds far longer", networkOf(locked, open(2, 0.1, 0.08), open(2, 0.05, 0.002)), doubt(network.SharedLock, 1)},
		{"a tight limit", networkOf([]network.Station{processor(1)}, limited(open(3, 0.1), 1), open(5, 0.08)), nil},
		{"a tight limit beside even jobs", networkOf([]network.Station{processor(1)}, limited(open(3, 0.1), 1), even), doubt(network.UnevenLimit, 0)},
		{"brief holds behind long ones", networkOf([]network.Station{station("row", network.Lock, 1)}, limited(open(5, 0.001), 2), open(0.1, 3)), doubt(network.UnevenVisits, 0)},
		{"huge limits", networkOf([]network.Station{processor(400)}, slices.Repeat([]network.Class{limited(open(132.5, 1), 200)}, 3)...), doubt(network.CoupledLimits, 0)},
		{"users who get stuck", networkOf(spinning, closed(300, 40, 0.05, 0.02)), doubt(network.Collapsed, 0)},
		{"too few users to get stuck", networkOf(spinning, closed(15, 2, 0.05, 0.02)), nil},
		{"too many users for any queue", networkOf(spinning, closed(300, 1, 0.05, 0.02)), nil},
	} {
		if got := mustSolve(t, c.net, Auto).Doubts; !slices.Equal(got, c.want) {
			t.Errorf("%s: doubts %v, want %v", c.name, got, c.want)
		}
	}
}

// Holders go first, so a single processor never has a second job at a lock, and is never idle.
func TestOneProcessorWithSeveralLocks(t *testing.T) {
	for jobs := 1.0; jobs <= 8; jobs++ {
		solution := mustSolve(t, networkOf([]network.Station{processor(1), latch(2, network.Switch)}, closed(jobs, 0, 0.02, 0.4)), Auto)
		checkNear(t, "throughput", solution.Classes[0].Throughput, 1/0.42, 0.01)
	}
}

func TestASweepDoubtsEachPopulationByItself(t *testing.T) {
	net := networkOf([]network.Station{processor(2), latch(1, network.Spin)}, closed(1, 40, 0.05, 0.02))
	solutions, err := Sweep(t.Context(), net, 0, []float64{15, 300, 3000}, Auto)
	if err != nil {
		t.Fatal(err)
	}
	// Too few users to get stuck, enough, and more than the processor could ever serve.
	for i, want := range [][]network.Doubt{nil, doubt(network.Collapsed, 0), nil} {
		if got := solutions[i].Doubts; !slices.Equal(got, want) {
			t.Errorf("population %d has the doubts %v, want %v", i, got, want)
		}
	}
}

func TestExactRefusesWhatIsTooLarge(t *testing.T) {
	net := networkOf([]network.Station{processor(4), channel(1)}, slices.Repeat([]network.Class{closed(100, 10, 0.01, 0.005)}, 12)...)
	if _, err := Solve(t.Context(), net, Exact); err == nil || !strings.Contains(err.Error(), "memory") {
		t.Errorf("got %v, want a refusal", err)
	}
	// Classes that are alike behave as one, which is exact.
	want := mustSolve(t, networkOf(net.Stations, closed(1200, 10, 0.01, 0.005)), Exact)
	got := mustSolve(t, net, Auto)
	checkNear(t, "response", got.Classes[0].Response, want.Classes[0].Response, 0.01)
	if got.Exact {
		t.Error("an approximation is marked exact")
	}
}

func TestSolveHonoursItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, effort := range []Effort{Exact, Approximate} {
		net := networkOf([]network.Station{processor(4)}, closed(200, 1, 0.01), closed(200, 1, 0.02))
		if _, err := Solve(ctx, net, effort); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}
