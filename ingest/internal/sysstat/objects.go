package sysstat

import (
	"bytes"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// An object is a JSON object or array, with those of its members that are plain values.
type object struct {
	name   string // its key, or that of the array it is in
	line   int
	array  bool
	values map[string]string
	parent *object
}

// walkObjects calls visit at the end of every object.
//
// It is no strict parser, because sysstat's JSON often is not valid: it may
// be cut short, be several documents, or hold stray commas and decimal commas.
func walkObjects(in *record.Input, visit func(*object) error) error {
	const maxDepth, maxMembers = 32, 10_000
	var current *object
	var key, previous string
	depth := 0
	for line, text := range in.Tokens(splitTokens) {
		switch token := string(text); {
		case token == "\n":
		case token == ":":
			key = previous
		case token == "{" || token == "[":
			if depth++; depth > maxDepth {
				return record.Errorf(line, "the JSON is nested more deeply than sysstat's ever is")
			}
			if key == "" && current != nil {
				key = current.name
			}
			current, key = &object{key, line, token == "[", map[string]string{}, current}, ""
		case current == nil:
		case token == "}" || token == "]":
			if !current.array {
				if err := visit(current); err != nil {
					return err
				}
			}
			current, key, depth = current.parent, "", depth-1
		default:
			previous = strings.Trim(token, `"`)
			if key != "" && len(current.values) < maxMembers {
				current.values[key] = previous
			}
			key = ""
		}
	}
	return in.Err()
}

// splitTokens yields punctuation, line ends, strings and bare values. It drops
// commas, except between digits: sysstat writes no arrays of numbers.
func splitTokens(data []byte, atEOF bool) (advance int, token []byte, err error) {
	rest := bytes.TrimLeft(data, " \t\r,")
	start := len(data) - len(rest)
	if len(rest) == 0 {
		return start, nil, nil
	}
	var end int
	switch rest[0] {
	case '{', '}', '[', ']', ':', '\n':
		end = 1
	case '"':
		end = stringLength(rest)
	default:
		end = bytes.IndexAny(rest, " \t\r\n{}[]:\"")
	}
	switch {
	case end > 0:
		return start + end, bytes.TrimRight(rest[:end], ","), nil
	case atEOF:
		return len(data), nil, nil
	}
	return start, nil, nil
}

// stringLength is the length of the string that text starts with, or -1 if it goes on.
func stringLength(text []byte) int {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		case '\n': // cut short
			return i
		}
	}
	return -1
}
