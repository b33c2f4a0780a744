package referee

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/models"
)

var (
	tableSites  = flag.Int("sites", 0, "print the accuracy table, from this many sites of each family")
	tableFirst  = flag.Int("first", 0, "the number of the first site in the table")
	tableFamily = flag.String("family", "", "only the families whose name contains this")
	tableWorst  = flag.Int("worst", 1, "how many of each family's worst sites to print")
	tableQuick  = flag.Bool("quick", false, "simulate briefly: the errors then include more noise")
)

// A trial is a site with the answers of auto and of the simulator.
type trial struct {
	number            int
	site              *models.Site
	solved, simulated models.Result
}

func runTrial(t *testing.T, site *models.Site, number int, quick bool) trial {
	t.Helper()
	return trial{
		number, site,
		solve(t, site, models.Options{Percentiles: true}),
		solve(t, site, models.Options{Method: models.Simulate, Seed: uint64(number), Quick: quick, Percentiles: true}),
	}
}

func solve(t *testing.T, site *models.Site, opts models.Options) models.Result {
	t.Helper()
	result, err := models.Solve(t.Context(), site, opts)
	if err != nil {
		t.Fatalf("%v\n%s", err, describe(site))
	}
	return result
}

// busiest is the highest simulated utilization.
func (tr *trial) busiest() (utilization float64) {
	for _, e := range tr.simulated.Measures {
		if e.Address.Field == models.Utilization {
			utilization = max(utilization, e.Value)
		}
	}
	return utilization
}

// A miss is the relative error of auto in one measure, and the simulator's own margin.
type miss struct {
	*trial
	address       models.Address
	error, margin float64
}

func (m miss) String() string {
	solved, _ := m.solved.Measure(m.address)
	simulated, _ := m.simulated.Measure(m.address)
	return fmt.Sprintf("site %d, %s: auto %.4g (%s), simulated %.4g ± %.1f%%, off by %+.1f%% at %.0f%% utilization\n%s",
		m.number, m.address, solved.Value, m.solved.Method, simulated.Value, 100*m.margin, 100*m.error, 100*m.busiest(), describe(m.site))
}

// misses compares the workloads' measures of some fields.
func (tr *trial) misses(fields ...models.Field) (misses []miss) {
	for _, want := range tr.simulated.Measures {
		if got, ok := tr.solved.Measure(want.Address); ok && want.Address.Owner != "" && slices.Contains(fields, want.Address.Field) {
			misses = append(misses, miss{tr, want.Address, got.Value/want.Value - 1, (want.High - want.Value) / want.Value})
		}
	}
	return misses
}

// doubted reports whether auto warned of its answer, and named the simulator as the remedy.
func (tr *trial) doubted() bool {
	return slices.ContainsFunc(tr.solved.Diagnostics, func(d models.Diagnostic) bool { return d.Code == "rough-approximation" })
}

// TestAccuracyTable prints the table of docs/accuracy.md.
func TestAccuracyTable(t *testing.T) {
	if *tableSites == 0 {
		t.Skip("a long run; ask for it with -sites 100")
	}
	var rows []*row
	doubted := &row{name: "with a warning, of all families"}
	for _, f := range families() {
		if f.ofServices() || !strings.Contains(f.name, *tableFamily) {
			continue
		}
		trusted := &row{name: f.name}
		for number := *tableFirst; number < *tableFirst+*tableSites; number++ {
			switch tr := runTrial(t, f.site(number), number, *tableQuick); {
			case tr.solved.Stable() != tr.simulated.Stable():
				fmt.Printf("%s, site %d: overloaded by auto %q, by simulation %q\n%s\n",
					f.name, number, tr.solved.Warnings, tr.simulated.Warnings, describe(tr.site))
			case tr.doubted():
				trusted.doubted++
				doubted.add(&tr)
			case tr.solved.Stable():
				trusted.add(&tr)
			}
		}
		rows = append(rows, trusted)
	}
	printTable(append(rows, doubted))
}

// A row gathers the misses of some sites.
type row struct {
	name           string
	sites, doubted int
	columns        [4][]miss // mean response, p50, p95, p99
}

func (r *row) add(tr *trial) {
	const (
		noisiest  = 0.03 // margin of a simulated measure that can still judge
		saturated = 0.85 // percentiles are judged up to this utilization
	)
	r.sites++
	for i, field := range []models.Field{models.Response, models.P50, models.P95, models.P99} {
		if field == models.Response || tr.busiest() <= saturated {
			r.columns[i] = append(r.columns[i], slices.DeleteFunc(tr.misses(field), func(m miss) bool { return m.margin > noisiest })...)
		}
	}
}

func printTable(rows []*row) {
	for _, r := range rows {
		for _, m := range slices.Concat(worst(r.columns[0]), worst(slices.Concat(r.columns[1:]...))) {
			fmt.Printf("%s, %s\n", r.name, m)
		}
	}
	fmt.Print("Median / 90th percentile / worst error, in percent.\n\n",
		"| Family | Sites | Others, with a warning | Mean response | p50 | p95 | p99 |\n|---|--:|--:|--:|--:|--:|--:|\n")
	for _, r := range rows {
		fmt.Printf("| %s | %d | %d |", r.name, r.sites, r.doubted)
		for _, column := range r.columns {
			fmt.Printf(" %s |", summarize(column))
		}
		fmt.Println()
	}
}

func summarize(misses []miss) string {
	if len(misses) == 0 {
		return "none"
	}
	sizes := make([]float64, len(misses))
	for i, m := range misses {
		sizes[i] = 100 * math.Abs(m.error)
	}
	slices.Sort(sizes)
	at := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sizes, nil) }
	return fmt.Sprintf("%.1f / %.1f / %.1f", at(0.5), at(0.9), at(1))
}

// worst picks the largest misses, one for each site.
func worst(misses []miss) (picked []miss) {
	slices.SortFunc(misses, func(a, b miss) int { return cmp.Compare(math.Abs(b.error), math.Abs(a.error)) })
	for _, m := range misses {
		if len(picked) < *tableWorst && !slices.ContainsFunc(picked, func(p miss) bool { return p.trial == m.trial }) {
			picked = append(picked, m)
		}
	}
	return picked
}
