package planner

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/headroom/headroom/planner/internal/grid"
)

const maxCached = 150_000 // outcomes, which take some tens of megabytes

// A probe asks for a point to be solved, as it is or as [bounds.Relax] makes it.
type probe struct {
	point   grid.Point
	relaxed bool
}

// An evaluator solves the points of a grid, each once. What it is asked
// never depends on timing, so neither do its answers nor its count.
type evaluator struct {
	grid     *grid.Grid
	solve    func(context.Context, probe) *outcome // called from several goroutines
	goal     *goal
	progress func(Progress)

	cache     map[probe]*outcome
	evaluated int64
	incumbent *outcome // the best so far for the goal
}

// evaluate solves the probes that are not in the cache.
func (e *evaluator) evaluate(ctx context.Context, probes []probe) (map[probe]*outcome, error) {
	found := make(map[probe]*outcome, len(probes))
	var missing []probe
	for _, p := range probes {
		if _, twice := found[p]; !twice {
			if found[p] = e.cache[p]; found[p] == nil {
				missing = append(missing, p)
			}
		}
	}
	if e.cache == nil || len(e.cache) > maxCached {
		e.cache = map[probe]*outcome{}
	}
	outcomes, err := e.solveAll(ctx, missing)
	for i, o := range outcomes {
		p := missing[i]
		if e.cache[probe{p.point, !p.relaxed}] != nil {
			e.evaluated-- // a point counts once
		}
		found[p], e.cache[p] = o, o
	}
	return found, err
}

func (e *evaluator) evaluateOne(ctx context.Context, p grid.Point) (*outcome, error) {
	found, err := e.evaluate(ctx, []probe{{point: p}})
	if err != nil {
		return nil, err
	}
	o := found[probe{point: p}]
	return o, o.err
}

// solveAll works on all cores, and past the cache.
func (e *evaluator) solveAll(ctx context.Context, probes []probe) ([]*outcome, error) {
	outcomes := make([]*outcome, len(probes))
	var next atomic.Int64
	work := func() {
		for i := next.Add(1) - 1; int(i) < len(probes) && ctx.Err() == nil; i = next.Add(1) - 1 {
			outcomes[i] = e.solve(ctx, probes[i])
		}
	}
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(probes)) - 1 {
		workers.Go(work)
	}
	work()
	workers.Wait()
	for i, o := range outcomes {
		if o != nil && !probes[i].relaxed {
			e.incumbent = e.goal.better(o, e.incumbent)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e.evaluated += int64(len(probes))
	e.progress(Progress{Space: e.grid.Size(), Evaluated: min(e.evaluated, e.grid.Size())})
	return outcomes, nil
}

// solvedIn lists the cached configurations of a box, in no order.
func (e *evaluator) solvedIn(box grid.Box) (solved []*outcome) {
	for p, o := range e.cache {
		if !p.relaxed && e.grid.Holds(box, p.point) {
			solved = append(solved, o)
		}
	}
	return solved
}
