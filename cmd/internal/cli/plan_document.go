package cli

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

func (p *proposal) document(ctx context.Context, charts bool) (*report.Document, error) {
	d := &report.Document{Title: "Capacity plan", Lead: p.lead()}
	if p.subject() != nil {
		d.Facts = p.facts()
		d.Sections = append(d.Sections, p.obstacleSection(), p.settingSection(), p.targetSection(), p.serviceSection(), p.replay().section("Over time"), p.timelineSection())
		if charts {
			d.Sections = append(d.Sections, report.Section{Title: "Under load", Charts: append(p.loadCharts(ctx), p.usageCharts()...)})
		}
		d.Sections = append(d.Sections, p.stepSection(), p.frontierSection())
	}
	if charts {
		fit, err := p.fitSection(ctx)
		if err != nil {
			return nil, err
		}
		d.Sections = append(d.Sections, fit)
	}
	d.Sections = append(d.Sections, report.Section{Text: []string{p.searchText()}})
	return d, nil
}

func (p *proposal) facts() []report.Fact {
	if p.Best == nil {
		return []report.Fact{{Label: "Plan", Value: "none", Note: "no configuration meets the targets", Tone: report.Bad}}
	}
	var facts []report.Fact
	if p.Best.Cost > 0 {
		facts = append(facts, report.Fact{Label: "Cost", Value: models.Cost.Format(p.Best.Cost), Note: p.againstToday()})
	}
	if saving := p.saving(); finite(saving) {
		facts = append(facts, report.Fact{Label: "Saving", Value: models.Utilization.Format(math.Round(100*saving) / 100), Note: "against the cheapest fixed size", Tone: toneOf(saving > 0)})
	}
	if o := p.Question.Objective; o.Measure.Field != models.Cost {
		m := measureOf(&p.Best.Result, o.Measure)
		facts = append(facts, report.Fact{Label: o.Measure.String(), Value: valueText(m), Note: intervalText(m)})
	}
	if chance := p.Best.Chance; finite(chance) && len(p.Question.Targets) > 0 {
		tone := report.Good
		if p.IsRisky() {
			tone = report.Bad
		}
		facts = append(facts, report.Fact{Label: "Chance", Value: chanceText(chance), Note: "of meeting every target", Tone: tone})
	} else if p.Contradicted {
		facts = append(facts, report.Fact{Label: "Chance", Value: "unknown", Note: errContradicted.Error(), Tone: report.Bad})
	}
	if h := p.Headroom; p.headroomText() != "" && h.Beyond != nil {
		facts = append(facts, report.Fact{Label: "Headroom", Value: headroomShare(h), Note: "more load before a target breaks"})
	}
	var neck planner.Case
	for _, c := range p.Best.Cases {
		if c.Bottleneck.Busy > neck.Bottleneck.Busy {
			neck = c
		}
	}
	if name := neck.Bottleneck.Name(); name != "" {
		facts = append(facts, report.Fact{Label: "Bottleneck", Value: name, Note: models.Utilization.Format(neck.Bottleneck.Busy) + " busy" + scenarioAside(neck.Scenario)})
	}
	return facts
}

func (p *proposal) obstacleSection() report.Section {
	s := report.Section{Title: "In the way"}
	for _, o := range p.Obstacles {
		s.Text = append(s.Text, o.Reason+".")
	}
	return s
}

func (p *proposal) subjectName() string {
	if p.Best == nil {
		return "closest"
	}
	return "plan"
}

// settingSection is left out where the lead has said it all.
func (p *proposal) settingSection() report.Section {
	c := p.subject()
	if len(c.Result.Settings) < 2 {
		return report.Section{}
	}
	t := &report.Table{Columns: []report.Column{{Name: "setting"}, {Name: "today", Numeric: true}, {Name: p.subjectName(), Numeric: true}}}
	for _, s := range c.Result.Settings {
		t.Add(s.Address.String(), settingText(p.Today, s.Address), settingText(c, s.Address))
	}
	if c.Cost > 0 {
		today := "-"
		if p.TodayIsPriced() {
			today = models.Cost.Format(p.Today.Cost)
		}
		t.Add("cost", today, models.Cost.Format(c.Cost))
	}
	return report.Section{Table: t}
}

