package configs

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// everyKind has a place for every setting.
const everyKind = `resources:
  - {name: cpu, kind: processor, count: 2}
  - {name: latch, kind: lock, processor: cpu}
  - {name: net, kind: delay}
workloads:
  - {name: web, rate: 0.1, bursts: {factor: 1.2, share: 0.1, length: 2s}, demands: {cpu: 10ms}}
  - {name: clerks, users: 2, think: 9s, service: {net: 10ms}, routing: {start: {net: 1}}}
`

// TestEveryRowOfTheVocabulary tries a setting in all that should follow from its row.
func TestEveryRowOfTheVocabulary(t *testing.T) {
	site := mustLoad(t, "site.yaml", everyKind).Site
	compiled, err := jsonschema.NewCompiler().Compile(schemaFile)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range models.SettingFields() {
		for section, has := range map[string]bool{"resources": f.Info().OfResource, "workloads": f.Info().OfWorkload} {
			if !has {
				continue
			}
			t.Run(section+"/"+string(f), func(t *testing.T) {
				offered := addresses(site, func(g models.Field) bool { return g == f })
				i := slices.IndexFunc(offered, func(a models.Address) bool { return (site.Resource(a.Owner) != nil) == (section == "resources") })
				if i < 0 {
					t.Fatal("the site has no address for it, so completion offers none")
				}
				s := models.Setting{Address: offered[i], Value: otherThanDefault(f.Info())}
				changed := checkSet(t, site, s)
				checkSiteFile(t, changed, s, section, compiled)
				checkSearch(t, site, s)
			})
		}
	}
}

func otherThanDefault(info models.FieldInfo) models.Value {
	switch {
	case info.Words != nil:
		return models.Value{Word: info.Words[slices.IndexFunc(info.Words, func(w string) bool { return w != info.Default.Word })]}
	case info.Whole:
		return models.Value{Number: info.Min + 2}
	}
	return models.Value{Number: info.Min + min(0.5, (info.Max-info.Min)/2)}
}

func checkSet(t *testing.T, site *models.Site, s models.Setting) *models.Site {
	address, value, _ := strings.Cut(s.String(), "=")
	parsed, err := models.ParseSetting(address, value)
	if err != nil || parsed != s {
		t.Fatalf("%s reads as %v, %v", s, parsed, err)
	}
	changed, err := site.With(s)
	if err != nil {
		t.Fatal(err)
	}
	if got := changed.Value(s.Address); got != s.Value || site.Value(s.Address) == s.Value || !slices.Contains(changed.NonDefault(), s.Address) {
		t.Errorf("after %s it is %v, in the original %v, and not at their default are %v", s, got, site.Value(s.Address), changed.NonDefault())
	}
	return changed
}

// checkSiteFile saves a site that has the setting, and then writes other values in its place.
func checkSiteFile(t *testing.T, site *models.Site, s models.Setting, section string, compiled *jsonschema.Schema) {
	data, err := Marshal(&models.Ensemble{Site: site}, planner.Question{}, MarshalOptions{Extension: ".json"})
	if err != nil {
		t.Fatal(err)
	}
	a, info := s.Address, s.Address.Field.Info()
	if got := mustLoad(t, "site.json", string(data)).Site.Value(a); got != s.Value {
		t.Errorf("saved as %v, and read as %v", s.Value, got)
	}
	var tree map[string]any
	if err := json.Unmarshal(data, &tree); err != nil {
		t.Fatal(err)
	}
	if err := compiled.Validate(tree); err != nil {
		t.Error(err)
	}
	if text, err := os.ReadFile(schemaFile); err != nil || info.Doc == "" || !strings.Contains(string(text), info.Doc) {
		t.Errorf("the schema does not describe it as %q (%v)", info.Doc, err)
	}

	entries := tree[section].([]any)
	parent := entries[slices.IndexFunc(entries, func(e any) bool { return e.(map[string]any)["name"] == a.Owner })].(map[string]any)
	path := strings.Split(strings.TrimPrefix(a.String(), a.Owner+"."), ".")
	for _, key := range path[:len(path)-1] {
		parent = parent[key].(map[string]any)
	}
	loadWith := func(value any) (*Config, error) {
		parent[path[len(path)-1]] = value
		data, err := json.Marshal(tree)
		if err != nil {
			t.Fatal(err)
		}
		return Load(write(t, t.TempDir(), "site.json", string(data)))
	}
	refused := []any{"nonsense", info.Min - 1, 2*info.Max + 1}
	if info.Words != nil {
		refused = append(refused, "fit")
	} else if config, err := loadWith("fit"); err != nil || !slices.Equal(config.Site.Unknowns(), []models.Address{a}) {
		t.Errorf("fit does not make it the one unknown: %v", err)
	}
	for _, value := range refused {
		if _, err := loadWith(value); err == nil || !strings.Contains(err.Error(), "site.json:1: "+a.String()+": ") {
			t.Errorf("with %v: error %v, want one with its line and address", value, err)
		}
	}
}

func checkSearch(t *testing.T, site *models.Site, s models.Setting) {
	address, value, _ := strings.Cut(s.String(), "=")
	q := mustLoad(t, "site.yaml", everyKind+"search: {"+address+": ["+value+"]}").Question
	plan, err := planner.Search(t.Context(), &models.Ensemble{Site: site}, q, planner.Options{})
	if err != nil || plan.Best == nil || plan.Best.Cases[0].Site.Value(s.Address) != s.Value {
		t.Errorf("a search of %s gives no plan with that value: %v", s, err)
	}
}
