package main

import (
	"fmt"
	"math"
	"strings"
)

// A recording is series in the OpenMetrics format, scraped every 30 s.
type recording struct{ strings.Builder }

const scrape, clusterSeconds = 30, 3600

// A life is the seconds of the history in which something existed.
type life struct{ from, to float64 }

var always = life{0, clusterSeconds}

type curve func(second float64) float64

func constant(x float64) curve { return func(float64) float64 { return x } }

func (c curve) times(x float64) curve { return func(at float64) float64 { return x * c(at) } }

func (r *recording) gauge(l life, value curve, series string, args ...any) {
	series = fmt.Sprintf(series, args...)
	for at := l.from; at <= l.to; at += scrape {
		fmt.Fprintf(&r.Builder, "%s %.9g %.0f\n", series, value(at), historyStart+at)
	}
}

func (r *recording) counter(l life, rate curve, series string, args ...any) {
	var total float64
	r.gauge(l, func(at float64) float64 {
		before := total
		total += scrape * rate(at+scrape/2)
		return before
	}, series, args...)
}

// histogram has times that are exponential, in the unit of the bounds.
func (r *recording) histogram(rate curve, mean float64, bounds []float64, name, labels string) {
	r.counter(always, rate, "%s_count{%s}", name, labels)
	r.counter(always, rate.times(mean), "%s_sum{%s}", name, labels)
	for _, bound := range append(bounds, math.Inf(1)) {
		r.counter(always, rate.times(1-math.Exp(-bound/mean)), `%s_bucket{%s,le="%v"}`, name, labels, bound)
	}
}

// A pod writes the series of cAdvisor and kube-state-metrics.
type pod struct {
	*recording
	life
	labels string
}

func (r *recording) pod(l life, namespace, name, ownerKind, owner string) pod {
	p := pod{r, l, fmt.Sprintf("namespace=%q,pod=%q", namespace, name)}
	r.gauge(l, constant(1), `kube_pod_owner{%s,owner_kind=%q,owner_name=%q}`, p.labels, ownerKind, owner)
	return p
}

func (r *recording) replicaSet(l life, namespace, name, deployment string) {
	r.gauge(l, constant(1), `kube_replicaset_owner{namespace=%q,replicaset=%q,owner_kind="Deployment",owner_name=%q}`, namespace, name, deployment)
}

func (p pod) running(x float64) pod {
	p.gauge(p.life, constant(x), `kube_pod_status_phase{%s,phase="Running"}`, p.labels)
	return p
}

func (p pod) uses(container string, cores curve, labels string) pod {
	p.counter(p.life, cores, `container_cpu_usage_seconds_total{%s,container=%q,%s}`, p.labels, container, labels)
	return p
}

// sized takes the kind container or init_container, and 0 for none.
func (p pod) sized(kind, container string, request, limit float64) pod {
	for which, cores := range map[string]float64{"requests": request, "limits": limit} {
		if cores > 0 {
			p.gauge(p.life, constant(cores), `kube_pod_%s_resource_%s{%s,container=%q,resource="cpu"}`, kind, which, p.labels, container)
		}
	}
	return p
}

func (p pod) throttled(container string, share float64) pod {
	p.counter(p.life, constant(10), `container_cpu_cfs_periods_total{%s,container=%q}`, p.labels, container)
	p.counter(p.life, constant(10*share), `container_cpu_cfs_throttled_periods_total{%s,container=%q}`, p.labels, container)
	return p
}

// orders are the shop's requests per second.
var orders = curve(func(at float64) float64 { return 100 + 50*math.Sin(at/500) })

// shopDemands are the seconds of processor time for one of the orders.
var shopDemands = map[string]float64{"web": 0.005, "api": 0.006, "api-worker": 0.001, "price": 0.002, "db": 0.008}

// scaledAt is when web gets its third pod, in the middle of a step.
const scaledAt = 1890

