package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
)

// A reading is one way to complete a question that leaves something unsaid.
type reading struct {
	question Question
	ensemble *models.Ensemble
	notes    []string
	mostLoad bool // ties go to the larger settings
}

const maxChosenSpace = 1e8

// readings lists the complete questions to try, until one has an answer.
func readings(e *models.Ensemble, q Question) []reading {
	var all []reading
	load, hasLoad := loadRange(e)
	switch hasLoad = hasLoad && !q.fixes(load.Address); {
	case len(q.Search) > 0 || len(q.Machines) > 0 || len(q.Balance) > 0:
		all = []reading{{question: q, ensemble: e}}
	case hasLoad && q.seeksThroughput():
		all = []reading{withRanges(e, q, load)}
	case hasLoad && q.AnyLoad && q.Growth == nil && (load.Address.Field != models.Rate || machineStandsIn(e)):
		all = []reading{withRanges(e, q, load)}
		if slices.ContainsFunc(q.Targets, isThroughputFloor) {
			load.To *= 4
			all = append(all, withCapacityRanges(e, q, load))
		}
	default:
		all = []reading{withCapacityRanges(e, q)}
	}
	for i := range all {
		all[i].chooseObjective()
	}
	return all
}

// machineStandsIn reports whether even the first resource went unmeasured, so that nothing is known to be for sale.
func machineStandsIn(e *models.Ensemble) bool {
	return slices.Contains(e.StandIns, e.Site.Resources[0].Name)
}

func (q *Question) fixes(a models.Address) bool {
	return slices.ContainsFunc(q.Fixed, func(fixed models.Address) bool { return overrides(fixed, a) })
}

func isThroughputFloor(t Target) bool { return t.AtLeast && t.Measure.Field == models.Throughput }

func (q *Question) seeksThroughput() bool {
	return q.Objective.Maximize && q.Objective.Measure.Field == models.Throughput && !slices.ContainsFunc(q.Targets, Target.isBudget)
}

// chooseObjective takes a search of nothing but load to ask for the most load, not the least.
func (r *reading) chooseObjective() {
	q := &r.question
	if q.Objective.Measure.Field != "" {
		return
	}
	q.Objective = Objective{Measure: models.Address{Field: models.Cost}}
	isOther := func(r models.Range) bool { return !isLoad(r.Address.Field) }
	if len(q.Search) > 0 && len(q.Machines) <= 1 && !slices.ContainsFunc(q.Search, isOther) &&
		!slices.ContainsFunc(q.Targets, isThroughputFloor) && !r.ensemble.Timeless {
		q.Objective = Objective{Measure: models.Address{Field: models.Throughput}, Maximize: true}
		r.mostLoad = !slices.ContainsFunc(q.Search, func(r models.Range) bool { return r.Address.Field == models.Jobs })
		r.notes = append(r.notes, "Only the load is searched, so the objective is the most throughput that meets the targets.")
	}
}

// loadRange spans the load of a site's one workload, from idle to well past saturation.
func loadRange(e *models.Ensemble) (models.Range, bool) {
	if len(e.Site.Workloads) != 1 {
		return models.Range{}, false
	}
	w := &e.Site.Workloads[0]
	a := loadOf(w)
	now := e.Site.Value(a).Number
	reach := 4.0
	if load := busiest(e.Site); load > 0 {
		reach = 1 / load
	}
	if w.Class == models.Transaction {
		return models.Range{Address: a, From: roundTo(now*reach/1000, 1), To: roundTo(now*reach*2, 1)}, now > 0
	}
	top := 2 * max(now, now*reach, 8)
	for _, span := range e.Measured {
		if span.Address == a { // a load test says little about what lies far beyond it
			top = 2 * span.High
		}
	}
	return models.Range{Address: a, From: 1, To: math.Ceil(min(top, 20_000))}, true
}

func loadOf(w *models.Workload) models.Address {
	fields := map[models.Class]models.Field{models.Transaction: models.Rate, models.Timesharing: models.Users, models.Batch: models.Jobs}
	return models.Address{Owner: w.Name, Field: fields[w.Class]}
}

// busiest is the greatest share of a resource's capacity that the site's load asks for.
func busiest(site *models.Site) float64 {
	var most float64
	for k, offered := range bounds.Offered(site) {
		if r := &site.Resources[k]; r.Kind != models.Delay {
			most = max(most, offered/float64(r.Units()))
		}
	}
	return most
}

