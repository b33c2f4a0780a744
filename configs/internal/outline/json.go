package outline

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

type jsonReader struct {
	budget
	decoder *json.Decoder
	lines   lineCounter
}

// JSON reads one JSON value.
func JSON(text string) (*Node, error) {
	if strings.TrimSpace(text) == "" {
		return &Node{}, nil
	}
	r := jsonReader{decoder: json.NewDecoder(strings.NewReader(text)), lines: lineCounter{text: text}}
	r.decoder.UseNumber()
	root, err := r.value(0)
	if err != nil {
		return nil, err
	}
	if _, line, err := r.token(); !errors.Is(err, io.EOF) {
		return nil, Errorf(line, "not valid JSON: there is more after the closing bracket")
	}
	return root, nil
}

func (r *jsonReader) token() (json.Token, int, error) {
	token, err := r.decoder.Token()
	line := r.lines.at(int(r.decoder.InputOffset()))
	if err != nil {
		return nil, line, Errorf(line, "not valid JSON: %w; JSON takes no comments, no text outside quotes and no comma before a closing bracket", err)
	}
	return token, line, nil
}

func (r *jsonReader) value(depth int) (*Node, error) {
	token, line, err := r.token()
	if err == nil {
		err = r.spend(line, depth)
	}
	switch {
	case err != nil:
		return nil, err
	case token == nil:
		return &Node{Line: line}, nil
	case token == json.Delim('['):
		return r.children(&Node{Kind: List, Line: line}, depth)
	case token == json.Delim('{'):
		return r.children(&Node{Kind: Map, Line: line}, depth)
	}
	return &Node{Kind: Scalar, Line: line, Rank: r.nodes, Text: fmt.Sprint(token)}, nil
}

func (r *jsonReader) children(n *Node, depth int) (*Node, error) {
	for r.decoder.More() {
		var key string
		if n.Kind == Map {
			token, _, err := r.token()
			if err != nil {
				return nil, err
			}
			key = fmt.Sprint(token)
		}
		child, err := r.value(depth + 1)
		if err != nil {
			return nil, err
		}
		child.Key = key
		n.Children = append(n.Children, child)
	}
	_, _, err := r.token()
	return n, err
}
