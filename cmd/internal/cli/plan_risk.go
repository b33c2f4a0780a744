package cli

import (
	"fmt"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file sets the cheapest plan beside the one that is safe.

// alternative is the clause that the first sentence ends with if those two differ, and else "".
func (p *proposal) alternative() string {
	best := "best"
	if o := p.Question.Objective; o.Measure.Field == models.Cost && !o.Maximize {
		best = "cheapest"
	}
	describe := func(c *planner.Configuration) string {
		if p.Question.IsAboutLoad() {
			return choiceText(c)
		}
		return choiceText(c) + costAside(c)
	}
	switch {
	case p.Riskier != nil:
		return fmt.Sprintf(", the %s plan at %s confidence; the %s of all, %s, has a chance of %s",
			best, models.Utilization.Format(p.Question.Confidence), best, describe(p.Riskier), chanceText(p.Riskier.Chance))
	case p.Safer != nil && p.SaferProven:
		return fmt.Sprintf("; the %s plan at 90%% confidence is %s", best, describe(p.Safer))
	case p.Safer != nil:
		return fmt.Sprintf("; at 90%% confidence, the %s plan found is %s", best, describe(p.Safer))
	case p.SaferProven:
		return "; no plan in the ranges reaches 90% confidence"
	}
	return ""
}

func (p *proposal) riskText() string {
	const opening = "Risk: the measurements leave room for a miss; "
	switch {
	case !p.IsRisky():
		return ""
	case p.Safer != nil:
		return opening + fmt.Sprintf("%s%s has a chance of %s.", choiceText(p.Safer), costAside(p.Safer), chanceText(p.Safer.Chance))
	case p.SaferProven:
		return opening + "widen the ranges, or measure nearer to the plan's load."
	}
	return opening + "--confidence 90% looks for a safer plan."
}
