package prom

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

// Presets run the ready-made queries.
type Presets struct {
	Client   *Client
	Sheet    *Sheet
	Selector Selector

	Processor string   // the resource that the CPUs are
	Disks     []string // resources that may be devices
	Sorter    *route.Sorter

	// These are set by Run.
	Classes        []int    // of the requests that got columns
	Unmatched      []string // labels of those that fit no workload
	UnmatchedCount float64
	Devices        []string // the Disks that were found
}

var metricName = regexp.MustCompile(`^[a-zA-Z_:][\w:]*$`)

// Run adds the columns of a preset to the sheet: node, http, or http:METRIC.
func (p *Presets) Run(ctx context.Context, preset string) error {
	name, metric, _ := strings.Cut(preset, ":")
	var err error
	switch metric = strings.TrimSpace(metric); {
	case strings.EqualFold(preset, "node"), strings.EqualFold(preset, "node_exporter"):
		err = p.node(ctx)
	case strings.EqualFold(preset, "http"):
		err = p.http(ctx, "http_request_duration_seconds", "http_server_requests_seconds", "http_server_request_duration_seconds",
			"nginx_ingress_controller_request_duration_seconds", "caddy_http_request_duration_seconds", "traefik_service_request_duration_seconds")
	case strings.EqualFold(name, "http") && metricName.MatchString(metric):
		err = p.http(ctx, strings.TrimSuffix(strings.TrimSuffix(strings.TrimSuffix(metric, "_bucket"), "_count"), "_sum"))
	default:
		return models.UnknownWord("preset", preset, []string{"node", "http", "http:METRIC"})
	}
	if err != nil {
		return fmt.Errorf("preset %s: %w", preset, err)
	}
	return nil
}

func (p *Presets) ask(ctx context.Context, owner string, f models.Field, promQL string) error {
	reply, err := p.Client.Query(ctx, promQL, p.Sheet.window)
	if err != nil {
		return err
	}
	return p.Sheet.add(models.Address{Owner: owner, Field: f}, 1, reply)
}

// node reads node_exporter as sar is read: waiting for a disk and stolen time are not work.
func (p *Presets) node(ctx context.Context) error {
	const cpu = "node_cpu_seconds_total"
	w := p.Sheet.window
	share := func(operator, modes string) string {
		return fmt.Sprintf("sum(%s) / sum(%s)", p.Selector.with("mode", operator, modes).rate(cpu, w), p.Selector.rate(cpu, w))
	}
	switch err := p.ask(ctx, p.Processor, models.Utilization, share("!~", "idle|iowait|steal")); {
	case errors.Is(err, ErrNoData):
		return fmt.Errorf("%s has %w", cpu, ErrNoData)
	case err != nil:
		return err
	}
	for _, q := range [...]struct {
		field  models.Field
		promQL string
	}{
		{models.Useful, share("=~", "user|nice")},
		{models.Stolen, share("=", "steal")},
		{models.Count, "count(" + p.Selector.with("mode", "=", "idle").rate(cpu, w) + ")"},
	} {
		if err := p.ask(ctx, p.Processor, q.field, q.promQL); err != nil && !errors.Is(err, ErrNoData) {
			return err
		}
	}
	for _, disk := range p.Disks {
		busy := "avg(" + p.Selector.with("device", "=", disk).rate("node_disk_io_time_seconds_total", w) + ")"
		if err := p.ask(ctx, disk, models.Utilization, busy); err == nil {
			p.Devices = append(p.Devices, disk)
		} else if !errors.Is(err, ErrNoData) {
			return err
		}
	}
	return nil
}

func methodLabels() []string { return []string{"method", "http_request_method"} }

func routeLabels() []string {
	return []string{"http_route", "route", "uri", "handler", "path", "url", "endpoint"}
}

// label spells a series as a log would, METHOD /path.
func label(m model.Metric) string {
	first := func(names []string) (value string) {
		for _, name := range names {
			value = cmp.Or(value, string(m[model.LabelName(name)]))
		}
		return value
	}
	return route.Clean(strings.TrimSpace(strings.ToUpper(first(methodLabels())) + " " + first(routeLabels())))
}

