package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
)

func (v *verdict) document(_ context.Context, charts bool) (*report.Document, error) {
	d := &report.Document{Title: "Verification", Lead: v.lead()}
	if len(v.Changes) > 0 {
		t := &report.Table{Columns: []report.Column{
			{Name: "parameter"}, {Name: "before", Numeric: true}, {Name: "after", Numeric: true},
			{Name: "90% range", Numeric: true}, {Name: "change", Numeric: true, Optional: true},
		}}
		for _, c := range v.Changes {
			share := "-"
			if c.Before.Value > 0 {
				share = signedErrorText(c.After.Value/c.Before.Value - 1)
			}
			t.Add(c.After.Address.String(), valueText(c.Before), valueText(c.After), intervalText(c.After), share)
			d.Facts = append(d.Facts, report.Fact{Label: c.After.Address.String(), Value: valueText(c.After), Note: "was " + valueText(c.Before)})
		}
		d.Sections = append(d.Sections, report.Section{Title: "Changes", Table: t})
	}
	if len(v.Targets) > 0 {
		d.Facts, d.Sections = append(d.Facts, v.targetFact()), append(d.Sections, v.targetSection())
	}
	if d.Sections = append(d.Sections, v.measureSection()); charts {
		d.Sections = append(d.Sections, report.Section{Title: "Over all measurements", Charts: v.charts()})
	}
	return d, nil
}

func (v *verdict) targetFact() report.Fact {
	met := slices.DeleteFunc(slices.Clone(v.Targets), func(o configs.Outcome) bool { return o.Missed() || math.IsNaN(o.Measured) })
	return report.Fact{
		Label: "Targets met", Value: fmt.Sprintf("%d of %d", len(met), len(v.Targets)), Note: "in the busy period", Tone: toneOf(len(met) == len(v.Targets)),
	}
}

func (v *verdict) lead() string {
	lead := "The measurements agree with the site."
	if !v.Agrees() {
		lead = "The measurements do not agree with the site: " + v.reason() + "."
	}
	switch missed, unchecked := v.missed(), func(o configs.Outcome) bool { return math.IsNaN(o.Measured) }; {
	case len(missed) > 0:
		return lead + " They miss " + listText(missed) + "."
	case slices.ContainsFunc(v.Targets, unchecked):
		return lead + " Not every target could be checked."
	case len(v.Targets) > 0:
		return lead + " Every target was met."
	}
	return lead
}

// reason names the changes, or else the measures that disagree.
func (v *verdict) reason() string {
	var parts []string
	for _, c := range v.Changes {
		parts = append(parts, fmt.Sprintf("%s went from %s to %s", c.After.Address, valueText(c.Before), valueText(c.After)))
	}
	if len(parts) > 0 {
		return fewText(parts)
	}
	for _, c := range v.Measures {
		switch a, busy := c.Predicted.Address, c.Measured/c.Predicted.Value-1; {
		case !c.Disagrees:
		case math.Abs(busy) > math.Abs(c.Error) || math.IsInf(c.Predicted.Value, 1):
			parts = append(parts, fmt.Sprintf("%s was %s in the busy period (predicted: %s)", a, figureText(a, c.Measured), figureText(a, c.Predicted.Value)))
		default:
			parts = append(parts, fmt.Sprintf("%s was usually off by %s", a, signedErrorText(c.Error)))
		}
	}
	return fewText(parts) + ", though no one parameter could be named"
}

// fewText keeps a sentence short; a table has the rest.
func fewText(parts []string) string {
	const most = 3
	if len(parts) > most+1 {
		parts = append(parts[:most:most], fmt.Sprintf("%d more", len(parts)-most))
	}
	return listText(parts)
}

func (v *verdict) missed() (texts []string) {
	for _, o := range v.Targets {
		if o.Missed() {
			texts = append(texts, fmt.Sprintf("%s (measured %s)", o.Target, figureText(o.Target.Measure, o.Measured)))
		}
	}
	return texts
}

func figureText(a models.Address, x float64) string {
	if math.IsInf(x, 1) {
		return "overloaded"
	}
	return valueText(models.Estimate{Address: a, Value: x})
}

func (v *verdict) agreement(c calibrate.Comparison) (string, report.Tone) {
	switch {
	case math.IsNaN(c.Error):
		return "not judged", report.Neutral
	case c.Disagrees:
		return "disagrees", report.Bad
	case math.Abs(c.Error) > v.tolerance:
		return "within noise", report.Neutral
	}
	return "agrees", report.Neutral
}

func attainment(o configs.Outcome) (string, report.Tone) {
	switch {
	case math.IsNaN(o.Measured):
		return "not measured", report.Neutral
	case o.Missed():
		return "missed", report.Bad
	}
	return "met", report.Good
}

