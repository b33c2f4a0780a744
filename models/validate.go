package models

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A FieldError says what is wrong with one field of a site. Its address may
// name a key that is no setting, such as cpu.kind, or lack the field.
type FieldError struct {
	Address Address
	Err     error
}

func (e *FieldError) Error() string {
	return strings.TrimSuffix(e.Address.String(), ".") + ": " + e.Err.Error()
}

func (e *FieldError) Unwrap() error { return e.Err }

func faultAt(owner string, f Field, message string) error {
	return &FieldError{Address{Owner: owner, Field: f}, errors.New(message)}
}

// Keys of a site file that are no settings, since they hold more than a value.
const (
	ratesKey     Field = "rates"
	processorKey Field = "processor"
	callsKey     Field = "calls"
	routingKey   Field = "routing"
)

const maxMembers = 1000 // resources, and workloads

// Validate reports the first fault in the site. Unknowns are no fault.
func (s *Site) Validate() error {
	if err := s.checkNames(); err != nil {
		return err
	}
	for i := range s.Workloads {
		if w := &s.Workloads[i]; w.Match != "" {
			if _, err := regexp.Compile(w.Match); err != nil {
				return &FieldError{Address{Owner: w.Name, Field: "match"}, err}
			}
		}
	}
	for _, a := range s.Unknown {
		if _, err := s.Resolve(a); err != nil {
			return err
		}
	}
	if err := s.checkValues(); err != nil {
		return err
	}
	return cmp.Or(s.checkRequests(), s.checkCalls())
}

func (s *Site) checkNames() error {
	seen := map[string]bool{}
	for _, name := range s.names(ofResource | ofWorkload) {
		key := strings.ToLower(name)
		switch {
		case strings.TrimSpace(name) == "":
			return errors.New("every resource and workload needs a name")
		case strings.ContainsFunc(name, unicode.IsControl):
			return fmt.Errorf("the name %q holds a control character; remove it", shorten(name))
		case key == Start || key == string(Machine):
			return faultAt(name, "name", "this name is reserved; choose another")
		case seen[key]:
			return faultAt(name, "name", "this name is used twice; resources and workloads share one set of names, in any letter case")
		}
		seen[key] = true
	}
	return nil
}

// checkValues is the part of Validate that a setting can break, and that Solve repeats.
func (s *Site) checkValues() error {
	switch {
	case len(s.Resources) == 0:
		return errors.New("the site has no resources; add one, such as {name: cpu, kind: processor}")
	case len(s.Workloads) == 0:
		return errors.New("the site has no workloads; add one, such as {name: web, rate: 10/s}")
	case max(len(s.Resources), len(s.Workloads)) > maxMembers:
		return fmt.Errorf("a site can have at most %d resources and as many workloads", maxMembers)
	}
	for i := range s.Resources {
		if err := s.checkResource(&s.Resources[i]); err != nil {
			return err
		}
	}
	for i := range s.Workloads {
		if err := s.checkWorkload(&s.Workloads[i]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Site) checkResource(r *Resource) error {
	if r.Kind != Processor && r.Kind != Channel && r.Kind != Delay && r.Kind != Lock {
		kinds := []string{string(Processor), string(Channel), string(Delay), string(Lock)}
		return &FieldError{Address{Owner: r.Name, Field: "kind"}, UnknownWord("kind", string(r.Kind), kinds)}
	}
	for _, spec := range vocabulary.ofResource {
		if v, stated := spec.resource(r).get(); stated {
			if err := r.checkSetting(spec, v); err != nil {
				return err
			}
		}
	}
	if err := r.checkService(); err != nil {
		return err
	}
	switch {
	case slices.ContainsFunc(r.Rates, func(x float64) bool { return !(x > 0) || math.IsInf(x, 0) }):
		return faultAt(r.Name, ratesKey, "every rate must be a positive number")
	case len(r.Rates) > 0 && !slices.Contains(queueing, r.Kind):
		return &FieldError{Address{Owner: r.Name, Field: ratesKey}, wrongKind(r, queueing)}
	case r.Kind == Lock:
		return s.checkLock(r)
	case r.Processor != "":
		return &FieldError{Address{Owner: r.Name, Field: processorKey}, wrongKind(r, []Kind{Lock})}
	}
	return nil
}

// checkSetting holds a stated value against its row of the vocabulary.
func (r *Resource) checkSetting(spec *fieldSpec, v Value) error {
	err := spec.checkValue(v)
	if err == nil && !spec.suits(r.Kind) {
		err = spec.checkKind(r)
	}
	if err != nil {
		return &FieldError{Address{Owner: r.Name, Field: spec.field}, err}
	}
	var rival Field
	if spec.slowdown && len(r.Rates) > 0 {
		rival = ratesKey
	} else if spec.instead != "" {
		if _, stated := r.get(spec.instead.spec()); stated {
			rival = spec.instead
		}
	}
	if rival != "" {
		return faultAt(r.Name, rival, "stands instead of "+string(spec.field)+"; give only one of them")
	}
	return nil
}

func (s *Site) checkLock(r *Resource) error {
	switch host := s.Resource(r.Processor); {
	case r.Processor == "" && (r.strategy() != Switch || r.SwitchCost != 0):
		return faultAt(r.Name, LockStrategy, "wait, spin and switch_cost use a processor; name it, as in processor: cpu")
	case r.Processor == "":
	case host == nil:
		return &FieldError{Address{Owner: r.Name, Field: processorKey}, UnknownWord("resource", r.Processor, s.names(ofResource))}
	case host.Kind != Processor:
		return faultAt(r.Name, processorKey, host.Name+" is a "+string(host.Kind)+", not a processor")
	}
	return nil
}

func (s *Site) checkWorkload(w *Workload) error {
	switch {
	case w.Class != Transaction && w.Class != Timesharing && w.Class != Batch:
		return faultAt(w.Name, "", "say how its jobs arrive: give it a rate, users or jobs")
	case w.Routing != nil && (w.Demands != nil || w.Visits != nil):
		return faultAt(w.Name, routingKey, "service and routing stand instead of demands and visits; give only one pair")
	case (w.Routing == nil) != (w.Service == nil):
		return faultAt(w.Name, Service, "service and routing go together; give both, or give demands")
	}
	for _, spec := range vocabulary.ofWorkload {
		if spec.perResource != nil {
			if err := s.checkPerResource(w.Name, spec, *spec.perResource(w)); err != nil {
				return err
			}
		} else if v, stated := spec.workload(w).get(); stated {
			if err := spec.checkValue(v); err != nil {
				return &FieldError{Address{Owner: w.Name, Field: spec.field}, err}
			}
		}
	}
	if err := s.checkBursts(w); err != nil || w.Routing == nil {
		return err
	}
	_, _, err := s.traffic(w)
	return err
}

func (s *Site) checkPerResource(owner string, spec *fieldSpec, values map[string]float64) error {
	if len(values) == 0 {
		return nil
	}
	found := 0
	for i := range s.Resources {
		at := s.Resources[i].Name
		if x, ok := values[at]; ok {
			if err := spec.check(x); err != nil {
				return &FieldError{Address{owner, spec.field, at}, err}
			}
			found++
		}
	}
	if found == len(values) {
		return nil
	}
	names := s.names(ofResource)
	strangers := slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(at string) bool { return slices.Contains(names, at) })
	return &FieldError{Address{owner, spec.field, strangers[0]}, UnknownWord("resource", strangers[0], names)}
}
