package referee

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/models"
)

// What auto is to reach on services.
const (
	goalMedian       = 0.02
	goalMean, goal95 = 0.15, 0.25
	goalShare        = 0.94 // of the sites are within both
)

// A serviceRow gathers the misses of a family of services, with or without a warning.
type serviceRow struct {
	name                            string
	sites, simulated, doubted, near int
	columns                         [4][]miss // mean response, p95, p99, throttled
}

// add counts a site that auto and the simulator do not both call overloaded.
func (r *serviceRow) add(tr *trial) {
	const (
		noisiest = 0.1 // margin of a simulated measure that can still judge
		rarest   = 0.1 // share of the periods that are throttled; fewer are not judged
	)
	if !tr.solved.Stable() && !tr.simulated.Stable() {
		return
	}
	near := tr.solved.Stable() == tr.simulated.Stable()
	for i, field := range []models.Field{models.Response, models.P95, models.P99, models.Throttled} {
		misses := slices.DeleteFunc(tr.misses(field), func(m miss) bool {
			simulated, _ := tr.simulated.Measure(m.address)
			return !(m.margin <= noisiest) || field == models.Throttled && simulated.Value < rarest
		})
		goal, judges := map[models.Field]float64{models.Response: goalMean, models.P95: goal95}[field]
		near = near && !(judges && slices.ContainsFunc(misses, func(m miss) bool { return math.Abs(m.error) > goal }))
		if tr.solved.Method != models.Simulate {
			r.columns[i] = append(r.columns[i], misses...)
		}
	}
	for count, holds := range map[*int]bool{&r.sites: true, &r.near: near, &r.doubted: tr.doubted(), &r.simulated: tr.solved.Method == models.Simulate} {
		if holds {
			*count++
		}
	}
}

// judgeServices returns a row for each family, one for the sites that have no warning, and one for all.
func judgeServices(t *testing.T, first, sites int, quick bool) (rows []*serviceRow) {
	trusted, all := &serviceRow{name: "all with no warning"}, &serviceRow{name: "all"}
	for _, f := range families() {
		if !f.ofServices() || !strings.Contains(f.name, *tableFamily) {
			continue
		}
		row := &serviceRow{name: strings.TrimPrefix(f.name, "services: ")}
		for number := first; number < first+sites; number++ {
			tr := runTrial(t, f.site(number), number, quick)
			judged{t, tr.site, tr.simulated, 0.1}.checkLaws()
			row.add(&tr)
			if all.add(&tr); !tr.doubted() {
				trusted.add(&tr)
			}
		}
		rows = append(rows, row)
	}
	return append(rows, trusted, all)
}

// The formulas were fitted to sites with lower numbers.
func TestAutoAgreesWithTheSimulatorOnServices(t *testing.T) {
	rows := judgeServices(t, 1000, 2, true)
	trusted := rows[len(rows)-2]
	var errors []float64
	for _, m := range trusted.columns[0] {
		errors = append(errors, math.Abs(m.error))
	}
	slices.Sort(errors)
	if median := stat.Quantile(0.5, stat.Empirical, errors, nil); median > goalMedian {
		t.Errorf("the median error of the means is %.1f%%", 100*median)
	}
	if trusted.sites < 18 || float64(trusted.near) < goalShare*float64(trusted.sites) {
		t.Errorf("%d of %d sites are near; the worst are\n%v\n%v", trusted.near, trusted.sites, worst(trusted.columns[0]), worst(trusted.columns[1]))
	}
}

// TestServicesTable prints the table of docs/accuracy.md.
func TestServicesTable(t *testing.T) {
	if *tableSites == 0 {
		t.Skip("a long run; ask for it with -sites 100")
	}
	rows := judgeServices(t, *tableFirst, *tableSites, *tableQuick)
	for _, r := range rows {
		for _, m := range slices.Concat(worst(r.columns[0]), worst(r.columns[1])) {
			fmt.Printf("%s, %s\n", r.name, m)
		}
	}
	fmt.Print("| Family | Sites | Near | With a warning | Simulated | Mean response | p95 | p99 | Throttled |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|\n")
	for _, r := range rows {
		fmt.Printf("| %s | %d | %.1f%% | %d | %d |", r.name, r.sites, 100*float64(r.near)/float64(r.sites), r.doubted, r.simulated)
		for _, column := range r.columns {
			fmt.Printf(" %s |", summarize(column))
		}
		fmt.Println()
	}
}
