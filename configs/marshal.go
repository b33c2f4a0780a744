package configs

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// MarshalOptions say how to write a site file. The zero value writes plain YAML.
type MarshalOptions struct {
	Extension string // ".toml" or ".json" selects that format

	// These are of the calibration, and [Load] gives them back. A warning or a
	// note that repeats a diagnostic is left out.
	Diagnostics models.Diagnostics
	Warnings    []string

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
	w := newSiteWriter(e.Site, opts.Parameters)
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
	if saved := savedSection(e, opts.Diagnostics, unsaid(opts.Warnings, opts.Diagnostics)); len(saved.Content) > 0 {
		root.put("calibrated", saved)
		root.lastKey().HeadComment = comment([]string{"The rest gives predictions their intervals and warnings. A value that you change above counts as sure."})
	}
	root.HeadComment = comment(unsaid(opts.Notes, opts.Diagnostics))
	format := "yaml"
	if extension := strings.ToLower(opts.Extension); extension == ".toml" || extension == ".json" {
		format = extension[1:]
	}
	text, err := encode(root, format)
	if err != nil {
		return nil, err
	}
	if err := checkSaved(e.Site, text, format); err != nil {
		return nil, fmt.Errorf("the calibration cannot be saved, since it would not read back: %w", err)
	}
	return []byte(text), nil
}

// checkSaved reads the section calibrated back, because nothing has validated what went into it.
func checkSaved(site *models.Site, text, format string) error {
	file, err := decode(text, format)
	if err != nil {
		return err
	}
	b := &builder{site: site}
	b.saved(&file.Calibrated)
	b.diagnostics(&file.Calibrated)
	return b.err
}

// suggestions show how to ask a question, in a file that has none yet.
func suggestions(e *models.Ensemble) []string {
	workload := &e.Site.Workloads[0]
	load := models.Address{Owner: workload.Name, Field: workload.Class.LoadField()}.String()
	target := []string{"targets:", "  - " + workload.Name + ".response <= 500ms"}
	if slices.Contains(e.StandIns, e.Site.Resources[0].Name) { // more units of a stand-in would say nothing
		now := e.Site.Value(models.Address{Owner: workload.Name, Field: workload.Class.LoadField()}).Number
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

type siteWriter struct {
	stated     map[string][]models.Setting // by owner
	calibrated []models.Estimate
}

func newSiteWriter(site *models.Site, calibrated []models.Estimate) siteWriter {
	w := siteWriter{map[string][]models.Setting{}, calibrated}
	for _, s := range site.Stated() {
		w.stated[s.Address.Owner] = append(w.stated[s.Address.Owner], s)
	}
	return w
}

// value is a setting of the site, with its interval as a comment.
func (w siteWriter) value(s models.Setting) node {
	f := s.Address.Field
	n := valueNode(f, s.Value)
	for _, e := range w.calibrated {
		if e.Address == s.Address && e.Uncertain() {
			n.LineComment = fmt.Sprintf("90%% range %s to %s", f.Format(e.Low), f.Format(e.High))
		}
	}
	return n
}

// entry starts a resource or workload with its name and settings.
func (w siteWriter) entry(name string) node {
	entry := newMap()
	entry.put("name", word(name))
	for _, s := range w.stated[name] {
		switch key, member, grouped := strings.Cut(string(s.Address.Field), "."); {
		case s.Address.At != "":
			entry.submap(key).put(s.Address.At, w.value(s))
		case grouped:
			entry.submap(key).put(member, w.value(s))
			entry.submap(key).inline()
		default:
			entry.put(key, w.value(s))
		}
	}
	return entry
}

func (w siteWriter) resource(r models.Resource) node {
	entry := w.entry(r.Name)
	entry.put("kind", word(string(r.Kind)))
	entry.put("rates", listOf(r.Rates, number).inline())
	entry.put("processor", word(r.Processor))
	entry.put("calls", listOf(r.Calls, func(group []string) node {
		if len(group) == 1 {
			return word(group[0])
		}
		return listOf(group, word)
	}).inline())
	return entry.sorted(shapeOf(reflect.TypeFor[resourceEntry]()).index)
}

func (w siteWriter) workload(load models.Workload) node {
	entry := w.entry(load.Name)
	work := models.Demands
	if load.Routing != nil {
		work = models.Service
	}
	entry.submap(string(work)) // even if empty, since leaving it out would make it unknown
	entry.put("routing", mapOf(load.Routing, func(row map[string]float64) node { return mapOf(row, number).inline() }))
	entry.put("match", word(load.Match))
	return entry.sorted(shapeOf(reflect.TypeFor[workloadEntry]()).index)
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
	if q.Confidence > 0 {
		root.put("confidence", word(digits(100*q.Confidence)+"%"))
	}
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
	case isBoolean(f.Info().Words):
		return boolean(v.Word)
	case v.Word != "":
		return word(v.Word)
	case strings.HasSuffix(f.Format(v.Number), " ms"), strings.HasSuffix(f.Format(v.Number), " µs"):
		return word(digits(v.Number*1000) + "ms")
	}
	return number(v.Number)
}
