package models_test

import (
	"math"
	"testing"

	"github.com/headroom/headroom/models"
)

// The truth is that of M/M/1 at half load. An interval of 90% reaches 1.645 standard
// deviations to each side, and the errors of many seeds give that deviation.
func TestSimulatedIntervalsAreAsWideAsTheErrors(t *testing.T) {
	const seeds = 24
	site := oneQueue(1)
	site.Resources[0].Kind = models.Channel
	site.Workloads[0].Class, site.Workloads[0].Users, site.Workloads[0].Rate = models.Transaction, 0, 0.5
	var results []models.Result
	for seed := range uint64(seeds) {
		r, err := models.Solve(t.Context(), site, models.Options{Method: models.Simulate, Seed: seed, Quick: true, Percentiles: true})
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, r)
	}
	for a, truth := range map[models.Address]float64{
		ofWeb(models.Response):                    2,
		ofWeb(models.Throughput):                  0.5,
		ofWeb(models.P95):                         2 * math.Log(20),
		{Owner: "cpu", Field: models.Utilization}: 0.5,
		{Owner: "cpu", Field: models.Queue}:       1,
	} {
		var held, squares, widths float64
		for _, r := range results {
			e, _ := r.Measure(a)
			if e.Low <= truth && truth <= e.High {
				held++
			}
			squares, widths = squares+(e.Value-truth)*(e.Value-truth), widths+e.High-e.Low
		}
		if held < 17 { // a chance of 1 in 600
			t.Errorf("%s: %g of %d intervals hold the truth, want about 22", a, held, seeds)
		}
		// The deviation is known to 14%, so this allows for three standard errors.
		if ratio := 2 * 1.645 * math.Sqrt(squares/seeds) / (widths / seeds); math.Abs(ratio-1) > 0.43 {
			t.Errorf("%s: the errors ask for intervals %.2f times as wide", a, ratio)
		}
	}
}
