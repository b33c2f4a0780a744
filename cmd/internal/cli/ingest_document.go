package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// maxListed is the most files or runs that are shown one by one.
const maxListed = 30

func (in *ingestion) document(_ context.Context, charts bool) (*report.Document, error) {
	seen := &in.reading.Observations
	d := &report.Document{Title: "Measurements", Lead: in.lead(), Sections: []report.Section{in.filesSection()}}
	switch {
	case len(seen.Rows) == 0:
	case len(seen.Rows) <= maxListed && in.areRuns():
		d.Sections = append(d.Sections, in.runsSection())
	default:
		section := in.rangesSection()
		if charts {
			section.Charts = timeCharts(seen)
		}
		d.Sections = append(d.Sections, section)
	}
	if len(seen.Routes) > 0 {
		d.Sections = append(d.Sections, routesSection(seen.Routes))
	}
	if seen.Graph != nil {
		d.Sections = append(d.Sections, graphSection(seen.Graph))
	}
	return d, nil
}

// areRuns reports whether the rows are tests at set loads, not slices of time.
func (in *ingestion) areRuns() bool {
	hasNoClock := slices.ContainsFunc(in.reading.Files, func(f ingest.File) bool { return f.Intervals > 0 && f.End.IsZero() })
	return !slices.ContainsFunc(in.reading.Observations.Rows, func(row ingest.Observation) bool {
		return (hasNoClock || !row.Time.IsZero()) && !slices.ContainsFunc(row.Settings, func(s models.Setting) bool {
			return s.Address.Field == models.Users || s.Address.Field == models.Jobs || s.Address.Field == models.Rate
		})
	})
}

func (in *ingestion) lead() string {
	rows, files := in.reading.Observations.Rows, counted(float64(len(in.reading.Files)), "source")
	switch {
	case len(rows) == 0 && in.reading.Observations.Graph != nil:
		return fmt.Sprintf("Read %s, and found traces but no load to calibrate from.", files)
	case len(rows) == 0:
		return fmt.Sprintf("Read %s, and found nothing to calibrate from.", files)
	case in.areRuns():
		return fmt.Sprintf("Read %s into %s.", files, counted(float64(len(rows)), "run"))
	}
	lengths := make([]float64, len(rows))
	for i, row := range rows {
		lengths[i] = row.Duration
	}
	slices.Sort(lengths)
	text := fmt.Sprintf("Read %s into %s", files, counted(float64(len(rows)), "interval"))
	if usual := lengths[len(lengths)/2]; usual > 0 {
		text += " of " + models.Think.Format(usual)
	}
	return text + "."
}

func counted(n float64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return models.Count.Format(n) + " " + noun
}

func (in *ingestion) filesSection() report.Section {
	files := in.reading.Files
	s := report.Section{Title: "Sources"}
	for _, f := range files[:min(len(files), maxListed)] {
		heading := f.Name + " (" + f.Format
		if span := f.Span(); span != "" {
			heading += ", " + span
		}
		s.Notes = append(s.Notes, heading+"): "+contents(f))
	}
	if len(files) > maxListed {
		s.Notes = append(s.Notes, fmt.Sprintf("%d more; --format json has them all.", len(files)-maxListed))
	}
	return s
}

// contents says in a line what a file holds.
func contents(f ingest.File) string {
	var facts []string
	add := func(holds bool, fact string) {
		if holds {
			facts = append(facts, fact)
		}
	}
	add(f.Intervals > 0, counted(float64(f.Intervals), "interval"))
	add(f.Runs > 1 || f.Runs == 1 && !finite(f.Completions), counted(float64(f.Runs), "run"))
	add(f.CPUCount > 0, counted(float64(f.CPUCount), "CPU"))
	add(finite(f.Utilization), "CPU "+models.Utilization.Format(f.Utilization)+" busy")
	if len(f.Devices) > 0 {
		busiest := slices.MaxFunc(f.Devices, func(a, b ingest.Device) int { return cmp.Compare(a.Utilization, b.Utilization) })
		facts = append(facts, fmt.Sprintf("%s (%s the busiest at %s)", counted(float64(len(f.Devices)), "device"), busiest.Name, models.Utilization.Format(busiest.Utilization)))
	}
	add(finite(f.Users), counted(f.Users, "user"))
	add(finite(f.Completions), counted(f.Completions, "request")+" completed")
	add(f.Errors > 0, models.Count.Format(f.Errors)+" failed")
	add(finite(f.Throughput), models.Throughput.Format(f.Throughput))
	add(finite(f.Response), "mean response "+models.Response.Format(f.Response))
	add(len(f.Services) > 0, counted(float64(len(f.Services)), "service"))
	add(f.Skipped > 0, counted(float64(f.Skipped), "line")+" skipped")
	return cmp.Or(strings.Join(facts, ", "), "no measurements")
}

