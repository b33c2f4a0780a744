package papers

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/headroom/headroom/models/internal/network"
)

func TestClassCompositionSolvedFigures(t *testing.T) {
	solution := solver(ClassComposition).must(t, centralServer(
		transaction("tp", 1.198, 3, 0.239, 0.108), timesharing("ts", 5, 1.04, 2, 0.218, 0.132), batch("batch", 1.25, 0.144, 0.23)))
	for c, want := range []network.ClassSolution{
		{Throughput: 1.198, Response: 1.40749990933, Active: 1.39683362691, Waiting: 0.289351264465},
		{Throughput: 1.8938340785, Response: 1.60014680945, Active: 1.82629979358, Waiting: 1.20411276478},
		{Throughput: 1.3525873424, Response: 0.924154737234, Active: 1.25},
	} {
		got := solution.Classes[c]
		checkClose(t, "throughput", got.Throughput, want.Throughput, 1e-9)
		checkClose(t, "response", got.Response, want.Response, 1e-9)
		checkClose(t, "active", got.Active, want.Active, 1e-9)
		checkClose(t, "waiting", got.Waiting, want.Waiting, 1e-9)
	}
	checkClose(t, "cpu utilization", solution.Stations[0].Utilization, 0.893950406419, 1e-9)
}

// With one job in memory the system is M/M/1 with the sum of the demands.
func TestMemoryDistributionIsGeometric(t *testing.T) {
	class := solver(ClassComposition).must(t, centralServer(transaction("tp", 2, 1, 0.3, 0.1))).Classes[0]
	checkClose(t, "response", class.Response, 0.4/0.2, 1e-12)
	for n, p := range class.Present[:50] {
		checkClose(t, "probability", p, 0.2*math.Pow(0.8, float64(n)), 1e-9)
	}
}

func TestClassCompositionDependsOnOrder(t *testing.T) {
	tp, ts := transaction("tp", 3, 3, 0.12, 0.1), timesharing("ts", 10, 8, 5, 0.4, 0.3)
	solution := solver(ClassComposition).must(t, centralServer(tp, ts))
	checkClose(t, "response of tp", solution.Classes[0].Response, 0.825, 1e-3)
	checkClose(t, "response of ts", solution.Classes[1].Response, 1.891, 1e-3)

	solution = solver(ClassComposition).must(t, centralServer(ts, tp))
	if len(solution.Overloads) != 1 || !slices.Equal(solution.Doubts, []network.Doubt{{Kind: network.ClassOrder, Index: 1}}) {
		t.Errorf("overloads %v and doubts %v, want tp overloaded and its place in the order doubted", solution.Overloads, solution.Doubts)
	}
}

func TestOverloadBlamesTheLimitOnlyWhereRaisingItHelps(t *testing.T) {
	for rate, want := range map[float64]network.Overload{4: {Name: "tp", IsLimit: true}, 6: {Name: "cpu"}} {
		got := solver(ClassComposition).must(t, centralServer(transaction("tp", rate, 1, 0.2, 0.1))).Overloads
		if len(got) != 1 || got[0].Name != want.Name || got[0].IsLimit != want.IsLimit {
			t.Errorf("at %v/s the overloads are %v, want %v", rate, got, want)
		}
	}
}

func TestClassWithoutLoadFindsTheMeanQueues(t *testing.T) {
	for _, idle := range []network.Class{transaction("idle", 0, 2, 1, 2), batch("idle", 0, 1, 2), timesharing("idle", 0, 5, 2, 1, 2)} {
		got := solver(ClassComposition).must(t, centralServer(idle, batch("batch", 4, 1, 1))).Classes[0]
		checkClose(t, "throughput", got.Throughput, 0, 0)
		checkClose(t, "response", got.Response, (1+2)*(1+2), 1e-12)
	}
}

func TestClassCompositionBalancesFlows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		demand, limit := rapid.Float64Range(0.01, 0.2), rapid.IntRange(1, 5)
		cpu, io := func() float64 { return demand.Draw(t, "cpu") }, func() float64 { return demand.Draw(t, "io") }
		net := centralServer(rapid.Permutation([]network.Class{
			transaction("tp", rapid.Float64Range(0.01, 0.35).Draw(t, "rate"), limit.Draw(t, "J"), cpu(), io()),
			timesharing("ts", float64(rapid.IntRange(1, 30).Draw(t, "users")), 2, limit.Draw(t, "J"), cpu(), io()),
			batch("batch", rapid.Float64Range(0.1, 3).Draw(t, "jobs"), cpu(), io()),
		}).Draw(t, "order")...)
		solution := solver(ClassComposition).must(t, net)
		for c, got := range solution.Classes {
			class := net.Classes[c]
			if class.Open {
				checkClose(t, "throughput", got.Throughput, class.Rate, 1e-9)
			} else {
				checkClose(t, "Little's law", got.Throughput*(got.Response+class.Think), class.Population, 1e-9)
			}
			if class.Limit > 0 {
				var mean float64
				for n, p := range got.Present {
					mean += float64(n) * p
				}
				checkClose(t, "total probability", floats.Sum(got.Present), 1, 1e-9)
				checkClose(t, "mean of the distribution", mean, got.Active+got.Waiting, 1e-6)
			}
		}
	})
}
