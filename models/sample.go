package models

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

// Sample gives, for each configuration, one equally likely outcome for each
// draw, with its correction and its share of the [Misfit]. The outcomes have no Memory.
// A replay takes only some of the draws.
func (e *Ensemble) Sample(ctx context.Context, configurations [][]Setting, opts Options) ([][]Result, error) {
	opts = e.withHistory(configurations, opts)
	own := opts.forDraws()
	own.Percentiles = own.Percentiles && (e.Evidence != nil || opts.History != nil)
	best, err := SolveEach(ctx, e.Site, configurations, own)
	if err != nil {
		return nil, err
	}
	return e.sample(ctx, configurations, best, opts)
}

func (o Options) forDraws() Options {
	if o.Method == Simulate {
		o.Method = Auto // simulating every draw would take minutes
	}
	return o
}

// An outlook is what all draws share of one configuration.
type outlook struct {
	settings   []Setting
	site       *Site
	best       *Result // the site's solution
	distance   float64
	correction blend
	bias       []Estimate // of a replay: the factor on each measure of a draw
	shape      []Estimate // the percentiles that are corrected, each over its workload's mean
}

func (e *Ensemble) outlook(settings []Setting, best *Result) (outlook, error) {
	site, err := e.Site.With(settings...)
	if err != nil {
		return outlook{}, err
	}
	o := outlook{settings: settings, site: site, best: best, distance: e.distance(site, best), correction: e.Evidence.correctionAt(site, best)}
	corrected := *best
	corrected.Measures, corrected.Series = slices.Clone(best.Measures), nil
	o.correction.apply(site, &corrected)
	for _, m := range corrected.Measures {
		mean := corrected.value(m.Address.Owner, Response)
		if m.Address.Field.IsPercentile() && e.Evidence.corrects(m.Address) && mean > 0 {
			o.shape = append(o.shape, certain(m.Address.Owner, m.Address.Field, m.Value/mean))
		}
	}
	return o, nil
}

// knowsShape reports whether the draws need no percentiles of their own.
func (o *outlook) knowsShape() bool {
	fields := percentileFields()
	return len(o.shape) == len(o.site.Workloads)*len(fields[:])
}

// reshape gives a draw's outcome the corrected shape. The measurements have settled that, whatever the draw's would be.
func (o *outlook) reshape(r *Result) {
	if len(o.shape) == 0 || !r.Stable() {
		return
	}
	r.Measures = slices.DeleteFunc(r.Measures, func(m Estimate) bool {
		return slices.ContainsFunc(o.shape, func(s Estimate) bool { return s.Address == m.Address })
	})
	for _, s := range o.shape {
		r.Measures = append(r.Measures, certain(s.Address.Owner, s.Address.Field, s.Value*r.value(s.Address.Owner, Response)))
	}
}

// sample takes the solutions of the ensemble's own site.
func (e *Ensemble) sample(ctx context.Context, configurations [][]Setting, best []Result, opts Options) ([][]Result, error) {
	outlooks, samples := make([]outlook, len(configurations)), make([][]Result, len(configurations))
	draws := e.Draws
	if slices.ContainsFunc(best, func(r Result) bool { return r.Replayed }) {
		draws, opts = e.ForReplay().Draws, opts.quickReplay()
	}
	if len(draws) == 0 {
		return samples, nil
	}
	for i, settings := range configurations {
		var err error
		if outlooks[i], err = e.outlook(settings, &best[i]); err == nil {
			err = outlooks[i].findBias(ctx, opts)
		}
		if err != nil {
			return nil, err
		}
		samples[i] = make([]Result, len(draws))
	}
	opts.Percentiles = opts.Percentiles && slices.ContainsFunc(outlooks, func(o outlook) bool { return !o.knowsShape() })
	scores := scoresOf(len(draws))
	faults := make([]error, len(draws)) // by draw, so that the same one is always reported
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for d, draw := range draws {
		group.Go(func() error {
			var outcomes []Result
			outcomes, faults[d] = e.outcomes(ctx, draw, scores[d], outlooks, opts.forDraws())
			for i := range outcomes {
				samples[i][d] = outcomes[i]
			}
			return faults[d]
		})
	}
	if group.Wait() != nil {
		return nil, cmp.Or(faults...)
	}
	return samples, nil
}

// outcomes solves one draw, with its share of the misfit.
func (e *Ensemble) outcomes(ctx context.Context, draw *Site, scores scores, outlooks []outlook, opts Options) ([]Result, error) {
	configurations := make([][]Setting, len(outlooks))
	for i, o := range outlooks {
		configurations[i] = slices.Concat(e.translate(o.settings, o.site, draw), scaleRates(o.site, e.Misfit.Load.factor(scores.load, o.distance)))
	}
	outcomes, err := SolveEach(ctx, draw, configurations, opts)
	for i := range outcomes {
		r, o := &outcomes[i], &outlooks[i]
		r.Memory, r.Settings = nil, o.site.Assigned(o.settings)
		for _, factor := range o.bias {
			r.scale(factor.Address, factor.Value)
		}
		r.scaleArrivals(o.site, 1/e.Misfit.Load.factor(scores.load, o.distance))
		o.correction.apply(o.site, r)
		o.reshape(r)
		e.perturb(o, r, scores)
	}
	return outcomes, err
}

func scaleRates(site *Site, factor float64) (settings []Setting) {
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.Class == Transaction && factor != 1 {
			settings = append(settings, Setting{Address{Owner: w.Name, Field: Rate}, Value{Number: factor}, Multiply})
		}
	}
	return settings
}

// scaleArrivals changes the throughput of the workloads with a rate, and leaves their times.
func (r *Result) scaleArrivals(site *Site, factor float64) {
	if factor == 1 {
		return
	}
	solved := slices.Clone(r.Measures)
	for _, rate := range scaleRates(site, factor) {
		r.scale(Address{Owner: rate.Address.Owner, Field: Throughput}, factor)
	}
	r.reconcile(site, solved)
}
