package structure

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A guess finds first values by the operational laws: the utilization law gives
// the demands at watched resources, and what Little's law leaves of the response
// time goes to the others. For one job alone this is Miyazaki's calibration.
type guess struct {
	Unknowns
	data   *dataset.Data
	free   map[models.Address]bool
	states []state
	times  map[string]float64 // by workload: the response time under light load
	timed  bool               // whether all of those were measured
}

// A state is a point, with the site as it ran there.
type state struct {
	dataset.Point
	site   *models.Site
	cycles map[string]cycle // by workload
}

// A cycle has the terms of Little's law; NaN for those that are not known.
type cycle struct{ population, think, response, flow float64 }

func newGuess(d *dataset.Data, u Unknowns, base *models.Site) (*guess, error) {
	g := &guess{Unknowns: u, data: d, times: map[string]float64{}, timed: true, free: map[models.Address]bool{}}
	for _, a := range u.Free {
		g.free[a] = true
	}
	for _, p := range d.Points {
		site, err := base.With(p.Settings...)
		if err != nil {
			return nil, err
		}
		g.states = append(g.states, state{p, site, map[string]cycle{}})
	}
	for _, w := range base.Workloads {
		for _, s := range g.states {
			s.cycles[w.Name] = g.cycleAt(s, w.Name)
		}
		time := stats.Quantile(g.over(func(s state) float64 { return s.cycles[w.Name].response }), lightLoad)
		if math.IsNaN(time) {
			time, g.timed = cmp.Or(max(2*u.statedWork(&w), stats.Or(g.states[0].cycles[w.Name].think, 0)/10), 1), false
		}
		g.times[w.Name] = time
	}
	return g, nil
}

// IsFree is asked for every demand at every point, so it does not search.
func (g *guess) IsFree(a models.Address) bool { return g.free[a] }

func (g *guess) cycleAt(s state, workload string) cycle {
	seen := func(f models.Field) float64 { return s.Value(addr.Of(workload, f)) }
	load := func(f models.Field) float64 {
		if a := addr.Of(workload, f); !g.IsFree(a) || addr.IsSet(s.Settings, a) {
			return s.site.Value(a).Number
		}
		return math.NaN()
	}
	c, class := cycle{population: math.NaN(), flow: math.NaN()}, g.data.Class(s.Rows[0], workload)
	if class != models.Transaction {
		c.population = load(class.LoadField())
	}
	if class == models.Timesharing {
		c.think = load(models.Think)
	}
	if x, ok := s.Flows[workload]; ok {
		c.flow = x
	}
	length := c.population / seen(models.Throughput)
	c.response = stats.Or(seen(models.Response), seen(models.P50), s.Value(addr.Of("", models.Response)),
		length-stats.Or(c.think, length/2), stats.Or(seen(models.P95), seen(models.P90), seen(models.P99))/3)
	return c
}

// over lists the positive, finite values.
func (g *guess) over(value func(state) float64) []float64 {
	return stats.Filter(stats.Map(g.states, value), stats.IsPositive)
}

func (g *guess) median(value func(state) float64, fallback float64) float64 {
	return stats.Or(stats.Median(g.over(value)), fallback)
}

func (g *guess) flow(s state, workload string) float64 {
	c := s.cycles[workload]
	time := stats.Or(c.response, g.times[workload])
	return stats.Or(c.flow, c.population/(time+stats.Or(c.think, time)), 0)
}

// busy is the work done at a resource per second, at speed 1, or NaN.
func (s state) busy(resource string) float64 {
	return stats.Or(s.Value(addr.Of(resource, models.Utilization)), s.Value(addr.Of(resource, models.Useful))) * operational.Capacity(s.site.Resource(resource))
}

// statedAt is the work per second that the demands which need no calibration bring to a resource.
func (g *guess) statedAt(s state, resource string) (work float64) {
	for _, w := range g.Base.Workloads {
		if a := addr.Work(&w, resource); !g.IsFree(a) {
			work += g.flow(s, w.Name) * g.Base.Value(a).Number
		}
	}
	return work
}

// parameters guesses every free field that is not a whole number.
func (g *guess) parameters(favoured string) (parameters []infer.Parameter) {
	work := map[models.Address]float64{}
	for i := range g.Base.Workloads {
		g.divideTime(work, &g.Base.Workloads[i], favoured)
	}
	for _, a := range g.Free {
		if addr.IsWork(a) {
			parameters = append(parameters, infer.NewParameter(a, work[a], g.plausibleWork(a)))
		} else if typical, plausible := g.typical(a); !a.Field.Info().Whole {
			parameters = append(parameters, infer.NewParameter(a, typical, plausible))
		}
	}
	return parameters
}

// typical guesses a field other than a demand, and gives a size that it might well have.
func (g *guess) typical(a models.Address) (typical, plausible float64) {
	time := g.times[a.Owner]
	switch a.Field {
	case models.Eta:
		return g.median(func(s state) float64 {
			return s.Value(addr.Of(a.Owner, models.Useful)) / s.Value(addr.Of(a.Owner, models.Utilization))
		}, 1), 0
	case models.Background:
		return 0, minorShare * operational.ReplicaCapacity(g.states[0].site.Resource(a.Owner))
	case models.SwitchCost:
		return 0, minorShare * g.times[g.Base.Workloads[0].Name]
	case models.HyperthreadGain:
		return usualGain, 0
	case models.Visits:
		return 2, 0
	case models.Think:
		return g.median(func(s state) float64 { c := s.cycles[a.Owner]; return c.population/c.flow - stats.Or(c.response, time) }, 0), time
	case models.Users, models.Jobs:
		return g.median(func(s state) float64 {
			c := s.cycles[a.Owner]
			return c.flow * (stats.Or(c.response, time) + stats.Or(c.think, time))
		}, 2), 0
	case models.Rate: // at which stated demands give the utilization that was seen
		for _, r := range g.Base.Resources {
			if work := addr.Work(g.Base.Workload(a.Owner), r.Name); !g.IsFree(work) && g.Base.Value(work).Number > 0 && g.data.Metered(&r) {
				return g.median(func(s state) float64 { return s.busy(r.Name) / g.Base.Value(work).Number }, 1) / float64(len(g.Base.Workloads)), 0
			}
		}
		return 0.5 / time, 0
	case models.Speed, models.TotalSpeed: // likewise
		if !slices.ContainsFunc(g.Free, func(b models.Address) bool { return addr.IsWork(b) && b.At == a.Owner }) {
			return g.median(func(s state) float64 { return g.statedAt(s, a.Owner) / s.busy(a.Owner) }, 1), 0
		}
		return 1, 0
	}
	info := a.Field.Info()
	return info.Default.Number, cmp.Or(info.Typical, info.Default.Number, 1)
}