func (r *recording) shopPods() {
	const kubelet = `job="kubelet",cpu="total"`
	webPods := func(at float64) float64 { return 2 + min(math.Floor(at/scaledAt), 1) }
	r.replicaSet(always, "shop", "web-1", "web")
	r.gauge(always, webPods, `kube_deployment_status_replicas_ready{namespace="shop",deployment="web"}`)
	r.gauge(always, constant(5), `kube_deployment_status_replicas{namespace="shop",deployment="web"}`)
	for i, l := range []life{always, always, {scaledAt, clusterSeconds}} {
		use := curve(func(at float64) float64 { return orders(at) * shopDemands["web"] / webPods(at) })
		p := r.pod(l, "shop", fmt.Sprint("web-1-", i), "ReplicaSet", "web-1").running(1).
			uses("app", use.times(0.8), kubelet).sized("container", "app", 0.25, 0.5).throttled("app", 0.2).
			uses("istio-proxy", use.times(0.2), kubelet).sized("init_container", "istio-proxy", 0.1, 2).throttled("istio-proxy", 0).
			uses("istio-init", constant(0), kubelet).sized("init_container", "istio-init", 0.1, 2).
			uses("", use, kubelet).uses("POD", constant(0.05), kubelet)
		r.gauge(l, constant(1), `kube_pod_init_container_status_terminated{%s,container="istio-init"}`, p.labels)
		r.gauge(l, constant(1e9), `kube_pod_container_resource_limits{%s,container="app",resource="memory"}`, p.labels)
	}
	r.pod(always, "shop", "web-1-evicted", "ReplicaSet", "web-1").running(0).sized("container", "app", 8, 8)

	// api has no limit, a series for each core and no count of its replicas, and is rolled out anew.
	for i, l := range []life{{0, 1200}, {1200, clusterSeconds}} {
		set, use := fmt.Sprint("api-", i), orders.times(shopDemands["api"]/4)
		r.replicaSet(l, "shop", set, "api")
		for _, name := range []string{set + "-a", set + "-b"} {
			r.pod(l, "shop", name, "ReplicaSet", set).running(1).uses("app", use, `cpu="cpu00"`).uses("app", use, `cpu="cpu01"`).sized("container", "app", 0.35, 0)
		}
	}
	// api-worker restarts, and kube-state-metrics loses sight of its owner.
	r.replicaSet(life{0, 600}, "shop", "api-worker-1", "api-worker")
	worker := r.pod(always, "shop", "api-worker-1-a", "ReplicaSet", "api-worker-1").running(1).sized("container", "app", 0.2, 0)
	for i, l := range []life{{0, 2400}, {2400, clusterSeconds}} {
		worker.life = l
		worker.uses("app", orders.times(shopDemands["api-worker"]), fmt.Sprintf(`id="%d"`, i))
	}
	// price is scraped twice.
	r.replicaSet(always, "shop", "price-1", "price")
	r.pod(always, "shop", "price-1-a", "ReplicaSet", "price-1").running(1).sized("container", "app", 0.375, 0.375).throttled("app", 0.05).
		uses("app", orders.times(shopDemands["price"]), kubelet).uses("app", orders.times(shopDemands["price"]), `job="resource"`)
	// db has a standby.
	r.gauge(always, constant(2), `kube_statefulset_status_replicas_ready{namespace="shop",statefulset="db"}`)
	for i, share := range []float64{0.95, 0.05} {
		r.pod(always, "shop", fmt.Sprint("db-", i), "StatefulSet", "db").running(1).uses("postgres", orders.times(share*shopDemands["db"]), kubelet).sized("container", "postgres", 2, 4)
	}
	r.pod(always, "shop", "backup-1", "Job", "backup").running(1).uses("app", constant(0.02), kubelet)

	r.replicaSet(always, "staging", "web-1", "web")
	r.pod(always, "staging", "web-1-0", "ReplicaSet", "web-1").running(1).uses("app", constant(0.7), kubelet)
}

