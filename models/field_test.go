package models

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestInfo(t *testing.T) {
	for f, want := range map[Field]FieldInfo{
		Count:        {OfResource: true, Whole: true, Fittable: true, Min: 1, Max: 1e6, Default: Value{Number: 1}},
		Eta:          {OfResource: true, Fittable: true, Positive: true, Max: 1, Default: Value{Number: 1}},
		Thrashing:    {OfResource: true, Fittable: true, Max: 1e15, Typical: 0.01},
		CostPerUnit:  {OfResource: true, Max: 1e15},
		LockStrategy: {OfResource: true, Words: []string{"switch", "wait", "spin"}, Default: Value{Word: "switch"}},
		Users:        {OfWorkload: true, Fittable: true, Max: 1e7},
		Demands:      {OfWorkload: true, PerResource: true, Fittable: true, Max: 1e15},
		P95:          {OfWorkload: true},
		"nonsense":   {},
	} {
		got := f.Info()
		got.Doc = ""
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", f, diff)
		}
	}
}

func TestNonDefaultLeavesOutDefaults(t *testing.T) {
	site := &Site{
		Resources: []Resource{
			{Name: "cpu", Kind: Processor, Count: 1, Speed: 2, Background: new(0.0)},
			{Name: "latch", Kind: Lock, Processor: "cpu", Strategy: Switch},
		},
		Workloads: []Workload{{Name: "web", Class: Transaction, Rate: 5, Users: 9, Think: 1, Variability: new(0.0),
			Demands: map[string]float64{"cpu": 0.1, "latch": 0}, Visits: map[string]float64{"cpu": 1}}},
		Unknown: []Address{{"cpu", Contention, ""}},
	}
	want := []Address{{"cpu", Speed, ""}, {"web", Rate, ""}, {"web", Demands, "cpu"}, {"web", Variability, ""},
		{"latch", "processor", ""}, {"cpu", Contention, ""}}
	if diff := cmp.Diff(want, site.NonDefault()); diff != "" {
		t.Error(diff)
	}
}

// fill gives v a value that is no default, whatever its type.
func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case reflect.Map:
		entry := reflect.New(v.Type().Elem()).Elem()
		fill(entry)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("cpu"), entry)
	case reflect.String:
		v.SetString("other")
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(7).Convert(v.Type()))
	}
}

// leaves lists the fields of a struct and of the structs in it, each with its whole index.
func leaves(t reflect.Type) []reflect.StructField {
	var all []reflect.StructField
	for field := range t.Fields() {
		if field.Type.Kind() != reflect.Struct {
			all = append(all, field)
			continue
		}
		for _, leaf := range leaves(field.Type) {
			leaf.Index = slices.Concat(field.Index, leaf.Index)
			all = append(all, leaf)
		}
	}
	return all
}

// A struct field that NonDefault missed would pass every allow-list.
func TestNonDefaultAndCloneReachEveryStructField(t *testing.T) {
	for owner, member := range map[reflect.Type]func(*Site) reflect.Value{
		reflect.TypeFor[Resource](): func(s *Site) reflect.Value { return reflect.ValueOf(&s.Resources[0]).Elem() },
		reflect.TypeFor[Workload](): func(s *Site) reflect.Value { return reflect.ValueOf(&s.Workloads[0]).Elem() },
	} {
		for _, leaf := range leaves(owner) {
			if slices.Contains([]string{"Name", "Kind", "Class", "Match"}, leaf.Name) {
				continue
			}
			site := &Site{Resources: []Resource{{Name: "cpu"}}, Workloads: []Workload{{Name: "web"}}}
			own := member(site).FieldByIndex(leaf.Index)
			fill(own)
			listed := 0
			for _, site.Workloads[0].Class = range []Class{Transaction, Timesharing, Batch} {
				listed = max(listed, len(site.NonDefault()))
			}
			if listed != 1 {
				t.Errorf("NonDefault lists %d addresses for %s.%s, want 1; does it have its row?", listed, owner.Name(), leaf.Name)
			}
			clone := site.Clone()
			canShare := slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map}, own.Kind())
			if !cmp.Equal(site, clone) || canShare && own.Pointer() == member(clone).FieldByIndex(leaf.Index).Pointer() {
				t.Errorf("Clone does not copy %s.%s", owner.Name(), leaf.Name)
			}
		}
	}
}

func TestThinkMayComeBeforeUsers(t *testing.T) {
	site, err := withText(awkwardSite(), "think=2s", "users=8")
	if err != nil {
		t.Fatal(err)
	}
	if w := site.Workloads[0]; w.Class != Timesharing || w.Users != 8 || w.Think != 2 {
		t.Errorf("got %+v, want 8 users who think for 2 s", w)
	}
}

func TestStateRefuses(t *testing.T) {
	for _, c := range []struct {
		address    Address
		text, says string
	}{
		{Address{"queue", Count, ""}, "x2", "queue.count: \"x2\" is not a number"},
		{Address{"queue", Pooled, ""}, "fit", "unknown value for pooled"},
		{Address{"queue", Utilization, ""}, "1", "is no setting"},
		{Address{"", Machine, ""}, "small", "is no setting"},
		{Address{"", Think, ""}, "fit", "My web.think: applies only to a workload with users"},
		{Address{"nobody", Count, ""}, "1", "unknown resource"},
	} {
		if err := awkwardSite().State(c.address, c.text); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: error %v, want one that says %q", c.address, err, c.says)
		}
	}
}
