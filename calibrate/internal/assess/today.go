package assess

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// Today gives a value to the unknowns that the rows state: a load is that of the busy
// period, and anything else is as in the last row. The draws all keep these values,
// because a plan is made for one load.
type Today struct {
	Estimates []models.Estimate
	Settings  []models.Setting // of the loads
	Busy      period.Period    // that those were taken from
	Unserved  float64          // the share of its arrivals that was offered, and not served
}

func today(d *dataset.Data, given []models.Address, p operational.Profile) (t Today, err error) {
	t.Busy = d.Busy
	if slices.ContainsFunc(given, func(a models.Address) bool { return addr.IsLoad(a.Field) }) {
		if t.Busy, err = BusyPeriod(d, p); err != nil {
			return t, err
		}
		t.Unserved = unservedShare(d, t.Busy.Rows)
	}
	for _, a := range given {
		if !addr.IsLoad(a.Field) {
			if v := p.Site.Value(a); v.Word == "" {
				t.Estimates = append(t.Estimates, models.Estimate{Address: a, Value: v.Number, Low: v.Number, High: v.Number})
			}
			continue
		}
		loads := stats.Map(t.Busy.Rows, func(row int) float64 { return stats.Or(d.Offered(row, a), 0) })
		mean := stat.Mean(loads, nil)
		margin := stats.Or(stats.Z90*stat.StdErr(stat.StdDev(loads, nil), float64(len(loads))), 0)
		t.Estimates = append(t.Estimates, models.Estimate{Address: a, Value: mean, Low: max(mean-margin, 0), High: mean + margin})
		t.Settings = append(t.Settings, a.Set(mean))
	}
	return t, nil
}

// unservedShare is the part of the rows' arrivals that was shed, or failed for want of capacity.
func unservedShare(d *dataset.Data, rows []int) float64 {
	var served, unserved float64
	for _, row := range rows {
		for _, w := range d.Site.Workloads {
			served, unserved = served+stats.Or(d.FlowAt(row, w.Name), 0), unserved+d.Unserved(row, w.Name)
		}
	}
	return stats.Or(unserved/(served+unserved), 0)
}

// BusyPeriod picks intervals by the load that the workloads offered the bottleneck, so
// that a backup does not count. Of runs, it picks the heaviest, which has no name.
func BusyPeriod(d *dataset.Data, p operational.Profile) (period.Period, error) {
	if !d.Series {
		return period.Period{Rows: []int{heaviestRun(d)}}, nil
	}
	if d.FitsRate() {
		return d.Busy, nil
	}
	rows, loads := d.Fitted(), make([]float64, len(d.Rows))
	for _, row := range rows {
		loads[row] = p.Bottleneck(func(workload string) float64 { return d.FlowAt(row, workload) + d.Unserved(row, workload) }).Load
	}
	if slices.Max(loads) == 0 {
		loads = d.Load
	}
	return d.BusyPeriod(rows, loads)
}

func heaviestRun(d *dataset.Data) int {
	shortfall := func(row int) (total float64) {
		for _, w := range d.Site.Workloads {
			if d.Overloaded(row, w.Name) {
				total += d.At(row, w.Name, models.Rate) - d.FlowAt(row, w.Name)
			}
		}
		return total
	}
	offered := func(row int) float64 { return d.Load[row] / (1 - unservedShare(d, []int{row})) }
	return slices.MaxFunc(d.Kept, func(a, b int) int {
		return cmp.Or(cmp.Compare(shortfall(a), shortfall(b)), cmp.Compare(offered(a), offered(b)), cmp.Compare(a, b))
	})
}
