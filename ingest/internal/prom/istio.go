package prom

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/trace"
)

func meshLabels() []string {
	return []string{"source_workload_namespace", "source_workload", "destination_workload_namespace", "destination_workload"}
}

func sourceOf(m model.Metric) identity {
	return identify(m, "source_workload_namespace", "source_workload")
}

func destinationOf(m model.Metric) identity {
	return identify(m, "destination_workload_namespace", "destination_workload")
}

// istio reads the requests between workloads. Those whose source serves none itself enter the system.
func (p *Presets) istio(ctx context.Context) error {
	const histogram, counter = "istio_request_duration_milliseconds", "istio_requests_total"
	// The label namespace is that of the proxy, which may be a gateway's or missing.
	s := p.Selector.except(placeLabels()...).moved("namespace", "destination_workload_namespace").with("destination_workload", "!~", "unknown|")
	views := []Selector{s}
	if !s.has("reporter") { // both ends report a request
		views = []Selector{s.with("reporter", "=", "destination"), s.with("reporter", "=", "waypoint")}
		s = s.with("reporter", "=~", "destination|waypoint")
	}
	m, err := p.findMeter(ctx, s, []string{histogram}, []string{counter})
	if err != nil || m.name == "" {
		return cmp.Or(err, fmt.Errorf("%s and %s have %w", histogram, counter, ErrNoData))
	}
	for i := range views {
		views[i] = views[i].without(streamMarks, m.name)
	}
	t, err := p.traffic(ctx, m, meshLabels(), views...)
	if err != nil {
		return err
	}
	var served []identity
	for _, series := range t.all {
		if id := destinationOf(series.Metric); p.growth(series) > 0 && sourceOf(series.Metric) != id && !slices.Contains(served, id) {
			served = append(served, id)
		}
	}
	p.names.add(served)
	isInside := func(m model.Metric) bool { return slices.Contains(served, sourceOf(m)) }
	service := func(m model.Metric) string { return p.names[destinationOf(m)] }
	t = t.only(func(m model.Metric) bool { return slices.Contains(served, destinationOf(m)) })
	e := entries{
		traffic: t.only(func(m model.Metric) bool { return !isInside(m) }), meter: m, selector: s.without(streamMarks, m.name), labels: meshLabels(),
		service: service, label: service, triedOn: "the name of the service that a request enters, as Istio has no routes",
	}
	if len(e.all) == 0 {
		return fmt.Errorf("the requests that enter the services have %w", ErrNoData)
	}
	p.learnEntries(e)
	entering, err := p.putEntries(ctx, e)
	if err != nil {
		return err
	}
	calls := p.flows(t.only(isInside), m, func(m model.Metric) trace.Flow {
		return trace.Flow{Edge: trace.Edge{From: p.names[sourceOf(m)], To: service(m)}}
	})
	connections, err := p.connections(ctx, s, served)
	p.Flows = slices.Concat(entering, p.clients(e.all), calls, connections)
	p.checkDeployed(p.Flows.Services())
	return err
}

// learnEntries makes a workload of each service that many requests enter, the busiest first.
func (p *Presets) learnEntries(e entries) {
	if p.hasLoad() {
		return
	}
	byService := p.flows(e.traffic, e.meter, func(m model.Metric) trace.Flow { return trace.Flow{Edge: trace.Edge{To: e.service(m)}} })
	slices.SortFunc(byService, func(a, b trace.Flow) int { return cmp.Or(cmp.Compare(b.Calls, a.Calls), cmp.Compare(a.To, b.To)) })
	var all float64
	for _, f := range byService {
		all += f.Calls
	}
	for _, f := range byService {
		if p.Sorter.Add(f.To, f.Calls/all); p.Sorter.Sort(f.To) == route.Rest {
			p.Unmatched = append(p.Unmatched, f.To)
		}
	}
}

// clients are the deployments that send requests and serve none, such as a load generator.
func (p *Presets) clients(entering model.Matrix) (flows trace.Flows) {
	for _, series := range entering {
		if name := p.names[sourceOf(series.Metric)]; name != "" && p.growth(series) > 0 {
			flows = append(flows, trace.Flow{Edge: trace.Edge{To: name}, Class: NoClass, Seconds: math.NaN()})
		}
	}
	return flows
}

// connections finds the databases that services call. Istio counts neither their requests nor their times.
func (p *Presets) connections(ctx context.Context, s Selector, served []identity) (flows trace.Flows, _ error) {
	inUse := func(metric string) string { return sumBy(meshLabels(), s.rate(metric, p.Sheet.window)) + " > 0" }
	reply, err := p.query(ctx, inUse("istio_tcp_received_bytes_total")+" or "+inUse("istio_tcp_connections_opened_total")) // a pool opens none
	reply = slices.DeleteFunc(reply, func(s *model.SampleStream) bool {
		return !slices.Contains(served, sourceOf(s.Metric)) || slices.Contains(served, destinationOf(s.Metric))
	})
	var called []identity
	for _, series := range reply {
		called = append(called, destinationOf(series.Metric))
	}
	p.names.add(called)
	for i, series := range reply {
		flows = append(flows, trace.Flow{Edge: trace.Edge{From: p.names[sourceOf(series.Metric)], To: p.names[called[i]]}, Calls: math.NaN(), Seconds: math.NaN()})
	}
	return flows, err
}
