package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/headroom/headroom/models"
)

// assumptions says what an answer about the studied site takes for granted.
func (s *study) assumptions() []string { return s.assumed(false) }

func (p *proposal) assumptions() []string {
	return p.assumed(p.Question.Replay || p.asked.History.IsLogged())
}

func (s *study) assumed(isReplayed bool) []string {
	if s.asked == nil {
		return nil
	}
	site := s.asked.Site
	all := []string{"The load is steady. Bursts shorter than the measuring interval, and the time it takes to recover from them, are not seen."}
	arrivals := "Requests arrive independently of each other, and"
	switch {
	case isReplayed && s.asked.History.IsLogged():
		all, arrivals = []string{"The load comes again as it was logged, with its bursts."}, "Requests"
	case isReplayed && s.asked.History != nil:
		all = []string{"The load comes again as it was measured. Bursts shorter than the measuring interval are not seen."}
	case slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.Bursts.Factor > 1 }):
		all, arrivals = []string{"The load is steady, but for its bursts, which come at random times."}, "Requests"
	}
	if slices.ContainsFunc(site.Workloads, func(w models.Workload) bool { return w.Class == models.Transaction }) {
		all = append(all, arrivals+" do not retry or give up when the system is slow.")
	}
	if site.IsAutoscaled() {
		all = append(all, "The autoscaler has Kubernetes' default behavior, sees the use at once, and always finds room for a new replica.")
	}
	all = append(all, "A request needs the same work at any load and on any number of units, apart from the contention and thrashing in the site.",
		"Only the resources in the site can limit it. One that never showed in the measurements may saturate first.")
	if s.Calibration == nil && len(s.asked.Draws) > 0 {
		return append(all, "The system is as it was when the site file was calibrated. Ranges are 90% intervals.")
	}
	if s.Calibration == nil {
		return append(all, "The site's figures are taken as exact, since no measurements were given.")
	}
	return append(all, fmt.Sprintf("The future resembles the %d measured intervals or runs. Ranges are 90%% intervals.", len(s.reading.Observations.Rows)))
}

// match says in a sentence how well the model matched the measurements; "" if there were none.
func (s *study) match() string {
	if s.Calibration == nil || len(s.Calibration.Points) == 0 {
		return ""
	}
	text := "The model matches the measurements with a median error of " + errorText(s.Calibration.Error)
	// A median over all measures can hide one that is far off.
	const farOff = 0.3
	judged := slices.DeleteFunc(traces(s.Calibration.Points), func(t trace) bool { return t.address.Field == models.Throttled }) // mostly near 0
	if len(judged) == 0 {
		return text + "."
	}
	worst := slices.MaxFunc(judged, func(a, b trace) int { return cmp.Compare(a.medianError(), b.medianError()) })
	if miss := worst.medianError(); miss > max(farOff, 2*s.Calibration.Error) {
		text += fmt.Sprintf(", but of %s for %s", errorText(miss), worst.address)
	}
	return text + "."
}
