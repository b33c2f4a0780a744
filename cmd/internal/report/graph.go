package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// A Graph shows what calls what. It has no cycles, and only a page draws it.
type Graph struct {
	Title  string
	Gauges [2]string // what the two bars of every node stand for
	Nodes  []Node
	Edges  []Edge
}

// A Node is a box with a name, a line of detail and two bars.
type Node struct {
	Name, Detail string
	Gauges       [2]Gauge
	Marked       bool // stands out; its Detail says why
}

// A Gauge is a bar that is filled to a share. One with no Text is left out.
type Gauge struct {
	Share float64
	Text  string
}

// An Edge is a call, between indexes of nodes.
type Edge struct {
	From, To   int
	SideBySide bool
}

// The sizes of a drawn graph, in pixels. The template has those within a node.
const (
	nodeWidth, nodeHeight = 188, 84
	columnGap, rowGap     = 56, 16
	gaugeWidth            = 120
)

// A drawnGraph has callers to the left of their callees.
type drawnGraph struct {
	Title         string
	Gauges        [2]string
	Width, Height int
	Nodes         []drawnNode
	Edges         []path
	HasSideBySide bool
}

type drawnNode struct {
	Node
	X, Y      int
	Short     [2]string // the name and the detail, cut to fit
	Filled    [2]int
	Described string
}

// A slot is the place in a column of a node, or of an edge that passes through.
type slot struct {
	height, y int
	callers   []*slot
}

func (s *slot) middle() int { return s.y + s.height/2 }

// wanted is level with the slot's callers.
func (s *slot) wanted() (y int) {
	for _, caller := range s.callers {
		y += caller.middle()
	}
	return y / max(len(s.callers), 1)
}

// drawGraph lays a graph out in layers. Source: Sugiyama, Tagawa and Toda, IEEE Transactions on Systems, Man, and Cybernetics 11(2), 1981.
func drawGraph(g *Graph) *drawnGraph {
	depths := g.depths()
	columns, slots := make([][]*slot, slices.Max(depths)+1), make([]*slot, len(g.Nodes))
	for i, depth := range depths {
		slots[i] = &slot{height: nodeHeight}
		columns[depth] = append(columns[depth], slots[i])
	}
	routes := make([][]*slot, len(g.Edges))
	for i, e := range g.Edges {
		routes[i] = []*slot{slots[e.From]}
		for depth := depths[e.From] + 1; depth <= depths[e.To]; depth++ {
			next := slots[e.To]
			if depth < depths[e.To] {
				next = &slot{}
				columns[depth] = append(columns[depth], next)
			}
			next.callers, routes[i] = append(next.callers, routes[i][len(routes[i])-1]), append(routes[i], next)
		}
	}
	d := &drawnGraph{Title: g.Title, Gauges: g.Gauges, Width: len(columns)*(nodeWidth+columnGap) - columnGap, Height: stack(columns)}
	for i, n := range g.Nodes {
		d.Nodes = append(d.Nodes, drawNode(n, g.Gauges, depths[i]*(nodeWidth+columnGap), slots[i].y))
	}
	for i, e := range g.Edges {
		drawn := path{Class: "call", Data: curve(routes[i], depths[e.From])}
		if e.SideBySide {
			drawn.Class, d.HasSideBySide = "call together", true
		}
		d.Edges = append(d.Edges, drawn)
	}
	return d
}

// depths gives each node the length of the longest way to it.
func (g *Graph) depths() []int {
	depths := make([]int, len(g.Nodes))
	for range g.Nodes {
		for _, e := range g.Edges {
			depths[e.To] = max(depths[e.To], depths[e.From]+1)
		}
	}
	return depths
}

// stack puts the slots of each column in the order of their callers, and as near to them as there is room. It returns the height.
func stack(columns [][]*slot) (height int) {
	top, bottom := 0, 0
	for _, column := range columns {
		slices.SortStableFunc(column, func(a, b *slot) int { return cmp.Compare(a.wanted(), b.wanted()) })
		var pushed int
		for i, s := range column {
			if s.y = s.wanted() - s.height/2; i > 0 {
				s.y = max(s.y, column[i-1].y+column[i-1].height+rowGap)
			}
			pushed += s.middle() - s.wanted()
		}
		for _, s := range column {
			s.y -= pushed / len(column)
			top, bottom = min(top, s.y), max(bottom, s.y+s.height)
		}
	}
	for _, s := range slices.Concat(columns...) {
		s.y -= top
	}
	return bottom - top
}

func drawNode(n Node, gauges [2]string, x, y int) drawnNode {
	const nameLength, detailLength = 20, 30 // characters that fit
	d := drawnNode{Node: n, X: x, Y: y, Short: [2]string{shortened(n.Name, nameLength), shortened(n.Detail, detailLength)}, Described: Printable(n.Name) + "\n" + Printable(n.Detail)}
	for i, g := range n.Gauges {
		if g.Text != "" && g.Share > 0 {
			d.Filled[i] = int(math.Round(gaugeWidth * min(g.Share, 1)))
		}
		if g.Text != "" {
			d.Described += "\n" + gauges[i] + ": " + g.Text
		}
	}
	return d
}

// curve leads from a node in a column through the slots of the next ones.
func curve(route []*slot, column int) string {
	x := column*(nodeWidth+columnGap) + nodeWidth
	data := fmt.Sprintf("M%d %d", x, route[0].middle())
	for i, to := range route[1:] {
		data += fmt.Sprintf("C%d %d %[1]d %[3]d %d %[3]d", x+columnGap/2, route[i].middle(), to.middle(), x+columnGap)
		if x += columnGap + nodeWidth; to.height == 0 {
			data += fmt.Sprintf("H%d", x)
		}
	}
	return data
}
