package tails

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// A group is the jobs of one class that are inside the network.
type group struct {
	class     *network.Class
	legs      []leg
	flow      float64   // jobs per second
	residence []float64 // by station
	weight    float64   // 1, or less for the class whose job looks on: it does not meet itself

	// A closed group has a population. Its members outside think, or are spare places under a limit.
	population float64
	slack      float64 // variance of the number outside, were it free to vary
}

func (g *group) jobs(k int) float64 { return g.flow * g.residence[k] }

// A view is the network as a job of one class finds it.
type view struct {
	*model
	own    *group
	groups []group
}

// freeVariance is the variance of a group's jobs in one queue of station k, if
// no population held them: Poisson where nobody waits, geometric where all do.
func (v *view) freeVariance(g *group, k int) float64 {
	station := &v.net.Stations[k]
	jobs := g.jobs(k) / float64(station.Queues())
	if station.Discipline == network.Delay || jobs == 0 {
		return jobs
	}
	waiting := max(1-g.class.Demands[k]/g.residence[k], 0)
	return jobs * (1 + jobs*min(waiting/max(v.solution.Stations[k].Utilization, 1e-9), 1))
}

func (v *view) totalFreeVariance(g *group) float64 {
	total := g.slack
	for k := range v.net.Stations {
		total += v.freeVariance(g, k) * float64(v.net.Stations[k].Queues())
	}
	return total
}

// feed merges the groups so as to keep the mean and the variance of their jobs in one queue of station k.
func (v *view) feed(k int) feed {
	station := &v.net.Stations[k]
	queues := float64(station.Queues())
	f := feed{openLoad: station.Background / queues}
	var slowdown, concentration, variance float64
	for i := range v.groups {
		g := &v.groups[i]
		if g.class.Demands[k] == 0 || g.jobs(k)*g.weight == 0 {
			continue
		}
		slowdown = max(slowdown, g.residence[k]/g.class.Demands[k])
		jobs, load := g.weight*g.jobs(k)/queues, g.weight*g.flow*g.class.Demands[k]*v.overhead[k]/queues
		if g.population == 0 {
			f.openLoad, f.openJobs = f.openLoad+load, f.openJobs+jobs
			continue
		}
		f.closedLoad, f.closedJobs = f.closedLoad+load, f.closedJobs+jobs
		concentration += jobs * jobs / (g.weight * g.population)
		elsewhere := max(g.population-g.jobs(k)/queues, 1e-9)
		crowding := (v.totalFreeVariance(g) - v.freeVariance(g, k) - elsewhere) / (elsewhere * elsewhere)
		crowding = max(min(crowding, 0.99), 0)
		away := g.weight * elsewhere
		variance += 1 / (1/jobs + 1/(away*(1+away*crowding/(1-crowding))))
	}
	f.openJobs += station.Background / queues * max(slowdown/v.overhead[k], 1)
	if f.closedJobs > 0 {
		f.population = f.closedJobs * f.closedJobs / concentration
		away := max(f.population-f.closedJobs, 1e-9)
		f.saturation = max(min((1/max(1/variance-1/f.closedJobs, 1e-12)/away-1)/away, 100), 0)
	}
	return f
}

// company describes the service of the jobs at station k: their visits, and
// the mean work that one of them still has to do there before it stays away.
func (v *view) company(k int) (visits moments, size float64) {
	var weights float64
	if background := v.net.Stations[k].Background; background > 0 && v.routes.Shortest[k] > 0 {
		visits.add(background/v.routes.Shortest[k], v.routes.Shortest[k], 1)
		weights, size = background, background*v.routes.Shortest[k]
	}
	for i := range v.groups {
		g := &v.groups[i]
		l, at := g.visitTo(k)
		if l == nil {
			continue
		}
		const trace = 1e-9 // keeps a lone job's company defined
		service, scv := l.Visits[at].Service, g.class.CV*g.class.CV
		rate := max(g.weight*g.flow*l.visits[at], trace/service)
		visits.add(rate, service, scv)
		weight := rate * service
		if g.population > 0 {
			weight *= max(1-g.jobs(k)/g.population, trace)
		}
		returns := (l.onward.At(at, at) - 1) * g.shareOfLeg(l, k)
		weights, size = weights+weight, size+weight*service*((1+scv)/2+returns)
	}
	return visits, size / weights
}

func (g *group) visitTo(k int) (*leg, int) {
	for i := range g.legs {
		for at, visit := range g.legs[i].Visits {
			if visit.Station == k && visit.Service > 0 {
				return &g.legs[i], at
			}
		}
	}
	return nil, 0
}

// shareOfLeg is the share of the time on the leg that is spent at station k.
func (g *group) shareOfLeg(l *leg, k int) float64 {
	var total float64
	for _, visit := range l.Visits {
		total += g.residence[visit.Station]
	}
	if total == 0 {
		return 1
	}
	return g.residence[k] / total
}

// stay models one visit with a mean service and a mean time.
func (v *view) stay(k int, service, mean float64) *stay {
	station, scv := &v.net.Stations[k], v.own.class.CV*v.own.class.CV
	plain := &stay{mean: mean, service: mean, scv: scv, memory: 1, damping: 1}
	if station.Discipline == network.Delay || service == 0 || mean == 0 {
		return plain
	}
	f := v.feed(k)
	visits, size := v.company(k)
	if station.Discipline == network.Shared {
		if v.overhead[k] > 1 {
			f.raiseOpenLoad(station, mean/service)
		}
		return sharedStay(station, f.crowd(station, mean/service), mean, scv, size/service)
	}
	gap, gapSCV := visits.gap(f.confined())
	units := station.Units / station.Queues()
	c := f.crowd(station, 1+(mean/v.overhead[k]-service)/gap)
	stretch := c.mean(func(n int) float64 { return float64(min(n+1, units)) / station.Rate(n+1) })
	served := service * stretch * v.overhead[k]
	if l := newLine(c, units, mean-served, gapSCV, 1); l != nil {
		variance, memory := c.fluctuation(l.ahead)
		plain.service, plain.line = served, l
		plain.swing, plain.memory = l.gap*math.Sqrt(variance), memory*size/service
		load := (f.openLoad + f.closedLoad) / float64(units) * (1 - f.confined())
		plain.wake = (l.noise() + scv*served*served*l.chance()/max(load, l.chance())) * min(load*service/size, 1)
	}
	return plain
}
