package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file makes a question of the flags, to be laid over the site file's.

// question is what the flags ask, which is checked before any file is read.
func (f *planFlags) question() (q planner.Question, err error) {
	if q.Search, err = parseAssignments("search", f.search, models.ParseRange); err != nil {
		return q, err
	}
	if q.Targets, err = parseTargets(f.targets); err != nil {
		return q, err
	}
	if f.objective != "" {
		if q.Objective, err = planner.ParseObjective(f.objective); err != nil {
			return q, err
		}
	}
	if f.confidence != "" {
		if q.Confidence, err = planner.ParseConfidence(f.confidence); err != nil {
			return q, fmt.Errorf("--%w", err)
		}
	}
	if f.growth != "" && !strings.EqualFold(f.growth, fittedGrowth) {
		growth, err := planner.ParseGrowth(f.growth)
		if err != nil {
			return q, err
		}
		growth.Horizon, q.Growth = f.horizon, &growth
	}
	return q, nil
}

// takeMachine moves --set machine=NAME into the search, since it picks from the catalogue rather than changes the site.
func (a *app) takeMachine(typed *planner.Question) {
	machine := models.Address{Field: models.Machine}
	a.flags.set = slices.DeleteFunc(a.flags.set, func(set string) bool {
		address, name, _ := strings.Cut(set, "=")
		if !strings.EqualFold(strings.TrimSpace(address), machine.String()) {
			return false
		}
		typed.Search = slices.DeleteFunc(typed.Search, func(r models.Range) bool { return r.Address.Field == models.Machine })
		typed.Search = append(typed.Search, models.Range{Address: machine, List: []models.Value{{Word: strings.TrimSpace(name)}}})
		return true
	})
}
