package prom

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/trace"
)

const graphCounter = "traces_service_graph_request_total"

// serviceGraph reads the calls between all services, as the Collector and Tempo pair their spans.
func (p *Presets) serviceGraph(ctx context.Context) (edges trace.Flows, err error) {
	s := p.Selector.except(slices.Concat(placeLabels(), methodLabels(), routeLabels(), statusLabels())...)
	for _, sp := range spellings() {
		s = s.except(sp.kind).except(sp.services...)
		for _, label := range sp.namespaces {
			s = s.moved(label, "namespace")
		}
	}
	ask := func(s Selector, metric string) (totals map[trace.Flow]float64) {
		if err != nil {
			return nil
		}
		var reply model.Matrix
		reply, err = p.query(ctx, sumBy([]string{"client", "server", "connection_type"}, s.rate(metric, p.Sheet.window)))
		totals = map[trace.Flow]float64{}
		for _, series := range reply {
			m := series.Metric
			f := trace.Flow{Edge: trace.Edge{From: string(m["client"]), To: string(m["server"])}, IsAsync: m["connection_type"] == "messaging_system"}
			if growth := p.growth(series); growth > 0 && f.From != "" && f.To != "" && f.To != "unknown" {
				totals[f] += growth
			}
		}
		return totals
	}
	for _, view := range s.inNamespace("client_k8s_namespace_name", "client_service_namespace") {
		counts := ask(view, graphCounter)
		if len(counts) == 0 {
			continue
		}
		// A database has no span of its own, so only its client may have timed it.
		server, client := ask(view, "traces_service_graph_request_server_seconds_sum"), ask(view, "traces_service_graph_request_client_seconds_sum")
		for f, calls := range counts {
			f.Calls, f.Seconds = calls, cmp.Or(server[f], client[f], math.NaN())/calls
			edges = append(edges, f)
		}
		break
	}
	slices.SortFunc(edges, func(a, b trace.Flow) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.Calls, b.Calls))
	})
	return edges, err
}

// divide keeps the edges that start at the served services or below them, and gives the share of each
// service's requests that enter the system. As the graph drops spans that it could not pair, the
// calls to a service are scaled to the requests that it served.
func (p *Presets) divide(served, edges trace.Flows) (calls trace.Flows, entering map[string]float64) {
	const (
		paired  = 0.5 // of a service's requests; if fewer have a caller, the rest enter. By judgement.
		notable = 0.9 // and if fewer than this, that is worth a warning
	)
	isInside := below(served.Services(), edges)
	inside, outside := map[string]float64{}, map[string]float64{}
	for _, e := range edges {
		switch {
		case e.IsAsync: // its consumer has no server span
		case isInside[e.From]:
			inside[e.To] += e.Calls
		default:
			outside[e.To] += e.Calls
		}
	}
	entering = map[string]float64{}
	scaled := map[string]trace.Flow{} // the factor of the calls, and their time
	var unpaired []string
	for _, s := range served {
		in, out := inside[s.To], outside[s.To]
		share := out / (in + out)
		if in+out < paired*s.Calls {
			share = 1 - in/s.Calls
		} else if in > 0 && in+out < notable*s.Calls {
			unpaired = append(unpaired, s.To)
		}
		if scaled[s.To] = (trace.Flow{Calls: (1 - share) * s.Calls / in, Seconds: s.Seconds}); share > 0 {
			entering[s.To] = share
		}
	}
	if len(unpaired) > 0 {
		p.Client.Warnf("incomplete-traces", "the service graph has no caller for many requests to %s; they are taken to come from the same services as the rest", record.List(unpaired))
	}
	for _, e := range edges {
		if s, ok := scaled[e.To]; ok && !e.IsAsync {
			if e.Calls *= s.Calls; math.IsNaN(e.Seconds) {
				e.Seconds = s.Seconds
			}
		}
		if isInside[e.From] {
			calls = append(calls, e)
		}
	}
	return calls, entering
}

// below is the services, and all that they call in one step or more.
func below(services []string, edges trace.Flows) map[string]bool {
	found := map[string]bool{}
	for len(services) > 0 {
		from := services[0]
		if services = services[1:]; found[from] {
			continue
		}
		found[from] = true
		for _, e := range edges {
			if e.From == from {
				services = append(services, e.To)
			}
		}
	}
	return found
}
