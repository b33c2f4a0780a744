package configs

import (
	"errors"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"

	"github.com/headroom/headroom/configs/internal/outline"
	"github.com/headroom/headroom/models"
)

// decode reads a site file of the format yaml, toml or json.
func decode(text, format string) (*siteFile, error) {
	v := viper.NewWithOptions(
		viper.KeyDelimiter("\x00"), // addresses hold dots
		viper.WithDecoderRegistry(codec{}),
	)
	v.SetConfigType(format)
	if err := v.ReadConfig(strings.NewReader(text)); err != nil {
		if parsing, ok := errors.AsType[viper.ConfigParseError](err); ok {
			err = parsing.Unwrap()
		}
		return nil, err
	}
	var file siteFile
	err := v.Unmarshal(&file, func(c *mapstructure.DecoderConfig) {
		c.TagName, c.WeaklyTypedInput, c.ErrorUnused = "key", false, true
	})
	return &file, err
}

// A codec stands in for viper's own, which would lose the lines, ignore an
// unknown key with no value, and read 010 as 8.
type codec struct {
	parse func(string) (*outline.Node, error)
}

// Decoder implements viper.DecoderRegistry.
func (codec) Decoder(format string) (viper.Decoder, error) {
	switch format {
	case "toml":
		return codec{outline.TOML}, nil
	case "json":
		return codec{outline.JSON}, nil
	}
	return codec{outline.YAML}, nil
}

// Decode implements viper.Decoder.
func (c codec) Decode(data []byte, settings map[string]any) error {
	root, err := c.parse(string(data))
	switch {
	case err != nil:
		return err
	case root.Kind == outline.Null:
		return errors.New("the file is empty; `headroom init --example shop` writes one to start from")
	case root.Kind != outline.Map:
		return outline.Errorf(root.Line, "a site file is made of keys such as resources and workloads")
	}
	if err := checkVersion(root.Child("version")); err != nil {
		return err
	}
	entries, err := conformStruct(root, shapeOf(reflect.TypeFor[siteFile]()))
	maps.Copy(settings, entries)
	return err
}

// checkVersion comes before all else, since a later format's keys are no typing mistakes.
func checkVersion(n *outline.Node) error {
	if n == nil {
		return nil
	}
	if version, err := models.Count.ParseNumber(n.Text); err != nil || version != formatVersion {
		return outline.Errorf(n.Line, "version %q is not one that this headroom reads; it reads version %d, and a later one needs a later headroom", n.Text, formatVersion)
	}
	return nil
}

// conform checks n against a shape, and returns it in the loose form that viper
// takes, with short forms written out.
func conform(n *outline.Node, s *shape) (any, error) {
	switch s.kind {
	case scalarShape:
		return conformScalar(n)
	case listShape:
		return conformList(n, s.element)
	case mapShape:
		return conformMap(n, s.element)
	}
	return conformStruct(n, s)
}

var afterDecimalComma = regexp.MustCompile(`^\d+\s*[^\s.]*$`)

func conformScalar(n *outline.Node) (scalar, error) {
	switch {
	case n.Kind == outline.Null && afterDecimalComma.MatchString(n.Key):
		return scalar{}, outline.Errorf(n.Line, "the comma before %q starts a new entry; write numbers with a decimal point and no separators", n.Key)
	case n.Kind == outline.Null:
		return scalar{}, outline.Errorf(n.Line, "%q has no value; write it as key: value, with a space after the colon", n.Key)
	case n.Kind != outline.Scalar:
		return scalar{}, outline.Errorf(n.Line, "%s takes a single value; put text that holds a colon or brackets in quotes", n.Key)
	}
	return scalar{n.Key, n.Text, n.Line, n.Rank}, nil
}

// conformList takes a lone value for a list of one.
func conformList(n *outline.Node, element *shape) ([]any, error) {
	items := n.Children
	if n.Kind == outline.Scalar || n.Kind == outline.Map {
		items = []*outline.Node{n}
	}
	list := make([]any, len(items))
	for i, item := range items {
		item.Key = n.Key
		var err error
		if list[i], err = conform(item, element); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func conformMap(n *outline.Node, element *shape) (map[string]any, error) {
	if n.Kind != outline.Map {
		return nil, outline.Errorf(n.Line, "%s takes names and values, as in {name: value}", n.Key)
	}
	entries := map[string]any{}
	for _, child := range n.Children {
		if err := addFreeEntry(entries, child, element); err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// addFreeEntry adds an entry whose key the user chooses. TOML reads the key
// cpu.count as a table within a table, which is joined again here.
func addFreeEntry(entries map[string]any, n *outline.Node, s *shape) error {
	if n.Kind != outline.Map || s.kind == mapShape {
		return addEntry(entries, n, s)
	}
	for _, child := range n.Children {
		child.Key = n.Key + "." + child.Key
		if err := addFreeEntry(entries, child, s); err != nil {
			return err
		}
	}
	return nil
}

func addEntry(entries map[string]any, n *outline.Node, s *shape) (err error) {
	key := strings.ToLower(strings.TrimSpace(n.Key))
	if _, twice := entries[key]; twice {
		return outline.Errorf(n.Line, "%s is given twice; keep one of them", n.Key)
	}
	if n.Kind == outline.Null && s.kind != scalarShape {
		return nil // a section whose lines are all comments
	}
	entries[key], err = conform(n, s)
	return err
}

func conformStruct(n *outline.Node, s *shape) (map[string]any, error) {
	if s.short && n.Kind == outline.Scalar {
		return map[string]any{s.keys[0].name: scalar{n.Key, n.Text, n.Line, n.Rank}}, nil
	}
	if n.Kind != outline.Map {
		return nil, outline.Errorf(n.Line, "%s takes keys and values here, as in %s", n.Key, s.example())
	}
	entries := map[string]any{}
	for _, child := range n.Children {
		var err error
		switch known := s.index(strings.ToLower(strings.TrimSpace(child.Key))); {
		case known >= 0:
			err = addEntry(entries, child, s.keys[known].shape)
		case s.element != nil:
			err = addFreeEntry(entries, child, s.element)
		case child.Kind == outline.Null && afterDecimalComma.MatchString(child.Key):
			_, err = conformScalar(child)
		default:
			err = &outline.Error{Line: child.Line, Err: models.UnknownWord("key", child.Key, s.names())}
		}
		if err != nil {
			return nil, err
		}
	}
	if s.settingsKey != "" {
		settings := settingValues{}
		settings.take(entries, s)
		entries[s.settingsKey] = settings
	}
	return entries, nil
}

// take moves the settings out of the conformed entries of a struct.
func (settings settingValues) take(entries map[string]any, s *shape) {
	for _, k := range s.keys {
		if k.field == "" {
			continue
		}
		switch value := entries[k.name].(type) {
		case scalar:
			settings[k.field] = []scalar{value}
		case map[string]any:
			if k.shape.kind == structShape {
				settings.take(value, k.shape)
				break
			}
			atResources := make([]scalar, 0, len(value))
			for _, at := range value {
				atResources = append(atResources, at.(scalar))
			}
			slices.SortFunc(atResources, byPosition)
			settings[k.field] = atResources
		}
		delete(entries, k.name)
	}
}
