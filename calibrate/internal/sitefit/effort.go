package sitefit

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// An effort is about how many microseconds some solving takes. It is judged from
// the site's shape: a clock would be more precise, but answers must be repeatable.
type effort float64

const (
	millisecond effort = 1000

	// dear is the effort of one solution from which a fit economizes: on trials,
	// starts, precision and draws.
	dear = millisecond / 2

	// largeLattice is the number of states from which several closed workloads
	// are fitted by approximation, which is then within about 3% and far quicker.
	largeLattice = 3000
)

// lattice counts the closed workloads, and the combinations of their populations.
func lattice(site *models.Site) (closed int, states effort) {
	states = 1
	for i := range site.Workloads {
		if w := &site.Workloads[i]; w.Class != models.Transaction {
			closed, states = closed+1, states*effort(1+site.Value(address(w.Name, loadField(w))).Number)
		}
	}
	return closed, states
}

func effortOf(site *models.Site, options models.Options) effort {
	closed, states := lattice(site)
	workloads := effort(len(site.Workloads))
	e := 10 + workloads*effort(len(site.Resources))
	switch {
	case closed == 1:
		e += states / 10
	case closed > 1 && options.Method == models.Approximate:
		e += 30 * workloads
	case closed > 1:
		e += min(states/3, 20*millisecond)
	}
	if workloads > 1 && slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.MaxMPL > 0 }) {
		e += 250 * workloads
	}
	if slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return r.Processor != "" }) {
		if workloads == 1 && closed == 1 {
			e += min(20+states, 2*millisecond)
		} else {
			e += millisecond * workloads
		}
	}
	if options.Percentiles {
		e += 50 * workloads
	}
	return e
}

// gaugeEffort chooses the method to fit by, and finds its effort under the heaviest load.
func (f *fitter) gaugeEffort() error {
	heaviest := f.trial([]int{divide(f.rows, f.strain, 1)[0][len(f.rows)-1]})
	site, err := f.base.With(heaviest.settings...)
	if err != nil {
		return err
	}
	f.solving = models.Options{Method: f.Method}
	if closed, states := lattice(site); f.Method == models.Auto && closed > 1 && states > largeLattice {
		f.solving.Method = models.Approximate
	}
	f.effort, f.predictionEffort = effortOf(site, f.solving), effortOf(site, models.Options{})
	return nil
}
