package prom

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/trace"
)

// A spelling is how one kind of server names the span metrics of the Collector and of Tempo.
type spelling struct {
	histograms, counters []string
	kind                 string   // the label
	services, namespaces []string // labels, the likeliest first
}

func spellings() []spelling {
	return []spelling{{
		histograms: []string{
			"traces_span_metrics_duration_milliseconds", "traces_span_metrics_duration_seconds", "traces_spanmetrics_latency",
			"duration_milliseconds", "duration_seconds",
		},
		counters: []string{"traces_span_metrics_calls_total", "traces_spanmetrics_calls_total", "calls_total"},
		kind:     "span_kind", services: []string{"service_name", "service"}, namespaces: []string{"k8s_namespace_name", "service_namespace"},
	}, {
		histograms: []string{"traces.span.metrics.duration_milliseconds", "traces.span.metrics.duration_seconds"},
		counters:   []string{"traces.span.metrics.calls_total"},
		kind:       "span.kind", services: []string{"service.name"}, namespaces: []string{"k8s.namespace.name", "service.namespace"},
	}}
}

func (sp spelling) service(m model.Metric) (name string) {
	for _, label := range sp.services {
		name = cmp.Or(name, string(m[model.LabelName(label)]))
	}
	return name
}

// spans reads the routes of the entry services from span metrics, and the calls from the service graph.
func (p *Presets) spans(ctx context.Context) error {
	sp, s, m, err := p.findSpans(ctx)
	if err != nil {
		return err
	}
	s = s.without(streamMarks, m.name)
	t, err := p.traffic(ctx, m, sp.services, s)
	if err != nil {
		return err
	}
	served := p.flows(t, m, func(m model.Metric) trace.Flow { return trace.Flow{Edge: trace.Edge{To: sp.service(m)}} })
	edges, err := p.serviceGraph(ctx)
	switch {
	case err != nil:
		return err
	case len(served) == 0:
		return fmt.Errorf("%s has %w", m.name, ErrNoData)
	case len(served) > 1 && len(edges) == 0:
		return fmt.Errorf("without %s it is not known which services the requests enter; "+
			`record a service graph, or choose the entry with a selector, as in %s="NAME"`, graphCounter, sp.services[0])
	}
	calls, entering := p.divide(served, edges)
	if len(entering) == 0 {
		return errors.New("every service is called by another, so no request is seen to enter; choose the entry with a selector on its name")
	}
	e := entries{meter: m, labels: slices.Concat(sp.services, usable(slices.Concat(methodLabels(), routeLabels()), m.name)), service: sp.service, label: label, triedOn: onRoutes}
	e.selector = s.among(t.only(func(m model.Metric) bool { return entering[sp.service(m)] > 0 }).all, sp.services)
	if e.traffic, err = p.traffic(ctx, m, e.labels, e.selector); err != nil {
		return err
	}
	for _, series := range slices.Concat(e.all, e.completed, e.time) { // the rest are the calls of other services
		for i := range series.Values {
			series.Values[i].Value *= model.SampleValue(entering[sp.service(series.Metric)])
		}
	}
	if !p.hasLoad() {
		p.learn(e.all)
		p.Client.Notef("limited-recording", "span metrics count the spans that reach the collector; if traces are sampled before it, the throughput is too low")
	}
	flows, err := p.putEntries(ctx, e)
	if p.Flows == nil {
		p.Flows = slices.Concat(flows, calls)
	}
	p.checkDeployed(served.Services())
	return err
}

// findSpans selects the spans in which services answer requests.
func (p *Presets) findSpans(ctx context.Context) (spelling, Selector, meter, error) {
	for _, sp := range spellings() {
		s := p.Selector.except(placeLabels()...)
		// A server that has no such names may refuse the labels that go with them.
		if m, err := p.findMeter(ctx, s.except("namespace"), sp.histograms, sp.counters); err != nil {
			return sp, nil, m, err
		} else if m.name == "" {
			continue
		}
		if !s.has(sp.kind) {
			s = s.with(sp.kind, "=", "SPAN_KIND_SERVER")
		}
		views := s.inNamespace(sp.namespaces...)
		for i, view := range views {
			m, err := p.findMeter(ctx, view, sp.histograms, sp.counters)
			if m.name != "" && i > 0 && i == len(views)-1 {
				p.Client.Warnf("missing-field", "%s has no label for the namespace, so the services of all are read; add the dimension k8s.namespace.name", m.name)
			}
			if err != nil || m.name != "" {
				return sp, view, m, err
			}
		}
	}
	return spelling{}, nil, meter{}, fmt.Errorf("the server spans in traces_span_metrics_duration_milliseconds and its like have %w", ErrNoData)
}
