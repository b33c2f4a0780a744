package configs

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// encode writes a site file of the format yaml, toml or json. It keeps the order of the
// keys, which in search and set has a meaning; the libraries for JSON and TOML sort them.
func encode(root node, format string) (string, error) {
	var text bytes.Buffer
	var err error
	switch format {
	case "toml":
		writeTOML(&text, nil, root)
	case "json":
		err = json.Indent(&text, []byte(jsonSyntax.inline(root)+"\n"), "", "  ")
	default:
		encoder := yaml.NewEncoder(&text)
		encoder.SetIndent(2)
		err = errors.Join(encoder.Encode(root.Node), encoder.Close())
	}
	// A no-break space stands only within double quotes, and toText would make it a space.
	return strings.ReplaceAll(text.String(), "\u00a0", `\u00a0`), err
}

// A syntax is how JSON or TOML writes a value on one line.
type syntax struct {
	key, text func(string) string
	assign    string
}

var (
	jsonSyntax = syntax{key: doubleQuoted, text: doubleQuoted, assign: ": "}
	tomlSyntax = syntax{key: tomlKey, text: tomlString, assign: " = "}
)

func (s syntax) inline(n node) string {
	var parts []string
	switch {
	case n.Kind == yaml.MappingNode:
		for key, value := range n.entries {
			parts = append(parts, s.entry(key, value))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, s.inline(node{item}))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case n.Tag == "!!str":
		return s.text(n.Value)
	}
	return n.Value
}

func (s syntax) entry(key string, value node) string { return s.key(key) + s.assign + s.inline(value) }

// doubleQuoted uses only the escapes that JSON and TOML share.
func doubleQuoted(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

func tomlString(text string) string {
	if isPrintable(text) && !strings.Contains(text, "'") {
		return "'" + text + "'"
	}
	return doubleQuoted(text)
}

var bareKey = regexp.MustCompile(`^[\w-]+$`)

func tomlKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return tomlString(key)
}

// writeTOML writes a table's own values first, since TOML has no way back from a header.
func writeTOML(text *bytes.Buffer, path []string, table node) {
	for key, value := range table.entries {
		if !isTable(value) && !isTableArray(value) {
			fmt.Fprintln(text, tomlSyntax.entry(key, value))
		}
	}
	for key, value := range table.entries {
		inner := append(slices.Clip(path), tomlKey(key))
		switch header := strings.Join(inner, "."); {
		case isTable(value):
			fmt.Fprintf(text, "\n[%s]\n", header)
			writeTOML(text, inner, value)
		case isTableArray(value):
			for _, item := range value.Content {
				fmt.Fprintf(text, "\n[[%s]]\n", header)
				writeTOML(text, inner, node{item})
			}
		}
	}
}

func isTable(n node) bool { return n.Kind == yaml.MappingNode && n.Style != yaml.FlowStyle }

func isTableArray(n node) bool {
	return n.Kind == yaml.SequenceNode && len(n.Content) > 0 && n.Content[0].Kind == yaml.MappingNode
}
