package cli

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// fitCharts plot runs against what was varied, and intervals against time. With
// bands, a curve goes on past the runs, with its interval.
func (s assessment) fitCharts(ctx context.Context, all []trace, bands bool) ([]report.Chart, error) {
	const mostCharts, mostCurves, fewestPoints = 6, 8, 3
	var charts []report.Chart
	if bands {
		var err error
		if charts, err = s.loadCurves(ctx, all); err != nil {
			return nil, err
		}
	}
	for i, t := range all[:min(len(all), mostCharts-len(charts))] {
		if len(t.points) < fewestPoints {
			continue
		}
		var chart report.Chart
		if across, curves := curvesOf(t.points); t.points[0].Time.IsZero() && len(curves) > 0 && len(curves) <= mostCurves {
			var err error
			if chart, err = s.curveChart(ctx, across, curves, bands); err != nil {
				return nil, err
			}
			chart.Title, chart.InTerminal = t.address.String()+" against "+across.String(), i == 0 && len(curves) == 1
		} else {
			chart = sequenceChart(t, "fitted")
		}
		chart.Y = report.Axis{Label: t.address.String(), Field: t.address.Field}
		charts = append(charts, chart)
	}
	return charts, nil
}

// sequenceChart plots the rows in order of time, or else as they came. Model names the site's values.
func sequenceChart(t trace, model string) report.Chart {
	x := report.Axis{Label: "time", Time: true}
	if t.points[0].Time.IsZero() {
		x = report.Axis{Label: "row"}
	}
	measured, fitted := report.Series{Name: "measured", Style: report.Dots}, report.Series{Name: model}
	for i, p := range t.points {
		at := float64(i + 1)
		if x.Time {
			at = float64(p.Time.Unix())
		}
		measured.Points = append(measured.Points, report.Point{X: at, Y: p.Measured, Label: p.Origin})
		fitted.Points = append(fitted.Points, report.Point{X: at, Y: p.Fitted})
	}
	return report.Chart{Title: t.address.String() + ", measured and " + model, X: x, Series: []report.Series{fitted, measured}}
}

// A fittedCurve holds the points that differ in one setting only, in its order.
type fittedCurve struct {
	name   string
	points []calibrate.Point
}

// along places the site's values and the measured ones at a setting.
func (c fittedCurve) along(across models.Address) (fitted, measured []report.Point) {
	for _, p := range c.points {
		x := settingAt(p, across).Number
		measured = append(measured, report.Point{X: x, Y: p.Measured, Label: p.Origin})
		fitted = append(fitted, report.Point{X: x, Y: p.Fitted})
	}
	return fitted, measured
}

// curvesOf groups the points along the number that took the most values.
func curvesOf(points []calibrate.Point) (across models.Address, curves []fittedCurve) {
	varied, most := variedSettings(points), 1
	for _, a := range varied {
		if n := len(valuesAt(points, a)); n > most {
			across, most = a, n
		}
	}
	if most == 1 {
		return across, nil
	}
	points = slices.Clone(points)
	slices.SortStableFunc(points, func(a, b calibrate.Point) int {
		return cmp.Compare(settingAt(a, across).Number, settingAt(b, across).Number)
	})
	for _, p := range points {
		name := settingsText(slices.DeleteFunc(slices.Clone(p.Settings), func(s models.Setting) bool {
			return s.Address == across || !slices.Contains(varied, s.Address)
		}))
		i := slices.IndexFunc(curves, func(c fittedCurve) bool { return c.name == name })
		if i < 0 {
			i, curves = len(curves), append(curves, fittedCurve{name: name})
		}
		curves[i].points = append(curves[i].points, p)
	}
	return across, curves
}

// valuesAt lists the distinct numbers of a setting, in order.
func valuesAt(points []calibrate.Point, a models.Address) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = settingAt(p, a).Number
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func (s assessment) curveChart(ctx context.Context, across models.Address, curves []fittedCurve, bands bool) (report.Chart, error) {
	var points []calibrate.Point
	for _, c := range curves {
		points = append(points, c.points...)
	}
	values := valuesAt(points, across)
	chart := report.Chart{
		X:        report.Axis{Label: across.String(), Field: across.Field, Log: spansFactors(values)},
		Measured: &report.Extent{Low: values[0], High: values[len(values)-1]},
	}
	for _, c := range curves {
		measured := report.Series{Name: cmp.Or(c.name, "measured"), Style: report.Dots}
		fitted := report.Series{Name: cmp.Or(c.name, "fitted")}
		fitted.Points, measured.Points = c.along(across)
		if bands {
			var err error
			if fitted.Points, err = s.band(ctx, c.points[0], across, bandSteps(chart.X, values)); err != nil {
				return chart, err
			}
		}
		chart.Series = append(chart.Series, fitted, measured)
	}
	return chart, nil
}

// bandSteps run from the least value to well past the greatest.
func bandSteps(x report.Axis, values []float64) []float64 {
	const steps = 24
	low, high := values[0], 1.5*values[len(values)-1]
	all := make([]float64, steps+1)
	for i := range all {
		all[i] = low + (high-low)*float64(i)/steps
		if x.Log {
			all[i] = low * math.Pow(2*high/low, float64(i)/steps)
		}
		if x.Field.Info().Whole || x.Field == models.Users || x.Field == models.Jobs {
			all[i] = max(math.Round(all[i]), 1)
		}
	}
	return slices.Compact(all)
}

// band predicts a point's measure with one of its settings at each step.
func (s assessment) band(ctx context.Context, like calibrate.Point, across models.Address, steps []float64) ([]report.Point, error) {
	configurations := make([][]models.Setting, len(steps))
	for i, x := range steps {
		configurations[i] = append(slices.Clip(like.Settings), across.Set(x))
	}
	results, err := s.Ensemble.Predict(ctx, configurations, models.Options{Percentiles: like.Address.Field.IsPercentile()})
	points := make([]report.Point, len(results))
	for i := range results {
		points[i] = chartPoint(steps[i], measureOf(&results[i], like.Address))
	}
	return points, err
}
