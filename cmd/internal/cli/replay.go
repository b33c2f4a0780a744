package cli

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file shows a replay: its series in words, charts, JSON and CSV.

func addReplayFlag(cmd *cobra.Command, asked *bool) {
	cmd.Flags().BoolVar(asked, "replay", false, "judge all requests of the measured history instead of the busy period; an autoscaler implies it")
}

// A replay is the series of a replayed result, with the targets to hold each period against.
type replay struct {
	site    *models.Site
	result  *models.Result
	targets []planner.Target
}

// newReplay keeps the targets on a time or a utilization, which have a meaning in a period.
func newReplay(site *models.Site, r *models.Result, targets []planner.Target) replay {
	t := replay{site: site, result: r}
	for _, target := range targets {
		var err error
		target.Measure, err = site.Resolve(target.Measure)
		if f := target.Measure.Field; err == nil && !target.AtLeast && (f == models.Response || f.IsPercentile() || f == models.Utilization) {
			t.targets = append(t.targets, target)
		}
	}
	return t
}

func misses(p *models.Period, target planner.Target) bool {
	m, ok := p.Measure(target.Measure)
	return ok && m.Value > target.Limit
}

func (t replay) section(title string) report.Section {
	if len(t.result.Series) == 0 {
		return report.Section{}
	}
	s := report.Section{Title: title, Text: []string{t.spanText()}, Table: t.autoscalerTable(), Charts: t.charts()}
	for _, target := range t.targets {
		s.Notes = append(s.Notes, t.missText(target))
	}
	return s
}

// lengthText is a time in the largest unit of which it has at least two.
func lengthText(seconds float64) string {
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"day", 86400}, {"hour", 3600}, {"minute", 60}} {
		if n := seconds / unit.seconds; n >= 2 || n == 1 && unit.name != "day" {
			return counted(math.Round(10*n)/10, unit.name)
		}
	}
	return counted(math.Round(seconds), "second")
}

func (t replay) length() (seconds float64) {
	for _, p := range t.result.Series {
		seconds += p.Duration
	}
	return seconds
}

func (t replay) spanText() string {
	series := t.result.Series
	load := t.points(models.Address{Field: models.Throughput})
	byY := func(a, b report.Point) int { return byValue(models.Estimate{Value: a.Y}, models.Estimate{Value: b.Y}) }
	return fmt.Sprintf("The replay covers %s, up to %s. In periods of %s, the load goes from %s to %s.",
		lengthText(t.length()), clockText(series[len(series)-1].End), lengthText(series[0].Duration),
		models.Throughput.Format(slices.MinFunc(load, byY).Y), models.Throughput.Format(slices.MaxFunc(load, byY).Y))
}

func clockText(t time.Time) string { return t.Format("2006-01-02 15:04 MST") }

func (t replay) missText(target planner.Target) string {
	var missed float64
	var worst *models.Period
	var most models.Estimate
	for i := range t.result.Series {
		if p := &t.result.Series[i]; misses(p, target) {
			missed += p.Duration
			if m, _ := p.Measure(target.Measure); m.Value > most.Value {
				worst, most = p, m
			}
		}
	}
	if worst == nil {
		return fmt.Sprintf("%s holds in every period.", target)
	}
	return fmt.Sprintf("Taken period by period, %s is missed for %s of the time, and at worst with %s, just before %s.",
		target, models.Utilization.Format(missed/t.length()), valueText(most), clockText(worst.End))
}

func (t replay) autoscalerTable() *report.Table {
	var names []string
	for _, r := range t.site.Resources {
		if r.IsAutoscaled() {
			names = append(names, r.Name)
		}
	}
	if names == nil {
		return nil
	}
	return measureTable(t.result, "autoscaler", names, []models.Field{models.MeanReplicas, models.PeakReplicas, models.Capped})
}

// points has a gap for each period that lacks the measure.
func (t replay) points(a models.Address) []report.Point {
	points := make([]report.Point, len(t.result.Series))
	for i := range points {
		p := &t.result.Series[i]
		points[i] = report.Point{X: float64(p.End.UnixMilli()) / 1000, Y: math.NaN()}
		if m, ok := p.Measure(a); ok {
			points[i].Y = m.Value
		}
	}
	return points
}

