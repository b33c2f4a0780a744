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
			slices.ContainsFunc(f.Free, func(a models.Address) bool { return addr.IsWork(a) && a.At == r.Name })
	})
}

// withThreadsByThrottling reads them off how often a quota ran out: more threads spend it sooner.
// That depends little on the other services, so one solution tries a number for all.
func withThreadsByThrottling(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	services := stats.Filter(lacksThreads(d, f), func(r models.Resource) bool { return d.Has(r.Name, models.Throttled) })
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
		if fewest := threads[alike[0]]; fewest > float64(r.Units()) {
			found = append(found, models.Estimate{Address: addr.Of(r.Name, models.Count), Value: fewest, Low: fewest, High: threads[alike[len(alike)-1]]})
		}
	}
	if found == nil {
		return f, nil
	}
	return f.withThreads(found).Fit(ctx, d, nil)
}

// withThreadsByResponse gives the other services four times the fewest, if that explains the response times far better.
func withThreadsByResponse(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	services := stats.Filter(lacksThreads(d, f), func(r models.Resource) bool { return r.Quota == 0 || !d.Has(r.Name, models.Throttled) })
	if len(services) == 0 || len(f.Modes[0].Readings) == 0 {
		return f, nil
	}
	more, err := f.withThreads(stats.Map(services, func(r models.Resource) models.Estimate {
		fewest := float64(r.Units())
		return models.Estimate{Address: addr.Of(r.Name, models.Count), Value: 4 * fewest, Low: 2 * fewest, High: 8 * fewest}
	})).Fit(ctx, d, nil)
	if err != nil || more.Modes[0].Score+decisiveOdds > f.Modes[0].Score {
		return f, err
	}
	return more, nil
}

func (s Structure) withThreads(found []models.Estimate) Structure {
	s.Threads = slices.Concat(s.Threads, found)
	return s.changed(func(site *models.Site) {
		for _, e := range found {
			site.Resource(e.Address.Owner).Count = int(e.Value)
		}
	})
}