// http reads the first of the histograms that has values. Their sums and counts
// are exact; percentiles from their buckets are too rough to calibrate from.
func (p *Presets) http(ctx context.Context, histograms ...string) error {
	succeeded := p.Selector
	for _, status := range statusLabels() {
		succeeded = succeeded.with(status, "!~", "[45]..")
	}
	by := "sum by (" + strings.Join(slices.Concat(methodLabels(), routeLabels()), ", ") + ") "
	ask := func(s Selector, metric string) (model.Matrix, error) {
		return p.Client.Query(ctx, by+"("+s.rate(metric, p.Sheet.window)+")", p.Sheet.window)
	}
	for _, histogram := range histograms {
		all, err := ask(p.Selector, histogram+"_count")
		if err != nil {
			return err
		}
		if len(all) == 0 {
			continue
		}
		completed, err := ask(succeeded, histogram+"_count")
		if err != nil {
			return err
		}
		seconds, err := ask(succeeded, histogram+"_sum")
		if err != nil {
			return err
		}
		unit := 1.0
		if strings.HasSuffix(histogram, "_milliseconds") || strings.HasSuffix(histogram, "_ms") {
			unit = 1e-3
		}
		p.learn(all)
		p.putWorkloads(p.byClass(all), p.byClass(completed), p.byClass(seconds), unit)
		return nil
	}
	return fmt.Errorf("%w in the histograms %s (name another as http:METRIC)", ErrNoData, strings.Join(histograms, ", "))
}

// learn shows the sorter each route as often as its share of the requests.
func (p *Presets) learn(all model.Matrix) {
	const sample = 2000 // labels; by judgement, enough to see a route with 2% of the requests
	totals := make([]float64, len(all))
	var total float64
	for i, series := range all {
		totals[i] = p.Sheet.values(series).sum()
		total += totals[i]
	}
	for i, series := range all {
		if name := label(series.Metric); p.Sorter.Sort(name) == route.Rest && totals[i] > 0 {
			p.Unmatched = append(p.Unmatched, slices.Repeat([]string{name}, min(int(sample*totals[i]/total), sample))...)
		}
	}
	p.Sorter.Learn(p.Unmatched, sample)
}

func (p *Presets) byClass(reply model.Matrix) []column {
	columns := make([]column, len(p.Sorter.Classes()))
	for class := range columns {
		columns[class] = column{}
	}
	for _, series := range reply {
		columns[p.Sorter.Sort(label(series.Metric))].add(p.Sheet.values(series))
	}
	return columns
}

func (p *Presets) putWorkloads(all, completed, seconds []column, unit float64) {
	// A route's series begins with its first request: while others have values, it has none.
	scraped := column{}
	for _, c := range all {
		scraped.add(c)
	}
	for class, c := range p.Sorter.Classes() {
		if c.Name == "" {
			p.UnmatchedCount = all[class].sum() * p.Sheet.window.Step.Seconds()
			continue
		}
		if all[class].sum() == 0 && (!p.Sorter.Fixed() || c.Match == "") {
			continue
		}
		if all[class].sum() == 0 {
			p.Client.Report(models.Warnf("unmatched-requests", "no route fits the match of %s, %s; it is tried on the method and route labels, as in GET /path",
				c.Name, c.Match).At(models.Address{Owner: c.Name, Field: models.Throughput}))
		}
		throughput, failures, response := column{}, column{}, column{}
		for point := range scraped {
			rate := completed[class][point]
			throughput[point], failures[point] = rate, 0
			if failed := all[class][point] - rate; failed > 1e-9*rate { // more than rounding
				failures[point] = failed
			}
			if sum, ok := seconds[class][point]; ok && rate > 0 {
				response[point] = unit * sum / rate
			}
		}
		p.Classes = append(p.Classes, class)
		p.Sheet.put(models.Address{Owner: c.Name, Field: models.Throughput}, throughput)
		p.Sheet.put(models.Address{Owner: c.Name, Field: models.Failures}, failures)
		p.Sheet.put(models.Address{Owner: c.Name, Field: models.Response}, response)
	}
}