// withCapacityRanges searches whatever has a price. If nothing has, a unit of
// any processor or channel counts as 1. Nobody can buy a stand-in, unless it is
// the first resource and so stands for the machine.
func withCapacityRanges(e *models.Ensemble, q Question, others ...models.Range) reading {
	var notes []string
	if len(pricedRanges(e.Site, &q)) == 0 && e.Site.Cost() == 0 {
		var prices []models.Setting
		for i := range e.Site.Resources {
			if r := &e.Site.Resources[i]; (r.Kind == models.Processor || r.Kind == models.Channel) && (i == 0 || !slices.Contains(e.StandIns, r.Name)) {
				prices = append(prices, models.Address{Owner: r.Name, Field: models.CostPerUnit}.Set(1))
			}
		}
		if priced, err := e.With(prices...); err == nil && len(prices) > 0 {
			e, notes = priced, []string{"Nothing has a price, so each unit of a processor or channel costs 1."}
		}
	}
	ranges := pricedRanges(e.Site, &q)
	for i := range e.Site.Workloads {
		if w := &e.Site.Workloads[i]; len(ranges) == 0 && w.MaxMPL > 0 {
			ranges = append(ranges, memoryRange(w))
		}
	}
	r := withRanges(e, q, append(ranges, others...)...)
	r.notes = append(r.notes, notes...)
	return r
}

// pricedRanges puts the busiest resources first, and leaves out the rest of a very large site.
func pricedRanges(site *models.Site, q *Question) []models.Range {
	offered := mostOffered(site, q)
	order := make([]int, len(site.Resources))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(j, k int) int {
		return cmp.Compare(offered[k]/float64(site.Resources[k].Units()), offered[j]/float64(site.Resources[j].Units()))
	})
	var ranges []models.Range
	space := 1.0
	add := func(r models.Range) {
		if space *= r.To; space <= maxChosenSpace {
			ranges = append(ranges, r)
		}
	}
	for _, k := range order {
		if r := &site.Resources[k]; r.Kind != models.Delay && r.Price.PerUnit+r.Price.PerSpeed > 0 {
			top := min(max(16, 4*float64(r.Units()), math.Ceil(4*offered[k])), 50_000)
			add(models.Range{Address: models.Address{Owner: r.Name, Field: models.Count}, From: 1, To: top})
		}
	}
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.PricePerMPL > 0 && (w.MaxMPL > 0 || w.Class == models.Batch) {
			add(memoryRange(w))
		}
	}
	return ranges
}

func memoryRange(w *models.Workload) models.Range {
	a, now := models.Address{Owner: w.Name, Field: models.MaxMPL}, float64(w.MaxMPL)
	if w.MaxMPL == 0 {
		a.Field, now = models.Jobs, w.Jobs
	}
	return models.Range{Address: a, From: 1, To: min(max(64, math.Ceil(4*now)), 50_000)}
}

// mostOffered is the units of each resource that the heaviest scenario asks for, after all growth.
func mostOffered(site *models.Site, q *Question) []float64 {
	most := bounds.Offered(site)
	for _, scenario := range q.Scenarios {
		if changed, err := site.With(scenario.Set...); err == nil {
			for k, offered := range bounds.Offered(changed) {
				most[k] = max(most[k], offered)
			}
		}
	}
	if g := q.Growth; g != nil {
		for k := range most {
			most[k] *= max(1, g.factor(g.Horizon))
		}
	}
	return most
}

func withRanges(e *models.Ensemble, q Question, ranges ...models.Range) reading {
	ranges = slices.DeleteFunc(ranges, func(r models.Range) bool { return q.fixes(r.Address) })
	q.Search = ranges
	if len(ranges) == 0 {
		return reading{question: q, ensemble: e, notes: []string{"There is nothing to search, so this one configuration is judged."}}
	}
	spans := make([]string, len(ranges))
	for i, r := range ranges {
		spans[i] = fmt.Sprintf("%s from %s to %s", r.Address, r.Address.Field.Format(r.From), r.Address.Field.Format(r.To))
	}
	note := "No search was given, so this tries " + strings.Join(spans, ", ") + "."
	return reading{question: q, ensemble: e, notes: []string{note}}
}
