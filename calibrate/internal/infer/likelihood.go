package infer

import (
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// A Likelihood says what a site has to match: readings at some configurations, and linear laws.
type Likelihood struct {
	Configurations [][]models.Setting
	Readings       []Readings
	Laws           []dataset.Law
	Options        models.Options
	Dear           bool // solutions take long, and come from an iteration that stops early
}

// Readings are one measure, over the configurations in which it was seen.
type Readings struct {
	Measure models.Address
	Per     models.Address // if not zero, the measure is taken in proportion to this one
	At      []int          // configurations
	Values  []float64
	Spreads []float64 // of each value, as a multiple of the noise

	Noise         float64 // the standard deviation of the logarithms that is expected
	EffectiveSize float64 // the number of independent readings that the values count as
}

// NewLikelihood holds the means of the data. Percentiles are dear, so they
// count only for a workload that nothing else times.
func NewLikelihood(d *dataset.Data) *Likelihood {
	l := &Likelihood{Configurations: dataset.Configurations(d.Points), Laws: d.Laws(), Options: d.Effort.Options, Dear: d.Effort.Dear()}
	for _, a := range d.Measures {
		var per models.Address
		switch r := d.Site.Resource(a.Owner); {
		case d.Regressed(a), r != nil && r.Kind == models.Delay && a.Field != models.Queue:
			continue
		case a.Field.IsPercentile() && ShowsMean(d, a.Owner), a.Field == models.Response && repeatsThroughput(d):
			continue
		case a.Field == models.Useful && d.Has(a.Owner, models.Utilization):
			per = addr.Of(a.Owner, models.Utilization) // the two share their noise
		}
		if r, ok := NewReadings(d.Points, a, per); ok {
			if d.Series && a.Field != models.Utilization {
				r.EffectiveSize = min(r.EffectiveSize, levelReadings)
			}
			l.Readings = append(l.Readings, r)
			l.Options.Percentiles = l.Options.Percentiles || a.Field.IsPercentile()
		}
	}
	return l
}

// ShowsMean reports whether a workload's mean response was measured, or follows from Little's law.
func ShowsMean(d *dataset.Data, workload string) bool {
	_, tested := d.Tested()
	return d.Has(workload, models.Response) || tested && !thinks(d)
}

// repeatsThroughput reports whether the response is just the users over the throughput.
func repeatsThroughput(d *dataset.Data) bool {
	population, tested := d.Tested()
	return tested && !thinks(d) && !slices.Contains(d.Site.Unknown, addr.Of(population.Owner, models.Think))
}

func thinks(d *dataset.Data) bool {
	return slices.ContainsFunc(d.Points, func(p dataset.Point) bool { return p.Thinking[d.Site.Workloads[0].Name] > littleThinking })
}

// NewReadings collects a measure from the points. It fails if none of them saw it.
func NewReadings(points []dataset.Point, measure, per models.Address) (Readings, bool) {
	r := Readings{Measure: measure, Per: per, Noise: ExpectedNoise(measure.Field)}
	if per.Field == models.Utilization {
		r.Noise = throughputNoise
	}
	for k := range points {
		x, spread := points[k].Value(measure), 1.0
		if per.Field != "" {
			x /= points[k].Value(per)
		}
		if measure.Field == models.Throughput {
			// The throughput of users who mostly think hardly moves when the system's speed wavers.
			spread = math.Hypot(max(1-points[k].Thinking[measure.Owner], 0), leastSpread)
		}
		if stats.IsPositive(x) || x == 0 && (measure.Field == models.Utilization || measure.Field == models.Throttled) {
			r.At, r.Values, r.Spreads = append(r.At, k), append(r.Values, x), append(r.Spreads, spread)
		}
	}
	r.EffectiveSize = float64(len(r.Values))
	return r, r.Values != nil
}

// ExpectedNoise is the standard deviation of the logarithm of one reading, before any is seen.
func ExpectedNoise(f models.Field) float64 {
	switch f {
	case models.Throughput:
		return throughputNoise
	case models.Utilization, models.Useful, models.Busy:
		return utilizationNoise
	case models.Throttled:
		return throttledNoise
	}
	return otherNoise
}

// Log puts a value on the scale on which the measure's errors are alike.
func (r *Readings) Log(x float64) float64 {
	if f := r.Measure.Field; r.Per.Field == "" && f != models.Throughput && !addr.IsTime(f) {
		x += idleReading
	}
	return math.Log(x)
}

// Exp undoes Log.
func (r *Readings) Exp(log float64) float64 { return max(math.Exp(log)-math.Exp(r.Log(0)), 0) }

// Predicted is the measure in a result, on that scale; +Inf if overload leaves it out.
func (r *Readings) Predicted(result *models.Result) float64 {
	predicted, ok := result.Measure(r.Measure)
	if !ok {
		return math.Inf(1)
	}
	if per, ok := result.Measure(r.Per); ok {
		predicted.Value /= max(per.Value, math.SmallestNonzeroFloat32)
	}
	return r.Log(predicted.Value)
}

// Miss is the logarithm of predicted over seen, for the nth value.
func (r *Readings) Miss(n int, results []models.Result) float64 {
	return stats.Clamp(r.Predicted(&results[r.At[n]])-r.Log(r.Values[n]), -farthestMiss, farthestMiss)
}

// divisor turns a miss into a residual whose Cauchy loss is the log likelihood of Student's t.
func (r *Readings) divisor(n int, noise float64) float64 {
	return noise * r.Spreads[n] * math.Sqrt(float64(len(r.Values))/r.EffectiveSize*degreesOfFreedom/(degreesOfFreedom+1))
}
