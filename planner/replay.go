package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// This file searches where configurations are judged by a replay. That takes thousands of times
// as long as a formula, so the search trusts that more capacity does no harm, and explains less.

// All by judgement.
const (
	replayEffort     = 1200 // nodes that are opened for the answer, over the resources
	replaySideEffort = 16   // and for one part of its explanation
	replayWalk       = 3    // steps along the frontier in either direction
	replayChances    = 4    // that are worked out for a safer plan
	replayPrecision  = 0.01 // of the headroom, as a share of the load
	replaySteps      = 512  // through a continuous range, which is not tuned

	// Among more configurations than exactSpace, a plan with an autoscaler may cost this share more than the least.
	costTolerance = 0.01
	exactSpace    = 100

	// A finalist is passed over unless it is this share farther from its targets than one that was too unsure.
	saferStep = 0.03
)

// logName is what a case is called that replays the logged arrivals beside the busy period.
const logName = "the replay"

// resolveReplay settles whether the question is about the whole history.
func (q *Question) resolveReplay(e *models.Ensemble) error {
	for _, r := range q.Search {
		replicas := models.Address{Owner: r.Address.Owner, Field: models.Replicas}
		if r.Address.Field.IsAutoscale() && (q.searches(replicas) || q.fixes(replicas)) {
			return fmt.Errorf("search: %s is for an autoscaler, but to give %s is to ask about a fixed size; leave out one of the two", r.Address, replicas)
		}
	}
	switch isScaled := e.Site.IsAutoscaled() || q.searchesAutoscaler(); {
	case isScaled:
		q.Replay = true
	case q.Replay && e.History == nil:
		return models.ErrNoHistory
	}
	return nil
}

func (q *Question) searchesAutoscaler() bool {
	return slices.ContainsFunc(q.Search, func(r models.Range) bool { return r.Address.Field.IsAutoscale() })
}

// hasLog reports whether the logged arrivals are to be replayed beside the busy period.
func (p *problem) hasLog(method models.Method) bool {
	isOpen := func(w models.Workload) bool { return w.Class == models.Transaction }
	return !p.question.Replay && p.ensemble.History.IsLogged() && slices.ContainsFunc(p.ensemble.Site.Workloads, isOpen) &&
		len(p.question.Balance) == 0 && (isAnalytic(method) || method == models.Simulate)
}

// isReplayed reports whether any case is.
func (p *problem) isReplayed() bool { return p.question.Replay || p.withLog }

// A situation is a scenario, in the busy period or in a replay.
type situation struct {
	Scenario
	replayed bool
}

// cases lists the base case and the scenarios, and then those again for the log.
func (p *problem) cases() []situation {
	cases := []situation{{replayed: p.question.Replay}}
	for _, s := range p.question.Scenarios {
		cases = append(cases, situation{s, p.question.Replay})
	}
	if p.withLog {
		cases = append(cases, situation{Scenario{Name: logName}, true})
		for _, s := range p.question.Scenarios {
			cases = append(cases, situation{Scenario{logName + " of " + s.Name, s.Set}, true})
		}
	}
	return cases
}

// ranges are those of the question. For a replay, a continuous one becomes a list of round numbers.
func (p *problem) ranges() []models.Range {
	ranges := slices.Clone(p.question.Search)
	for i, r := range ranges {
		digits := shownDigits
		if r.Address.Field == models.AutoscaleTarget { // Kubernetes takes whole per cent
			digits = 2
		}
		for step := 0; step <= replaySteps && r.Continuous() && p.isReplayed(); step++ {
			x := roundTo(between(r.From, r.To, float64(step)/replaySteps), digits)
			ranges[i].List = append(ranges[i].List, models.Value{Number: min(max(x, r.From), r.To)})
		}
	}
	return ranges
}

// solving says how the cases are solved.
type solving struct {
	models.Options
	history *models.History
	withLog bool
}

// of replays briefly. The finalists are replayed at length.
func (s solving) of(c situation) models.Options {
	opts := s.Options
	if c.replayed {
		opts.History, opts.Quick = s.history, true
	}
	if c.replayed && s.withLog { // the method was asked of the busy period
		opts.Method = models.Auto
	}
	return opts
}

