package assess

import (
	"context"
	"math"

	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/residual"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// CrossValidate gives the median error on rows that refit was not given, a part at a time; NaN
// if there are too few. Intervals are left out in stretches, because neighbours resemble each other.
func CrossValidate(ctx context.Context, d *dataset.Data, options models.Options, refit func(rows []int) (*models.Site, error)) (float64, error) {
	rows := stats.Thin(d.Fitted(), mostRows)
	if len(rows) < fewestRows {
		return math.NaN(), nil
	}
	// Repeats of a run are left out together, or each would predict the other.
	fold := make([]int, len(d.Rows))
	for i, row := range rows {
		fold[row] = i * folds / len(rows)
	}
	if !d.Series {
		for i, runs := range d.Repeats(rows) {
			for _, row := range runs {
				fold[row] = i % folds
			}
		}
	}
	var pairs []residual.Pair
	for k := range folds {
		left, kept := stats.Filter(rows, func(row int) bool { return fold[row] == k }), stats.Filter(rows, func(row int) bool { return fold[row] != k })
		if len(left) == 0 || len(kept) == 0 || d.Effort.Dear() && k%2 == 0 {
			continue
		}
		// Without its part, a fold may lack a workload altogether, and then has no say.
		if site, err := refit(kept); err == nil {
			more, _ := residual.ByRow(ctx, d, site, stats.Thin(left, mostHeldOut), options)
			pairs = append(pairs, more...)
		}
	}
	return residual.MedianError(pairs), ctx.Err()
}
