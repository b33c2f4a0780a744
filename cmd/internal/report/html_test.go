package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/headroom/headroom/models"
)

func renderHTML(t interface{ Fatal(...any) }, d *Document) string {
	var page strings.Builder
	if err := WriteHTML(&page, d); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func chartDocument(charts ...Chart) *Document {
	return &Document{Sections: []Section{{Charts: charts}}}
}

func TestHTMLLeadsWithTheAnswerAndEndsWithItsGrounds(t *testing.T) {
	page := renderHTML(t, &Document{
		Title: "T", Lead: "Buy two.", Facts: []Fact{{Label: "Risk"}}, Sections: []Section{{Title: "Empty"}, {Text: []string{"Details"}}},
		Assumptions: []string{"Steady"}, Inputs: []string{"sar.txt"}, Command: "headroom plan",
		Diagnostics: Diagnostics{Serious: []string{"Misfit"}, Warnings: []string{"Noisy"}, More: "Further", Notes: []string{"Zone"}},
	})
	if !regexp.MustCompile(`(?s)Misfit.*Buy two.*Risk.*href="#warnings".*Details.*Noisy.*Further.*Zone.*Steady.*sar.txt.*headroom plan`).MatchString(page) {
		t.Errorf("the parts are missing or out of order:\n%s", page)
	}
	if strings.Contains(page, "Empty") {
		t.Error("a section without content has a heading")
	}
}

func TestHTMLKeepsNamesAsText(t *testing.T) {
	const name = `"><img src=x>`
	names := []string{name}
	chart := func(style Style) Chart {
		return Chart{
			Title: name, X: Axis{Label: name, Categories: names}, Y: Axis{Label: name}, Rules: []Rule{{name, 1}},
			Series: []Series{{name, style, []Point{{Y: 2, Label: name, Marked: true}}, false}, {name + "2", style, []Point{{Y: 1}}, true}},
		}
	}
	node := Node{name, name, [2]Gauge{{0.5, name}, {2, name}}, true}
	graph := &Graph{name, [2]string{name, name}, []Node{node, node}, []Edge{{0, 1, true}}}
	page := renderHTML(t, &Document{
		Title: name, Lead: name, Facts: []Fact{{name, name, name, Bad}}, Assumptions: names, Inputs: names, Command: name,
		Diagnostics: Diagnostics{names, names, name, names},
		Sections:    []Section{{name, names, &Table{[]Column{{Name: name}}, []Row{{Cells: names}}}, names, []Chart{chart(Line), chart(Dots), chart(Bars)}, graph}},
	})
	if strings.Contains(page, "<img") || strings.Contains(page, "ZgotmplZ") || !strings.Contains(page, "&lt;img src=x&gt;") {
		t.Errorf("the name is not plain text:\n%s", page)
	}
}

func TestHTMLOfAMonthStaysSmall(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	month := make([]Point, 31*24*60)
	table := &Table{Columns: make([]Column, 12)}
	var warnings []string
	for i := range month {
		month[i] = Point{X: 1.7e9 + 60*float64(i), Y: random.Float64(), High: 2 * random.Float64(), Label: fmt.Sprintf("logs/sar-december.txt:%d", i)}
		table.Add(slices.Repeat([]string{"1,230 ms"}, 12)...)
		warnings = append(warnings, "a line of the log could not be read")
	}
	month[777].Y = 9
	for _, style := range []Style{Line, Dots, Steps} {
		chart := Chart{X: Axis{Time: true}, Y: Axis{Field: models.Response}, Series: []Series{{Name: "measured", Style: style, Points: month}}}
		d := chartDocument(slices.Repeat([]Chart{chart}, 6)...)
		d.Sections[0].Table, d.Diagnostics.Warnings = table, warnings
		page := renderHTML(t, d)
		if len(page) >= 1e6 {
			t.Errorf("style %d: the page has %d bytes", style, len(page))
		}
		for _, want := range []string{">10 s<", "Thinned to", "of 44640 rows", "and 44540 more"} {
			if !strings.Contains(page, want) {
				t.Errorf("style %d: the page lacks %q", style, want)
			}
		}
	}
}

func TestThinningKeepsExtremesGapsAndMarks(t *testing.T) {
	points := make([]Point, 10_000)
	for i := range points {
		points[i] = Point{X: float64(i), Y: 1}
	}
	points[1234].Y, points[1240].Y, points[5000].Y, points[7001].Marked = 5, 0, math.NaN(), true
	kept := thinLine(points, 100)
	for _, x := range []float64{0, 1234, 1240, 5000, 7001, 9999} {
		if !slices.ContainsFunc(kept, func(p Point) bool { return p.X == x }) {
			t.Errorf("the point at %v is lost", x)
		}
	}
	if len(kept) > 100 {
		t.Errorf("%d points are kept, want at most 100", len(kept))
	}
}

func lineOver(values ...float64) []Series {
	var s Series
	for _, v := range values {
		s.Points = append(s.Points, Point{X: v, Y: v})
	}
	return []Series{s}
}

func TestTicksAreRoundAndCarryUnits(t *testing.T) {
	for want, s := range map[string]scale{
		"0 s|500 ms|1 s|1.5 s":           upScale(&Chart{Y: Axis{Field: models.Response}, Series: lineOver(0.2, 1.3)}),
		"0 s|2 min|4 min|6 min|8 min":    upScale(&Chart{Y: Axis{Field: models.Response}, Series: lineOver(400)}),
		"0%|20%|40%|60%|80%|100%":        upScale(&Chart{Y: Axis{Field: models.Utilization}, Series: lineOver(0, 1)}),
		"0/s|10/h|20/h|30/h|40/h":        upScale(&Chart{Y: Axis{Field: models.Throughput}, Series: lineOver(0.01)}),
		"0 s|500 ms|1 s|1.5 s|2 s|2.5 s": upScale(&Chart{Y: Axis{Field: models.P95}, Series: lineOver(0.1, 90), Rules: []Rule{{Y: 1}}}),
		"1|2|3":                          acrossScale(&Chart{X: Axis{Field: models.Count}, Series: lineOver(1, 2, 3)}),
		"1|2|4|8|16|32":                  acrossScale(&Chart{X: Axis{Field: models.Users, Log: true}, Series: lineOver(1, 32)}),
		"00:00|01:00|02:00|03:00":        acrossScale(&Chart{X: Axis{Time: true}, Series: lineOver(0, 3*3600+60)}),
		"1 Jan|2 Jan|3 Jan|4 Jan|5 Jan":  acrossScale(&Chart{X: Axis{Time: true}, Series: lineOver(0, 4*86400)}),
		"wait|switch":                    acrossScale(&Chart{X: Axis{Categories: []string{"wait", "switch"}}, Series: lineOver(0, 1)}),
	} {
		var got []string
		for _, tick := range s.ticks() {
			got = append(got, tick.text)
		}
		if diff := cmp.Diff(strings.Split(want, "|"), got); diff != "" {
			t.Errorf("ticks (-want +got):\n%s", diff)
		}
	}
}

func TestFigurePlacesLineBandRuleAndShade(t *testing.T) {
	f := newFigure(Chart{
		Series:   []Series{{Name: "fit", Points: []Point{{X: 0, Y: 2, Low: 1, High: 3}, {X: 5, Y: 8, Low: 6, High: 10}, {X: 10, Y: math.NaN()}}}},
		Rules:    []Rule{{"target", 4}},
		Measured: &Extent{0, 5},
	}, 100)
	if diff := cmp.Diff([]path{{"band s0", "M2.5 70 50 0 50 40 2.5 90Z"}, {"line s0", "M2.5 80 50 20"}}, f.Paths); diff != "" {
		t.Errorf("paths (-want +got):\n%s", diff)
	}
	if want := []box{{"unmeasured", 50, 0, 50, 100}}; !slices.Equal(f.Boxes, want) {
		t.Errorf("boxes = %v, want %v", f.Boxes, want)
	}
	if !slices.Contains(f.Segments, segment{"rule", 0, 60, 100, 60}) {
		t.Errorf("segments = %v, want the rule 60%% down", f.Segments)
	}
	if want := "5\nfit: 8 (6 to 10)"; len(f.Tips) != 2 || f.Tips[1].Text != want {
		t.Errorf("tips = %v, want the last to say %q", f.Tips, want)
	}
}

func TestAnyChartHasFiniteCoordinates(t *testing.T) {
	number := rapid.OneOf(rapid.Float64Range(-10, 10), rapid.Float64(), rapid.SampledFrom([]float64{0, 1, math.NaN(), math.Inf(1), math.Inf(-1)}))
	axis := rapid.Custom(func(t *rapid.T) Axis {
		return rapid.SampledFrom([]Axis{{}, {Log: true}, {Time: true}, {Field: models.Response}, {Categories: []string{"a", "b"}}}).Draw(t, "axis")
	})
	point := rapid.Custom(func(t *rapid.T) Point {
		return Point{number.Draw(t, "x"), number.Draw(t, "y"), number.Draw(t, "low"), number.Draw(t, "high"), "", rapid.Bool().Draw(t, "marked")}
	})
	series := rapid.Custom(func(t *rapid.T) Series {
		return Series{Style: rapid.SampledFrom([]Style{Line, Dots, Steps, Bars}).Draw(t, "style"), Points: rapid.SliceOfN(point, 0, 12).Draw(t, "points")}
	})
	rapid.Check(t, func(t *rapid.T) {
		f := newFigure(Chart{
			X: axis.Draw(t, "x"), Y: axis.Draw(t, "y"), Series: rapid.SliceOfN(series, 0, 3).Draw(t, "series"),
			Rules: []Rule{{Y: number.Draw(t, "rule")}}, Measured: &Extent{number.Draw(t, "from"), number.Draw(t, "to")},
		}, 10)
		if text := fmt.Sprint(f); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
			t.Errorf("figure = %s", text)
		}
	})
}
