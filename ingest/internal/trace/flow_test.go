package trace

import (
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"
)

func asNamed(service string) string { return service }

func TestFlowsFollowEachClass(t *testing.T) {
	flows := Flows{
		{Edge: Edge{To: "web"}, Class: 1, Calls: 100, Seconds: 0.05},
		{Edge: Edge{To: "api"}, Class: 2, Calls: 50, Seconds: 0.02},
		{Edge: Edge{To: "generator"}, Class: -1, Seconds: math.NaN()},
		{Edge: Edge{"web", "api"}, Calls: 150, Seconds: 0.02},
		{Edge: Edge{"api", "db"}, Calls: 600, Seconds: 0.001},
	}
	for class, want := range map[int]string{
		0: "generator 0 []; web 0.667 [[api]]; api 1.33 [[db]]; db 4 []; ",
		1: "web 1 [[api]]; api 1.5 [[db]]; db 4.5 []; ",
		2: "api 1 [[db]]; db 3 []; ",
	} {
		got := ""
		for _, s := range flows.Profile(func(c int) bool { return c == class || class == 0 }, asNamed).Services {
			got += fmt.Sprintf("%s %.3g %v; ", s.Name, s.Visits, s.Calls)
		}
		if got != want {
			t.Errorf("class %d: %s, want %s", class, got, want)
		}
	}
}

// Whatever leads back to a caller, the visits of all requests are the calls that were counted.
func TestFlowsKeepTheirCalls(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const requests = 100
		flows, counted := Flows{{Edge: Edge{To: "0"}, Calls: requests}}, map[string]float64{"0": requests}
		for range rapid.IntRange(1, 12).Draw(t, "edges") {
			from, to := rapid.SampledFrom(flows).Draw(t, "from").To, fmt.Sprint(rapid.IntRange(0, 5).Draw(t, "to"))
			calls := float64(rapid.IntRange(20, 60).Draw(t, "calls"))
			flows, counted[to] = append(flows, Flow{Edge: Edge{from, to}, Calls: calls}), counted[to]+calls
		}
		p, listed := flows.Profile(func(int) bool { return true }, asNamed), map[string]bool{}
		for _, s := range p.Services {
			if listed[s.Name] = true; math.Abs(s.Visits*requests/counted[s.Name]-1) > 1e-6 {
				t.Fatalf("%s has %v visits, and was called %v times", s.Name, s.Visits, counted[s.Name])
			}
			for _, group := range s.Calls {
				if listed[group[0]] {
					t.Fatalf("%s calls back to %s", s.Name, group[0])
				}
			}
		}
		if len(listed) != len(counted) {
			t.Fatalf("listed %v of %v", listed, counted)
		}
	})
}