func (t replay) charts() []report.Chart {
	const mostLines = 6
	chart := func(title, label string, f models.Field, owners ...string) report.Chart {
		c := report.Chart{Title: title, X: report.Axis{Label: "time", Time: true}, Y: report.Axis{Label: label, Field: f}}
		for _, owner := range owners[:min(len(owners), mostLines)] {
			name := owner
			if owner == "" {
				name = "all requests"
			}
			c.Series = append(c.Series, report.Series{Name: name, Points: t.points(models.Address{Owner: owner, Field: f})})
		}
		return c
	}
	var scaled, queueing []string
	for _, r := range t.site.Resources {
		if r.IsAutoscaled() {
			scaled = append(scaled, r.Name)
		}
		if _, ok := t.result.Measure(models.Address{Owner: r.Name, Field: models.Utilization}); ok {
			queueing = append(queueing, r.Name)
		}
	}
	charts := []report.Chart{chart("Load over time", "arrivals", models.Throughput, "")}
	if scaled != nil {
		charts = append(charts, chart("Replicas over time", "replicas", models.MeanReplicas, scaled...))
	}
	isTimed := false
	for _, target := range t.targets[:min(len(t.targets), mostLines)] {
		a := target.Measure
		c := chart(a.String()+" over time", a.String(), a.Field, a.Owner)
		c.Rules, isTimed = []report.Rule{{Label: target.String(), Y: target.Limit}}, isTimed || a.Field != models.Utilization
		missed := slices.DeleteFunc(t.points(a), func(p report.Point) bool { return !(p.Y > target.Limit) })
		if len(missed) > 0 {
			c.Series = append(c.Series, report.Series{Name: "target missed", Style: report.Dots, Points: missed})
			c.Y.Log = slices.ContainsFunc(missed, func(p report.Point) bool { return p.Y > 10*target.Limit })
		}
		charts = append(charts, c)
	}
	if !isTimed {
		charts = append(charts, chart("Response over time", "mean response", models.Response, ""))
	}
	if queueing != nil {
		charts = append(charts, chart("Utilization over time", "utilization", models.Utilization, queueing...))
	}
	return charts
}

// records has a row for each period.
func (t replay) records() [][]string {
	var measures []models.Address
	for _, p := range t.result.Series {
		for _, m := range p.Measures {
			measures = appendNew(measures, m.Address)
		}
	}
	header := []string{"time", "duration"}
	for _, a := range measures {
		header = append(header, a.String())
	}
	if t.targets != nil {
		header = append(header, "meets_targets")
	}
	records := [][]string{header}
	for i := range t.result.Series {
		p := &t.result.Series[i]
		record := []string{p.End.Format(time.RFC3339Nano), report.CSVNumber(p.Duration)}
		for _, a := range measures {
			record = append(record, report.CSVNumber(measureOf(&models.Result{Measures: p.Measures}, a).Value))
		}
		if t.targets != nil {
			record = append(record, strconv.FormatBool(!slices.ContainsFunc(t.targets, func(target planner.Target) bool { return misses(p, target) })))
		}
		records = append(records, record)
	}
	return records
}

type jsonPeriod struct {
	Time     time.Time          `json:"time"`
	Duration float64            `json:"duration"`
	Measures map[string]float64 `json:"measures"`
}

func seriesJSON(series []models.Period) (periods []jsonPeriod) {
	for _, p := range series {
		periods = append(periods, jsonPeriod{p.End, p.Duration, resultJSON(&models.Result{Measures: p.Measures}).Measures})
	}
	return periods
}

// replay is that of the plan's first case that was replayed. It has no series if none was.
func (p *proposal) replay() replay {
	cases := p.subject().Cases
	c := &cases[max(slices.IndexFunc(cases, func(c planner.Case) bool { return len(c.Result.Series) > 0 }), 0)]
	return newReplay(c.Site, &c.Result, p.Question.Targets)
}

// saving is the share of the cheapest fixed size's cost that the plan saves; NaN if there is none.
func (p *proposal) saving() float64 {
	if p.Fixed == nil {
		return math.NaN()
	}
	return 1 - p.Best.Cost/p.Fixed.Cost
}

func (p *proposal) savingText() string {
	saving := math.Round(100*p.saving()) / 100
	if !finite(saving) {
		return ""
	}
	fixed := fmt.Sprintf("the cheapest fixed size that does, %s%s", choiceText(p.Fixed), costAside(p.Fixed))
	switch {
	case saving > 0:
		return fmt.Sprintf("It saves %s against %s.", models.Utilization.Format(saving), fixed)
	case saving < 0:
		return fmt.Sprintf("But it costs %s more than %s.", models.Utilization.Format(-saving), fixed)
	}
	return "It saves nothing against " + fixed + "."
}

// cappedText says when today's autoscaler first wants more than its max, as the load grows.
func (p *proposal) cappedText() string {
	t := p.Timeline
	switch {
	case p.Today == nil || !p.Today.Cases[0].Site.IsAutoscaled():
		return ""
	case t.FirstCapped < 0:
		return fmt.Sprintf("Today's autoscale.max lasts through %s.", p.periodName(len(t.Stages)-1))
	}
	capped := t.Stages[t.FirstCapped].Today.Capped()
	a := models.Address{Owner: capped.Address.Owner, Field: models.AutoscaleMax}
	when := "runs out in " + p.periodName(t.FirstCapped)
	if t.FirstCapped == 0 {
		when = "has run out already"
	}
	return fmt.Sprintf("Today's %s %s: the autoscaler wants more for %s of the time.", a.Set(p.Today.Cases[0].Site.Value(a).Number), when, valueText(*capped))
}
