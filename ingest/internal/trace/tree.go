package trace

import (
	"cmp"
	"slices"
)

// A node is a span in its place in a trace.
type node struct {
	*Span
	parent   *node
	children []*node
}

// link puts the distinct, sorted spans of one trace together. The orphans are those that
// are below no root, because a parent is missing or because parents form a cycle.
func link(spans []Span) (roots []*node, orphans int) {
	nodes := make([]node, len(spans))
	for i := range spans {
		nodes[i].Span = &spans[i]
	}
	for i := range nodes {
		n := &nodes[i]
		if i > 0 && spans[i-1].ID == n.ID {
			n.parent = &nodes[i-1]
		} else if n.parent = last(nodes, n.Parent); n.Parent == 0 {
			roots = append(roots, n)
		}
		if n.parent != nil {
			n.parent.children = append(n.parent.children, n)
		}
	}
	orphans = len(nodes)
	for _, root := range roots {
		orphans -= root.size()
	}
	return roots, orphans
}

// last finds the node with an ID: of two halves the server's, since that does the work. It may be nil.
func last(nodes []node, id ID) *node {
	at, ok := slices.BinarySearchFunc(nodes, id, func(n node, id ID) int { return cmp.Compare(n.ID, id) })
	switch {
	case !ok:
		return nil
	case at+1 < len(nodes) && nodes[at+1].ID == id:
		at++
	}
	return &nodes[at]
}

func (n *node) size() int {
	size := 1
	for _, child := range n.children {
		size += child.size()
	}
	return size
}

// isVisit reports whether a request enters a service with n. Some systems state no kinds.
func (n *node) isVisit() bool {
	return n.Kind == Server || n.Kind == Consumer || n.Kind == Internal && (n.parent == nil || n.parent.Service != n.Service)
}

// isTracedCall reports whether n is the caller's view of work that another service reports.
func (n *node) isTracedCall() bool {
	return n.Kind == Client && slices.ContainsFunc(n.children, func(child *node) bool { return child.Service != n.Service })
}

// self is the seconds of n in which none of its children ran. A traced call has none:
// its callee is timed by another clock, and what is left of it is the network's.
func (n *node) self() float64 {
	if n.isTracedCall() {
		return 0
	}
	busy := make([]Interval, len(n.children))
	for i, child := range n.children {
		busy[i] = child.within(n.Interval)
	}
	return max(n.Seconds()-covered(busy), 0)
}

// asCalled is the span that times a visit best for its caller: the caller's own, unless that covers other work too.
func (n *node) asCalled() *node {
	if p := n.parent; p != nil && p.Kind == Client && len(p.children) == 1 {
		return p
	}
	return n
}
