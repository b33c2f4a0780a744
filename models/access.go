package models

import (
	"errors"
	"maps"
	"slices"
	"strings"
)

// This file reads and writes the settings of a site, through their rows of the vocabulary.

// get applies the default to a setting that is not stated.
func (r *Resource) get(spec *fieldSpec) (v Value, stated bool) {
	switch v, stated = spec.resource(r).get(); {
	case stated:
		return v, true
	case spec.implied != nil:
		return Value{Number: spec.implied(r)}, false
	}
	return spec.fallback, false
}

// get applies the default to a setting that is not stated. One of another class
// keeps its value, for when the workload is of that class again, but is not stated.
func (w *Workload) get(spec *fieldSpec, at string) (v Value, stated bool) {
	if spec.perResource != nil {
		v.Number, stated = (*spec.perResource(w))[at]
	} else {
		v, stated = spec.workload(w).get()
	}
	if !stated {
		return spec.fallback, false
	}
	return v, spec.class == "" || spec.class == w.Class
}

// number is the value of a setting that workloads have.
func (w *Workload) number(a Address) float64 {
	spec := a.Field.spec()
	if spec.role != settingRole || spec.of&ofWorkload == 0 {
		return 0
	}
	v, _ := w.get(spec, a.At)
	return v.Number
}

// put makes the workload of the class that a rate, users or jobs implies, so that
// a system tested with users can be asked about a rate. It writes to the workload's maps.
func (w *Workload) put(spec *fieldSpec, at string, v Value) {
	if spec.selectsClass {
		w.Class = spec.class
	}
	if spec.perResource == nil {
		spec.workload(w).put(v)
		return
	}
	values := spec.perResource(w)
	if *values == nil {
		*values = map[string]float64{}
	}
	(*values)[at] = v.Number
}

// set gives the resolved address a value, which makes it known.
func (s *Site) set(a Address, v Value) error {
	spec := a.Field.spec()
	switch {
	case a.Field == Machine:
		return errors.New("only a plan's catalogue can choose a machine")
	case spec.role != settingRole:
		return errors.New("is a measure, so it cannot be set")
	}
	if err := spec.checkValue(v); err != nil {
		return err
	}
	if r, w := s.find(a.Owner, spec.of); r != nil {
		if spec.instead != "" {
			spec.instead.spec().resource(r).put(Value{})
		}
		spec.resource(r).put(v)
	} else {
		if a.Field == Demands {
			s.Unknown = append(s.Unknown, s.unstatedDemands(w)...)
		}
		if spec.perResource != nil {
			shared := spec.perResource(w)
			*shared = maps.Clone(*shared)
		}
		w.put(spec, a.At, v)
	}
	s.Unknown = slices.DeleteFunc(s.Unknown, func(u Address) bool { return u == a })
	return nil
}

// checkApplies refuses a resolved setting that has no effect on its owner.
func (s *Site) checkApplies(a Address) error {
	spec := a.Field.spec()
	r, w := s.find(a.Owner, spec.of)
	if r != nil {
		return spec.checkKind(r)
	}
	return spec.checkSettable(w)
}

// unknownValue is how a site file leaves a number to calibration.
const unknownValue = "fit"

// State gives a setting of a resource or workload the value that a site file has
// for it, such as 4ms, wait or fit. Unlike [Site.With] it writes to s and its maps,
// and leaves it to [Site.Validate] whether the settings go together.
func (s *Site) State(a Address, text string) error {
	resolved, err := s.resolve(a)
	if err == nil {
		a, err = resolved, s.state(resolved, text)
	}
	if err != nil {
		return &FieldError{a, err}
	}
	return nil
}

func (s *Site) state(a Address, text string) error {
	spec := a.Field.spec()
	r, w := s.find(a.Owner, spec.of)
	switch {
	case spec.role != settingRole || spec.of == ofSite:
		return errors.New("is no setting of a resource or workload")
	case w != nil:
		if err := spec.checkSettable(w); err != nil {
			return err
		}
	}
	v, err := a.Field.ParseValue(text)
	switch {
	case spec.dimension != word && strings.EqualFold(strings.TrimSpace(text), unknownValue):
		s.Unknown = append(s.Unknown, a)
		if v = spec.placeholder(); v.Number == 0 && spec.perResource == nil && !spec.selectsClass {
			return nil // a 0 that is stated would not be calibrated
		}
	case err != nil:
		return err
	}
	if err := spec.checkValue(v); err != nil {
		return err
	}
	if r != nil {
		spec.resource(r).put(v)
	} else {
		w.put(spec, a.At, v)
	}
	return nil
}

// placeholder is where an unknown stands: at its least value, or at 1 where it cannot be 0.
func (spec *fieldSpec) placeholder() Value {
	if spec.positive {
		return Value{Number: min(1, spec.most)}
	}
	return Value{Number: spec.least}
}

// Stated lists the settings that the site gives a value, even if it is the default.
// They are in the order of a saved site.
func (s *Site) Stated() []Setting {
	var all []Setting
	for i := range s.Resources {
		r := &s.Resources[i]
		for _, spec := range vocabulary.ofResource {
			if v, stated := r.get(spec); stated {
				all = append(all, Setting{Address: Address{Owner: r.Name, Field: spec.field}, Value: v})
			}
		}
	}
	for i := range s.Workloads {
		w := &s.Workloads[i]
		for _, spec := range vocabulary.ofWorkload {
			for _, a := range s.addressesOf(w, spec) {
				if v, stated := w.get(spec, a.At); stated {
					all = append(all, Setting{Address: a, Value: v})
				}
			}
		}
	}
	return all
}

// NonDefault lists what the site uses beyond its kinds and classes, to be held against
// a list of what some method can handle: each setting that is stated at other than its
// default or is Unknown, and the keys "rates", "processor", "calls" and "routing" as fields.
func (s *Site) NonDefault() []Address {
	var all []Address
	for _, setting := range s.Stated() {
		if a := setting.Address; setting.Value != a.Field.spec().fallback && !slices.Contains(s.Unknown, a) {
			all = append(all, a)
		}
	}
	add := func(owner string, key Field, used bool) {
		if used {
			all = append(all, Address{Owner: owner, Field: key})
		}
	}
	for i := range s.Resources {
		r := &s.Resources[i]
		add(r.Name, ratesKey, len(r.Rates) > 0)
		add(r.Name, processorKey, r.Processor != "")
		add(r.Name, callsKey, len(r.Calls) > 0)
	}
	for i := range s.Workloads {
		add(s.Workloads[i].Name, routingKey, s.Workloads[i].Routing != nil)
	}
	return append(all, s.Unknown...)
}
