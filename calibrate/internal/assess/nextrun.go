package assess

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/discrepancy"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/structure"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// NextRun names the run that would narrow the predictions for all candidate runs most, or is "".
// Source: the criterion of Cohn, Ghahramani and Jordan, JAIR 4, 1996.
func NextRun(ctx context.Context, d *dataset.Data, fit *structure.Fit, model *discrepancy.Model, a *Assessment) (string, error) {
	if len(model.Posterior) == 0 {
		return "", nil
	}
	unsure, err := (&models.Ensemble{Site: model.Site(), Draws: stats.Thin(model.Posterior, summaryDraws)}).With(a.Today.Settings...)
	if err != nil {
		return "", err
	}
	if d.Effort.Dear() {
		unsure.Draws = stats.Thin(unsure.Draws, summaryDraws/2)
	}
	samples, err := unsure.Sample(ctx, candidateRuns(d, fit, model.Profile), d.Effort.Options)
	if err != nil || len(samples) == 0 {
		return "", ctx.Err() // a candidate may be beyond the method; the advice is then left out
	}
	var predictions [][]float64
	for _, outcomes := range samples {
		for _, measure := range plannedOn(a) {
			if logs := logsOf(measure, outcomes); logs != nil {
				predictions = append(predictions, logs)
			}
		}
	}
	// Unless some run would teach enough, the doubt that is left is about the site's structure.
	advice, most := fmt.Sprintf("A run with %s would test the model under heavy load.", describeRun(samples[0][0].Settings, unsure.Site)), worthwhile
	for _, outcomes := range samples {
		for _, measure := range d.Measures {
			if gain := narrowing(logsOf(measure, outcomes), noiseOf(d, fit.Modes[0], measure), predictions); gain > clearlyBetter*most {
				most, advice = gain, fmt.Sprintf("A run with %s would narrow the predictions most: there %s may be anything from %s.",
					describeRun(outcomes[0].Settings, unsure.Site), measure, extentOf(measure, outcomes))
			}
		}
	}
	return advice, nil
}

// plannedOn lists the measures that a plan rests on.
func plannedOn(a *Assessment) (measures []models.Address) {
	if !a.Ensemble.Timeless {
		measures = append(measures, addr.Of("", models.Throughput), addr.Of("", models.Response))
	}
	for _, r := range a.Ensemble.Site.Resources {
		if !a.StandsIn(r.Name) {
			measures = append(measures, addr.Of(r.Name, models.Utilization))
		}
	}
	return measures
}

func extentOf(a models.Address, outcomes []models.Result) string {
	values := valuesOf(a, outcomes)
	low, high := stats.Interval(stats.Median(values), values)
	if math.IsInf(high, 1) {
		return a.Field.Format(low) + " to overload"
	}
	return a.Field.Format(low) + " to " + a.Field.Format(high)
}

// logsOf gives a measure's logarithm in each outcome, held within its 90% interval.
// It is nil if the measure is often missing, or sure.
func logsOf(a models.Address, outcomes []models.Result) []float64 {
	offset := idleOffset
	if a.Field == models.Throughput || a.Field == models.Response {
		offset = 0
	}
	logs := stats.Map(valuesOf(a, outcomes), func(x float64) float64 { return math.Log(x + offset) })
	middle := stats.Median(logs)
	low, high := stats.Interval(middle, logs)
	if a.Field == models.Response {
		high = min(high, middle+1) // an overload counts as e times the usual response
	}
	if !(high-low < math.Inf(1)) || high-low < 1e-9 {
		return nil
	}
	return stats.Map(logs, func(x float64) float64 { return stats.Clamp(x, low, high) })
}

// narrowing is how much variance the predictions would lose to one noisy reading,
// were all jointly normal.
func narrowing(reading []float64, noise float64, predictions [][]float64) (gain float64) {
	if reading == nil {
		return 0
	}
	for _, prediction := range predictions {
		gain += math.Pow(stat.Covariance(reading, prediction, nil), 2)
	}
	return gain / (stat.Variance(reading, nil) + noise*noise)
}

// noiseOf is the error that one more reading of a measure would have.
func noiseOf(d *dataset.Data, best infer.Mode, a models.Address) float64 {
	if i := slices.IndexFunc(best.Readings, func(r infer.Readings) bool { return r.Measure == a && r.Per.Field == "" }); i >= 0 {
		return best.Noise[i]
	}
	if a.Field == models.Useful && d.Has(a.Owner, models.Utilization) {
		return math.Inf(1) // it repeats the utilization
	}
	return infer.ExpectedNoise(a.Field)
}

// describeRun names the loads, and whatever else differs from the site.
func describeRun(settings []models.Setting, site *models.Site) string {
	var words []string
	alone := ""
	for _, s := range settings {
		switch isLoad := addr.IsLoad(s.Address.Field) && s.Address.Field != models.Think; {
		case isLoad && s.Value.Number == 0:
			alone = " alone"
		case isLoad || site.Value(s.Address) != s.Value:
			words = append(words, s.String())
		}
	}
	return wording.List(words) + alone
}

// candidateRuns vary the heaviest point: in its load, in its mix, and in the units of each resource.
func candidateRuns(d *dataset.Data, fit *structure.Fit, p operational.Profile) [][]models.Setting {
	point, b := d.Heaviest(p)
	if _, tested := d.Tested(); tested { // past the peak, more users bring less
		point = &d.Points[len(d.Points)-1]
	}
	settings := stats.Map(point.Settings, func(s models.Setting) models.Setting {
		if name := s.Address.Owner; s.Address.Field == models.Jobs && d.Class(point.Rows[0], name) == models.Transaction {
			return addr.Of(name, models.Rate).Set(point.Flow(name)) // the backlog stood for an overloaded run
		}
		return s
	})
	site, err := p.Site.With(settings...)
	if err != nil {
		return nil
	}
	scaled := func(open, closed float64) []models.Setting {
		return slices.Concat(settings, stats.Map(site.Workloads, func(w models.Workload) models.Setting {
			a := addr.Load(&w)
			if w.Class != models.Transaction {
				return a.Set(math.Ceil(site.Value(a).Number * closed))
			}
			return a.Set(site.Value(a).Number * open)
		}))
	}
	full := 1.0
	if b.Load > 0 {
		full = nearLimit / b.Load
	}
	candidates := [][]models.Setting{scaled(full, 2), scaled(full/10, 1e-9), scaled(full*0.75, 0.5), scaled(full, 4)}
	for _, r := range site.Resources {
		if count := addr.Of(r.Name, models.Count); r.Kind != models.Delay && !d.Series && !fit.IsFree(count) {
			candidates = append(candidates, append(scaled(full, 1), count.Set(float64(2*r.Units()))))
		}
	}
	for _, w := range stats.Thin(site.Workloads, mostAlone) {
		if most := slices.Max(p.Jobs[w.Name].Loads); len(site.Workloads) > 1 && most > 0 {
			a, x := addr.Load(&w), nearLimit/2/most
			if w.Class != models.Transaction {
				x = math.Ceil(site.Value(a).Number)
			}
			candidates = append(candidates, append(scaled(0, 0), a.Set(x)))
		}
	}
	return candidates
}
