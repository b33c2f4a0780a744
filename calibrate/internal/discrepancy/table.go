package discrepancy

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// needsTable reports whether a load test shows a shape that the plain site lacks, and a
// table of rates can stand in for it. A table says nothing of other machines, of time
// spent thinking or of utilization, so it serves only for a bare curve.
func needsTable(d *dataset.Data, f *forecast, plain *models.Site, results []models.Result) bool {
	population, _ := d.Tested()
	if len(f.curves) > 1 || plain.Workloads[0].Think+plain.Workloads[0].Pace > 0 || slices.ContainsFunc(slices.Concat(d.Points, d.Collapsed), func(p dataset.Point) bool {
		return len(d.Setups[d.Rows[p.Rows[0]].Setup].Settings) > 0 || p.Thinking[population.Owner] > usualDiscrepancy || 2*p.Setting(population) > maxRates
	}) {
		return false
	}
	if len(d.Collapsed) > 0 {
		return d.Collapsed[0].Setting(population) >= 2 // a table starts at one job
	}
	c := &f.curves[0]
	gap := floats.Norm(c.gaps(results), 2) / math.Sqrt(float64(len(c.At)))
	miss := stats.Median(stats.Map(stats.Indexes(len(c.At)), func(n int) float64 { return math.Abs(c.Miss(n, results)) }))
	noise := slices.Max(append([]float64{c.noise / 2, usualMiss}, d.Valleys...)) // the runs may be as uneven as that themselves
	return len(d.Points) >= 3 && gap > noise && (miss > usualMiss || gap > worstGap)
}

// tabulate makes the site's first resource a table, whose log throughput follows values over
// the design. Any collapse comes at the given quantile of the loads where it may.
func tabulate(d *dataset.Data, site *models.Site, design [][]models.Setting, values []float64, quantile float64) *models.Site {
	population, _ := d.Tested()
	knots, edge := map[float64]float64{}, math.Inf(1)
	if len(d.Collapsed) > 0 {
		last, first := d.Points[len(d.Points)-1].Setting(population), &d.Collapsed[0]
		edge = last * math.Pow(first.Setting(population)/last, quantile)
		knots[min(edge+1, first.Setting(population))] = math.Log(first.TotalFlow())
	}
	for _, p := range d.Collapsed {
		knots[p.Setting(population)] = math.Log(p.TotalFlow()) + quantile - 0.5
	}
	for k, settings := range design {
		if n := addr.Number(settings, population); n >= 1 && n <= max(edge, 1) {
			knots[n] = values[k]
		}
	}
	loads := slices.Sorted(maps.Keys(knots))
	var line interp.PiecewiseLinear
	_ = line.Fit(stats.Map(loads, math.Log), stats.Map(loads, func(n float64) float64 { return knots[n] })) // always nil
	rates := make([]float64, min(int(math.Round(loads[len(loads)-1])), maxRates))
	for n := range rates {
		rates[n] = stats.Round(math.Exp(line.Predict(math.Log(float64(n+1)))-knots[1]), siteDigits)
	}
	end := len(rates) // the last entry repeats, so it stands for those like it
	for end > 1 && math.Abs(rates[end-2]/rates[len(rates)-1]-1) < flatRates {
		end--
	}
	r, w := site.Resources[0], site.Workloads[0]
	w.Demands = map[string]float64{r.Name: stats.Round(math.Exp(-knots[1]), siteDigits)}
	return &models.Site{
		Resources: []models.Resource{{Name: r.Name, Kind: r.Kind, Count: int(math.Round(slices.Max(rates))), Rates: rates[:end]}},
		Workloads: []models.Workload{w},
	}
}
