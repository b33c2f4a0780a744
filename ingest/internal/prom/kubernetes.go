package prom

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// A deployment is the pods of a deployment or a stateful set, taken together.
type deployment struct {
	cluster           model.LabelValue
	containers        map[string]*container
	replicas, busiest column
	autoscaler        autoscaler
}

// A container is those of one name in a deployment's pods.
type container struct {
	busy           column // of all
	limit, request column // of one
	throttled      column
	share          float64 // of the deployment's use, over the window
}

// kubernetes makes a service of each deployment and stateful set, from cAdvisor and kube-state-metrics.
func (p *Presets) kubernetes(ctx context.Context) error {
	q := newPodQueries(p.Selector, p.Sheet.window)
	all, err := p.deployments(ctx, q)
	if err != nil {
		return err
	}
	strays, err := p.query(ctx, q.strays())
	switch {
	case err != nil:
		return err
	case len(all) == 0 && len(strays) == 0:
		return fmt.Errorf("container_cpu_usage_seconds_total has %w", ErrNoData)
	case len(all) == 0:
		return fmt.Errorf("no pod belongs to a deployment or a stateful set: kube_pod_owner and kube_replicaset_owner, of kube-state-metrics, have %w", ErrNoData)
	}
	p.names.add(slices.Collect(maps.Keys(all)))
	var found findings
	for _, id := range slices.SortedFunc(maps.Keys(all), identity.compare) {
		name, d := p.names[id], all[id]
		p.deployed = append(p.deployed, name)
		if found.used += d.busy().sum(); p.Site != nil && (p.Site.Resource(name) == nil || p.Site.Resource(name).Kind != models.Processor) {
			found.passed = append(found.passed, name)
			continue
		}
		p.Services = append(p.Services, name)
		p.putDeployment(name, d, &found)
	}
	if len(p.Services) == 0 {
		return fmt.Errorf("the site has no processor named like %s; name them so, or leave resources and workloads out", record.List(found.passed))
	}
	for _, series := range strays {
		found.strays += p.Sheet.values(series).sum()
	}
	p.Client.Diagnostics = append(p.Client.Diagnostics, found.diagnostics()...)
	return nil
}

// deployments finds those that used a processor, and then asks for the rest of their figures.
func (p *Presets) deployments(ctx context.Context, q podQueries) (map[identity]*deployment, error) {
	all := map[identity]*deployment{}
	reply, err := p.query(ctx, q.busy())
	if err != nil || len(reply) == 0 {
		return nil, err
	}
	for _, series := range reply {
		id, cluster := identify(series.Metric, "namespace", "workload"), series.Metric["cluster"]
		if all[id] = cmp.Or(all[id], &deployment{cluster: cluster, containers: map[string]*container{}}); all[id].cluster != cluster {
			return nil, fmt.Errorf("%.80q runs in several clusters; choose one with a selector, as in cluster=%.80q", id.name, max(cluster, all[id].cluster))
		}
		all[id].containers[string(series.Metric["container"])] = &container{busy: p.Sheet.values(series)}
	}
	for _, figure := range [...]struct {
		promQL string
		put    func(*deployment, *container, column)
	}{
		{q.replicas(), func(d *deployment, _ *container, values column) { d.replicas = values }},
		{q.busiestPod(), func(d *deployment, _ *container, values column) { d.busiest = values }},
		{q.cores("limits"), func(_ *deployment, c *container, values column) { c.limit = values }},
		{q.cores("requests"), func(_ *deployment, c *container, values column) { c.request = values }},
		{q.throttled(), func(_ *deployment, c *container, values column) { c.throttled = values }},
	} {
		if reply, err = p.query(ctx, figure.promQL); err != nil {
			return nil, err
		}
		for _, series := range reply {
			if d := owner(all, series.Metric); d != nil {
				figure.put(d, cmp.Or(d.containers[string(series.Metric["container"])], &container{}), p.Sheet.values(series))
			}
		}
	}
	return all, p.findAutoscalers(ctx, q, all)
}

// owner is the deployment that a series is about, or nil.
func owner(all map[identity]*deployment, labels model.Metric) *deployment {
	if d := all[identify(labels, "namespace", "workload")]; d != nil && d.cluster == labels["cluster"] {
		return d
	}
	return nil
}

// requests are those of a pod's containers together.
func (d *deployment) requests(point int) (cores float64) {
	for _, name := range slices.Sorted(maps.Keys(d.containers)) {
		cores += d.containers[name].request[point]
	}
	return cores
}

func (d *deployment) busy() column {
	all := column{}
	for _, name := range slices.Sorted(maps.Keys(d.containers)) {
		all.add(d.containers[name].busy)
	}
	return all
}

// byShare lists the containers from the busiest, and sets their shares.
func (d *deployment) byShare() (sorted []*container) {
	total := d.busy().sum()
	for _, name := range slices.Sorted(maps.Keys(d.containers)) {
		c := d.containers[name]
		if c.share, sorted = 1, append(sorted, c); total > 0 {
			c.share = c.busy.sum() / total
		}
	}
	slices.SortStableFunc(sorted, func(a, b *container) int { return cmp.Compare(b.share, a.share) })
	return sorted
}

