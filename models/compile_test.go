package models

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// A setting that compile forgot would be read, saved and searched, and change no answer.
func TestEverySettingChangesTheNetwork(t *testing.T) {
	site := &Site{
		Resources: []Resource{{Name: "cpu", Kind: Processor, Count: 2}, {Name: "latch", Kind: Lock, Processor: "cpu"}},
		Workloads: []Workload{
			{Name: "web", Class: Transaction, Rate: 1, Bursts: Bursts{2, 0.1, 5}, Demands: map[string]float64{"cpu": 0.1}},
			{Name: "clerks", Class: Timesharing, Users: 2, Think: 9,
				Service: map[string]float64{"cpu": 0.1}, Routing: map[string]map[string]float64{Start: {"cpu": 1}}},
			{Name: "nightly", Class: Batch, Jobs: 1, Demands: map[string]float64{"cpu": 0.1}},
		},
	}
	before, err := site.compile()
	if err != nil {
		t.Fatal(err)
	}
	changes := func(a Address) bool {
		changed, err := site.With(Setting{Address: a, Value: unusual(a.Field.Info())})
		if err != nil {
			t.Fatal(err)
		}
		after, err := changed.compile()
		return err == nil && !cmp.Equal(before, after)
	}
	for of, specs := range map[owners][]*fieldSpec{ofResource: vocabulary.ofResource, ofWorkload: vocabulary.ofWorkload} {
		for _, spec := range specs {
			want := spec.dimension != money && spec.field != Eta // those are applied to the solution
			got := slices.ContainsFunc(site.Addresses(), func(a Address) bool {
				return a.Field == spec.field && slices.Contains(site.names(of), a.Owner) && changes(a)
			})
			if got != want {
				t.Errorf("the %s of a %s changes the network: %t, want %t", spec.field, of, got, want)
			}
		}
	}
}

// unusual is in range, and neither a default nor a value of the site above.
func unusual(info FieldInfo) Value {
	switch {
	case info.Words != nil:
		return Value{Word: info.Words[slices.IndexFunc(info.Words, func(w string) bool { return w != info.Default.Word })]}
	case info.Whole:
		return Value{Number: info.Min + 6}
	}
	return Value{Number: min(info.Min+0.37, info.Max)}
}

// Validation stops these words today. One that is added there must not be solved as another.
func TestWordsWithoutAMeaningAreRefused(t *testing.T) {
	site := &Site{}
	_, _, ofKind := site.station(&Resource{Name: "gpu", Kind: "accelerator"})
	_, _, ofStrategy := site.station(&Resource{Name: "latch", Kind: Lock, Strategy: "backoff"})
	_, ofClass := site.class(&Workload{Name: "web", Class: "paced"}, nil)
	for want, err := range map[string]error{
		`gpu.kind: no method solves "accelerator"`:   ofKind,
		`latch.strategy: no method solves "backoff"`: ofStrategy,
		`web: no method solves "paced"`:              ofClass,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}