func (v *verdict) measureSection() report.Section {
	t := &report.Table{Columns: []report.Column{{Name: "measure"}, {Name: "predicted", Numeric: true}}}
	var ranges, measured, misses, words []string
	for _, c := range v.Measures {
		if a := c.Predicted.Address; !math.IsNaN(c.Error) {
			word, tone := v.agreement(c)
			t.Rows = append(t.Rows, report.Row{Cells: []string{a.String(), figureText(a, c.Predicted.Value)}, Tone: tone})
			ranges, measured = append(ranges, intervalText(c.Predicted)), append(measured, figureText(a, c.Measured))
			misses, words = append(misses, signedErrorText(c.Error)), append(words, word)
		}
	}
	addFilledColumn(t, report.Column{Name: "90% range", Numeric: true, Optional: true}, ranges)
	addFilledColumn(t, report.Column{Name: "measured", Numeric: true}, measured)
	addFilledColumn(t, report.Column{Name: "usual error", Numeric: true}, misses)
	addFilledColumn(t, report.Column{Name: "verdict"}, words)
	s := report.Section{Title: "Measures in the busy period", Table: t}
	if len(v.Busy) > 0 {
		s.Notes = []string{fmt.Sprintf("The busy period is %s, with %s.", cmp.Or(v.BusyPeriod, "the heaviest run"), settingsText(rounded(v.Busy)))}
	}
	s.Notes = append(s.Notes, "The usual error is the median over all loads, and above 0 where more was measured than predicted.")
	return s
}

// rounded cuts measured loads to the digits that mean something.
func rounded(settings []models.Setting) []models.Setting {
	settings = slices.Clone(settings)
	for i, s := range settings {
		if x, err := s.Address.Field.ParseNumber(s.Address.Field.Format(s.Value.Number)); err == nil && s.Address.Field == models.Rate {
			settings[i].Value.Number = x
		}
	}
	return settings
}

func (v *verdict) targetSection() report.Section {
	t := &report.Table{Columns: []report.Column{{Name: "target"}, {Name: "predicted", Numeric: true}, {Name: "measured", Numeric: true}, {Name: "verdict"}}}
	for _, o := range v.Targets {
		a := o.Target.Measure
		word, tone := attainment(o)
		t.Rows = append(t.Rows, report.Row{Cells: []string{o.Target.String(), figureText(a, o.Predicted), figureText(a, o.Measured), word}, Tone: tone})
	}
	return report.Section{Title: "Targets", Table: t}
}

// charted picks what to plot: one disagreeing measure of each owner, what has a target, and then the rest.
func (v *verdict) charted() []trace {
	const mostCharts = 6
	var targeted, disagreeing, others []trace
	for _, t := range traces(v.Points) {
		disagrees := slices.ContainsFunc(v.Measures, func(c calibrate.Comparison) bool { return c.Disagrees && c.Predicted.Address == t.address })
		switch {
		case disagrees && !slices.ContainsFunc(disagreeing, func(u trace) bool { return u.address.Owner == t.address.Owner }):
			disagreeing = append(disagreeing, t)
		case len(v.limits(t.address)) > 0:
			targeted = append(targeted, t)
		default:
			others = append(others, t)
		}
	}
	all := slices.Concat(disagreeing, targeted, others)
	return all[:min(len(all), mostCharts)]
}

// limits are the targets of a measure. Those of the whole site are also those of its only workload.
func (v *verdict) limits(a models.Address) (rules []report.Rule) {
	workloads := v.asked.Site.Workloads
	for _, o := range v.Targets {
		if m := o.Target.Measure; m == a || m.Field == a.Field && m.Owner == "" && len(workloads) == 1 && a.Owner == workloads[0].Name {
			rules = append(rules, report.Rule{Label: "target", Y: o.Target.Limit})
		}
	}
	return rules
}

// charts plot runs against what was varied, and intervals against time.
func (v *verdict) charts() (charts []report.Chart) {
	for _, t := range v.charted() {
		chart := sequenceChart(t, "predicted")
		if across, curves := curvesOf(t.points); t.points[0].Time.IsZero() && len(curves) == 1 {
			chart.X = report.Axis{Label: across.String(), Field: across.Field, Log: spansFactors(valuesAt(t.points, across))}
			chart.Series[0].Points, chart.Series[1].Points = curves[0].along(across)
		}
		chart.Y, chart.Rules = report.Axis{Label: t.address.String(), Field: t.address.Field}, v.limits(t.address)
		charts = append(charts, chart)
	}
	return charts
}
