// Package residual sets what a site predicts beside what was measured.
package residual

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// How many rows to solve. These trade detail against the speeds of docs/speed.md.
const (
	mostRows, fewestRows = 240, 32
	allRuns              = 64     // so many are solved, whatever it takes
	budget               = 50_000 // microseconds
)

// What counts under the heaviest load.
const (
	// Notable is the logarithm of an excess of a quarter: about twice the most
	// seen in the real traces of docs/accuracy.md, which had no hidden limit.
	Notable = 0.22

	fewestPoints = 3    // that have a light and a heavy end
	fairShare    = 0.05 // of the requests; a rarer workload's times are mostly chance. By judgement.
)

// A Pair is one measured value beside the model's.
type Pair struct {
	Origin           string
	Time             time.Time
	Settings         []models.Setting
	Address          models.Address
	Measured, Fitted float64 // Fitted is +Inf where the site is overloaded
}

// ByRow solves the site for each row, or for a sample of them.
func ByRow(ctx context.Context, d *dataset.Data, site *models.Site, rows []int, options models.Options) ([]Pair, error) {
	points := rowPoints(d, rows)
	results, err := models.SolveEach(ctx, site, dataset.Configurations(points), options)
	if err != nil {
		return nil, err
	}
	return pairsOf(d, points, results), nil
}

func rowPoints(d *dataset.Data, rows []int) []dataset.Point {
	if d.Series || len(rows) > allRuns {
		rows = stats.Thin(rows, int(stats.Clamp(budget/d.Effort.Solution, fewestRows, mostRows)))
	}
	return stats.Map(rows, func(row int) dataset.Point { return d.Point([]int{row}) })
}

func pairsOf(d *dataset.Data, points []dataset.Point, results []models.Result) (pairs []Pair) {
	for i := range points {
		row := points[i].Rows[0]
		for _, a := range d.Measures {
			measured, seen := points[i].Seen[a]
			fitted, predicted := results[i].Measure(a)
			if !results[i].Stable() && a.Field == models.Response {
				fitted.Value, predicted = math.Inf(1), true
			}
			if seen && predicted {
				pairs = append(pairs, Pair{d.Rows[row].Origin, d.Rows[row].Time, results[i].Settings, a, measured, fitted.Value})
			}
		}
	}
	return pairs
}

// MedianError is relative, and NaN if no pair has a measured value to compare with. It leaves out
// throttling, which is mostly so near 0 that a ratio says nothing.
func MedianError(pairs []Pair) float64 {
	pairs = stats.Filter(pairs, func(p Pair) bool { return p.Measured > 0 && p.Address.Field != models.Throttled })
	return stats.Median(stats.Map(pairs, func(p Pair) float64 { return math.Abs(p.Fitted/p.Measured - 1) }))
}

// A Miss is how a measure fares under the heaviest load. The robust loss takes a lone
// miss for an outlier. There it is more often the first sign of what the site lacks,
// and plans rest on that load most.
type Miss struct {
	Measure          models.Address
	Measured, Fitted float64
	Excess           float64 // the logarithm of how much worse it was than fitted, less that under light load
}

// Misses has one for each measure.
type Misses []Miss

// UnderHeavyLoad compares the times of each workload that has a fair share of the
// requests, and the throughput of arrivals that were too many.
func UnderHeavyLoad(ctx context.Context, d *dataset.Data, site *models.Site) (Misses, error) {
	if len(d.Points) < fewestPoints {
		return nil, nil
	}
	load := (*dataset.Point).TotalFlow
	if population, ok := d.Tested(); ok {
		load = func(p *dataset.Point) float64 { return p.Setting(population) }
	}
	points := slices.Clone(d.Points)
	slices.SortStableFunc(points, func(a, b dataset.Point) int { return cmp.Compare(load(&a), load(&b)) })
	options := d.Effort.Options
	options.Percentiles = d.HasPercentiles()
	results, err := models.SolveEach(ctx, site, dataset.Configurations(points), options)
	if err != nil {
		return nil, err
	}
	var misses Misses
	for _, a := range d.Measures {
		byLoad := missesOf(d, a, points, results)
		if len(byLoad) == 0 {
			continue
		}
		last := byLoad[len(byLoad)-1]
		if a.Field != models.Throughput { // backlogs all show the capacity
			light := stats.Median(stats.Map(byLoad[:(len(byLoad)+1)/2], func(m Miss) float64 { return m.Excess }))
			last.Excess = min(last.Excess-light, 2*max(last.Excess, 0)) // a miss under light load alone is no sign of a limit
		}
		misses = append(misses, last)
	}
	return misses, nil
}

func missesOf(d *dataset.Data, a models.Address, points []dataset.Point, results []models.Result) (misses Misses) {
	isBacklog := a.Field == models.Throughput && a.Owner != "" && d.ClassOf(a.Owner) == models.Transaction
	heaviest := &points[len(points)-1]
	if !addr.IsTime(a.Field) && !isBacklog || a.Owner != "" && heaviest.Flow(a.Owner) < fairShare*heaviest.TotalFlow() {
		return nil
	}
	for k := range points {
		measured := points[k].Value(a)
		if !a.Field.IsPercentile() { // the median keeps a stall in one interval from counting
			measured = min(measured, stats.Median(stats.Present(d.Column(a), points[k].Rows)))
		}
		if fitted, ok := results[k].Measure(a); ok && measured > 0 && fitted.Value > 0 {
			excess := math.Log(measured / fitted.Value)
			if isBacklog {
				excess *= -2 // a capacity is read more precisely than a time
			}
			misses = append(misses, Miss{a, measured, fitted.Value, excess})
		}
	}
	return misses
}

// Optimistic picks the measure that turned out worst beside the fit, if that is notable.
func (ms Misses) Optimistic() (worst Miss, ok bool) {
	for _, m := range ms {
		if m.Excess > max(Notable, worst.Excess) {
			worst, ok = m, true
		}
	}
	return worst, ok
}

// Pessimistic picks the percentile that turned out best beside the fit, if that is notable.
func (ms Misses) Pessimistic() (worst Miss, ok bool) {
	for _, m := range ms {
		if m.Measure.Field.IsPercentile() && m.Excess < min(-Notable, worst.Excess) {
			worst, ok = m, true
		}
	}
	return worst, ok
}
