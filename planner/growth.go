package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// A Growth compounds every rate and number of users, and the throughput that
// targets ask of batch workloads. Scenarios apply to the grown load.
type Growth struct {
	Rate    float64 // in each period, as a share; above -1
	Period  string  // its name, such as "month"
	Horizon int     // periods to plan ahead
}

const (
	maxHorizon     = 600
	maxTotalGrowth = 1e6
)

// ParseGrowth reads a growth such as "8%/month". It leaves the horizon 0.
func ParseGrowth(text string) (Growth, error) {
	amount, period, _ := strings.Cut(strings.Replace(strings.ToLower(text), " per ", "/", 1), "/")
	period = strings.TrimSpace(period)
	rate, err := models.Utilization.ParseNumber(amount)
	if err != nil || period == "" || rate >= 1 && !strings.Contains(amount, "%") {
		return Growth{}, fmt.Errorf("growth %q: write a percentage and a period, as in 8%%/month", text)
	}
	periods := []string{"day", "week", "month", "quarter", "year"}
	if !slices.Contains(periods, period) {
		return Growth{}, fmt.Errorf("growth %q: %w", text, models.UnknownWord("period", period, periods))
	}
	return Growth{Rate: rate, Period: period}, nil
}

// String writes the growth as it is typed.
func (g Growth) String() string { return models.Utilization.Format(g.Rate) + "/" + g.Period }

func (g Growth) factor(periods int) float64 { return math.Pow(1+g.Rate, float64(periods)) }

func (q *Question) checkGrowth(e *models.Ensemble) error {
	g := q.Growth
	switch {
	case g == nil:
		return nil
	case g.Horizon < 1 || g.Horizon > maxHorizon:
		return fmt.Errorf("the horizon must be from 1 to %d periods, not %d", maxHorizon, g.Horizon)
	case !(g.Rate > -1):
		return fmt.Errorf("a growth of %s leaves no load; it must be above -100%%", g)
	case g.factor(g.Horizon) > maxTotalGrowth:
		return fmt.Errorf("a growth of %s makes the load more than a million times today's; shorten the horizon", g)
	case len(ScaleLoad(e.Site, 1)) == 0 && !slices.ContainsFunc(q.Targets, isThroughputFloor):
		return errors.New("nothing can grow: the site has no rate or users, and no target asks for a throughput")
	}
	for _, grown := range ScaleLoad(e.Site, 1) {
		if q.searches(grown.Address) {
			return fmt.Errorf("%s cannot both grow and be searched; leave out one of the two", grown.Address)
		}
	}
	return nil
}

// A Timeline has the plan for each period of a growing load.
type Timeline struct {
	Stages    []Stage // entry k is after k periods; the list is shorter if the search was stopped
	FirstMiss int     // the first stage at which today's system misses a target; -1 if there is none
	TotalCost float64 // each stage's cost paid for one period, up to the horizon or the first stage without a plan
}

// A Stage is the plan for one period.
type Stage struct {
	Load  float64        // as a multiple of today's
	Best  *Configuration // nil if nothing qualifies
	Today *Configuration // today's system under that load; nil if it cannot be solved

	Obstacles []Obstacle // why nothing qualifies, in the first stage where that is so
}

func (s *search) findTimeline(ctx context.Context, plan *Plan) error {
	g, t := s.question.Growth, &Timeline{FirstMiss: -1}
	plan.Timeline = t
	planned := true
	for k := range g.Horizon + 1 {
		stage := Stage{1, plan.Best, plan.Today, plan.Obstacles}
		if k > 0 {
			var err error
			if stage, err = s.stage(ctx, g.factor(k), plan, planned); err != nil {
				return fmt.Errorf("%s %d: %w", g.Period, k, err)
			}
		}
		t.Stages = append(t.Stages, stage)
		if t.FirstMiss < 0 && stage.Today != nil && !stage.Today.Meets() {
			t.FirstMiss = k
		}
		if planned = planned && stage.Best != nil; planned && k < g.Horizon {
			t.TotalCost += stage.Best.Cost
		}
	}
	return nil
}

// stage searches anew under a multiple of the load, and says why nothing qualifies if asked to.
func (s *search) stage(ctx context.Context, load float64, plan *Plan, explain bool) (Stage, error) {
	r, err := s.reading.grown(load)
	if err != nil {
		return Stage{}, err
	}
	later, err := newSearch(r, s.options)
	if err != nil {
		return Stage{}, err
	}
	if later.chosen, err = later.choose(ctx); err != nil {
		return Stage{}, err
	}
	stage := Stage{Load: load, Today: later.today(ctx)}
	if later.chosen != nil {
		if stage.Best, err = later.assess(ctx, later.chosen.choice, inFull); err == nil {
			later.noteGrowthWarnings(plan, stage.Best)
		}
	} else if explain {
		var failed Plan
		err = later.findObstacles(ctx, &failed)
		stage.Obstacles = failed.Obstacles
	}
	return stage, err
}

func (s *search) noteGrowthWarnings(plan *Plan, best *Configuration) {
	for _, warning := range slices.Concat(waitWarnings(best), s.riskWarnings(best)) {
		if !slices.Contains(plan.Warnings, warning) {
			plan.Warnings = append(plan.Warnings, warning)
		}
	}
}

func (r reading) grown(load float64) (grown reading, err error) {
	site := r.ensemble.Site
	allBatch := len(ScaleLoad(site, 1)) == 0
	r.question.Targets = slices.Clone(r.question.Targets)
	for i, t := range r.question.Targets {
		if w := site.Workload(t.Measure.Owner); isThroughputFloor(t) && (allBatch || w != nil && w.Class == models.Batch) {
			r.question.Targets[i].Limit *= load
		}
	}
	r.ensemble, err = r.ensemble.With(ScaleLoad(site, load)...)
	return r, err
}
