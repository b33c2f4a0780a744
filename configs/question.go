package configs

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

func (b *builder) question(file *siteFile) planner.Question {
	q := planner.Question{Search: b.search(file.Search.Ranges)}
	for i := range file.Search.Machine {
		q.Machines = append(q.Machines, b.machines(&file.Search.Machine[i])...)
	}
	for _, group := range file.Balance {
		q.Balance = append(q.Balance, b.balance(group))
	}
	for _, s := range file.Targets {
		target, err := planner.ParseTarget(s.Text)
		b.fail(s.Line, err)
		b.check(s.Line, target.Measure)
		q.Targets = append(q.Targets, target)
	}
	if s := file.Confidence; s.given() {
		var err error
		q.Confidence, err = planner.ParseConfidence(s.Text)
		b.fail(s.Line, err)
	}
	if s := file.Objective; s.given() {
		var err error
		q.Objective, err = planner.ParseObjective(s.Text)
		b.fail(s.Line, err)
		b.check(s.Line, q.Objective.Measure)
	}
	for i, e := range file.Scenarios {
		scenario := planner.Scenario{Name: e.Name.Text, Set: b.settings(e.Set)}
		if scenario.Name == "" {
			scenario.Name = fmt.Sprint("scenario ", i+1)
		}
		if len(scenario.Set) == 0 {
			b.fail(e.Name.Line, fmt.Errorf("%s changes nothing; give it a set, as in set: {rate: x3}", scenario.Name))
		}
		q.Scenarios = append(q.Scenarios, scenario)
	}
	return q
}

func (b *builder) search(entries map[string][]scalar) []models.Range {
	var lists [][]scalar
	for _, address := range slices.Sorted(maps.Keys(entries)) {
		if len(entries[address]) == 0 {
			b.fail(0, fmt.Errorf("search: %s has no values; give a range such as 1..8", address))
			continue
		}
		lists = append(lists, entries[address])
	}
	slices.SortFunc(lists, func(x, y []scalar) int { return byPosition(x[0], y[0]) })
	var ranges []models.Range
	for _, list := range lists {
		r, err := models.ParseRange(list[0].Key, strings.Join(texts(list), ","))
		b.fail(list[0].Line, err)
		b.check(list[0].Line, r.Address)
		ranges = append(ranges, r)
	}
	return ranges
}

func (b *builder) balance(group []scalar) []string {
	if len(group) == 1 {
		b.fail(group[0].Line, errors.New("balance takes groups of two or more workloads, as in [[to_fast, to_slow]]"))
	}
	for _, name := range group {
		b.check(name.Line, models.Address{Owner: name.Text, Field: models.Rate})
	}
	return texts(group)
}

// machines reads one entry of a catalogue, which may be a whole price list.
func (b *builder) machines(e *machineEntry) []planner.Machine {
	switch {
	case !e.File.given():
		return []planner.Machine{b.machine(e)}
	case e.Name.given() || e.Cost.given() || e.Set != nil:
		b.fail(e.File.Line, errors.New("a machine is either a file, or a name with cost and set"))
		return nil
	}
	machines, err := readPriceList(b.path(e.File.Text), b.site)
	b.fail(e.File.Line, err)
	return machines
}

func (b *builder) machine(e *machineEntry) planner.Machine {
	machine := planner.Machine{Name: strings.TrimSpace(e.Name.Text), Set: b.settings(e.Set)}
	line := max(e.Name.Line, e.Cost.Line)
	if machine.Name == "" || !e.Cost.given() {
		b.fail(line, errors.New("every machine needs a name and a cost"))
	}
	var err error
	if machine.Cost, err = models.Cost.ParseNumber(e.Cost.Text); err == nil {
		err = models.CostFixed.Check(machine.Cost)
	}
	if err != nil {
		b.fail(line, fmt.Errorf("the cost of %s: %w", machine.Name, err))
	}
	return machine
}
