package outline

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// YAML reads one YAML document, with its aliases and merges expanded.
func YAML(text string) (*Node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	root := &Node{}
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, yamlError(err, text)
		}
		next, err := new(budget).fromYAML(document.Content[0], 0)
		switch {
		case err != nil:
			return nil, err
		case root.Kind == Null:
			root = next
		case next.Kind != Null:
			return nil, Errorf(document.Line, "a second document starts here; keep one site to a file")
		}
	}
}

func (b *budget) fromYAML(source *yaml.Node, depth int) (*Node, error) {
	if err := b.spend(source.Line, depth); err != nil {
		return nil, err
	}
	n := &Node{Line: source.Line, Rank: b.nodes}
	switch {
	case source.Kind == yaml.AliasNode:
		return b.fromYAML(source.Alias, depth+1)
	case source.Kind == yaml.MappingNode:
		n.Kind = Map
		return n, b.addYAMLEntries(n, source.Content, depth)
	case source.Kind == yaml.SequenceNode:
		n.Kind = List
	case source.Tag != "!!null":
		n.Kind, n.Text = Scalar, source.Value
	}
	for _, item := range source.Content {
		child, err := b.fromYAML(item, depth+1)
		if err != nil {
			return nil, err
		}
		n.Children = append(n.Children, child)
	}
	return n, nil
}

func (b *budget) addYAMLEntries(n *Node, pairs []*yaml.Node, depth int) error {
	var merged []*Node
	for i := 0; i+1 < len(pairs); i += 2 {
		key := pairs[i]
		child, err := b.fromYAML(pairs[i+1], depth+1)
		switch {
		case err != nil:
			return err
		case key.Tag == "!!merge" && child.Kind == List:
			merged = append(merged, child.Children...)
		case key.Tag == "!!merge":
			merged = append(merged, child)
		default:
			child.Key, child.Line = key.Value, key.Line
			n.Children = append(n.Children, child)
		}
	}
	return merge(n, merged)
}

// merge adds the entries of the sources that n does not have yet.
func merge(n *Node, sources []*Node) error {
	has := map[string]bool{}
	for _, entry := range n.Children {
		has[strings.ToLower(entry.Key)] = true
	}
	for _, source := range sources {
		if source.Kind != Map {
			return Errorf(source.Line, "<< merges keys and values, and this is something else")
		}
		for _, entry := range source.Children {
			if key := strings.ToLower(entry.Key); !has[key] {
				has[key] = true
				n.Children = append(n.Children, entry)
			}
		}
	}
	return nil
}

var (
	yamlPosition = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	tabIndent    = regexp.MustCompile(`(?m)^ *\t\s*[^\s#]`)
)

// yamlError takes the line out of the parser's message, and adds the remedy for common slips.
func yamlError(err error, text string) error {
	message, line := err.Error(), 0
	if match := yamlPosition.FindStringSubmatch(message); match != nil {
		message = message[len(match[0]):]
		line, _ = strconv.Atoi(match[1]) // 0 where the parser gives no line
	}
	if at := tabIndent.FindStringIndex(text); at != nil {
		return Errorf((&lineCounter{text: text}).at(at[0]), "this line is indented with a tab; YAML needs spaces")
	}
	if strings.Contains(message, "escape") || strings.Contains(message, "hexdecimal") {
		return Errorf(line, "%s; put text that holds a backslash in 'single quotes'", message)
	}
	return Errorf(line, "not valid YAML: %s; check the indentation, brackets and quotes here and on the next line", message)
}
