package calibrate_test

import (
	"cmp"
	"flag"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

var loadTests = flag.String("loadtests", "testdata/loadtests/*.csv", "the curves and grids that TestLoadTestAccuracy judges by")

// A place is where a run was made: its users, and the size of the machine if the file has one.
type place struct{ size, users float64 }

func placeOf(row ingest.Observation) (p place) {
	for _, s := range row.Settings {
		switch s.Address.Field {
		case models.Users:
			p.users = s.Value.Number
		case models.Count, models.MaxMPL:
			p.size = s.Value.Number
		}
	}
	return p
}

// A holdOut hides some of the n loads of a curve, or of the n sizes of a grid.
type holdOut struct {
	group  string
	grid   bool
	hidden func(i, n int) bool
}

func holdOuts() []holdOut {
	between := func(parity int) func(i, n int) bool {
		return func(i, n int) bool { return i%2 == parity && i > 0 && i < n-1 }
	}
	from := func(share float64) func(i, n int) bool {
		return func(i, n int) bool { return float64(i) >= share*float64(n) }
	}
	return []holdOut{
		{"between loads", false, between(0)}, {"between loads", false, between(1)},
		{"beyond the lower 80%", false, from(0.8)}, {"beyond the lower 67%", false, from(0.66)}, {"beyond the lower 50%", false, from(0.5)},
		{"between sizes", true, between(0)}, {"between sizes", true, between(1)},
		{"larger sizes", true, from(0.7)}, {"larger sizes", true, from(0.5)},
	}
}

func (h holdOut) split(seen *ingest.Observations) (given *ingest.Observations, hidden map[place][]ingest.Observation) {
	key := func(row ingest.Observation) float64 { return cmp.Or(placeOf(row).size, placeOf(row).users) }
	var keys []float64
	for _, row := range seen.Rows {
		keys = append(keys, key(row))
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	given, hidden = &ingest.Observations{Measures: seen.Measures}, map[place][]ingest.Observation{}
	for _, row := range seen.Rows {
		if h.hidden(slices.Index(keys, key(row)), len(keys)) {
			hidden[placeOf(row)] = append(hidden[placeOf(row)], row)
		} else {
			given.Rows = append(given.Rows, row)
		}
	}
	return given, hidden
}

// TestLoadTestAccuracy predicts hidden runs, beside the USL. With -v it prints the
// figures of docs/accuracy.md.
func TestLoadTestAccuracy(t *testing.T) {
	files, err := filepath.Glob(*loadTests)
	if err != nil || len(files) == 0 {
		t.Fatalf("no files match %s (%v)", *loadTests, err)
	}
	tallies := map[string]*tally{}
	for _, file := range files {
		for _, h := range holdOuts() {
			one := h.judge(t, readFiles(t, nil, file))
			if one.errors == nil {
				continue
			}
			for _, name := range []string{"all", h.group, h.group + ": " + filepath.Base(file)} {
				tallies[name] = cmp.Or(tallies[name], &tally{})
				tallies[name].join(one)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(tallies))[1:] {
		tallies[name].log(t, name)
	}
	all := tallies["all"]
	all.require(t, "all", min(0.1, stats.Median(all.uslErrors)), 0.75, 0.45)
}

func (h holdOut) judge(t *testing.T, seen *ingest.Observations) (one tally) {
	given, hidden := h.split(seen)
	if h.grid != (placeOf(seen.Rows[0]).size > 0) || len(hidden) == 0 {
		return one
	}
	places := slices.SortedFunc(maps.Keys(hidden), func(a, b place) int { return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(a.users, b.users)) })
	const mostLoads = 5 // of a curve, so that a dense one does not outweigh the others
	if n := len(places); !h.grid && n > mostLoads {
		for i := range mostLoads {
			places[i] = places[(2*i+1)*n/(2*mostLoads)]
		}
		places = places[:mostLoads]
	}
	f, column := fit(t, nil, given), seen.Column(at("throughput"))
	for _, p := range places {
		var truths []float64
		for _, row := range hidden[p] {
			truths = append(truths, row.Values[column])
		}
		one.add(f.estimate("throughput", hidden[p][0].Settings...), stats.Median(truths))
		one.addUSL(predictByUSL(t, given, column, p), stats.Median(truths))
	}
	return one
}

// predictByUSL fits the law by least squares to the nearest size, and scales both the load
// and the throughput with the size.
func predictByUSL(t *testing.T, given *ingest.Observations, column int, asked place) float64 {
	away := func(row ingest.Observation) float64 {
		return math.Abs(math.Log(max(placeOf(row).size, 1) / max(asked.size, 1)))
	}
	nearest := placeOf(slices.MinFunc(given.Rows, func(a, b ingest.Observation) int { return cmp.Compare(away(a), away(b)) })).size
	rows := slices.DeleteFunc(slices.Clone(given.Rows), func(row ingest.Observation) bool { return placeOf(row).size != nearest })
	scale := max(asked.size, 1) / max(nearest, 1)
	return scale * fitUSL(t, rows, column)(asked.users/scale)
}