func (p *proposal) targetSection() report.Section {
	notes := []string{p.bottleneckText(), p.headroomText(), p.cheaperText(), p.riskText(), p.match()}
	return report.Section{Table: p.targetTable(), Notes: slices.DeleteFunc(notes, func(note string) bool { return note == "" })}
}

// serviceSection is of the busiest case.
func (p *proposal) serviceSection() report.Section {
	c := busiestCase(p.subject())
	if c.Site == nil || !c.Site.HasServices() {
		return report.Section{}
	}
	return serviceSection("Services"+scenarioAside(c.Scenario), c.Site, &c.Result, c.Bottleneck.Setting.Owner)
}

// targetTable shows each target in the case where it is hardest to meet.
func (p *proposal) targetTable() *report.Table {
	if len(p.Question.Targets) == 0 {
		return nil
	}
	t := &report.Table{Columns: []report.Column{{Name: "target"}}}
	var scenarios, today, planned, intervals, margins []string
	for _, target := range p.Question.Targets {
		check := p.subject().Hardest(target)
		row := report.Row{Cells: []string{target.String()}, Tone: toneOf(check.Met())}
		t.Rows, scenarios = append(t.Rows, row), append(scenarios, check.Scenario)
		today, planned = append(today, p.todaysText(check)), append(planned, predictedText(check))
		intervals, margins = append(intervals, intervalText(check.Predicted)), append(margins, marginText(check))
	}
	addFilledColumn(t, report.Column{Name: "hardest in"}, scenarios)
	if !p.Question.IsAboutLoad() {
		addFilledColumn(t, report.Column{Name: "today", Numeric: true, Optional: true}, today)
	}
	addFilledColumn(t, report.Column{Name: p.subjectName(), Numeric: true}, planned)
	addFilledColumn(t, report.Column{Name: "90% range", Numeric: true, Optional: true}, intervals)
	addFilledColumn(t, report.Column{Name: "margin", Numeric: true}, margins)
	return t
}

func toneOf(good bool) report.Tone {
	if good {
		return report.Good
	}
	return report.Bad
}

// todaysText is today's value for the same target in the same case.
func (p *proposal) todaysText(like *planner.Check) string {
	if p.Today == nil || like.Target.Measure.Field == models.Cost && !p.TodayIsPriced() {
		return "-"
	}
	for _, c := range p.Today.Cases {
		for i := range c.Checks {
			if c.Scenario == like.Scenario && c.Checks[i].Target == like.Target {
				if c.Site == nil {
					return "fails"
				}
				return predictedText(&c.Checks[i])
			}
		}
	}
	return "-"
}

func predictedText(c *planner.Check) string {
	if math.IsNaN(c.Predicted.Value) {
		return "overload"
	}
	return checkText(c)
}

func marginText(c *planner.Check) string {
	margin := math.Abs(c.Margin())
	text := models.Utilization.Format(math.Round(margin*1000) / 1000)
	switch {
	case !c.Met() && margin > 1000:
		return "missed"
	case !c.Met():
		return "missed by " + text
	case margin > 1000:
		return "-"
	}
	return text
}

// stepSection is left out where its one row would repeat the next cheaper configuration.
func (p *proposal) stepSection() report.Section {
	if len(p.Steps) == 0 || p.Question.IsAboutLoad() || len(p.Steps) == 1 && p.Cheaper != nil && choiceText(p.Steps[0].Configuration) == choiceText(p.Cheaper) {
		return report.Section{}
	}
	t := &report.Table{Columns: []report.Column{{Name: "with"}}}
	var costs, verdicts []string
	for _, step := range p.Steps {
		t.Add(step.Change.String())
		costs, verdicts = append(costs, costText(step.Configuration)), append(verdicts, p.verdict(step.Configuration))
	}
	addFilledColumn(t, report.Column{Name: "cost", Numeric: true}, costs)
	addFilledColumn(t, report.Column{Name: "the system"}, verdicts)
	return report.Section{Title: "One step less", Table: t}
}