// shopMesh has web take 50 ms, of which it waits 2 × 10 ms for api and 15 ms for price.
func (r *recording) shopMesh() {
	bounds := []float64{0.5, 1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500}
	edge := func(from, to string) string {
		fromSpace, from, _ := strings.Cut(from, "/")
		toSpace, to, _ := strings.Cut(to, "/")
		return fmt.Sprintf("source_workload_namespace=%q,source_workload=%q,destination_workload_namespace=%q,destination_workload=%q", fromSpace, from, toSpace, to)
	}
	const gateway, ok = "istio-system/gateway", `response_code="200"`
	for _, e := range []struct {
		from, to, reporter, status string
		share, ms                  float64
	}{
		{gateway, "shop/web", "destination", ok, 0.97, 50},
		{gateway, "shop/web", "destination", `response_code="503"`, 0.01, 1},
		{gateway, "shop/web", "destination", `response_code="0"`, 0.01, 1},
		{gateway, "shop/web", "destination", ok + `,grpc_response_status="14"`, 0.01, 1},
		{gateway, "shop/web", "destination", `response_code="101"`, 0.01, 600_000},
		{gateway, "shop/web", "source", ok, 0.97, 53},
		{"shop/web", "shop/api", "destination", ok, 2, 10},
		{"shop/web", "shop/api", "source", ok, 2, 11},
		{"shop/web", "shop/price", "waypoint", ok, 1, 15},
		{gateway, "staging/web", "destination", ok, 3, 900},
	} {
		r.histogram(orders.times(e.share), e.ms, bounds, "istio_request_duration_milliseconds", fmt.Sprintf("%s,reporter=%q,%s", edge(e.from, e.to), e.reporter, e.status))
	}
	r.counter(always, constant(1e5), `istio_tcp_received_bytes_total{%s,reporter="destination"}`, edge("shop/api", "shop/db"))
	r.counter(always, constant(7), `istio_requests_total{%s,reporter="destination",%s}`, edge(gateway, "lean/web"), ok)
}

