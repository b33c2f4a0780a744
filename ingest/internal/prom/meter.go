package prom

import (
	"context"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/trace"
)

// A meter is the metric that counts the requests to services: a histogram of their times, or else a counter.
type meter struct {
	name string // without _count, _sum or _bucket; "" if there is none
	kind meterKind
	unit float64 // seconds
}

type meterKind uint8

const (
	classicHistogram meterKind = iota
	nativeHistogram            // one series, with no _count or _sum beside it
	plainCounter
)

// findMeter takes the first of the histograms that has series, or else of the counters.
func (p *Presets) findMeter(ctx context.Context, s Selector, histograms, counters []string) (meter, error) {
	var meters []meter
	var series []string
	for _, name := range histograms {
		meters, series = append(meters, meter{name: name}, meter{name: name, kind: nativeHistogram}), append(series, name+"_count", name)
	}
	for _, name := range counters {
		meters, series = append(meters, meter{name: name, kind: plainCounter}), append(series, name)
	}
	reply, err := p.query(ctx, "count by (__name__) ("+s.with("__name__", "=~", anyOf(series)).of("")+")")
	for i, m := range meters {
		if slices.ContainsFunc(reply, func(s *model.SampleStream) bool { return string(s.Metric[model.MetricNameLabel]) == series[i] }) {
			if m.kind != plainCounter {
				m.unit = p.unitOf(m.name)
			}
			return m, nil
		}
	}
	return meter{}, err
}

// anyOf is the pattern that fits exactly these texts.
func anyOf(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = regexp.QuoteMeta(text)
	}
	slices.Sort(quoted)
	return strings.Join(slices.Compact(quoted), "|")
}

// rate is the PromQL for the growth of the meter's count or sum.
func (m meter) rate(part string, s Selector, w Window) string {
	switch m.kind {
	case classicHistogram:
		return s.rate(m.name+"_"+part, w)
	case nativeHistogram:
		return "histogram_" + part + "(" + s.rate(m.name, w) + ")"
	}
	return s.rate(m.name, w)
}

// traffic is rates per second: of all requests, of those that succeeded, and of the time that those took.
type traffic struct{ all, completed, time model.Matrix }

// traffic asks for the requests by some labels. A series of one selector stands in for those of the later ones.
func (p *Presets) traffic(ctx context.Context, m meter, labels []string, selectors ...Selector) (t traffic, err error) {
	ask := func(part string, leftOut marks) model.Matrix {
		if err != nil || part == "sum" && m.kind == plainCounter {
			return nil
		}
		var sums []string
		for _, s := range selectors {
			sums = append(sums, sumBy(labels, m.rate(part, s.without(leftOut, m.name), p.Sheet.window)))
		}
		var reply model.Matrix
		reply, err = p.query(ctx, strings.Join(sums, " or "))
		return reply
	}
	t = traffic{ask("count", nil), ask("count", failureMarks), ask("sum", failureMarks)}
	return t, err
}

// only keeps the series that fit.
func (t traffic) only(fits func(model.Metric) bool) traffic {
	keep := func(reply model.Matrix) model.Matrix {
		return slices.DeleteFunc(slices.Clone(reply), func(s *model.SampleStream) bool { return !fits(s.Metric) })
	}
	return traffic{keep(t.all), keep(t.completed), keep(t.time)}
}

// growth is what a series of rates adds up to over the window.
func (p *Presets) growth(series *model.SampleStream) float64 {
	return p.Sheet.values(series).sum() * p.Sheet.window.Step.Seconds()
}

// flows adds up the series of each flow that flowOf, which leaves the figures 0, names.
func (p *Presets) flows(t traffic, m meter, flowOf func(model.Metric) trace.Flow) (flows trace.Flows) {
	totals := map[trace.Flow]*[3]float64{}
	for part, reply := range [...]model.Matrix{t.all, t.completed, t.time} {
		for _, series := range reply {
			f := flowOf(series.Metric)
			if totals[f] == nil {
				totals[f], flows = &[3]float64{}, append(flows, f)
			}
			totals[f][part] += p.growth(series)
		}
	}
	for i, f := range flows {
		flows[i].Calls, flows[i].Seconds = totals[f][0], m.unit*totals[f][2]/totals[f][1]
		if m.kind == plainCounter {
			flows[i].Seconds = math.NaN()
		}
	}
	return slices.DeleteFunc(flows, func(f trace.Flow) bool { return f.Calls == 0 })
}
