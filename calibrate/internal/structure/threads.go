package structure

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// This file finds the threads that run at once beside a quota or request, which no metric gives.

// lacksThreads lists the services whose count nothing states.
func lacksThreads(d *dataset.Data, f *Fit) []models.Resource {
	return stats.Filter(f.Site.Resources, func(r models.Resource) bool {
		count := addr.Of(r.Name, models.Count)
		return r.Quota+r.Request > 0 && r.Count == 0 && !d.Sets(count) && !f.IsFree(count) &&
			!slices.ContainsFunc(f.Threads, func(e models.Estimate) bool { return e.Address == count }) &&
			slices.ContainsFunc(f.Free, func(a models.Address) bool { return addr.IsWork(a) && a.At == r.Name })
	})
}

// withThreadsByThrottling reads them off how often a quota ran out: more threads spend it sooner.
// That depends little on the other services, so one solution tries a number for all.
func withThreadsByThrottling(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	services := stats.Filter(lacksThreads(d, f), func(r models.Resource) bool { return r.Quota > 0 && d.Has(r.Name, models.Throttled) })
	if len(services) == 0 {
		return f, nil
	}
	threads, points := []float64{1, 2, 4, 8, 16, 32}, stats.Thin(d.Points, threadPoints)
	results, err := stats.MapConcurrently(threads, func(n float64) ([]models.Result, error) {
		site, err := f.Best.With(stats.Map(services, func(r models.Resource) models.Setting { return addr.Of(r.Name, models.Count).Set(n) })...)
		if err != nil {
			return nil, err
		}
		return models.SolveEach(ctx, site, dataset.Configurations(points), d.Effort.Options)
	})
	if err != nil {
		return nil, err
	}
	var found []models.Estimate
	for _, r := range services {
		readings, ok := infer.NewReadings(points, addr.Of(r.Name, models.Throttled), models.Address{})
		if !ok {
			continue
		}
		misses := stats.Map(results, func(results []models.Result) (mean float64) {
			for n := range readings.Values {
				mean += math.Abs(readings.Miss(n, results)) / float64(len(readings.Values))
			}
			return mean
		})
		alike := stats.Filter(stats.Indexes(len(threads)), func(i int) bool { return misses[i] < slices.Min(misses)+alikeThrottling })
		fewest, most := max(threads[alike[0]], float64(r.Units())), max(threads[alike[len(alike)-1]], float64(r.Units()))
		found = append(found, models.Estimate{Address: addr.Of(r.Name, models.Count), Value: fewest, Low: fewest, High: most})
	}
	return f.withThreads(ctx, found)
}

// withThreadsByResponse gives the other services four times the fewest, if that explains the response times far better.
func withThreadsByResponse(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	services := lacksThreads(d, f)
	if len(services) == 0 {
		return f, nil
	}
	times := func(least, best, most float64) []models.Estimate {
		return stats.Map(services, func(r models.Resource) models.Estimate {
			fewest := float64(r.Units())
			return models.Estimate{Address: addr.Of(r.Name, models.Count), Value: best * fewest, Low: least * fewest, High: most * fewest}
		})
	}
	if len(f.Modes[0].Readings) == 0 {
		return f.withThreads(ctx, times(1, 1, 8))
	}
	more, err := f.withThreads(ctx, times(2, 4, 8))
	switch {
	case err != nil, more.Modes[0].Score+decisiveOdds < f.Modes[0].Score:
		return more, err
	case f.Modes[0].Score+decisiveOdds < more.Modes[0].Score:
		return f.withThreads(ctx, times(1, 1, 1))
	}
	return f.withThreads(ctx, times(1, 1, 8))
}

// withThreads states those that are more than the default, and fits again if there are any.
func (f *Fit) withThreads(ctx context.Context, found []models.Estimate) (*Fit, error) {
	changed := *f
	changed.Threads = slices.Concat(f.Threads, found)
	more := stats.Filter(found, func(e models.Estimate) bool { return e.Value > f.Site.Value(e.Address).Number })
	if len(more) == 0 {
		return &changed, nil
	}
	return changed.changed(func(site *models.Site) {
		for _, e := range more {
			site.Resource(e.Address.Owner).Count = int(e.Value)
		}
	}).Fit(ctx, f.Data, nil)
}

// drawnThreads gives a draw one of the doublings that fit alike. Services take turns, so that they do not all have their fewest together.
func drawnThreads(found []models.Estimate, draw int) (settings []models.Setting) {
	for k, e := range found {
		if doublings := int(math.Log2(e.High / e.Low)); doublings > 0 {
			settings = append(settings, e.Address.Set(math.Ldexp(e.Low, (draw+k)%(doublings+1))))
		}
	}
	return settings
}
