// Package bounds says what a whole range of configurations can do at best, so
// that a search can pass over it without solving each one.
package bounds

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models"
)

// A Target is a limit on a resolved measure.
type Target struct {
	Measure models.Address
	AtLeast bool
	Limit   float64
}

// An Envelope bounds the measures of every site that keeps up, meets some
// targets, and has each setting between those of two sites. It uses only the
// utilization law and Little's law, which hold whatever the scheduling.
// Source: Denning and Buzen, Computing Surveys 10(3), 1978.
type Envelope struct {
	low, high *models.Site
	slack     float64 // 1 plus the share by which a solver may break the laws
	flows     []flow
	stations  []station
}

// A flow bounds one workload.
type flow struct {
	work        []float64 // by resource: the least unit-seconds that a job takes there
	service     float64   // the least response, with no waiting at all
	least, most float64   // throughput
}

// A station bounds one resource, in units kept busy.
type station struct {
	capacity, background float64
	busy                 float64 // the least, with the background
}

// Between finds the envelope of the sites from low to high, which must not be
// [Unknown], and must agree on every [Categorical] setting.
func Between(low, high *models.Site, targets []Target, margin float64) *Envelope {
	e := &Envelope{low, high, 1 + margin, make([]flow, len(low.Workloads)), make([]station, len(low.Resources))}
	for k := range e.stations {
		e.stations[k] = e.station(k, targets)
	}
	for c := range e.flows {
		f := &e.flows[c]
		f.work, f.service = leastWork(&low.Workloads[c], high)
		f.least = e.leastThroughput(c, targets)
		for k, work := range f.work {
			e.stations[k].busy += f.least * work
		}
	}
	for c := range e.flows {
		e.flows[c].most = e.mostThroughput(c)
	}
	return e
}

func (e *Envelope) station(k int, targets []Target) station {
	low, high := &e.low.Resources[k], &e.high.Resources[k]
	s := station{capacity: float64(high.Units())}
	if low.Background != nil {
		s.background = float64(low.Copies()) * *low.Background / speedAt(e.high, high)
		s.busy = s.background
	}
	switch {
	case low.Kind == models.Delay || len(low.Rates) > 0:
		s.capacity = math.Inf(1)
		return s
	case !low.Unpooled && low.Kind != models.Lock && !hostsLock(e.low, low):
		s.capacity = max(1, s.capacity/(1+low.Contention*(s.capacity-1)))
	}
	s.capacity = min(float64(high.Copies())*s.capacity, Capacity(high))
	for _, t := range targets {
		if !t.AtLeast && t.Measure == (models.Address{Owner: low.Name, Field: models.Utilization}) {
			s.capacity = min(s.capacity, t.Limit*Capacity(high))
		}
	}
	s.capacity *= e.slack
	return s
}

// Capacity is the units that a resource can keep busy in the long run, over all its replicas.
func Capacity(r *models.Resource) float64 { return float64(r.Copies()) * r.OwnUnits() }

// leastWork counts nothing for a workload with routing, whose demands the site does not state.
func leastWork(w *models.Workload, fastest *models.Site) (work []float64, service float64) {
	work, times := make([]float64, len(fastest.Resources)), make([]float64, len(fastest.Resources))
	for k := range fastest.Resources {
		r := &fastest.Resources[k]
		demand := w.Demands[r.Name] / speedAt(fastest, r)
		work[k] += demand
		pace := fastestPace(r)
		if r.Processor != "" {
			host := named(fastest, r.Processor)
			work[host] += demand
			pace *= fastestPace(&fastest.Resources[host])
		}
		times[k] = demand / pace
	}
	return work, criticalPath(fastest, w, times)
}

// fastestPace is the most that one job can get of a resource, where a unit gives 1.
func fastestPace(r *models.Resource) float64 {
	if len(r.Rates) > 0 {
		return max(1, slices.Max(r.Rates))
	}
	return 1
}

func (e *Envelope) leastThroughput(c int, targets []Target) float64 {
	w := &e.low.Workloads[c]
	if w.Class == models.Transaction {
		return w.Rate
	}
	var least float64
	for _, t := range targets {
		switch f := t.Measure.Field; {
		case e.workload(t.Measure) != c:
		case t.AtLeast && f == models.Throughput:
			least = max(least, t.Limit)
		case !t.AtLeast && e.boundsMean(f) && t.Limit > 0:
			least = max(least, math.Floor(population(w))/(think(&e.high.Workloads[c])+t.Limit))
		}
	}
	return least / e.slack
}

// boundsMean reports whether a measure is never below the mean response.
func (e *Envelope) boundsMean(f models.Field) bool {
	return f == models.Response || isUpperPercentile(f) && featuresOf(e.high).only(lightTailed)
}

