package dataset

import (
	"math"
	"slices"
	"testing"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

type run struct{ cores, users, throughput float64 }

func prepare(t *testing.T, runs []run) *Data {
	t.Helper()
	seen := &ingest.Observations{Measures: []models.Address{{Field: models.Throughput}}}
	for _, r := range runs {
		settings := []models.Setting{addr.Of("", models.Count).Set(r.cores), addr.Of("", models.Users).Set(r.users)}
		seen.Rows = append(seen.Rows, ingest.Observation{Settings: settings, Values: []float64{r.throughput}})
	}
	rows, err := table.New(&models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor}},
		Workloads: []models.Workload{{Name: "web", Class: models.Timesharing, Users: 1}},
	}, seen)
	if err != nil {
		t.Fatal(err)
	}
	d, err := Prepare(t.Context(), rows, rows.All(), models.Auto, period.Choice{})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func usersOf(points []Point) []float64 {
	return stats.Map(points, func(p Point) float64 { return p.Setting(addr.Of("web", models.Users)) })
}

func TestOnlyWhatNoQueueExplainsIsSetAside(t *testing.T) {
	for name, c := range map[string]struct{ throughputs, dips, collapsed []float64 }{
		"thrashing":   {throughputs: []float64{10, 19, 30, 16, 9, 5}},
		"a dip":       {throughputs: []float64{10, 19, 30, 3, 33, 32}, dips: []float64{8}},
		"a collapse":  {throughputs: []float64{10, 19, 30, 33, 1, 2}, collapsed: []float64{16, 32}},
		"superlinear": {throughputs: []float64{10, 25, 70, 200}},
	} {
		var runs []run
		for i, x := range c.throughputs {
			runs = append(runs, run{1, math.Exp2(float64(i)), x})
		}
		d := prepare(t, runs)
		if !slices.Equal(usersOf(d.Dips), c.dips) || !slices.Equal(usersOf(d.Collapsed), c.collapsed) || len(d.Points)+len(d.Dips)+len(d.Collapsed) != len(runs) {
			t.Errorf("%s: dips at %v and a collapse at %v", name, usersOf(d.Dips), usersOf(d.Collapsed))
		}
	}
}

func TestManyRunsBecomeFewPointsAndNoneIsLost(t *testing.T) {
	var runs []run
	for i := range 5000 {
		runs = append(runs, run{float64(int(2) << (i % 3)), 0.5 + float64(i)/7, 100})
	}
	d, counts := prepare(t, runs), map[float64]int{}
	for _, p := range d.Points {
		counts[p.Setting(addr.Of("cpu", models.Count))] += len(p.Rows)
	}
	if n := len(d.Points); n > mostPoints || n < mostPoints/2 || counts[2] != 1667 || counts[4] != 1667 || counts[8] != 1666 {
		t.Errorf("%d points, with these runs by cores: %v", n, counts)
	}
	if lightest := usersOf(d.Points)[0]; lightest > 1 {
		t.Errorf("the lightest point has %g users, but the lightest run 0.5", lightest)
	}
}

func TestAWildRepeatDoesNotMoveItsPoint(t *testing.T) {
	d := prepare(t, []run{{1, 4, 100}, {1, 1, 30}, {1, 4, 7}, {1, 4, 102}})
	if got := stats.Map(d.Points, func(p Point) float64 { return p.Flow("web") }); !slices.Equal(got, []float64{30, 100}) {
		t.Errorf("the points have throughputs of %v, want 30 and 100", got)
	}
}
