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

// A problem is a question that leaves nothing unsaid, and the system that it is about.
type problem struct {
	question Question
	ensemble *models.Ensemble
	notes    models.Diagnostics // on what was chosen for it
	mostLoad bool               // ties go to the larger settings

	// effort is the nodes that a proof may open, where ranges were chosen that are often too many for one; 0 selects mainEffort.
	effort int

	withLog  bool // each case is also replayed
	isBursty bool // the ensemble has been made smooth
}

// The extent of the ranges that are chosen, all by judgement.
const (
	defaultReach   = 4      // times what is there or needed, for a count or a memory, and for a load that keeps nothing busy
	loadReach      = 2      // times the load that saturates, or the most that was measured
	idleShare      = 1000   // a rate starts at one such part of the rate that saturates
	leastTopCount  = 16     // units
	leastTopMemory = 64     // jobs
	leastTopUsers  = 16     // users or jobs
	mostUsers      = 20_000 // likewise
	mostValues     = 50_000 // of a count or a memory
	maxChosenSpace = 1e8    // configurations
)

// complete lists the problems that a question may mean, to be tried until one has an answer.
func complete(e *models.Ensemble, q Question) (all []problem) {
	load, hasLoad := loadRange(e)
	seeksThroughput := q.Objective.Maximize && q.Objective.Measure.Field == models.Throughput && !slices.ContainsFunc(q.Targets, Target.isBudget)
	nothingForSale := len(e.Site.Resources) > 0 && slices.Contains(e.StandIns, e.Site.Resources[0].Name) // even the machine went unmeasured
	switch hasLoad = hasLoad && !q.fixes(load.Address); {
	case len(q.Search) > 0 || len(q.Machines) > 0 || len(q.Balance) > 0:
		all = []problem{{question: q, ensemble: e}}
		if q.searchesAutoscaler() && len(q.Machines) == 0 { // or every target would cost the same
			all[0].ensemble, all[0].notes = withPrices(e, &q)
		}
	case hasLoad && seeksThroughput:
		all = []problem{withLoadRange(e, q, load)}
	case hasLoad && q.AnyLoad && q.Growth == nil && (load.Address.Field != models.Rate || nothingForSale):
		all = []problem{withLoadRange(e, q, load)}
		if slices.ContainsFunc(q.Targets, isThroughputFloor) {
			load.To *= defaultReach
			all = append(all, withCapacityRanges(e, q, load))
		}
	default:
		all = []problem{withCapacityRanges(e, q)}
	}
	for i := range all {
		all[i] = all[i].withObjective()
	}
	return all
}

// withObjective takes a search of nothing but load to ask for the most load, not the least.
func (p problem) withObjective() problem {
	q := &p.question
	if q.Objective.Measure.Field != "" {
		return p
	}
	q.Objective = Objective{Measure: models.Address{Field: models.Cost}}
	isOther := func(r models.Range) bool { return !isLoad(r.Address.Field) }
	if len(q.Search) > 0 && len(q.Machines) <= 1 && !slices.ContainsFunc(q.Search, isOther) &&
		!slices.ContainsFunc(q.Targets, isThroughputFloor) && !p.ensemble.Timeless {
		q.Objective, p.mostLoad = Objective{Measure: models.Address{Field: models.Throughput}, Maximize: true}, onlyOffered(q.Search)
		p.notes = p.notes.With(models.Notef("default-objective", "Only the load is searched, so the objective is the most throughput that meets the targets."))
	}
	return p
}

