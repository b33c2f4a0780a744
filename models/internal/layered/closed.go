package layered

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/headroom/headroom/models/internal/network"
	"github.com/headroom/headroom/models/internal/tails"
)

// A view is the network as a job of some class finds it.
type view struct {
	company
	mean float64 // response of that class
}

func (s *state) response(c int) float64 { return s.stay(len(s.queues)+c, c).total.Mean }

// closedJobs is the mean number of the classes' jobs, with those that think.
func (s *state) closedJobs(classes ...int) (jobs float64) {
	for _, c := range classes {
		jobs += s.rates[c] * (s.net.Classes[c].Think + s.response(c))
	}
	return jobs
}

// faster is the state with the rate of each of the classes times e to the power of its step. It is nil if that is too much.
func (s *state) faster(classes []int, step func(i int) float64) *state {
	rates := slices.Clone(s.rates)
	for i, c := range classes {
		if rates[c] = max(rates[c]*math.Exp(step(i)), leastRate); !(rates[c] < math.Inf(1)) {
			return nil
		}
	}
	if next := s.open(rates, nil); next.overloads == nil {
		return next
	}
	return nil
}

// A company is the closed jobs that an arrival meets, taken as arrivals at the rates that keep as
// many present on average. Source: Whitt, AT&T Bell Laboratories Technical Journal 63(9), 1984.
type company struct {
	*state
	classes   []int
	unsettled bool

	// Arrivals keep that many present only on average, with a variance that closed jobs lack.
	variance     float64
	below, above *state // with slightly fewer and more; nil if unknown
}

// meet starts from the state in which closed classes send nothing. A job
// of a closed class meets all jobs but itself (the arrival theorem).
func meet(ctx context.Context, idle *state, c int) (company, error) {
	var classes []int
	var others []float64
	for i := range idle.net.Classes {
		if jobs := idle.net.Classes[i].Population - indicator(i == c); jobs > 1e-9 {
			classes, others = append(classes, i), append(others, jobs)
		}
	}
	if classes == nil {
		return company{state: idle}, nil
	}
	s, settled, err := populate(ctx, idle, classes, others)
	if err != nil {
		return company{}, err
	}
	const nudge, reach = 1e-6, 0.02
	met, jobs := company{state: s, classes: classes, unsettled: !settled}, s.closedJobs(classes...)
	at := func(step float64) *state { return s.faster(classes, func(int) float64 { return step }) }
	if slower := at(-nudge); slower != nil {
		met.variance = (jobs - slower.closedJobs(classes...)) / nudge
		step := reach * jobs / max(met.variance, jobs)
		met.below, met.above = at(-step), at(step)
	}
	return met, nil
}

// view takes out what the variance adds to the response of class c: to second order, itself times the curvature.
func (met company) view(c int, idle *state) view {
	v := view{met, met.response(c)}
	if met.below == nil || met.above == nil {
		return v
	}
	fewer, jobs, more := met.below.closedJobs(met.classes...), met.closedJobs(met.classes...), met.above.closedJobs(met.classes...)
	if fewer < jobs && jobs < more {
		bend := ((met.above.response(c)-v.mean)/(more-jobs) - (v.mean-met.below.response(c))/(jobs-fewer)) / (more - fewer)
		delay := max(v.mean-idle.response(c), 0)
		v.mean -= min(max(closedBend*met.variance*bend, -delay/2), delay)
	}
	return v
}

// findViews gives one for each class. All that have no jobs of their own present meet the same company.
func findViews(ctx context.Context, idle *state) ([]view, error) {
	everyone := sync.OnceValues(func() (company, error) { return meet(ctx, idle, -1) })
	views := make([]view, len(idle.rates))
	for c := range views {
		find := everyone
		if idle.net.Classes[c].Population > 0 {
			find = func() (company, error) { return meet(ctx, idle, c) }
		}
		met, err := find()
		if err != nil {
			return nil, err
		}
		views[c] = met.view(c, idle)
	}
	return views, nil
}

