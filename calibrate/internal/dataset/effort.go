package dataset

import (
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/models"
)

// An Effort is about how long the site takes to solve under its heaviest load, in
// microseconds. It is judged from the site's shape: a clock would be more precise,
// but answers must be repeatable. The figures in this file are rounded timings.
type Effort struct {
	Options    models.Options // to fit by
	Solution   float64        // by those
	Prediction float64        // by the method auto

	swept bool // loads share one recursion
}

// Dear reports whether a fit should economize: on points, starts, precision and draws.
func (e Effort) Dear() bool { return e.Solution >= 500 }

// GivesPercentiles is false of the papers' methods.
func (e Effort) GivesPercentiles() bool {
	return e.Options.Method == models.Auto || e.Options.Method == models.Approximate
}

// Pass is the effort of solving at every point.
func (d *Data) Pass() float64 {
	if d.Effort.swept {
		return 8*float64(len(d.Points)) + d.Effort.Solution*float64(len(d.Curves(d.Points)))
	}
	return d.Effort.Solution * float64(len(d.Points))
}

func newEffort(s *Sample, heaviest int, method models.Method) (Effort, error) {
	site, err := s.Site.With(s.Point([]int{heaviest}).Settings...)
	if err != nil {
		return Effort{}, err
	}
	closed, states := lattice(site)
	if method == models.Auto && closed > 1 && states > largestGrid {
		method = models.Approximate
	}
	_, tested := s.Tested()
	solution := effortOf(site, method)
	if !tested && slices.ContainsFunc(s.Measures, func(a models.Address) bool { return a.Field.IsPercentile() && !s.Has(a.Owner, models.Response) }) {
		solution += 150 * float64(len(site.Resources)*len(site.Workloads)) // percentiles stand in for the means
	}
	return Effort{
		Options: models.Options{Method: method}, Solution: solution, Prediction: effortOf(site, models.Auto),
		swept: tested && method == models.Auto && !isPaced(site),
	}, nil
}

// lattice counts the closed workloads, and the combinations of their populations.
func lattice(site *models.Site) (closed int, states float64) {
	states = 1
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.Class != models.Transaction {
			closed, states = closed+1, states*(1+site.Value(addr.Load(w)).Number)
		}
	}
	return closed, states
}

func effortOf(site *models.Site, method models.Method) float64 {
	closed, states := lattice(site)
	workloads := float64(len(site.Workloads))
	e := 10 + workloads*float64(len(site.Resources))
	if site.HasServices() {
		e += float64(len(site.Resources)) * (20 + 5*workloads) * float64(1+5*closed)
	}
	switch {
	case closed == 1:
		e += states / 10
	case closed > 1 && method == models.Approximate:
		e += 30 * workloads
	case closed > 1:
		e += min(states/3, 20_000)
	}
	if workloads > 1 && slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.MaxMPL > 0 }) {
		e += 250 * workloads
	}
	switch hosted := slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return r.Processor != "" }); {
	case hosted && workloads == 1 && closed == 1:
		e += min(20+states, 2000)
	case hosted:
		e += 1000 * workloads
	}
	if isPaced(site) {
		e *= 6 // solutions, to find the think time
	}
	return e
}

func isPaced(site *models.Site) bool {
	return slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.Pace > 0 })
}
