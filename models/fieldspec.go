package models

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A fieldSpec is a row of the vocabulary: all that is known of a field, but for
// its effect on a solution. Only a setting needs more than the first group.
type fieldSpec struct {
	field     Field
	role      role
	of        owners // of a setting, it follows from the accessors
	dimension dimension

	doc      string   // for the schema, which adds the default
	fallback Value    // the default
	words    []string // the values, where the dimension is word
	least    float64
	most     float64 // 0 selects maxMagnitude
	positive bool    // 0 is refused, though least is 0
	typical  float64 // a size that it may well have, where the default of 0 gives none
	effect   effect  // of a higher value on response times

	// Of a resource.
	resource func(*Resource) cell
	kinds    []Kind                  // those that it applies to; nil is all
	implied  func(*Resource) float64 // the value if it is not stated, where other fields decide that
	instead  Field                   // only one of the two is stated; setting this one clears that
	slowdown bool                    // a table of rates stands instead of it

	// Of a workload, which has one value or one at each resource.
	workload     func(*Workload) cell
	perResource  func(*Workload) *map[string]float64
	class        Class                 // the only one that it applies to; "" is all
	selectsClass bool                  // setting it makes a workload of that class
	needs        func(*Workload) error // any further condition
}

// An effect is the way in which a setting is sure to move response times, if it moves them at all.
type effect int8

const (
	shortens  effect = -1
	lengthens effect = 1
)

type role uint8

const (
	settingRole role = iota
	measureRole
	factRole
	noRole // has no address in a site
)

// owners is the set of things that can have a field.
type owners uint8

const (
	ofResource owners = 1 << iota
	ofWorkload
	ofSite
)

func (of owners) String() string {
	switch of &^ ofSite {
	case ofResource:
		return "resource"
	case ofWorkload:
		return "workload"
	}
	return "resource or workload"
}

// A fieldTable is the rows, indexed for the solvers, which check a site each time.
type fieldTable struct {
	rows                   []*fieldSpec
	ofResource, ofWorkload []*fieldSpec // the settings
	byField                map[Field]*fieldSpec
	none                   *fieldSpec // of a field that does not exist
}

func newFieldTable(rows []fieldSpec) fieldTable {
	t := fieldTable{byField: map[Field]*fieldSpec{}, none: &fieldSpec{role: noRole, most: maxMagnitude}}
	for i := range rows {
		spec := &rows[i]
		spec.most = cmp.Or(spec.most, maxMagnitude)
		if spec.resource != nil {
			spec.of, t.ofResource = spec.of|ofResource, append(t.ofResource, spec)
		}
		if spec.workload != nil || spec.perResource != nil {
			spec.of, t.ofWorkload = spec.of|ofWorkload, append(t.ofWorkload, spec)
		}
		t.rows, t.byField[spec.field] = append(t.rows, spec), spec
	}
	return t
}

func (f Field) spec() *fieldSpec {
	if spec := vocabulary.byField[f]; spec != nil {
		return spec
	}
	return vocabulary.none
}

// IsSetting reports whether f says what is run.
func (f Field) IsSetting() bool { return f.spec().role == settingRole }

// IsMeasure reports whether f is something that [Solve] predicts.
func (f Field) IsMeasure() bool { return f.spec().role == measureRole }

// takesResource reports whether f is followed by the name of a resource.
func (f Field) takesResource() bool { return f.spec().perResource != nil }

// SettingFields lists the settings of resources and workloads, in the order of a saved site.
func SettingFields() []Field {
	var fields []Field
	for _, spec := range vocabulary.rows {
		if spec.role == settingRole && spec.of != ofSite {
			fields = append(fields, spec.field)
		}
	}
	return fields
}

