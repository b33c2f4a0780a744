package sitefit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// hopeless is how far behind the best a mode's score may be, and still get a draw.
const hopeless = 6

// search finds the modes: from several starts, and at several values of each
// whole number that is unknown.
func (f *fitter) search(ctx context.Context) error {
	var wholes []models.Setting
	var rounds int
	for _, a := range f.free {
		switch {
		case !isWhole(a):
		case f.hint != nil:
			wholes = append(wholes, a.Set(f.hint.Value(a).Number))
		default:
			wholes, rounds = append(wholes, a.Set(f.mostJobs())), min(rounds+1, 2)
		}
	}
	f.modes = nil
	if err := f.searchAt(ctx, wholes); err != nil {
		return err
	}
	for range rounds {
		for j := range wholes {
			if err := f.searchWhole(ctx, j); err != nil {
				return err
			}
		}
	}
	for j := range wholes {
		f.broaden(j)
	}
	best := f.modes[0].score
	f.modes = slices.DeleteFunc(f.modes, func(m mode) bool { return m.score-math.Log(m.breadth) > best+hopeless })
	var err error
	f.best, err = f.modes[0].site()
	return err
}

// broaden lets each value of a whole number stand for the untried ones nearest to it.
func (f *fitter) broaden(j int) {
	var tried []float64
	for i := range f.modes {
		tried = append(tried, f.modes[i].wholes[j].Value.Number)
	}
	slices.Sort(tried)
	tried = slices.Compact(tried)
	tried = slices.Concat([]float64{tried[0] - 1}, tried, []float64{tried[len(tried)-1] + 1})
	for i := range f.modes {
		k := slices.Index(tried, f.modes[i].wholes[j].Value.Number)
		f.modes[i].breadth *= (tried[k+1] - tried[k-1]) / 2
	}
}

// mostJobs bounds an unknown count or limit: more than were ever present look alike.
func (f *fitter) mostJobs() float64 {
	const unlimited, most = 128, 4096
	jobs := 1.0
	for _, t := range f.trials {
		site, err := f.base.With(t.settings...)
		if err != nil {
			return unlimited // the fit reports the fault
		}
		var sum float64
		for i := range site.Workloads {
			switch w := &site.Workloads[i]; {
			case w.Class == models.Transaction || f.isFree(address(w.Name, models.Users)) || f.isFree(address(w.Name, models.Jobs)):
				sum += max(unlimited, known(2*t.flows[w.Name]*t.value(address(w.Name, models.Response)), 0))
			case w.Class == models.Batch:
				sum += w.Jobs
			default:
				sum += w.Users
			}
		}
		jobs = max(jobs, sum)
	}
	return min(math.Ceil(jobs), most)
}

// searchWhole tries powers of 2 for one whole number, then closes in on the best.
func (f *fitter) searchWhole(ctx context.Context, j int) error {
	most := f.mostJobs()
	try := func(n float64) error {
		wholes := slices.Clone(f.modes[0].wholes)
		wholes[j].Value.Number = min(max(n, 1), most)
		if slices.ContainsFunc(f.modes, func(m mode) bool { return slices.Equal(m.wholes, wholes) }) {
			return nil
		}
		return f.searchAt(ctx, wholes)
	}
	for n := 1.0; n < most; n *= 2 {
		if err := try(n); err != nil {
			return err
		}
	}
	best := func() float64 { return f.modes[0].wholes[j].Value.Number }
	for step := math.Ceil(best() / 4); step >= 1; {
		from := best()
		if err := cmp.Or(try(from-step), try(from+step)); err != nil {
			return err
		}
		if best() == from {
			step = math.Floor(step / 2)
		}
	}
	return nil
}

// searchAt adds the modes at one choice of the whole numbers.
func (f *fitter) searchAt(ctx context.Context, wholes []models.Setting) error {
	base, err := f.base.With(wholes...)
	if err != nil {
		return err
	}
	g, err := f.newGuess(base)
	if err != nil {
		return err
	}
	p, err := f.newProblem(base, g.parameters(""))
	if err != nil {
		return err
	}
	var found []mode
	for _, start := range p.starts(ctx, g) {
		m, err := p.descend(ctx, start)
		if err != nil {
			return err
		}
		found = addDistinct(found, m)
	}
	var settled []mode
	for _, m := range found {
		if err := m.settle(ctx); err != nil {
			return err
		}
		m.wholes = wholes
		for _, s := range wholes {
			m.score += math.Log(s.Value.Number) // small numbers are likelier
		}
		settled = addDistinct(settled, m)
	}
	f.modes = append(f.modes, settled...)
	slices.SortStableFunc(f.modes, func(a, b mode) int { return cmp.Compare(a.score, b.score) })
	return nil
}

