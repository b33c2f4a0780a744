package calibrate_test

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// These tests predict real systems. With -v they print the figures of docs/accuracy.md.

var traceFolder = flag.String("traces", "", "a folder of CSV files with intervals, for TestRealTraces")

func readFiles(t testing.TB, site *models.Site, paths ...string) *ingest.Observations {
	t.Helper()
	var sources []ingest.Source
	for _, path := range paths {
		sources = append(sources, ingest.Source{Path: path})
	}
	reading, err := ingest.Read(t.Context(), sources, ingest.Options{Site: site})
	if err != nil {
		t.Fatal(err)
	}
	return &reading.Observations
}

func labSite(file string) *models.Site {
	site := closedSite(2, 0)
	switch file {
	case "rowlock":
		with(site, "row", models.Lock)
	case "pool":
		site.Resources[0].Count = 1
	case "latch":
		with(site, "latch", models.Lock).Resources[1].Processor = "cpu"
		site.Workloads[0] = models.Workload{Name: "web", Class: models.Batch, Jobs: 1, Visits: map[string]float64{"latch": 4}}
	}
	return with(site, "other", models.Delay)
}

// ran is the value of a field in a row; the population, for Users.
func ran(row ingest.Observation, field models.Field) models.Value {
	for _, s := range row.Settings {
		if s.Address.Field == field || field == models.Users && s.Address.Field == models.Jobs {
			return s.Value
		}
	}
	return models.Value{}
}

// Each split calibrates on the rows in which a field is within a range, and predicts the others.
func TestRealRuns(t *testing.T) {
	var all tally
	for _, split := range []struct {
		name, file string
		field      models.Field
		low, high  float64
	}{
		{"1 row to 4", "rowlock", models.Count, 1, 1},
		{"4 rows to 1", "rowlock", models.Count, 4, 4},
		{"rows, up to 4 users to 32", "rowlock", models.Users, 1, 4},
		{"no pool to pools of 1, 3 and 8", "pool", models.MaxMPL, 64, 64},
		{"pools to none", "pool", models.MaxMPL, 1, 8},
		{"pools, up to 12 users to 32", "pool", models.Users, 1, 12},
		{"1 core to 2", "cores", models.Count, 1, 1},
		{"2 cores to 1", "cores", models.Count, 2, 2},
		{"cores, up to 8 users to 48", "cores", models.Users, 1, 8},
		{"1 mutex to 4", "latch", models.Count, 1, 1},
		{"4 mutexes to 1", "latch", models.Count, 4, 4},
		{"mutexes, up to 3 threads to 16", "latch", models.Users, 1, 3},
	} {
		site := labSite(split.file)
		seen := readFiles(t, site, filepath.Join("testdata", "lab", split.file+".csv"))
		var known, asked []ingest.Observation
		for _, row := range seen.Rows {
			switch x := ran(row, split.field).Number; {
			case ran(row, models.LockStrategy).Word == string(models.Spin):
			case split.low <= x && x <= split.high:
				known = append(known, row)
			default:
				asked = append(asked, row)
			}
		}
		f, column := fit(t, site, &ingest.Observations{Measures: seen.Measures, Rows: known}), seen.Column(at("web.throughput"))
		var one tally
		law := fitUSL(t, known, column)
		for _, row := range asked {
			one.add(f.estimate("throughput", row.Settings...), row.Values[column])
			one.addUSL(law(ran(row, models.Users).Number), row.Values[column])
		}
		one.log(t, split.name)
		all.join(one)
	}
	all.require(t, "all", stats.Median(all.uslErrors)/2, 0.8, 0.4)
}

// Real spin locks never beat wait. Spin is a floor while all threads want one lock, but with
// several it is not: a real holder loses its processor for a whole time slice, in which the
// others pile up behind it. So a prediction for a strategy that was not run has to warn.
func TestRealSpinning(t *testing.T) {
	site := labSite("latch")
	seen := readFiles(t, site, "testdata/lab/latch.csv")
	spins := func(row ingest.Observation) bool { return ran(row, models.LockStrategy).Word == string(models.Spin) }
	oneMutex := slices.DeleteFunc(slices.Clone(seen.Rows), func(row ingest.Observation) bool { return spins(row) || ran(row, models.Count).Number > 1 })
	f := fit(t, site, &ingest.Observations{Measures: seen.Measures, Rows: oneMutex})
	for _, row := range seen.Rows {
		if !spins(row) || ran(row, models.Users).Number <= 2*float64(site.Resources[0].Count) {
			continue
		}
		waiting := append(slices.Clip(row.Settings), models.Setting{Address: at("latch.strategy"), Value: models.Value{Word: string(models.Wait)}})
		spin, wait := f.estimate("throughput", row.Settings...).Value, f.estimate("throughput", waiting...).Value
		measured := row.Values[seen.Column(at("web.throughput"))]
		t.Logf("%v: spin %.0f, measured %.0f, wait %.0f", row.Settings, spin, measured, wait)
		if measured > wait || measured < spin && ran(row, models.Count).Number == 1 {
			t.Error("the measurement is not between them")
		}
		if warnings := f.predict(row.Settings...).Warnings; !strings.Contains(fmt.Sprint(warnings), "can fall below spin") {
			t.Errorf("the warnings are %q", warnings)
		}
	}
}

