package configs

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// A node builds the YAML of a site file, in order and with comments.
type node struct{ *yaml.Node }

func newMap() node { return node{&yaml.Node{Kind: yaml.MappingNode}} }

func word(text string) node {
	return node{&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}}
}

func boolean(text string) node {
	return node{&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!bool", Value: text}}
}

func number(x float64) node { return node{&yaml.Node{Kind: yaml.ScalarNode, Value: digits(x)}} }

// digits keeps enough of them for a saved site to predict the same, and drops the noise of rounding.
func digits(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }

func listOf[T any](items []T, each func(T) node) node {
	list := node{&yaml.Node{Kind: yaml.SequenceNode}}
	for _, item := range items {
		list.Content = append(list.Content, each(item).Node)
	}
	return list
}

func mapOf[T any](entries map[string]T, each func(T) node) node {
	m := newMap()
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		m.put(key, each(entries[key]))
	}
	return m
}

// put adds an entry to a map, unless its value is empty.
func (n node) put(key string, value node) {
	if value.Value != "" || len(value.Content) > 0 {
		n.Content = append(n.Content, word(key).Node, value.Node)
	}
}

func (n node) lastKey() *yaml.Node { return n.Content[len(n.Content)-2] }

func (n node) inline() node {
	n.Style = yaml.FlowStyle
	return n
}

// comment keeps every line a comment, whatever a file name in it holds.
func comment(lines []string) string {
	var text []string
	for _, line := range lines {
		if line != "" {
			text = append(text, "# "+strings.Map(func(r rune) rune {
				if !unicode.IsPrint(r) {
					return ' '
				}
				return r
			}, line))
		}
	}
	return strings.Join(text, "\n")
}
