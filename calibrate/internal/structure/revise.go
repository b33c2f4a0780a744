package structure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A revision gives the fit of a changed structure, or else the fit that it was given.
type revision func(context.Context, *dataset.Data, *Fit) (*Fit, error)

// changed returns the structure with a changed site, and any findings that say so.
func (s Structure) changed(change func(*models.Site), findings ...string) Structure {
	s.Site, s.Findings = s.Site.Clone(), slices.Concat(s.Findings, findings)
	change(s.Site)
	return s
}

func (s Structure) withUnknown(a models.Address, findings ...string) Structure {
	return s.changed(func(site *models.Site) { site.Unknown = append(site.Unknown, a) }, findings...)
}

func (s Structure) withResource(name string, kind models.Kind) Structure {
	return s.changed(func(site *models.Site) {
		site.Resources = append(site.Resources, models.Resource{Name: name, Kind: kind})
		for i := range site.Workloads {
			if w := &site.Workloads[i]; w.Demands != nil { // else all are unknown
				site.Unknown = append(site.Unknown, addr.Work(w, name))
			}
		}
	})
}

// withUnknownCount reads the number of processors off the runs, if nothing else shows it.
func withUnknownCount(s Structure, d *dataset.Data) Structure {
	count := addr.Of(sketch.Processor, models.Count)
	if s.Site.Resource(sketch.Processor) == nil || s.Site.Resources[0].IsService() || d.Sets(count) || d.Has(sketch.Processor, models.Utilization) || d.Series || len(d.Rows) < runsForCount {
		return s
	}
	return s.withUnknown(count)
}

// withThrashing calibrates the bottleneck's thrashing too, where throughput falls and
// that explains the runs far better. A site that cannot follow its heaviest runs would
// take them for outliers, and promise a capacity that was never reached.
func withThrashing(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	if d.Series || d.Effort.Options.Method != models.Auto || len(d.Points) < runsForPeak || len(f.Site.Workloads) > 1 ||
		!slices.ContainsFunc(f.Free, addr.IsWork) || !throughputFalls(d) {
		return f, nil
	}
	profile, err := operational.NewProfile(ctx, f.Best)
	if err != nil {
		return nil, err
	}
	_, b := d.Heaviest(profile)
	a := addr.Of(b.Name, models.Thrashing)
	if b.Resource == nil || b.Resource.Processor != "" || !operational.IsProportional(f.Site, b.Name) || isGiven(d, a) {
		return f, nil
	}
	wider, err := f.withUnknown(a, fmt.Sprintf("Throughput falls past its peak, which the site as written cannot do, so %s was calibrated too.", a)).Fit(ctx, d, nil)
	if err != nil || wider.Modes[0].Score+decisiveOdds > f.Modes[0].Score {
		return f, err
	}
	return wider, nil
}

// throughputFalls reports whether, in some setup, the two heaviest loads each did less
// than the one before, and clearly less than the best.
func throughputFalls(d *dataset.Data) bool {
	return slices.ContainsFunc(d.Curves(d.Points), func(curve []dataset.Point) bool {
		x, last := stats.Map(curve, func(p dataset.Point) float64 { return p.TotalFlow() }), len(curve)-1
		return last >= 2 && x[last] < x[last-1] && x[last-1] < x[last-2] && x[last] < clearFall*slices.Max(x)
	})
}

// withoutFall takes thrashing from a site whose throughput falls over runs in which none did. A fit
// can use it to sharpen a knee, as that of users who think evenly, and would then foresee a collapse.
func withoutFall(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	falls := func(x []float64) bool { return x[len(x)-1] < clearFall*slices.Max(x) }
	throughput, invented := addr.Of(f.Site.Workloads[0].Name, models.Throughput), false
	for _, curve := range d.Curves(d.Points) {
		results, err := models.SolveEach(ctx, f.Best, dataset.Configurations(curve), d.Effort.Options)
		if err != nil || falls(stats.Map(curve, func(p dataset.Point) float64 { return p.TotalFlow() })) {
			return f, err
		}
		fitted := stats.Map(results, func(r models.Result) float64 { x, _ := r.Measure(throughput); return x.Value })
		invented = invented || fitted[len(fitted)-1] < clearFall*clearFall*slices.Max(fitted)
	}
	if !invented {
		return f, nil
	}
	s := f.Structure
	s.Level = true
	return s.Fit(ctx, d, nil)
}

