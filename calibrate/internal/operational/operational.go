// Package operational finds what the operational laws say of a site: how much of each
// resource a job takes, and which of them fills first. Source: Denning and Buzen,
// Computing Surveys 10(3), 1978.
package operational

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Profile says what one job of each workload does in an idle system, with
// routing and speeds applied.
type Profile struct {
	Site *models.Site
	Jobs map[string]Job // by workload
}

// A Job has its slices by resource.
type Job struct {
	Times []float64 // spent there
	Loads []float64 // utilization, for one job a second
}

// Alone is the response time of the job when no other is present.
func (j Job) Alone() float64 { return floats.Sum(j.Times) }

// NewProfile solves the site for each workload alone, at a rate too low to queue.
func NewProfile(ctx context.Context, site *models.Site) (Profile, error) {
	const trickle = 1e-9 // jobs per second
	idle := site.Clone()
	for i := range idle.Resources {
		idle.Resources[i].Background = nil
	}
	p := Profile{site, map[string]Job{}}
	for _, w := range site.Workloads {
		w.Class, w.Rate, w.MaxMPL, w.Variability = models.Transaction, trickle, 0, nil
		w.Bursts, w.Pace = models.Bursts{}, 0
		idle.Workloads = []models.Workload{w}
		result, err := models.Solve(ctx, idle, models.Options{})
		if err != nil {
			return Profile{}, err
		}
		var j Job
		for i := range idle.Resources {
			queue, _ := result.Measure(addr.Of(idle.Resources[i].Name, models.Queue))
			busy, _ := result.Measure(addr.Of(idle.Resources[i].Name, models.Utilization))
			j.Times, j.Loads = append(j.Times, queue.Value/trickle), append(j.Loads, busy.Value/trickle)
		}
		p.Jobs[w.Name] = j
	}
	return p, nil
}

// A Bottleneck is a resource, or a workload's limit on admission.
type Bottleneck struct {
	Name     string
	Resource *models.Resource // nil for a limit
	Load     float64          // the share of it that the flows take, were there no queues
}

// Room is how many times the flows it could take.
func (b Bottleneck) Room() float64 { return max(1-BackgroundShare(b.Resource), 0) / b.Load }

// Bottleneck is what the workloads' throughputs load most. A flow of NaN counts as 0.
func (p Profile) Bottleneck(flow func(workload string) float64) Bottleneck {
	var worst Bottleneck
	loads := make([]float64, len(p.Site.Resources))
	for i := range p.Site.Workloads {
		w := &p.Site.Workloads[i]
		x, j := stats.Or(flow(w.Name), 0), p.Jobs[w.Name]
		floats.AddScaled(loads, x, j.Loads)
		if load := x * j.Alone() / float64(w.MaxMPL); w.MaxMPL > 0 && load > worst.Load {
			worst = Bottleneck{"the max_mpl of " + w.Name, nil, load}
		}
	}
	if i := floats.MaxIdx(loads); loads[i] > worst.Load {
		worst = Bottleneck{p.Site.Resources[i].Name, &p.Site.Resources[i], loads[i]}
	}
	return worst
}

// Capacity is the work, at speed 1, that a resource can do in a second.
func Capacity(r *models.Resource) float64 { return float64(r.Copies()) * ReplicaCapacity(r) }

// ReplicaCapacity is that of one replica, which is what a background is stated for.
func ReplicaCapacity(r *models.Resource) float64 { return r.OwnUnits() * r.UnitSpeed() }

// BackgroundShare is the share of a resource that other work takes; 0 of nil.
func BackgroundShare(r *models.Resource) float64 {
	if r == nil || r.Background == nil {
		return 0
	}
	return *r.Background / ReplicaCapacity(r)
}

// KeepsProportion reports whether a resource's setting leaves its own busy time in proportion
// to the work done. It lists those that do, so a new one is taken to bend the law.
func KeepsProportion(f models.Field) bool {
	switch f {
	case models.Count, models.Speed, models.TotalSpeed, models.Pooled, models.Eta, models.Background,
		"processor", models.LockStrategy, models.SwitchCost, models.CostFixed, models.CostPerUnit, models.CostPerSpeed,
		models.Replicas, models.LoadBalancer, models.Quota, models.Request, models.MaxMPL, models.CostPerMPL, "calls":
		return true
	}
	return false
}

// IsProportional reports whether all that the site says of a resource does so.
func IsProportional(site *models.Site, resource string) bool {
	return !slices.ContainsFunc(site.NonDefault(), func(a models.Address) bool { return a.Owner == resource && !KeepsProportion(a.Field) })
}