// loadRange spans the load of a site's one workload, from idle to well past saturation.
func loadRange(e *models.Ensemble) (models.Range, bool) {
	if len(e.Site.Workloads) != 1 {
		return models.Range{}, false
	}
	w := &e.Site.Workloads[0]
	a := loadOf(w)
	now := e.Site.Value(a).Number
	reach := float64(defaultReach)
	if load := busiest(e.Site); load > 0 {
		reach = 1 / load
	}
	if w.Class == models.Transaction {
		return models.Range{Address: a, From: roundTo(now*reach/idleShare, 1), To: roundTo(now*reach*loadReach, 1)}, now > 0
	}
	top := max(loadReach*max(now, now*reach), leastTopUsers)
	for _, span := range e.Measured {
		if span.Address == a { // a load test says little about what lies far beyond it
			top = loadReach * span.High
		}
	}
	return models.Range{Address: a, From: 1, To: math.Ceil(min(top, mostUsers))}, true
}

// withLoadRange searches the load alone. If requests failed with more users than the most that
// were served, it stops at those, since no model tells where between the two the failures begin.
func withLoadRange(e *models.Ensemble, q Question, load models.Range) problem {
	served, failed := servedAndFailed(e, load.Address)
	if load.Address.Field == models.Rate || served < 1 || failed <= served || math.IsInf(failed, 1) {
		return withRanges(e, q, load)
	}
	load.To = math.Ceil(served)
	p := withRanges(e, q, load)
	p.notes = p.notes.With(models.Notef("default-ranges", "The range ends there because requests failed with %s, the next load that was measured.", load.Address.Set(failed)))
	return p
}

// servedAndFailed is the most load that was measured to be served, and the least that overloaded no less capacity than the site has.
func servedAndFailed(e *models.Ensemble, load models.Address) (served, failed float64) {
	if failed = math.Inf(1); e.Evidence == nil {
		return 0, failed
	}
	for _, point := range e.Evidence.Points {
		measured, err := e.Evidence.Site.With(point.Settings...)
		if err != nil {
			continue
		}
		level := measured.Value(load).Number
		if !point.Overloaded {
			served = max(served, level)
		} else if asked, err := e.Site.With(load.Set(level)); err == nil && asked.IsNoEasierThan(measured) {
			failed = min(failed, level)
		}
	}
	return served, failed
}

// busiest is the greatest share of a resource's capacity that the site's load asks for.
func busiest(site *models.Site) float64 {
	var most float64
	for k, offered := range bounds.Offered(site) {
		if r := &site.Resources[k]; r.Kind != models.Delay {
			most = max(most, offered/bounds.Capacity(r))
		}
	}
	return most
}

// withPrices lets a unit of any processor or channel count as 1, if nothing has a price. Nobody
// can buy a stand-in, unless it is the first resource and so stands for the machine.
func withPrices(e *models.Ensemble, q *Question) (*models.Ensemble, models.Diagnostics) {
	if len(pricedRanges(e.Site, q)) > 0 || e.Site.Cost() > 0 {
		return e, nil
	}
	var prices []models.Setting
	for i := range e.Site.Resources {
		if r := &e.Site.Resources[i]; (r.Kind == models.Processor || r.Kind == models.Channel) && (i == 0 || !slices.Contains(e.StandIns, r.Name)) {
			prices = append(prices, models.Address{Owner: r.Name, Field: models.CostPerUnit}.Set(1))
		}
	}
	if priced, err := e.With(prices...); err == nil && len(prices) > 0 {
		return priced, models.Diagnostics{models.Notef("default-prices", "Nothing has a price, so each unit of a processor or channel costs 1.")}
	}
	return e, nil
}

// withCapacityRanges searches whatever has a price.
func withCapacityRanges(e *models.Ensemble, q Question, others ...models.Range) problem {
	e, notes := withPrices(e, &q)
	ranges := pricedRanges(e.Site, &q)
	for i := range e.Site.Workloads {
		if w := &e.Site.Workloads[i]; len(ranges) == 0 && w.MaxMPL > 0 {
			ranges = append(ranges, memoryRange(w))
		}
	}
	most, effort := maxChosenSpace, 0
	if hasScaled(e.Site) {
		most, effort = maxSpace, serviceEffort/len(e.Site.Resources)
	}
	for _, r := range others {
		most = min(most, maxSpace/max(r.To, mostSteps+1))
	}
	ranges, left := fitting(slices.DeleteFunc(ranges, func(r models.Range) bool { return q.fixes(r.Address) }), most)
	p := withRanges(e, q, append(ranges, others...)...)
	p.notes, p.effort = p.notes.With(notes...).With(left...), effort
	return p
}