// populate finds the rates of some classes at which so many of their jobs are present, by Newton's method on logarithms.
func populate(ctx context.Context, idle *state, classes []int, jobs []float64) (s *state, settled bool, err error) {
	const steps, halvings, nudge, tolerance = 100, 50, 1e-8, 1e-9
	misses := func(s *state) []float64 {
		all := make([]float64, len(classes))
		for i, c := range classes {
			all[i] = math.Log(jobs[i] / s.closedJobs(c))
		}
		return all
	}
	// Closed work slows down before it fills anything, so start below that. The
	// factor is no round one, which would land on the very capacity of round numbers of jobs and cores.
	miss, share := misses(idle), 0.0
	for ; s == nil && share > -halvings; share -= math.Pi / 4 {
		s = idle.faster(classes, func(i int) float64 { return miss[i] + share })
	}
	if s == nil {
		return idle, false, nil
	}
	miss = misses(s)
	slopes := mat.NewDense(len(classes), len(classes), nil)
	for range steps {
		if floats.Norm(miss, 2) < tolerance || ctx.Err() != nil {
			break
		}
		for j := range classes {
			slower := s.faster(classes, func(i int) float64 { return -nudge * indicator(i == j) })
			if slower == nil {
				return s, false, nil
			}
			for i, x := range misses(slower) {
				slopes.Set(i, j, (x-miss[i])/nudge)
			}
		}
		var step mat.VecDense
		_ = step.SolveVec(slopes, mat.NewVecDense(len(miss), miss)) // an ill-conditioned step is tried like any other
		next := s
		for length := 1.0; next == s && length > 1.0/(1<<halvings); length /= 2 {
			trial := s.faster(classes, func(i int) float64 { return length * step.AtVec(i) })
			if trial != nil && floats.Norm(misses(trial), 2) < floats.Norm(miss, 2) {
				next = trial
			}
		}
		if next == s {
			break
		}
		s, miss = next, misses(next)
	}
	const goodEnough = 1e-3
	return s, floats.Norm(miss, 2) < goodEnough, ctx.Err()
}

// crowdedOut marks as overloaded the limits that closed jobs have left no room for, and reports whether
// there are any. Those jobs do not wait for such a limit, so they would not slow down to spare it.
func (s *state) crowdedOut() bool {
	const brink = 1 + 1e-6
	for at, l := range s.layers {
		if l.pool != nil && l.pool.capacity() < brink {
			s.overloads = append(s.overloads, network.Overload{Name: s.name(at), IsLimit: true, Load: 1})
		}
	}
	return s.overloads != nil
}

// name is that of a layer's station or class.
func (m *model) name(at int) string {
	if c := at - len(m.net.Stations); c >= 0 {
		return m.net.Classes[c].Name
	}
	return m.net.Stations[at].Name
}

// variances gives each closed class that of its jobs, were they open. It is their slope in the logarithm of the rate.
func (v view) variances() []float64 {
	const nudge = 1e-7
	variances := make([]float64, len(v.rates))
	for i, c := range v.classes {
		if slower := v.faster(v.classes[i:i+1], func(int) float64 { return -nudge }); slower != nil {
			variances[c] = (v.closedJobs(c) - slower.closedJobs(c)) / nudge
		}
	}
	return variances
}

// percentiles are those of class c, given its mean response.
func (v view) percentiles(c int, response float64) []float64 {
	if v.classes != nil {
		if damped := v.open(v.rates, v.variances()); damped.overloads == nil {
			v.state = damped
		}
	}
	total := v.stay(len(v.queues)+c, c).total
	// What keepCapacities has added is a quota's stops, which take that share of each period.
	if stopped := response - v.mean; stopped > 0 && v.net.Features()&network.Quotas != 0 {
		stop := closedStop * network.Period * stopped / (v.net.Classes[c].Think + response)
		total = tails.Sum(total.Scale(v.mean/total.Mean), tails.Wait(stopped, min(stopped/stop, 1), closedStopSCV))
	}
	return total.Percentiles(response)
}
