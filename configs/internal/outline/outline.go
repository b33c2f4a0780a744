// Package outline reads YAML, TOML and JSON into one tree that keeps what a
// configuration library drops: lines, the order and spelling of keys, and
// numbers as they were typed.
package outline

import (
	"fmt"
	"strings"
)

// Limits on a document, after its aliases are expanded.
const (
	maxDepth = 32
	maxNodes = 1_000_000
)

// Kind is the shape of a node.
type Kind uint8

// The kinds of node.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// A Node is a value in a document.
type Node struct {
	Kind     Kind
	Line     int
	Rank     int     // of a Scalar: grows from the start of the document to its end
	Key      string  // in the parent, if that is a Map
	Text     string  // of a Scalar
	Children []*Node // of a List or Map
}

// Child finds the entry of a Map by its key, without regard to case.
func (n *Node) Child(key string) *Node {
	for _, child := range n.Children {
		if strings.EqualFold(child.Key, key) {
			return child
		}
	}
	return nil
}

// An Error is a fault at a line of the document; 0 if the line is not known.
type Error struct {
	Line int
	Err  error
}

// Errorf returns an [Error] at the line.
func Errorf(line int, format string, args ...any) error {
	return &Error{line, fmt.Errorf(format, args...)}
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// A budget counts nodes and depth while a tree is built.
type budget struct{ nodes int }

func (b *budget) spend(line, depth int) error {
	b.nodes++
	switch {
	case depth > maxDepth:
		return Errorf(line, "nested deeper than the limit of %d levels", maxDepth)
	case b.nodes > maxNodes:
		return Errorf(line, "more than the limit of %d values, with aliases expanded", maxNodes)
	}
	return nil
}

// A lineCounter gives the lines of offsets that only grow.
type lineCounter struct {
	text           string
	offset, breaks int
}

func (c *lineCounter) at(offset int) int {
	if offset = min(offset, len(c.text)); offset > c.offset {
		c.breaks += strings.Count(c.text[c.offset:offset], "\n")
		c.offset = offset
	}
	return c.breaks + 1
}
