package report

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestAGraphHasCallersOnTheLeftAndNoBoxOnAnother(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 3))
		g := &Graph{Nodes: make([]Node, 1+random.IntN(15))}
		order := random.Perm(len(g.Nodes))
		for to := range order {
			for from := range to {
				if random.IntN(4) == 0 {
					g.Edges = append(g.Edges, Edge{From: order[from], To: order[to]})
				}
			}
		}
		d := drawGraph(g)
		for _, e := range g.Edges {
			if d.Nodes[e.From].X+nodeWidth >= d.Nodes[e.To].X {
				t.Errorf("seed %d: the call %v goes backward", seed, e)
			}
		}
		for i, a := range d.Nodes {
			if a.Y < 0 || a.Y+nodeHeight > d.Height || a.X+nodeWidth > d.Width {
				t.Errorf("seed %d: node %d lies outside the drawing", seed, i)
			}
			for j, b := range d.Nodes[:i] {
				if a.X == b.X && max(a.Y-b.Y, b.Y-a.Y) < nodeHeight {
					t.Errorf("seed %d: the nodes %d and %d overlap", seed, j, i)
				}
			}
		}
	}
}

func TestALargeGraphIsLeftOutWithANote(t *testing.T) {
	page := renderHTML(t, &Document{Sections: []Section{{Graph: &Graph{Nodes: make([]Node, mostNodes+1)}}}})
	if strings.Contains(page, `class="node`) || !strings.Contains(page, "The graph is left out") {
		t.Error(page)
	}
}
