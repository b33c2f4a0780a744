package sitefit

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// This file chooses what a sketch has beyond the resources that its columns name.

// estimateSketch keeps the further resource only if it improves the fit.
func estimateSketch(ctx context.Context, t *table.Table, opts Options) (*fitter, error) {
	f, err := estimate(ctx, t, t.All(), opts, nil)
	if err != nil || !slices.ContainsFunc(t.Site.Workloads, func(w models.Workload) bool { return f.isTimed(w.Name) }) {
		return f, err
	}
	further := models.Resource{Name: sketch{t.Site}.unusedName(delayName), Kind: models.Delay}
	if f.timeless && len(t.Site.Resources) == 1 {
		further = models.Resource{Name: sketch{t.Site}.unusedName(channelName), Kind: models.Channel}
	}
	wider, err := estimate(ctx, t.Changed(func(s *models.Site) { s.Resources = append(s.Resources, further) }), t.All(), opts, nil)
	if err != nil {
		return nil, err
	}
	// Without a utilization, time on the processor and off it are only told apart by queueing.
	penalty := math.Log(float64(len(t.Site.Workloads) + 1))
	if wider.modes[0].score+penalty < f.modes[0].score || !f.isWatched(processorName) {
		return wider, nil
	}
	return f, nil
}

// forHeavyLoad changes the sketch where it cannot follow the heaviest load.
func (f *fitter) forHeavyLoad(ctx context.Context) (*fitter, error) {
	const room = 0.8 // a busier resource may well cause longer waits than the model's
	misses, err := f.heavyMisses(ctx)
	if err != nil {
		return nil, err
	}
	if _, ok := hopeful(misses); ok && f.isWatched(processorName) && f.peakUtilization() < room {
		return f.withHiddenLimit(ctx)
	}
	if _, ok := gloomy(misses); ok && len(f.Site.Workloads) == 1 {
		return f.servedInOrder(ctx)
	}
	return f, nil
}

// withHiddenLimit adds a channel for whatever filled up while all that was watched had room.
func (f *fitter) withHiddenLimit(ctx context.Context) (*fitter, error) {
	name := sketch{f.Site}.unusedName(limitName)
	other, err := f.tryInstead(ctx, func(s *models.Site) {
		s.Resources = append(s.Resources, models.Resource{Name: name, Kind: models.Channel})
		s.Unknown = append(s.Unknown, address(name, models.Count))
	})
	if other == nil {
		return f, err
	}
	other.hiddenLimit, other.standIns = name, []string{name}
	other.warn("under the heaviest load requests waited far longer than the measured utilization explains, so something else fills up, such as a pool, a lock or a disk; the site calls it %s, and its size is read off the response times; find it, and measure it", name)
	return other, nil
}

// isOfHiddenLimit reports whether a parameter is one of those that only say together how
// much the hidden limit can serve.
func (f *fitter) isOfHiddenLimit(a models.Address) bool {
	return f.hiddenLimit != "" && (a.Owner == f.hiddenLimit || isWork(a) && !f.isWatched(a.At))
}

// servedInOrder lets the processor take one request after another, as an event loop or a
// worker for each core does. That has a much shorter tail than sharing it.
func (f *fitter) servedInOrder(ctx context.Context) (*fitter, error) {
	if slices.ContainsFunc(f.Site.Resources, func(r models.Resource) bool { return r.Processor != "" }) {
		return f, nil
	}
	other, err := f.tryInstead(ctx, func(s *models.Site) { s.Resource(processorName).Kind = models.Channel })
	if other == nil {
		return f, err
	}
	other.find("The percentiles show that %s serves requests in order of arrival, so the site has it as a channel.", processorName)
	return other, nil
}

// tryInstead fits a changed site. It gives nil unless that follows the heaviest load, and the rest about as well.
func (f *fitter) tryInstead(ctx context.Context, change func(*models.Site)) (*fitter, error) {
	const asWell = 1 // in the logarithm of the odds
	t := f.Changed(change)
	other, err := estimate(ctx, t, t.All(), f.Options, nil)
	if err != nil {
		return nil, ctx.Err() // it may have too many unknowns; the first fit then stands, with its warning
	}
	misses, err := other.heavyMisses(ctx)
	if err != nil || other.modes[0].Cost > f.modes[0].Cost+asWell && other.modes[0].score > f.modes[0].score+asWell ||
		slices.ContainsFunc(misses, func(m heavyMiss) bool { return m.measure.Field != models.P99 && math.Abs(m.excess) > notable }) {
		return nil, err
	}
	return other, nil
}
