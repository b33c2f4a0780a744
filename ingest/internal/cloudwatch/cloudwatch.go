// Package cloudwatch reads the JSON in which the AWS command line returns metrics.
package cloudwatch

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/timeseries"
)

// Format is the replies to get-metric-statistics and get-metric-data, one or many.
func Format() record.Format { return record.Format{Name: "cloudwatch", Detect: detect, Read: read} }

func detect(head string) bool {
	return record.StartsObject(head, "MetricDataResults") ||
		record.StartsObject(head, "Datapoints", "Label") || record.StartsObject(head, "Datapoints", "Timestamp", "Unit")
}

type reply struct {
	Label      string
	Datapoints []datapoint

	MetricDataResults []result
	NextToken         string
}

// A datapoint has the statistics that were asked for.
type datapoint struct {
	Timestamp                      instant
	Unit                           string
	Average, Sum, Maximum, Minimum *float64
	ExtendedStatistics             map[string]*float64
}

type result struct {
	ID, Label, StatusCode string
	Timestamps            []instant
	Values                []*float64
}

// An instant is a time in any spelling of the clients, which all use UTC where they name no zone. It is zero for anything else.
type instant struct{ time.Time }

func (t *instant) UnmarshalJSON(text []byte) error {
	if stamp, ok := clock.Parse(strings.Trim(string(text), `"`)); ok && !stamp.Date.IsZero() {
		t.Time = stamp.Instant(false)
	}
	return nil
}

type reader struct {
	out     *record.File
	metrics []*metric
	byKey   map[key]*metric
}

// A key tells metrics apart. The pages of one result share theirs.
type key struct {
	line          int
	id, statistic string
}

func read(in *record.Input, out *record.File) error {
	r := &reader{out: out, byKey: map[key]*metric{}}
	var hasMore bool
	err := record.Objects(in, func(line int, reply *reply) {
		r.addStatistics(line, reply)
		r.addResults(line, reply)
		hasMore = reply.NextToken != ""
	})
	if err != nil {
		return err
	}
	if hasMore || slices.ContainsFunc(r.metrics, func(m *metric) bool { return m.isPartial }) {
		out.Warnf("partial-data", "the reply says that values are missing; fetch its other pages, or ask for a shorter time")
	}
	return measure(r.metrics, in.Address, out)
}

func (r *reader) metric(k key, label string) *metric {
	if r.byKey[k] == nil {
		r.byKey[k] = &metric{Series: timeseries.Series{Name: label}, statistic: k.statistic}
		r.metrics = append(r.metrics, r.byKey[k])
	}
	return r.byKey[k]
}

func (r *reader) add(line int, m *metric, start instant, value *float64) {
	if start.IsZero() {
		r.out.Skip(line)
	} else if value != nil && math.Abs(*value) < 1e100 {
		m.Points = append(m.Points, timeseries.Point{End: start.Time, Value: *value})
	}
}

func (r *reader) addStatistics(line int, reply *reply) {
	for _, p := range reply.Datapoints {
		values := map[string]*float64{"Average": p.Average, "Sum": p.Sum, "Maximum": p.Maximum, "Minimum": p.Minimum}
		maps.Copy(values, p.ExtendedStatistics)
		for _, statistic := range slices.Sorted(maps.Keys(values)) {
			if values[statistic] != nil {
				m := r.metric(key{line: line, statistic: statistic}, reply.Label)
				m.unit = p.Unit
				r.add(line, m, p.Timestamp, values[statistic])
			}
		}
	}
}

func (r *reader) addResults(line int, reply *reply) {
	for _, result := range reply.MetricDataResults {
		m := r.metric(key{id: result.ID + "\n" + result.Label, statistic: statedStatistic.FindString(result.Label)}, result.Label)
		m.isPartial = result.StatusCode != "" && result.StatusCode != "Complete" // every page but the last is
		if len(result.Timestamps) != len(result.Values) {
			r.out.Skip(line)
			continue
		}
		for i, start := range result.Timestamps {
			r.add(line, m, start, result.Values[i])
		}
	}
}
