package groups

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// sweep is runs of a system whose throughput peaks near 20 users, each within 5% of the truth.
func sweep(random *rand.Rand, name string, speed float64, loads ...float64) (runs []Run) {
	for _, n := range loads {
		x := speed * n / (1 + 0.1*(n-1) + 0.002*n*(n-1)) * (0.95 + 0.1*random.Float64())
		tokens := append(strings.Fields(name), "c", strconv.Itoa(int(n)))
		runs = append(runs, Run{Labels: []Label{{Tokens: tokens}}, Load: n, IsClosed: true, Throughput: x, Response: n / x})
	}
	return runs
}

func TestSystemsAreToldApartAndRepeatsAreNot(t *testing.T) {
	loads := []float64{1, 2, 4, 16, 64}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		for _, names := range [][3]string{{"a", "b", "c"}, {"w 1", "w 2", "w 4"}, {"", "", ""}} {
			ratio := 1.8 + 10*random.Float64()
			runs := slices.Concat(sweep(random, names[0], 100*ratio, loads...), sweep(random, names[1], 100, loads...), sweep(random, names[2], 100, loads...))
			found := Find(runs)
			if len(found) != 2 || len(found[0].Runs) != 10 || slices.Min(found[0].Runs) != 5 || found[0].Name == found[1].Name {
				t.Fatalf("seed %d, %q: %+v, want the two slow sweeps, then the fast one", seed, names, found)
			}
			if found = Find(runs[5:]); len(found) != 1 {
				t.Fatalf("seed %d, %q: repeats are split into %q", seed, names, Names(found))
			}
		}
	}
}

func TestAPeakBetweenTwoLoadsIsNoOtherSystem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	runs := slices.Concat(sweep(random, "light", 100, 1), sweep(random, "stress", 100, 200), sweep(random, "usual", 100, 20))
	if found := Find(runs); len(found) != 1 {
		t.Errorf("one curve is split into %q", Names(found))
	}
}

func TestSystemsAtOtherLoads(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	runs := slices.Concat(sweep(random, "all", 100, 1, 2, 4, 8, 16), sweep(random, "writes", 20, 3, 6, 12))
	if got, want := Names(Find(runs)), []string{"all-1", "writes"}; !slices.Equal(got, want) {
		t.Errorf("groups %q, want %q", got, want)
	}
}
