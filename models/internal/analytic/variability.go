package analytic

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom/headroom/models/internal/admission"
	"github.com/headroom/headroom/models/internal/network"
)

// solveUneven allows for first-come queues whose service is not exponential, or
// not alike for all classes. The wait at each is that of the product form times
// a factor from the first two moments, as in Whitt's Queueing Network Analyzer
// (Bell System Technical Journal 62(9), 1983). That is exact for one open
// single queue.
//
// Longer waits would add jobs to a closed class, or under a limit. So the
// product form is solved with as many fewer as the factors then put back, which
// leaves the throughput of a saturated resource as it is.
func (s *solver) solveUneven(ctx context.Context) (*network.Solution, error) {
	even, err := s.iterate(ctx, nil)
	if err != nil || !s.hasUnevenQueues() || slices.ContainsFunc(even.Overloads, func(o network.Overload) bool { return !o.IsLimit }) {
		return even, err
	}
	factors := s.waitFactors(even)
	if slices.ContainsFunc(s.net.Classes, func(c network.Class) bool { return keepsOut(&c) }) {
		if err := s.rescaleLimits(ctx, even, factors); err != nil {
			return nil, err
		}
	}
	solution, err := s.rescale(ctx, factors)
	if err != nil {
		return nil, err
	}
	for c := range s.net.Classes {
		solved := &solution.Classes[c]
		keepWithin(float64(s.net.Classes[c].Limit), solved)
		solved.Present = unevenPresent(&s.net.Classes[c], &even.Classes[c], solved.Waiting)
	}
	applyLittlesLaw(solution)
	s.doubtFactors(factors, solution)
	return solution, nil
}

// keepWithin counts as waiting the jobs that scaled waits have put past a limit.
func keepWithin(limit float64, solved *network.ClassSolution) {
	if limit > 0 && solved.Active > limit {
		floats.Scale(limit/solved.Active, solved.Residence)
		solved.Waiting += solved.Active - limit
	}
}

// unevenPresent reshapes the product form's distribution of the jobs present to
// another mean number waiting. A higher mean comes first of a queue more often,
// and only then of a longer one.
func unevenPresent(class *network.Class, even *network.ClassSolution, waiting float64) []float64 {
	present := slices.Clone(even.Present)
	if keepsOut(class) && len(present) > class.Limit && even.Waiting > 0 && waiting > 0 {
		floats.Scale(max(waiting/even.Waiting, 1), present[class.Limit:])
		floats.Scale(1/floats.Sum(present), present)
	}
	most := class.Population
	if class.Open {
		most = math.Inf(1)
	}
	return admission.WithWaiting(present, class.Limit, waiting, most)
}

// rescaleLimits finds the limits that stand for the true ones, with every
// class held at its own, or at as many jobs as it is ever likely to have.
func (s *solver) rescaleLimits(ctx context.Context, even *network.Solution, factors [][]float64) error {
	full := &network.Network{Stations: s.net.Stations, Classes: slices.Clone(s.net.Classes)}
	for c := range full.Classes {
		if class := &full.Classes[c]; keepsOut(class) {
			class.Open, class.Rate, class.Think, class.Population = false, 0, 0, min(float64(class.Limit), 1+4*even.Classes[c].Active)
		}
	}
	held := newSolver(full, s.Effort)
	if _, err := held.startHosts(ctx); err != nil {
		return err
	}
	if _, err := held.rescale(ctx, factors); err != nil {
		return err
	}
	for c := range s.net.Classes {
		if keepsOut(&s.net.Classes[c]) {
			s.Limits[c] = max(s.Limits[c]*held.Model.Classes[c].Population/full.Classes[c].Population, 1)
		}
	}
	return nil
}

// rescale solves with the factors on the waits, and without the limits that keep no queue.
func (s *solver) rescale(ctx context.Context, factors [][]float64) (*network.Solution, error) {
	for c := range s.net.Classes {
		if class := &s.net.Classes[c]; class.Limit > 0 && !keepsOut(class) {
			s.Model.Classes[c].Population, s.Limits[c] = min(class.Population, float64(class.Limit)), 0
		}
	}
	return s.iterate(ctx, factors)
}

// scaleWaits lengthens the residences of class c, and returns the jobs that this adds.
func (s *solver) scaleWaits(c int, factors []float64, solved *network.ClassSolution) (jobs float64) {
	for k, factor := range factors {
		if factor != 1 {
			more := (factor - 1) * max(solved.Residence[k]-s.net.Classes[c].Demands[k]/s.net.Stations[k].Rate(1), 0)
			solved.Residence[k] += more
			jobs += solved.Throughput * more
		}
	}
	return jobs
}

// inOrder reports whether jobs wait their turn at a station without keeping a processor.
func inOrder(station *network.Station) bool {
	return station.Discipline == network.FCFS || station.Discipline == network.Lock && station.Strategy == network.Switch
}

func (s *solver) hasUnevenQueues() bool {
	for k := range s.net.Stations {
		if inOrder(&s.net.Stations[k]) && s.unevenness(k) != "" {
			return true
		}
	}
	return false
}
