package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

type comparedSystem struct{ owner, name string }

func comparedSystems() []comparedSystem {
	return []comparedSystem{{models.SingleSystem, "single"}, {models.MultipleSystem, "K small"}, {models.TimeSharedSystem, "time-shared"}}
}

func (c *comparison) document(context.Context, bool) (*report.Document, error) {
	delays := report.Section{
		Title: "Delay",
		Table: c.table(models.TimeDelay, models.Alpha, models.Beta),
		Notes: []string{
			"The single processor always answers one job soonest, so the paper charges it for K users who take turns: " +
				"alpha and beta are the other delays over K times its own. Below 1 is a gain.",
		},
		Charts: []report.Chart{
			c.chart("Delay of each system", "delay", models.TimeDelay),
			c.chart("Delay against taking turns", "alpha and beta", models.Alpha, models.Beta),
		},
	}
	delays.Charts[1].Rules = []report.Rule{{Label: "taking turns", Y: 1}}
	value := c.chart("Value for money", "1/(delay × cost)", models.PerCost)
	value.Series[0].Points = nil // the single processor serves one user, and would dwarf the others
	for i, p := range value.Series[1].Points {
		if int(p.X) == c.Crossover {
			value.Series[1].Points[i].Marked, value.Series[1].Points[i].Label = true, "crossover"
		}
	}
	costs := report.Section{
		Title:  "Cost and value for money",
		Table:  c.table(models.Cost, models.PerCost),
		Notes:  []string{"per_cost is 1/(delay × cost). Higher is better."},
		Charts: []report.Chart{value, c.chart("Cost of each system", "cost", models.Cost)},
	}
	d := &report.Document{Title: "One processor, K small ones, or time sharing", Lead: c.lead()}
	if c.Results[0].Stable() {
		d.Sections, d.Facts = append(d.Sections, delays), c.facts()
	}
	if c.priced() {
		d.Sections = append(d.Sections, costs)
	}
	if match := c.match(); match != "" {
		d.Sections = append(d.Sections, report.Section{Text: []string{match}})
	}
	return d, nil
}

func (c *comparison) priced() bool {
	return measureOf(&c.Results[0], models.Address{Owner: models.MultipleSystem, Field: models.Cost}).Value > 0
}

func (c *comparison) lead() string {
	if r := &c.Results[0]; !r.Stable() {
		return fmt.Sprintf("All three systems are overloaded: they have the power of %s, which cannot keep up.", listText(r.Overloaded))
	}
	if slices.Max(c.users) == 1 {
		return "With one user there is nothing to divide; compare more, as in --users 2..10."
	}
	field, better := models.PerCost, "give more for the money"
	if !c.priced() {
		field, better = models.TimeDelay, "answer sooner"
	}
	verdicts := map[int]bool{} // by K: whether the small processors win
	for i, k := range c.users {
		multiple := measureOf(&c.Results[i], models.Address{Owner: models.MultipleSystem, Field: field})
		if shared, ok := c.Results[i].Measure(models.Address{Owner: models.TimeSharedSystem, Field: field}); ok {
			verdicts[k] = (multiple.Value > shared.Value) == (field == models.PerCost)
		}
	}
	wins, losses, overhead := stretchesText(verdicts, true), stretchesText(verdicts, false), models.Utilization.Format(c.overhead)
	if wins == "" {
		return fmt.Sprintf("With %s overhead, K small processors do not %s than time sharing for %s users.", overhead, better, losses)
	}
	lead := fmt.Sprintf("With %s overhead, K small processors %s than time sharing for %s users.", overhead, better, wins)
	if losses != "" {
		lead += fmt.Sprintf(" For %s users, time sharing does.", losses)
	}
	return lead
}

// stretchesText lists the numbers that have a verdict, as in "2 and 5 to 9".
func stretchesText(verdicts map[int]bool, verdict bool) string {
	var stretches []string
	first := 0
	for _, k := range slices.Sorted(maps.Keys(verdicts)) {
		switch {
		case verdicts[k] != verdict:
			first = 0
		case first == 0:
			first, stretches = k, append(stretches, strconv.Itoa(k))
		default:
			stretches[len(stretches)-1] = fmt.Sprintf("%d to %d", first, k)
		}
	}
	return listText(stretches)
}

// facts are the systems at the most users that were asked for.
func (c *comparison) facts() []report.Fact {
	most := slices.Max(c.users)
	r := &c.Results[slices.Index(c.users, most)]
	var facts []report.Fact
	if c.Crossover > 0 {
		facts = append(facts, report.Fact{Label: "Crossover", Value: fmt.Sprintf("%d users", c.Crossover), Note: "the fewest at which K small ones pay"})
	}
	for _, system := range comparedSystems()[1:] {
		fact := report.Fact{
			Label: fmt.Sprintf("Delay, %s", system.name),
			Value: valueText(measureOf(r, models.Address{Owner: system.owner, Field: models.TimeDelay})),
			Note:  fmt.Sprintf("with %d users", most),
		}
		if c.priced() {
			fact.Note += ", at a cost of " + valueText(measureOf(r, models.Address{Owner: system.owner, Field: models.Cost}))
		}
		facts = append(facts, fact)
	}
	return facts
}

// table has a row for each K, and a column for each system that has the field.
func (c *comparison) table(fields ...models.Field) *report.Table {
	t := &report.Table{Columns: []report.Column{{Name: "users K", Numeric: true}}}
	for i, k := range c.users {
		t.Add(strconv.Itoa(k))
		if k == c.Crossover && slices.Contains(fields, models.PerCost) {
			t.Rows[i].Tone = report.Good
		}
	}
	for _, f := range fields {
		for _, system := range comparedSystems() {
			var values, intervals []string
			for i := range c.Results {
				m := measureOf(&c.Results[i], models.Address{Owner: system.owner, Field: f})
				values, intervals = append(values, valueText(m)), append(intervals, intervalText(m))
			}
			name := system.name + " " + string(f)
			if f == models.TimeDelay {
				name = system.name
			}
			addFilledColumn(t, report.Column{Name: name, Numeric: true, Optional: system.owner == models.SingleSystem}, values)
			if f == models.TimeDelay {
				addFilledColumn(t, report.Column{Name: "90% range", Numeric: true, Optional: true}, intervals)
			}
		}
	}
	return t
}

// chart has a line for each system, empty if it has none of the fields.
func (c *comparison) chart(title, label string, fields ...models.Field) report.Chart {
	chart := report.Chart{Title: title, X: report.Axis{Label: "users K", Field: models.Users}, Y: report.Axis{Label: label, Field: fields[0]}}
	for _, system := range comparedSystems() {
		series := report.Series{Name: system.name}
		for i, k := range c.users {
			for _, f := range fields {
				if m, ok := c.Results[i].Measure(models.Address{Owner: system.owner, Field: f}); ok {
					series.Points = append(series.Points, chartPoint(float64(k), m))
				}
			}
		}
		slices.SortFunc(series.Points, func(a, b report.Point) int { return cmp.Compare(a.X, b.X) })
		chart.Series = append(chart.Series, series)
	}
	return chart
}
