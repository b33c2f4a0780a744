package structure

import (
	"context"
	"fmt"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// withTracedWaits gives a service a delay to call, for the part of its own time in the
// call graph that its processor does not explain. It holds a worker meanwhile.
func withTracedWaits(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	if f.Draft.Graph == nil {
		return f, nil
	}
	usual, err := models.SolveEach(ctx, f.Best, [][]models.Setting{d.Points[len(d.Points)/2].Settings}, d.Effort.Options)
	if err != nil || !usual[0].Stable() {
		return f, err
	}
	s, names := f.changed(func(*models.Site) {}), []string(nil)
	for _, r := range f.Site.Resources {
		name := sketch.UnusedName(s.Site, r.Name+"_wait")
		if r.Kind == models.Processor && addWaits(s.Site, f, &usual[0], r.Name, name) {
			caller := s.Site.Resource(r.Name)
			caller.Calls, names = append(caller.Calls, []string{name}), append(names, name)
			s.Site.Resources = append(s.Site.Resources, models.Resource{Name: name, Kind: models.Delay})
		}
	}
	if names == nil {
		return f, nil
	}
	s.Findings = append(s.Findings, fmt.Sprintf("Some services spend time off the processor, as on a database or the network; the site has that as %s.", wording.List(names)))
	return s.Fit(ctx, d, nil)
}

// addWaits gives each workload its notable time off a service's processor as a demand at the delay, and reports whether any has some.
func addWaits(site *models.Site, f *Fit, usual *models.Result, service, delay string) (added bool) {
	value := func(field models.Field) float64 { m, _ := usual.Measure(addr.Of(service, field)); return m.Value }
	stretch := max(stats.Or(value(models.Queue)/value(models.Busy), 1), 1) / f.Best.Resource(service).UnitSpeed()
	for i := range site.Workloads {
		w := &site.Workloads[i]
		p := sketch.ProfileOf(f.Draft.Graph, site, w.Name)
		if p == nil || w.Demands == nil {
			continue
		}
		s := sketch.ServiceIn(p, service)
		own := s.Self + stats.Or(s.Transit, 0)
		if off := own - stretch*f.Best.Workloads[i].Demands[service]; off > notableWait*own && off > slightWait*p.Response {
			w.Demands[delay], added = stats.Round(off, 3), true
			if visits, ok := w.Visits[service]; ok {
				w.Visits[delay] = visits
			}
		}
	}
	return added
}
