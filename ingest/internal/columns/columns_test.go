package columns

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/headroom/headroom/ingest/internal/record"
)

func TestReadFindsTheTableAndItsLines(t *testing.T) {
	var got []string
	err := Has("a", "b").Read(strings.NewReader("A title\n\nB; A\n\"x\ny\";1,5\n;\nz;2\n"), func(line int, cells []string) error {
		got = append(got, fmt.Sprintf("%d %q %g", line, Cell(cells, 0), Number(cells, 1)))
		return nil
	})
	if want := []string{`3 "B" NaN`, `4 "x\ny" 1.5`, `7 "z" 2`}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestAnOpenQuoteStopsAtTheLimit(t *testing.T) {
	text := "a,b\n\"" + strings.Repeat("1,2\n", record.MaxLine/2)
	err := Has("a", "b").Read(strings.NewReader(text), func(int, []string) error { return nil })
	if err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("got %v, want an error at line 2", err)
	}
}

func TestThousands(t *testing.T) {
	for text, want := range map[string][2]float64{
		"1,200": {1.2, 1200}, "1.200": {1.2, 1200}, "1 200": {1200, 1200}, "12.0": {12, 12}, "0.250": {0.25, 0.25},
		"1,500.250": {1500.25, 1500.25}, "1.500,25": {1500.25, 1500.25}, "1,711,360,800": {1711360800, 1711360800},
	} {
		if got := [2]float64{Number([]string{text}, 0), Whole([]string{text}, 0)}; got != want {
			t.Errorf("%q as a number and as a whole number: got %v, want %v", text, got, want)
		}
	}
}

func TestUnmarshalFindsColumnsInAnySpellingAndOrder(t *testing.T) {
	type row struct {
		Name  Text `csv:"name"`
		Count Text `csv:"requestcount,#requests"`
		Mean  Text `csv:"mean"`
	}
	for _, c := range []struct {
		header, cells []string
		want          string
	}{
		{[]string{"Name", "Request Count", "Mean"}, []string{" a ", "1,200", "1,5"}, "a 1200 1.5"},
		{[]string{"MEAN", "other", "request_count", "name"}, []string{"2", "x\ny", "7", `"b`, "extra"}, `"b 7 2`},
		{[]string{"Name", "# requests"}, []string{"no mean", "7"}, "no mean 7 NaN"},
		{[]string{"Name", "# requests", "Mean"}, []string{"cut short", ""}, "cut short NaN NaN"},
	} {
		rows, err := NewUnmarshaller[row](c.header)
		if err != nil {
			t.Fatal(err)
		}
		r, err := rows.Row(c.cells)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%s %g %g", r.Name, r.Count.Whole(), r.Mean.Number()); got != c.want {
			t.Errorf("%q under %q: got %q, want %q", c.cells, c.header, got, c.want)
		}
	}
}

func TestTheFirstRowIsAlwaysTheHeader(t *testing.T) {
	err := Has("a", "b").Read(strings.NewReader("A title\na,\"b\n1,2\n"), func(_ int, cells []string) error {
		t.Errorf("got the row %q before any header", cells)
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("got %v, want an error at line 2", err)
	}
}
