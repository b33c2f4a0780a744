package assess

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Curve is a load test's throughput against its population, by the calibrated site,
// from one job to twice the most that were run.
type Curve struct {
	Population  models.Address
	Loads       []float64
	Throughputs []float64
	Last        int // the index of the most load that was run

	Peak      models.Estimate // the highest throughput
	Alone     float64         // the response of one job
	LightLoad bool            // some run was short of saturation
}

func newCurve(ctx context.Context, d *dataset.Data, e *models.Ensemble) (*Curve, error) {
	population, ok := d.Tested()
	if !ok {
		return nil, nil
	}
	c := &Curve{Population: population, LightLoad: showsLightLoad(d, population)}
	most := max(math.Round(slices.Max(stats.Map(d.Points, func(p dataset.Point) float64 { return p.Setting(population) }))), 1)
	for n := 1.0; n < most; n = math.Ceil(1.06 * n) {
		c.Loads = append(c.Loads, n)
	}
	c.Last, c.Loads = len(c.Loads), append(c.Loads, most, math.Ceil(1.4*most), 2*most)
	sweep := func(site *models.Site, loads []float64) ([]models.Result, error) {
		return models.SolveEach(ctx, site, stats.Map(loads, func(n float64) []models.Setting { return []models.Setting{population.Set(n)} }), d.Effort.Options)
	}
	throughput := addr.Of(population.Owner, models.Throughput)
	results, err := sweep(e.Site, c.Loads)
	if err != nil {
		return nil, err
	}
	c.Throughputs, c.Alone = valuesOf(throughput, results), valuesOf(addr.Of(population.Owner, models.Response), results)[0]
	peaks, err := stats.MapConcurrently(stats.Thin(e.Draws, summaryDraws), func(draw *models.Site) (float64, error) {
		results, err := sweep(draw, []float64{c.Loads[c.Top()], c.Loads[len(c.Loads)-1]})
		return slices.Max(append(valuesOf(throughput, results), 0)), err
	})
	c.Peak.Value = c.Throughputs[c.Top()]
	c.Peak.Low, c.Peak.High = stats.Interval(c.Peak.Value, peaks)
	return c, err
}

func showsLightLoad(d *dataset.Data, population models.Address) bool {
	return slices.ContainsFunc(d.Curves(d.Points), func(curve []dataset.Point) bool {
		x := stats.Map(curve, func(p dataset.Point) float64 { return p.TotalFlow() })
		return curve[0].Setting(population) <= 2 || slices.Max(x) > scalesUp*x[0]
	})
}

// Top is the index of the highest throughput.
func (c *Curve) Top() int { return floats.MaxIdx(c.Throughputs) }

// Rising reports whether more load than was run would still add much throughput.
func (c *Curve) Rising() bool {
	return c.Top() > c.Last && c.Peak.Value > stillRising*c.Throughputs[c.Last]
}

// Load writes a number of users or jobs.
func (c *Curve) Load(n float64) string {
	noun := string(c.Population.Field)
	if n == 1 {
		noun = strings.TrimSuffix(noun, "s")
	}
	return fmt.Sprint(c.Population.Field.Format(n), " ", noun)
}

// Describe writes a point's load, and those of its other settings that differ between the runs.
func (c *Curve) Describe(d *dataset.Data, p *dataset.Point) string {
	return strings.Join(append([]string{c.Load(p.Setting(c.Population))}, varied(d, p.Settings)...), " and ")
}

func varied(d *dataset.Data, settings []models.Setting) []string {
	return stats.Map(stats.Filter(settings, func(s models.Setting) bool { return d.Varies(s.Address) }), models.Setting.String)
}

// valuesOf gives a measure in each result; +Inf where overload leaves it out.
func valuesOf(a models.Address, results []models.Result) []float64 {
	return stats.Map(results, func(r models.Result) float64 {
		if m, ok := r.Measure(a); ok {
			return m.Value
		}
		return math.Inf(1)
	})
}
