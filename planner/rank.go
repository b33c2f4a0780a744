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

const (
	maxBoxes  = 20_000_000 // opened by one search
	maxQueued = 1_500_000  // waiting at once, which takes 60 MB
)

// A ranking yields the configurations that qualify for a goal, best first. An error ends it.
type ranking = iter.Seq2[*outcome, error]

// A queue is a heap of boxes in a goal's order.
type queue struct {
	order *goal
	boxes []standing
}

func (q *queue) Len() int           { return len(q.boxes) }
func (q *queue) Less(i, j int) bool { return q.order.compare(q.boxes[i], q.boxes[j]) < 0 }
func (q *queue) Swap(i, j int)      { q.boxes[i], q.boxes[j] = q.boxes[j], q.boxes[i] }
func (q *queue) Push(x any)         { q.boxes = append(q.boxes, x.(standing)) }

func (q *queue) Pop() any {
	last := q.boxes[len(q.boxes)-1]
	q.boxes = q.boxes[:len(q.boxes)-1]
	return last
}

// A descent is one best-first branch and bound. A box waits at the best place
// that anything in it could take, so a solved configuration that reaches the
// head of the queue is ahead of all that remain.
type descent struct {
	*search
	queue
	limits  []bounds.Target
	corners []corner
}

// rank gives up after opening about effort boxes.
func (s *search) rank(ctx context.Context, g *goal, effort int) ranking {
	return func(yield func(*outcome, error) bool) {
		d := &descent{search: s, queue: queue{order: g}, corners: s.pruner.corners(g)}
		for _, l := range g.limits {
			d.limits = append(d.limits, bounds.Target(l.lenient()))
		}
		d.admit(g.box, nil)
		for opened := 0; d.Len() > 0; {
			if d.boxes[0].solved {
				if o, err := s.evaluateOne(ctx, d.take().box.Low); !yield(o, err) || err != nil {
					return
				}
				continue
			}
			if g == &s.goal {
				s.floor = d.boxes[0].score
			}
			batch := d.batch(opened)
			err := d.open(ctx, batch)
			if opened += len(batch); err == nil && (opened > effort || d.Len() > maxQueued) {
				err = errEffort
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}

func (d *descent) take() standing { return heap.Pop(&d.queue).(standing) }

// batch takes the boxes to open together. It grows with the work done, so that
// a long search fills many cores while a short one solves little in vain.
func (d *descent) batch(opened int) []grid.Box {
	var boxes []grid.Box
	for len(boxes) < min(2+opened/16, 1024) && d.Len() > 0 && !d.boxes[0].solved {
		boxes = append(boxes, d.take().box)
	}
	return boxes
}

// admit queues a box, unless nothing in it can qualify. It stands no earlier than its parent.
func (d *descent) admit(box grid.Box, parent *enclosure) {
	e, possible := d.pruner.enclose(box, d.limits)
	if !possible {
		return
	}
	if parent != nil {
		for i := range e.low.cells {
			e.low.cells[i], e.high.cells[i] = max(e.low.cells[i], parent.low.cells[i]), min(e.high.cells[i], parent.high.cells[i])
		}
		d.pruner.derive(e)
	}
	if s, ok := d.order.stand(box, e.low, e.high); ok {
		heap.Push(&d.queue, s)
	}
}

// open solves the boxes of one configuration, and splits the others after solving their corners.
func (d *descent) open(ctx context.Context, boxes []grid.Box) error {
	var probes []probe
	for _, box := range boxes {
		if box.Single() {
			probes = append(probes, probe{point: box.Low})
		}
		for _, c := range d.cornersOf(box) {
			probes = append(probes, d.pruner.probe(box, c))
		}
	}
	found, err := d.evaluate(ctx, probes)
	if err != nil {
		return err
	}
	for _, box := range boxes {
		if !box.Single() {
			d.divide(box, found)
		} else if o := found[probe{point: box.Low}]; o.err != nil {
			return o.err
		} else if s, ok := d.order.place(o); ok {
			heap.Push(&d.queue, s)
		}
	}
	return nil
}

func (d *descent) cornersOf(box grid.Box) []corner {
	if box.Single() || !d.pruner.knows(box, ordered) {
		return nil
	}
	return d.corners
}

func (d *descent) divide(box grid.Box, found map[probe]*outcome) {
	e := d.pruner.unbounded()
	for _, c := range d.cornersOf(box) {
		d.pruner.tighten(e, c, found[d.pruner.probe(box, c)])
	}
	d.pruner.derive(e)
	if _, possible := d.order.stand(box, e.low, e.high); possible {
		for _, half := range d.pruner.split(box) {
			d.admit(half, &e)
		}
	}
}

// rankAll is brute force: it solves every configuration, and uses no bound.
func (s *search) rankAll(ctx context.Context, g *goal) ranking {
	return func(yield func(*outcome, error) bool) {
		for after := (*standing)(nil); ; {
			leaders, err := s.sweep(ctx, g, after)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, leader := range leaders {
				if o, err := s.evaluateOne(ctx, leader.box.Low); !yield(o, err) || err != nil {
					return
				}
			}
			if len(leaders) < sweepBatch {
				return
			}
			after = &leaders[len(leaders)-1]
		}
	}
}

const sweepBatch = 4096

// sweep returns, in order, the first sweepBatch configurations that come after a standing, or after nil.
func (s *search) sweep(ctx context.Context, g *goal, after *standing) ([]standing, error) {
	var leaders []standing
	trim := func() {
		slices.SortFunc(leaders, g.compare)
		leaders = leaders[:min(len(leaders), sweepBatch)]
	}
	probes := make([]probe, 0, sweepBatch)
	for next := grid.Point(0); next <= g.box.High; {
		for probes = probes[:0]; len(probes) < sweepBatch/16 && next <= g.box.High; next++ {
			probes = append(probes, probe{point: next})
		}
		outcomes, err := s.solveAll(ctx, probes)
		if err != nil {
			return nil, err
		}
		s.evaluated += int64(len(probes))
		for _, o := range outcomes {
			if o.err != nil {
				return nil, o.err
			}
			full := len(leaders) >= sweepBatch
			if st, ok := g.place(o); ok && (after == nil || g.compare(*after, st) < 0) && (!full || g.compare(st, leaders[sweepBatch-1]) < 0) {
				if leaders = append(leaders, st); len(leaders)%sweepBatch == 0 {
					trim()
				}
			}
		}
	}
	trim()
	return leaders, nil
}