// addDistinct keeps the better of two modes that are all but the same.
func addDistinct(modes []mode, m mode) []mode {
	const same = 0.15
	i := slices.IndexFunc(modes, func(other mode) bool { return floats.Distance(other.X, m.X, math.Inf(1)) < same })
	if i < 0 {
		return append(modes, m)
	}
	if m.score < modes[i].score {
		modes[i] = m
	}
	return modes
}

// levelsWorth is how many independent readings the trials of a series count as.
const levelsWorth = 3

func (f *fitter) newProblem(base *models.Site, parameters []parameter) (*problem, error) {
	p := &problem{base: base, parameters: parameters, laws: f.laws, options: f.solving, thrifty: f.effort >= dear}
	if f.timeless {
		// Only proportions can be found, so the largest demand keeps its guess.
		largest := slices.MaxFunc(parameters, func(a, b parameter) int { return cmp.Compare(a.workSize(), b.workSize()) })
		p.parameters = slices.DeleteFunc(parameters, func(other parameter) bool { return other == largest })
		var err error
		if p.base, err = base.With(largest.Set(cmp.Or(largest.typical, 1))); err != nil {
			return nil, err
		}
	}
	for i := range f.trials {
		p.configurations = append(p.configurations, f.trials[i].settings)
	}
	for _, a := range f.Measures {
		var per models.Address
		worth := math.Inf(1)
		switch r := f.Site.Resource(a.Owner); {
		case f.hasLaw(a), a.Field.IsPercentile() && f.Has(a.Owner, models.Response):
			continue
		case r != nil && r.Kind == models.Delay && a.Field != models.Queue:
			continue
		case a.Field == models.Useful && f.Has(a.Owner, models.Utilization):
			per = address(a.Owner, models.Utilization) // the two share their noise
		}
		if f.series && a.Field != models.Utilization {
			worth = levelsWorth
		}
		if g, ok := newGauge(f.trials, a, per, worth); ok {
			p.gauges = append(p.gauges, g)
			p.options.Percentiles = p.options.Percentiles || a.Field.IsPercentile()
		}
	}
	return p, nil
}

// workSize is the typical value of a demand, and -1 for any other parameter.
func (p *parameter) workSize() float64 {
	if isWork(p.Address) {
		return p.typical
	}
	return -1
}

// starts divide the time equally, and in favour of each contender. A thrifty
// problem keeps the two that begin best.
func (p *problem) starts(ctx context.Context, g *guess) [][]float64 {
	const mostContenders, mostIfThrifty = 4, 2
	if g.hint != nil {
		hinted := slices.Clone(p.parameters)
		for j := range hinted {
			hinted[j].typical = g.hint.Value(hinted[j].Address).Number
		}
		return [][]float64{p.start(hinted)}
	}
	var starts [][]float64
	for _, favoured := range append([]string{""}, stats.Thin(g.contenders(), mostContenders)...) {
		starts = append(starts, p.relieve(ctx, p.start(g.parameters(favoured))))
	}
	if !p.thrifty || len(starts) <= mostIfThrifty {
		return starts
	}
	q := p.leastSquares(ctx, p.expectedNoise())
	costs, order := make([]float64, len(starts)), make([]int, len(starts))
	for i, start := range starts {
		costs[i] = q.Cost(start)
	}
	floats.ArgsortStable(costs, order)
	return [][]float64{starts[order[0]], starts[order[1]]}
}

// start is the point at the guesses' typical values.
func (p *problem) start(guesses []parameter) []float64 {
	x := make([]float64, len(p.parameters))
	for _, guess := range guesses {
		if j := slices.IndexFunc(p.parameters, func(p parameter) bool { return p.Address == guess.Address }); j >= 0 {
			x[j] = p.parameters[j].x(guess.typical)
		}
	}
	return x
}

// relieve lightens a start until no trial is overloaded, since overload is a
// plateau that gives no hint of the way down.
func (p *problem) relieve(ctx context.Context, start []float64) []float64 {
	const attempts, factor = 12, 0.7
	x := slices.Clone(start)
	for range attempts {
		results, err := p.solve(ctx, x)
		if err == nil && !slices.ContainsFunc(results, func(r models.Result) bool { return !r.Stable() }) {
			return x
		}
		for j := range p.parameters {
			switch q := &p.parameters[j]; {
			case isWork(q.Address), q.Field == models.Rate:
				x[j] = q.x(q.value(x[j]) * factor)
			case q.Field == models.Speed, q.Field == models.TotalSpeed:
				x[j] = q.x(q.value(x[j]) / factor)
			}
		}
	}
	return start
}