// FieldInfo describes a field. Of a measure it gives only the owners.
type FieldInfo struct {
	OfResource, OfWorkload bool
	PerResource            bool // a workload has it at each resource, as in web.demands.cpu

	Doc      string   // a sentence on what it means
	Words    []string // its values, or nil for a number
	Whole    bool
	Fittable bool // calibration may find it: it is a number, and no price

	Min, Max float64
	Positive bool    // 0 is refused, though Min is 0
	Default  Value   // may be out of range, as 0 for no max_mpl
	Typical  float64 // a size that it may well have at any site, or 0
}

// Info describes the field.
func (f Field) Info() FieldInfo {
	spec := f.spec()
	info := FieldInfo{OfResource: spec.of&ofResource != 0, OfWorkload: spec.of&ofWorkload != 0}
	if spec.role != settingRole {
		return info
	}
	info.PerResource, info.Doc, info.Default = spec.perResource != nil, spec.doc, spec.fallback
	if spec.dimension == word {
		info.Words = slices.Clone(spec.words)
		return info
	}
	info.Whole, info.Fittable = spec.dimension == whole, spec.dimension != money
	info.Min, info.Max, info.Positive, info.Typical = spec.least, spec.most, spec.positive, spec.typical
	return info
}

// Check refuses a number outside the range of the setting f.
func (f Field) Check(x float64) error { return f.spec().check(x) }

func (spec *fieldSpec) check(x float64) error {
	switch {
	case spec.dimension == whole && (x < spec.least || x != math.Trunc(x)):
		return fmt.Errorf("must be a whole number of at least %g, not %g", spec.least, x)
	case math.IsNaN(x):
		return errors.New("is not a number")
	case x < 0:
		return fmt.Errorf("must not be negative, but is %g", x)
	case x < spec.least:
		return fmt.Errorf("must be at least %s, not %g", formatDigits(spec.least), x)
	case x == 0 && spec.positive:
		return errors.New("must be positive, not 0")
	case x > spec.most:
		return fmt.Errorf("can be at most %s, not %g", formatDigits(spec.most), x)
	}
	return nil
}

func (spec *fieldSpec) checkValue(v Value) error {
	switch {
	case spec.dimension != word:
		return spec.check(v.Number)
	case !slices.Contains(spec.words, v.Word):
		return UnknownWord("value", v.Word, spec.words)
	}
	return nil
}

func (spec *fieldSpec) suits(kind Kind) bool {
	return spec.kinds == nil || slices.Contains(spec.kinds, kind)
}

// checkKind refuses a setting that r states in vain. A number may stand at its default anywhere.
func (spec *fieldSpec) checkKind(r *Resource) error {
	if spec.suits(r.Kind) {
		return nil
	}
	if v, stated := r.get(spec); !stated || v == spec.fallback && spec.dimension != word {
		return nil
	}
	return wrongKind(r, spec.kinds)
}

func wrongKind(r *Resource, kinds []Kind) error {
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = string(kind) + "s"
	}
	list := names[len(names)-1]
	if len(names) > 1 {
		list = strings.Join(names[:len(names)-1], ", ") + " and " + list
	}
	return fmt.Errorf("applies to %s only, and %s is a %s; leave it out, or change the kind", list, r.Name, r.Kind)
}

// checkSettable refuses a setting that would have no effect on w.
func (spec *fieldSpec) checkSettable(w *Workload) error {
	switch {
	case spec.class != "" && spec.class != w.Class && !spec.selectsClass:
		load := map[Class]string{Transaction: "a rate", Timesharing: "users", Batch: "jobs"}[spec.class]
		return fmt.Errorf("applies only to a workload with %s; give %s %[1]s, or leave it out", load, w.Name)
	case spec.needs != nil:
		return spec.needs(w)
	}
	return nil
}

func noRouting(w *Workload) error {
	if w.Routing != nil {
		return errors.New("follows from service and routing; change the service time instead")
	}
	return nil
}

func hasRouting(w *Workload) error {
	if w.Routing == nil {
		return errors.New("applies only to a workload with routing; use demands instead")
	}
	return nil
}