// oddRoute must reach no query as PromQL, nor as a pattern.
const oddRoute = `GET /price/(a|b)"}) or vector(1) #\`

// shopSpans has web take 32 ms on average, too little to wait 2 × 10 ms for api and then 15 ms for price.
// The graph has paired 95% of the spans.
func (r *recording) shopSpans() {
	bounds := []float64{2, 4, 6, 8, 10, 50, 100, 200, 400, 800, 1000}
	for _, s := range []struct {
		namespace, service, name, kind, status string
		share, ms                              float64
	}{
		{"shop", "web", "GET /browse/{id}", "SERVER", "UNSET", 0.6, 20},
		{"shop", "web", oddRoute, "SERVER", "UNSET", 0.4, 50},
		{"shop", "web", "GET", "CLIENT", "UNSET", 3, 12},
		{"shop", "api", "GET /browse/stock", "SERVER", "UNSET", 1.9, 10},
		{"shop", "api", "GET /browse/stock", "SERVER", "ERROR", 0.1, 1},
		{"shop", "price", "Get", "SERVER", "OK", 1, 15},
		{"staging", "web", "GET /browse/{id}", "SERVER", "UNSET", 3, 900},
	} {
		r.histogram(orders.times(s.share), s.ms, bounds, "traces_span_metrics_duration_milliseconds", fmt.Sprintf(
			`namespace="collector",k8s_namespace_name=%q,service_name=%q,span_name=%q,span_kind="SPAN_KIND_%s",status_code="STATUS_CODE_%s"`, s.namespace, s.service, s.name, s.kind, s.status))
	}
	for _, e := range []struct {
		client, server, connection, timedBy string
		share, seconds                      float64
	}{
		{"user", "web", "virtual_node", "server", 1, 0.032},
		{"web", "api", "", "server", 0.95 * 2, 0.010},
		{"web", "price", "", "server", 0.95, 0.015},
		{"api", "db", "database", "client", 4, 0.002},
		{"api", "api-worker", "messaging_system", "server", 0.5, 0.3},
	} {
		labels := fmt.Sprintf(`namespace="collector",client=%q,server=%q,connection_type=%q`, e.client, e.server, e.connection)
		r.counter(always, orders.times(e.share), "traces_service_graph_request_total{%s}", labels)
		r.counter(always, orders.times(e.share*e.seconds), "traces_service_graph_request_%s_seconds_sum{%s}", e.timedBy, labels)
	}
}

// fleet is a namespace with ten pods to each deployment, for four minutes. A deployment calls the next.
func (r *recording) fleet(namespace string, deployments int) {
	l := life{0, 240}
	for d := range deployments {
		name := fmt.Sprint("s", d)
		r.replicaSet(l, namespace, name+"-1", name)
		for i := range 10 {
			r.pod(l, namespace, fmt.Sprint(name, "-1-", i), "ReplicaSet", name+"-1").running(1).uses("app", constant(0.1), `cpu="total"`).sized("container", "app", 0, 0.5)
			r.counter(l, constant(3), `istio_request_duration_milliseconds_count{pod="%d",reporter="destination",source_workload_namespace=%q,source_workload="s%d",`+
				`destination_workload_namespace=%[2]q,destination_workload=%[4]q}`, i, namespace, d-1, name)
		}
	}
}

// scaled is a namespace of two pods to each deployment, each of which has an autoscaler.
func (r *recording) scaled() {
	const prefix = "kube_horizontalpodautoscaler_"
	for _, d := range []struct {
		name, autoscaler string // which is known by its name alone if that is the deployment's
		l                life
		targets          map[string]float64 // by metric and type
	}{
		{"front", "front-hpa", always, map[string]float64{"cpu utilization": 60}},
		{"cores", "cores", always, map[string]float64{"cpu average": 0.2, "memory utilization": 80}},
		{"queue", "keda-hpa-queue", always, map[string]float64{"lag average": 100}},
		{"former", "former", life{0, 1800}, map[string]float64{"cpu utilization": 60}},
	} {
		r.replicaSet(always, "scaled", d.name+"-1", d.name)
		for i, ready := range []float64{40, 50} {
			p := r.pod(always, "scaled", fmt.Sprint(d.name, "-1-", i), "ReplicaSet", d.name+"-1").running(1).
				uses("app", orders.times(0.002), `cpu="total"`).sized("container", "app", 0.5, 0.5).
				uses("proxy", constant(0), `cpu="total"`).sized("container", "proxy", 0.25, 0)
			r.gauge(always, constant(1000), "kube_pod_created{%s}", p.labels)
			r.gauge(always, constant(1000+ready), "kube_pod_status_ready_time{%s}", p.labels)
		}
		labels := fmt.Sprintf(`namespace="scaled",horizontalpodautoscaler=%q`, d.autoscaler)
		if d.autoscaler != d.name {
			r.gauge(d.l, constant(1), prefix+`info{%s,scaletargetref_kind="Deployment",scaletargetref_name=%q}`, labels, d.name)
		}
		r.gauge(d.l, constant(2), prefix+"spec_min_replicas{%s}", labels)
		r.gauge(d.l, func(at float64) float64 { return 8 + 4*min(math.Floor(at/scaledAt), 1) }, prefix+"spec_max_replicas{%s}", labels)
		for target, value := range d.targets {
			metric, kind, _ := strings.Cut(target, " ")
			r.gauge(d.l, constant(value), prefix+"spec_target_metric{%s,metric_name=%q,metric_target_type=%q}", labels, metric, kind)
		}
	}
	r.counter(always, orders, `istio_requests_total{reporter="destination",response_code="200",source_workload="gateway",destination_workload_namespace="scaled",destination_workload="front"}`)
}

func clusterHistory() string {
	var r recording
	r.shopPods()
	r.shopMesh()
	r.shopSpans()
	r.scaled()
	r.fleet("small", 1)
	r.fleet("large", 100)
	return r.String() + "# EOF\n"
}
