package models_test

import (
	"slices"
	"testing"

	"github.com/headroom/headroom/models"
)

func TestDiagnosticsMergeOrigins(t *testing.T) {
	short := models.Warnf("short-run", "the run took %d s", 2)
	first := models.Diagnostics{short.From("a.txt")}
	all := first.With(models.Notef("zone", "times are UTC"), short.From("b.txt", "a.txt"), short.From("c.txt", "d.txt"), models.Seriousf("misfit", "far off"))

	if got, want := all.Warnings(), []string{"a.txt, b.txt and 2 more: the run took 2 s", "far off"}; !slices.Equal(got, want) {
		t.Errorf("warnings are %q, want %q", got, want)
	}
	if got, want := all.Notes(), []string{"times are UTC"}; !slices.Equal(got, want) {
		t.Errorf("notes are %q, want %q", got, want)
	}
	if got, want := first.Warnings(), []string{"a.txt: the run took 2 s"}; !slices.Equal(got, want) {
		t.Errorf("the list that was added to is now %q, want %q", got, want)
	}
}
