package cli

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

// pointDocument shows all measures of a single configuration.
func (p *prediction) pointDocument() *report.Document {
	r, site := &p.results[0], p.asked.Site
	d := &report.Document{Title: "Prediction", Lead: pointLead(r)}
	var workloads, resources []string
	for i := range site.Workloads {
		workloads = append(workloads, site.Workloads[i].Name)
	}
	for i := range site.Resources {
		resources = append(resources, site.Resources[i].Name)
	}
	fields := []models.Field{models.Throughput, models.Response, models.P50, models.P90, models.P95, models.P99, models.P999}
	if slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.MaxMPL > 0 }) {
		fields = append(fields, models.Active, models.Waiting)
	}
	used := report.Section{Title: "Resources", Table: measureTable(r, "resource", resources, []models.Field{models.Utilization, models.Useful, models.Queue})}
	if site.HasServices() {
		if swept, err := site.With(r.Settings...); err == nil {
			site = swept
		}
		used = serviceSection(used.Title, site, r, "")
	}
	if used.Graph == nil {
		used.Charts = []report.Chart{utilizationBars(r)}
	}
	d.Sections = append(d.Sections, report.Section{Title: "Workloads", Table: measureTable(r, "workload", workloads, fields)}, used)
	d.Sections = append(d.Sections, p.replay().section("Over time"))
	for _, memory := range r.Memory {
		d.Sections = append(d.Sections, memorySection(memory))
	}
	d.Sections = append(d.Sections, p.basis())
	return d
}

func pointLead(r *models.Result) string {
	subject := "The system"
	if len(r.Settings) > 0 {
		subject = "With " + settingsText(r.Settings) + ", the system"
	}
	if r.Replayed {
		subject = strings.Replace(subject, "he system", "he replayed system", 1)
	}
	if !r.Stable() {
		return fmt.Sprintf("%s is overloaded: %s cannot keep up, so response times grow without end.", subject, listText(r.Overloaded))
	}
	var sentences []string
	if throughput, ok := r.Measure(models.Address{Field: models.Throughput}); ok {
		response := measureOf(r, models.Address{Field: models.Response})
		sentences = append(sentences, fmt.Sprintf("%s completes %s with a mean response of %s.", subject, valueText(throughput), valueText(response)))
	}
	if all := measuresOf(r, models.Utilization); len(all) > 0 {
		busiest := slices.MaxFunc(all, byValue)
		sentences = append(sentences, fmt.Sprintf("The busiest resource is %s, at %s.", busiest.Address.Owner, valueText(busiest)))
	}
	if cost := measureOf(r, models.Address{Field: models.Cost}); cost.Value > 0 {
		sentences = append(sentences, fmt.Sprintf("The cost is %s%s.", valueText(cost), averageText(r)))
	}
	return strings.Join(sentences, " ")
}

// averageText follows a cost that changes over time.
func averageText(r *models.Result) string {
	if len(measuresOf(r, models.MeanReplicas)) == 0 {
		return ""
	}
	return " on average"
}

// measureTable has a row for each owner. The first two fields also get their
// intervals. It is nil if the result has none of the measures.
func measureTable(r *models.Result, heading string, owners []string, fields []models.Field) *report.Table {
	const leading = 2
	t := &report.Table{Columns: []report.Column{{Name: heading}}}
	for _, owner := range owners {
		t.Add(owner)
	}
	for i, f := range fields {
		var values, intervals []string
		for _, owner := range owners {
			m := measureOf(r, models.Address{Owner: owner, Field: f})
			values, intervals = append(values, valueText(m)), append(intervals, intervalText(m))
		}
		addFilledColumn(t, report.Column{Name: string(f), Numeric: true, Optional: i >= leading && f != models.P95}, values)
		if i < leading {
			addFilledColumn(t, report.Column{Name: "90% range", Numeric: true, Optional: true}, intervals)
		}
	}
	if len(t.Columns) == 1 {
		return nil
	}
	return t
}

// addFilledColumn leaves out a column that would show nothing.
func addFilledColumn(t *report.Table, column report.Column, cells []string) {
	if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && cell != "-" }) {
		return
	}
	t.Columns = append(t.Columns, column)
	for i, cell := range cells {
		t.Rows[i].Cells = append(t.Rows[i].Cells, cell)
	}
}

func utilizationBars(r *models.Result) report.Chart {
	chart := report.Chart{
		Title:  "Utilization of each resource",
		Y:      report.Axis{Label: "utilization", Field: models.Utilization},
		Series: []report.Series{{Name: "utilization", Style: report.Bars}},
	}
	for i, m := range measuresOf(r, models.Utilization) {
		chart.X.Categories = append(chart.X.Categories, m.Address.Owner)
		chart.Series[0].Points = append(chart.Series[0].Points, chartPoint(float64(i), m))
	}
	return chart
}

// memorySection gives the distributions of jobs admitted and waiting, in at most a screenful of rows.
func memorySection(memory models.MemoryReport) report.Section {
	const rows, negligible = 12, 5e-4
	top := 0
	for _, distribution := range [][]float64{memory.Active, memory.Waiting} {
		for n, tail := 0, 1.0; n < len(distribution) && tail > negligible; n++ {
			top, tail = max(top, n), tail-distribution[n]
		}
	}
	t := &report.Table{Columns: []report.Column{{Name: "jobs", Numeric: true}, {Name: "admitted", Numeric: true}, {Name: "waiting", Numeric: true}}}
	for from, width := 0, top/rows+1; from <= top; from += width {
		label := strconv.Itoa(from)
		if width > 1 {
			label += " to " + strconv.Itoa(from+width-1)
		}
		t.Add(label, shareText(memory.Active, from, width), shareText(memory.Waiting, from, width))
	}
	return report.Section{Title: "Share of the time with so many " + memory.Workload + " jobs", Table: t}
}

func shareText(distribution []float64, from, width int) string {
	if from >= len(distribution) {
		return ""
	}
	var sum float64
	for _, p := range distribution[from:min(from+width, len(distribution))] {
		sum += p
	}
	return models.Utilization.Format(math.Round(sum*1000) / 1000)
}