func (e *Envelope) mostThroughput(c int) float64 {
	f, w := &e.flows[c], &e.high.Workloads[c]
	most := w.Rate
	if w.Class != models.Transaction {
		most = e.slack * population(w) / (think(&e.low.Workloads[c]) + f.service + math.SmallestNonzeroFloat64)
	}
	if w.MaxMPL > 0 {
		most = min(most, e.slack*float64(w.MaxMPL)/f.service)
	}
	for k, work := range f.work {
		if work > 0 {
			most = min(most, f.least+(e.stations[k].capacity-e.stations[k].busy)/work)
		}
	}
	return most
}

// Empty reports whether no site in the range can both keep up and meet the targets.
func (e *Envelope) Empty() bool {
	return slices.ContainsFunc(e.stations, func(s station) bool { return s.busy > s.capacity }) ||
		slices.ContainsFunc(e.flows, func(f flow) bool { return f.least > f.most })
}

// Least is a floor on a resolved measure.
func (e *Envelope) Least(a models.Address) float64 {
	switch k := resourceIndex(e.high, a.Owner); {
	case k >= 0:
		if a.Field == models.Utilization && len(e.high.Resources[k].Rates) == 0 {
			return e.stations[k].busy / Capacity(&e.high.Resources[k]) / e.slack
		}
	case a.Field == models.Throughput:
		var sum float64
		for c := range e.flows {
			if a.Owner == "" || e.workload(a) == c {
				sum += e.flows[c].least
			}
		}
		return sum
	case e.boundsMean(a.Field):
		least := math.Inf(1)
		for c := range e.flows {
			if a.Owner == "" || e.workload(a) == c {
				least = min(least, e.leastResponse(c))
			}
		}
		return least
	}
	return 0
}

func (e *Envelope) leastResponse(c int) float64 {
	least := e.flows[c].service / e.slack
	if w := &e.low.Workloads[c]; w.Class != models.Transaction && e.flows[c].most > 0 {
		least = max(least, math.Floor(population(w))/e.flows[c].most-think(&e.high.Workloads[c]))
	}
	return least
}

// Most is a ceiling on a resolved measure.
func (e *Envelope) Most(a models.Address) float64 {
	switch {
	case a.Field != models.Throughput || resourceIndex(e.high, a.Owner) >= 0:
		return math.Inf(1)
	case e.workload(a) >= 0:
		return e.flows[e.workload(a)].most
	}
	most := math.Inf(1)
	for k := range e.stations {
		most = min(most, e.mostThrough(k))
	}
	return most
}

// mostThrough is the total throughput when a resource's spare capacity goes to the lightest jobs first.
func (e *Envelope) mostThrough(k int) float64 {
	flows := slices.SortedStableFunc(slices.Values(e.flows), func(f, g flow) int { return cmp.Compare(f.work[k], g.work[k]) })
	spare, total := e.stations[k].capacity-e.stations[k].busy, 0.0
	for _, f := range flows {
		more := f.most - f.least
		if f.work[k] > 0 && !math.IsInf(spare, 1) {
			more = min(more, spare/f.work[k])
			spare -= more * f.work[k]
		}
		total += f.least + more
	}
	return total
}

// workload is the index of the one workload that a measure is of, or -1.
func (e *Envelope) workload(a models.Address) int {
	if a.Owner == "" && len(e.flows) == 1 {
		return 0
	}
	return slices.IndexFunc(e.low.Workloads, func(w models.Workload) bool { return w.Name == a.Owner })
}

// Service is the least time that a job of the workload takes, with no waiting at all.
func Service(site *models.Site, w *models.Workload) float64 {
	_, service := leastWork(w, site)
	return service
}

// Unhindered is the workload's throughput if no job ever waited.
func Unhindered(site *models.Site, w *models.Workload) float64 {
	if w.Class == models.Transaction {
		return w.Rate
	}
	return population(w) / (think(w) + Service(site, w))
}

// Offered is, for each resource, the units that would be busy if no job ever waited.
func Offered(site *models.Site) []float64 {
	offered := make([]float64, len(site.Resources))
	for c := range site.Workloads {
		w := &site.Workloads[c]
		work, service := leastWork(w, site)
		if service > 0 {
			floats.AddScaled(offered, Unhindered(site, w), work)
		}
	}
	return offered
}

func population(w *models.Workload) float64 {
	if w.Class == models.Batch {
		return w.Jobs
	}
	return w.Users
}

func think(w *models.Workload) float64 {
	if w.Class == models.Timesharing {
		return w.Think
	}
	return 0
}

// speedAt is what divides the demands at a resource.
func speedAt(site *models.Site, r *models.Resource) float64 {
	if r.Processor != "" {
		return r.UnitSpeed() * site.Resource(r.Processor).UnitSpeed()
	}
	return r.UnitSpeed()
}

func resourceIndex(site *models.Site, name string) int {
	return slices.IndexFunc(site.Resources, func(r models.Resource) bool { return r.Name == name })
}

func hostsLock(site *models.Site, r *models.Resource) bool {
	return slices.ContainsFunc(site.Resources, func(lock models.Resource) bool {
		return lock.Processor != "" && site.Resource(lock.Processor).Name == r.Name
	})
}
