package calibrate

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/assess"
	"github.com/headroom/headroom/calibrate/internal/bursts"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/period"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/models"
)

// overTime is what a series shows of its load beyond the busy period.
type overTime struct {
	history *models.History  // nil for runs
	rates   []models.Setting // at which that is as it was measured
	bursts  []models.Setting
	bursty  []string // the workloads that have those

	diagnostics models.Diagnostics
}

// findOverTime needs a fit for the service times, and for which intervals are busy.
func findOverTime(ctx context.Context, fit *structure.Fit) (o overTime, _ error) {
	d := fit.Data
	if !d.Series || fit.Timeless {
		return o, nil
	}
	profile, err := operational.NewProfile(ctx, fit.Best)
	if err != nil {
		return o, err
	}
	busy, err := assess.BusyPeriod(d, profile)
	if err != nil { // a period that holds no interval is a fault only for a load that is marked fit
		usual := *d
		usual.Choice = period.Choice{}
		busy, err = assess.BusyPeriod(&usual, profile)
	}
	if err != nil {
		return o, err
	}
	var loads []models.Load
	for i := range d.Site.Workloads {
		w := &d.Site.Workloads[i]
		if flow := d.Flows[w.Name]; d.ClassOf(w.Name) != models.Transaction || flow.ByRow == nil || flow.Source == dataset.Assumed {
			continue
		}
		rate := addr.Of(w.Name, models.Rate)
		load := d.Arrivals(w.Name)
		if len(load.Arrivals) == 0 || d.Has(w.Name, models.Rate) { // a load test's log says nothing of real arrivals
			load = models.Load{Workload: w.Name, Intervals: intervalsOf(d, rate)}
		} else {
			variability, service := d.Variability(w.Name, busy.Rows), serviceTime(profile, w.Name)
			load.Bursts = bursts.Fit(bursts.Within(variability, load.Resolution), service)
			o.addBursts(d.Site, w, bursts.Fit(variability, service))
		}
		load.Rate = stat.Mean(stats.Map(busy.Rows, func(row int) float64 { return stats.Or(d.Offered(row, rate), 0) }), nil)
		if len(load.Intervals) > 0 {
			loads, o.rates = append(loads, load), append(o.rates, rate.Set(load.Rate))
		}
	}
	if len(loads) > 0 {
		if o.history, err = models.NewHistory(loads...); err != nil {
			o.diagnostics = append(o.diagnostics, models.Notef("no-history", "the load cannot be replayed: %v", err))
		}
	}
	return o, nil
}

// intervalsOf lists the rows that have a time and the rate. Of rows for the same time, the first counts.
func intervalsOf(d *dataset.Data, rate models.Address) (intervals []models.Interval) {
	rows := stats.Filter(d.All(), func(row int) bool { return !d.Rows[row].Time.IsZero() && d.Offered(row, rate) >= 0 })
	slices.SortStableFunc(rows, func(a, b int) int { return d.Rows[a].Time.Compare(d.Rows[b].Time) })
	for _, row := range rows {
		r := &d.Rows[row]
		v := models.Interval{From: r.Time.Add(-time.Duration(r.Duration * float64(time.Second))), To: r.Time, Rate: d.Offered(row, rate)}
		if last := len(intervals) - 1; last >= 0 && v.From.Before(intervals[last].To) {
			v.From = intervals[last].To
		}
		if v.To.Sub(v.From) >= time.Millisecond {
			intervals = append(intervals, v)
		}
	}
	return intervals
}

// serviceTime is that of a job wherever it can queue.
func serviceTime(p operational.Profile, workload string) (seconds float64) {
	for k, time := range p.Jobs[workload].Times {
		if r := &p.Site.Resources[k]; r.Kind != models.Delay || r.MaxMPL > 0 || p.Site.Workload(workload).MaxMPL > 0 {
			seconds += time
		}
	}
	return seconds
}

// addBursts leaves a workload alone that states any part of its bursts.
func (o *overTime) addBursts(site *models.Site, w *models.Workload, b models.Bursts) {
	settings := []models.Setting{
		addr.Of(w.Name, models.BurstFactor).Set(max(b.Factor, 1)), addr.Of(w.Name, models.BurstShare).Set(b.Share), addr.Of(w.Name, models.BurstLength).Set(b.Length),
	}
	isAsked := false
	for _, s := range settings {
		if slices.Contains(site.Unknown, s.Address) {
			isAsked = true
		} else if site.Value(s.Address).Number != 0 {
			return
		}
	}
	if b != (models.Bursts{}) || isAsked {
		o.bursts, o.bursty = append(o.bursts, settings...), append(o.bursty, w.Name)
	}
}

// addTo gives a calibration the history, and tells of the bursts.
func (o *overTime) addTo(ctx context.Context, c *Calibration, fit *structure.Fit) (err error) {
	if e := c.Ensemble; e.Evidence != nil && len(o.bursty) > 0 {
		e.Evidence.Replayed, err = o.holdReplay(ctx, fit, e.Site)
	}
	c.Ensemble.History, c.Ensemble.LoggedBursts = o.history, o.bursty
	for _, s := range o.bursts {
		x := s.Value.Number
		c.Parameters = append(c.Parameters, models.Estimate{Address: s.Address, Value: x, Low: x, High: x})
	}
	for _, name := range o.bursty {
		if b := c.Ensemble.Site.Workload(name).Bursts; b.Factor > 1 {
			c.Findings = append(c.Findings, fmt.Sprintf("The requests of %s come in bursts: in the busy period, at %s times their rate for %s of the time, in spells of about %s.",
				name, models.BurstFactor.Format(b.Factor), models.BurstShare.Format(b.Share), models.BurstLength.Format(b.Length)))
		}
	}
	return err
}
