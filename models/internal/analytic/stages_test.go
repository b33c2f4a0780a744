package analytic

import (
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func TestObstacle(t *testing.T) {
	uneven, thrashing := open(1, 0.1), processor(1)
	uneven.CV, thrashing.Thrashing = 2, 0.1
	hosted, row := []network.Station{processor(2), latch(1, network.Wait)}, []network.Station{station("row", network.Lock, 1)}
	for _, c := range []struct {
		name string
		net  *network.Network
		want string // empty if the solution is exact
	}{
		{"a feature that is not listed", networkOf([]network.Station{station("queue", 200, 1)}, open(1, 0.1)), "no exact formula covers the resource queue"},
		{"a lock on a processor", networkOf(hosted, open(1, 0.1, 0.1)), "latch runs on a processor"},
		{"that no job takes", networkOf(hosted, open(1, 0.1, 0)), ""},
		{"uneven service in order", networkOf([]network.Station{channel(1)}, uneven), "web has a variability"},
		{"or shared", networkOf([]network.Station{processor(1)}, uneven), ""},
		{"unlike holds", networkOf(row, open(1, 0.1), open(1, 0.2)), "hold row for different times"},
		{"like holds", networkOf(row, open(1, 0.1), open(2, 0.1)), ""},
		{"thrashing with arrivals", networkOf([]network.Station{thrashing}, open(1, 0.1)), "swamp it"},
		{"or with users", networkOf([]network.Station{thrashing}, closed(5, 1, 0.1)), ""},
		{"a limit over two resources", networkOf([]network.Station{processor(1), delay()}, limited(open(1, 0.1, 0.1), 2)), "max_mpl of web"},
		{"or over one", networkOf([]network.Station{processor(1)}, limited(open(1, 0.1), 2)), ""},
	} {
		got := obstacle(c.net, newProblem(c.net, nil, Auto).Model)
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: the obstacle is %q, want %q", c.name, got, c.want)
		}
	}
}

// Two processors that wait for one lock, at equal demands, do 1 second of work with one job and 8/5 with more.
func TestAggregateGivesTheFlowEquivalentServer(t *testing.T) {
	net := networkOf([]network.Station{processor(2), latch(1, network.Wait), channel(1)}, closed(5, 1, 0.1, 0.1, 0.3))
	d := decompose(net, Auto)
	p, _, err := aggregate(t.Context(), d.problem, d.mixes)
	if err != nil {
		t.Fatal(err)
	}
	for n, want := range map[int]float64{1: 1, 2: 1.6, 5: 1.6} {
		checkNear(t, "rate", p.Model.Centers[0].Rate(n), want, 1e-9)
	}
	if got := p.Model.Classes[0].Demands; !slices.Equal(got, []float64{0.2, 0, 0.3}) {
		t.Errorf("the demands are %v, want the lock's at the processor", got)
	}
	if got := d.problem.Model.Classes[0].Demands; !slices.Equal(got, []float64{0.1, 0.1, 0.3}) {
		t.Errorf("the input's demands have become %v", got)
	}
}

// By Pollaczek and Khinchine, the wait at M/G/1 is (1 + cv²)/2 times that at M/M/1.
func TestWaitFactorOfOneQueue(t *testing.T) {
	for _, cv := range []float64{0, 1, 3} {
		net := networkOf([]network.Station{channel(1)}, open(6, 0.1))
		even := mustSolve(t, net, Exact)
		net.Classes[0].CV = cv
		checkNear(t, "factor", newWaitFactors(net, even)[0][0], (1+cv*cv)/2, 1e-12)
	}
}

// Under a limit of 1, departures are a renewal process, whose index of dispersion is the cv² of a job's whole service.
func TestDispersionOfTwoExponentialStages(t *testing.T) {
	net := networkOf([]network.Station{processor(1), delay()}, limited(open(1, 0.1, 0.3), 1))
	checkNear(t, "dispersion", dispersion(net, nil)(0, []float64{0.25, 0.75}), (0.1*0.1+0.3*0.3)/(0.4*0.4), 1e-12)
}
