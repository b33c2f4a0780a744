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
	entries, err := conformStruct(root, reflect.TypeFor[siteFile]())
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

// conform checks n against a type of the layout, and returns it in the loose
// form that viper takes, with short forms written out.
func conform(n *outline.Node, t reflect.Type) (any, error) {
	switch {
	case t == reflect.TypeFor[scalar]():
		return conformScalar(n)
	case t.Kind() == reflect.Slice:
		return conformList(n, t.Elem())
	case t.Kind() == reflect.Map:
		return conformMap(n, t.Elem())
	}
	return conformStruct(n, t)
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
func conformList(n *outline.Node, element reflect.Type) ([]any, error) {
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

func conformMap(n *outline.Node, element reflect.Type) (map[string]any, error) {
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
func addFreeEntry(entries map[string]any, n *outline.Node, t reflect.Type) error {
	if n.Kind != outline.Map || t.Kind() == reflect.Map {
		return addEntry(entries, n, t)
	}
	for _, child := range n.Children {
		child.Key = n.Key + "." + child.Key
		if err := addFreeEntry(entries, child, t); err != nil {
			return err
		}
	}
	return nil
}

func addEntry(entries map[string]any, n *outline.Node, t reflect.Type) (err error) {
	key := strings.ToLower(strings.TrimSpace(n.Key))
	if _, twice := entries[key]; twice {
		return outline.Errorf(n.Line, "%s is given twice; keep one of them", n.Key)
	}
	if n.Kind == outline.Null && t != reflect.TypeFor[scalar]() {
		return nil // a section whose lines are all comments
	}
	entries[key], err = conform(n, t)
	return err
}

func conformStruct(n *outline.Node, t reflect.Type) (map[string]any, error) {
	fields := reflect.VisibleFields(t)
	keys := make([]string, len(fields))
	for i, field := range fields {
		keys[i] = field.Tag.Get("key")
	}
	if _, short := fields[0].Tag.Lookup("short"); short && n.Kind == outline.Scalar {
		return map[string]any{keys[0]: scalar{n.Key, n.Text, n.Line, n.Rank}}, nil
	}
	if n.Kind != outline.Map {
		return nil, outline.Errorf(n.Line, "%s takes keys and values here, as in {%s: …}", n.Key, keys[0])
	}
	entries := map[string]any{}
	for _, child := range n.Children {
		var err error
		known, others := slices.Index(keys, strings.ToLower(strings.TrimSpace(child.Key))), slices.Index(keys, ",remain")
		switch {
		case known >= 0:
			err = addEntry(entries, child, fields[known].Type)
		case others >= 0:
			err = addFreeEntry(entries, child, fields[others].Type.Elem())
		case child.Kind == outline.Null && afterDecimalComma.MatchString(child.Key):
			_, err = conformScalar(child)
		default:
			err = &outline.Error{Line: child.Line, Err: models.UnknownWord("key", child.Key, keys)}
		}
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}
