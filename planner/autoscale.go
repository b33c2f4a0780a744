package planner

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

func (q *Question) searchesAutoscaler() bool {
	return slices.ContainsFunc(q.Search, func(r models.Range) bool { return r.Address.Field.IsAutoscale() })
}

// autoscalerRanges searches the target, and the min up to what the busy period needs. The max is a safeguard, and stays.
func autoscalerRanges(r *models.Resource, offered float64) []models.Range {
	const lowest, highest, step = 0.2, 0.9, 0.05 // by judgement
	top := max(math.Ceil(2*offered/r.PaidUnits()), float64(r.Autoscale.Min), leastTopReplicas)
	if r.Autoscale.Max > 0 {
		top = min(top, float64(r.Autoscale.Max))
	}
	return []models.Range{
		{Address: models.Address{Owner: r.Name, Field: models.AutoscaleMin}, From: 1, To: min(top, mostValues)},
		{Address: models.Address{Owner: r.Name, Field: models.AutoscaleTarget}, From: lowest, To: highest, Step: step},
	}
}

// withValidAutoscalers raises each max that is below its min, so that such a corner still bounds its box.
func withValidAutoscalers(site *models.Site) (_ *models.Site, wasValid bool) {
	for wasValid = true; ; wasValid = false {
		fault, ok := errors.AsType[*models.FieldError](site.CheckAutoscalers())
		if !ok {
			return site, wasValid
		}
		site = site.Clone()
		a := &site.Resource(fault.Address.Owner).Autoscale
		a.Max = a.Min
	}
}

// findFixed answers the question again with fixed replicas in the place of each autoscaler.
func (s *search) findFixed(ctx context.Context, best *Configuration) (*Configuration, error) {
	p, site := s.problem, best.Cases[0].Site
	if !site.IsAutoscaled() || !p.question.Objective.isLeastCost() || p.ensemble.History == nil {
		return nil, nil
	}
	q := &p.question
	q.Search = slices.DeleteFunc(slices.Clone(q.Search), func(r models.Range) bool { return r.Address.Field.IsAutoscale() })
	q.Targets = slices.DeleteFunc(slices.Clone(q.Targets), func(t Target) bool { return t.isBudget() || isOfAutoscaler(t.Measure.Field) })
	q.Scenarios = slices.Clone(q.Scenarios)
	for i, c := range q.Scenarios {
		q.Scenarios[i].Set = slices.DeleteFunc(slices.Clone(c.Set), func(s models.Setting) bool { return s.Address.Field.IsAutoscale() })
	}
	for _, r := range site.Resources {
		var peak float64
		for _, c := range best.Cases {
			m, _ := c.Result.Measure(models.Address{Owner: r.Name, Field: models.PeakReplicas})
			peak = max(peak, m.Value)
		}
		if r.IsAutoscaled() {
			q.Search = append(q.Search, models.Range{Address: models.Address{Owner: r.Name, Field: models.Replicas}, From: 1, To: min(math.Ceil(defaultReach*peak), mostValues)})
		}
	}
	fixed, err := newSearch(p, Options{Method: s.options.Method, Seed: s.options.Seed, Progress: func(Progress) {}})
	var found selection
	if err == nil {
		found, err = fixed.run(ctx)
	}
	if err != nil || found.chosen == nil {
		return nil, ctx.Err() // a space that is too large leaves the plan as good as it is
	}
	return fixed.assessor.assess(ctx, found.chosen.choice, inBrief)
}

func isOfAutoscaler(f models.Field) bool {
	return f == models.MeanReplicas || f == models.PeakReplicas || f == models.Capped
}

// cappedShare is the share of the time from which an autoscaler has run out of its max; by judgement.
const cappedShare = 0.001

// Capped is the measure of the autoscaler that wants more than its max for the longest, in the base case.
// It is nil if none does for more than a thousandth of the time.
func (c *Configuration) Capped() *models.Estimate {
	for _, name := range c.Result.Overloaded {
		if r := c.Cases[0].Site.Resource(name); r != nil && r.IsAutoscaled() {
			return &models.Estimate{Address: models.Address{Owner: name, Field: models.Capped}, Value: 1, Low: 1, High: 1}
		}
	}
	var longest *models.Estimate
	for _, m := range c.Result.Measures {
		if m.Address.Field == models.Capped && m.Value > cappedShare && (longest == nil || m.Value > longest.Value) {
			longest = &m
		}
	}
	return longest
}
