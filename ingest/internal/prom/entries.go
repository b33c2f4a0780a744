package prom

import (
	"context"
	"slices"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/trace"
	"github.com/headroom/headroom/models"
)

// entries are the requests that come from outside the services. Only they are workloads:
// a service's time includes its calls, which would otherwise count twice.
type entries struct {
	traffic
	meter    meter
	selector Selector
	labels   []string                  // that tell the series apart
	service  func(model.Metric) string // that a series enters
	label    func(model.Metric) string // by which it is sorted into a workload
	triedOn  string                    // says what that is
}

// putEntries adds the workloads to the sheet, unless an earlier preset has, and returns their flows.
func (p *Presets) putEntries(ctx context.Context, e entries) (trace.Flows, error) {
	if p.hasLoad() {
		return p.flows(e.traffic, e.meter, func(m model.Metric) trace.Flow {
			return trace.Flow{Edge: trace.Edge{To: e.service(m)}, Class: NoClass}
		}), nil
	}
	classOf := func(m model.Metric) int { return p.Sorter.Sort(e.label(m)) }
	p.putWorkloads(e.traffic, e.label, e.meter.unit, e.triedOn)
	if e.meter.kind == plainCounter {
		p.Client.Warnf("missing-field", "there is no histogram of times beside %s, so the response times are not known", e.meter.name)
	}
	for _, class := range p.Classes {
		members := e.only(func(m model.Metric) bool { return classOf(m) == class }).completed
		if len(members) == 0 || e.meter.kind == plainCounter {
			continue
		}
		s := e.selector.among(members, e.labels).without(failureMarks, e.meter.name)
		if err := p.putPercentiles(ctx, p.Sorter.Classes()[class].Name, e.meter, s); err != nil {
			return nil, err
		}
	}
	return p.flows(e.traffic, e.meter, func(m model.Metric) trace.Flow {
		return trace.Flow{Edge: trace.Edge{To: e.service(m)}, Class: classOf(m)}
	}), nil
}

// NoClass is that of entering requests whose workloads another preset has told apart.
const NoClass = route.Rest - 1

func (p *Presets) hasLoad() bool { return len(p.Classes) > 0 }

// checkDeployed warns of services whose requests cannot be set against their use of processors.
func (p *Presets) checkDeployed(services []string) {
	services = slices.DeleteFunc(slices.Sorted(slices.Values(services)), func(name string) bool { return slices.Contains(p.deployed, name) })
	if len(p.deployed) > 0 && len(services) > 0 {
		p.Client.Report(models.Warnf("unmatched-resource", "no deployment or stateful set is named like the services %s, so their use of processors is not known",
			record.List(slices.Compact(services))))
	}
}
