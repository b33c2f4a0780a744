package configs

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// A node builds a site file of any format as YAML, in order and with comments.
type node struct{ *yaml.Node }

func newMap() node { return node{&yaml.Node{Kind: yaml.MappingNode}} }

func word(text string) node {
	n := node{&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: strings.ToValidUTF8(text, "\ufffd")}}
	if !isPrintable(text) {
		n.Style = yaml.DoubleQuotedStyle // the only one with escapes
	}
	return n
}

func isPrintable(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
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

// submap finds the map under a key, or adds an empty one.
func (n node) submap(key string) node {
	for name, value := range n.entries {
		if name == key {
			return value
		}
	}
	m := newMap()
	n.Content = append(n.Content, word(key).Node, m.Node)
	return m
}

// entries yields the keys and values of a map.
func (n node) entries(yield func(string, node) bool) {
	for pair := range slices.Chunk(n.Content, 2) {
		if !yield(pair[0].Value, node{pair[1]}) {
			return
		}
	}
}

// sorted puts the entries of a map in the order of their keys' ranks.
func (n node) sorted(rank func(key string) int) node {
	pairs := slices.SortedFunc(slices.Chunk(n.Content, 2), func(a, b []*yaml.Node) int { return rank(a[0].Value) - rank(b[0].Value) })
	n.Content = slices.Concat(pairs...)
	return n
}

func (n node) lastKey() *yaml.Node { return n.Content[len(n.Content)-2] }

// inline puts a list or map on one line, unless that leaves no room for its comments.
func (n node) inline() node {
	n.Style = yaml.FlowStyle
	if slices.ContainsFunc(n.Content, func(child *yaml.Node) bool { return child.LineComment != "" }) {
		n.Style = 0
	}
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