// settle searches a problem. With a log it first plans for smooth arrivals, which
// is quick and mostly the answer, and only if their replay refutes that, for both.
func settle(ctx context.Context, p problem, opts Options, run func(*search) (selection, error)) (*search, selection, error) {
	hasLog := p.hasLog(opts.Method)
	if hasLog {
		p.ensemble, p.isBursty = p.ensemble.Smooth(), p.isBursty || len(p.ensemble.LoggedBursts) > 0
	}
	s, err := newSearch(p, opts)
	if err != nil {
		return nil, selection{}, err
	}
	found, err := run(s)
	if err != nil || !hasLog || found.chosen == nil || ctx.Err() != nil {
		return s, found, err
	}
	p.withLog = true
	both := s.withCasesOf(p)
	if holds, err := both.holds(ctx, found.chosen.choice); err != nil || holds {
		if s.bothWays = both; p.isBursty {
			s.assessor = both.assessor // the busy period alone would promise too much
		}
		return s, found, err
	}
	again, err := newSearch(p, opts)
	if err != nil {
		return nil, selection{}, err
	}
	again.start = again.space.nearest(s.space, found.chosen.choice)
	found, err = run(again)
	return again, found, err
}

// withCasesOf is the search with another problem's cases, for solving and assessing alone.
func (s *search) withCasesOf(p problem) *search {
	other, solver, assessor := *s, *s.solver, *s.assessor
	solver.cases, solver.options.withLog = p.cases(), p.withLog
	assessor.cases, assessor.options = solver.cases, solver.options
	other.problem, other.solver, other.assessor = p, &solver, &assessor
	return &other
}

// holds reports whether a choice that qualifies in the busy period does so in the replays too.
func (s *search) holds(ctx context.Context, c choice) (bool, error) {
	o := s.solver.solve(ctx, c, 1)
	if o.err != nil || !s.goal.qualifies(o) {
		return false, o.err
	}
	if confidence := s.problem.question.Confidence; confidence > 0 && s.assessor.givesChances() {
		if chance, err := s.assessor.chance(ctx, c, o.cost(), confidence); err != nil || chance < confidence-rounding {
			return false, err
		}
	}
	const near = 0.8 // of a limit, from which a brief replay may be on the wrong side of it; by judgement
	if exactly(o.values).worstRatio(withoutBudgets(s.goal.constraints)...) < near {
		return true, nil
	}
	replayed, err := s.assessor.assess(ctx, c, byLongReplay)
	return err == nil && firstRefuted(replayed) == nil, err
}

// nearest is the point that has at least the numbers of a choice in another space of the same ranges.
func (s *space) nearest(other *space, c choice) (p grid.Point) {
	for i, a := range s.axes {
		at := other.At(c.point, i)
		if !a.isWord() {
			at, _ = slices.BinarySearchFunc(a.values, other.numberOn(c, i), func(v models.Value, x float64) int { return cmp.Compare(v.Number, x) })
		}
		p = s.Move(p, i, min(at, a.last()))
	}
	return p
}

// weakest is the opposite of [space.strongest], but for its words.
func (s *space) weakest() grid.Point {
	p := s.strongest()
	for i, a := range s.axes {
		if !a.isWord() {
			p = s.Move(p, i, a.last()-s.At(p, i))
		}
	}
	return p
}

// isWeakening reports whether more of a setting makes the responses longer.
func isWeakening(f models.Field) bool {
	return isOffered(f) || f == models.AutoscaleTarget || f == models.AutoscaleStartup
}

// replayRole says what is taken for granted of a setting.
func replayRole(site *models.Site, a models.Address, own bounds.Role) bounds.Role {
	r := site.Resource(a.Owner)
	switch f := a.Field; {
	case f.IsAutoscale(), f == models.Rate, f == models.Replicas:
		return bounds.Ordered
	case r == nil || r.IsAutoscaled() || r.TotalSpeed > 0 && f != models.TotalSpeed: // fewer and larger replicas may well do worse
	case f == models.Speed, f == models.TotalSpeed, isSize(f), f == models.Count && r.Quota == 0:
		return bounds.Ordered
	}
	return min(own, bounds.Unordered)
}

