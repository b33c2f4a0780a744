package dataset

import (
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/models"
)

// This file says what the rows tell of their own load, without the site's.

// ShowsLoad reports whether the rows give a workload's rate, users or jobs.
func (s *Sample) ShowsLoad(workload string) bool {
	if s.Closed(workload) {
		return s.Has(workload, s.ClassOf(workload).LoadField())
	}
	return s.Flows[workload].ByRow != nil && s.Flows[workload].Source != Assumed
}

// SettingsOf gives the settings of some rows of one setup. Unlike those of their
// [Point], they have the rate that an overloaded run was set to.
func (s *Sample) SettingsOf(rows []int) []models.Setting {
	settings := slices.Clone(s.Setups[s.Rows[rows[0]].Setup].Settings)
	for _, w := range s.Site.Workloads {
		if s.Overloaded(rows[0], w.Name) {
			settings = append(settings, addr.Of(w.Name, models.Rate).Set(s.At(rows[0], w.Name, models.Rate)))
		} else {
			settings = append(settings, s.meanLoad(rows, w.Name)...)
		}
	}
	return settings
}
