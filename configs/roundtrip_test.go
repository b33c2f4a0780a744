package configs

import (
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// The generators here name no setting. They go by the vocabulary, and so cover a new one.

// awkwardNames read as something else in one of the formats, or in an address.
var awkwardNames = []string{"cpu", "DB.cpu", "1.10", "true", "null", "<<", "My web", "queue", "auth.service", "a,b", `it's "é"`, "x\u00a0y", "#1: [a]"}

var anyText = rapid.OneOf(rapid.StringN(1, 20, -1), rapid.SampledFrom(append([]string{" two\nlines\r\n", `\u00a0`, "\x7f\u0085"}, awkwardNames...)))

func pick[T any](t *rapid.T, label string, from ...T) T {
	return rapid.SampledFrom(from).Draw(t, label)
}

// some calls each up to so many times.
func some[T any](t *rapid.T, label string, most int, each func() T) []T {
	var all []T
	for range rapid.IntRange(0, most).Draw(t, label) {
		all = append(all, each())
	}
	return all
}

// subset picks up to so many, in any order.
func subset[T any](t *rapid.T, label string, most int, from []T) []T {
	return rapid.Permutation(from).Draw(t, label)[:rapid.IntRange(0, min(most, len(from))).Draw(t, label)]
}

// anyNumber has the four digits that a draw is saved with.
func anyNumber(t *rapid.T) float64 {
	return float64(rapid.IntRange(1, 9999).Draw(t, "digits")) / math.Pow10(rapid.IntRange(0, 8).Draw(t, "places"))
}

func anyValue(t *rapid.T, f models.Field) models.Value {
	info := f.Info()
	switch {
	case info.Words != nil:
		return models.Value{Word: pick(t, "word", info.Words...)}
	case !f.IsSetting():
		return models.Value{Number: anyNumber(t)}
	case info.Whole:
		return models.Value{Number: float64(rapid.IntRange(int(info.Min), int(info.Max)).Draw(t, "count"))}
	}
	numbers := []float64{anyNumber(t), info.Default.Number, info.Min, info.Max}
	return models.Value{Number: pick(t, "number", slices.DeleteFunc(numbers, func(x float64) bool { return f.Check(x) != nil })...)}
}

func addresses(site *models.Site, wanted func(models.Field) bool) []models.Address {
	return slices.DeleteFunc(site.Addresses(), func(a models.Address) bool { return !wanted(a.Field) })
}

// varied tries a value at some of the addresses, and keeps those that go with the rest of the site.
func varied(t *rapid.T, site *models.Site, at []models.Address) *models.Site {
	for _, a := range subset(t, "settings", len(at), at) {
		changed, err := site.With(models.Setting{Address: a, Value: anyValue(t, a.Field)})
		if err == nil && changed.Validate() == nil {
			site = changed
		}
	}
	return site
}

func anySite(t *rapid.T) *models.Site {
	names := rapid.Permutation(awkwardNames).Draw(t, "names")
	first := names[0]
	site := &models.Site{Resources: []models.Resource{{Name: first, Kind: models.Processor}}}
	for _, name := range names[1:rapid.IntRange(1, 4).Draw(t, "resources")] {
		r := models.Resource{Name: name, Kind: pick(t, "kind", models.Processor, models.Channel, models.Delay, models.Lock)}
		switch r.Kind {
		case models.Lock:
			r.Processor = pick(t, "processor", "", first)
		case models.Channel:
			r.Rates = powerRates(0.5, rapid.IntRange(0, 30).Draw(t, "rates"))
		}
		site.Resources = append(site.Resources, r)
	}
	for _, name := range names[4:rapid.IntRange(5, 7).Draw(t, "workloads")] {
		w := models.Workload{Name: name, Class: pick(t, "class", models.Transaction, models.Timesharing, models.Batch)}
		w.Match = pick(t, "match", "", `^GET /a\.b/\d+`, "it's\u00a0here")
		if rapid.Bool().Draw(t, "routed") {
			w.Service, w.Routing = map[string]float64{}, map[string]map[string]float64{models.Start: {first: 1}, first: {first: 0.25}}
		} else {
			w.Demands = map[string]float64{}
		}
		site.Workloads = append(site.Workloads, w)
	}
	// A load of another class would leave the old one behind, which is not saved.
	return varied(t, site, slices.DeleteFunc(addresses(site, models.Field.IsSetting), func(a models.Address) bool {
		return site.Workload(a.Owner) != nil && !slices.Contains(drawnSettings(site), a)
	}))
}

// powerRates is a table that a few of its rows give whole.
func powerRates(power float64, jobs int) []float64 {
	var rates []float64
	for n := range jobs {
		rates = append(rates, math.Pow(float64(n+1), power))
	}
	return rates
}

func anyEnsemble(t *rapid.T, site *models.Site) *models.Ensemble {
	deviation := func() float64 { return pick(t, "deviation", 0, 0.025, 1.5) }
	spread := func() models.Spread {
		return models.Spread{Within: deviation(), Wander: deviation(), Beyond: deviation()}
	}
	e := &models.Ensemble{
		Site:     site,
		Misfit:   models.Misfit{Throughput: spread(), Response: spread(), Utilization: spread(), Load: spread(), Waiting: spread(), Percentiles: deviation()},
		StandIns: some(t, "stand-ins", 1, func() string { return site.Resources[0].Name }),
		Timeless: rapid.Bool().Draw(t, "timeless"),
	}
	if e.Contradicted = rapid.Bool().Draw(t, "contradicted"); rapid.Bool().Draw(t, "evidence") {
		w := &site.Workloads[0]
		load, p95 := models.Address{Owner: w.Name, Field: w.Class.LoadField()}, models.Address{Owner: w.Name, Field: models.P95}
		e.Evidence = &models.Evidence{
			Site: site,
			Points: []models.MeasuredPoint{
				{Settings: []models.Setting{load.Set(3)}, Strain: models.Strain{Jobs: 1.5, Waiting: 0.25}},
				{Settings: []models.Setting{load.Set(7)}, Overloaded: true},
			},
			Corrections: []models.Correction{{Address: p95, Fitted: []float64{0.02, 0}, Factors: []float64{2.5, 1}, Trend: pick(t, "trend", 0, -0.25), Doubt: spread()}},
			Floors:      []models.Floor{{Address: p95, Values: []float64{0.05, 0}}},
		}
	}
	uncertain := subset(t, "uncertain", 6, drawnSettings(site))
	e.Draws = some(t, "draws", 3, func() *models.Site {
		draw := varied(t, site, uncertain).Clone()
		for i, r := range draw.Resources {
			draw.Resources[i].Rates = powerRates(pick(t, "power", 0.5, 0.3, 0.9), len(r.Rates))
		}
		return draw
	})
	for _, a := range subset(t, "measured", 4, addresses(site, func(f models.Field) bool { return f.Info().Words == nil })) {
		x, y := anyValue(t, a.Field).Number, anyValue(t, a.Field).Number
		e.Measured = append(e.Measured, models.Span{Address: a, Low: min(x, y), High: max(x, y)})
	}
	for _, a := range subset(t, "caveats", 3, addresses(site, models.Field.IsSetting)) {
		e.Caveats = append(e.Caveats, models.Caveat{
			Calibrated: models.Setting{Address: a, Value: site.Value(a)}, Warning: anyText.Draw(t, "warning"), Code: pick[models.Code](t, "code", "", "one-size"),
		})
	}
	return e
}

func anyQuestion(t *rapid.T, site *models.Site) planner.Question {
	// A question's addresses are not resolved, so only those that read one way come back as they were.
	settings := slices.DeleteFunc(addresses(site, models.Field.IsSetting), func(a models.Address) bool {
		parsed, err := models.ParseAddress(a.String())
		return err != nil || parsed != a
	})
	var q planner.Question
	for _, a := range subset(t, "search", 4, settings) {
		q.Search = append(q.Search, models.Range{Address: a, List: []models.Value{anyValue(t, a.Field), anyValue(t, a.Field)}})
	}
	var set []models.Setting
	for _, a := range subset(t, "set", 4, settings) {
		s := models.Setting{Address: a, Value: anyValue(t, a.Field)}
		if s.Value.Word == "" {
			s.Operation = pick(t, "operation", models.Assign, models.Multiply, models.Add)
		}
		set = append(set, s)
	}
	if set != nil {
		q.Scenarios = []planner.Scenario{{Name: anyText.Draw(t, "scenario"), Set: set}}
		q.Machines = []planner.Machine{{Name: pick(t, "machine", awkwardNames...), Cost: anyNumber(t), Set: set}}
	}
	return q
}

func anyDiagnostics(t *rapid.T, site *models.Site) models.Diagnostics {
	owner := site.Resources[0].Name
	subjects := append(site.Addresses(), models.Address{}, models.Address{Owner: owner}, models.Address{Owner: owner, Field: "rates"},
		models.Address{Field: models.P95}, models.Address{Owner: "gone", Field: models.Utilization})
	return some(t, "diagnostics", 3, func() models.Diagnostic {
		return models.Diagnostic{
			Code: "some-code", Severity: pick(t, "severity", models.Note, models.Warning, models.Serious), Text: anyText.Draw(t, "text"),
			Address: pick(t, "address", subjects...), Origins: rapid.SliceOfN(anyText, 0, 5).Draw(t, "origins"),
		}
	})
}

// contents is what a draw has to keep: its values, though not which of them it states.
func contents(site *models.Site) (values map[models.Address]models.Value, rates []float64) {
	values = map[models.Address]models.Value{}
	for _, a := range addresses(site, models.Field.IsSetting) {
		values[a] = site.Value(a)
	}
	for _, r := range site.Resources {
		rates = append(rates, r.Rates...)
	}
	return values, rates
}

func TestAnySavedSiteReadsBackEqual(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" { // else one was asked for
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	folder := t.TempDir()
	equal := cmp.Options{cmpopts.EquateEmpty(), cmpopts.EquateApprox(1e-9, 0)} // ten digits are saved
	rapid.Check(t, func(rt *rapid.T) {
		site := anySite(rt)
		want := &Config{Site: site, Ensemble: anyEnsemble(rt, site), Question: anyQuestion(rt, site), Diagnostics: anyDiagnostics(rt, site)}
		want.Warnings = want.Diagnostics.Warnings()
		for _, extension := range []string{".yaml", ".toml", ".json"} {
			data, err := Marshal(want.Ensemble, want.Question, MarshalOptions{Extension: extension, Diagnostics: want.Diagnostics, Warnings: want.Warnings})
			if err != nil {
				rt.Fatal(err)
			}
			want.File = write(t, folder, "site"+extension, string(data))
			got, err := Load(want.File)
			if err != nil || len(got.Site.Unknowns()) > 0 || len(got.Ensemble.Draws) != len(want.Ensemble.Draws) {
				rt.Fatalf("error %v, or it has unknowns or other draws:\n%s", err, data)
			}
			diff := cmp.Diff(want, got, equal, cmpopts.IgnoreFields(models.Ensemble{}, "Draws"))
			for d, draw := range want.Ensemble.Draws {
				wantValues, wantRates := contents(draw)
				gotValues, gotRates := contents(got.Ensemble.Draws[d])
				diff += cmp.Diff(wantValues, gotValues, equal) + cmp.Diff(wantRates, gotRates, cmpopts.EquateApprox(1e-3, 0)) // a rate has four
			}
			if diff != "" {
				rt.Fatalf("%s\n%s", diff, data)
			}
		}
	})
}
