package prom

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/models"
)

// A column is values by the number of their step. Where there is none, it is not known.
type column map[int]float64

// A Sheet gathers replies into a table, joined on time.
type Sheet struct {
	record.Reporter

	window    Window
	addresses []models.Address
	columns   []column
}

// NewSheet returns an empty sheet with a row for each step of the window.
func NewSheet(w Window) *Sheet { return &Sheet{window: w} }

// Window is the time that the sheet covers.
func (s *Sheet) Window() Window { return s.window }

// put replaces what the sheet has at the address, so a query overrules a preset.
func (s *Sheet) put(a models.Address, c column) {
	if at := slices.Index(s.addresses, a); at >= 0 {
		s.columns[at] = c
	} else {
		s.addresses, s.columns = append(s.addresses, a), append(s.columns, c)
	}
}

// column is what the sheet has at an address, or nil.
func (s *Sheet) column(a models.Address) column {
	if at := slices.Index(s.addresses, a); at >= 0 {
		return s.columns[at]
	}
	return nil
}

// Table has a row for each step in which anything is known.
func (s *Sheet) Table() record.Table {
	t := record.Table{Measures: s.addresses}
	points := column{}
	for _, c := range s.columns {
		maps.Copy(points, c)
	}
	for _, point := range slices.Sorted(maps.Keys(points)) {
		row := record.Row{End: s.window.at(point), Duration: s.window.Step.Seconds()}
		for _, c := range s.columns {
			x, ok := c[point]
			if !ok {
				x = math.NaN()
			}
			row.Values = append(row.Values, x)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func (s *Sheet) point(t model.Time) int {
	return int(math.Round(float64(t.Time().Sub(s.window.Start))/float64(s.window.Step))) - 1
}

// values leaves out NaN and infinities, which PromQL gives for an idle interval.
func (s *Sheet) values(series *model.SampleStream) column {
	c := column{}
	for _, v := range series.Values {
		if x := float64(v.Value); !math.IsNaN(x) && !math.IsInf(x, 0) {
			c[s.point(v.Timestamp)] = x
		}
	}
	return c
}

// rates turns a counter's values into its growth per second. A drop is a restart,
// across which the growth is not known.
func (s *Sheet) rates(counter column) column {
	const longestGap = 10 // steps
	rates := column{}
	points := slices.Sorted(maps.Keys(counter))
	for i := 1; i < len(points); i++ {
		from, to := points[i-1], points[i]
		for point := from + 1; point <= to && to-from <= longestGap && counter[to] >= counter[from]; point++ {
			rates[point] = (counter[to] - counter[from]) / (float64(to-from) * s.window.Step.Seconds())
		}
	}
	return rates
}

func (c column) add(other column) {
	for point, x := range other {
		c[point] += x
	}
}

// sum adds in order, so that it rounds alike in every run.
func (c column) sum() (total float64) {
	for _, point := range slices.Sorted(maps.Keys(c)) {
		total += c[point]
	}
	return total
}

var counterName = regexp.MustCompile(`^[^:]*_(total|count|sum|bucket)$`)

// isCounter goes by a series' name, but gauges such as system_cpu_count are named like
// counters. Where a level is asked for that is one; elsewhere it shows by falling often.
func isCounter(name string, values column, f models.Field) bool {
	if !counterName.MatchString(name) || strings.HasSuffix(name, "_count") && isLevel(f) {
		return false
	}
	falls, points := 0, slices.Sorted(maps.Keys(values))
	for i := 1; i < len(points); i++ {
		if values[points[i]] < values[points[i-1]] {
			falls++
		}
	}
	const mostRestarts = 0.25 // of the steps, by judgement
	return strings.HasSuffix(name, "_total") || float64(falls) <= max(1, mostRestarts*float64(len(points)))
}

func isRate(f models.Field) bool {
	return record.IsFlow(f) || f == models.Rate
}

// isLevel reports whether a field is a number of things at one moment.
func isLevel(f models.Field) bool {
	return slices.Contains([]models.Field{models.Count, models.Users, models.Jobs, models.Active, models.Waiting, models.Queue, models.Replicas}, f)
}

// ErrNoData is the error for a reply without a usable value.
var ErrNoData = errors.New("no values")

// Add reads a reply as the measure that heading names, as a table's header would:
// web.throughput, cpu.utilization % or web.response (ms).
//
// Several series are added up if they are rates, counts or cores used, and averaged
// if they are shares or the size of one replica.
func (s *Sheet) Add(heading string, reply model.Matrix) error {
	a, scale, err := table.Heading(heading)
	if err != nil {
		return err
	}
	return s.add(a, scale, reply)
}

func (s *Sheet) add(a models.Address, scale float64, reply model.Matrix) (err error) {
	isShare := record.IsShare(a.Field)
	sum, failures, series := column{}, column{}, column{}
	for _, stream := range withoutPodTotals(reply) {
		values, name := s.values(stream), string(stream.Metric[model.MetricNameLabel])
		switch counts := isCounter(name, values, a.Field); {
		case len(reply) > 1 && !isLevel(a.Field) && streamMarks.fit(stream.Metric):
			s.Report(streamsLeftOut())
			continue
		case counts && (isRate(a.Field) || a.Field == models.Busy):
			values = s.rates(values)
		case counts:
			return fmt.Errorf("%s: %.80s is a counter; ask for its rate(…), or use a preset", a, name)
		case isShare && stream.Metric["mode"] == "idle":
			return fmt.Errorf("%s: the reply is the idle share; ask for 1 minus that", a)
		}
		if a.Field == models.Throughput && failureMarks.fit(stream.Metric) {
			failures.add(values)
			continue
		}
		sum.add(values)
		for point := range values {
			series[point]++
		}
	}
	for _, point := range slices.Sorted(maps.Keys(sum)) {
		if sum[point], err = combine(a.Field, scale*sum[point], series[point]); err != nil {
			return fmt.Errorf("%s at %s: %w", a, s.window.at(point).UTC().Format(time.RFC3339), err)
		}
	}
	if len(sum) == 0 {
		return fmt.Errorf("%s: %w", a, ErrNoData)
	}
	if s.put(a, sum); len(failures) > 0 {
		s.put(models.Address{Owner: a.Owner, Field: models.Failures}, failures)
	}
	return nil
}

// withoutPodTotals drops cAdvisor's series of whole pods where those of their containers are there too.
func withoutPodTotals(reply model.Matrix) model.Matrix {
	isPod := func(s *model.SampleStream) bool {
		return s.Metric["pod"] != "" && (s.Metric["container"] == "" || s.Metric["container"] == pauseContainer)
	}
	if containers := slices.DeleteFunc(slices.Clone(reply), isPod); slices.ContainsFunc(containers, func(s *model.SampleStream) bool { return s.Metric["container"] != "" }) {
		return containers
	}
	return reply
}

func combine(f models.Field, sum, series float64) (float64, error) {
	const slack = 0.05 // rate() extrapolates, so a share may leave its range a little
	switch {
	case record.IsShare(f):
		if share := sum / series; share >= -slack && share <= 1+slack {
			return min(max(share, 0), 1), nil
		}
		return 0, fmt.Errorf("%.3g is not a share between 0 and 1; divide by the number of cores, or for a percentage end the address with %%", sum/series)
	case sum < 0:
		return 0, fmt.Errorf("%.3g is negative", sum)
	case f == models.Quota || f == models.Request:
		return sum / series, nil
	case series > 1 && !isRate(f) && !isLevel(f) && f != models.Busy:
		return 0, fmt.Errorf("%.0f series cannot be made one here; ask for one, as in sum(rate(…_sum[$step])) / sum(rate(…_count[$step]))", series)
	}
	return sum, nil
}
