package cli

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// loadCharts draws response against load for today's and the planned system, in the case that binds.
func (p *proposal) loadCharts(ctx context.Context) []report.Chart {
	measure, rules, at := p.chartedResponse()
	planned := p.subject().Cases[at]
	if planned.Site == nil || len(planner.ScaleLoad(planned.Site, 1)) == 0 || p.asked.Timeless {
		return nil
	}
	top := 2.0
	if h := p.Headroom; h != nil && h.Beyond != nil {
		top = max(1.5, 1.25*h.Factor)
	}
	load := "load, as a share of the load planned for" + scenarioAside(planned.Scenario)
	chart := report.Chart{
		Title: "Response against load", Rules: rules,
		X: report.Axis{Label: load, Field: models.Utilization},
		Y: report.Axis{Label: measure.String(), Field: measure.Field},
	}
	if p.Today != nil && !p.Question.IsAboutLoad() && changesText(p.Today, p.subject()) != "" && p.Today.Cases[at].Site != nil {
		points := p.loadSeries(ctx, &models.Ensemble{Site: p.asked.Site}, p.Today, at, measure, evenLoads(top, 100))
		chart.Series = append(chart.Series, report.Series{Name: "today", Muted: true, Points: points})
	}
	points := p.loadSeries(ctx, p.asked, p.subject(), at, measure, evenLoads(top, 30))
	for i := range points {
		if points[i].X == 1 {
			points[i].Marked, points[i].Label = true, "planned load"
		}
	}
	chart.Series = append(chart.Series, report.Series{Name: p.subjectName(), Points: points})
	return []report.Chart{chart}
}

// chartedResponse is the measure of the tightest target on a time, with its line and its case, or else the mean response.
func (p *proposal) chartedResponse() (measure models.Address, rules []report.Rule, at int) {
	c := p.subject()
	var tightest *planner.Check
	for _, t := range p.Question.Targets {
		if f, check := t.Measure.Field, c.Hardest(t); (f == models.Response || f.IsPercentile()) && (tightest == nil || check.Margin() < tightest.Margin()) {
			tightest = check
		}
	}
	if tightest == nil {
		return models.Address{Field: models.Response}, nil, 0
	}
	at = slices.IndexFunc(c.Cases, func(under planner.Case) bool { return under.Scenario == tightest.Scenario })
	return tightest.Target.Measure, []report.Rule{{Label: tightest.Target.String(), Y: tightest.Target.Limit}}, at
}

// loadSeries predicts a configuration in one case at shares of its load. It is
// empty if the method cannot reach that far, and has gaps where the system is overloaded.
func (p *proposal) loadSeries(ctx context.Context, e *models.Ensemble, c *planner.Configuration, at int, measure models.Address, loads []float64) (points []report.Point) {
	opts := models.Options{Method: p.options.Method, Percentiles: measure.Field.IsPercentile()}
	if opts.Method == models.Simulate {
		opts.Method = models.Auto // a curve of simulations would take minutes
	}
	settings := slices.DeleteFunc(slices.Clone(c.Result.Settings), func(s models.Setting) bool { return s.Address.Field == models.Machine })
	if c == p.Today {
		settings = nil
	}
	if at > 0 {
		settings = append(settings, p.Question.Scenarios[at-1].Set...)
	}
	configurations := make([][]models.Setting, len(loads))
	for i, load := range loads {
		configurations[i] = slices.Concat(settings, planner.ScaleLoad(c.Cases[at].Site, load))
	}
	results, err := e.Predict(ctx, configurations, opts)
	if err != nil {
		return nil
	}
	for i := range results {
		points = append(points, chartPoint(loads[i], measureOf(&results[i], measure)))
	}
	return points
}

// evenLoads goes from nearly nothing to about top, through 1.
func evenLoads(top float64, steps int) []float64 {
	loads := []float64{1}
	for i := 1; i <= steps; i++ {
		loads = append(loads, top*float64(i)/float64(steps))
	}
	slices.Sort(loads)
	return slices.Compact(loads)
}

func busiestCase(c *planner.Configuration) planner.Case {
	return slices.MaxFunc(c.Cases, func(a, b planner.Case) int { return cmp.Compare(a.Bottleneck.Busy, b.Bottleneck.Busy) })
}

// usageCharts compares today and the plan in the busiest case.
func (p *proposal) usageCharts() []report.Chart {
	c := p.subject()
	busiest := busiestCase(c)
	if len(busiest.Usage) == 0 {
		return nil
	}
	chart := report.Chart{
		Title: "Utilization of each resource" + scenarioAside(busiest.Scenario),
		Y:     report.Axis{Label: "utilization", Field: models.Utilization},
	}
	for _, u := range busiest.Usage {
		chart.X.Categories = append(chart.X.Categories, u.Name())
	}
	add := func(name string, under planner.Case) {
		series := report.Series{Name: name, Style: report.Bars, Muted: name == "today"}
		for _, u := range under.Usage {
			if x := slices.Index(chart.X.Categories, u.Name()); x >= 0 {
				series.Points = append(series.Points, report.Point{X: float64(x), Y: u.Busy})
			}
		}
		chart.Series = append(chart.Series, series)
	}
	if p.Today != nil && !p.Question.IsAboutLoad() {
		add("today", p.Today.Cases[slices.IndexFunc(c.Cases, func(under planner.Case) bool { return under.Scenario == busiest.Scenario })])
	}
	add(p.subjectName(), busiest)
	for _, t := range p.Question.Targets {
		if t.Measure.Field == models.Utilization {
			chart.Rules = append(chart.Rules, report.Rule{Label: t.String(), Y: t.Limit})
		}
	}
	return []report.Chart{chart}
}

func (p *proposal) frontierChart() report.Chart {
	measure := p.Frontier.Measure
	series := report.Series{Name: measure.String()}
	least, most := math.Inf(1), 0.0
	for _, point := range p.Frontier.Points {
		label := choiceText(point.Configuration)
		marked := point.Chosen || point.Knee
		if marked {
			label = frontierRemark(point)
		}
		series.Points = append(series.Points, report.Point{X: point.Configuration.Cost, Y: point.Value, Label: label, Marked: marked})
		least, most = min(least, point.Value), max(most, point.Value)
	}
	chart := report.Chart{
		Title:  "The best that each cost buys",
		X:      report.Axis{Label: "cost", Field: models.Cost},
		Y:      report.Axis{Label: measure.String(), Field: measure.Field, Log: least > 0 && most > 20*least},
		Series: []report.Series{series, {Name: series.Name, Style: report.Dots, Points: unmarked(series.Points)}},
	}
	for _, t := range p.Question.Targets {
		if t.Measure == measure {
			chart.Rules = append(chart.Rules, report.Rule{Label: t.String(), Y: t.Limit})
		}
	}
	return chart
}

func unmarked(points []report.Point) []report.Point {
	return slices.DeleteFunc(slices.Clone(points), func(point report.Point) bool { return point.Marked })
}
