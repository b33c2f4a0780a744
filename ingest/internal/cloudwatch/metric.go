package cloudwatch

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/timeseries"
	"github.com/headroom/headroom/models"
)

// A metric is one statistic of one metric. Its points have the starts of their periods until it is measured.
type metric struct {
	timeseries.Series
	statistic, unit string // "" where the reply does not say
	isPartial       bool
}

// statedStatistic is in a result's label if the query asked for several.
var statedStatistic = regexp.MustCompile(`\b(Average|Sum|Maximum|Minimum|SampleCount|p\d\d(\.\d+)?)\b`)

func processor() models.Address { return models.Address{Owner: "cpu", Field: models.Utilization} }

// identify gives an address to the metrics whose meaning and unit AWS fixes.
func (m *metric) identify() {
	switch words := strings.Fields(m.Name); {
	case slices.Contains(words, "CPUUtilization"):
		m.Address, m.unit = processor(), "Percent"
	case slices.Contains(words, "RequestCount"):
		m.Address.Field, m.unit, m.statistic = models.Throughput, "Count", cmp.Or(m.statistic, "Sum")
	case slices.Contains(words, "TargetResponseTime"):
		m.Address.Field, m.unit = models.Response, "Seconds"
	case m.Name == "Latency" && strings.HasSuffix(strings.ToLower(m.unit), "seconds"):
		m.Address.Field = models.Response
	}
	if level := models.Field(strings.Replace(m.statistic, ".", "", 1)); m.Address.Field == models.Response && level.IsPercentile() {
		m.Address.Field = level
	}
	scale := 1.0
	switch m.unit {
	case "Percent":
		m.Unit, scale = timeseries.Share, 0.01
	case "Seconds":
		m.Unit = timeseries.Seconds
	case "Milliseconds":
		m.Unit, scale = timeseries.Seconds, 1e-3
	case "Microseconds":
		m.Unit, scale = timeseries.Seconds, 1e-6
	case "Count/Second":
		m.Unit = timeseries.PerSecond
	}
	m.Scale(scale)
}

// isCount reports whether the metric's address is a rate, and its values are not.
func (m *metric) isCount() bool {
	f := m.Address.Field
	return (record.IsFlow(f) || f == models.Rate) && m.Unit == timeseries.NoUnit
}

// wanted is the statistic that gives the measure at the metric's address.
func (m *metric) wanted() string {
	switch {
	case m.isCount():
		return "Sum"
	case m.Address.Field.IsPercentile():
		return fmt.Sprintf("p%.3g", 100*m.Address.Field.Level())
	}
	return "Average"
}

func measure(metrics []*metric, address string, out *record.File) error {
	for _, m := range metrics {
		m.identify()
	}
	if err := timeseries.Assign(seriesOf(metrics), address); err != nil {
		return err
	}
	metrics, err := chooseStatistics(metrics)
	if err != nil {
		return err
	}
	period, err := periodOf(metrics)
	if err != nil {
		return err
	}
	for _, m := range metrics {
		if err := m.convert(period, out); err != nil {
			return err
		}
	}
	if err := timeseries.Tabulate(seriesOf(metrics), period, out); err != nil {
		return err
	}
	if address == "" && slices.Equal(out.Table.Measures, []models.Address{processor()}) {
		// As samples, they find a site's processor under any name.
		for _, row := range out.Table.Rows {
			s := record.NewSample(row.Line, row.End, row.Duration)
			s.CPU = row.Values[0]
			out.Samples = append(out.Samples, s)
		}
		out.Table = record.Table{}
	}
	return nil
}

func seriesOf(metrics []*metric) (all []*timeseries.Series) {
	for _, m := range metrics {
		all = append(all, &m.Series)
	}
	return all
}

// chooseStatistics drops those that are not wanted. Some must remain: a maximum is no mean.
func chooseStatistics(metrics []*metric) ([]*metric, error) {
	isUnwanted := func(m *metric) bool { return m.Address.Field != "" && m.statistic != "" && m.statistic != m.wanted() }
	chosen := slices.DeleteFunc(slices.Clone(metrics), isUnwanted)
	hasWanted := slices.ContainsFunc(chosen, func(m *metric) bool { return m.Address.Field != "" })
	if at := slices.IndexFunc(metrics, isUnwanted); at >= 0 && !hasWanted {
		m := metrics[at]
		return nil, fmt.Errorf("the statistic %.20s of %.60q does not give %s; ask for %s", m.statistic, m.Name, m.Address, m.wanted())
	}
	return chosen, nil
}

// periodOf is the shortest step, as a period without data is left out. It is 0 if there is none.
func periodOf(metrics []*metric) (period time.Duration, _ error) {
	for _, m := range metrics {
		steps := m.Steps()
		if m.Address.Field == "" || len(steps) == 0 {
			continue
		}
		if period = cmp.Or(period, slices.Min(steps)); period != slices.Min(steps) {
			return 0, errors.New("the metrics have different periods; ask for all with one Period, or save each in a file of its own")
		}
	}
	return period, nil
}

// convert moves the points to the ends of their periods, and makes rates of sums.
func (m *metric) convert(period time.Duration, out *record.File) error {
	if m.Address.Field == "" || period == 0 || len(m.Points) == 0 {
		return nil
	}
	for i := range m.Points {
		m.Points[i].End = m.Points[i].End.Add(period)
	}
	switch {
	case m.isCount() && m.statistic == "":
		out.Warnf("guessed-unit", "the reply does not name its statistic, and %.60q is taken to be a Sum over each period", m.Name)
	case m.statistic == "":
		out.Notef("assumed-layout", "the reply does not name its statistic, and %.60q is taken to be the %s", m.Name, m.wanted())
	}
	if !m.isCount() {
		return nil
	}
	if !slices.ContainsFunc(m.Points, func(p timeseries.Point) bool { return p.Value != 1 }) {
		return fmt.Errorf("%.60q is always 1, as the Average of a count is; ask for Sum", m.Name)
	}
	if m.Scale(1 / period.Seconds()); m.Address.Field == models.Throughput {
		out.Notef("limited-recording", "%.60q is taken for successful requests, though it may count failed ones too", m.Name)
	}
	return nil
}
