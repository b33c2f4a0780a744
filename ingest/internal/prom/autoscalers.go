package prom

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// An autoscaler is a HorizontalPodAutoscaler as it was when its deployment was last seen. A zero is not known.
type autoscaler struct {
	min, max    float64
	utilization float64 // the target, as a share of a pod's requests
	cores       float64 // or as a pod's use
	startup     float64 // seconds
	hasOthers   bool    // metrics than the CPU
}

// autoscalers is their min, max and targets, told apart by the label spec. Where
// kube-state-metrics is too old to say what one scales, that is taken to have its name.
func (q podQueries) autoscalers() string {
	const prefix, ofScaler = "kube_horizontalpodautoscaler_", "cluster, namespace, horizontalpodautoscaler"
	last := func(metric string) string { return q.over("last_over_time", prefix+metric, q.state) }
	spec := func(name string) string {
		return fmt.Sprintf(`label_replace(%s, "spec", %q, "", "")`, last("spec_"+name), name)
	}
	named := func(metric, label string) string {
		return fmt.Sprintf("group by (%s, workload) (%s)", ofScaler, copyLabel(last(metric), "workload", label))
	}
	scaled := fmt.Sprintf("topk by (%s) (1, %s or on (%[1]s) %[3]s)", ofScaler, named("info", "scaletargetref_name"), named("spec_max_replicas", "horizontalpodautoscaler"))
	return fmt.Sprintf("max by (%s, spec, metric_name, metric_target_type) ((%s or %s or %s) * on (%s) group_left (workload) %s)",
		ofWorkload, spec("min_replicas"), spec("max_replicas"), spec("target_metric"), ofScaler, scaled)
}

// startup is the median time from a pod's creation until it was ready. A mean would count the pods that were ready again later.
func (q podQueries) startup() string {
	at := func(metric string) string {
		return fmt.Sprintf("min by (%s) (%s)", ofPod, q.over("min_over_time", metric, q.state))
	}
	return fmt.Sprintf("quantile by (%s) (0.5, (%s - %s >= 0) * on (%s) group_left (workload) %s)",
		ofWorkload, at("kube_pod_status_ready_time"), at("kube_pod_created"), ofPod, q.owners())
}

// findAutoscalers gives each deployment its own, if it has one.
func (p *Presets) findAutoscalers(ctx context.Context, q podQueries, all map[identity]*deployment) error {
	reply, err := p.query(ctx, q.autoscalers())
	if err != nil || len(reply) == 0 {
		return err
	}
	for _, series := range reply {
		d := owner(all, series.Metric)
		if d == nil {
			continue
		}
		x, exists := p.Sheet.values(series)[d.lastPoint()]
		switch a, labels := &d.autoscaler, series.Metric; {
		case !exists:
		case labels["spec"] == "min_replicas":
			a.min = x
		case labels["spec"] == "max_replicas":
			a.max = x
		case labels["metric_name"] != "cpu":
			a.hasOthers = true
		case labels["metric_target_type"] == "utilization":
			a.utilization = x / 100
		default:
			a.cores = x
		}
	}
	if reply, err = p.query(ctx, q.startup()); err != nil {
		return err
	}
	for _, series := range reply {
		if d := owner(all, series.Metric); d != nil {
			d.autoscaler.startup = p.Sheet.values(series)[d.lastPoint()]
		}
	}
	return nil
}

func (d *deployment) lastPoint() int {
	return slices.Max(append(slices.Collect(maps.Keys(d.busy())), 0))
}

// putAutoscaler takes the cores of a pod of which the model's target is a share, by step. Those may be fewer than its requests.
func (p *Presets) putAutoscaler(name string, d *deployment, own column, found *findings) {
	a, last := d.autoscaler, d.lastPoint()
	if a.max == 0 {
		return
	}
	cores := a.cores
	if a.utilization > 0 {
		cores = a.utilization * d.requests(last)
	}
	if cores == 0 || own[last] == 0 {
		found.unfollowed = append(found.unfollowed, name)
		return
	}
	if a.hasOthers {
		found.partlyFollowed = append(found.partlyFollowed, name)
	}
	const digits = 1e6 // keeps 70% from becoming 70.00000000000001%
	target := math.Round(digits*cores/own[last]) / digits
	for _, s := range [...]struct {
		field models.Field
		value float64
	}{{models.AutoscaleMin, a.min}, {models.AutoscaleMax, a.max}, {models.AutoscaleTarget, target}, {models.AutoscaleStartup, a.startup}} {
		if values := maps.Clone(own); s.value > 0 {
			for point := range values {
				values[point] = s.value
			}
			p.Sheet.put(models.Address{Owner: name, Field: s.field}, values)
		}
	}
}
