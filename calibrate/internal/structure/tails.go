package structure

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/operational"
	"github.com/headroom/headroom/calibrate/internal/regress"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// fitTails finds each variability that the site leaves open, and any pauses, from the spread
// of the response times.
func (s Structure) fitTails(ctx context.Context, d *dataset.Data, u Unknowns, best *models.Site) (*infer.Mode, error) {
	if !d.Measured(func(f models.Field) bool { return f.IsPercentile() || f == models.ResponseCV }) {
		return nil, nil
	}
	profile, err := operational.NewProfile(ctx, best)
	if err != nil {
		return nil, err
	}
	light := d.Points[:(len(d.Points)+1)/2] // where queues add least to it
	points := stats.Thin(d.Points, tailPoints)
	l := &infer.Likelihood{Configurations: dataset.Configurations(points), Options: d.Effort.Options, Dear: d.Effort.Dear()}
	l.Options.Percentiles = true
	var parameters []infer.Parameter
	for _, w := range s.Site.Workloads {
		a := addr.Of(w.Name, models.Variability)
		if w.Variability != nil && !u.IsFree(a) || isGiven(d, a) {
			continue
		}
		readings := percentileReadings(d, w.Name, points)
		// Variances add up, so the spread needs no solving, which for a mix of intervals would take long. Its formula knows no quota or call.
		if d.Has(w.Name, models.ResponseCV) && (readings == nil || d.Series && len(s.Site.Workloads) > 1 && (!best.HasServices() || len(s.Site.Workloads) > mostSolvedTails)) {
			c, ok := spreadConstraint(d, light, w.Name, profile.Jobs[w.Name])
			if !ok {
				continue
			}
			l.Laws = append(l.Laws, dataset.Law{Parameters: []models.Address{a}, Constraints: []regress.Constraint{c}})
		} else if l.Readings = append(l.Readings, readings...); readings == nil {
			continue
		}
		parameters = append(parameters, infer.NewParameter(a, 1, 0))
		if mean, ok := infer.NewReadings(points, addr.Of(w.Name, models.Response), models.Address{}); ok && s.Pauses != "" && readings != nil {
			l.Readings, parameters = append(l.Readings, mean), append(parameters, pauseParameters(best, s.Pauses, u, readings[len(readings)-1])...)
		}
	}
	if parameters == nil {
		return nil, nil
	}
	if hasQuota(best) && len(l.Laws) == 0 && s.Pauses == "" {
		l.Readings = append(l.Readings, quotaReadings(d, l.Readings, points)...)
	}
	modes, err := infer.Modes(ctx, l, infer.Model{Site: best, Prior: func(*models.Site) (infer.Prior, error) {
		return infer.Prior{Parameters: parameters, Starts: [][]models.Setting{nil}}, nil
	}})
	if err != nil {
		return nil, err
	}
	return &modes[0], nil
}

// quotaReadings are the throttling, and the times that the percentiles are taken in proportion to.
// Uneven work runs out of a quota more often, so a variability that only suits the shape would make all too slow.
func quotaReadings(d *dataset.Data, shapes []infer.Readings, points []dataset.Point) (all []infer.Readings) {
	for _, a := range d.Measures {
		isScale := slices.ContainsFunc(shapes, func(r infer.Readings) bool { return r.Per == a })
		if r, ok := infer.NewReadings(points, a, models.Address{}); ok && (a.Field == models.Throttled || isScale) {
			r.EffectiveSize = min(r.EffectiveSize, tailReadings)
			all = append(all, r)
		}
	}
	return all
}

func hasQuota(site *models.Site) bool {
	return slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return r.Quota > 0 })
}

// percentileReadings take each percentile in proportion to the mean, or else to the
// lowest percentile, so that an error in the mean does not pass for a shape.
func percentileReadings(d *dataset.Data, workload string, points []dataset.Point) (all []infer.Readings) {
	if !d.Effort.GivesPercentiles() {
		return nil
	}
	var per models.Address
	if d.Has(workload, models.Response) {
		per = addr.Of(workload, models.Response)
	}
	for _, field := range addr.Percentiles() {
		a := addr.Of(workload, field)
		if per.Field == "" && d.Has(workload, field) && !infer.ShowsMean(d, workload) {
			per = a
		} else if r, ok := infer.NewReadings(points, a, per); ok {
			r.EffectiveSize = min(r.EffectiveSize, tailReadings)
			all = append(all, r)
		}
	}
	return all
}

// spreadConstraint reads a variability v from the points' rows. There the squared
// coefficient of variation of the response is about h·(v² + (1+v²)·q), where h sums
// the squared shares of the job's stages, and q = w/(2−w) is what sharing one
// processor adds when a share w of the time is spent waiting.
func spreadConstraint(d *dataset.Data, points []dataset.Point, workload string, j operational.Job) (regress.Constraint, bool) {
	var requests, sum, squares float64
	for _, p := range points {
		for _, row := range p.Rows {
			mean := d.At(row, workload, models.Response)
			n := stats.Or(d.FlowAt(row, workload), 1) * max(d.Rows[row].Duration, 1)
			if cv := d.At(row, workload, models.ResponseCV); mean > 0 && (n <= 1 || !math.IsNaN(cv)) {
				cv = stats.Or(cv, 0)
				requests, sum, squares = requests+n, sum+n*mean, squares+n*mean*mean*(1+cv*cv)
			}
		}
	}
	alone := j.Alone()
	if alone <= 0 || sum <= 0 || d.Series && requests < fewestRequests {
		return regress.Constraint{}, false
	}
	mean := sum / requests
	waiting := max(1-alone/mean, 0)
	h, q := floats.Dot(j.Times, j.Times)/(alone*alone), waiting/(2-waiting)
	seen := (squares/requests/(mean*mean) - 1) / h
	v := math.Sqrt(max(seen-q, 0) / (1 + q))
	deviation := math.Hypot(v*math.Sqrt((1+v*v)/max(requests, fewestRequests)), spreadError*v+spreadBlur+q/2)
	return regress.Constraint{Weights: []float64{1 / deviation}, Value: v / deviation}, true
}

// movesMeans reports whether two sites differ in any reading of the likelihood.
func movesMeans(ctx context.Context, l *infer.Likelihood, a, b *models.Site) (bool, error) {
	before, err := models.SolveEach(ctx, a, l.Configurations, l.Options)
	if err != nil {
		return false, err
	}
	after, err := models.SolveEach(ctx, b, l.Configurations, l.Options)
	if err != nil {
		return false, err
	}
	for _, r := range l.Readings {
		for n := range r.Values {
			if math.Abs(r.Miss(n, before)-r.Miss(n, after)) > movedMeans {
				return true, nil
			}
		}
	}
	return false, nil
}
