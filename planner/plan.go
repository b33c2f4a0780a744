package planner

import (
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// A Plan answers a [Question].
type Plan struct {
	Question Question // as it was answered: resolved, and with any ranges and objective that were chosen

	Best  *Configuration // nil if no configuration qualifies
	Today *Configuration // the site as it stands; nil if it cannot be solved

	// These explain Best.
	Binding  *Check         // the target that decides the plan; nil without targets
	Headroom *Headroom      // nil if the site has no rate or users to scale
	Cheaper  *Configuration // of those that cost less, the nearest to the targets; may be nil
	Safer    *Configuration // if the plan IsRisky, the Best at a Confidence of 90%; may be nil
	Riskier  *Configuration // the best by the best estimate, if that lacks the Confidence; may be nil
	Steps    []Step
	Frontier Frontier

	// SaferProven says that the search for Safer came to its end, so that nil means that there
	// is none. Otherwise Safer is only the cheapest on the frontier that is safe.
	SaferProven bool

	// These stand instead, when nothing qualifies.
	Closest   *Configuration
	Obstacles []Obstacle

	Timeline *Timeline // if the question has Growth

	// Contradicted is set if the ensemble is. No configuration then has a Chance,
	// and Best is that of the best estimate, whatever the Confidence.
	Contradicted bool

	Space     int64 // configurations that could be chosen
	Evaluated int64 // those that were solved, for the answer or to explain it
	Proven    bool  // false if the search was cut short, so that Best is only the best so far

	// Diagnostics has what the planner assumed, checked and doubts, and those of the
	// results of Best or Closest, in every case and every stage of the Timeline.
	Diagnostics models.Diagnostics
	Notes       []string // Diagnostics.Notes()
	Warnings    []string // Diagnostics.Warnings()
}

// IsRisky reports whether Best has a low chance of meeting its targets, below 90%,
// and the question did not say what chance would do.
func (p *Plan) IsRisky() bool {
	return p.Best != nil && p.Best.Chance < safeChance && p.Question.Confidence == 0 && len(p.Question.Targets) > 0
}

// TodayIsPriced reports whether Today's Cost can be set against that of the others. It cannot
// if today's machine is not in the catalogue, or if its memory has a price but no limit.
func (p *Plan) TodayIsPriced() bool {
	isMachine := func(s models.Setting) bool { return s.Address.Field == models.Machine }
	isUnlimited := func(w models.Workload) bool { return w.PricePerMPL > 0 && w.MaxMPL == 0 && w.Class != models.Batch }
	isUnlimitedPool := func(r models.Resource) bool { return r.Price.PerMPL > 0 && r.MaxMPL == 0 }
	return p.Today != nil && (len(p.Question.Machines) == 0 || slices.ContainsFunc(p.Today.Result.Settings, isMachine)) &&
		!slices.ContainsFunc(p.Today.Cases[0].Site.Workloads, isUnlimited) && !slices.ContainsFunc(p.Today.Cases[0].Site.Resources, isUnlimitedPool)
}

// A Configuration is one choice of settings, and how it fares.
type Configuration struct {
	Result models.Result // of the base case, with the settings and the machine's price
	Cost   float64
	Cases  []Case // the base case, then each scenario

	// Chance is the probability of meeting every target in every case. It is NaN
	// for an ensemble that has no draws or is contradicted, and is found only for Best, Safer, Riskier, Closest and the stages of a Timeline.
	Chance float64
}

// A Case is a configuration under one scenario.
type Case struct {
	Scenario   string       // "" for the base case
	Site       *models.Site // nil if the scenario cannot be applied, as when it takes the only unit
	Result     models.Result
	Failure    string  // why there is no steady state, or ""
	Checks     []Check // one for each target
	Usage      []Usage // of each resource with a queue, and of each max_mpl
	Bottleneck Usage   // the zero Usage if nothing queues, or with HiddenLimit

	// HiddenLimit is set if the busiest resource is one of the ensemble's StandIns,
	// so that nothing which was measured is to blame.
	HiddenLimit bool
}

// A Usage says how busy the units of a resource, or the places of a max_mpl, are.
type Usage struct {
	Setting models.Address // a max_mpl, or else a resource's replicas, quota, request or count
	Busy    float64
}

// Name is that of the resource, or the address of the max_mpl.
func (u Usage) Name() string {
	if u.Setting.Field == models.MaxMPL {
		return u.Setting.String()
	}
	return u.Setting.Owner
}

// A Check holds a prediction against a target.
type Check struct {
	Target    Target
	Scenario  string
	Predicted models.Estimate // its Value is NaN if the case has a Failure
}

// Met reports whether the target holds.
func (c Check) Met() bool { return c.Target.admits(c.Predicted.Value) }

// Margin is the distance from the limit as a share of it, negative for a miss.
func (c Check) Margin() float64 {
	margin := (c.Target.Limit - c.Predicted.Value) / max(c.Target.Limit, tiny)
	switch {
	case math.IsNaN(margin):
		return math.Inf(-1)
	case c.Target.AtLeast:
		return -margin
	}
	return margin
}

// Meets reports whether the configuration keeps up and meets every target in every case.
func (c *Configuration) Meets() bool {
	tightest := c.Tightest()
	return c.Failed() == nil && (tightest == nil || tightest.Met())
}

// Failed is the first case that has a Failure, or nil.
func (c *Configuration) Failed() *Case {
	for i := range c.Cases {
		if c.Cases[i].Failure != "" {
			return &c.Cases[i]
		}
	}
	return nil
}

// Tightest is the check with the least margin, or nil if there are no targets.
func (c *Configuration) Tightest() *Check {
	return c.tightest(func(Target) bool { return true })
}

// Hardest is the check of one of the question's targets in the case where it has the least margin.
func (c *Configuration) Hardest(target Target) *Check {
	return c.tightest(func(t Target) bool { return t == target })
}

func (c *Configuration) tightest(among func(Target) bool) *Check {
	var tightest *Check
	for i := range c.Cases {
		for j := range c.Cases[i].Checks {
			check := &c.Cases[i].Checks[j]
			if among(check.Target) && (tightest == nil || check.Margin() < tightest.Margin()) {
				tightest = check
			}
		}
	}
	return tightest
}

// Headroom says how far every rate and number of users can grow, in all cases at once.
type Headroom struct {
	Factor float64        // at least 1; +Inf if no target breaks at a thousand times the load
	Beyond *Configuration // just past that load; nil if Factor is +Inf
}

// A Step is the best configuration with one setting a step lower, or with another word.
type Step struct {
	Change        models.Setting
	Configuration *Configuration
}

// A Frontier lists configurations by rising cost, each better in Measure than any cheaper one that was solved.
type Frontier struct {
	Measure models.Address
	Points  []FrontierPoint
}

// A FrontierPoint is one configuration on a [Frontier].
type FrontierPoint struct {
	Configuration *Configuration
	Value         float64 // for a target's measure, in the worst case; for the objective, in the base case
	Chosen        bool    // it is the plan's Best
	Knee          bool    // past it, more money buys little
}

// An Obstacle is a reason why no configuration qualifies.
type Obstacle struct {
	Reachable *Check // the nearest that a target can be approached; nil if no one target is at fault
	Reason    string // in plain words; it names the target
}
