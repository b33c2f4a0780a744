package configs

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// MarshalOptions say how to write a site file. The zero value writes plain YAML.
type MarshalOptions struct {
	Extension string // ".toml" or ".json" selects that format

	Warnings []string // of the calibration; [Load] gives them back

	// These become comments, in YAML.
	Notes      []string          // at the top
	Parameters []models.Estimate // the interval of each, beside its value
}

// Marshal writes an ensemble that has no unknowns, and a question, as a site
// file that predicts the same with no measurements.
func Marshal(e *models.Ensemble, q planner.Question, opts MarshalOptions) ([]byte, error) {
	if err := e.Site.Validate(); err != nil {
		return nil, err
	}
	if unknowns := e.Site.Unknowns(); len(unknowns) > 0 {
		return nil, fmt.Errorf("%s is unknown; calibrate it from measurements first", unknowns[0])
	}
	own := len(e.Site.Resources)
	e = withResourcesOfDraws(e)
	w := siteWriter{e.Site, opts.Parameters}
	root := newMap()
	root.put("version", number(formatVersion))
	resources := listOf(e.Site.Resources, w.resource)
	for _, entry := range resources.Content[own:] {
		entry.HeadComment = comment([]string{"The best estimate does without this one. It widens the intervals, through the draws below."})
	}
	root.put("resources", resources)
	root.put("workloads", listOf(e.Site.Workloads, w.workload))
	putQuestion(root, &q)
	if len(q.Targets) == 0 {
		root.lastKey().FootComment = comment(suggestions(e))
	}
	if saved := savedSection(e, opts.Warnings); len(saved.Content) > 0 {
		root.put("calibrated", saved)
		root.lastKey().HeadComment = comment([]string{"The rest gives predictions their intervals and warnings. A value that you change above counts as sure."})
	}

	switch strings.ToLower(opts.Extension) {
	case ".toml":
		return convert(root, func(tree map[string]any) ([]byte, error) { return toml.Marshal(tree) })
	case ".json":
		return convert(root, func(tree map[string]any) ([]byte, error) { return json.MarshalIndent(tree, "", "  ") })
	}
	root.HeadComment = comment(opts.Notes)
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(root.Node), encoder.Close())
	return text.Bytes(), err
}

func convert(root node, marshal func(map[string]any) ([]byte, error)) ([]byte, error) {
	var tree map[string]any
	if err := root.Decode(&tree); err != nil {
		return nil, err
	}
	return marshal(tree)
}

// suggestions show how to ask a question, in a file that has none yet.
func suggestions(e *models.Ensemble) []string {
	workload := &e.Site.Workloads[0]
	load := models.Address{Owner: workload.Name, Field: loadField(workload)}.String()
	target := []string{"targets:", "  - " + workload.Name + ".response <= 500ms"}
	if slices.Contains(e.StandIns, e.Site.Resources[0].Name) { // more units of a stand-in would say nothing
		now := e.Site.Value(models.Address{Owner: workload.Name, Field: loadField(workload)}).Number
		return slices.Concat(
			[]string{"To plan the most load that this system can take, say what you need:"},
			[]string{"search:", "  " + load + ": 1.." + digits(math.Ceil(2*max(now, 1)))},
			target)
	}
	return slices.Concat(
		[]string{"To plan, give each resource a price, as in cost: {per_unit: 30}, and say what you need:"},
		[]string{"search:", "  " + e.Site.Resources[0].Name + ".count: 1..64"},
		target,
		[]string{"scenarios:", "  - {name: peak, set: {" + load + ": x2}}"})
}

func loadField(w *models.Workload) models.Field {
	switch w.Class {
	case models.Timesharing:
		return models.Users
	case models.Batch:
		return models.Jobs
	}
	return models.Rate
}

type siteWriter struct {
	site       *models.Site
	calibrated []models.Estimate
}

// value is a setting of the site, with its interval as a comment.
func (w siteWriter) value(a models.Address) node {
	n := valueNode(a.Field, w.site.Value(a))
	for _, e := range w.calibrated {
		if e.Address == a && e.Uncertain() {
			n.LineComment = fmt.Sprintf("90%% range %s to %s", a.Field.Format(e.Low), a.Field.Format(e.High))
		}
	}
	return n
}

// putter returns a function that adds a setting of the owner to entry, if it is stated.
func (w siteWriter) putter(entry node, owner string) func(f models.Field, stated bool) {
	return func(f models.Field, stated bool) {
		if stated {
			entry.put(strings.TrimPrefix(string(f), "cost."), w.value(models.Address{Owner: owner, Field: f}))
		}
	}
}

