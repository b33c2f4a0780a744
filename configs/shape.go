package configs

import (
	"reflect"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// A shape is what may stand at a place in a site file: a type of the layout,
// with the settings of the vocabulary spelt out as keys.
type shape struct {
	kind    shapeKind
	element *shape // of a list or map; of a struct, what any other key takes, or nil

	// Of a struct.
	keys        []key  // in the order in which they are saved
	short       bool   // the value of the first key may stand for the whole
	settingsKey string // under which its settings are decoded, if it has any
}

type shapeKind uint8

const (
	scalarShape shapeKind = iota
	listShape
	mapShape
	structShape
)

type key struct {
	name, doc string
	words     []string // its values, if they are a fixed set
	shape     *shape
	field     models.Field // the setting, or the group of them such as cost; else ""
}

func shapeOf(t reflect.Type) *shape {
	switch {
	case t == reflect.TypeFor[scalar]():
		return &shape{kind: scalarShape}
	case t.Kind() == reflect.Slice:
		return &shape{kind: listShape, element: shapeOf(t.Elem())}
	case t.Kind() == reflect.Map:
		return &shape{kind: mapShape, element: shapeOf(t.Elem())}
	}
	s := &shape{kind: structShape}
	for field := range t.Fields() {
		tag := field.Tag
		if _, short := tag.Lookup("short"); short {
			s.short = true
		}
		switch name := tag.Get("key"); {
		case name == ",remain":
			s.element = shapeOf(field.Type.Elem())
		case field.Type == reflect.TypeFor[settingValues]():
			s.settingsKey = name
			s.addSettings(tag.Get("of"))
		default:
			place := len(s.keys)
			if after := s.index(tag.Get("after")); after >= 0 {
				place = after + 1
			}
			k := key{name: name, doc: tag.Get("doc"), words: strings.Fields(tag.Get("words")), shape: shapeOf(field.Type)}
			s.keys = slices.Insert(s.keys, place, k)
		}
	}
	return s
}

// addSettings adds the settings of a resource or workload. A field such as
// cost.fixed is the key fixed in the group cost.
func (s *shape) addSettings(owner string) {
	for _, f := range models.SettingFields() {
		info := f.Info()
		if owner == "resource" && !info.OfResource || owner == "workload" && !info.OfWorkload {
			continue
		}
		parent, k := s, key{name: string(f), doc: info.Doc, words: info.Words, shape: &shape{kind: scalarShape}, field: f}
		if info.PerResource {
			k.shape = &shape{kind: mapShape, element: k.shape}
		}
		if group, member, grouped := strings.Cut(k.name, "."); grouped {
			if s.index(group) < 0 {
				s.keys = append(s.keys, key{name: group, shape: &shape{kind: structShape}, field: models.Field(group)})
			}
			parent, k.name = s.keys[s.index(group)].shape, member
		}
		parent.keys = append(parent.keys, k)
	}
}

// index is the place of a key, or -1.
func (s *shape) index(name string) int {
	return slices.IndexFunc(s.keys, func(k key) bool { return k.name == name })
}

func (s *shape) names() []string {
	names := make([]string, len(s.keys))
	for i, k := range s.keys {
		names[i] = k.name
	}
	return names
}

// example shows a struct by its first key, and a group of settings whole, as none of those comes first.
func (s *shape) example() string {
	names := s.names()
	if s.keys[0].field == "" {
		names = names[:1]
	}
	return "{" + strings.Join(names, ": …, ") + ": …}"
}

func isBoolean(words []string) bool { return slices.Equal(words, []string{"true", "false"}) }
