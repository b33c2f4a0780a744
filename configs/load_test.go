package configs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

func write(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, name, text string) *Config {
	t.Helper()
	path := write(t, t.TempDir(), name, text)
	config, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if config.File != path {
		t.Errorf("loaded from %q, want %q", config.File, path)
	}
	config.File = "" // so that the same text gives the same value
	return config
}

// everyField is format version 1 with all that it can say, but for measurements.
const everyField = `version: 1
resources:
  - {name: DB.cpu, kind: processor, count: 010, speed: 2, eta: 90%, contention: 0.01, thrashing: 0.002, background: 0,
     cost: {fixed: 1, per_unit: 30, per_speed: 2}}
  - {name: 1.10, kind: Channel, total_speed: 3, pooled: false, rates: [1, 1.5]}
  - {name: latch, kind: lock, strategy: wait, processor: db.CPU, switch_cost: 5us}
workloads:
  - name: web
    rate: 1200/min
    max_mpl: 16
    match: '^GET /shop/\d+'
    variability: 0
    demands: {db.cpu: 4ms, latch: 0.5ms}
    visits: {latch: 4}
    cost: {per_mpl: 3}
  - {name: clerks, users: 40, think: 8, demands: {1.10: 1}}
  - {name: nightly, jobs: 2.5, service: {db.cpu: 20s}, routing: {start: {db.cpu: 1}, db.cpu: {db.cpu: 0.5}}}
  - {name: api, rate: 1, demands: {db.cpu: 1ms}}
search:
  web.max_mpl: 4..64:x2
  latch.strategy: [wait, switch]
  machine:
    - {name: small, cost: 70, set: {db.cpu.count: 2}}
balance: [[web, api]]
targets:
  - web.p95 <= 500ms
  - nightly.throughput >= 36/h
objective: maximize throughput
confidence: 95%
scenarios:
  - {name: sale, set: {web.rate: x3, db.cpu.count: minus 1}}
calibrated:
  measured: {clerks.users: 1..64}
  timeless: true
  stand_ins: [latch]
  diagnostics:
    - {code: mixed-runs, severity: serious, text: two tests were mixed, address: web.p99, origins: [a.csv, "b.csv:4"]}
    - {code: think-assumed, severity: note, text: think was taken as 0}
  warnings: [the runs were erratic]
  caveats: [{unless: {latch.count: 1}, code: one-size, warn: only one was measured}]
  misfit: {throughput: {within: 0.01, beyond: 0.1}, response: {wander: 0.02}, utilization: {within: 0.03}, percentiles: 0.4}
  draws:
    web.demands.latch: 0.0005 0.0004 0.0007
`

