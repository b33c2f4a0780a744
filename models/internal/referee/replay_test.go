package referee

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/models"
)

// replayed draws a site of a family with a history of so many requests. Its load wanders below the
// site's own, and has one peak above that. Half of the sites get autoscalers, and a peak that outruns them.
func (f family) replayed(number int, requests float64) (*models.Site, *models.History) {
	const intervals = 24
	site, random := f.site(number), rand.New(rand.NewPCG(uint64(number), 1))
	var total float64
	for i := range site.Workloads {
		site.Workloads[i].Bursts, total = models.Bursts{}, total+site.Workloads[i].Rate
	}
	if total == 0 {
		return nil, nil
	}
	length := requests / total / intervals
	if slower := 120 / length; number%2 == 1 && slower > 1 { // so that an autoscaler has time to act
		for i := range site.Workloads {
			w := &site.Workloads[i]
			for name := range w.Demands {
				w.Demands[name] *= slower
			}
			w.Rate, w.Think = w.Rate/slower, w.Think*slower
		}
		length *= slower
	}
	for k := range site.Resources {
		if r := &site.Resources[k]; number%2 == 1 && r.Kind == models.Processor {
			r.Autoscale = models.Autoscale{Max: 4 * r.Copies(), Target: 0.4 + 0.1*float64(random.IntN(4)), Startup: new(float64(20 * random.IntN(4)))}
		}
	}
	var loads []models.Load
	peak, start := 4+random.IntN(intervals-8), time.Unix(0, 0)
	at := func(i int) time.Time { return start.Add(time.Duration(float64(i) * length * float64(time.Second))) }
	for _, w := range site.Workloads {
		load := models.Load{Workload: w.Name, Rate: 1}
		for i := range intervals {
			rate := (0.7 - 0.3*math.Cos(2*math.Pi*float64(i)/intervals)) * (0.8 + 0.3*random.Float64())
			if i == peak {
				rate = 1.8
			}
			load.Intervals = append(load.Intervals, models.Interval{From: at(i), To: at(i + 1), Rate: rate})
		}
		loads = append(loads, load)
	}
	history, err := models.NewHistory(loads...)
	if err != nil {
		panic(err)
	}
	return site, history
}

// A replayRow gathers the errors of the quick method, in the cost of an autoscaled
// site and in each workload's mean response, p95 and p99.
type replayRow struct {
	sites, doubted int
	columns        [4][]float64
}

func (r *replayRow) add(t *testing.T, site *models.Site, history *models.History, quick bool) {
	t.Helper()
	if site == nil {
		return
	}
	for k := range site.Resources {
		site.Resources[k].Price.PerUnit = 1
	}
	tr := trial{site: site, solved: solve(t, site, models.Options{Method: models.Approximate, History: history, Percentiles: true})}
	if !tr.solved.Stable() {
		return
	}
	if r.sites++; tr.doubted() {
		r.doubted++
		return
	}
	tr.simulated = solve(t, site, models.Options{Method: models.Simulate, History: history, Percentiles: true, Quick: quick})
	for i, field := range []models.Field{models.Cost, models.Response, models.P95, models.P99} {
		for _, want := range tr.simulated.Measures {
			if a := want.Address; a.Field == field && (a.Owner != "" || field == models.Cost && site.IsAutoscaled()) {
				got, _ := tr.solved.Measure(a)
				r.columns[i] = append(r.columns[i], math.Abs(got.Value/want.Value-1))
			}
		}
	}
}

func (r *replayRow) quantile(column int, level float64) float64 {
	if len(r.columns[column]) == 0 {
		return math.NaN()
	}
	return stat.Quantile(level, stat.Empirical, slices.Sorted(slices.Values(r.columns[column])), nil)
}

func (r *replayRow) String() string {
	text := fmt.Sprintf("%d | %d |", r.sites, r.doubted)
	for column := range r.columns {
		text += fmt.Sprintf(" %.1f%% / %.0f%% |", 100*r.quantile(column, 0.5), 100*r.quantile(column, 0.9))
	}
	return text
}

func replayFamilies() []family {
	return slices.DeleteFunc(families(), func(f family) bool {
		return !slices.Contains([]features{alone | variability, 0, limits, replicas, quotas, pools, fanOut, graph}, f.features)
	})
}

func TestTheQuickReplayAgreesWithEachRequest(t *testing.T) {
	var row replayRow
	for _, f := range replayFamilies() {
		for number := range 2 {
			site, history := f.replayed(number, 30_000)
			row.add(t, site, history, true)
		}
	}
	t.Log(&row)
	if row.sites-row.doubted < 8 {
		t.Errorf("only %d sites of %d were judged", row.sites-row.doubted, row.sites)
	}
	for column, most := range [][2]float64{{0.02, 0.05}, {0.04, 0.2}, {0.06, 0.35}, {0.08, 0.35}} {
		if median, high := row.quantile(column, 0.5), row.quantile(column, 0.9); !(median <= most[0] && high <= most[1]) {
			t.Errorf("column %d: median error %.3f and 90th percentile %.3f, want at most %v", column, median, high, most)
		}
	}
}

// TestReplayTable prints the table of docs/accuracy.md, given -sites.
func TestReplayTable(t *testing.T) {
	if *tableSites == 0 {
		t.Skip("give -sites to print the table")
	}
	var all replayRow
	for _, f := range replayFamilies() {
		for number := range *tableSites {
			site, history := f.replayed(*tableFirst+number, 60_000)
			all.add(t, site, history, *tableQuick)
		}
	}
	fmt.Println("| sites | warned of | cost | mean | p95 | p99 |\n|", &all)
}

// Every feature can be replayed, and keeps Little's law and the order of the percentiles.
func TestEveryFamilyCanBeReplayed(t *testing.T) {
	for _, f := range families() {
		for number := range max(*tableSites, 2) {
			site, history := f.replayed(number, 2000)
			for _, method := range []models.Method{models.Approximate, models.Auto} {
				if site == nil || method == models.Approximate && f.features&combined != 0 && f.ofServices() { // which may have no formulas
					continue
				}
				r := solve(t, site, models.Options{Method: method, History: history, Percentiles: true, Series: true})
				for i := 0; r.Stable() && i < len(site.Workloads); i++ {
					value := func(f models.Field) float64 {
						m, _ := r.Measure(models.Address{Owner: site.Workloads[i].Name, Field: f})
						return m.Value
					}
					jobs, percentiles := value(models.Active)+value(models.Waiting), []float64{0, value(models.P50), value(models.P95), value(models.P999)}
					if !(math.Abs(jobs/value(models.Throughput)/value(models.Response)-1) < 0.05) || !slices.IsSorted(percentiles) || len(r.Series) == 0 {
						t.Errorf("%s %d by %s: %v\n%s", f.name, number, method, r.Measures, describe(site))
					}
				}
			}
		}
	}
}
