package calibrate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// The measurements in these tests come from closed forms, never from models.Solve.

func at(text string) models.Address {
	a, err := models.ParseAddress(text)
	if err != nil {
		panic(err)
	}
	return a
}

func unknown(texts ...string) (addresses []models.Address) {
	for _, text := range texts {
		addresses = append(addresses, at(text))
	}
	return addresses
}

// runs makes observations of columns that are settings or measures.
func runs(header string, rows ...[]float64) *ingest.Observations {
	columns, seen := unknown(strings.Fields(header)...), &ingest.Observations{}
	seen.Measures = slices.DeleteFunc(slices.Clone(columns), func(a models.Address) bool { return a.Field.IsSetting() })
	for i, cells := range rows {
		row := ingest.Observation{Origin: fmt.Sprintf("test.csv:%d", i+2)}
		for j, a := range columns {
			if a.Field.IsSetting() {
				row.Settings = append(row.Settings, a.Set(cells[j]))
			} else {
				row.Values = append(row.Values, cells[j])
			}
		}
		seen.Rows = append(seen.Rows, row)
	}
	return seen
}

func runsAt(header string, loads []float64, row func(load float64) []float64) *ingest.Observations {
	rows := make([][]float64, len(loads))
	for i, load := range loads {
		rows[i] = row(load)
	}
	return runs(header, rows...)
}

// intervals makes n rows, a step apart.
func intervals(header string, n int, step time.Duration, row func(i int) []float64) *ingest.Observations {
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = row(i)
	}
	seen := runs(header, rows...)
	for i := range seen.Rows {
		seen.Rows[i].Time, seen.Rows[i].Duration = time.Unix(1_700_000_000, 0).Add(time.Duration(i)*step), step.Seconds()
	}
	return seen
}

// repairman is the throughput of users who think and then share some units.
func repairman(users, units int, think, demand float64) float64 {
	weight, total, flow := 1.0, 1.0, 0.0
	for n := 1; n <= users; n++ {
		rate := float64(min(n, units)) / demand
		weight *= float64(users-n+1) / think / rate
		total, flow = total+weight, flow+weight*rate
	}
	return flow / total
}

func openSite(units int, workloads ...string) *models.Site {
	site := &models.Site{Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: units}}}
	for _, name := range workloads {
		site.Workloads = append(site.Workloads, models.Workload{Name: name, Class: models.Transaction, Rate: 1})
	}
	return site
}

func closedSite(units int, think float64) *models.Site {
	site := openSite(units)
	site.Workloads = []models.Workload{{Name: "web", Class: models.Timesharing, Users: 1, Think: think}}
	return site
}

func with(site *models.Site, name string, kind models.Kind) *models.Site {
	site.Resources = append(site.Resources, models.Resource{Name: name, Kind: kind})
	return site
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func jitter(random *rand.Rand, x, share float64) float64 {
	return x * math.Exp(share*random.NormFloat64())
}

// A fitted calibration checks itself.
type fitted struct {
	*calibrate.Calibration
	t testing.TB
}

func fit(t testing.TB, site *models.Site, seen *ingest.Observations) fitted {
	t.Helper()
	return fitWith(t, site, seen, calibrate.Options{})
}

func fitWith(t testing.TB, site *models.Site, seen *ingest.Observations, opts calibrate.Options) fitted {
	t.Helper()
	c, err := calibrate.Fit(t.Context(), site, seen, opts)
	if err != nil {
		t.Fatal(err)
	}
	return fitted{c, t}
}

func (f fitted) parameter(address string) models.Estimate {
	f.t.Helper()
	for _, p := range f.Parameters {
		if p.Address == at(address) {
			return p
		}
	}
	f.t.Fatalf("no parameter %s in %v", address, f.Parameters)
	return models.Estimate{}
}

func (f fitted) near(address string, want, within float64) {
	f.t.Helper()
	if p := f.parameter(address); !(math.Abs(p.Value/want-1) <= within) {
		f.t.Errorf("%s is %.5g (%.5g to %.5g), want %.5g within %g", address, p.Value, p.Low, p.High, want, within)
	}
}

func (f fitted) covers(address string, truth float64) bool {
	f.t.Helper()
	p := f.parameter(address)
	return p.Low <= truth && truth <= p.High
}

func (f fitted) warns(pattern string) {
	f.t.Helper()
	if !slices.ContainsFunc(f.Warnings, regexp.MustCompile(pattern).MatchString) {
		f.t.Errorf("no warning like %q in %q", pattern, f.Warnings)
	}
}

func (f fitted) isQuiet() {
	f.t.Helper()
	if len(f.Warnings) > 0 {
		f.t.Errorf("unwanted warnings: %q", f.Warnings)
	}
}

func (f fitted) predict(settings ...models.Setting) *models.Result {
	f.t.Helper()
	results, err := f.Ensemble.Predict(f.t.Context(), [][]models.Setting{settings}, models.Options{})
	if err != nil {
		f.t.Fatal(err)
	}
	return &results[0]
}
