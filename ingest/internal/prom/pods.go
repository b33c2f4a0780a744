package prom

import (
	"fmt"
	"time"

	"github.com/prometheus/common/model"
)

// pauseContainer is what cAdvisor under Docker calls the container that holds a pod's network.
const pauseContainer = "POD"

// Lists of labels. A server with one cluster has no label cluster, which does no harm.
const (
	ofPod       = "cluster, namespace, pod"
	ofContainer = ofPod + ", container"
	ofWorkload  = "cluster, namespace, workload"
)

// placeLabels say where a container runs. Only cAdvisor's series can be chosen by them.
func placeLabels() []string { return []string{"pod", "container", "node", "image", "metrics_path"} }

// podQueries writes the PromQL of the preset kubernetes. Every reply has a series for
// each deployment or stateful set, or for each of their containers, and none for a pod.
type podQueries struct {
	containers Selector // of cAdvisor's series
	state      Selector // of those of kube-state-metrics
	window     Window
}

func newPodQueries(s Selector, w Window) podQueries {
	// A pod also has series for its whole cgroup and for pause, which would double its use.
	containers := s.with("container", "!=", "").with("container", "!=", pauseContainer)
	return podQueries{containers, s.except(placeLabels()...).except("job", "instance", "service", "endpoint"), w}
}

// rate adds up a container's cores and restarts, and takes one of the jobs that scrape it.
func (q podQueries) rate(metric string) string {
	return fmt.Sprintf("max by (%s) (sum without (cpu, id, name, image) (%s))", ofContainer, q.containers.rate(metric, q.window))
}

func (q podQueries) use() string { return q.rate("container_cpu_usage_seconds_total") }

// over applies a function such as avg_over_time to each step of a metric of state.
func (q podQueries) over(function, metric string, s Selector) string {
	return fmt.Sprintf("%s(%s[%s])", function, s.of(metric), q.window.step())
}

func copyLabel(promQL, to, from string) string {
	return fmt.Sprintf(`label_replace(%s, %q, "$1", %q, "(.*)")`, promQL, to, from)
}

// owners is 1 for each pod of the time, with the label workload. Names would not
// do, as the pods of api-worker are named like those of api.
func (q podQueries) owners() string {
	const outage = time.Hour // of kube-state-metrics, which is bridged; by judgement
	owned := func(metric, kind, by, as string) string {
		series := fmt.Sprintf("last_over_time(%s[%s])", q.state.with("owner_kind", "=", kind).of(metric), model.Duration(q.window.Step+outage))
		return fmt.Sprintf("group by (%s, %s) (%s)", by, as, copyLabel(series, as, "owner_name"))
	}
	// topk leaves one owner to what has had two, which would fail the join.
	const ofSet = "cluster, namespace, replicaset"
	deployments := fmt.Sprintf("%s * on (%s) group_left (workload) topk by (%[2]s) (1, %s)",
		owned("kube_pod_owner", "ReplicaSet", ofPod, "replicaset"), ofSet, owned("kube_replicaset_owner", "Deployment", ofSet, "workload"))
	return fmt.Sprintf("topk by (%s) (1, %s or %s)", ofPod, deployments, owned("kube_pod_owner", "StatefulSet", ofPod, "workload"))
}

// aggregate applies an operator such as sum to the pods of each workload.
func (q podQueries) aggregate(operator, by, promQL string) string {
	return fmt.Sprintf("%s by (%s) ((%s) * on (%s) group_left (workload) %s)", operator, by, promQL, ofPod, q.owners())
}

func (q podQueries) byContainer(operator, promQL string) string {
	return q.aggregate(operator, ofWorkload+", container", promQL)
}

func (q podQueries) busy() string { return q.byContainer("sum", q.use()) }

func (q podQueries) busiestPod() string {
	return q.aggregate("max", ofWorkload, fmt.Sprintf("sum by (%s) (%s)", ofPod, q.use()))
}

// strays is the use of the pods that belong to no deployment or stateful set.
func (q podQueries) strays() string {
	return fmt.Sprintf("sum(%s unless on (%s) %s)", q.use(), ofPod, q.owners())
}

func (q podQueries) throttled() string {
	return q.byContainer("sum", q.rate("container_cpu_cfs_throttled_periods_total")) + " / " + q.byContainer("sum", q.rate("container_cpu_cfs_periods_total"))
}

func (q podQueries) running(function string) string {
	return fmt.Sprintf("max by (%s) (%s)", ofPod, q.over(function, "kube_pod_status_phase", q.state.with("phase", "=", "Running")))
}

// cores is the mean of the limits or the requests of the containers that ran. Pending and evicted
// pods have them too, and so do init containers, of which only sidecars go on running.
func (q podQueries) cores(which string) string {
	mean := func(kind string) string {
		return fmt.Sprintf("max by (%s) (%s)", ofContainer, q.over("avg_over_time", "kube_pod_"+kind+"_resource_"+which, q.state.with("resource", "=", "cpu")))
	}
	sidecars := fmt.Sprintf("%s unless on (%s) %s == 1", mean("init_container"), ofContainer, q.over("max_over_time", "kube_pod_init_container_status_terminated", q.state))
	return q.byContainer("avg", fmt.Sprintf("(%s or (%s)) and on (%s) %s unless on (%s) %s == 0",
		mean("container"), sidecars, ofContainer, q.use(), ofPod, q.running("max_over_time")))
}

// replicas is the mean number of pods that were ready or, where that was not recorded, running.
func (q podQueries) replicas() (promQL string) {
	for _, m := range [...]struct{ kind, state string }{{"deployment", "ready"}, {"deployment", "available"}, {"statefulset", "ready"}} {
		mean := q.over("avg_over_time", "kube_"+m.kind+"_status_replicas_"+m.state, q.state)
		promQL += fmt.Sprintf("max by (%s) (%s) or ", ofWorkload, copyLabel(mean, "workload", m.kind))
	}
	// A pod's own mean would count it in full, however short its life.
	return promQL + fmt.Sprintf("%s / scalar(max(%s))", q.aggregate("sum", ofWorkload, q.running("sum_over_time")), q.running("count_over_time"))
}
