package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file says what a plan found, in sentences for someone who knows no queueing theory.

func (p *proposal) lead() string {
	if p.Best == nil {
		return p.refusal()
	}
	sentences := []string{p.advice(), p.promise(), p.todaysVerdict(), p.outlook(), p.standInText()}
	if !p.Proven {
		sentences = append(sentences, "The search was cut short, so a better plan may exist.")
	}
	return joinSentences(sentences...)
}

func joinSentences(sentences ...string) string {
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

func (p *proposal) refusal() string {
	if p.Closest == nil || len(p.Closest.Result.Settings) == 0 {
		return "No configuration meets the targets."
	}
	return fmt.Sprintf("No configuration meets the targets. The closest is %s%s, which %s.",
		choiceText(p.Closest), costAside(p.Closest), p.verdict(p.Closest))
}

// advice says what to change.
func (p *proposal) advice() string {
	opening := p.givenText()
	if p.Question.IsAboutLoad() {
		verb := "can take up to"
		switch {
		case !p.Question.Objective.Maximize:
			verb = "meets the targets from"
		case !p.isAtLimit():
			verb = "does best with"
		}
		return capitalized(fmt.Sprintf("%sthe system as it is %s %s%s.", opening, verb, choiceText(p.Best), p.alternative()))
	}
	changes := changesText(p.Today, p.Best)
	if changes == "" {
		return capitalized(opening + "nothing needs to change" + p.alternative() + ".")
	}
	return capitalized(opening + changes + p.alternative() + ".")
}

// givenText opens a sentence with what the advice takes for granted, if anything.
func (p *proposal) givenText() string {
	var given []string
	if len(p.set) > 0 {
		given = append(given, settingsText(p.set))
	}
	if len(p.Question.Targets) == 0 && p.Question.Objective.Measure.Field == models.Cost {
		given = append(given, "no target to meet")
	}
	if len(given) == 0 {
		return ""
	}
	return "With " + listText(given) + ", "
}

// standInText keeps the reader from buying cores for what may be a lock.
func (p *proposal) standInText() string {
	for _, s := range p.Best.Result.Settings {
		if slices.Contains(p.asked.StandIns, s.Address.Owner) && settingText(p.Today, s.Address) != settingText(p.Best, s.Address) {
			return fmt.Sprintf("But no utilization was measured: %s stands for whatever limits the system, which may be a lock, a disk or a pool.", s.Address.Owner)
		}
	}
	return ""
}

// isAtLimit reports whether a target, rather than a peak or a range, keeps the load from being a step higher.
func (p *proposal) isAtLimit() bool {
	const sliver = 0.01
	if p.Headroom == nil {
		return false
	}
	load := p.Best.Result.Settings[0]
	more := p.Headroom.Factor - 1
	return more < sliver || load.Address.Field == models.Users && more*load.Value.Number < 1
}

// changesText is "" if there is nothing to change. from may be nil.
func changesText(from, to *planner.Configuration) string {
	var changes []string
	for _, s := range to.Result.Settings {
		before, after := settingText(from, s.Address), settingText(to, s.Address)
		switch resized, isResized := resizeText(from, to, s.Address); {
		case resized != "":
			changes = append(changes, resized)
		case s.Address.Field == models.Machine && before != after:
			return "move to the machine " + after + specification(to)
		case before == after, isResized:
		case before == "-" || before == noLimit:
			changes = append(changes, fmt.Sprintf("%s to %s", s.Address, after))
		default:
			changes = append(changes, fmt.Sprintf("%s from %s to %s", s.Address, before, after))
		}
	}
	if len(changes) == 0 {
		return ""
	}
	return "change " + listText(changes)
}

// specification is the settings that follow the machine.
func specification(to *planner.Configuration) string {
	if rest := to.Result.Settings[1:]; len(rest) > 0 {
		return " (" + settingsText(rest) + ")"
	}
	return ""
}

const noLimit = "no limit"

// settingText is "-" for what a configuration, which may be nil, does not set.
func settingText(c *planner.Configuration, a models.Address) string {
	if c == nil {
		return "-"
	}
	switch v, ok := settingOf(&c.Result, a); {
	case !ok:
		return "-"
	case (a.Field == models.MaxMPL || a.Field == models.Quota) && v.Number == 0:
		return noLimit
	default:
		return a.Field.FormatValue(v)
	}
}

func choiceText(c *planner.Configuration) string { return settingsText(c.Result.Settings) }

func costAside(c *planner.Configuration) string {
	if c.Cost == 0 {
		return ""
	}
	return " (cost " + models.Cost.Format(c.Cost) + ")"
}

// promise says what the plan costs and achieves.
func (p *proposal) promise() string {
	var clauses []string
	if p.Best.Cost > 0 && !p.Question.IsAboutLoad() {
		cost := "costs " + models.Cost.Format(p.Best.Cost)
		if against := p.againstToday(); against != "" {
			cost += " (" + against + ")"
		}
		clauses = append(clauses, cost)
	}
	if o := p.Question.Objective; o.Measure.Field != models.Cost {
		gives := objectiveText(p.Best, o)
		if p.Today != nil && p.Today.Result.Stable() && p.TodayIsPriced() && !p.Question.IsAboutLoad() && changesText(p.Today, p.Best) != "" {
			gives += " (today " + valueText(measureOf(&p.Today.Result, o.Measure)) + ")"
		}
		clauses = append(clauses, gives)
	}
	if n := len(p.Question.Targets); n > 0 {
		meets := "meets " + targetsText(n)
		switch {
		case p.Contradicted:
			meets += " by a model that disagrees with the measurements, so no chance can be given"
		case p.Best.Chance < 0.5:
			meets += " by the best estimate, but with a chance of only " + chanceText(p.Best.Chance)
		case finite(p.Best.Chance):
			meets += ", with a chance of " + chanceText(p.Best.Chance)
		}
		clauses = append(clauses, meets)
	}
	if len(clauses) == 0 {
		return ""
	}
	if p.Safer != nil || p.Riskier != nil { // the sentence before names two plans
		return "The first " + listText(clauses) + "."
	}
	return "That " + listText(clauses) + "."
}

func objectiveText(c *planner.Configuration, o planner.Objective) string {
	return fmt.Sprintf("gives a %s of %s", o.Measure, valueText(measureOf(&c.Result, o.Measure)))
}

func targetsText(n int) string {
	switch n {
	case 1:
		return "the target"
	case 2:
		return "both targets"
	}
	return fmt.Sprintf("all %d targets", n)
}

// chanceText claims no certainty, which some tens of draws cannot give.
func chanceText(chance float64) string {
	switch percent := math.Round(100 * chance); {
	case percent >= 99:
		return "99% or more"
	case percent <= 1:
		return "1% or less"
	default:
		return fmt.Sprintf("%.0f%%", percent)
	}
}

func (p *proposal) againstToday() string {
	if !p.TodayIsPriced() {
		return ""
	}
	switch more := p.Best.Cost - p.Today.Cost; {
	case math.Abs(more) <= 1e-9*p.Best.Cost:
		return "as today"
	case more > 0:
		return models.Cost.Format(more) + " more than today"
	default:
		return models.Cost.Format(-more) + " less than today"
	}
}

func (p *proposal) todaysVerdict() string {
	if p.Today == nil || p.Today.Meets() || p.Question.IsAboutLoad() {
		return ""
	}
	return "Today's system " + p.verdict(p.Today) + "."
}

// verdict completes a sentence about a configuration.
func (p *proposal) verdict(c *planner.Configuration) string {
	if failed := c.Failed(); failed != nil {
		if failed.Site != nil {
			return fmt.Sprintf("is overloaded%s: %s", scenarioAside(failed.Scenario), failed.Failure)
		}
		return fmt.Sprintf("fails%s: %s", scenarioAside(failed.Scenario), failed.Failure)
	}
	worst := c.Tightest()
	if p.Binding != nil && p.Best != nil && p.Question.Growth == nil && !c.Hardest(p.Binding.Target).Met() {
		worst = c.Hardest(p.Binding.Target)
	}
	if worst != nil && !worst.Met() {
		return fmt.Sprintf("misses %s, with %s%s", worst.Target, checkText(worst), scenarioAside(worst.Scenario))
	}
	if o := p.Question.Objective; o.Measure.Field != models.Cost {
		return objectiveText(c, o)
	}
	if !p.Proven && p.Best != nil && c.Cost < p.Best.Cost {
		return "meets the targets on paper, but was not confirmed"
	}
	if p.Best == nil || c.Cost < p.Best.Cost {
		return "meets the targets on paper, but not surely enough"
	}
	return "also meets the targets"
}

// checkText says so where three digits would hide a miss.
func checkText(c *planner.Check) string {
	text := valueText(c.Predicted)
	if !c.Met() && text == c.Target.Measure.Field.Format(c.Target.Limit) {
		if c.Target.AtLeast {
			return "just under " + text
		}
		return "just over " + text
	}
	return text
}

func scenarioAside(name string) string {
	if name == "" {
		return ""
	}
	return " in " + name
}

// bottleneckText names the bottleneck again only where it moves.
func (p *proposal) bottleneckText() string {
	const hiddenLimit = "something whose utilization was not measured"
	var parts []string
	cases, last := p.subject().Cases, ""
	for _, c := range cases {
		name, where := c.Bottleneck.Name(), scenarioAside(c.Scenario)
		if where == "" && len(cases) > 1 {
			where = " normally"
		}
		switch busy := models.Utilization.Format(c.Bottleneck.Busy); {
		case c.HiddenLimit && last != hiddenLimit:
			parts, last = append(parts, hiddenLimit+where), hiddenLimit
		case name == "":
		case name == last:
			parts[len(parts)-1] += ", " + busy + where
		default:
			parts, last = append(parts, fmt.Sprintf("%s, %s busy%s", name, busy, where)), name
		}
	}
	if len(parts) == 0 {
		return ""
	}
	text := "Bottleneck: " + strings.Join(parts, "; ") + "."
	if c := busiestCase(p.subject()); c.Site != nil {
		return joinSentences(text, callersText(c.Site, c.Bottleneck.Setting.Owner))
	}
	return text
}

func (p *proposal) headroomText() string {
	h := p.Headroom
	switch {
	case h == nil || p.Question.IsAboutLoad() && p.isAtLimit():
		return ""
	case h.Beyond == nil && len(p.Question.Targets) == 0:
		return ""
	case h.Beyond == nil:
		return "Headroom: no amount of load breaks a target, though users would wait ever longer."
	}
	var what, scenario string
	if failed := h.Beyond.Failed(); failed != nil {
		what, scenario = failed.Failure, failed.Scenario
	} else {
		what, scenario = h.Beyond.Tightest().Target.String()+" breaks", h.Beyond.Tightest().Scenario
	}
	return fmt.Sprintf("Headroom: %s more load, then %s%s.", headroomShare(h), what, scenarioAside(scenario))
}

func headroomShare(h *planner.Headroom) string {
	if h.Factor < 1.01 {
		return "under 1%"
	}
	return models.Utilization.Format(math.Floor(100*(h.Factor-1)+1e-9) / 100)
}

func (p *proposal) cheaperText() string {
	if p.Cheaper == nil {
		return ""
	}
	return fmt.Sprintf("Next cheaper: %s%s %s.", choiceText(p.Cheaper), costAside(p.Cheaper), p.verdict(p.Cheaper))
}

func (p *proposal) searchText() string {
	solved := fmt.Sprintf("Solved %s of %s configurations", models.Count.Format(float64(p.Evaluated)), models.Count.Format(float64(p.Space)))
	switch {
	case p.Space == 1:
		solved = ""
	case !p.Proven:
		solved += " before the search was stopped."
	case p.Evaluated < p.Space:
		solved += "; bounds rule out the rest."
	default:
		solved = fmt.Sprintf("Solved all %s configurations.", models.Count.Format(float64(p.Space)))
	}
	if c := p.subject(); c != nil {
		return joinSentences(solved, "Method: "+string(c.Result.Method)+".")
	}
	return solved
}

func capitalized(sentence string) string {
	first, size := utf8.DecodeRuneInString(sentence)
	return string(unicode.ToUpper(first)) + sentence[size:]
}
