package models_test

import (
	"math"
	"testing"

	"github.com/headroom/headroom/models"
)

func wantValue(t *testing.T, r *models.Result, a models.Address, want, within float64) {
	t.Helper()
	if e, _ := r.Measure(a); !(math.Abs(e.Value/want-1) <= within) {
		t.Errorf("%s with %v is %g, want %g", a, r.Settings, e.Value, want)
	}
}

func openQueue(units int) *models.Site {
	return &models.Site{
		Resources: []models.Resource{{Name: "cpu", Kind: models.Processor, Count: units}},
		Workloads: []models.Workload{{Name: "web", Class: models.Transaction, Rate: 1, Demands: map[string]float64{"cpu": 0.1}}},
	}
}

// measuredQueue is M/M/1 with 100 ms, whose response was twice the site's at 2/s, and as the site's at 5/s. It fell behind at 8/s.
func measuredQueue() *models.Ensemble {
	site, at := openQueue(1), func(rate float64) []models.Setting { return []models.Setting{ofWeb(models.Rate).Set(rate)} }
	return &models.Ensemble{Site: site, Evidence: &models.Evidence{
		Site: site,
		Points: []models.MeasuredPoint{
			{Settings: at(2), Strain: models.Strain{Jobs: 0.25, Waiting: 0.2}},
			{Settings: at(5), Strain: models.Strain{Jobs: 1, Waiting: 0.5}},
			{Settings: at(8), Overloaded: true},
		},
		Corrections: []models.Correction{{Address: ofWeb(models.Response), Fitted: []float64{0.125, 0.2, 0}, Factors: []float64{2, 1, 1}}},
		Floors:      []models.Floor{{Address: ofWeb(models.P99), Values: []float64{0, 3, 0}}},
	}}
}

func TestEvidenceHoldsPredictions(t *testing.T) {
	predict := func(settings ...models.Setting) *models.Result {
		results, err := measuredQueue().Predict(t.Context(), [][]models.Setting{settings}, models.Options{Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		return &results[0]
	}
	rate, twoCores := ofWeb(models.Rate), models.Address{Owner: "cpu", Field: models.Count}.Set(2)
	wantValue(t, predict(rate.Set(2)), ofWeb(models.Response), 0.25, 1e-9)
	wantValue(t, predict(rate.Set(2)), ofWeb(models.Active), 0.5, 1e-9)
	wantValue(t, predict(rate.Set(1)), ofWeb(models.Response), 2.0/9, 1e-9)
	wantValue(t, predict(rate.Set(6)), ofWeb(models.Response), 0.25, 1e-9)
	wantValue(t, predict(rate.Set(6)), ofWeb(models.P99), 3, 1e-9)
	if e, _ := predict(rate.Set(6), twoCores).Measure(ofWeb(models.P99)); e.Value > 2 {
		t.Errorf("a second core is held to the floor of one: %+v", e)
	}
	if predict(rate.Set(9)).Stable() || !predict(rate.Set(7.9)).Stable() || !predict(rate.Set(9), twoCores).Stable() {
		t.Error("only what is no easier than the overloaded run should be overloaded")
	}
}

func solveSite(t *testing.T, site *models.Site) *models.Result {
	t.Helper()
	r, err := models.Solve(t.Context(), site, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &r
}

// Two hyperthreads work at 10/s with one job and at 12.5/s with more, so 5/s leaves them idle 6/11 of the time.
func TestHyperthreads(t *testing.T) {
	site := openQueue(2)
	site.Resources[0].HyperthreadGain, site.Workloads[0].Rate = 0.25, 5
	wantValue(t, solveSite(t, site), models.Address{Owner: "cpu", Field: models.Utilization}, (3.0/2+2)/11, 1e-9)
	if site.Workloads[0].Rate = 12.6; solveSite(t, site).Stable() {
		t.Error("more than 1.25 cores' work is served")
	}
	site.Resources[0].Thrashing = 0.1
	if _, err := models.Solve(t.Context(), site, models.Options{}); err == nil {
		t.Error("thrashing is left out silently")
	}
}

// Four jobs share 60 ms, and take 40 ms each.
func TestBatching(t *testing.T) {
	site := openQueue(1)
	site.Resources[0].Batching, site.Workloads[0].Class, site.Workloads[0].Jobs = 0.6, models.Batch, 4
	wantValue(t, solveSite(t, site), ofWeb(models.Throughput), 4/0.22, 1e-9)
}

func TestPacedUsersKeepTheirRateUntilTheSystemIsFull(t *testing.T) {
	site := openQueue(1)
	w := &site.Workloads[0]
	w.Class, w.Pace = models.Timesharing, 2
	var sweep [][]models.Setting
	for users := 1.0; users <= 40; users++ {
		sweep = append(sweep, []models.Setting{ofWeb(models.Users).Set(users)})
	}
	results, err := models.SolveEach(t.Context(), site, sweep, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range results {
		wantValue(t, &results[i], ofWeb(models.Throughput), min(float64(i+1)/2, 10), 1e-6)
	}
	wantValue(t, &results[29], ofWeb(models.Response), 3, 1e-6)
	w.Users, w.Think = 1, 3
	wantValue(t, solveSite(t, site), ofWeb(models.Throughput), 1/3.1, 1e-9)
}
