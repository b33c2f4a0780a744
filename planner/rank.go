package planner

import (
	"container/heap"
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// errEffort ends a search that has used the effort allowed to it.
var errEffort = errors.New("the search reached its limit of effort")

// Numbers of nodes, all by judgement.
const (
	mainEffort  = 20_000_000 // opened for the answer
	sideEffort  = 600        // opened for one part of its explanation
	maxQueued   = 1_500_000  // waiting at once, which takes 60 MB
	minBatch    = 2          // opened together at first
	batchGrowth = 16         // opened before a batch takes one more
	maxBatch    = 1024       // opened together at most
	sweepBatch  = 256        // solved together by brute force
)

// A ranking yields the configurations that qualify for a goal, best first. An error ends it.
type ranking = iter.Seq2[*outcome, error]

// An optimizer finds the best configurations for any goal in one space.
type optimizer struct {
	evaluator *evaluator
	bounder   *bounder
}

// first finds the best configuration for a goal. Past the effort allowed,
// it settles for the best of those that have been solved. It may find none.
func (opt optimizer) first(ctx context.Context, g *goal, effort int) (best *outcome, err error) {
	if opt.bounder.isReplayed() {
		effort = min(effort, replaySideEffort)
	}
	for best, err = range opt.tree(g).rank(ctx, effort) {
		break
	}
	if !errors.Is(err, errEffort) {
		return best, err
	}
	for _, o := range opt.evaluator.solvedIn(g.box) {
		best = g.better(o, best)
	}
	return best, nil
}

// A tree is one best-first branch and bound (Lawler and Wood, Operations Research 14(4), 1966). A box waits at the
// best place that anything in it could take, so a solved configuration at the head of the queue is ahead of all that remain.
type tree struct {
	optimizer
	queue
	targets    []bounds.Target
	corners    []corner
	lowerBound float64 // the least score that has not been ruled out; 0 before the start
}

func (opt optimizer) tree(g *goal) *tree {
	t := &tree{optimizer: opt, queue: queue{goal: g}, corners: opt.bounder.corners(g)}
	for _, c := range g.constraints {
		t.targets = append(t.targets, bounds.Target(c.lenient()))
	}
	return t
}

// rank gives up after opening about effort nodes.
func (t *tree) rank(ctx context.Context, effort int) ranking {
	return func(yield func(*outcome, error) bool) {
		t.admit(t.goal.box, nil)
		for opened := 0; t.Len() > 0; {
			if t.nodes[0].solved {
				if o, err := t.evaluator.evaluateOne(ctx, t.take().Low); !yield(o, err) || err != nil {
					return
				}
				continue
			}
			t.lowerBound = t.nodes[0].score
			// A batch grows with the work done, so that a long search fills many cores while a short one solves little in vain.
			var batch []grid.Box
			for len(batch) < min(minBatch+opened/batchGrowth, maxBatch) && t.Len() > 0 && !t.nodes[0].solved {
				batch = append(batch, t.take())
			}
			err := t.open(ctx, batch)
			if opened += len(batch); err == nil && (opened > effort || t.Len() > maxQueued) {
				err = errEffort
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}

// admit queues a box, unless nothing in it can qualify. It stands no earlier than its parent.
func (t *tree) admit(box grid.Box, parent *enclosure) {
	e, possible := t.bounder.enclose(box, t.targets)
	if !possible {
		return
	}
	if parent != nil {
		for i := range e.low.cells {
			e.low.cells[i], e.high.cells[i] = max(e.low.cells[i], parent.low.cells[i]), min(e.high.cells[i], parent.high.cells[i])
		}
		t.bounder.derive(e)
	}
	if n, ok := t.goal.node(box, e); ok {
		heap.Push(&t.queue, n)
	}
}

// open solves the boxes of one configuration, and branches on the others after solving their corners.
func (t *tree) open(ctx context.Context, boxes []grid.Box) error {
	var probes []probe
	for _, box := range boxes {
		if box.Single() {
			probes = append(probes, probe{point: box.Low})
		}
		for _, c := range t.cornersOf(box) {
			probes = append(probes, t.bounder.probe(box, c))
		}
	}
	found, err := t.evaluator.evaluate(ctx, probes)
	if err != nil {
		return err
	}
	for _, box := range boxes {
		if !box.Single() {
			t.branch(box, t.bounder.encloseByCorners(box, t.cornersOf(box), found))
		} else if o := found[probe{point: box.Low}]; o.err != nil {
			return o.err
		} else if n, ok := t.goal.leaf(o); ok {
			heap.Push(&t.queue, n)
		}
	}
	return nil
}

func (t *tree) cornersOf(box grid.Box) []corner {
	if box.Single() || !t.bounder.knows(box, bounds.Ordered) {
		return nil
	}
	return t.corners
}

func (t *tree) branch(box grid.Box, e enclosure) {
	if _, possible := t.goal.node(box, e); possible {
		for _, half := range t.bounder.split(box) {
			t.admit(half, &e)
		}
	}
}

// A queue is a heap of nodes in a goal's order.
type queue struct {
	goal  *goal
	nodes []node
}

func (q *queue) Len() int           { return len(q.nodes) }
func (q *queue) Less(i, j int) bool { return q.goal.compare(q.nodes[i], q.nodes[j]) < 0 }
func (q *queue) Swap(i, j int)      { q.nodes[i], q.nodes[j] = q.nodes[j], q.nodes[i] }
func (q *queue) Push(x any)         { q.nodes = append(q.nodes, x.(node)) }
func (q *queue) take() grid.Box     { return heap.Pop(q).(node).box }

func (q *queue) Pop() any {
	last := q.nodes[len(q.nodes)-1]
	q.nodes = q.nodes[:len(q.nodes)-1]
	return last
}

// rankAll is brute force: it solves the whole grid, uses no bound, and yields at most so many.
func rankAll(ctx context.Context, e *evaluator, g *goal, most int) ranking {
	return func(yield func(*outcome, error) bool) {
		best, err := sweep(ctx, e, g, most)
		if err != nil {
			yield(nil, err)
		}
		for _, n := range best {
			if o, err := e.evaluateOne(ctx, n.box.Low); !yield(o, err) || err != nil {
				return
			}
		}
	}
}

func sweep(ctx context.Context, e *evaluator, g *goal, most int) (best []node, err error) {
	probes, trimmed := make([]probe, 0, sweepBatch), false
	for next := grid.Point(0); next <= g.box.High; {
		for probes = probes[:0]; len(probes) < sweepBatch && next <= g.box.High; next++ {
			probes = append(probes, probe{point: next})
		}
		outcomes, err := e.solveAll(ctx, probes)
		if err != nil {
			return nil, err
		}
		for _, o := range outcomes {
			if o.err != nil {
				return nil, o.err
			}
			if n, ok := g.leaf(o); ok && (!trimmed || g.compare(n, best[most-1]) < 0) {
				best = append(best, n)
			}
		}
		if len(best) >= 2*most || next > g.box.High {
			slices.SortFunc(best, g.compare)
			best, trimmed = best[:min(len(best), most)], true
		}
	}
	return best, nil
}
