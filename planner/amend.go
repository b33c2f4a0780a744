package planner

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// Amend lays another question over q, as a command's flags are laid over a site
// file. Its ranges and targets replace those of the same address on the site, its
// other lists are added, and its other values count unless they are zero.
//
// A range of [models.Machine] picks the machines of those names from the catalogue.
// Ranges of only rate or users ask what the system can take as it is: they stand instead
// of q's ranges, catalogue and objective, unless a target limits the cost.
// A setting that over both searches and fixes is refused with a [*models.FieldError].
func (q Question) Amend(site *models.Site, over Question) (_ Question, err error) {
	same := func(a, b models.Address) bool {
		a, errA := site.Resolve(a)
		b, errB := site.Resolve(b)
		return errA == nil && errB == nil && a == b
	}
	var ranges []models.Range
	var names []models.Value
	for _, r := range over.Search {
		if r.Address.Field == models.Machine {
			names = append(names, r.List...)
		} else {
			ranges = append(ranges, r)
		}
	}
	isSearched := func(a models.Address) bool {
		return slices.ContainsFunc(ranges, func(r models.Range) bool { return same(a, r.Address) })
	}
	catalogue := slices.Concat(q.Machines, over.Machines)
	if onlyOffered(ranges) && !slices.ContainsFunc(slices.Concat(q.Targets, over.Targets), Target.isBudget) {
		q.Search, q.Machines, q.Objective = nil, nil, Objective{}
	}
	if q.Machines = slices.Concat(q.Machines, over.Machines); len(names) > 0 {
		if q.Machines, err = pickMachines(catalogue, names); err != nil {
			return Question{}, err
		}
	}
	if i := slices.IndexFunc(over.Fixed, isSearched); i >= 0 {
		return Question{}, &models.FieldError{Address: over.Fixed[i], Err: errors.New("is both set and searched; leave out one of the two")}
	}
	q.Search = append(slices.DeleteFunc(slices.Clone(q.Search), func(r models.Range) bool { return isSearched(r.Address) }), ranges...)
	q.Targets = append(slices.DeleteFunc(slices.Clone(q.Targets), func(t Target) bool {
		return slices.ContainsFunc(over.Targets, func(u Target) bool { return t.AtLeast == u.AtLeast && same(t.Measure, u.Measure) })
	}), over.Targets...)
	q.Balance, q.Scenarios, q.Fixed = slices.Concat(q.Balance, over.Balance), slices.Concat(q.Scenarios, over.Scenarios), slices.Concat(q.Fixed, over.Fixed)
	q.Objective, q.Confidence = cmp.Or(over.Objective, q.Objective), cmp.Or(over.Confidence, q.Confidence)
	q.Growth, q.AnyLoad = cmp.Or(over.Growth, q.Growth), over.AnyLoad || q.AnyLoad
	q.Replay = q.Replay || over.Replay
	return q, nil
}

func pickMachines(catalogue []Machine, names []models.Value) (picked []Machine, err error) {
	if len(catalogue) == 0 {
		return nil, errors.New("there is no catalogue to pick a machine from; list one under search in the site file")
	}
	var offered []string
	for _, m := range catalogue {
		if offered = append(offered, m.Name); slices.ContainsFunc(names, func(name models.Value) bool { return strings.EqualFold(name.Word, m.Name) }) {
			picked = append(picked, m)
		}
	}
	for _, name := range names {
		if !slices.ContainsFunc(picked, func(m Machine) bool { return strings.EqualFold(name.Word, m.Name) }) {
			return nil, models.UnknownWord("machine", name.Word, offered)
		}
	}
	return picked, nil
}
