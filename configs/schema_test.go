package configs

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

var update = flag.Bool("update", false, "rewrite the JSON Schema from the layout")

const schemaFile = "../docs/site.schema.json"

type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Others      json.RawMessage    `json:"additionalProperties,omitempty"`
}

// schemaOf follows the rules of conform.
func schemaOf(t *testing.T, layout reflect.Type) *schema {
	switch {
	case layout == reflect.TypeFor[scalar]():
		return &schema{Type: []string{"string", "number", "boolean"}}
	case layout.Kind() == reflect.Slice:
		item := schemaOf(t, layout.Elem())
		list := &schema{Type: []string{"array", "null"}, Items: item}
		if item.Properties != nil {
			return list // one entry alone is read too, but would double the schema
		}
		return &schema{AnyOf: []*schema{list, {Type: []string{"string", "number"}}}}
	case layout.Kind() == reflect.Map:
		return &schema{Type: []string{"object", "null"}, Others: indented(t, schemaOf(t, layout.Elem()))}
	}
	s := &schema{Type: []string{"object", "null"}, Properties: map[string]*schema{}, Others: json.RawMessage("false")}
	for field := range layout.Fields() {
		property := schemaOf(t, field.Type)
		property.Description, property.Enum = field.Tag.Get("doc"), strings.Fields(field.Tag.Get("words"))
		if _, short := field.Tag.Lookup("short"); short {
			s.Type = []string{"object", "string"}
		}
		if key := field.Tag.Get("key"); key == ",remain" {
			s.Others = property.Others
		} else {
			s.Properties[key] = property
		}
	}
	return s
}

func indented(t *testing.T, s *schema) []byte {
	data, err := json.MarshalIndent(s, "", " ")
	if err != nil {
		t.Fatal(err)
	}
	return append(data, '\n')
}

func TestSchemaFollowsTheLayout(t *testing.T) {
	root := schemaOf(t, reflect.TypeFor[siteFile]())
	root.Dialect, root.Description = "http://json-schema.org/draft-07/schema#", "A site file of headroom."
	want := indented(t, root)
	if *update {
		write(t, ".", schemaFile, string(want))
	}
	if got, err := os.ReadFile(schemaFile); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s is out of date (%v); run go test ./configs -update", schemaFile, err)
	}
}

func TestSchemaJudgesSites(t *testing.T) {
	compiled, err := jsonschema.NewCompiler().Compile(schemaFile)
	if err != nil {
		t.Fatal(err)
	}
	validate := func(text string) error {
		var tree map[string]any
		if err := yaml.Unmarshal([]byte(text), &tree); err != nil {
			t.Fatal(err)
		}
		return compiled.Validate(tree)
	}
	if err := validate(strings.NewReplacer("1.10", "disk", "Channel", "channel").Replace(everyField)); err != nil {
		t.Error(err)
	}
	for _, name := range Examples() {
		text, err := os.ReadFile(filepath.Join(name, "headroom.yaml"))
		if err == nil {
			err = validate(string(text))
		}
		if err != nil {
			t.Error(name, err)
		}
	}
	for _, typo := range [][2]string{{"kind", "kidn"}, {"processor", "procesor"}} {
		if validate(strings.Replace(small, typo[0], typo[1], 1)) == nil {
			t.Errorf("the schema lets %s pass", typo[1])
		}
	}
}
