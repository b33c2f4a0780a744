package planner

import (
	"context"
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner/internal/bounds"
	"github.com/headroom/headroom/planner/internal/grid"
)

// maxRemembered keeps the memory of solved configurations to some tens of megabytes.
const maxRemembered = 150_000

// A probe asks for a point to be solved, as it is or as [bounds.Relax] makes it.
type probe struct {
	point   grid.Point
	relaxed bool
}

// An evaluator solves the points of a problem, each once. What it is asked
// never depends on timing, so neither do its answers nor its count.
type evaluator struct {
	*problem
	remembered map[probe]*outcome
	evaluated  int64
	leader     *outcome // the best so far for the problem's goal
	progress   func(Progress)
}

// evaluate solves the probes that it does not remember, on all cores.
func (e *evaluator) evaluate(ctx context.Context, probes []probe) (map[probe]*outcome, error) {
	found := make(map[probe]*outcome, len(probes))
	var missing []probe
	for _, p := range probes {
		if _, twice := found[p]; !twice {
			if found[p] = e.remembered[p]; found[p] == nil {
				missing = append(missing, p)
			}
		}
	}
	if len(e.remembered) > maxRemembered {
		clear(e.remembered)
	}
	outcomes, err := e.solveAll(ctx, missing)
	for i, o := range outcomes {
		p := missing[i]
		if e.remembered[probe{p.point, !p.relaxed}] == nil {
			e.evaluated++
		}
		found[p], e.remembered[p] = o, o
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

func (e *evaluator) solveAll(ctx context.Context, probes []probe) ([]*outcome, error) {
	outcomes := make([]*outcome, len(probes))
	var next atomic.Int64
	work := func() {
		for i := next.Add(1) - 1; int(i) < len(probes) && ctx.Err() == nil; i = next.Add(1) - 1 {
			outcomes[i] = e.solveProbe(ctx, probes[i])
		}
	}
	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(probes)) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	for i, o := range outcomes {
		if o != nil && !probes[i].relaxed {
			e.leader = e.goal.better(o, e.leader)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e.progress(Progress{Space: e.Size(), Evaluated: min(e.evaluated+int64(len(probes)), e.Size())})
	return outcomes, nil
}

func (p *problem) solveProbe(ctx context.Context, asked probe) *outcome {
	if asked.relaxed {
		return p.solveRelaxed(ctx, asked.point)
	}
	return p.solveBalanced(ctx, choice{point: asked.point})
}

// solveRelaxed gives each workload's throughput and response on the site that is relaxed for it.
func (p *problem) solveRelaxed(ctx context.Context, point grid.Point) *outcome {
	o := &outcome{choice: choice{point: point}, values: p.newTable(math.NaN())}
	base, _, err := p.configure(o.choice)
	if err != nil {
		return o
	}
	for c, scenario := range p.cases {
		site, err := under(base, scenario)
		for i := 0; err == nil && i < len(site.Workloads); i++ {
			p.readRelaxed(ctx, site, site.Workloads[i].Name, o.values.row(c))
		}
	}
	return o
}

func (p *problem) readRelaxed(ctx context.Context, site *models.Site, workload string, row []float64) {
	solve := sync.OnceValues(func() (models.Result, error) {
		return models.Solve(ctx, bounds.Relax(site, workload), models.Options{})
	})
	for g, a := range p.gauges {
		isOwn := a.Owner == workload || a.Owner == "" && len(site.Workloads) == 1
		if !isOwn || a.Field != models.Throughput && a.Field != models.Response {
			continue
		}
		if r, err := solve(); err == nil && r.Stable() {
			e, _ := r.Measure(models.Address{Owner: workload, Field: a.Field})
			row[g] = e.Value
		} else if err == nil {
			row[g] = overloaded(a.Field)
		}
	}
}
