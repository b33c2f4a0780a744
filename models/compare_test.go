package models_test

import (
	"math"
	"strings"
	"testing"

	"github.com/headroom/headroom/models"
)

func comparedSite(rate, demand float64, price models.Price) *models.Site {
	return &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Price: price}},
		Workloads: []models.Workload{{Name: "jobs", Class: models.Transaction, Rate: rate, Demands: map[string]float64{"cpu": demand}}},
	}
}

func mustCompare(t *testing.T, e *models.Ensemble, overhead float64, users ...int) models.Comparison {
	t.Helper()
	comparison, err := models.Compare(t.Context(), e, users, overhead)
	if err != nil {
		t.Fatal(err)
	}
	return comparison
}

func TestCompareSolvedFigures(t *testing.T) {
	site := comparedSite(0.27/1.19, 1.19, models.Price{Fixed: 19, PerSpeed: 72, PerUnit: 3})
	comparison := mustCompare(t, &models.Ensemble{Site: site}, 0.2, 3, 10, 6, 5, 4)
	if comparison.Crossover != 5 {
		t.Errorf("crossover = %d, want 5", comparison.Crossover)
	}
	want := map[string]float64{
		"single.delay": 1.6301369863, "single.cost": 75, "single.per_cost": 0.00817927170868,
		"multiple.delay": 4.34338998695, "multiple.cost": 100, "multiple.per_cost": 0.00230234909369, "multiple.alpha": 4.34338998695 / 3 / 1.6301369863,
		"time_shared.delay": 4.23835616438, "time_shared.cost": 94, "time_shared.per_cost": 0.00251000563892, "time_shared.beta": 2.6 / 3,
	}
	for _, got := range comparison.Results[0].Measures {
		if w := want[got.Address.String()]; !(math.Abs(got.Value/w-1) < 1e-9) {
			t.Errorf("%s = %v, want %v", got.Address, got.Value, w)
		}
		delete(want, got.Address.String())
	}
	if len(want) > 0 {
		t.Errorf("missing measures: %v", want)
	}
}

func TestCompareWithoutOverheadIsErlangs(t *testing.T) {
	for _, load := range []float64{0, 0.01, 0.6, 0.999} {
		for _, k := range []int{1, 2, 7, 300, 10_000} {
			loss := 1.0
			for n := 1; n <= k; n++ {
				loss = load * float64(k) * loss / (float64(n) + load*float64(k)*loss)
			}
			want := float64(k) + loss/(1-load*(1-loss))/(1-load)
			r := mustCompare(t, &models.Ensemble{Site: comparedSite(load, 1, models.Price{})}, 0, k).Results[0]
			if got, _ := r.Measure(models.Address{Owner: models.MultipleSystem, Field: models.TimeDelay}); !(math.Abs(got.Value/want-1) < 1e-9) {
				t.Errorf("load %v on %d processors: delay = %v, want %v", load, k, got.Value, want)
			}
		}
	}
}

func TestCompareCarriesUncertaintyAndOverload(t *testing.T) {
	price := models.Price{PerUnit: 1}
	e := &models.Ensemble{Site: comparedSite(0.5, 1, price), Draws: []*models.Site{comparedSite(0, 1, price), comparedSite(2, 1, price)}}
	delay := models.Address{Owner: models.SingleSystem, Field: models.TimeDelay}
	if got, _ := mustCompare(t, e, 0, 4).Results[0].Measure(delay); got.Value != 2 || got.Low != 1 || !math.IsInf(got.High, 1) {
		t.Errorf("delay = %+v, want 2, from 1 to infinity", got)
	}
	overloaded := mustCompare(t, &models.Ensemble{Site: e.Draws[1]}, 0, 4)
	if _, timed := overloaded.Results[0].Measure(delay); timed || overloaded.Results[0].Stable() || overloaded.Crossover != 0 {
		t.Errorf("got %+v, want an overload with no delays", overloaded)
	}
}

func TestCompareSaysWhatItLeavesOut(t *testing.T) {
	site := comparedSite(0.5, 1, models.Price{})
	site.Resources[0].Background, site.Workloads[0].Variability = new(0.1), new(2.0)
	wantDiagnostics(t, &mustCompare(t, &models.Ensemble{Site: site}, 0, 1).Results[0],
		"warning comparison-simplified at cpu.background: the comparison leaves out cpu.background,",
		"warning comparison-simplified at jobs.variability: the comparison takes jobs.variability to be 1",
		"warning comparison-unpriced at cpu.cost.per_speed",
		"warning comparison-one-user at users")
}

func TestCompareRefusals(t *testing.T) {
	site, pool := comparedSite(0.5, 1, models.Price{}), comparedSite(0.5, 1, models.Price{})
	pool.Resources[0].Count = 4
	for _, tc := range []struct {
		ensemble models.Ensemble
		users    int
		overhead float64
		want     string
	}{
		{models.Ensemble{Site: site}, 0, 0, "from 1 to 10,000"},
		{models.Ensemble{Site: site}, 2, math.NaN(), "overhead"},
		{models.Ensemble{Site: site}, 2, 20, "as in 20%"},
		{models.Ensemble{Site: site, Timeless: true}, 2, 0, "no throughput"},
		{models.Ensemble{Site: pool}, 2, 0, "cpu.count=4"},
	} {
		if _, err := models.Compare(t.Context(), &tc.ensemble, []int{tc.users}, tc.overhead); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("error = %v, want one that says %q", err, tc.want)
		}
	}
}
