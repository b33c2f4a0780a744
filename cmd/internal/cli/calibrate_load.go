package cli

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// loadCurves put measured intervals on the curves that the model draws as today's
// load is scaled: each response against the utilization of the busiest resource
// or, with no responses, that utilization against the rate of arrivals.
func (s assessment) loadCurves(ctx context.Context, all []trace) ([]report.Chart, error) {
	const mostCharts = 3
	busy := s.busiestTrace(all)
	if len(busy.points) == 0 || s.Ensemble.Site.IsAutoscaled() { // whose utilization does not follow its load
		return nil, nil
	}
	results, err := s.scaledLoads(ctx, busy)
	if err != nil || len(results) == 0 {
		return nil, err
	}
	utilization := map[string]float64{} // by row
	for _, p := range busy.points {
		utilization[rowOf(p)] = p.Measured
	}
	var charts []report.Chart
	for _, t := range all {
		if t.address.Field == models.Response && len(charts) < mostCharts {
			charts = append(charts, loadCurve(t, busy.address, results, func(p calibrate.Point) (float64, bool) {
				x, ok := utilization[rowOf(p)]
				return x, ok
			}))
		}
	}
	if len(charts) == 0 && !s.Ensemble.Timeless {
		charts = append(charts, loadCurve(busy, models.Address{Field: models.Throughput}, results, totalRate))
	}
	return slices.DeleteFunc(charts, func(c report.Chart) bool { return c.Measured == nil }), nil
}

func rowOf(p calibrate.Point) string { return p.Origin + p.Time.String() }

func totalRate(p calibrate.Point) (sum float64, ok bool) {
	for _, setting := range p.Settings {
		if setting.Address.Field == models.Rate {
			sum, ok = sum+setting.Value.Number, true
		}
	}
	return sum, ok
}

// busiestTrace keeps only the intervals that ran on today's system.
func (s assessment) busiestTrace(all []trace) trace {
	var busiest trace
	var most float64
	for _, t := range all {
		if t.address.Field != models.Utilization {
			continue
		}
		if usual := t.median(func(p calibrate.Point) float64 { return p.Measured }); usual > most {
			busiest, most = t, usual
		}
	}
	busiest.points = slices.DeleteFunc(slices.Clone(busiest.points), func(p calibrate.Point) bool {
		_, open := totalRate(p)
		return !open || p.Time.IsZero() || slices.ContainsFunc(p.Settings, func(set models.Setting) bool {
			return set.Address.Field != models.Rate && set.Value != s.Ensemble.Site.Value(set.Address)
		})
	})
	return busiest
}

// scaledLoads predicts from a light load until the resource is well filled.
func (s assessment) scaledLoads(ctx context.Context, busy trace) ([]models.Result, error) {
	const steps, wellFilled, nearlyFull = 24, 0.85, 0.97
	today, err := models.Solve(ctx, s.Ensemble.Site, models.Options{})
	now := measureOf(&today, busy.address).Value
	if err != nil || !(now > 0) {
		return nil, err
	}
	top := wellFilled
	for _, p := range busy.points {
		top = max(top, min(p.Measured, nearlyFull))
	}
	configurations := make([][]models.Setting, steps)
	for i := range configurations {
		configurations[i] = planner.ScaleLoad(s.Ensemble.Site, top/now*float64(i+1)/steps)
	}
	return s.Ensemble.Predict(ctx, configurations, models.Options{})
}

// loadCurve has no Measured if none of the trace's points has a place on the X axis.
func loadCurve(t trace, across models.Address, results []models.Result, place func(calibrate.Point) (float64, bool)) report.Chart {
	fitted, measured := report.Series{Name: "model, at today's mix"}, report.Series{Name: "measured", Style: report.Dots}
	for i := range results {
		fitted.Points = append(fitted.Points, chartPoint(measureOf(&results[i], across).Value, measureOf(&results[i], t.address)))
	}
	seen := report.Extent{Low: math.Inf(1)}
	for _, p := range t.points {
		if x, ok := place(p); ok {
			measured.Points = append(measured.Points, report.Point{X: x, Y: p.Measured, Label: p.Origin})
			seen = report.Extent{Low: min(seen.Low, x), High: max(seen.High, x)}
		}
	}
	chart := report.Chart{
		Title:  t.address.String() + " against " + across.String(),
		X:      report.Axis{Label: across.String(), Field: across.Field},
		Y:      report.Axis{Label: t.address.String(), Field: t.address.Field},
		Series: []report.Series{fitted, measured},
	}
	if len(measured.Points) > 0 {
		chart.Measured = &seen
	}
	return chart
}