// pricedRanges puts the busiest resources first.
func pricedRanges(site *models.Site, q *Question) (ranges []models.Range) {
	offered := mostOffered(site, q)
	order := make([]int, len(site.Resources))
	for k := range order {
		if order[k] = k; site.Resources[k].Kind == models.Delay {
			offered[k] = 0
		}
	}
	slices.SortStableFunc(order, func(j, k int) int {
		return cmp.Compare(offered[k]/bounds.Capacity(&site.Resources[k]), offered[j]/bounds.Capacity(&site.Resources[j]))
	})
	for _, k := range order {
		r := &site.Resources[k]
		if ranges = append(ranges, capacityRanges(r, offered[k])...); r.Price.PerMPL > 0 && r.MaxMPL > 0 {
			ranges = append(ranges, placesRange(models.Address{Owner: r.Name, Field: models.MaxMPL}, float64(r.MaxMPL)))
		}
	}
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.PricePerMPL > 0 && (w.MaxMPL > 0 || w.Class == models.Batch) {
			ranges = append(ranges, memoryRange(w))
		}
	}
	return ranges
}

// fitting keeps the ranges that fit a space, and warns of the others. Sizes are the first to go, and then the last ranges.
func fitting(ranges []models.Range, most float64) ([]models.Range, models.Diagnostics) {
	space, isLeft := 1.0, map[models.Address]bool{}
	for _, sizes := range []bool{false, true} {
		for _, r := range ranges {
			if isSize(r.Address.Field) == sizes {
				space *= max(r.To, float64(len(r.List)))
				isLeft[r.Address] = space > most
			}
		}
	}
	var kept []models.Range
	var left []string
	for _, r := range ranges {
		if isLeft[r.Address] {
			left = append(left, r.Address.String())
		} else {
			kept = append(kept, r)
		}
	}
	if left == nil {
		return kept, nil
	}
	return kept, models.Diagnostics{models.Warnf("not-searched",
		"the site is too large to search all at once, so these stay as they are, and a cheaper plan may exist: %s; search them next, with --search", strings.Join(left, ", "))}
}

func memoryRange(w *models.Workload) models.Range {
	a, now := models.Address{Owner: w.Name, Field: models.MaxMPL}, float64(w.MaxMPL)
	if w.MaxMPL == 0 {
		a.Field, now = models.Jobs, w.Jobs
	}
	return placesRange(a, now)
}

func placesRange(a models.Address, now float64) models.Range {
	return models.Range{Address: a, From: 1, To: min(max(leastTopMemory, math.Ceil(defaultReach*now)), mostValues)}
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

func withRanges(e *models.Ensemble, q Question, ranges ...models.Range) problem {
	q.Search = slices.DeleteFunc(ranges, func(r models.Range) bool { return q.fixes(r.Address) })
	var spans []string
	for _, r := range q.Search {
		if n := len(r.List); n > 0 {
			r.From, r.To = r.List[0].Number, r.List[n-1].Number
		}
		spans = append(spans, fmt.Sprintf("%s from %s to %s", r.Address, r.Address.Field.Format(r.From), r.Address.Field.Format(r.To)))
	}
	note := models.Notef("default-ranges", "No search was given, so this tries %s.", strings.Join(spans, ", "))
	if len(spans) == 0 {
		note = models.Notef("nothing-to-search", "There is nothing to search, so this one configuration is judged.")
	}
	return problem{question: q, ensemble: e, notes: models.Diagnostics{note}}
}
