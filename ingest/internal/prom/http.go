package prom

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/models"
)

const caddyHistogram = "caddy_http_request_duration_seconds"

// usualHistograms lists those of applications before those of proxies, which may serve others too.
func usualHistograms() []string {
	return []string{
		"http_request_duration_seconds", "http_server_requests_seconds", "http_server_request_duration_seconds", "http.server.request.duration",
		"nginx_ingress_controller_request_duration_seconds", caddyHistogram, "traefik_service_request_duration_seconds",
	}
}

// total is a metric's growth over the window.
func (p *Presets) total(ctx context.Context, s Selector, metric string) (total float64, found bool, _ error) {
	reply, err := p.query(ctx, "sum("+s.rate(metric, p.Sheet.window)+")")
	for _, series := range reply {
		total += p.growth(series)
	}
	return total, len(reply) > 0, err
}

// anyHTTP reads the first of the usual histograms that has values, and says which.
func (p *Presets) anyHTTP(ctx context.Context) error {
	var present []string
	for _, histogram := range usualHistograms() {
		if _, found, err := p.total(ctx, p.Selector, histogram+"_count"); err != nil {
			return err
		} else if found {
			present = append(present, histogram)
		}
	}
	switch len(present) {
	case 0:
		return fmt.Errorf("%w in the histograms %s (name another as http:METRIC)", ErrNoData, strings.Join(usualHistograms(), ", "))
	case 1:
		p.Client.Notef("assumed-layout", "the requests are those of the histogram %s", present[0])
	default:
		p.Client.Warnf("several-metrics", "the requests are those of the histogram %s, but there are others in %s; choose with the preset http:METRIC, or a selector",
			present[0], strings.Join(present[1:], " and "))
	}
	return p.http(ctx, present[0])
}

// http reads a histogram's sum and count, which are exact; percentiles from its buckets are too rough to calibrate from.
func (p *Presets) http(ctx context.Context, histogram string) error {
	requests, labels, err := p.requestsOf(ctx, histogram)
	if err != nil {
		return err
	}
	t, err := p.traffic(ctx, meter{name: histogram}, labels, requests)
	if err != nil || len(t.all) == 0 {
		return cmp.Or(err, fmt.Errorf("%w in the histogram %s", ErrNoData, histogram))
	}
	p.learn(t.all)
	p.putWorkloads(t, label, p.unitOf(histogram), onRoutes)
	return nil
}

// onRoutes says what [label] is made of.
const onRoutes = "the method and route labels, as in GET /path"

// requestsOf selects each request of a histogram once, and names the labels that tell routes apart.
func (p *Presets) requestsOf(ctx context.Context, histogram string) (_ Selector, labels []string, err error) {
	s, labels := p.Selector, usable(slices.Concat(methodLabels(), routeLabels()), histogram)
	for _, m := range callerMarks {
		if !slices.ContainsFunc(m.labels, p.Selector.has) {
			s = s.without(marks{m}, histogram)
		}
	}
	if histogram == caddyHistogram {
		labels = slices.DeleteFunc(labels, func(label string) bool { return label == "handler" })
		if s, err = p.oneHandler(ctx, s); err != nil {
			return nil, nil, err
		}
	}
	all, _, err := p.total(ctx, s, histogram+"_count")
	if err != nil {
		return nil, nil, err
	}
	s = s.without(streamMarks, histogram)
	requests, _, err := p.total(ctx, s, histogram+"_count")
	if all-requests >= 0.5 {
		p.Client.Report(streamsLeftOut())
	}
	return s, labels, err
}

func streamsLeftOut() models.Diagnostic {
	return models.Notef("rows-left-out", "left out the series of WebSockets and event streams, whose times are lifetimes")
}

// oneHandler is for Caddy, which counts a request in every handler that it passes. A site
// with a host name is one subroute; otherwise a request ends in one handler that answers.
func (p *Presets) oneHandler(ctx context.Context, s Selector) (Selector, error) {
	if s.has("handler") {
		return s, nil
	}
	best, most := "", 0.0
	for _, handlers := range [...]string{"subroute", "reverse_proxy|file_server|static_response|php"} {
		requests, _, err := p.total(ctx, s.with("handler", "=~", handlers), caddyHistogram+"_count")
		if err != nil {
			return nil, err
		}
		if requests > most {
			best, most = handlers, requests
		}
	}
	if best == "" {
		return nil, fmt.Errorf(`%w in Caddy's usual handlers (choose one with a selector, as in handler="NAME")`, ErrNoData)
	}
	p.Client.Notef("assumed-layout", "Caddy counts a request in each handler, so only %s is read; a selector may choose another", best)
	return s.with("handler", "=~", best), nil
}

// unitOf is the seconds in the unit of a histogram.
func (p *Presets) unitOf(histogram string) float64 {
	switch histogram[strings.LastIndexAny(histogram, "_.")+1:] {
	case "nanoseconds", "nanos", "ns":
		return 1e-9
	case "microseconds", "micros", "us":
		return 1e-6
	case "milliseconds", "millis", "ms":
		return 1e-3
	case "seconds", "secs", "s":
		return 1
	}
	switch strings.ReplaceAll(histogram, ".", "_") {
	case "http_server_duration", "rpc_server_duration": // OpenTelemetry's earlier conventions
		return 1e-3
	case "http_server_request_duration", "traces_spanmetrics_latency":
		return 1
	}
	p.Client.Warnf("guessed-unit", "took %s to be in seconds; if it is not, add a query for the response time with its unit", histogram)
	return 1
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

func (p *Presets) byClass(reply model.Matrix, label func(model.Metric) string) []column {
	columns := make([]column, len(p.Sorter.Classes()))
	for class := range columns {
		columns[class] = column{}
	}
	for _, series := range reply {
		columns[p.Sorter.Sort(label(series.Metric))].add(p.Sheet.values(series))
	}
	return columns
}

// putWorkloads sorts the series by their labels, of which triedOn tells the user. Unit is that of their times.
func (p *Presets) putWorkloads(t traffic, label func(model.Metric) string, unit float64, triedOn string) {
	all, completed, seconds := p.byClass(t.all, label), p.byClass(t.completed, label), p.byClass(t.time, label)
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
			p.Client.Report(models.Warnf("unmatched-requests", "no route fits the match of %s, %s; it is tried on %s",
				c.Name, c.Match, triedOn).At(models.Address{Owner: c.Name, Field: models.Throughput}))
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