func everyFieldConfig() *Config {
	at := func(owner string, f models.Field) models.Address { return models.Address{Owner: owner, Field: f} }
	config := &Config{
		Site: &models.Site{
			Resources: []models.Resource{
				{Name: "DB.cpu", Kind: models.Processor, Count: 10, Speed: 2, Eta: 0.9, Contention: 0.01, Thrashing: 0.002,
					Background: new(0.0), Price: models.Price{Fixed: 1, PerUnit: 30, PerSpeed: 2}},
				{Name: "1.10", Kind: models.Channel, TotalSpeed: 3, Unpooled: true, Rates: []float64{1, 1.5}},
				{Name: "latch", Kind: models.Lock, Strategy: models.Wait, Processor: "DB.cpu", SwitchCost: 5e-6},
			},
			Workloads: []models.Workload{
				{Name: "web", Class: models.Transaction, Rate: 20, MaxMPL: 16, Match: `^GET /shop/\d+`, Variability: new(0.0), PricePerMPL: 3,
					Demands: map[string]float64{"DB.cpu": 0.004, "latch": 0.0005}, Visits: map[string]float64{"latch": 4}},
				{Name: "clerks", Class: models.Timesharing, Users: 40, Think: 8, Demands: map[string]float64{"1.10": 1}},
				{Name: "nightly", Class: models.Batch, Jobs: 2.5, Service: map[string]float64{"DB.cpu": 20},
					Routing: map[string]map[string]float64{"start": {"DB.cpu": 1}, "DB.cpu": {"DB.cpu": 0.5}}},
				{Name: "api", Class: models.Transaction, Rate: 1, Demands: map[string]float64{"DB.cpu": 0.001}},
			},
		},
		Question: planner.Question{
			Search: []models.Range{
				{Address: at("web", models.MaxMPL), From: 4, To: 64, Factor: 2},
				{Address: at("latch", models.LockStrategy), List: []models.Value{{Word: "wait"}, {Word: "switch"}}},
			},
			Machines:  []planner.Machine{{Name: "small", Cost: 70, Set: []models.Setting{at("db.cpu", models.Count).Set(2)}}},
			Balance:   [][]string{{"web", "api"}},
			Targets:   []planner.Target{{Measure: at("web", models.P95), Limit: 0.5}, {Measure: at("nightly", models.Throughput), AtLeast: true, Limit: 0.01}},
			Objective: planner.Objective{Measure: at("", models.Throughput), Maximize: true}, Confidence: 0.95,
			Scenarios: []planner.Scenario{{Name: "sale", Set: []models.Setting{
				{Address: at("web", models.Rate), Value: models.Value{Number: 3}, Operation: models.Multiply},
				{Address: at("db.cpu", models.Count), Value: models.Value{Number: -1}, Operation: models.Add},
			}}},
		},
	}
	config.Ensemble = &models.Ensemble{
		Site:     config.Site,
		Draws:    []*models.Site{config.Site.Clone(), config.Site.Clone()},
		Measured: []models.Span{{Address: at("clerks", models.Users), Low: 1, High: 64}},
		Misfit: models.Misfit{Throughput: models.Spread{Within: 0.01, Beyond: 0.1}, Response: models.Spread{Wander: 0.02},
			Utilization: models.Spread{Within: 0.03}, Percentiles: 0.4},
		Caveats:  []models.Caveat{{Calibrated: at("latch", models.Count).Set(1), Warning: "only one was measured", Code: "one-size"}},
		StandIns: []string{"latch"},
		Timeless: true,
	}
	config.Diagnostics = models.Diagnostics{
		{Code: "mixed-runs", Severity: models.Serious, Text: "two tests were mixed", Address: at("web", models.P99), Origins: []string{"a.csv", "b.csv:4"}},
		{Code: "think-assumed", Severity: models.Note, Text: "think was taken as 0"},
		{Code: "saved-warning", Severity: models.Warning, Text: "the runs were erratic"},
	}
	config.Warnings = []string{"a.csv, b.csv:4: two tests were mixed", "the runs were erratic"}
	config.Ensemble.Draws[0].Workloads[0].Demands["latch"] = 0.0004
	config.Ensemble.Draws[1].Workloads[0].Demands["latch"] = 0.0007
	return config
}

func TestAnEditedValueCountsAsSure(t *testing.T) {
	config := mustLoad(t, "site.yaml", strings.Replace(everyField, "latch: 0.5ms", "latch: 2ms", 1))
	if diff := cmp.Diff([]*models.Site{config.Site, config.Site}, config.Ensemble.Draws); diff != "" {
		t.Error(diff)
	}
}