func shop(t testing.TB) (*models.Site, *ingest.Observations) {
	site := with(openSite(2, "browse", "search", "checkout"), "other", models.Delay)
	for i := range site.Workloads {
		w := &site.Workloads[i]
		w.Match, site.Unknown = "^GET /"+w.Name, append(site.Unknown, at(w.Name+".rate"))
	}
	return site, readFiles(t, site, "../configs/shop/sar.txt", "../configs/shop/access.log.gz")
}

// The shop was then run for 100 s at each of three loads that its logs never saw.
func TestRealShop(t *testing.T) {
	site, seen := shop(t)
	f := fit(t, site, seen)
	var utilization, mean, tail tally
	for _, run := range []struct {
		cores, utilization float64
		rates, means, p95s [3]float64
	}{
		{2, 0.6301, [3]float64{73.75, 23.74, 7.78}, [3]float64{0.01294, 0.02578, 0.11213}, [3]float64{0.039, 0.081, 0.194}},
		{2, 0.7127, [3]float64{26.04, 10.08, 22.26}, [3]float64{0.01935, 0.03612, 0.13487}, [3]float64{0.058, 0.112, 0.248}},
		{1, 0.5863, [3]float64{35.53, 10.48, 3.91}, [3]float64{0.01654, 0.03272, 0.1335}, [3]float64{0.048, 0.106, 0.22}},
	} {
		settings := []models.Setting{at("cpu.count").Set(run.cores)}
		for i, w := range site.Workloads {
			settings = append(settings, at(w.Name+".rate").Set(run.rates[i]))
		}
		results, err := f.Ensemble.Predict(t.Context(), [][]models.Setting{settings}, models.Options{Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		predicted := func(address string) models.Estimate {
			e, _ := results[0].Measure(at(address))
			return e
		}
		utilization.add(predicted("cpu.utilization"), run.utilization)
		for i, w := range site.Workloads {
			mean.add(predicted(w.Name+".response"), run.means[i])
			tail.add(predicted(w.Name+".p95"), run.p95s[i])
		}
	}
	utilization.require(t, "utilization", 0.08, 0.6, 0.3)
	mean.require(t, "mean response", 0.15, 0.75, 1.1)
	tail.require(t, "p95", 0.25, 0.75, 1.2)
}

func BenchmarkShop(b *testing.B) {
	site, seen := shop(b)
	for b.Loop() {
		fit(b, site, seen)
	}
}

// Each half of a trace predicts every stretch of 30 intervals in the other.
func TestRealTraces(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(*traceFolder, "*.csv"))
	if *traceFolder == "" || len(paths) == 0 {
		t.Skip("needs -traces FOLDER; docs/accuracy.md names public traces")
	}
	var utilization, response tally
	for _, path := range paths {
		seen := readFiles(t, nil, path)
		halves := [2][]ingest.Observation{seen.Rows[:len(seen.Rows)/2], seen.Rows[len(seen.Rows)/2:]}
		var u, r tally
		for i, known := range halves {
			f := fit(t, nil, &ingest.Observations{Measures: seen.Measures, Rows: known})
			for stretch := range slices.Chunk(halves[1-i], 30) {
				scoreStretch(f, &ingest.Observations{Measures: seen.Measures, Rows: stretch}, &u, &r)
			}
		}
		u.log(t, filepath.Base(path)+", utilization")
		r.log(t, filepath.Base(path)+", response")
		utilization.join(u)
		response.join(r)
	}
	utilization.require(t, "utilization", 0.08, 0.75, 0.35)
	response.require(t, "response", 0.25, 0.75, 1.2)
}

func scoreStretch(f fitted, stretch *ingest.Observations, utilization, response *tally) {
	mean := func(address, weightedBy string) float64 {
		var values, weights []float64
		for _, row := range stretch.Rows {
			weight := 1.0
			if weightedBy != "" {
				weight = row.Values[stretch.Column(at(weightedBy))]
			}
			if x := row.Values[stretch.Column(at(address))]; !math.IsNaN(x) {
				values, weights = append(values, x), append(weights, weight)
			}
		}
		return stat.Mean(values, weights)
	}
	var settings []models.Setting
	for _, w := range f.Ensemble.Site.Workloads {
		settings = append(settings, at(w.Name+".rate").Set(mean(w.Name+".throughput", "")))
	}
	utilization.add(f.estimate("cpu.utilization", settings...), mean("cpu.utilization", ""))
	for _, s := range settings {
		if name := s.Address.Owner; s.Value.Number > 0.5 {
			response.add(f.estimate(name+".response", settings...), mean(name+".response", name+".throughput"))
		}
	}
}

// The market was then run for 75 s on each of twelve other sizes, pools and balancers, at a heavier load.
func TestRealMarket(t *testing.T) {
	f := fit(t, nil, readFiles(t, nil, "../configs/market/pods.csv", "../configs/market/access.log.gz", "../configs/market/traces.jsonl.gz"))
	later := readFiles(t, f.Ensemble.Site, "testdata/lab/market-runs.csv")
	tallies := map[models.Field]*tally{models.Utilization: {}, models.Response: {}, models.P95: {}}
	for _, row := range later.Rows {
		results, err := f.Ensemble.Predict(t.Context(), [][]models.Setting{row.Settings}, models.Options{Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		for j, a := range later.Measures {
			if e, ok := results[0].Measure(a); ok && tallies[a.Field] != nil {
				tallies[a.Field].add(e, row.Values[j])
			}
		}
	}
	tallies[models.Utilization].require(t, "utilization", 0.03, 0.75, 0.3)
	tallies[models.Response].require(t, "mean response", 0.2, 0.75, 0.8)
	tallies[models.P95].require(t, "p95", 0.3, 0.75, 0.8)
}
