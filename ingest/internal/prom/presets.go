package prom

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/route"
	"github.com/headroom/headroom/ingest/internal/trace"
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
	Site      *models.Site // may be nil

	// These are set by Run.
	Classes        []int    // of the requests that got columns
	Unmatched      []string // labels of those that fit no workload
	UnmatchedCount float64
	Devices        []string // the Disks that were found
	Services       []string // the deployments and stateful sets that got columns
	Flows          trace.Flows

	names    directory
	deployed []string // the Services, and those that the site lacks
}

var metricName = regexp.MustCompile(`^[a-zA-Z_:][\w:.]*$`)

// Run adds the columns of the presets to the sheet. Whatever their order, the deployments are
// named first, and the load is that of the first of http, istio and spans.
func (p *Presets) Run(ctx context.Context, presets []string) error {
	turn := func(preset string) int { return slices.Index([]string{"istio", "spans"}, strings.ToLower(preset)) }
	for _, preset := range slices.SortedStableFunc(slices.Values(presets), func(a, b string) int { return turn(a) - turn(b) }) {
		if err := p.run(ctx, preset); err != nil {
			return err
		}
	}
	return nil
}

func (p *Presets) run(ctx context.Context, preset string) error {
	name, metric, _ := strings.Cut(preset, ":")
	var err error
	switch metric = strings.TrimSpace(metric); {
	case strings.EqualFold(preset, "node"), strings.EqualFold(preset, "node_exporter"):
		err = p.node(ctx)
	case strings.EqualFold(preset, "http"):
		err = p.anyHTTP(ctx)
	case strings.EqualFold(name, "http") && metricName.MatchString(metric):
		err = p.http(ctx, strings.TrimSuffix(strings.TrimSuffix(strings.TrimSuffix(metric, "_bucket"), "_count"), "_sum"))
	case strings.EqualFold(preset, "kubernetes"):
		err = p.kubernetes(ctx)
	case strings.EqualFold(preset, "istio"):
		err = p.istio(ctx)
	case strings.EqualFold(preset, "spans"):
		err = p.spans(ctx)
	default:
		return models.UnknownWord("preset", preset, []string{"node", "http", "http:METRIC", "kubernetes", "istio", "spans"})
	}
	if err != nil {
		return fmt.Errorf("preset %s: %w", preset, err)
	}
	return nil
}

// quotedLabel fits what [spell] quotes. A value comes after an operator, and does not fit.
var quotedLabel = regexp.MustCompile(`([{,(]|, )"([\w.]+)"`)

// query asks again without quotes around labels, as earlier releases of VictoriaMetrics take dots only so.
func (p *Presets) query(ctx context.Context, promQL string) (model.Matrix, error) {
	reply, err := p.Client.Query(ctx, promQL, p.Sheet.window)
	if bare := quotedLabel.ReplaceAllString(promQL, "$1$2"); err != nil && bare != promQL && strings.Contains(err.Error(), "error when executing query") {
		return p.Client.Query(ctx, bare, p.Sheet.window)
	}
	return reply, err
}

func (p *Presets) ask(ctx context.Context, owner string, f models.Field, promQL string) error {
	reply, err := p.query(ctx, promQL)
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