// replayCorner says where in a box a measure is at its best, if that is known.
func (b *bounder) replayCorner(column int, highest bool) (c corner, ok bool) {
	f := b.columns[column].Field
	isStrong := !highest && (isTime(f) || slices.Contains([]models.Field{models.Utilization, models.Queue, models.Throttled, models.Waiting}, f))
	isCheap := !highest && f == models.Cost && b.isAutoscaled
	isLoaded := highest && f == models.Throughput && !slices.ContainsFunc(b.site.Workloads, func(w models.Workload) bool { return w.Class != models.Transaction })
	c = corner{column: column, highest: highest}
	for _, a := range b.space.axes {
		switch f := a.address.Field; {
		case isCheap:
			c.high = append(c.high, f == models.AutoscaleTarget)
		case isLoaded:
			c.high = append(c.high, f != models.AutoscaleTarget)
		default:
			c.high = append(c.high, !isWeakening(f))
		}
	}
	return c, isStrong || isCheap || isLoaded
}

// pare finds a good configuration in few replays. It bisects the way from a start to the strongest
// configuration, and then weakens one setting after another, by ever shorter strides.
func pare(ctx context.Context, s *space, e *evaluator, start grid.Point) error {
	const halvings = 7
	strongest := s.strongest()
	along := func(share float64) (p grid.Point) {
		for i, a := range s.axes {
			at := s.At(strongest, i)
			if from := s.At(start, i); !a.isWord() {
				at = from + int(math.Round(share*float64(at-from)))
			}
			p = s.Move(p, i, at)
		}
		return p
	}
	for i, low, high := 0, 0.0, 1.0; i < halvings; i++ {
		o, err := e.evaluateOne(ctx, along((low+high)/2))
		switch {
		case err != nil:
			return err
		case e.goal.qualifies(o):
			high = (low + high) / 2
		default:
			low = (low + high) / 2
		}
	}
	if _, err := e.evaluateOne(ctx, strongest); err != nil || e.incumbent == nil {
		return err
	}
	for _, part := range [...]int{2, 4, 4, 8, 8, 16, 32, 64} {
		for i, a := range s.axes {
			from := e.incumbent.point
			at, step := s.At(from, i), -max((s.At(from, i)+1)/part, 1)
			if isWeakening(a.address.Field) {
				step = max((a.last()-at+1)/part, 1)
			}
			if a.isWord() || at+step < 0 || at+step > a.last() {
				continue
			}
			if _, err := e.evaluateOne(ctx, s.Move(from, i, at+step)); err != nil {
				return err
			}
		}
	}
	return nil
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

// checkReplay says what part the replay had in a plan.
func (s *search) checkReplay(plan *Plan) (ds models.Diagnostics) {
	switch {
	case s.problem.withLog:
		ds = append(ds, models.Notef("logged-arrivals", "A plan for the busy period alone would miss a target in the replay of the logged arrivals, so this one is for both."))
	case s.bothWays != nil && len(plan.Question.Targets) > 0:
		ds = append(ds, models.Notef("logged-arrivals", "The plan also meets the targets in the replay of the logged arrivals."))
	case len(plan.Question.Balance) > 0 && len(s.problem.ensemble.LoggedBursts) > 0 && !plan.Question.Replay:
		ds = append(ds, models.Notef("logged-arrivals", "With a balance, the fitted bursts stand in for the logged arrivals."))
	}
	for _, scenario := range plan.Question.Scenarios {
		for _, set := range scenario.Set {
			if a := set.Address; a.Field == models.Replicas && plan.Best.Cases[0].Site.Resource(a.Owner).IsAutoscaled() {
				ds = append(ds, models.Warnf("scenario-fixes-size", "in %s: %s takes the autoscaler away; to limit that, set %s.%s instead",
					scenario.Name, set, a.Owner, models.AutoscaleMax).At(a))
			}
		}
	}
	return ds
}
