package models_test

import (
	"fmt"
	"slices"
	"strings"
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

func TestOneLongOriginStandsForMany(t *testing.T) {
	long := strings.Repeat("results/", 7)
	if got, want := models.Notef("gaps", "text").From(long+"a", long+"b", long+"c").String(), long+"a and 2 more: text"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// ofEachRow has two diagnostics for each row: one that all rows share, and one of its own.
func ofEachRow(rows int) (ds models.Diagnostics) {
	for row := range rows {
		origin := fmt.Sprint("runs.csv:", row)
		ds = append(ds, models.Notef("gaps", "shared").From(origin, "", origin), models.Notef("gaps", "of row %d", row).From(origin))
	}
	return ds
}

func TestThousandsOfOriginsMergeInOrder(t *testing.T) {
	const rows = 5000
	all := models.Diagnostics{}.With(ofEachRow(rows)...).With(ofEachRow(rows)...)
	if len(all) != 1+rows || len(all[0].Origins) != rows {
		t.Fatalf("%d diagnostics, the first with %d origins; want %d and %d", len(all), len(all[0].Origins), 1+rows, rows)
	}
	for row, own := range all[1:] {
		if want := fmt.Sprint("runs.csv:", row); all[0].Origins[row] != want || !slices.Equal(own.Origins, []string{want}) {
			t.Fatalf("got %s and %q, want %s in both", all[0].Origins[row], own.Origins, want)
		}
	}
}

// Ten times the rows should take about ten times as long.
func BenchmarkMergeDiagnostics(b *testing.B) {
	for _, rows := range []int{1000, 10_000} {
		ds := ofEachRow(rows)
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			for b.Loop() {
				models.Diagnostics{}.With(ds...)
			}
		})
	}
}
