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

	"github.com/headroom/headroom/models"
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
func schemaOf(t *testing.T, layout *shape) *schema {
	switch layout.kind {
	case scalarShape:
		return &schema{Type: []string{"string", "number", "boolean"}}
	case listShape:
		item := schemaOf(t, layout.element)
		list := &schema{Type: []string{"array", "null"}, Items: item}
		if item.Properties != nil {
			return list // one entry alone is read too, but would double the schema
		}
		return &schema{AnyOf: []*schema{list, {Type: []string{"string", "number"}}}}
	case mapShape:
		return &schema{Type: []string{"object", "null"}, Others: indented(t, schemaOf(t, layout.element))}
	}
	s := &schema{Type: []string{"object", "null"}, Properties: map[string]*schema{}, Others: json.RawMessage("false")}
	if layout.short {
		s.Type = []string{"object", "string"}
	}
	if layout.element != nil {
		s.Others = indented(t, schemaOf(t, layout.element))
	}
	for _, k := range layout.keys {
		property := schemaOf(t, k.shape)
		property.Description = description(k)
		if !isBoolean(k.words) { // which has more spellings
			property.Enum = k.words
		}
		s.Properties[k.name] = property
	}
	return s
}

// description adds a setting's default to its doc. That of a group is made of its members'.
func description(k key) string {
	if k.field != "" && k.shape.kind == structShape {
		var members []string
		for _, member := range k.shape.keys {
			members = append(members, member.name+": "+description(member))
		}
		return strings.Join(members, " ")
	}
	if fallback := k.field.Info().Default; fallback != (models.Value{}) {
		return k.doc + " The default is " + k.field.FormatValue(fallback) + "."
	}
	return k.doc
}

func indented(t *testing.T, s *schema) []byte {
	data, err := json.MarshalIndent(s, "", " ")
	if err != nil {
		t.Fatal(err)
	}
	return append(data, '\n')
}

func TestSchemaFollowsTheLayout(t *testing.T) {
	root := schemaOf(t, shapeOf(reflect.TypeFor[siteFile]()))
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
