package sitefit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/laws"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// z90 is the half-width of a normal 90% interval, in standard deviations.
const z90 = 1.645

// today gives the unknowns that the rows state a value: a load is that of the
// busy period, and anything else is as in the last row. The draws all keep these
// values, because a plan is made for one load.
func (f *fitter) today(p profile) ([]models.Estimate, []models.Setting) {
	var estimates []models.Estimate
	var settings []models.Setting
	var busy []int
	for _, a := range f.given {
		if !table.IsLoad(a.Field) {
			if s := f.latest(a); s.Value.Word == "" {
				estimates = append(estimates, models.Estimate{Address: a, Value: s.Value.Number, Low: s.Value.Number, High: s.Value.Number})
			}
			continue
		}
		if busy == nil {
			busy = f.busyPeriod(p)
		}
		var loads []float64
		for _, row := range busy {
			x := f.loadAt(row, a)
			switch {
			case a.Field != models.Rate:
			case f.unserved(row, a.Owner) > 0:
				x += f.unserved(row, a.Owner)
			case f.excluded[row]:
				x += known(f.At(row, a.Owner, models.Failures), 0) // they too asked to be served
			}
			loads = append(loads, known(x, 0))
		}
		mean := stat.Mean(loads, nil)
		margin := known(z90*stat.StdErr(stat.StdDev(loads, nil), float64(len(loads))), 0)
		estimates = append(estimates, models.Estimate{Address: a, Value: mean, Low: max(mean-margin, 0), High: mean + margin})
		settings = append(settings, a.Set(mean))
	}
	return estimates, settings
}

// unserved is the rate at which an overloaded run fell behind.
func (f *fitter) unserved(row int, workload string) float64 {
	if f.series || !laws.Overloaded(f.Table, row, workload) {
		return 0
	}
	return f.At(row, workload, models.Rate) - f.flowAt(row, workload)
}

func (f *fitter) allUnserved(row int) (total float64) {
	for i := range f.Site.Workloads {
		total += f.unserved(row, f.Site.Workloads[i].Name)
	}
	return total
}

// busyPeriod picks rows by the load that the workloads put on the bottleneck, so
// that a backup does not count. Of runs, it picks the heaviest.
func (f *fitter) busyPeriod(p profile) []int {
	loads := make([]float64, len(f.Rows))
	for _, row := range f.rows {
		loads[row] = p.bottleneck(f.best, func(workload string) float64 { return f.flowAt(row, workload) }).load
	}
	if !f.series || !slices.ContainsFunc(loads, func(x float64) bool { return x > 0 }) {
		loads = f.strain
	}
	if !f.series {
		sorted := divide(f.rows, loads, 1)[0]
		slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(f.allUnserved(a), f.allUnserved(b)) })
		return sorted[len(sorted)-1:]
	}
	busy := busyRows(f.rows, loads)
	f.find("Each load marked fit is that of the busy period: the mean of the %s around the 95th percentile of load.", wording.Count(len(busy), "interval"))
	f.doubtBusyPeriod(busy)
	return busy
}

// doubtBusyPeriod warns if its rates are what a resource could serve, not what was asked of it.
func (f *fitter) doubtBusyPeriod(busy []int) {
	for _, a := range f.Measures {
		if a.Field == models.Utilization && stats.Median(present(f.Column(a), busy)) >= saturated {
			f.warn("%s was saturated in the busy period, so each load marked fit is only what it managed to serve, and more may have been wanted; state the load if you know it, or plan for a multiple", a.Owner)
			return
		}
	}
}

// busyRows are those around the 95th percentile of a column.
func busyRows(rows []int, by []float64) []int {
	const level, reach, fewest = 0.95, 0.02, 2
	sorted := divide(rows, by, 1)[0]
	last := len(sorted) - 1
	middle := int(math.Round(level * float64(last)))
	side := min(max(int(reach*float64(last)), fewest), last-middle)
	return sorted[middle-side : middle+side+1]
}