// withUnwatchedTime gives the time that no watched resource explains to a delay, or
// to a channel if no time was measured.
func withUnwatchedTime(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	if f.Draft.IsComplete || !slices.ContainsFunc(f.Site.Workloads, func(w models.Workload) bool { return d.Timed(w.Name) }) {
		return f, nil
	}
	name, kind := "other", models.Delay
	if f.Timeless && len(f.Site.Resources) == 1 {
		name, kind = "io", models.Channel
	}
	wider, err := f.withResource(sketch.UnusedName(f.Site, name), kind).Fit(ctx, d, nil)
	if err != nil {
		return nil, err
	}
	// Without a utilization, time on the processor and off it are only told apart by queueing.
	penalty := math.Log(float64(len(f.Site.Workloads) + 1))
	if wider.Modes[0].Score+penalty < f.Modes[0].Score || !watchesProcessor(d, f) {
		return wider, nil
	}
	return f, nil
}

// watchesProcessor is of cpu, or else of the first service.
func watchesProcessor(d *dataset.Data, f *Fit) bool { return d.Watched(&f.Site.Resources[0]) }

// withHiddenLimit adds a channel for whatever filled up while all that was watched had room.
func withHiddenLimit(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	misses, err := f.HeavyMisses(ctx, d, f.Best)
	if _, ok := misses.Optimistic(); !ok || !watchesProcessor(d, f) || d.PeakUtilization() >= roomToSpare {
		return f, err
	}
	name := sketch.UnusedName(f.Site, "hidden_limit")
	s := f.withResource(name, models.Channel).withUnknown(addr.Of(name, models.Count))
	s.HiddenLimit = name
	return ifItFollows(ctx, d, f, s)
}

// servedInOrder lets the processor take one request after another, as an event loop or a
// worker for each core does. That has a much shorter tail than sharing it.
func servedInOrder(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	if !d.HasPercentiles() || len(f.Site.Workloads) > 1 || f.HiddenLimit != "" || f.Site.Resource(sketch.Processor) == nil ||
		slices.ContainsFunc(f.Site.Resources, func(r models.Resource) bool { return r.Processor != "" || r.IsService() }) {
		return f, nil
	}
	misses, err := f.HeavyMisses(ctx, d, f.Best)
	if _, ok := misses.Pessimistic(); !ok {
		return f, err
	}
	return ifItFollows(ctx, d, f, f.changed(func(site *models.Site) { site.Resource(sketch.Processor).Kind = models.Channel },
		"The percentiles show that "+sketch.Processor+" serves requests in order of arrival, so the site has it as a channel."))
}

// ifItFollows takes the other structure if that follows the heaviest load, and the rest about as well.
func ifItFollows(ctx context.Context, d *dataset.Data, f *Fit, s Structure) (*Fit, error) {
	other, err := s.Fit(ctx, d, nil)
	if err != nil {
		return f, ctx.Err() // it may have too many unknowns; the first fit then stands, with its diagnostic
	}
	misses, err := other.HeavyMisses(ctx, d, other.Best)
	before, after := f.Modes[0], other.Modes[0]
	if err != nil || after.Cost > before.Cost+toleratedOdds && after.Score > before.Score+toleratedOdds ||
		slices.ContainsFunc(misses, func(m residual.Miss) bool {
			return m.Measure.Field != models.P99 && m.Measure.Field != models.P999 && math.Abs(m.Excess) > residual.Notable
		}) {
		return f, err
	}
	return other, nil
}

// HeavyMisses says how a site of this structure fares under the heaviest load, if its times were fitted.
func (f *Fit) HeavyMisses(ctx context.Context, d *dataset.Data, site *models.Site) (residual.Misses, error) {
	if f.Timeless || !slices.ContainsFunc(f.Free, addr.IsWork) {
		return nil, nil
	}
	return residual.UnderHeavyLoad(ctx, d, site)
}