func (w siteWriter) resource(r models.Resource) node {
	entry, cost := newMap(), newMap().inline()
	put, putCost := w.putter(entry, r.Name), w.putter(cost, r.Name)
	entry.put("name", word(r.Name))
	entry.put("kind", word(string(r.Kind)))
	put(models.Count, r.Count > 0)
	put(models.Speed, r.Speed > 0)
	put(models.TotalSpeed, r.TotalSpeed > 0)
	put(models.Pooled, r.Unpooled)
	put(models.Eta, r.Eta > 0)
	put(models.Contention, r.Contention > 0)
	put(models.Crowding, r.Crowding > 0)
	put(models.Thrashing, r.Thrashing > 0)
	entry.put("rates", listOf(r.Rates, number).inline())
	put(models.Background, r.Background != nil)
	entry.put("processor", word(r.Processor))
	put(models.LockStrategy, r.Strategy != "")
	put(models.SwitchCost, r.SwitchCost > 0)
	putCost(models.CostFixed, r.Price.Fixed > 0)
	putCost(models.CostPerUnit, r.Price.PerUnit > 0)
	putCost(models.CostPerSpeed, r.Price.PerSpeed > 0)
	entry.put("cost", cost)
	return entry
}

func (w siteWriter) workload(load models.Workload) node {
	entry, cost := newMap(), newMap().inline()
	put := w.putter(entry, load.Name)
	entry.put("name", word(load.Name))
	put(loadField(&load), true)
	put(models.Think, load.Class == models.Timesharing)
	put(models.MaxMPL, load.MaxMPL > 0)
	if load.Routing == nil && len(load.Demands) == 0 { // leaving them out would make them unknown
		load.Demands = map[string]float64{w.site.Resources[0].Name: 0}
	}
	entry.put("demands", w.perResource(load.Name, models.Demands, load.Demands))
	entry.put("visits", w.perResource(load.Name, models.Visits, load.Visits))
	entry.put("service", w.perResource(load.Name, models.Service, load.Service))
	entry.put("routing", mapOf(load.Routing, func(row map[string]float64) node { return mapOf(row, number).inline() }))
	put(models.Variability, load.Variability != nil)
	entry.put("match", word(load.Match))
	w.putter(cost, load.Name)(models.CostPerMPL, load.PricePerMPL > 0)
	entry.put("cost", cost)
	return entry
}

func (w siteWriter) perResource(owner string, f models.Field, values map[string]float64) node {
	entries := newMap()
	for i := range w.site.Resources {
		at := w.site.Resources[i].Name
		if _, stated := values[at]; stated {
			entries.put(at, w.value(models.Address{Owner: owner, Field: f, At: at}))
		}
	}
	return entries
}

func putQuestion(root node, q *planner.Question) {
	search := newMap()
	for _, r := range q.Search {
		search.put(r.Address.String(), rangeNode(r))
	}
	search.put("machine", listOf(q.Machines, func(m planner.Machine) node {
		entry := namedSettings(m.Name, m.Set)
		entry.put("cost", number(m.Cost))
		return entry
	}))
	root.put("search", search)
	root.put("balance", listOf(q.Balance, func(group []string) node { return listOf(group, word).inline() }))
	root.put("targets", listOf(q.Targets, func(t planner.Target) node {
		sign := " <= "
		if t.AtLeast {
			sign = " >= "
		}
		return word(t.Measure.String() + sign + valueNode(t.Measure.Field, models.Value{Number: t.Limit}).Value)
	}))
	if o := q.Objective; o.Maximize {
		root.put("objective", word("maximize "+o.Measure.String()))
	} else if o.Measure.Field != "" {
		root.put("objective", word("minimize "+o.Measure.String()))
	}
	root.put("scenarios", listOf(q.Scenarios, func(s planner.Scenario) node { return namedSettings(s.Name, s.Set) }))
}

func rangeNode(r models.Range) node {
	span := digits(r.From) + ".." + digits(r.To)
	switch {
	case r.List != nil:
		return listOf(r.List, func(v models.Value) node { return valueNode(r.Address.Field, v) }).inline()
	case r.Factor > 0:
		span += ":x" + digits(r.Factor)
	case r.Step > 0:
		span += ":" + digits(r.Step)
	}
	return word(span)
}

func namedSettings(name string, settings []models.Setting) node {
	entry, set := newMap().inline(), newMap()
	for _, s := range settings {
		value, x := valueNode(s.Address.Field, s.Value), s.Value.Number
		switch {
		case s.Operation == models.Multiply:
			value = word("x" + digits(x))
		case s.Operation == models.Add && x < 0:
			value = word("minus " + digits(-x))
		case s.Operation == models.Add:
			value = word("plus " + digits(x))
		}
		set.put(s.Address.String(), value)
	}
	entry.put("name", word(name))
	entry.put("set", set)
	return entry
}

func valueNode(f models.Field, v models.Value) node {
	switch {
	case f == models.Pooled:
		return boolean(v.Word)
	case v.Word != "":
		return word(v.Word)
	case strings.HasSuffix(f.Format(v.Number), " ms"), strings.HasSuffix(f.Format(v.Number), " µs"):
		return word(digits(v.Number*1000) + "ms")
	}
	return number(v.Number)
}
