package models

import (
	"fmt"
	"regexp"
	"strings"
)

// An Address names a setting or a measure, such as cpu.count or web.demands.cpu.
type Address struct {
	Owner string // a resource or workload; "" for the site, or where the name was left out
	Field Field
	At    string // the resource, for Demands, Visits and Service
}

// String spells the address as it is typed.
func (a Address) String() string {
	text := string(a.Field)
	if a.Owner != "" {
		text = a.Owner + "." + text
	}
	if a.At != "" {
		text += "." + a.At
	}
	return text
}

// ParseAddress splits text at its field. It checks no names: [Site.Resolve] does.
func ParseAddress(text string) (Address, error) {
	text = strings.TrimSpace(text)
	if readings := splitAddress(text); len(readings) > 0 {
		return readings[0], nil
	}
	if otherPercentile.MatchString(text) {
		return Address{}, fmt.Errorf("unknown address %q; the percentiles are p50, p90, p95, p99 and p999, which is the 99.9th", shorten(text))
	}
	owner := text[:strings.LastIndex(text, ".")+1]
	var valid []string
	for _, spec := range vocabulary.rows {
		switch {
		case spec.field.takesResource():
			valid = append(valid, owner+string(spec.field)+".RESOURCE")
		case spec.role == settingRole, spec.role == measureRole:
			valid = append(valid, owner+string(spec.field))
		}
	}
	return Address{}, UnknownWord("address", text, valid)
}

var otherPercentile = regexp.MustCompile(`(?i)(?:^|\.)p\d+(?:\.\d+)?$`)

// splitAddress lists the readings of text, the likeliest first. There can be
// several because names may hold dots, and a resource may be called "queue".
func splitAddress(text string) []Address {
	var likely, others []Address
	parts := strings.Split(text, ".")
	for i := range parts {
		owner := strings.Join(parts[:i], ".")
		if f := Field(strings.ToLower(strings.Join(parts[i:], "."))); f.spec().role != noRole && !f.takesResource() {
			likely = append(likely, Address{Owner: owner, Field: f})
		}
		f, at := Field(strings.ToLower(parts[i])), strings.Join(parts[i+1:], ".")
		switch {
		case at == "" || !f.takesResource():
		case f == Service: // more often part of a name, as in auth.service.count
			others = append(others, Address{owner, f, at})
		default:
			likely = append(likely, Address{owner, f, at})
		}
	}
	return append(likely, others...)
}

// Resolve checks a against the site, and returns it with the names spelt out
// as the site spells them.
func (s *Site) Resolve(a Address) (Address, error) {
	resolved, err := s.resolve(a)
	if err == nil {
		return resolved, nil
	}
	for _, reading := range splitAddress(a.String()) {
		if resolved, other := s.resolve(reading); other == nil {
			return resolved, nil
		}
	}
	return Address{}, fmt.Errorf("%s: %w", shorten(a.String()), err)
}

func (s *Site) resolve(a Address) (Address, error) {
	spec := a.Field.spec()
	if spec.role == noRole {
		return a, fmt.Errorf("there is no field %q", a.Field)
	}
	if spec.perResource != nil {
		r := s.Resource(a.At)
		if r == nil {
			return a, UnknownWord("resource", a.At, s.names(ofResource))
		}
		a.At = r.Name
	}
	if a.Owner == "" && spec.of&ofSite != 0 {
		return a, nil
	}
	var err error
	a.Owner, err = s.owner(a, spec.of)
	return a, err
}

func (s *Site) owner(a Address, of owners) (string, error) {
	switch r, w := s.find(a.Owner, of); {
	case r != nil:
		return r.Name, nil
	case w != nil:
		return w.Name, nil
	case of == ofSite:
		return "", fmt.Errorf("%s belongs to the whole site; leave the name out", a.Field)
	}
	if a.Owner == "" && of&ofWorkload != 0 {
		of = ofWorkload // also for a field that resources have too
	}
	names, what := s.names(of), of.String()
	switch r, w := s.find(a.Owner, ofResource|ofWorkload); {
	case r != nil || w != nil:
		return "", fmt.Errorf("%s belongs to a %s (%s), which %s is not", a.Field, what, strings.Join(names, ", "), a.Owner)
	case a.Owner != "" || len(names) == 0:
		return "", UnknownWord(what, a.Owner, names)
	case len(names) > 1:
		a.Owner = names[0]
		return "", fmt.Errorf("say which %s is meant, as in %s", what, a)
	}
	return names[0], nil
}

// find looks for a name among the owners. At most one result is not nil.
func (s *Site) find(name string, of owners) (r *Resource, w *Workload) {
	if of&ofResource != 0 {
		r = s.Resource(name)
	}
	if of&ofWorkload != 0 && r == nil {
		w = s.Workload(name)
	}
	return r, w
}

func (s *Site) names(of owners) []string {
	var names []string
	if of&ofResource != 0 {
		for i := range s.Resources {
			names = append(names, s.Resources[i].Name)
		}
	}
	if of&ofWorkload != 0 {
		for i := range s.Workloads {
			names = append(names, s.Workloads[i].Name)
		}
	}
	return names
}

// Addresses lists the settings and measures that the site has.
func (s *Site) Addresses() []Address {
	var all []Address
	for _, spec := range vocabulary.rows {
		if spec.role != settingRole && spec.role != measureRole || spec.field == Machine {
			continue
		}
		if spec.of&ofSite != 0 {
			all = append(all, Address{Field: spec.field})
		}
		for i := range s.Resources {
			if r := &s.Resources[i]; spec.of&ofResource != 0 && spec.suits(r.Kind) {
				all = append(all, Address{Owner: r.Name, Field: spec.field})
			}
		}
		for i := range s.Workloads {
			if w := &s.Workloads[i]; spec.of&ofWorkload != 0 && spec.checkSettable(w) == nil {
				all = append(all, s.addressesOf(w, spec)...)
			}
		}
	}
	return all
}

// addressesOf gives a workload's one address for the field, or that at each resource.
func (s *Site) addressesOf(w *Workload, spec *fieldSpec) []Address {
	if spec.perResource == nil {
		return []Address{{Owner: w.Name, Field: spec.field}}
	}
	all := make([]Address, len(s.Resources))
	for i := range s.Resources {
		all[i] = Address{w.Name, spec.field, s.Resources[i].Name}
	}
	return all
}
