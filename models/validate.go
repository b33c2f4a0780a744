package models

import (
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
	return s.checkValues()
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

type fieldValue struct {
	field Field
	value float64
}

// checkStated checks the values that are not 0, which selects a field's default.
func checkStated(owner string, values ...fieldValue) error {
	for _, v := range values {
		if v.value == 0 {
			continue
		}
		if err := v.field.Check(v.value); err != nil {
			return &FieldError{Address{Owner: owner, Field: v.field}, err}
		}
	}
	return nil
}

func (s *Site) checkResource(r *Resource) error {
	if r.Kind != Processor && r.Kind != Channel && r.Kind != Delay && r.Kind != Lock {
		kinds := []string{string(Processor), string(Channel), string(Delay), string(Lock)}
		return &FieldError{Address{Owner: r.Name, Field: "kind"}, UnknownWord("kind", string(r.Kind), kinds)}
	}
	background := valueOr(r.Background, 0)
	err := checkStated(r.Name, []fieldValue{
		{Count, float64(r.Count)}, {Speed, r.Speed}, {TotalSpeed, r.TotalSpeed}, {Eta, r.Eta},
		{Contention, r.Contention}, {Crowding, r.Crowding}, {Thrashing, r.Thrashing},
		{Background, background}, {SwitchCost, r.SwitchCost},
		{CostFixed, r.Price.Fixed}, {CostPerUnit, r.Price.PerUnit}, {CostPerSpeed, r.Price.PerSpeed},
	}...)
	slowsDown := r.Contention != 0 || r.Crowding != 0 || r.Thrashing != 0
	switch {
	case err != nil:
		return err
	case r.Speed != 0 && r.TotalSpeed != 0:
		return faultAt(r.Name, TotalSpeed, "stands instead of speed; give only one of them")
	case len(r.Rates) > 0 && slowsDown:
		return faultAt(r.Name, "rates", "stands instead of contention, crowding and thrashing; give only one kind")
	case slices.ContainsFunc(r.Rates, func(x float64) bool { return !(x > 0) || math.IsInf(x, 0) }):
		return faultAt(r.Name, "rates", "every rate must be a positive number")
	case r.Kind == Delay && (slowsDown || len(r.Rates) > 0 || background != 0 || r.Unpooled):
		return faultAt(r.Name, "kind", "a delay has no queue, so contention, crowding, thrashing, rates, background and pooled do not apply; make it a processor or channel")
	}
	return s.checkLock(r)
}

func (s *Site) checkLock(r *Resource) error {
	if r.Kind != Lock {
		if r.Processor != "" || r.Strategy != "" || r.SwitchCost != 0 {
			return faultAt(r.Name, "kind", "processor, strategy and switch_cost apply to locks only")
		}
		return nil
	}
	if err := LockStrategy.checkValue(Value{Word: string(r.strategy())}); err != nil {
		return &FieldError{Address{Owner: r.Name, Field: LockStrategy}, err}
	}
	switch host := s.Resource(r.Processor); {
	case r.Processor == "" && (r.strategy() != Switch || r.SwitchCost != 0):
		return faultAt(r.Name, LockStrategy, "wait, spin and switch_cost use a processor; name it, as in processor: cpu")
	case r.Processor == "":
	case host == nil:
		return &FieldError{Address{Owner: r.Name, Field: "processor"}, UnknownWord("resource", r.Processor, s.names(ofResource))}
	case host.Kind != Processor:
		return faultAt(r.Name, "processor", host.Name+" is a "+string(host.Kind)+", not a processor")
	}
	return nil
}

func (s *Site) checkWorkload(w *Workload) error {
	if w.Class != Transaction && w.Class != Timesharing && w.Class != Batch {
		return faultAt(w.Name, "", "say how its jobs arrive: give it a rate, users or jobs")
	}
	err := checkStated(w.Name, []fieldValue{
		{Rate, w.Rate}, {Users, w.Users}, {Think, w.Think}, {Jobs, w.Jobs}, {MaxMPL, float64(w.MaxMPL)},
		{Variability, valueOr(w.Variability, 1)}, {CostPerMPL, w.PricePerMPL},
	}...)
	switch {
	case err != nil:
		return err
	case w.Routing != nil && (w.Demands != nil || w.Visits != nil):
		return faultAt(w.Name, "routing", "service and routing stand instead of demands and visits; give only one pair")
	case (w.Routing == nil) != (w.Service == nil):
		return faultAt(w.Name, Service, "service and routing go together; give both, or give demands")
	}
	for f, perResource := range w.perResource {
		if err := s.checkPerResource(w.Name, f, perResource); err != nil {
			return err
		}
	}
	if w.Routing != nil {
		_, _, err = s.traffic(w)
	}
	return err
}

func (w *Workload) perResource(yield func(Field, map[string]float64) bool) {
	_ = yield(Demands, w.Demands) && yield(Visits, w.Visits) && yield(Service, w.Service)
}

func (s *Site) checkPerResource(owner string, f Field, values map[string]float64) error {
	if len(values) == 0 {
		return nil
	}
	found := 0
	for i := range s.Resources {
		at := s.Resources[i].Name
		if x, ok := values[at]; ok {
			if err := f.Check(x); err != nil {
				return &FieldError{Address{owner, f, at}, err}
			}
			found++
		}
	}
	if found == len(values) {
		return nil
	}
	names := s.names(ofResource)
	strangers := slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(at string) bool { return slices.Contains(names, at) })
	return &FieldError{Address{owner, f, strangers[0]}, UnknownWord("resource", strangers[0], names)}
}