func (in *ingestion) runsSection() report.Section {
	seen := &in.reading.Observations
	settings := settingColumns(seen)
	t := &report.Table{}
	for _, a := range settings {
		t.Columns = append(t.Columns, report.Column{Name: a.String(), Numeric: true})
	}
	for _, a := range seen.Measures {
		isMain := a.Field == models.Throughput || a.Field == models.Response || a.Field == models.Utilization
		t.Columns = append(t.Columns, report.Column{Name: a.String(), Numeric: true, Optional: !isMain})
	}
	t.Columns = append(t.Columns, report.Column{Name: "From", Optional: true})
	for _, row := range in.bySettings(settings) {
		cells := make([]string, len(settings)+len(seen.Measures))
		for i, a := range settings {
			if v, ok := in.ran(row, a); ok {
				cells[i] = a.Field.FormatValue(v)
			}
		}
		for i, x := range row.Values {
			if finite(x) {
				cells[len(settings)+i] = seen.Measures[i].Field.Format(x)
			}
		}
		t.Add(append(cells, row.Origin)...)
	}
	return report.Section{Title: "Runs", Table: t}
}

// bySettings orders the rows so that run-16.txt comes after run-2.txt.
func (in *ingestion) bySettings(settings []models.Address) []ingest.Observation {
	return slices.SortedStableFunc(slices.Values(in.reading.Observations.Rows), func(a, b ingest.Observation) (order int) {
		for _, setting := range settings {
			x, _ := in.ran(a, setting)
			y, _ := in.ran(b, setting)
			order = cmp.Or(order, compareValues(x, y))
		}
		return order
	})
}

func compareValues(a, b models.Value) int {
	return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Word, b.Word))
}

func (in *ingestion) rangesSection() report.Section {
	seen := &in.reading.Observations
	t := &report.Table{Columns: []report.Column{
		{Name: "Measure"}, {Name: "Mean", Numeric: true}, {Name: "Lowest", Numeric: true}, {Name: "Highest", Numeric: true},
		{Name: "Rows", Numeric: true, Optional: true},
	}}
	s := report.Section{Title: "Seen", Table: t}
	hidden := false
	for column, a := range seen.Measures {
		if a.Field == models.ResponseCV || a.Field.IsPercentile() && a.Field != models.P95 {
			hidden = true
			continue
		}
		r := rangeOf(seen, column)
		t.Add(a.String(), a.Field.Format(r.mean), a.Field.Format(r.lowest), a.Field.Format(r.highest), models.Count.Format(float64(r.rows)))
	}
	s.Notes = in.settingNotes()
	if hidden {
		s.Notes = append(s.Notes, "--format csv has every row, with the other percentiles.")
	}
	return s
}

// settingNotes has a line for each setting, or one for all those of a service with replicas.
func (in *ingestion) settingNotes() (notes []string) {
	settings := settingColumns(&in.reading.Observations)
	lines := map[string]int{} // by service
	for _, a := range settings {
		text := fmt.Sprintf("%s at %s.", a, in.settingText(a))
		if at, ok := lines[a.Owner]; ok {
			notes[at] = strings.TrimSuffix(notes[at], ".") + "; " + text
			continue
		}
		if slices.Contains(settings, models.Address{Owner: a.Owner, Field: models.Replicas}) {
			lines[a.Owner] = len(notes)
		}
		notes = append(notes, "Run with "+text)
	}
	return notes
}

// settingText lists the values that the rows give a setting, or their range if they are many.
func (in *ingestion) settingText(a models.Address) string {
	const most = 5
	var values []models.Value
	for _, row := range in.reading.Observations.Rows {
		if v, ok := in.ran(row, a); ok {
			values = append(values, v)
		}
	}
	slices.SortFunc(values, compareValues)
	if values = slices.Compact(values); len(values) > most {
		return a.Field.FormatValue(values[0]) + " to " + a.Field.FormatValue(values[len(values)-1])
	}
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = a.Field.FormatValue(v)
	}
	return listText(texts)
}

func routesSection(routes []ingest.Route) report.Section {
	t := &report.Table{Columns: []report.Column{{Name: "Workload"}, {Name: "Match"}}}
	for _, route := range routes {
		t.Add(route.Workload, route.Match)
	}
	return report.Section{Title: "Workloads, found by route", Table: t, Notes: []string{"To group requests another way, give each workload of a site file a match."}}
}

func timeCharts(seen *ingest.Observations) (charts []report.Chart) {
	for _, f := range [...]models.Field{models.Utilization, models.Throughput, models.Response} {
		chart := report.Chart{Title: "Measured " + string(f), X: report.Axis{Label: "time", Time: true}, Y: report.Axis{Label: string(f), Field: f}}
		for column, a := range seen.Measures {
			series := report.Series{Name: cmp.Or(a.Owner, "all")}
			for _, row := range seen.Rows {
				if a.Field == f && !row.Time.IsZero() {
					series.Points = append(series.Points, report.Point{X: float64(row.Time.Unix()), Y: row.Values[column]})
				}
			}
			slices.SortStableFunc(series.Points, func(a, b report.Point) int { return cmp.Compare(a.X, b.X) })
			if len(series.Points) > 1 {
				chart.Series = append(chart.Series, series)
			}
		}
		if len(chart.Series) > 0 {
			charts = append(charts, chart)
		}
	}
	return charts
}