// podQuota is a pod's use when the first of its containers reaches its limit, and that container.
// One cannot use another's limit, so their sum would overstate the room. A pod whose
// busiest container has no limit has no quota.
func podQuota(byShare []*container, point int) (cores float64, first *container) {
	if byShare[0].limit[point] == 0 {
		return 0, nil
	}
	for _, c := range byShare {
		if x := c.limit[point] / c.share; x > 0 && (first == nil || x < cores) {
			cores, first = x, c
		}
	}
	return cores, first
}

func (p *Presets) putDeployment(name string, d *deployment, found *findings) {
	inMillicores := func(cores float64) float64 { return math.Round(1000*cores) / 1000 } // as Kubernetes has them
	busy, containers := d.busy(), d.byShare()
	replicas, quotas, requests, throttled, perPod, busiest := column{}, column{}, column{}, column{}, column{}, column{}
	hasSidecar := false
	for point := range busy {
		request := d.requests(point)
		if quota, first := podQuota(containers, point); first != nil {
			quotas[point], request = inMillicores(quota), min(request, quota)
			hasSidecar = hasSidecar || quotas[point] != inMillicores(first.limit[point])
			if x, ok := first.throttled[point]; ok {
				throttled[point] = min(x, 1)
			}
		}
		if request > 0 {
			requests[point] = inMillicores(request)
		}
		if n := d.replicas[point]; n > 0 {
			replicas[point], perPod[point], busiest[point] = n, busy[point]/n, d.busiest[point]
		}
	}
	for _, c := range [...]struct {
		field  models.Field
		values column
	}{{models.Replicas, replicas}, {models.Quota, quotas}, {models.Request, requests}, {models.Busy, busy}, {models.Throttled, throttled}} {
		if len(c.values) > 0 {
			p.Sheet.put(models.Address{Owner: name, Field: c.field}, c.values)
		}
	}
	own := maps.Clone(quotas)
	maps.Copy(own, requests)
	p.putAutoscaler(name, d, own, found)
	steps := float64(len(replicas))
	note := func(names *[]string, holds bool) {
		if holds {
			*names = append(*names, name)
		}
	}
	note(&found.uncounted, len(replicas) == 0)
	note(&found.unsized, len(quotas)+len(requests) == 0)
	note(&found.withSidecars, hasSidecar)
	note(&found.uneven, record.IsUneven(busiest.sum()/steps, perPod.sum()/steps))
}

// findings are what the user should know of the deployments.
type findings struct {
	passed, uncounted, unsized, withSidecars, uneven []string
	unfollowed, partlyFollowed                       []string // by their autoscalers
	used, strays                                     float64  // cores, added up over the steps
}

func (f *findings) diagnostics() (ds models.Diagnostics) {
	tell := func(names []string, diagnose func(names string) models.Diagnostic) {
		if len(names) > 0 {
			ds = append(ds, diagnose(record.List(names)))
		}
	}
	tell(f.passed, func(names string) models.Diagnostic {
		return models.Warnf("unmatched-resource", "passed over %s; a deployment is read into the site's processor that has its name", names)
	})
	tell(f.uncounted, func(names string) models.Diagnostic {
		return models.Warnf("missing-field", "the replicas of %s are not known; record kube_deployment_status_replicas_ready or kube_pod_status_phase", names)
	})
	tell(f.unsized, func(names string) models.Diagnostic {
		return models.Warnf("missing-field", "the pods of %s have no CPU request or limit, so it is not known how much is theirs; state a request with set", names)
	})
	tell(f.uneven, func(names string) models.Diagnostic {
		return models.Warnf("uneven-replicas", "one pod of %s does far more than its share, as a primary or the end of a long-lived connection does; "+
			"it fills up sooner than equal replicas would", names)
	})
	tell(f.unfollowed, func(names string) models.Diagnostic {
		return models.Warnf("other-autoscaler", "the autoscaler of %s does not go by a share of requested CPU, so it is planned at a fixed size; "+
			"take those replicas as the least that its max must allow", names)
	})
	tell(f.partlyFollowed, func(names string) models.Diagnostic {
		return models.Warnf("other-autoscaler", "the autoscaler of %s also goes by other metrics than the CPU, so it may run more replicas than predicted", names)
	})
	tell(f.withSidecars, func(names string) models.Diagnostic {
		return models.Notef("assumed-layout", "the pods of %s have several containers; the quota is a pod's use when the first of them reaches its limit", names)
	})
	const notable = 0.1 // of the use, by judgement
	const text = "left out the pods of no deployment or stateful set, such as jobs and daemon sets, which had %s of the CPU use"
	switch share := f.strays / (f.strays + f.used); {
	case share > notable:
		ds = append(ds, models.Warnf("unmatched-resource", text, models.Utilization.Format(share)))
	case share > 0:
		ds = append(ds, models.Notef("rows-left-out", text, models.Utilization.Format(share)))
	}
	return ds
}
