package structure

import (
	"context"
	"fmt"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// withPauses adds a long delay that few requests meet, where the highest percentile lies
// farther out than any variability can put it. Such a tail does not shrink with more processors.
func withPauses(ctx context.Context, d *dataset.Data, f *Fit) (*Fit, error) {
	if f.Tails == nil || len(f.Tails.Readings) < 2 || len(f.Site.Workloads) > 1 || !d.Has(f.Site.Workloads[0].Name, models.Response) {
		return f, nil
	}
	before := tailMisses(f.Tails)
	if slices.Max(before)-before[len(before)-1] < 2*residual.Notable {
		return f, nil
	}
	name := sketch.UnusedName(f.Site, "pauses")
	s := f.withResource(name, models.Delay)
	s.Pauses = name
	other, err := s.Fit(ctx, d, nil)
	if err != nil || other.Tails == nil {
		return f, ctx.Err()
	}
	after, w := tailMisses(other.Tails), &other.Best.Workloads[0]
	if slices.Max(after)-slices.Min(after) > (slices.Max(before)-slices.Min(before))/2 || other.Modes[0].Cost > f.Modes[0].Cost+decisiveOdds {
		return f, nil
	}
	other.Findings = append(other.Findings, fmt.Sprintf("About %s of the requests meet a pause of %s on average, as from garbage collection or a retry; more capacity does not shorten it.",
		wording.Percent(w.Visits[name]), models.Response.Format(w.Demands[name]/w.Visits[name])))
	return other, nil
}

// tailMisses gives the median miss of each percentile, from the lowest.
func tailMisses(tails *infer.Mode) (misses []float64) {
	for i, r := range tails.Readings {
		if r.Measure.Field.IsPercentile() {
			misses = append(misses, stats.Median(tails.Misses(i)))
		}
	}
	return misses
}

// pauseParameters are how many requests pause and for how long, and the other delays,
// from which only the percentiles tell them. The mean is among the readings, to hold their sum.
func pauseParameters(best *models.Site, pauses string, u Unknowns, highest infer.Readings) []infer.Parameter {
	w := &best.Workloads[0]
	var delays []models.Address
	var total float64
	for _, r := range best.Resources {
		if a := addr.Work(w, r.Name); r.Kind == models.Delay && u.IsFree(a) {
			delays, total = append(delays, a), total+w.Demands[r.Name]
		}
	}
	share := infer.NewParameter(models.Address{Owner: w.Name, Field: models.Visits, At: pauses}, 1, 0)
	share.Typical = min(2*(1-highest.Measure.Field.Level()), mostPaused)
	share.Scale, share.Lower, share.Upper = share.Typical/3, share.Typical/10, mostPaused
	return append(stats.Map(delays, func(a models.Address) infer.Parameter { return infer.NewParameter(a, total/float64(len(delays)), 0) }), share)
}
