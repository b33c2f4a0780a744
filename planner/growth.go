package planner

import (
	"context"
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

// Both by judgement, well above real use.
const (
	maxHorizon     = 600 // periods
	maxTotalGrowth = 1e6 // times today's load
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

// A Timeline has the plan for each period of a growing load.
type Timeline struct {
	Stages      []Stage // entry k is after k periods; the list is shorter if the search was stopped
	FirstMiss   int     // the first stage at which today's system misses a target; -1 if there is none
	FirstCapped int     // the first at which an autoscaler of today's system runs out of its max; likewise
	TotalCost   float64 // each stage's cost paid for one period, up to the horizon or the first stage without a plan
}

// A Stage is the plan for one period.
type Stage struct {
	Load  float64        // as a multiple of today's
	Best  *Configuration // nil if nothing qualifies
	Today *Configuration // today's system under that load; nil if it cannot be solved

	Obstacles []Obstacle // why nothing qualifies, in the first stage where that is so
}

// A stagePlanner plans for a multiple of the load, and says why nothing qualifies if asked to.
type stagePlanner func(ctx context.Context, load float64, explain bool) (Stage, models.Diagnostics, error)

// timeline plans for each period after the first. It returns what it has along with any error.
func timeline(ctx context.Context, g *Growth, stage Stage, plan stagePlanner) (t *Timeline, doubts models.Diagnostics, err error) {
	t = &Timeline{FirstMiss: -1, FirstCapped: -1}
	planned := true
	for k := range g.Horizon + 1 {
		if k > 0 {
			var more models.Diagnostics
			if stage, more, err = plan(ctx, g.factor(k), planned); err != nil {
				return t, doubts, fmt.Errorf("%s %d: %w", g.Period, k, err)
			}
			doubts = append(doubts, more...)
		}
		t.Stages = append(t.Stages, stage)
		if t.FirstMiss < 0 && stage.Today != nil && !stage.Today.Meets() {
			t.FirstMiss = k
		}
		if t.FirstCapped < 0 && stage.Today != nil && stage.Today.Capped() != nil {
			t.FirstCapped = k
		}
		if planned = planned && stage.Best != nil; planned && k < g.Horizon {
			t.TotalCost += stage.Best.Cost
		}
	}
	return t, doubts, nil
}

func (p problem) grown(load float64) (_ problem, err error) {
	site := p.ensemble.Site
	allBatch := len(ScaleLoad(site, 1)) == 0
	p.question.Targets = slices.Clone(p.question.Targets)
	for i, t := range p.question.Targets {
		if w := site.Workload(t.Measure.Owner); isThroughputFloor(t) && (allBatch || w != nil && w.Class == models.Batch) {
			p.question.Targets[i].Limit *= load
		}
	}
	p.ensemble, err = p.ensemble.With(ScaleLoad(site, load)...)
	return p, err
}
