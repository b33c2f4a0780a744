package structure

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// withBend is for a bottleneck whose utilization is not in proportion to the load.
// Hyperthreads bend it upward, and batches downward.
func withBend(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	if d.Effort.Options.Method != models.Auto || d.Effort.Dear() || len(d.Points) < pointsForBend || f.Timeless {
		return f, nil
	}
	profile, err := operational.NewProfile(ctx, f.Best)
	if err != nil {
		return nil, err
	}
	_, b := d.Heaviest(profile)
	if r := b.Resource; !d.Metered(r) || r.Kind == models.Lock || r.Quota+r.Request > 0 || !isPlain(d, f, r.Name) {
		return f, nil
	}
	bend, err := bendOf(ctx, d, f.Best, addr.Of(b.Name, models.Utilization))
	a := addr.Of(b.Name, models.Batching)
	if bend > 0 {
		a.Field = models.HyperthreadGain
	}
	if err != nil || !(math.Abs(bend) > notableBend) || bend > 0 && (b.Resource.Kind != models.Processor || b.Resource.Units() < 2) {
		return f, err
	}
	// A regression no longer stands in for the utilization, so both sites are fitted to the points.
	bent, err := d.WithUnknown(ctx, a)
	if err != nil {
		return nil, err
	}
	fits, err := stats.MapConcurrently([]Structure{f.Structure, f.withUnknown(a)}, func(s Structure) (*Fit, error) { return s.Fit(ctx, bent, nil) })
	if err != nil || fits[1].Modes[0].Score+decisiveOdds > fits[0].Modes[0].Score {
		return f, ctx.Err()
	}
	wider := fits[1]
	wider.Findings = append(wider.Findings, describeBend(a, wider.Best.Value(a).Number))
	return wider, nil
}

// isPlain reports whether a resource has demands to fit, and nothing else that could bend its utilization.
func isPlain(d *dataset.Data, f *Fit, resource string) bool {
	bends := func(a models.Address) bool { return a.Owner == resource && !operational.KeepsProportion(a.Field) }
	return slices.ContainsFunc(f.Free, func(a models.Address) bool { return addr.IsWork(a) && a.At == resource }) &&
		operational.IsProportional(f.Site, resource) && !slices.ContainsFunc(slices.Concat(f.Free, f.Given), bends) &&
		!slices.ContainsFunc(f.Site.Stated(), func(s models.Setting) bool { return bends(s.Address) }) &&
		!d.Sets(addr.Of(resource, models.HyperthreadGain)) && !d.Sets(addr.Of(resource, models.Batching))
}

// bendOf is the logarithm of measured over fitted at the busiest point, less that in the middle of the range.
func bendOf(ctx context.Context, d *dataset.Data, site *models.Site, a models.Address) (float64, error) {
	results, err := models.SolveEach(ctx, site, dataset.Configurations(d.Points), d.Effort.Options)
	if err != nil {
		return 0, err
	}
	type pair struct{ measured, fitted float64 }
	var pairs []pair
	for k := range results {
		if m, _ := results[k].Measure(a); m.Value > 0 && d.Points[k].Value(a) > 0 {
			pairs = append(pairs, pair{d.Points[k].Value(a), m.Value})
		}
	}
	if len(pairs) < pointsForBend {
		return 0, nil
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.fitted, b.fitted) })
	misses := stats.Map(pairs, func(p pair) float64 { return math.Log(p.measured / p.fitted) })
	return misses[len(misses)-1] - stats.Median(misses[len(misses)/4:3*len(misses)/4]), nil
}

func describeBend(a models.Address, value float64) string {
	if a.Field == models.Batching {
		return fmt.Sprintf("Each request costs less of %s as the load rises, as when they are served in batches, which share %s of a lone one's demand (%s).",
			a.Owner, wording.Percent(value), a)
	}
	return fmt.Sprintf("Each request costs more of %s once half its units are busy, as with hyperthreads: a further one adds only %s of a unit (%s).",
		a.Owner, wording.Percent(value), a)
}
