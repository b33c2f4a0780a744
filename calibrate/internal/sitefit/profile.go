package sitefit

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// A profile says what one job of each workload does in an idle system, with
// routing and speeds applied. It is keyed by workload.
type profile map[string]job

// A job's slices are by resource.
type job struct {
	times []float64 // spent there
	loads []float64 // utilization, for one job a second
}

func newProfile(ctx context.Context, site *models.Site) (profile, error) {
	const trickle = 1e-9 // jobs per second
	idle := site.Clone()
	for i := range idle.Resources {
		idle.Resources[i].Background = nil
	}
	p := profile{}
	for _, w := range site.Workloads {
		w.Class, w.Rate, w.MaxMPL, w.Variability = models.Transaction, trickle, 0, nil
		idle.Workloads = []models.Workload{w}
		result, err := models.Solve(ctx, idle, models.Options{})
		if err != nil {
			return nil, err
		}
		var j job
		for i := range idle.Resources {
			queue, _ := result.Measure(address(idle.Resources[i].Name, models.Queue))
			busy, _ := result.Measure(address(idle.Resources[i].Name, models.Utilization))
			j.times, j.loads = append(j.times, queue.Value/trickle), append(j.loads, busy.Value/trickle)
		}
		p[w.Name] = j
	}
	return p, nil
}

// A bottleneck is a resource, or a workload's limit on admission.
type bottleneck struct {
	name     string
	resource *models.Resource // nil for a limit
	load     float64          // the share of it that the flows take, were there no queues
}

// room is how many times the flows it could take.
func (b bottleneck) room() float64 { return max(1-backgroundShare(b.resource), 0) / b.load }

func backgroundShare(r *models.Resource) float64 {
	if r == nil || r.Background == nil {
		return 0
	}
	return *r.Background / capacityOf(r)
}

// capacityOf is the work, at speed 1, that a resource can do in a second.
func capacityOf(r *models.Resource) float64 { return float64(r.Units()) * r.UnitSpeed() }

func (p profile) bottleneck(site *models.Site, flow func(workload string) float64) bottleneck {
	var worst bottleneck
	loads := make([]float64, len(site.Resources))
	for i := range site.Workloads {
		w := &site.Workloads[i]
		x, j := known(flow(w.Name), 0), p[w.Name]
		floats.AddScaled(loads, x, j.loads)
		if load := x * floats.Sum(j.times) / float64(w.MaxMPL); w.MaxMPL > 0 && load > worst.load {
			worst = bottleneck{"the max_mpl of " + w.Name, nil, load}
		}
	}
	if i := floats.MaxIdx(loads); loads[i] > worst.load {
		worst = bottleneck{site.Resources[i].Name, &site.Resources[i], loads[i]}
	}
	return worst
}

// heaviest is the trial that would load today's bottleneck most.
func (f *fitter) heaviest(p profile) (t *trial, worst bottleneck) {
	t = &f.trials[len(f.trials)-1]
	for i := range f.trials {
		if b := p.bottleneck(f.best, f.trials[i].flow); b.load > worst.load {
			t, worst = &f.trials[i], b
		}
	}
	return t, worst
}

func (f *fitter) totalFlow(t *trial) (total float64) {
	for i := range f.Site.Workloads {
		total += t.flows[f.Site.Workloads[i].Name]
	}
	return total
}

// slowsDown reports whether the resource's units work at a rate that depends on the load.
func slowsDown(r *models.Resource) bool {
	return r.Contention != 0 || r.Crowding != 0 || r.Thrashing != 0 || r.Rates != nil
}

func loadField(w *models.Workload) models.Field { return table.LoadField(w.Class) }
