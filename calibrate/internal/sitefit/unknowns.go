package sitefit

import (
	"context"
	"fmt"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// maxParameters keeps a fit within about a minute.
const maxParameters = 400

// sortUnknowns decides which unknowns are given by the rows, which are fitted and
// which nothing measures. It adds those that are calibrated unless stated.
func (f *fitter) sortUnknowns(context.Context) error {
	var placeholders []models.Setting
	for _, a := range f.Site.Unknowns() {
		a, err := f.Site.Resolve(a)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(placeholders, func(s models.Setting) bool { return s.Address == a }) {
			continue
		}
		placeholder := a.Set(1)
		switch {
		case f.isGiven(a):
			f.given, placeholder = append(f.given, a), f.latest(a)
		case isWork(a) && !f.showsWork(a):
			f.unused, placeholder = append(f.unused, a), a.Set(0)
		case !isFittable(a.Field):
			return fmt.Errorf("%s cannot be found from measurements; give it a value", a)
		default:
			f.free = append(f.free, a)
		}
		placeholders = append(placeholders, placeholder)
	}
	var err error
	if f.base, err = f.Site.With(placeholders...); err != nil {
		return err
	}
	if err := f.checkWorkloads(); err != nil {
		return err
	}
	if err := f.checkSaturation(); err != nil {
		return err
	}
	f.addUnstated()
	if len(f.free) > maxParameters {
		return fmt.Errorf("%d parameters are unknown, and the limit is %d; merge workloads, or state the demands that are 0", len(f.free), maxParameters)
	}
	f.timeless = !f.showsTime() && slices.ContainsFunc(f.free, isWork)
	return nil
}

func isFittable(field models.Field) bool {
	return !slices.Contains([]models.Field{
		models.CostFixed, models.CostPerUnit, models.CostPerSpeed, models.CostPerMPL, models.Pooled, models.LockStrategy,
	}, field)
}

func (f *fitter) isFree(a models.Address) bool { return slices.Contains(f.free, a) }

// isGiven reports whether every row says what a was.
func (f *fitter) isGiven(a models.Address) bool {
	flow := f.flows[a.Owner]
	switch {
	case a.Field == models.Rate && flow.byRow != nil, a.Field == models.Users && flow.followed:
		return true
	case table.IsLoad(a.Field):
		return len(present(f.Column(a), f.rows)) == len(f.rows)
	}
	return !slices.ContainsFunc(f.Setups, func(s table.Setup) bool { return !sets(s.Settings, a) })
}

func sets(settings []models.Setting, a models.Address) bool {
	return slices.ContainsFunc(settings, func(s models.Setting) bool { return s.Address == a })
}

// latest is the value of a given address in the last row.
func (f *fitter) latest(a models.Address) models.Setting {
	row := f.rows[len(f.rows)-1]
	if table.IsLoad(a.Field) {
		return a.Set(known(f.loadAt(row, a), 0))
	}
	return models.Setting{Address: a, Value: f.SiteOf(row).Value(a)}
}

// showsWork reports whether anything measured depends on a demand.
func (f *fitter) showsWork(a models.Address) bool {
	r := f.Site.Resource(a.At)
	return !f.isIdle(a.Owner) && (f.isWatched(r.Name) || f.isWatched(r.Processor) || f.isTimed(a.Owner))
}

// isIdle reports whether the workload completed nothing in any row.
func (f *fitter) isIdle(workload string) bool {
	flow := f.flows[workload].byRow
	return flow != nil && !slices.ContainsFunc(f.rows, func(row int) bool { return flow[row] != 0 })
}

func (f *fitter) isWatched(resource string) bool {
	r := f.Site.Resource(resource)
	return r != nil && (f.Has(r.Name, models.Queue) ||
		r.Kind != models.Delay && (f.Has(r.Name, models.Utilization) || f.Has(r.Name, models.Useful)))
}

// isTimed reports whether the measurements depend on the workload's response time.
func (f *fitter) isTimed(workload string) bool {
	if f.Class(f.rows[0], workload) != models.Transaction && !f.flows[workload].followed {
		return true // its jobs come back as fast as they are answered
	}
	return f.Has("", models.Response) || slices.ContainsFunc(f.Measures, func(a models.Address) bool {
		return a.Owner == workload && (a.Field == models.Response || a.Field == models.Active || a.Field.IsPercentile())
	})
}

// showsTime reports whether anything fixes the scale of time.
func (f *fitter) showsTime() bool {
	if slices.ContainsFunc(f.Measures, func(a models.Address) bool {
		return a.Field == models.Throughput || a.Field == models.Response || a.Field.IsPercentile()
	}) {
		return true
	}
	for i := range f.Site.Workloads {
		w := &f.Site.Workloads[i]
		if f.flows[w.Name].byRow != nil || f.Ran(f.rows[0], w.Name, models.Think) > 0 || f.statedWork(w) > 0 {
			return true
		}
	}
	return false
}

// statedWork sums the workload's demands that need no calibration.
func (f *fitter) statedWork(w *models.Workload) float64 {
	var sum float64
	for i := range f.Site.Resources {
		if a := workAt(w, f.Site.Resources[i].Name); !f.isFree(a) {
			sum += f.base.Value(a).Number
		}
	}
	return sum
}

// checkWorkloads refuses a workload that lacks a column, and warns of demands
// that nothing measures. Those may be 0 only if the site did not ask for them by name.
func (f *fitter) checkWorkloads() error {
	var resources []string
	for _, a := range f.unused {
		w, idle := f.Site.Workload(a.Owner), f.isIdle(a.Owner)
		switch {
		case idle && !slices.Contains(f.given, address(w.Name, models.Rate)):
			return fmt.Errorf("no request of %s was measured, so its demands cannot be found; check its match, or state its demands", w.Name)
		case idle:
		case w.Demands != nil || w.Routing != nil || !slices.ContainsFunc(f.free, func(b models.Address) bool { return isWork(b) && b.Owner == w.Name }):
			return fmt.Errorf("nothing that was measured depends on %s; add a column %s to the measurements, or state the value", a, f.columnsFor(a))
		case !slices.Contains(resources, a.At):
			resources = append(resources, a.At)
			f.warn("nothing that was measured shows the time spent at %s, so it is taken as 0 and response times may be too low; add a column %s", a.At, f.columnsFor(a))
		}
	}
	for i := range f.Site.Workloads {
		w := &f.Site.Workloads[i]
		switch {
		case f.isIdle(w.Name):
			f.warn("no request of %s was measured; check its match, or measure a period in which it runs", w.Name)
		case f.isFree(address(w.Name, models.Rate)) && f.statedWork(w) == 0:
			return fmt.Errorf("the measurements have no %s, so neither its rate nor its demands can be found; add that column, or an access log", address(w.Name, models.Throughput))
		}
	}
	return nil
}

// columnsFor names the measures that would show a demand.
func (f *fitter) columnsFor(a models.Address) string {
	response := address(a.Owner, models.Response).String()
	if f.Site.Resource(a.At).Kind == models.Delay {
		return response
	}
	return address(a.At, models.Utilization).String() + " or " + response
}

// isAlwaysSaturated reports whether too few intervals had room to spare for the
// workloads' own work to be told from any other.
func (f *fitter) isAlwaysSaturated(resource string) bool {
	cells := present(f.Column(address(resource, models.Utilization)), f.rows)
	all, spare := len(cells), len(slices.DeleteFunc(cells, func(u float64) bool { return u >= saturated }))
	return f.series && 2*spare < all && spare < f.fewestIntervals()
}

// fewestIntervals leaves two over what a regression on the flows and a background uses up.
func (f *fitter) fewestIntervals() int { return len(f.Site.Workloads) + 3 }

// checkSaturation refuses to find the demands of arrivals at a resource that was always
// saturated. Users or jobs may well keep it so, and are then charged with all its work.
func (f *fitter) checkSaturation() error {
	for i := range f.Site.Resources {
		r := &f.Site.Resources[i]
		j := slices.IndexFunc(f.free, func(a models.Address) bool { return isWork(a) && a.At == r.Name })
		switch {
		case j < 0 || r.Background != nil || !f.isAlwaysSaturated(r.Name):
		case f.Class(f.rows[0], f.free[j].Owner) == models.Transaction:
			return fmt.Errorf("%s was saturated in nearly every interval, so the requests' work cannot be told from other work; measure a period with room to spare, or state its background in a site file", r.Name)
		default:
			f.warn("%s was saturated in nearly every interval, so all its work is charged to the workloads; if other work ran, state its background", r.Name)
		}
	}
	return nil
}

// addUnstated frees the fields that are calibrated where the measurements show them.
func (f *fitter) addUnstated() {
	add := func(a models.Address) {
		if !f.isFree(a) && !f.isGiven(a) {
			f.free = append(f.free, a)
		}
	}
	for i := range f.Site.Resources {
		r := &f.Site.Resources[i]
		if r.Kind == models.Delay || !f.Has(r.Name, models.Utilization) {
			continue
		}
		if r.Eta == 0 && f.Has(r.Name, models.Useful) {
			add(address(r.Name, models.Eta))
		}
		if r.Background == nil && f.series && f.flowsAreMeasured(r.Name) && !f.isAlwaysSaturated(r.Name) {
			add(address(r.Name, models.Background))
		}
	}
}

// uses reports whether the workload may have work at the resource.
func (f *fitter) uses(w *models.Workload, resource string) bool {
	return f.base.Value(workAt(w, resource)).Number > 0
}

// flowsAreMeasured reports whether all work at the resource was counted.
func (f *fitter) flowsAreMeasured(resource string) bool {
	for i := range f.Site.Workloads {
		w := &f.Site.Workloads[i]
		if flow := f.flows[w.Name]; f.uses(w, resource) && (flow.byRow == nil || flow.assumed) {
			return false
		}
	}
	return true
}
