package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/cmd/internal/report"
	"github.com/headroom/headroom/models"
)

func (s assessment) document(ctx context.Context, charts bool) (*report.Document, error) {
	c := s.Calibration
	d := &report.Document{Title: "Calibration", Lead: s.match()}
	if finite(c.Error) {
		d.Facts = append(d.Facts, report.Fact{Label: "Error of the fit", Value: errorText(c.Error), Note: "median"})
	}
	if finite(c.HeldOutError) {
		d.Lead += fmt.Sprintf(" On rows left out of the fit, the error is %s.", errorText(c.HeldOutError))
		d.Facts = append(d.Facts, report.Fact{Label: "Error on rows left out", Value: errorText(c.HeldOutError), Note: "median"})
	}
	if len(c.Findings) > 0 {
		d.Sections = append(d.Sections, report.Section{Title: "Findings", Text: c.Findings})
	}
	d.Sections = append(d.Sections, s.parameterSection())
	if len(c.Points) > 0 {
		section, err := s.fitSection(ctx, charts)
		if err != nil {
			return nil, err
		}
		d.Sections = append(d.Sections, section)
	}
	if c.NextRun != "" {
		d.Sections = append(d.Sections, report.Section{Title: "What to measure next", Text: []string{c.NextRun}})
	}
	return d, nil
}

func (s assessment) parameterSection() report.Section {
	if len(s.Calibration.Parameters) == 0 {
		return report.Section{Title: "Parameters", Text: []string{"The site states every value, so it was only compared with the measurements."}}
	}
	t := &report.Table{Columns: []report.Column{{Name: "parameter"}, {Name: "value", Numeric: true}, {Name: "90% range", Numeric: true}}}
	for _, p := range s.Calibration.Parameters {
		t.Add(p.Address.String(), valueText(p), intervalText(p))
	}
	return report.Section{Title: "Parameters", Table: t}
}

// A trace is the points of one measure.
type trace struct {
	address models.Address
	points  []calibrate.Point
}

// traces puts throughputs first, then utilizations, then the rest.
func traces(points []calibrate.Point) []trace {
	var all []trace
	for _, p := range points {
		i := slices.IndexFunc(all, func(t trace) bool { return t.address == p.Address })
		if i < 0 {
			i, all = len(all), append(all, trace{address: p.Address})
		}
		all[i].points = append(all[i].points, p)
	}
	rank := func(t trace) int {
		return -slices.Index([]models.Field{models.Response, models.Utilization, models.Throughput}, t.address.Field)
	}
	slices.SortStableFunc(all, func(a, b trace) int { return rank(a) - rank(b) })
	return all
}

func (s assessment) fitSection(ctx context.Context, charts bool) (report.Section, error) {
	const fewRuns = 32
	all := traces(s.Calibration.Points)
	section := report.Section{Title: "Measured against fitted", Table: traceTable(all)}
	if first := all[0].points; len(first) <= fewRuns && first[0].Time.IsZero() {
		section.Table = runTable(all)
	}
	var err error
	section.Charts, err = s.fitCharts(ctx, all, charts)
	return section, err
}

// traceTable has a row for each measure.
func traceTable(all []trace) *report.Table {
	t := &report.Table{Columns: []report.Column{
		{Name: "measure"}, {Name: "median measured", Numeric: true}, {Name: "median fitted", Numeric: true},
		{Name: "median error", Numeric: true}, {Name: "rows", Numeric: true, Optional: true},
	}}
	for _, trace := range all {
		format := trace.address.Field.Format
		t.Add(trace.address.String(),
			format(trace.median(func(p calibrate.Point) float64 { return p.Measured })),
			format(trace.median(func(p calibrate.Point) float64 { return p.Fitted })),
			trace.errorText(),
			models.Count.Format(float64(len(trace.points))))
	}
	return t
}

func (t trace) median(of func(calibrate.Point) float64) float64 {
	values := make([]float64, len(t.points))
	for i, p := range t.points {
		values[i] = of(p)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (t trace) medianError() float64 {
	return t.median(func(p calibrate.Point) float64 {
		if p.Fitted == p.Measured {
			return 0
		}
		return math.Abs(p.Fitted/p.Measured - 1)
	})
}

// errorText is the median error as a share, or in percentage points for throttling, which is often 0.
func (t trace) errorText() string {
	if t.address.Field != models.Throttled {
		return errorText(t.medianError())
	}
	return fmt.Sprintf("%.1f points", 100*t.median(func(p calibrate.Point) float64 { return math.Abs(p.Fitted - p.Measured) }))
}

// runTable has a row for each run of the first measure, and columns for each measure.
func runTable(all []trace) *report.Table {
	runs, varied := slices.Clone(all[0].points), variedSettings(all[0].points)
	sortRuns(runs, varied)
	t := &report.Table{Rows: make([]report.Row, len(runs))}
	cells := func(of func(calibrate.Point) string) []string {
		column := make([]string, len(runs))
		for i, run := range runs {
			column[i] = of(run)
		}
		return column
	}
	for _, a := range varied {
		addFilledColumn(t, report.Column{Name: a.String(), Numeric: true}, cells(func(run calibrate.Point) string {
			return a.Field.FormatValue(settingAt(run, a))
		}))
	}
	if len(varied) == 0 {
		addFilledColumn(t, report.Column{Name: "run"}, cells(func(run calibrate.Point) string { return run.Origin }))
	}
	for i, trace := range all {
		column := func(name string, of func(calibrate.Point) string) {
			addFilledColumn(t, report.Column{Name: name, Numeric: true, Optional: i > 0}, cells(func(run calibrate.Point) string {
				for _, p := range trace.points {
					if p.Origin == run.Origin && slices.Equal(p.Settings, run.Settings) {
						return of(p)
					}
				}
				return "-"
			}))
		}
		format := trace.address.Field.Format
		column(trace.address.String(), func(p calibrate.Point) string { return format(p.Measured) })
		column("fitted", func(p calibrate.Point) string { return format(p.Fitted) })
		if i == 0 {
			column("error", func(p calibrate.Point) string { return signedErrorText(p.Fitted/p.Measured - 1) })
		}
	}
	return t
}

// sortRuns orders the runs by their machine, and then by their load.
func sortRuns(runs []calibrate.Point, varied []models.Address) {
	for _, load := range []bool{true, false} {
		for _, a := range slices.Backward(varied) {
			if load == slices.Contains([]models.Field{models.Users, models.Jobs, models.Rate}, a.Field) {
				slices.SortStableFunc(runs, func(p, q calibrate.Point) int {
					x, y := settingAt(p, a), settingAt(q, a)
					return cmp.Or(cmp.Compare(x.Number, y.Number), cmp.Compare(x.Word, y.Word))
				})
			}
		}
	}
}

// variedSettings lists the settings that differ among the points.
func variedSettings(points []calibrate.Point) []models.Address {
	var varied []models.Address
	for _, p := range points {
		for _, s := range p.Settings {
			if s.Value != settingAt(points[0], s.Address) {
				varied = appendNew(varied, s.Address)
			}
		}
	}
	return varied
}

func settingAt(p calibrate.Point, a models.Address) models.Value {
	v, _ := settingOf(&models.Result{Settings: p.Settings}, a)
	return v
}

// errorText rounds a relative error to a tenth of a percent.
func errorText(share float64) string { return models.Utilization.Format(math.Round(1000*share) / 1000) }

func signedErrorText(share float64) string {
	text := errorText(math.Abs(share))
	switch {
	case !finite(share) || text == errorText(0):
		return text
	case share < 0:
		return "-" + text
	}
	return "+" + text
}
