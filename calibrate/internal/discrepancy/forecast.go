package discrepancy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A forecast is what some sites predict at a design, each corrected by its discrepancy.
type forecast struct {
	design  [][]models.Setting // the data's points come first
	options models.Options
	dear    bool
	curves  []curve
}

// A curve is one measure over the design, on the scale of [infer.Readings.Log].
type curve struct {
	infer.Readings
	process
	corrected [][]float64 // by site, then configuration
	consensus []float64   // their middle
	tolerance []float64   // its standard deviation
}

func newForecast(ctx context.Context, d *dataset.Data, l *infer.Likelihood, sites []*models.Site, design [][]models.Setting) (*forecast, error) {
	f := &forecast{design: design, options: l.Options, dear: l.Dear}
	readings := stats.Filter(l.Readings, func(r infer.Readings) bool { return r.Per.Field == "" })
	if len(readings) == 0 {
		return f, nil
	}
	results, err := solveAll(ctx, sites, design, l.Options)
	if err != nil {
		return nil, err
	}
	kernel := correlations(d.Site, design)
	for _, r := range readings {
		misses := stats.Map(results, func(results []models.Result) []float64 {
			return stats.Map(stats.Indexes(len(r.At)), func(n int) float64 { return -r.Miss(n, results) })
		})
		c := curve{Readings: r, process: newProcess(kernel, residuals{
			at: r.At, values: stats.Map(transpose(misses), middle), noise: noiseShare * r.Noise,
			runs: stats.Map(r.At, func(k int) float64 { return repeats(d, &d.Points[k]) }),
		})}
		for i := range sites {
			c.corrected = append(c.corrected, floats.AddTo(make([]float64, len(design)), c.predicted(results[i]), c.mean(misses[i])))
		}
		for k, values := range transpose(c.corrected) {
			spread := (stats.Quantile(values, 0.84) - stats.Quantile(values, 0.16)) / 2 // of a normal distribution, one deviation
			c.consensus, c.tolerance = append(c.consensus, middle(values)), append(c.tolerance, math.Hypot(spread, c.deviations[k]))
		}
		f.curves = append(f.curves, c)
	}
	return f, nil
}

// repeats counts the runs of a point. A prediction is of the mean over many intervals too, so those count as one.
func repeats(d *dataset.Data, p *dataset.Point) float64 {
	if d.Series {
		return 1
	}
	return float64(len(p.Rows))
}

func (c *curve) predicted(results []models.Result) []float64 {
	return stats.Map(results, func(r models.Result) float64 { return c.Predicted(&r) })
}

// gaps gives how far a site's results lie from the consensus where the measure was seen.
func (c *curve) gaps(results []models.Result) []float64 {
	return stats.Map(c.At, func(k int) float64 { return stats.Or(c.Predicted(&results[k])-c.consensus[k], 0) })
}

// middle is the mean of the middle fifth: nearly the median, and smoother from load to load.
func middle(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return stat.Mean(sorted[2*len(sorted)/5:3*len(sorted)/5+1], nil)
}

func transpose(rows [][]float64) [][]float64 {
	return stats.Map(stats.Indexes(len(rows[0])), func(j int) []float64 {
		return stats.Map(rows, func(row []float64) float64 { return row[j] })
	})
}

func solveAll(ctx context.Context, sites []*models.Site, design [][]models.Setting, options models.Options) ([][]models.Result, error) {
	return stats.MapConcurrently(sites, func(site *models.Site) ([]models.Result, error) {
		return models.SolveEach(ctx, site, design, options)
	})
}

// beyond lists what may be asked of a load test apart from its points: lighter and
// heavier loads on its machines, and a machine with twice as much of every count.
func beyond(d *dataset.Data) (design [][]models.Setting) {
	population, _ := d.Tested()
	curves := d.Curves(d.Points)
	most := max(slices.Max(stats.Map(d.Points, func(p dataset.Point) float64 { return p.Setting(population) })), 1)
	add := func(machine []models.Setting, loads ...float64) {
		for _, n := range loads {
			design = append(design, stats.Map(machine, func(s models.Setting) models.Setting {
				if s.Address == population {
					return population.Set(math.Ceil(n))
				}
				return s
			}))
		}
	}
	last := curves[len(curves)-1][0].Settings
	if len(curves) == 1 {
		for n := 1.0; n < most; n = math.Ceil(1.3 * n) {
			add(last, n)
		}
		if add(last, most, 1.15*most, 1.3*most, 1.5*most, 2*most); !d.Effort.Dear() {
			add(last, 3*most, 4*most)
		}
	} else {
		for _, c := range stats.Thin(curves, 4) {
			add(c[0].Settings, 2*most)
		}
	}
	larger := stats.Map(last, func(s models.Setting) models.Setting {
		if s.Address.Field.Info().Whole {
			s.Value.Number = 2 * slices.Max(stats.Map(d.BySetup(s.Address), func(v models.Value) float64 { return v.Number }))
		}
		return s
	})
	if !slices.Equal(larger, last) {
		add(larger, most/16, most/4, most/2, most, 2*most)
	}
	return design
}
