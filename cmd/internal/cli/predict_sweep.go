package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// sweepDocument shows the main measures of many configurations, a row for each.
func (p *prediction) sweepDocument() *report.Document {
	t := &report.Table{Rows: make([]report.Row, len(p.results))}
	var names []string
	for _, a := range p.swept {
		names = append(names, a.String())
		addFilledColumn(t, report.Column{Name: a.String(), Numeric: true}, p.cells(func(r *models.Result) string {
			v, _ := settingOf(r, a)
			return a.Field.FormatValue(v)
		}))
	}
	charted := p.chartedMeasures()
	for i, a := range p.tabledMeasures() {
		addFilledColumn(t, report.Column{Name: a.String(), Numeric: true, Optional: i > 2 && a != charted[0]},
			p.cells(func(r *models.Result) string { return valueText(measureOf(r, a)) }))
		if a == charted[0] {
			addFilledColumn(t, report.Column{Name: "90% range", Numeric: true},
				p.cells(func(r *models.Result) string { return intervalText(measureOf(r, a)) }))
		}
	}
	addFilledColumn(t, report.Column{Name: "overloaded"}, p.cells(func(r *models.Result) string { return listText(r.Overloaded) }))
	for i := range p.results {
		if !p.results[i].Stable() {
			t.Rows[i].Tone = report.Bad
		}
	}

	lead := fmt.Sprintf("Predictions for %d settings of %s", len(p.results), listText(names))
	if len(p.set) > 0 {
		lead += ", with " + settingsText(p.asked.Site.Assigned(p.set))
	}
	return &report.Document{
		Title:    "Prediction",
		Lead:     lead + ".",
		Sections: []report.Section{{Table: t}, {Charts: p.sweepCharts(charted)}, p.basis()},
	}
}

func (p *prediction) cells(of func(*models.Result) string) []string {
	cells := make([]string, len(p.results))
	for i := range p.results {
		cells[i] = of(&p.results[i])
	}
	return cells
}

// tabledMeasures picks what fits a row; CSV and JSON have every measure.
func (p *prediction) tabledMeasures() []models.Address {
	const fewWorkloads, fewResources = 4, 4
	site := p.asked.Site
	measures := []models.Address{{Field: models.Throughput}, {Field: models.Response}}
	busiest := p.busiest(fewResources)
	for _, a := range busiest {
		measures = append(measures, a)
		if useful := (models.Address{Owner: a.Owner, Field: models.Useful}); len(busiest) < fewResources && p.differ(useful, a) {
			measures = append(measures, useful)
		}
	}
	for i := range site.Workloads[:min(len(site.Workloads), fewWorkloads)] {
		w := &site.Workloads[i]
		switch {
		case len(site.Workloads) == 1:
			measures = slices.Insert(measures, 2, models.Address{Owner: w.Name, Field: models.P95})
		case w.Class == models.Batch:
			measures = append(measures, models.Address{Owner: w.Name, Field: models.Throughput})
		default:
			measures = append(measures, models.Address{Owner: w.Name, Field: models.Response})
		}
	}
	if cost := (models.Address{Field: models.Cost}); p.varies(cost) {
		measures = append(measures, cost)
	}
	return measures
}

// busiest gives the utilizations of at most so many resources, in the site's order.
func (p *prediction) busiest(most int) (all []models.Address) {
	peaks := map[models.Address]float64{}
	for i := range p.results {
		for _, m := range p.results[i].Measures {
			if m.Address.Field != models.Utilization {
				continue
			}
			if _, seen := peaks[m.Address]; !seen {
				all = append(all, m.Address)
			}
			peaks[m.Address] = max(peaks[m.Address], m.Value)
		}
	}
	kept := slices.SortedStableFunc(slices.Values(all), func(a, b models.Address) int { return cmp.Compare(peaks[b], peaks[a]) })
	return slices.DeleteFunc(all, func(a models.Address) bool { return !slices.Contains(kept[:min(most, len(kept))], a) })
}

