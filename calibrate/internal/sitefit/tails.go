package sitefit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/regress"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// fitTails finds each unstated variability from the spread of the response times.
// It follows the means, because percentiles are dear and seldom change them.
func (f *fitter) fitTails(ctx context.Context) error {
	p, err := f.tailProblem(ctx)
	if err != nil || len(p.parameters) == 0 {
		return err
	}
	m, err := p.descend(ctx, p.start(p.parameters))
	if err != nil {
		return err
	}
	if err := m.settle(ctx); err != nil {
		return err
	}
	f.tails = &m
	settings := m.settings(m.X)
	f.free = slices.DeleteFunc(f.free, func(a models.Address) bool { return sets(settings, a) })
	if f.base, err = f.base.With(settings...); err != nil {
		return err
	}
	if f.meansDependOnTails() || len(f.free) < len(f.modes[0].X) {
		return f.search(ctx)
	}
	f.best, err = m.site()
	return err
}

// meansDependOnTails reports whether any jobs wait their turn.
func (f *fitter) meansDependOnTails() bool {
	return slices.ContainsFunc(f.Site.Resources, func(r models.Resource) bool { return r.Kind == models.Channel || r.Kind == models.Lock }) ||
		slices.ContainsFunc(f.Site.Workloads, func(w models.Workload) bool { return w.MaxMPL > 0 })
}

func (f *fitter) tailProblem(ctx context.Context) (*problem, error) {
	const mostTrials = 3
	p := &problem{base: f.best, options: models.Options{Method: f.solving.Method, Percentiles: true}, thrifty: f.effort >= dear}
	trials := stats.Thin(f.trials[:(len(f.trials)+1)/2], mostTrials) // queues add least to the spread here
	for i := range trials {
		p.configurations = append(p.configurations, trials[i].settings)
	}
	var jobs profile
	for i := range f.Site.Workloads {
		w := &f.Site.Workloads[i]
		a := address(w.Name, models.Variability)
		if w.Variability != nil && !f.isFree(a) || f.isGiven(a) {
			continue
		}
		gauges := f.tailGauges(w.Name, trials)
		// An interval holds too few requests for a percentile, but variances add up.
		if f.Has(w.Name, models.ResponseCV) && (f.series || gauges == nil) {
			var err error
			if jobs == nil {
				if jobs, err = newProfile(ctx, f.best); err != nil {
					return nil, err
				}
			}
			if c, ok := f.spreadConstraint(w.Name, jobs[w.Name]); ok {
				p.parameters = append(p.parameters, newParameter(a, 1, 0))
				p.laws = append(p.laws, law{address(w.Name, models.ResponseCV), []models.Address{a}, []regress.Constraint{c}})
			}
		} else if gauges != nil && f.Method == models.Auto {
			p.parameters, p.gauges = append(p.parameters, newParameter(a, 1, 0)), append(p.gauges, gauges...)
		}
	}
	return p, nil
}

// tailGauges take each percentile in proportion to the mean, or else to the lowest percentile.
func (f *fitter) tailGauges(workload string, trials []trial) []gauge {
	var per models.Address
	var gauges []gauge
	for _, field := range []models.Field{models.Response, models.P50, models.P90, models.P95, models.P99} {
		switch a := address(workload, field); {
		case !f.Has(workload, field):
		case per.Field == "":
			per = a
		default:
			if g, ok := newGauge(trials, a, per, 1); ok {
				gauges = append(gauges, g)
			}
		}
	}
	return gauges
}

// spreadConstraint reads a variability v from the lighter half of the rows. There
// the squared coefficient of variation of the response is about h·(v² + (1+v²)·q),
// where h sums the squared shares of the job's stages, and q = w/(2−w) is what
// sharing one processor adds when a share w of the time is spent waiting.
func (f *fitter) spreadConstraint(workload string, j job) (regress.Constraint, bool) {
	var requests, sum, squares float64
	for _, t := range f.trials[:(len(f.trials)+1)/2] {
		for _, row := range t.rows {
			mean := f.At(row, workload, models.Response)
			n := known(f.flowAt(row, workload), 1) * max(f.Rows[row].Duration, 1)
			if cv := f.At(row, workload, models.ResponseCV); mean > 0 && (n <= 1 || !math.IsNaN(cv)) {
				cv = known(cv, 0)
				requests, sum, squares = requests+n, sum+n*mean, squares+n*mean*mean*(1+cv*cv)
			}
		}
	}
	const fewestRequests = 20
	alone := floats.Sum(j.times)
	if alone <= 0 || sum <= 0 || f.series && requests < fewestRequests {
		return regress.Constraint{}, false
	}
	mean := sum / requests
	waiting := max(1-alone/mean, 0)
	h, q := floats.Dot(j.times, j.times)/(alone*alone), waiting/(2-waiting)
	seen := (squares/requests/(mean*mean) - 1) / h
	v := math.Sqrt(max(seen-q, 0) / (1 + q))
	const approximation, blur = 0.1, 0.03 // errors of the formula, relative and absolute
	deviation := math.Hypot(v*math.Sqrt((1+v*v)/max(requests, fewestRequests)), approximation*v+blur+q/2)
	return regress.Constraint{Weights: []float64{1 / deviation}, Value: v / deviation}, true
}
