package sitefit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// nextRun picks the run that would narrow the predictions for all candidate runs most.
func (f *fitter) nextRun(ctx context.Context, e *models.Ensemble, p profile) (string, error) {
	if len(e.Draws) == 0 {
		return "", nil
	}
	candidates := f.candidateRuns(p)
	unsure := models.Ensemble{Site: e.Site, Draws: stats.Thin(e.Draws, fewestDraws)}
	if f.effort >= dear {
		unsure.Draws = stats.Thin(e.Draws, fewestDraws/3)
	}
	samples, err := unsure.Sample(ctx, candidates, f.solving)
	if err != nil || len(samples) == 0 {
		return "", ctx.Err() // a candidate may be beyond the method; the advice is then left out
	}
	var predictions [][]float64
	for _, outcomes := range samples {
		for _, a := range f.predicted() {
			if logs := logsOf(a, outcomes); logs != nil {
				predictions = append(predictions, logs)
			}
		}
	}
	// Unless some run would teach enough, the doubt that is left is about the site's structure.
	const worthwhile = 0.01 * 0.01
	advice, most := fmt.Sprintf("A run with %s would test the model under heavy load.", describeRun(samples[0][0].Settings, e.Site)), worthwhile
	for _, outcomes := range samples {
		for _, a := range f.Measures {
			// A later candidate must be clearly better, since the earlier ones are easier to run.
			const clearly = 1.1
			logs := logsOf(a, outcomes)
			if gain := narrowing(logs, f.noiseOf(a), predictions); gain > clearly*most {
				most, advice = gain, fmt.Sprintf("A run with %s would narrow the predictions most: there %s may be anything from %s.",
					describeRun(outcomes[0].Settings, e.Site), a, extentOf(a, outcomes))
			}
		}
	}
	return advice, nil
}

// predicted lists the measures that a plan rests on.
func (f *fitter) predicted() []models.Address {
	var measures []models.Address
	if !f.timeless {
		measures = append(measures, address("", models.Throughput), address("", models.Response))
	}
	for i := range f.Site.Resources {
		measures = append(measures, address(f.Site.Resources[i].Name, models.Utilization))
	}
	return measures
}

// valuesOf gives a measure in each outcome; +Inf where overload leaves it out.
func valuesOf(a models.Address, outcomes []models.Result) []float64 {
	values := slices.Repeat([]float64{math.Inf(1)}, len(outcomes))
	for i := range outcomes {
		if m, ok := outcomes[i].Measure(a); ok {
			values[i] = m.Value
		}
	}
	return values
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
	logs := apply(valuesOf(a, outcomes), func(x float64) float64 { return math.Log(x + offset(a)) })
	middle := stats.Median(logs)
	low, high := stats.Interval(middle, logs)
	if a.Field == models.Response {
		const overloaded = 1 // an overload counts as e times the usual response
		high = min(high, middle+overloaded)
	}
	if !(high-low < math.Inf(1)) || high-low < 1e-9 {
		return nil
	}
	return apply(logs, func(x float64) float64 { return min(max(x, low), high) })
}

// offset keeps a nearly idle resource from seeming to matter, or to be read precisely.
func offset(a models.Address) float64 {
	if a.Field == models.Throughput || a.Field == models.Response {
		return 0
	}
	return 0.25
}

// narrowing is how much variance the predictions would lose to one noisy reading,
// were all jointly normal.
func narrowing(reading []float64, noise float64, predictions [][]float64) float64 {
	if reading == nil {
		return 0
	}
	var gain float64
	for _, prediction := range predictions {
		covariance := stat.Covariance(reading, prediction, nil)
		gain += covariance * covariance
	}
	return gain / (stat.Variance(reading, nil) + noise*noise)
}

// noiseOf is the error that one more reading of a measure would have.
func (f *fitter) noiseOf(a models.Address) float64 {
	best := &f.modes[0]
	for i := range best.gauges {
		if g := &best.gauges[i]; g.measure == a && g.per.Field == "" {
			return best.noise[i]
		}
	}
	if a.Field == models.Useful && f.Has(a.Owner, models.Utilization) {
		return math.Inf(1) // it repeats the utilization
	}
	return (&gauge{measure: a}).expected()
}

// describeRun names the loads, and whatever else differs from the site.
func describeRun(settings []models.Setting, site *models.Site) string {
	var words []string
	alone := ""
	for _, s := range settings {
		switch isLoad := table.IsLoad(s.Address.Field) && s.Address.Field != models.Think; {
		case isLoad && s.Value.Number == 0:
			alone = " alone"
		case isLoad || site.Value(s.Address) != s.Value:
			words = append(words, s.String())
		}
	}
	return wording.List(words) + alone
}

// atItsRates is the trial with any backlog, which stands for an overloaded run, put back as a rate.
func (f *fitter) atItsRates(t *trial) *trial {
	open := *t
	open.settings = slices.Clone(t.settings)
	for i, s := range open.settings {
		if name := s.Address.Owner; s.Address.Field == models.Jobs && f.Class(t.rows[0], name) == models.Transaction {
			open.settings[i] = address(name, models.Rate).Set(t.flow(name))
		}
	}
	return &open
}

// candidateRuns vary the heaviest trial: in its load, in its mix, and in the units of each resource.
func (f *fitter) candidateRuns(p profile) [][]models.Setting {
	const nearLimit, mostWorkloads = 0.8, 20
	t, b := f.heaviest(p)
	t = f.atItsRates(t)
	site, err := f.best.With(t.settings...)
	if err != nil {
		return nil
	}
	scaled := func(open, closed float64) []models.Setting {
		settings := slices.Clone(t.settings)
		for i := range site.Workloads {
			w := &site.Workloads[i]
			a := address(w.Name, loadField(w))
			x := site.Value(a).Number * open
			if w.Class != models.Transaction {
				x = math.Ceil(site.Value(a).Number * closed)
			}
			settings = append(settings, a.Set(x))
		}
		return settings
	}
	full := 1.0
	if b.load > 0 {
		full = nearLimit / b.load
	}
	candidates := [][]models.Setting{scaled(full, 2), scaled(full/10, 1e-9), scaled(full*0.75, 0.5), scaled(full, 4)}
	for i := range site.Resources {
		if r := &site.Resources[i]; r.Kind != models.Delay && !f.series && !f.isFree(address(r.Name, models.Count)) {
			candidates = append(candidates, append(scaled(full, 1), address(r.Name, models.Count).Set(float64(2*r.Units()))))
		}
	}
	for _, w := range stats.Thin(site.Workloads, mostWorkloads) {
		if most := slices.Max(p[w.Name].loads); len(site.Workloads) > 1 && most > 0 {
			a, x := address(w.Name, loadField(&w)), nearLimit/2/most
			if w.Class != models.Transaction {
				x = math.Ceil(site.Value(a).Number)
			}
			candidates = append(candidates, append(scaled(0, 0), a.Set(x)))
		}
	}
	return candidates
}
