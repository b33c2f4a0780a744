package cli

import (
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

func (p *proposal) periodName(k int) string { return fmt.Sprintf("%s %d", p.Question.Growth.Period, k) }

// firstUnplanned is the first period for which nothing qualifies, or -1.
func (p *proposal) firstUnplanned() int {
	if p.Timeline == nil {
		return -1
	}
	return slices.IndexFunc(p.Timeline.Stages, func(s planner.Stage) bool { return s.Best == nil })
}

// outlook says how long the plan lasts; "" without growth.
func (p *proposal) outlook() string {
	if p.Timeline == nil || len(p.Timeline.Stages) < 2 {
		return ""
	}
	for k, stage := range p.Timeline.Stages {
		if stage.Best == nil || changesText(p.Best, stage.Best) != "" {
			return fmt.Sprintf("Growing by %s, the next change is due in %s.", p.Question.Growth, p.periodName(k))
		}
	}
	return fmt.Sprintf("Growing by %s, that lasts through %s.", p.Question.Growth, p.periodName(len(p.Timeline.Stages)-1))
}

// timelineSection has a row for each period in which something changes.
func (p *proposal) timelineSection() report.Section {
	if p.Timeline == nil || len(p.Timeline.Stages) == 0 {
		return report.Section{}
	}
	g := p.Question.Growth
	t := &report.Table{Columns: []report.Column{{Name: g.Period, Numeric: true}, {Name: "load", Numeric: true}}}
	var costs, changes []string
	before := p.Today
	for k, stage := range p.Timeline.Stages {
		change, cost := "nothing meets the targets", ""
		if stage.Best != nil {
			change, cost = changesText(before, stage.Best), costText(stage.Best)
		}
		if change != "" && (stage.Best != nil || before != nil || k == 0) {
			t.Add(fmt.Sprint(k), "x"+models.Speed.Format(stage.Load))
			costs, changes = append(costs, cost), append(changes, change)
		}
		before = stage.Best
	}
	addFilledColumn(t, report.Column{Name: "cost", Numeric: true}, costs)
	addFilledColumn(t, report.Column{Name: "what to do"}, changes)
	if len(t.Rows) == 0 {
		t = nil
	}
	s := report.Section{Title: "Growing by " + g.String(), Text: []string{joinSentences(p.cappedText(), p.timelineText())}, Table: t, Charts: p.timelineCharts()}
	if k := p.firstUnplanned(); k > 0 {
		s.Notes = []string{fmt.Sprintf("In %s, %s.", p.periodName(k), reasonsText(p.Timeline.Stages[k].Obstacles))}
	}
	return s
}

func (p *proposal) timelineText() string {
	t := p.Timeline
	last := len(t.Stages) - 1
	holds := fmt.Sprintf("Today's system holds through %s.", p.periodName(last))
	switch {
	case p.Today == nil:
		holds = ""
	case t.FirstMiss == 0:
		holds = "Today's system falls short already."
	case t.FirstMiss > 0:
		holds = fmt.Sprintf("Today's system holds until %s, when it %s.", p.periodName(t.FirstMiss), p.verdict(t.Stages[t.FirstMiss].Today))
	}
	paid := min(last+1, p.Question.Growth.Horizon)
	if k := p.firstUnplanned(); k >= 0 {
		paid = min(paid, k)
	}
	if t.TotalCost == 0 {
		return holds
	}
	period := p.Question.Growth.Period
	return joinSentences(holds, fmt.Sprintf("If costs are per %s, the total until %s begins is %s.", period, p.periodName(paid), models.Cost.Format(t.TotalCost)))
}

func (p *proposal) timelineCharts() []report.Chart {
	if p.Timeline.TotalCost == 0 {
		return nil
	}
	series := report.Series{Name: "cost", Style: report.Steps}
	for k, stage := range p.Timeline.Stages {
		point := report.Point{X: float64(k), Y: math.NaN()}
		if stage.Best != nil {
			point.Y, point.Label = stage.Best.Cost, choiceText(stage.Best)
		}
		if k > 0 && k == p.Timeline.FirstMiss {
			point.Label, point.Marked = "today's system falls short", true
		}
		series.Points = append(series.Points, point)
	}
	return []report.Chart{{
		Title:  "Cost of the plan as the load grows",
		X:      report.Axis{Label: p.Question.Growth.Period, Field: models.Count},
		Y:      report.Axis{Label: "cost", Field: models.Cost},
		Series: []report.Series{series},
	}}
}
