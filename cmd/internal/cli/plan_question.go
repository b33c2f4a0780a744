package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// This file makes one question of the flags and the site file.

// question is what the flags ask, which is checked before any file is read.
func (f *planFlags) question() (q planner.Question, err error) {
	if q.Search, err = parseAssignments("search", f.search, models.ParseRange); err != nil {
		return q, err
	}
	for _, text := range f.targets {
		target, err := planner.ParseTarget(text)
		if err != nil {
			return q, err
		}
		q.Targets = append(q.Targets, target)
	}
	if f.objective != "" {
		if q.Objective, err = planner.ParseObjective(f.objective); err != nil {
			return q, err
		}
	}
	if f.confidence != "" {
		if q.Confidence, err = models.Utilization.ParseNumber(f.confidence); err != nil || q.Confidence <= 0 || q.Confidence >= 1 {
			return q, fmt.Errorf("--confidence %s: write a chance above 0 and below 100%%, such as 90%%", f.confidence)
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

// takeMachines takes the names of machines out of --set and --search, since they
// pick from the catalogue rather than change the site.
func (a *app) takeMachines(typed *planner.Question) (names []string) {
	typed.Search = slices.DeleteFunc(typed.Search, func(r models.Range) bool {
		for i := 0; r.Address.Field == models.Machine && i < len(r.List); i++ {
			names = append(names, r.List[i].Word)
		}
		return r.Address.Field == models.Machine
	})
	a.flags.set = slices.DeleteFunc(a.flags.set, func(set string) bool {
		address, name, _ := strings.Cut(set, "=")
		isMachine := strings.EqualFold(strings.TrimSpace(address), string(models.Machine))
		if isMachine {
			names = []string{strings.TrimSpace(name)}
		}
		return isMachine
	})
	return names
}

// pickMachines narrows a catalogue to the named machines.
func pickMachines(catalogue []planner.Machine, names []string) (picked []planner.Machine, err error) {
	if len(catalogue) == 0 {
		return nil, errors.New("there is no catalogue to pick a machine from; list one under search in the site file")
	}
	offered := make([]string, len(catalogue))
	for i, m := range catalogue {
		if offered[i] = m.Name; containsFold(names, m.Name) {
			picked = append(picked, m)
		}
	}
	for _, name := range names {
		if !containsFold(offered, name) {
			return nil, models.UnknownWord("machine", name, offered)
		}
	}
	return picked, nil
}

func containsFold(words []string, word string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(w, word) })
}

// question lays what was typed over the site file's question.
func (s *study) question(typed planner.Question, machines []string) (q planner.Question, err error) {
	same := func(a, b models.Address) bool {
		a, errA := s.asked.Site.Resolve(a)
		b, errB := s.asked.Site.Resolve(b)
		return errA == nil && errB == nil && a == b
	}
	isTyped := func(a models.Address) bool {
		return slices.ContainsFunc(typed.Search, func(r models.Range) bool { return same(a, r.Address) })
	}
	q = s.config.Question
	isBudget := func(t planner.Target) bool { return t.Measure.Field == models.Cost }
	if onlyLoad(typed.Search) && !slices.ContainsFunc(slices.Concat(q.Targets, typed.Targets), isBudget) {
		// The question is what today's system can take, or the machine that is named.
		q.Search, q.Machines, q.Objective = nil, nil, planner.Objective{}
	}
	if len(machines) > 0 {
		if q.Machines, err = pickMachines(s.config.Question.Machines, machines); err != nil {
			return q, err
		}
	}
	for _, set := range s.set {
		if isTyped(set.Address) {
			return q, fmt.Errorf("%s is both in --set and in --search; leave out one of the two", set.Address)
		}
		q.Fixed = append(q.Fixed, set.Address)
	}
	q.Search = append(slices.DeleteFunc(slices.Clone(q.Search), func(r models.Range) bool { return isTyped(r.Address) }), typed.Search...)
	q.Targets = append(slices.DeleteFunc(slices.Clone(q.Targets), func(t planner.Target) bool {
		return slices.ContainsFunc(typed.Targets, func(other planner.Target) bool { return t.AtLeast == other.AtLeast && same(t.Measure, other.Measure) })
	}), typed.Targets...)
	q.Objective, q.Confidence, q.Growth = cmp.Or(typed.Objective, q.Objective), typed.Confidence, typed.Growth
	q.AnyLoad = s.config.Site == nil
	return q, nil
}

// onlyLoad reports whether there are ranges, and all are of a rate or of users.
func onlyLoad(ranges []models.Range) bool {
	return len(ranges) > 0 && !slices.ContainsFunc(ranges, func(r models.Range) bool {
		return r.Address.Field != models.Rate && r.Address.Field != models.Users
	})
}
