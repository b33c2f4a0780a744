// Package planner searches a site's configurations for the best one that meets its targets.
package planner

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// A Question says what may change and what must hold. Its addresses need not be resolved.
type Question struct {
	Search    []models.Range // with no Search, Machines or Balance, ranges are chosen
	Machines  []Machine      // a catalogue, of which one is chosen
	Balance   [][]string     // groups of workloads whose summed rate may be divided among them
	Targets   []Target
	Objective Objective
	Scenarios []Scenario

	// Confidence is the least probability, over the ensemble's draws, with which
	// a plan must meet all its targets; 0 goes by the best estimate alone.
	Confidence float64

	// Growth, if not nil, also asks for a plan for each period of a growing load.
	Growth *Growth

	// Replay judges each configuration over the ensemble's History instead of its busy period, as an autoscaler
	// always does. Without it, logged arrivals are replayed beside the busy period, which then has smooth ones.
	Replay bool

	// Fixed lists settings that are given, and so are not searched.
	Fixed []models.Address

	// AnyLoad says that the site's users are only those of a load test. Where
	// ranges are chosen, the first question is then how many users it can take.
	// So it is for a rate, if no resource was measured that could be bought.
	AnyLoad bool
}

// A Machine is an entry of a catalogue.
type Machine struct {
	Name string
	Cost float64
	Set  []models.Setting
}

// A Scenario is a change, applied after the searched values, under which the targets must still hold.
type Scenario struct {
	Name string
	Set  []models.Setting
}

// IsAboutLoad reports whether the question chooses nothing but how much load to take.
func (q Question) IsAboutLoad() bool {
	return onlyOffered(q.Search) && len(q.Machines)+len(q.Balance) == 0
}

func onlyOffered(ranges []models.Range) bool {
	return len(ranges) > 0 && !slices.ContainsFunc(ranges, func(r models.Range) bool { return !isOffered(r.Address.Field) })
}

// overrides reports whether setting a undoes the setting of b.
func overrides(a, b models.Address) bool {
	isSpeed := func(f models.Field) bool { return f == models.Speed || f == models.TotalSpeed }
	return a == b || a.Owner == b.Owner && (isSpeed(a.Field) && isSpeed(b.Field) || isLoad(a.Field) && isLoad(b.Field))
}

func (q *Question) searches(a models.Address) bool {
	return slices.ContainsFunc(q.Search, func(r models.Range) bool { return overrides(r.Address, a) })
}

func (q *Question) fixes(a models.Address) bool {
	return slices.ContainsFunc(q.Fixed, func(fixed models.Address) bool { return overrides(fixed, a) })
}
