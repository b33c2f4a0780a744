package outline

import (
	"errors"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

type tomlReader struct {
	budget
	parser unstable.Parser
	lines  lineCounter
	line   int // of the last key
	index  map[tomlEntry]*Node
}

type tomlEntry struct {
	table *Node
	key   string
}

// TOML reads a TOML document.
func TOML(text string) (*Node, error) {
	// The parser recurses into brackets before a budget could stop it.
	if strings.Count(text, "[")+strings.Count(text, "{") > maxNodes/10 {
		return nil, Errorf(0, "more than the limit of %d tables and arrays", maxNodes/10)
	}
	r := tomlReader{lines: lineCounter{text: text}, index: map[tomlEntry]*Node{}}
	r.parser.Reset([]byte(text))
	root := &Node{Kind: Map, Line: 1}
	table := root
	for r.parser.NextExpression() {
		var err error
		if expression := r.parser.Expression(); expression.Kind == unstable.KeyValue {
			err = r.assign(table, expression, 0)
		} else {
			table, err = r.open(root, expression)
		}
		if err != nil {
			return nil, err
		}
	}
	if fault, ok := errors.AsType[*unstable.ParserError](r.parser.Error()); ok {
		// The highlight is a slice of the input, so its capacity tells its offset.
		line := r.lines.at(cap(r.parser.Data()) - cap(fault.Highlight))
		return nil, Errorf(line, "not valid TOML: %s; text such as \"50ms\" or \"1..8\" needs quotes", fault.Message)
	}
	if len(root.Children) == 0 {
		root.Kind = Null
	}
	return root, r.parser.Error()
}

// descend follows a dotted key from the table, making tables on the way, and
// returns the last of them with the key's last part.
func (r *tomlReader) descend(table *Node, expression *unstable.Node) (*Node, string, error) {
	var parts []string
	for key := expression.Key(); key.Next(); {
		parts = append(parts, string(key.Node().Data))
		r.line = r.lines.at(int(key.Node().Raw.Offset))
	}
	if err := r.spend(r.line, len(parts)); err != nil {
		return nil, "", err
	}
	for _, part := range parts[:len(parts)-1] {
		table = r.entry(table, part, Map)
		if table.Kind == List && len(table.Children) > 0 {
			table = table.Children[len(table.Children)-1]
		}
		if table.Kind != Map {
			return nil, "", Errorf(r.line, "%s has a value already", part)
		}
	}
	return table, parts[len(parts)-1], nil
}

// entry finds the table's entry, or adds an empty one of the kind.
func (r *tomlReader) entry(table *Node, key string, kind Kind) *Node {
	at := tomlEntry{table, key}
	if r.index[at] == nil {
		r.index[at] = &Node{Kind: kind, Line: r.line, Key: key}
		table.Children = append(table.Children, r.index[at])
	}
	return r.index[at]
}

// open returns the table that a [header] or [[header]] starts.
func (r *tomlReader) open(root *Node, header *unstable.Node) (*Node, error) {
	parent, key, err := r.descend(root, header)
	if err != nil {
		return nil, err
	}
	kind := Map
	if header.Kind == unstable.ArrayTable {
		kind = List
	}
	opened := r.entry(parent, key, kind)
	switch {
	case opened.Kind != kind:
		return nil, Errorf(r.line, "%s has a value already", key)
	case kind == List:
		opened.Children = append(opened.Children, &Node{Kind: Map, Line: r.line})
		return opened.Children[len(opened.Children)-1], nil
	}
	return opened, nil
}

func (r *tomlReader) assign(table *Node, pair *unstable.Node, depth int) error {
	table, key, err := r.descend(table, pair)
	if err != nil {
		return err
	}
	value, err := r.value(pair.Value(), depth+1)
	if err != nil {
		return err
	}
	value.Key = key
	table.Children = append(table.Children, value)
	return nil
}

func (r *tomlReader) value(source *unstable.Node, depth int) (*Node, error) {
	r.line = r.lines.at(int(source.Raw.Offset))
	n := &Node{Line: r.line, Rank: r.nodes}
	err := r.spend(r.line, depth)
	switch source.Kind {
	case unstable.Array:
		n.Kind = List
		for items := source.Children(); err == nil && items.Next(); {
			var item *Node
			item, err = r.value(items.Node(), depth+1)
			n.Children = append(n.Children, item)
		}
	case unstable.InlineTable:
		n.Kind = Map
		for pairs := source.Children(); err == nil && pairs.Next(); {
			err = r.assign(n, pairs.Node(), depth)
		}
	default:
		n.Kind, n.Text = Scalar, string(source.Data)
	}
	return n, err
}
