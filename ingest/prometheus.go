package ingest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/prom"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/models"
)

// query reads a Prometheus server as if it were a file.
func (r *reader) query(ctx context.Context, source *origin) error {
	p := source.Prometheus
	server := prom.Server{URL: p.URL, Tenant: p.Tenant}
	if p.TokenEnv != "" {
		if r.Getenv != nil {
			server.Token = strings.TrimSpace(r.Getenv(p.TokenEnv))
		}
		if server.Token == "" { // the name is not shown, as it may be the token itself
			return errors.New("prometheus: the environment variable that token_env names is not set; export the token in it")
		}
	}
	client, err := prom.Dial(server)
	if err != nil {
		return fmt.Errorf("prometheus: %w", err)
	}
	name := "Prometheus at " + client.Host
	t, err := r.ask(ctx, name, client, source)
	if err != nil {
		return locate(name, err)
	}
	return r.add(source, name, prom.Name, &record.File{Table: t, Warnings: client.Warnings})
}

func (r *reader) ask(ctx context.Context, name string, client *prom.Client, source *origin) (record.Table, error) {
	p := source.Prometheus
	window, err := prom.ParseWindow(p.Range, p.Step, time.Now())
	if err != nil {
		return record.Table{}, err
	}
	sheet := prom.NewSheet(window)
	if err = r.checkQueries(p.Queries); err == nil {
		err = r.runPresets(ctx, name, &prom.Presets{Client: client, Sheet: sheet, Sorter: r.sorter}, source)
	}
	for i := 0; i < len(p.Queries) && err == nil; i++ {
		err = r.runQuery(ctx, name, client, sheet, p.Queries[i])
	}
	if errors.Is(err, prom.ErrNoData) {
		err = fmt.Errorf("%w from %s; check the labels and the range, and that the step spans two scrapes or more", err, window)
	}
	t := sheet.Table()
	if err == nil && len(t.Rows) < window.Points()*9/10 {
		r.notef(name, "has values for %s of the %s steps; the others are left out", count(float64(len(t.Rows))), count(float64(window.Points())))
	}
	return t, err
}

// checkQueries finds a mistyped address before anything is asked.
func (r *reader) checkQueries(queries []Query) error {
	for _, q := range queries {
		a, _, err := table.Heading(q.Address)
		if err == nil {
			_, err = r.resolve(a)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) runQuery(ctx context.Context, name string, client *prom.Client, sheet *prom.Sheet, q Query) error {
	reply, err := client.Query(ctx, sheet.Window().Expand(q.PromQL), sheet.Window())
	if err != nil {
		return fmt.Errorf("%s: %w", q.Address, err)
	}
	err = sheet.Add(q.Address, reply)
	// A counter of failures has no series until something fails.
	if a, _, _ := table.Heading(q.Address); a.Field == models.Failures && errors.Is(err, prom.ErrNoData) {
		r.notef(name, "%s has no values, so nothing is taken to have failed", a)
		return nil
	}
	return err
}

func (r *reader) runPresets(ctx context.Context, name string, p *prom.Presets, source *origin) (err error) {
	if p.Selector, err = prom.ParseSelector(source.Prometheus.Selector); err != nil {
		return err
	}
	p.Processor = source.processor()
	if r.Site != nil {
		p.Disks = r.resources(models.Channel)
	}
	presets := source.Prometheus.Presets
	if len(presets)+len(source.Prometheus.Queries) == 0 {
		presets = []string{"node", "http"}
	}
	for _, preset := range presets {
		if err := p.Run(ctx, preset); err != nil {
			return err
		}
	}
	for _, class := range p.Classes {
		r.addRoute(class)
	}
	if p.StrayCount > 0 {
		r.warnStrays(name, p.StrayCount, p.Strays)
	}
	r.warnDevices(p.Devices)
	return nil
}