// costText is "" where nothing has a price.
func costText(c *planner.Configuration) string {
	if c.Cost == 0 {
		return ""
	}
	return models.Cost.Format(c.Cost)
}

func (p *proposal) frontierSection() report.Section {
	points := p.Frontier.Points
	if len(points) < 2 {
		return report.Section{}
	}
	t := &report.Table{Columns: []report.Column{{Name: "cost", Numeric: true}}}
	var configurations []*planner.Configuration
	var values, remarks []string
	for _, point := range points {
		row := report.Row{Cells: []string{models.Cost.Format(point.Configuration.Cost)}}
		if point.Chosen {
			row.Tone = report.Good
		}
		t.Rows, configurations = append(t.Rows, row), append(configurations, point.Configuration)
		values, remarks = append(values, p.Frontier.Measure.Field.Format(point.Value)), append(remarks, frontierRemark(point))
	}
	addSettingColumns(t, configurations)
	addFilledColumn(t, report.Column{Name: p.Frontier.Measure.String(), Numeric: true}, values)
	p.addTargetColumns(t, configurations)
	addFilledColumn(t, report.Column{}, remarks)
	s := report.Section{Title: "What more or less money buys", Table: t, Charts: []report.Chart{p.frontierChart()}}
	if len(p.Question.Scenarios) > 0 && len(p.Question.Targets) > 0 {
		s.Title += ", with each target at its hardest"
	}
	if slices.ContainsFunc(points, func(point planner.FrontierPoint) bool { return point.Knee }) {
		s.Notes = []string{"Past the knee, more money buys less and less."}
	}
	return s
}

// addTargetColumns adds the first few other measures that have a target, each in its hardest case.
func (p *proposal) addTargetColumns(t *report.Table, configurations []*planner.Configuration) {
	const mostColumns = 6
	shown := []models.Address{p.Frontier.Measure, {Field: models.Cost}}
	for _, target := range p.Question.Targets {
		if slices.Contains(shown, target.Measure) || len(t.Columns) >= mostColumns {
			continue
		}
		cells := make([]string, len(configurations))
		for i, c := range configurations {
			cells[i] = predictedText(c.Hardest(target))
		}
		addFilledColumn(t, report.Column{Name: target.Measure.String(), Numeric: true, Optional: true}, cells)
		shown = append(shown, target.Measure)
	}
}

func frontierRemark(point planner.FrontierPoint) string {
	remark := ""
	switch {
	case point.Chosen:
		remark = "the plan"
	case !point.Configuration.Meets():
		remark = "misses"
	}
	switch {
	case point.Knee && remark == "":
		return "knee"
	case point.Knee:
		return remark + ", knee"
	}
	return remark
}

// addSettingColumns adds a column for each setting on which the configurations, some of which may be nil, differ.
func addSettingColumns(t *report.Table, configurations []*planner.Configuration) {
	var addresses []models.Address
	for _, c := range configurations {
		for i := 0; c != nil && i < len(c.Result.Settings); i++ {
			addresses = appendNew(addresses, c.Result.Settings[i].Address)
		}
	}
	for i, a := range addresses {
		cells := make([]string, len(configurations))
		for n, c := range configurations {
			cells[n] = settingText(c, a)
		}
		if len(distinct(cells)) > 1 || len(addresses) == 1 {
			addFilledColumn(t, report.Column{Name: a.String(), Numeric: a.Field != models.Machine, Optional: i > 0}, cells)
		}
	}
}

// fitSection draws the model beside the measurements.
func (p *proposal) fitSection(ctx context.Context) (report.Section, error) {
	if p.Calibration == nil {
		return report.Section{}, nil
	}
	charts, err := assessment{p.study}.fitCharts(ctx, traces(p.Calibration.Points), true)
	return report.Section{Title: "The model against the measurements", Charts: charts}, err
}