// differ reports whether two measures ever print differently.
func (p *prediction) differ(a, b models.Address) bool {
	return slices.ContainsFunc(p.results, func(r models.Result) bool {
		return r.Stable() && valueText(measureOf(&r, a)) != valueText(measureOf(&r, b))
	})
}

func (p *prediction) varies(a models.Address) bool {
	values := p.cells(func(r *models.Result) string { return valueText(measureOf(r, a)) })
	return len(slices.DeleteFunc(distinct(values), func(v string) bool { return v == "-" })) > 1
}

// chartedMeasures starts with the one that says most: throughput where the
// system sets it, and response where the arrivals do.
func (p *prediction) chartedMeasures() []models.Address {
	site := p.asked.Site
	measures := []models.Address{{Field: models.Throughput}, {Field: models.Response}}
	isOpen := func(w models.Workload) bool { return w.Class == models.Transaction }
	isRate := func(a models.Address) bool { return a.Field == models.Rate }
	if slices.ContainsFunc(site.Workloads, isOpen) || slices.ContainsFunc(p.swept, isRate) {
		slices.Reverse(measures)
	}
	if p.asked.Timeless {
		measures = nil
	}
	var utilizations []models.Estimate
	for i := range p.results {
		utilizations = append(utilizations, measuresOf(&p.results[i], models.Utilization)...)
	}
	if len(utilizations) > 0 {
		measures = append(measures, slices.MaxFunc(utilizations, byValue).Address)
	}
	if len(measures) == 0 {
		return []models.Address{{Field: models.Cost}}
	}
	return measures
}

// sweepCharts plot the measures against the swept number with the most values,
// a line for each combination of the other swept settings.
func (p *prediction) sweepCharts(measures []models.Address) []report.Chart {
	across, values := p.sweepAxis()
	if len(values) < 2 {
		return nil
	}
	x := report.Axis{Label: across.String(), Field: across.Field, Log: spansFactors(values)}
	var charts []report.Chart
	for i, a := range measures {
		if i > 0 && !p.varies(a) {
			continue
		}
		chart := report.Chart{
			Title:      a.String() + " against " + across.String(),
			X:          x,
			Y:          report.Axis{Label: a.String(), Field: a.Field},
			Series:     p.sweepSeries(across, a),
			InTerminal: i == 0,
		}
		for _, span := range p.asked.Measured {
			if span.Address == across {
				chart.Measured = &report.Extent{Low: span.Low, High: span.High}
			}
		}
		charts = append(charts, chart)
	}
	return charts
}

// sweepAxis returns the address for the x axis, and its values in order.
func (p *prediction) sweepAxis() (across models.Address, values []float64) {
	for _, a := range p.swept {
		var numbers []float64
		for i := range p.results {
			if v, _ := settingOf(&p.results[i], a); v.Word == "" {
				numbers = append(numbers, v.Number)
			}
		}
		slices.Sort(numbers)
		if numbers = slices.Compact(numbers); len(numbers) >= len(values) {
			across, values = a, numbers
		}
	}
	return across, values
}

// spansFactors reports whether the values crowd one end of a linear axis, as 1, 2, 4, 8, … do.
func spansFactors(values []float64) bool {
	return values[0] > 0 && values[len(values)/2] < values[len(values)-1]/5
}

func (p *prediction) sweepSeries(across, measure models.Address) []report.Series {
	var all []report.Series
	index := map[string]int{}
	for i := range p.results {
		r := &p.results[i]
		name := cmp.Or(settingsText(slices.DeleteFunc(slices.Clone(r.Settings), func(s models.Setting) bool {
			return s.Address == across || !slices.Contains(p.swept, s.Address)
		})), measure.String())
		if _, seen := index[name]; !seen {
			index[name] = len(all)
			all = append(all, report.Series{Name: name})
		}
		x, _ := settingOf(r, across)
		series := &all[index[name]]
		series.Points = append(series.Points, chartPoint(x.Number, measureOf(r, measure)))
	}
	for _, series := range all {
		slices.SortFunc(series.Points, func(a, b report.Point) int { return cmp.Compare(a.X, b.X) })
	}
	return all
}
