package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/prom"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/models"
)

// query reads a Prometheus server as if it were a file. Getenv may be nil.
func query(ctx context.Context, e *entry, getenv func(string) string, names *resolver, sorter *route.Sorter) (*document, error) {
	client, err := dial(e.Prometheus, getenv)
	if err != nil {
		return nil, fmt.Errorf("prometheus: %w", err)
	}
	name := "Prometheus at " + client.Host
	window, err := prom.ParseWindow(e.Prometheus.Range, e.Prometheus.Step, time.Now())
	if err = cmp.Or(err, checkQueries(e.Prometheus.Queries, names)); err != nil {
		return nil, locate(name, err)
	}
	presets := &prom.Presets{
		Client: client, Sheet: prom.NewSheet(window), Sorter: sorter, Site: names.site,
		Processor: e.processor(), Disks: resources(names.site, models.Channel),
	}
	file, err := ask(ctx, e.Prometheus, presets)
	if errors.Is(err, prom.ErrNoData) {
		err = fmt.Errorf("%w from %s; check the labels and the range, and that the step spans two scrapes or more", err, window)
	}
	if err != nil {
		return nil, locate(name, err)
	}
	balanceAtRandom(file, presets.Services, e, names.site)
	doc := &document{File: file, summary: summarize(name, prom.Name, file), flows: presets.Flows}
	for _, class := range presets.Classes {
		doc.routes = append(doc.routes, routeOf(class, sorter)...)
	}
	return doc, nil
}

// balanceAtRandom says of each service what a Kubernetes Service does, unless the site or the entry says otherwise. Site may be nil.
func balanceAtRandom(file *record.File, services []string, e *entry, site *models.Site) {
	var settings []models.Setting
	var names []string
	for _, name := range services {
		a := models.Address{Owner: name, Field: models.LoadBalancer}
		isSet := func(s models.Setting) bool { return strings.EqualFold(s.Address.String(), a.String()) }
		if !slices.ContainsFunc(e.set, isSet) && (site == nil || site.Resource(name).Balancer == "") {
			settings, names = append(settings, models.Setting{Address: a, Value: models.Value{Word: string(models.Random)}}), append(names, name)
		}
	}
	for i := range file.Table.Rows {
		file.Table.Rows[i].Settings = settings
	}
	if len(names) > 0 {
		file.Notef("assumed-layout", "took the requests to %s to pick a pod at random, as through a Kubernetes Service; state balancer if they do not", list(names))
	}
}

func dial(p *Prometheus, getenv func(string) string) (*prom.Client, error) {
	server := prom.Server{URL: p.URL, Tenant: p.Tenant}
	if p.TokenEnv != "" {
		if getenv != nil {
			server.Token = strings.TrimSpace(getenv(p.TokenEnv))
		}
		if server.Token == "" { // the name is not shown, as it may be the token itself
			return nil, errors.New("the environment variable that token_env names is not set; export the token in it")
		}
	}
	return prom.Dial(server)
}

// checkQueries finds a mistyped address before anything is asked.
func checkQueries(queries []Query, names *resolver) error {
	for _, q := range queries {
		a, _, err := table.Heading(q.Address)
		if err == nil {
			_, err = names.resolve(a)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ask runs the presets and then the queries, which overrule them.
func ask(ctx context.Context, p *Prometheus, presets *prom.Presets) (*record.File, error) {
	const most = 90 // percent of the steps, below which the rest is worth a note; by judgement
	if err := runPresets(ctx, p, presets); err != nil {
		return nil, err
	}
	file, sheet, window := &record.File{}, presets.Sheet, presets.Sheet.Window()
	if presets.UnmatchedCount > 0 {
		file.Report(unmatchedRequests(presets.UnmatchedCount, presets.Unmatched))
	}
	file.Diagnostics = append(file.Diagnostics, checkDisks(presets.Devices)...)
	for _, q := range p.Queries {
		reply, err := presets.Client.Query(ctx, window.Expand(q.PromQL), window)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", q.Address, err)
		}
		err = sheet.Add(q.Address, reply)
		// A counter of failures has no series until something fails.
		if a, _, _ := table.Heading(q.Address); a.Field == models.Failures && errors.Is(err, prom.ErrNoData) {
			file.Report(models.Notef("limited-recording", "%s has no values, so nothing is taken to have failed", a).At(a))
		} else if err != nil {
			return nil, err
		}
	}
	if file.Table = sheet.Table(); len(file.Table.Rows) < window.Points()*most/100 {
		file.Notef("gaps", "has values for %s of the %s steps; the others are left out", count(float64(len(file.Table.Rows))), count(float64(window.Points())))
	}
	file.Diagnostics = slices.Concat(file.Diagnostics, presets.Client.Diagnostics, sheet.Diagnostics)
	return file, nil
}

func runPresets(ctx context.Context, p *Prometheus, presets *prom.Presets) (err error) {
	if presets.Selector, err = prom.ParseSelector(p.Selector); err != nil {
		return err
	}
	names := p.Presets
	if len(p.Presets)+len(p.Queries) == 0 {
		names = []string{"node", "http"}
	}
	return presets.Run(ctx, names)
}
