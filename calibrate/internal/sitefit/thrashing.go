package sitefit

import (
	"context"
	"slices"

	"github.com/headroom/headroom/models"
)

// withThrashing calibrates the bottleneck's thrashing too, where throughput falls and
// that explains the runs far better. A site that cannot follow its heaviest runs would
// take them for outliers, and promise a capacity that was never reached.
func (f *fitter) withThrashing(ctx context.Context) (*fitter, error) {
	const fewestRuns = 6
	if f.series || f.Method != models.Auto || len(f.trials) < fewestRuns || len(f.Site.Workloads) > 1 ||
		!slices.ContainsFunc(f.free, isWork) || !f.throughputFalls(f.Site.Workloads[0].Name) {
		return f, nil
	}
	p, err := newProfile(ctx, f.best)
	if err != nil {
		return nil, err
	}
	_, b := f.heaviest(p)
	a := address(b.name, models.Thrashing)
	if b.resource == nil || b.resource.Processor != "" || slowsDown(b.resource) || f.isFree(a) || f.isGiven(a) {
		return f, nil
	}
	t := f.Changed(func(site *models.Site) { site.Unknown = append(site.Unknown, a) })
	wider, err := estimate(ctx, t, t.All(), f.Options, nil)
	const decisive = 2 // in the logarithm of the odds
	if err != nil || wider.modes[0].score+decisive > f.modes[0].score {
		return f, err
	}
	wider.find("Throughput falls past its peak, which the site as written cannot do, so %s was calibrated too.", a)
	return wider, nil
}

// throughputFalls reports whether, in some setup, the two heaviest loads each did less
// than the one before, and clearly less than the best.
func (f *fitter) throughputFalls(workload string) bool {
	const clearly = 0.95
	curves := make([][]float64, len(f.Setups))
	for _, t := range f.trials {
		setup := f.Rows[t.rows[0]].Setup
		curves[setup] = append(curves[setup], t.flows[workload])
	}
	return slices.ContainsFunc(curves, func(x []float64) bool {
		last := len(x) - 1
		return last >= 2 && x[last] < x[last-1] && x[last-1] < x[last-2] && x[last] < clearly*slices.Max(x)
	})
}