func TestLoadEveryFieldAsEditorsSaveIt(t *testing.T) {
	utf16 := func(bom unicode.BOMPolicy) string {
		text, err := unicode.UTF16(unicode.LittleEndian, bom).NewEncoder().String(everyField)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, text := range map[string]string{
		"plain":               everyField,
		"byte-order mark":     "\ufeff" + strings.ReplaceAll(everyField, "\n", "\r\n"),
		"UTF-16":              utf16(unicode.UseBOM),
		"UTF-16 with no mark": utf16(unicode.IgnoreBOM),
		"Western code page":   strings.Replace(everyField, "5us", "5\xb5s", 1),
		"no-break spaces":     strings.ReplaceAll(everyField, "  ", "\u00a0\u00a0"),
		"capitals":            strings.NewReplacer("resources:", "Resources:", "kind:", "KIND:").Replace(everyField),
		"document marks":      "---\n" + everyField + "---\n",
	} {
		if diff := cmp.Diff(everyFieldConfig(), mustLoad(t, "site.yaml", text)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestMarshalReadsBack(t *testing.T) {
	for _, extension := range []string{".yaml", ".toml", ".json"} {
		config := everyFieldConfig()
		data, err := Marshal(config.Ensemble, config.Question, MarshalOptions{
			Extension: extension, Diagnostics: config.Diagnostics[:2], Warnings: config.Warnings, Notes: []string{"a note\nversion: 2", "think was taken as 0"},
		})
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range config.Diagnostics {
			if n := strings.Count(string(data), d.Text); n != 1 {
				t.Errorf("%s: %q is written %d times", extension, d.Text, n)
			}
		}
		if diff := cmp.Diff(everyFieldConfig(), mustLoad(t, "site"+extension, string(data))); diff != "" {
			t.Errorf("%s: %s\n%s", extension, diff, data)
		}
	}
}

const small = `resources:
  - name: cpu
    kind: processor
workloads:
  - name: web
    rate: 20
    demands: {cpu: 0.05}
`

func TestLoadErrorsGiveTheLine(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(small, from, to, 1) }
	routed := func(routing string) string {
		return edit("demands: {cpu: 0.05}", "service: {cpu: 1ms}\n    routing: "+routing)
	}
	bomb := "targets:\n- &a [x, x, x, x, x, x, x, x, x]\n"
	for name := 'b'; name < 'm'; name++ {
		bomb += "- &" + string(name) + " [" + strings.Repeat("*"+string(name-1)+", ", 9) + "]\n"
	}
	for _, c := range []struct{ file, text, want string }{
		{"s.yaml", "", "s.yaml: the file is empty"},
		{"s.yaml", "version: 2\nnovelty: 1\n", `s.yaml:1: version "2"`},
		{"s.yaml", edit("kind", "cuont:\n    kind"), `s.yaml:3: unknown key "cuont"; did you mean "count"?`},
		{"s.yaml", edit("processor", "chanel"), `s.yaml:3: cpu.kind: unknown kind "chanel"; did you mean "channel"?`},
		{"s.yaml", edit("    kind", "\tkind"), "s.yaml:3: this line is indented with a tab"},
		{"s.yaml", edit("processor", "processor\n    count: 0"), "s.yaml:4: cpu.count: must be a whole number of at least 1"},
		{"s.yaml", edit("processor", "lock\n    strategy: spin"), "s.yaml:4: cpu.strategy: wait, spin and switch_cost use a processor"},
		{"s.yaml", edit("processor", "delay\n    crowding: 5%"), "s.yaml:4: cpu.crowding: applies to processors, channels and locks only, and cpu is a delay"},
		{"s.yaml", edit("processor", "delay\n    rates: [1]"), "s.yaml:4: cpu.rates: applies to processors, channels and locks only"},
		{"s.yaml", edit("processor", "channel\n    strategy: switch"), "s.yaml:4: cpu.strategy: applies to locks only"},
		{"s.yaml", edit("processor", "channel\n    processor: cpu"), "s.yaml:4: cpu.processor: applies to locks only"},
		{"s.yaml", edit("processor", "processor\n    speed: 2\n    total_speed: 2"), "s.yaml:5: cpu.total_speed: stands instead of speed"},
		{"s.yaml", edit("processor", "processor\n    thrashing: 1%\n    rates: [1]"), "s.yaml:5: cpu.rates: stands instead of thrashing"},
		{"s.yaml", edit("processor", "processor\n    cost: {monthly: 1}"), `s.yaml:4: unknown key "monthly"; use one of: fixed, per_unit, per_speed, per_mpl`},
		{"s.yaml", edit("processor", "processor\n    cost: 30"), "s.yaml:4: cost takes keys and values here, as in {fixed: …, per_unit: …, per_speed: …, per_mpl: …}"},
		{"s.yaml", edit("rate: 20", "rate: 20\n    think: 0"), "s.yaml:7: web.think: applies only to a workload with users; give web users"},
		{"s.yaml", small + "calibrated:\n  diagnostics: [{code: a, severity: grave, text: b}]", `s.yaml:9: unknown severity "grave"`},
		{"s.yaml", small + "calibrated:\n  diagnostics: [{text: b}]", "s.yaml:9: a diagnostic needs a code, a severity and a text"},
		{"s.yaml", edit("{cpu:", "{cup:"), `s.yaml:7: web.demands.cup: unknown resource "cup"; did you mean "cpu"?`},
		{"s.yaml", edit("0.05", "0.05, CPU: 1"), "s.yaml:7: CPU is given twice"},
		{"s.yaml", edit("0.05", "0,05"), `s.yaml:7: the comma before "05"`},
		{"s.yaml", edit("0.05", "-1"), "s.yaml:7: web.demands.cpu: must not be negative"},
		{"s.yaml", edit("rate: 20", "rate: 20\n    users: 2"), "s.yaml:7: web has both rate and users"},
		{"s.yaml", edit("rate: 20", "rate: 20\n    match: '('"), "s.yaml:7: web.match: error parsing regexp"},
		{"s.yaml", edit("    rate: 20\n", ""), "s.yaml:5: web: say how its jobs arrive"},
		{"s.yaml", edit("web", "CPU"), "s.yaml:5: CPU.name: this name is used twice"},
		{"s.yaml", edit("web", "start"), "s.yaml:5: start.name: this name is reserved"},
		{"s.yaml", routed("{start: {cpu: 1}, cpu: {cpu: 1}}"), "s.yaml:8: web.routing: a job that reaches cpu never leaves"},
		{"s.yaml", routed("{start: {cpu: 1.2}}"), "s.yaml:8: web.routing: the probabilities from start sum to 1.2"},
		{"s.yaml", small + "targets: [wbe.p95 < 1]", `s.yaml:8: wbe.p95: unknown workload "wbe"`},
		{"s.yaml", small + "search:\n  cpu.count: 8..1", `s.yaml:9: cpu.count: range "8..1"`},
		{"s.yaml", small + "measurements:\n  - {file: a.csv, step: 1m}", "s.yaml:9: step applies to an entry with prometheus"},
		{"s.yaml", small + "---\n" + small, "s.yaml:8: a second document"},
		{"s.yaml", bomb, "more than the limit"},
		{"s.yaml", strings.Repeat("#", maxFileSize+1), "larger than the limit"},
		{"s.json", `{"resources":` + strings.Repeat("[", 99), "s.json:1: nested deeper than the limit"},
		{"s.json", "{\"resources\": [\n{\"name\": \"cpu\",\n\"kidn\": 1}]}", `s.json:3: unknown key "kidn"`},
		{"s.json", "{\"resources\": [\n{\"name\": \"cpu\",}]}", "s.json:2: not valid JSON"},
		{"s.toml", "[[resources]]\nname = 'cpu'\nkidn = 1\n", `s.toml:3: unknown key "kidn"`},
		{"s.toml", "[[workloads]]\nname = 'web'\nthink = 5ms\n", "s.toml:3: not valid TOML"},
	} {
		_, err := Load(write(t, t.TempDir(), c.file, c.text))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("error %v, want %q", err, c.want)
		}
	}
}

func TestLoadUnknownsAndMeasurements(t *testing.T) {
	folder := t.TempDir()
	config, err := Load(write(t, folder, "site.toml", `
measurements = ["logs/*.gz", {file = "run8.txt", set = {web.users = 8}, zone = "UTC"},
  {prometheus = "http://localhost:9090", range = "7d", step = "1m", queries = {cpu.utilization = "busy"}}]
[[resources]]
name = "cpu"
kind = "processor"
speed = "FIT"
[[workloads]]
name = "web"
users = 1
`))
	if err != nil {
		t.Fatal(err)
	}
	wantUnknowns := []models.Address{{Owner: "cpu", Field: models.Speed}, {Owner: "web", Field: models.Demands, At: "cpu"}}
	if diff := cmp.Diff(wantUnknowns, config.Site.Unknowns()); diff != "" {
		t.Error(diff)
	}
	wantSources := []ingest.Source{
		{Path: filepath.Join(folder, "logs", "*.gz")},
		{Path: filepath.Join(folder, "run8.txt"), Zone: "UTC", Set: []models.Setting{models.Address{Owner: "web", Field: models.Users}.Set(8)}},
		{Prometheus: &ingest.Prometheus{URL: "http://localhost:9090", Range: "7d", Step: "1m", Queries: []ingest.Query{{Address: "cpu.utilization", PromQL: "busy"}}}},
	}
	if diff := cmp.Diff(wantSources, config.Measurements); diff != "" {
		t.Error(diff)
	}
}

func TestAValueWithoutEffectOpensAtItsDefault(t *testing.T) {
	config := mustLoad(t, "site.yaml", strings.Replace(small, "kind: processor",
		"kind: delay\n    contention: 0\n    background: 0\n    pooled: true\n    switch_cost: 0", 1))
	if diff := cmp.Diff(models.Resource{Name: "cpu", Kind: models.Delay, Background: new(0.0)}, config.Site.Resources[0]); diff != "" {
		t.Error(diff)
	}
}

func TestMarshalRefusesWhatWouldNotOpen(t *testing.T) {
	config := everyFieldConfig()
	config.Ensemble.Draws[0].Workloads[0].MaxMPL = 0 // a row cannot take a limit away
	if _, err := Marshal(config.Ensemble, config.Question, MarshalOptions{}); err == nil || !strings.Contains(err.Error(), "web.max_mpl") {
		t.Errorf("error %v, want one that names web.max_mpl", err)
	}
}

func TestLoadExpandsMerges(t *testing.T) {
	config := mustLoad(t, "site.yaml", strings.Replace(small, "- name: web", "- &web\n    name: web", 1)+"  - {<<: *web, name: api}\n")
	if api := config.Site.Workload("api"); api == nil || api.Rate != 20 || api.Demands["cpu"] != 0.05 {
		t.Errorf("api = %+v, want a copy of web", api)
	}
}

func TestPriceList(t *testing.T) {
	count, speed := models.Address{Owner: "cpu", Field: models.Count}, models.Address{Owner: "cpu", Field: models.Speed}
	want := []planner.Machine{
		{Name: "small", Cost: 70.5, Set: []models.Setting{count.Set(2)}},
		{Name: "large", Cost: 250, Set: []models.Setting{count.Set(8), speed.Set(1.2)}},
	}
	load := func(list string) (*Config, error) {
		folder := t.TempDir()
		write(t, folder, "prices.csv", list)
		return Load(write(t, folder, "site.yaml", small+"search: {machine: prices.csv}"))
	}
	for _, list := range []string{
		"name,cost,cpu.count,cpu.speed\nsmall,70.5,2,\nlarge,$250,8,1.2\n",
		"\ufeffPrices, in euros;;;\r\nMachine;Price;cpu.count;cpu.speed\r\nsmall;70,5 €;2;\r\n;;;\r\nlarge;250;8;1,2",
		"name,cost,cpu.count,cpu.speed,Remarks,# memory\nsmall,70.5,2,,old,4 GB\nlarge,250,8,1.2,,32 GB\nTotal,320.5,10,1.2,,\n",
	} {
		if config, err := load(list); err != nil {
			t.Error(err)
		} else if diff := cmp.Diff(want, config.Question.Machines); diff != "" {
			t.Error(diff)
		}
	}
	if _, err := load("name,cost,cpu.count\n\nsmall,70,two\n"); err == nil || !strings.Contains(err.Error(), `prices.csv:3: cpu.count: "two"`) {
		t.Errorf("error %v, want one at prices.csv:3", err)
	}
	if _, err := load("name,cost,vCPU\nsmall,70,2\n"); err == nil || !strings.Contains(err.Error(), `unknown address "vCPU"`) {
		t.Errorf("error %v, want one that names the column", err)
	}
	for typed, want := range map[string]float64{"1,250.25": 1250.25, "1.250,25 €": 1250.25, "1 250,5": 1250.5, "1'250'000": 1250000, "1.250": 1.25} {
		if config, err := load("name;cost\nlarge;" + typed); err != nil || config.Question.Machines[0].Cost != want {
			t.Errorf("the price %s: got %+v and error %v, want %v", typed, config, err, want)
		}
	}
}

func TestIsSiteFile(t *testing.T) {
	for _, c := range []struct {
		name, text string
		want       bool
	}{
		{"site.YML", "", true},
		{"site.json", `{"version": 1, "resources": [`, true},
		{"site.txt", small, true},
		{"model.xml", `<?xml version="1.0"?><model>`, true},
		{"summary.json", `{"metrics": {}, "setup_data": {"resources": []}}`, false},
		{"runs.csv", "users,throughput\n", false},
	} {
		if got := IsSiteFile(write(t, t.TempDir(), c.name, c.text)); got != c.want {
			t.Errorf("%s: %v, want %v", c.name, got, c.want)
		}
	}
}

func TestExamplesLoad(t *testing.T) {
	for _, name := range Examples() {
		if _, err := Load(filepath.Join(name, "headroom.yaml")); err != nil {
			t.Error(err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(everyField, "yaml")
	f.Add(`{"resources": [{"name": "a", "kind": "delay"}], "workloads": [{"name": "b", "jobs": 1}]}`, "json")
	f.Add("[[resources]]\nname='a'\nkind='delay'\n[[workloads]]\nname='b'\njobs=1\n[search]\na.count=[1,2]", "toml")
	f.Fuzz(func(t *testing.T, text, format string) {
		file, err := decode(text, format)
		if err != nil {
			return
		}
		if config, err := build(file, t.TempDir()); err == nil && config.Site != nil && config.Site.Validate() != nil {
			t.Error("an invalid site was loaded")
		}
	})
}
