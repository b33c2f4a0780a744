package loadtest

import (
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// tails is what is known of the distribution of response times.
type tails struct {
	variability *float64 // nil if no percentile was measured
	inOrder     bool     // requests are served first come, first served, instead of sharing the time

	plausible []float64 // the variabilities that reproduce the percentiles about as well
	doubt     float64   // the standard deviation of the log of a percentile, given the mean
	worst     tailMiss
}

// A tailMiss is the measured percentile of a run, and the site's.
type tailMiss struct {
	run              int
	measured, fitted float64
}

func (m tailMiss) size() float64 { return math.Abs(math.Log(m.measured / m.fitted)) }

// The doubt about a percentile: with none measured, p95 may be from little more than the
// mean to several times it.
const (
	unmeasuredDoubt = 0.45
	leastDoubt      = 0.1
)

// tailsToTry runs from the middle outwards, so that percentiles which the variability
// hardly moves leave it near 1.
func tailsToTry() []tails {
	var all []tails
	for _, variability := range []float64{1, 0.8, 1.25, 0.6, 1.6, 0.45, 2, 0.3, 2.5, 0.2, 3, 0.1} {
		all = append(all, tails{variability: &variability}, tails{variability: &variability, inOrder: true})
	}
	return all
}

// fitTails finds the variability and the order of service that reproduce the measured percentiles.
func (f *Found) fitTails(ctx context.Context) error {
	const mostRuns = 12
	runs := slices.DeleteFunc(stats.Indexes(len(f.Runs)), func(run int) bool { return !(f.percentiles[run] > 0) })
	if f.tails.doubt = unmeasuredDoubt; len(runs) == 0 {
		return nil
	}
	best, tried := tails{doubt: math.Inf(1)}, tailsToTry()
	for i := range tried {
		f.tails = tried[i]
		if err := f.judgeTails(ctx, stats.Thin(runs, mostRuns)); err != nil {
			return err
		}
		if tried[i] = f.tails; f.tails.doubt < 0.98*best.doubt {
			best = f.tails
		}
	}
	for _, t := range tried {
		if t.doubt < best.doubt+leastDoubt {
			best.plausible = append(best.plausible, *t.variability)
		}
	}
	best.doubt = min(math.Hypot(best.doubt, leastDoubt), 2*unmeasuredDoubt)
	f.tails = best
	return nil
}

// judgeTails sets the doubt and the worst miss of f.tails. The means of shared time do not
// depend on the variability. Those of a first-come queue do, and the doubt is infinite
// if that would undo the fit of the curve.
func (f *Found) judgeTails(ctx context.Context, runs []int) error {
	const mostShift = 0.02
	configurations := make([][]models.Setting, len(runs))
	for k, run := range runs {
		configurations[k] = f.Settings(f.Runs[run].Config)
	}
	results, err := models.SolveEach(ctx, f.site(&f.Best), configurations, models.Options{Percentiles: true})
	if err != nil {
		return err
	}
	var squares float64
	for k, run := range runs {
		fitted := func(field models.Field) float64 {
			e, _ := results[k].Measure(f.ofWorkload(field))
			return e.Value
		}
		r, mean := f.Runs[run], fitted(models.Response)
		if f.tails.inOrder && math.Abs(mean/f.Best.Outcomes(r.Config)[0].Response-1) > mostShift {
			squares = math.Inf(1)
		}
		miss := tailMiss{run, f.percentiles[run], fitted(f.level)}
		if k == 0 || miss.size() > f.tails.worst.size() {
			f.tails.worst = miss
		}
		if r.Response > 0 {
			miss.fitted *= r.Response / mean // an error in the mean says nothing of the shape
		}
		const wild = 2 * unmeasuredDoubt
		squares += math.Pow(min(miss.size(), wild), 2)
	}
	f.tails.doubt = math.Sqrt(squares / float64(len(runs)))
	return nil
}
