package planner

import (
	"github.com/headroom/headroom/models"
)

// logName is what a case is called that replays the logged arrivals beside the busy period.
const logName = "the replay"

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

// isReplayed reports whether any case is.
func (p *problem) isReplayed() bool { return p.question.Replay || p.withLog }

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
